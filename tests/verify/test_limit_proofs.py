"""The proofs are about the formulas that the solvers use: a wrong formula loses its proof."""

import pytest

from delaymargin.derivations.base.formula import Formula
from delaymargin.derivations.formulas import margin_limits as limits
from delaymargin.verify.evidence.checks import Effort, Lemma
from delaymargin.verify.papers import chen, own

CLAIMS = {claim.id: claim for claim in (*chen.PAPER.claims, *own.PAPER.claims)}


def ties_hold(name):
    """Whether the kernel finds the solvers' formulas to be those in the claim's theorems."""
    ties = [
        each for each in CLAIMS[name].evidence if isinstance(each, Lemma) and callable(each.text)
    ]
    assert ties
    return all(each.run(Effort()).outcome == "checked" for each in ties)


def scaled(formula):
    return Formula(formula.arguments, formula.expression * 1001 / 1000)


@pytest.mark.parametrize(
    ("formula", "claim"),
    [
        ("one_pole_limit", "chen-one-pole-limit"),
        ("pole_and_zero_limit", "chen-zero-limit"),
        ("origin_pole_limit", "own-origin-pole-limit"),
        ("undamped_limit", "own-undamped-all-gains"),
        ("real_poles_bound", "chen-bound-real"),
        ("complex_poles_bound", "chen-bound-complex"),
    ],
)
def test_a_wrong_limit_loses_its_proof(formula, claim, monkeypatch):
    wrong = scaled(getattr(limits, formula)())
    assert ties_hold(claim)
    monkeypatch.setattr(limits, formula, lambda: wrong)
    assert not ties_hold(claim)


@pytest.mark.exhaustive
@pytest.mark.parametrize("parts", [["frequency"], ["curvature"], ["value", "slope", "curvature"]])
@pytest.mark.parametrize(
    ("curve", "claim"),
    [("high_gain_curve", "chen-best-kp-real"), ("stability_edge_curve", "own-all-gains-limit")],
)
def test_a_wrong_curve_loses_its_proof(curve, claim, parts, monkeypatch):
    right = getattr(limits, curve)()
    wrong = right._replace(**{part: scaled(getattr(right, part)) for part in parts})
    assert ties_hold(claim)
    monkeypatch.setattr(limits, curve, lambda: wrong)
    assert not ties_hold(claim)
