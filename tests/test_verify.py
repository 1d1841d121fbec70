import json
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import strategies as st

from delaymargin.verify import papers
from delaymargin.verify.checks import Cited, Effort, Identity, Positive
from delaymargin.verify.claims import PaperClaim
from delaymargin.verify.properties import Property

x, y = sp.symbols("x y", positive=True)
r = sp.Symbol("r", real=True)
QUICK = Effort(examples=15)


@pytest.mark.parametrize("claim", papers.CLAIMS, ids=lambda claim: claim.id)
def test_each_verdict_is_the_recorded_one(claim):
    verdict = claim.verify(QUICK)
    assert verdict.status == claim.recorded, verdict.evidence


def status(proof=(), checks=()):
    return PaperClaim("id", "", "", "", "", "proved", proof, checks).verify(QUICK).status


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (
            Identity("", (x + y) ** 2 - x * (x + 2 * y) - y**2),
            Identity("", (x + y) ** 2 - x**2 - y**2),
        ),
        (Identity("", sp.sin(r) ** 2 + sp.cos(r) ** 2 - 1), Identity("", sp.sin(r) ** 2 - 1)),
        (Identity("", sp.sqrt(x**2) - x), Identity("", sp.sqrt(r**2) - r)),
        (Positive("", (x + y) ** 2 - x**2), Positive("", (x - y) ** 2 - x**2)),
        (Positive("", x**2), Positive("", r**2)),
        (Positive("", (x - y) ** 2, or_zero=True), Positive("", (x - y) ** 2)),
        (Positive("", sp.sqrt(x + y) + x), Positive("", sp.sqrt(x - y) + x)),
        (Positive("", sp.atan2(x, r)), Positive("", sp.atan2(r, x))),
    ],
)
def test_a_changed_sign_constant_or_domain_loses_the_proof(true, false):
    assert (status([true]), status([false])) == ("proved", "undecided")


def test_citations_and_tests_prove_nothing():
    assert status([Cited("", "a theorem")]) == "undecided"
    assert status([Property("", st.tuples(st.integers()), lambda n: n == n + 0)]) == "tested"


def test_a_failing_property_outweighs_a_proof_and_is_shrunk():
    failing = Property("small", st.tuples(st.integers(0, 10**6)), lambda n: n < 7)
    claim = PaperClaim("id", "", "", "", "", "proved", [Positive("", x)], [failing])
    assert claim.verify(QUICK).status == "refuted"
    assert "fails at (7)" in claim.verify(QUICK).evidence


def test_examples_that_miss_the_premises_do_not_count():
    assert status(checks=[Property("", st.tuples(st.integers()), lambda n: None)]) == "undecided"


def test_the_command_leaves_no_files_and_fails_on_a_changed_verdict(command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    status, output, _ = command("verify", "chen-pid-equals-pd-real", "--json")
    assert status == 0 and json.loads(output)[0]["status"] == "proved"
    assert not list(tmp_path.iterdir())
    broken = replace(papers.CLAIMS[0], proof=[Positive("", -x)], checks=[])
    monkeypatch.setattr(papers, "CLAIMS", (broken,))
    status, output, _ = command("verify")
    assert status == 1 and "CHANGED" in output
