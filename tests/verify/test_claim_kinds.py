"""Each kind of claim that can be proved, and files of lemmas."""

import json
from pathlib import Path

import pytest

import delaymargin as dm

LEMMAS = """\
# The delay that a lead makes up for.
let lead(w) = atan(w/p)/w
lemma slope: diff(lead(w), w) < 0 for p > 0, w > 0
lemma falls: lead(v) < lead(u) for p > 0, 0 < u < v
    by algebra using mean_value(f = lead), slope(w = xi)
"""


def listed_claims():
    for line in Path(__file__).with_name("claims.txt").read_text().splitlines():
        if line.startswith("["):
            status, *marks = line.strip("[]").split()
        elif line and not line.startswith("#"):
            yield pytest.param(
                line, status, marks=[getattr(pytest.mark, x) for x in marks], id=line
            )


@pytest.mark.parametrize(("text", "status"), list(listed_claims()))
def test_the_status_of_each_listed_claim(text, status):
    verdict = dm.Claim(text).check()
    assert verdict.status == status
    assert bool(verdict.steps) == (status == "proved")


def test_an_irrational_counterexample_is_exact():
    found = dm.Claim("(x^2 - 2)^2 + (y^2 - x)^2 > 0 for y > 0").check().counterexample
    assert (found["x"] ** 2, (found["y"] ** 4).expand()) == (2, 2)


@pytest.fixture
def lemmas(tmp_path):
    def saved(text=LEMMAS, encoding="utf-8"):
        (path := tmp_path / "lemmas.txt").write_bytes(text.encode(encoding))
        return str(path)

    return saved


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_command_gives_a_verdict_on_each_lemma(command, lemmas, encoding):
    status, output, _ = command("check", "--lemmas", lemmas(LEMMAS.replace("\n", "\r\n"), encoding))
    assert status == 0 and "slope is proved" in output and "citing the mean value" in output


def test_the_steps_are_the_statements_that_were_checked(command, lemmas):
    arguments = "check", "lead(b) < lead(a) for p > 0, 0 < a < b", "--lemmas", lemmas()
    assert "1. " not in command(*arguments)[1]
    assert "claim: lead(b) < lead(a) for p > 0, 0 < a < b by" in command(*arguments, "--steps")[1]
    steps = json.loads(command(*arguments, "--json")[1])["steps"]
    assert steps[0] == "slope: diff(lead(w), w) < 0 for p > 0, w > 0 by calculus"


def test_a_false_lemma_is_refuted_and_of_no_use(command, lemmas):
    path = lemmas("lemma bad: x > 1 for x > 0\nlemma worse: x >= 0 for x > 0 by algebra using bad")
    status, output, _ = command("check", "--lemmas", path, "--json")
    found = json.loads(output)
    assert (status, found["bad"]["status"], found["worse"]["status"]) == (1, "refuted", "undecided")
    assert "cites what is not proved: bad" in found["worse"]["evidence"]
    verdict = dm.Claim("2*x > 2 for x > 0", lemmas=path).check()
    assert verdict.status == "refuted" and "not used: bad, worse" in verdict.evidence


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no lemma"),
        ("let a = 1\nlemma b x > 0", "lemmas.txt, line 2: expected 'let"),
        ("lemma a: x >", "line 1: syntax error"),
        ("lemma a: 1 > 0\nlemma a: 2 > 0", "is taken"),
        ("let pi = 3", "already has a meaning"),
    ],
)
def test_a_bad_file_gets_a_clear_error(command, lemmas, text, cause):
    status, _, error = command("check", "--lemmas", lemmas(text))
    assert status == 2 and cause in error


def test_a_missing_file_or_statement_gets_a_clear_error(command, tmp_path):
    assert "cannot read" in command("check", "1 > 0", "--lemmas", str(tmp_path / "none"))[2]
    assert "give a statement" in command("check")[2]
