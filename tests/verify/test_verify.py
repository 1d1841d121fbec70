import json
import shlex
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import strategies as st
from support import ROOT

from delaymargin import stability
from delaymargin.verify import papers
from delaymargin.verify.evidence.checks import Cited, Effort, Identity, Positive
from delaymargin.verify.evidence.claims import OWN, PaperClaim
from delaymargin.verify.evidence.properties import Property
from delaymargin.verify.evidence.published_values import (
    Counterexample,
    Misprint,
    PrintedFact,
    PrintedFormula,
    PrintedNumber,
    Witness,
    misprinted_formula,
    misprinted_number,
)

x, y = sp.symbols("x y", positive=True)
r = sp.Symbol("r", real=True)
QUICK = Effort(examples=15)
BY_ID = {claim.id: claim for claim in papers.CLAIMS}
REMARKS = [
    c for c in papers.CLAIMS if any(isinstance(x, Witness) for x in getattr(c, "argument", ()))
]


@pytest.mark.slow
def test_each_verdict_is_the_recorded_one_and_the_page_is_fresh(command):
    status, page, _ = command("verify", "--markdown")
    assert status == 0, [line for line in page.splitlines() if "| undecided |" in line]
    assert page == (ROOT / "docs" / "verdicts.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("paper", papers.PAPERS, ids=lambda paper: paper.key)
def test_each_numbered_result_has_a_claim_or_a_reason(paper):
    assert [row.result for row in paper.coverage() if not (row.claims or row.reason)] == []
    assert {label for claim in paper.claims for label in claim.covers} <= set(paper.labels())


def test_ids_are_unique_and_each_proof_is_also_tested():
    assert len({claim.id for claim in papers.CLAIMS}) == len(papers.CLAIMS)
    proved = (claim for claim in papers.CLAIMS if claim.recorded in ("proved", "argued"))
    assert [c.id for c in proved if not any(isinstance(x, Property) for x in c.checks)] == []


@pytest.mark.parametrize(
    "claim",
    [claim for claim in papers.CLAIMS if claim.recorded == "refuted"] + REMARKS,
    ids=lambda claim: claim.id,
)
def test_each_refutation_and_remark_replays(command, claim):
    cases = [check for check in claim.evidence if isinstance(check, Witness)]
    assert cases
    for case in cases:
        status, output, _ = command(*shlex.split(case.replay))
        assert status in (0, 1) and case.shows in output


@pytest.mark.parametrize(
    ("name", "expected", "shown"),
    [
        ("chen-example-digits", "reproduced", "0.60605 and 0.23287"),
        ("ozbay-example-3-digits", "reproduced", "1.47618"),
        ("ozbay-example-4-digits", "reproduced", "0.779635, 1.8039 and 0.3207"),
        ("ozbay-example-4-premise", "reproduced", "improper"),
        ("sun-ma-convexity", "proved", "diff(phi2(w), w, 2) < 0"),
        ("ozbay-example-3-norms", "refuted", "1.653"),
        ("ozbay-example-4-norms", "refuted", "1.1046"),
        ("ozbay-example-4-controller", "misprint", "(60)"),
        ("farkh-pid-kp-outside", "refuted", "K_u"),
    ],
)
def test_plots_rounding_and_wording_are_told_from_wrong_results(name, expected, shown):
    verdict = BY_ID[name].verify(QUICK)
    assert verdict.status == expected and shown in verdict.statement
    assert ("replay: delaymargin" in verdict.evidence) == (expected == "refuted")
    assert all(step.outcome == "reproduced" for step in verdict.steps if "corrected" in step.step)


def test_our_remarks_count_for_no_paper(command):
    assert len(REMARKS) == 5
    for verdict in json.loads(command("verify", *(claim.id for claim in REMARKS), "--json")[1]):
        assert (verdict["paper"], verdict["status"]) == (OWN, "argued")
        assert "replay: delaymargin" in verdict["evidence"]
    assert "any-sign" not in command("verify", "--paper", "sun-ma", "--list")[1]
    assert command("verify", "--paper", "own", "--list")[1].count("any-sign") == 2
    table = command("verify", "sun-ma-region-for-any-sign", "sun-ma-initial-slope")[1]
    assert "The papers' claims: 1 misprint. This package's own: 1 argued." in table


@pytest.mark.parametrize("name", ["chen-pid-equals-pd", "chen-best-kp", "chen-bound"])
def test_a_theorem_under_the_amended_assumption_says_so(name):
    for kind in ("real", "complex"):
        assert "Assumption 1(i) is amended" in BY_ID[f"{name}-{kind}"].note


def test_filters_and_json(command):
    status, output, _ = command("verify", "--paper", "Sun and Ma", "--list")
    assert status == 0 and {line[:6] for line in output.splitlines()} == {"sun-ma"}
    (verdict,) = json.loads(command("verify", "--claim", "farkh-pi-kp-range", "--json")[1])
    assert {"id", "paper", "where", "statement", "status", "evidence"} <= set(verdict)
    assert "Theorem 4" in command("verify", "--paper", "farkh", "--coverage")[1]
    assert command("verify", "--paper", "newton")[0] == command("verify", "newton")[0] == 2


def status(argument=(), checks=()):
    return PaperClaim("id", "", "", "", "", "argued", argument, checks).verify(QUICK).status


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
    assert (status([true]), status([false])) == ("argued", "undecided")


@pytest.mark.parametrize(
    ("true", "false", "statuses"),
    [
        (
            PrintedNumber("", "3.1416", sp.pi),
            PrintedNumber("", "3.1417", sp.pi),
            "reproduced refuted",
        ),
        (
            PrintedNumber("", "3.16", sp.pi, within="0.02"),
            PrintedNumber("", "3.17", sp.pi, within="0.02"),
            "reproduced refuted",
        ),
        (PrintedNumber("", "35", 35.2), PrintedNumber("", "35", 37.2), "reproduced undecided"),
        (
            PrintedFormula("", x * (1 + y), x + x * y),
            PrintedFormula("", x - y, x + y),
            "argued refuted",
        ),
        (
            PrintedFact("", lambda: is_stable(1.5)),
            PrintedFact("", lambda: is_stable(1.6)),
            "reproduced undecided",
        ),
        (
            PrintedFact("", lambda: is_stable(1.5), "it is not stable"),
            PrintedFact("", lambda: is_stable(1.6), "it is not stable"),
            "reproduced refuted",
        ),
        (
            misprinted_number("", "3.4116", "3.1416", sp.pi),
            misprinted_number("", "3.4116", "3.1461", sp.pi),
            "misprint refuted",
        ),
        (
            misprinted_formula("", x - y, x + y, x + y),
            misprinted_formula("", x + y, x + y, x + y),
            "misprint argued",
        ),
        (
            Misprint(PrintedFormula("", x, y), PrintedFact("", lambda: is_stable(1.5))),
            Misprint(PrintedFormula("", x, y), PrintedFact("", lambda: is_stable(1.6))),
            "misprint undecided",
        ),
        (
            Witness("", lambda: is_stable(1.5), "", ""),
            Witness("", lambda: is_stable(1.6), "", ""),
            "argued undecided",
        ),
        (
            Counterexample("", lambda: not is_stable(1.6), "", ""),
            Counterexample("", lambda: not is_stable(1.5), "", ""),
            "refuted undecided",
        ),
    ],
)
def test_a_changed_constant_changes_the_verdict_on_what_is_printed(true, false, statuses):
    assert [status([true]), status([false])] == statuses.split()


def is_stable(gain):
    return stability("exp(-s)/s", gain).stable


def test_citations_and_tests_prove_nothing():
    assert status([Cited("", "a theorem")]) == "undecided"
    assert status([Property("", st.tuples(st.integers()), lambda n: n == n + 0)]) == "tested"


def test_a_failing_property_outweighs_a_proof_and_is_shrunk():
    failing = Property("small", st.tuples(st.integers(0, 10**6)), lambda n: n < 7)
    claim = PaperClaim("id", "", "", "", "", "argued", [Positive("", x)], [failing])
    assert claim.verify(QUICK).status == "refuted"
    assert "fails at (7)" in claim.verify(QUICK).evidence


def test_examples_that_miss_the_premises_do_not_count():
    assert status(checks=[Property("", st.tuples(st.integers()), lambda n: None)]) == "undecided"


def test_the_command_leaves_no_files_and_fails_on_a_changed_verdict(command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    status, output, _ = command("verify", "own-pid-region-within-pd", "--json")
    assert status == 0 and json.loads(output)[0]["status"] == "proved"
    assert not list(tmp_path.iterdir())
    broken = PaperClaim("id", "", "", "", "", "argued", [Positive("", -x)])
    monkeypatch.setattr(papers, "PAPERS", [replace(papers.PAPERS[0], claims=[broken])])
    status, output, _ = command("verify")
    assert status == 1 and "CHANGED" in output
