"""The kernel accepts true steps by each of its rules, and no false one."""

from dataclasses import replace
from random import Random

import pytest

import delaymargin as dm
from benchmarks.trust import claims_rules
from delaymargin.verify.kernel import kernel
from delaymargin.verify.kernel.classical import CLASSICAL
from delaymargin.verify.proofs.scripts import Script
from delaymargin.verify.provers.procedures import RULES

COSTLY = {"boxes", "touching", "both ends", "tails", "derivatives", "limit", "concavity"}
COSTLY |= {"single_peak", "induction"}


def theorem(text):
    """The lines are parted by semicolons, and the last is the lemma."""
    *earlier, last = text.split("; ")
    return Script.read("\n".join([*earlier, f"lemma last: {last}"]), "file").theorem("last", 0.1)


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[pytest.mark.slow] * (x in COSTLY)) for x in claims_rules.TEMPLATES],
)
def test_each_rule_stops_at_the_threshold(name):
    pair = claims_rules.drawn(name, Random(name))
    assert list(map(claims_rules.is_accepted, pair)) == [True, False]


def test_no_rule_or_classical_theorem_is_left_out():
    texts = " ".join(each.text for each in claims_rules.TEMPLATES.values())
    assert [rule for rule in RULES if f"by {rule}" not in texts] == []
    assert set(CLASSICAL) <= set(claims_rules.TEMPLATES)


def test_a_classical_theorem_without_its_hypothesis_is_noticed(monkeypatch):
    false = claims_rules.drawn("mean_value", Random(1)).false
    monkeypatch.setitem(CLASSICAL, "mean_value", CLASSICAL["mean_value"]._replace(domain="u < v"))
    assert claims_rules.is_accepted(f"# read afresh\n{false}")


@pytest.mark.parametrize(
    "text",
    [
        "let f(x) = x - u; v < u for u != v by algebra using single_peak(f = f)",
        "atan(sqrt(1-sin(u)^2) - cos(u)) > sqrt(1-sin(u)^2) - cos(u) for cos(u) < 0 by algebra",
        "gain(1/(s+1), sqrt(a), w)^2 < 0 for a < 0 by algebra",
        "dead_time(exp(-s/a)/(s+1)) >= 0 for a == 0 by algebra",
        "stable(a/(s+1/a), 1) for a >= 0 by routh",
        "stable(1/(s+1), PID(sqrt(k)^2, 0, 0)) for k > -1 by routh",
        "stable(1/(s+1), PID(1,0,0,T)) for T in [-1,1] by families",
        "margin(1/(s+1), 1/2) in (-inf, inf) by closed_forms",
        "sup(x: x) in (-inf, inf) by algebra",
        "sup(x in (1, 0): x) <= 1/y by algebra",
        "let Q(a) = exists y: y^2 == a; Q(log(x)) for x < 0 by algebra using goal(y = 0)",
        "let Q(a) = sup(y in [0,1]: y) > a; Q(sqrt(x) + 5) for x < 0 by algebra using goal(y = 0)",
        "not (forall c: margin(1/(s+1), 1/2) > c) by algebra",
        "not (forall x: ((forall y: exp(y) > x) iff x <= 0)) by algebra",
        "atan(acos(x)) == 0 for x == 1 - 1e-40 by algebra",
        "abs(acos(x)) <= 0 for x in [1 - 1e-40, 1] by calculus",
        "diff(x^y/x^y, y) == 0 for x < 0, y == 2 by algebra",
        "not smooth(sqrt(x^4), x) for x == 0 by algebra",
        "margin(1/s, k) > 1/x for k in [1,2], x in [-1,1] by families",
        "function f(x); margin(1/s, k) > f(k) for k in [1,2] by families",
        "margin(1/s, k) < pi/4 for k == 2 by families",
        "let M(k) = margin(1/(s+1), k); M(M(2)) > 0 by closed_forms",
        "1 < 0 by algebra using crossover_delay(P = C, C = P)",
        "lemma some: exists y: y > x by algebra; y > x by algebra using some",
        "lemma pos: log(x) < x for x > 0 by algebra; log(x) < x by algebra using pos",
        "exists x > 0: sin(1/x) > 1 by algebra using goal(x -> 0+)",
        "exists x > 0: x <= 0 by algebra using goal(x -> 0+)",
    ],
)
def test_a_false_step_is_not_accepted(text):
    assert theorem(text) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("re(abs(s)^2, w) == -w^2", "s may stand only"),
        ("let g(x) = abs(x)^2; re(g(s), w) == -w^2", "s may stand only"),
        ("increasing(a*x, x) iff a > 0 for x in [0, 1]", "claimed outright"),
        ("increasing(-(x-2)^2, x) => x > 5 for x in [0, 1]", "claimed outright"),
        ("decreasing(y, x) for y == 2*x", "ties one to x"),
        ("abs(x) == x for x > 0 and abs(x) == 5 for x > 1", "claimed or assumed"),
        ("x > 5, forall y: y^2 >= 0", "brackets round"),
        ("let G = 1/(s + 2x); exists x: stable(G, 0) by routh using goal(x = 1)", "bound here"),
        ("abs(acos(1 - 1e-500)) == 0", "too close to zero"),
        ("let f(x) = atan(acos(x)); f(1 - 1e-40) == 0", "too close to zero"),
        (
            "lemma a: abs(acos(x)) > 0 for 0 < x < 1; 1 < 0 by algebra using a(x = 1 - 1e-40)",
            "too close to zero",
        ),
        ("1 < 0 by faith", "unknown rule"),
        ("1 < 0 by algebra using last", "not an earlier lemma"),
        ("lemma a: x^2 >= 0; y^2 >= 0 by algebra using a(z = y)", "no variable 'z'"),
    ],
)
def test_a_step_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(dm.InputError, match=rf"file, line \d: .*{cause}"):
        theorem(text)


def test_a_step_falls_with_the_lemma_that_it_cites():
    assert theorem("lemma bad: x > 0 by algebra; 1 > 0 by algebra using bad") is None


def test_a_theorem_cannot_be_made_or_changed_outside_the_kernel():
    proved = theorem("x^2 >= 0 by algebra")
    false = proved.step._replace(statement="x^2 < 0")
    with pytest.raises(TypeError, match="only the kernel"):
        replace(proved, step=false)
    with pytest.raises(TypeError, match="only the kernel"):
        kernel.Theorem(false, proved.meaning, "", ())
