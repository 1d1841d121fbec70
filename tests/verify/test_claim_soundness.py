"""No false claim is proved, and narrow violations are found."""

import math
from dataclasses import replace

import mpmath
import pytest
import sympy as sp

import delaymargin as dm
from benchmarks.trust import claims
from benchmarks.trust.claims_oracle import Case
from delaymargin.verify.proofs.scripts import Script
from delaymargin.verify.provers import calculus
from delaymargin.verify.user.simplex import nelder_mead


def proof_of(text):
    """By the kernel alone, since a few examples would refute most of these before it is asked."""
    return Script.read(f"lemma claim: {text} by calculus", "").theorem("claim", effort=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "exp(x) > 1/(x-5) for x > 0, x != 5",
        "w - 1/(w^2-4) > 0 for w > 0, w^2 != 4",
        "exp(x) > 1e-30/(x-50)^3 for x > 0, x != 50",
        "x + tan(x)/1e9 > 0 for x > 0, cos(x) != 0",
        "x/1000 + atan(1/(0.5-x)) > 1 for x in (0, 1), x != 0.5",
        "exp(x) > 1e-9/(exp(x)+x-50) for x > 0, exp(x) + x != 50",
        "exp(-1/x)^x + x > 1 for x > 0",
        "exp(x) + log(abs(x-3))/9 > 0 for x > 0, x != 3",
        "(x+1)^(-x) > 0 for x in [-1, -0.5]",
        "sqrt(sin(x-0.37)) > 0 for x in [0.37, 1]",
        "1/(exp(x)-3)^2 > 0 for x > 0",
        "y + x > 1e-9/(x*y-50) for x > 0, y > 0, x*y != 50",
        "(x-sqrt(2))^2 + (y-sqrt(3))^2 > 0 for x > -9, y > -9",
        "(x-y-1)^2 + (x+y-7)^2 > 1e-6 for x > 0, y > 0",
        "exp(x/1e12) < 1 + x for x > 0",
    ],
)
def test_a_narrow_failure_is_not_proved_and_is_found(text):
    assert proof_of(text) is None
    assert dm.Claim(text).check().status == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "atan(tan(x)) >= x for x in [0, 1.6], cos(x) != 0",
        "atan2(y, x) > 0 for x in [-2, -1], y in [-1e-30, 1]",
        "log(x*y) == log(x) + log(y) for x*y > 0",
        "x^y > 0 for x >= 0, y > 0",
        "x < 1/3 or x > 1/3 for x in [0, 1]",
        "not (sqrt(x) < 0) for x in [-1e-20, 1]",
        "x > 0 iff x >= 0 for x in [-1, 1]",
        "y/x <= 1 for x in [0, 1], y in [0, x]",
    ],
)
def test_a_failure_at_a_jump_a_cut_or_one_point_is_not_proved(text):
    assert proof_of(text) is None


@pytest.mark.parametrize(
    "text",
    [
        "exp(x) > 1/(x-5) for 0 < x < 5",
        "exp(x) + 1/(x-1)^2 > 1.5 for x in [0, 3], x != 1",
        "1/(w-2)^2 + w > 0 for w > 0, w^2 != 4",
        "(x-1)^2 > 0 for x != 1",
        "log(1+x) > x/(1+x) for x > 0",
    ],
)
def test_a_true_claim_with_a_pole_or_a_gap_is_proved(text):
    assert dm.Claim(text).check().status == "proved"


@pytest.mark.parametrize(
    "text", ["abs(acos(1-1e-40) - 1e-30) < 0", "max(acos(1-1e-40), 1e-30) < 1e-25"]
)
def test_a_sign_that_sympy_misjudges_is_not_relied_on(text):
    with pytest.raises(dm.InputError, match="too close to zero"):
        dm.Claim(text)


def test_the_way_round_a_misjudged_sign_works():
    assert dm.Claim("max(c, 1e-30) > 1e-25 for c = acos(1-1e-40)").check().status == "proved"


@pytest.mark.parametrize(
    "text",
    [
        "margin(1/((s-0.2)*(s-0.8)), PID(kp,0,kd)) < 0.6 for kp in [0.16, 5], kd in [1, 10]",
        "stable(1/(s^3+s^2+s), 1.000001 - (k-0.3)^2) for k in [0, 1]",
        "margin(1/s, k) > 1e-6/(k-5) for k in [1, 9], k != 5",
    ],
)
def test_a_loop_claim_that_fails_in_a_small_region_is_refuted(text):
    assert dm.Claim(text).check().status == "refuted"


@pytest.mark.slow
def test_a_counterexample_near_a_limit_agrees_with_the_formula():
    claim = dm.Claim("margin(1/(s-p), PID(kp,0,kd)) < 1.999/p for p > 0, kp > p, kd in (0, 1)")
    found = claim.check().counterexample
    assert found == claim.check().counterexample
    with mpmath.workdps(60):
        p, kp, kd = (mpmath.mpf(found[name].p) / found[name].q for name in ("p", "kp", "kd"))
        w = mpmath.sqrt((kp**2 - p**2) / (1 - kd**2))
        assert (mpmath.atan(w / p) + mpmath.atan(kd * w / kp)) / w > 1.999 / p


def test_the_simplex_follows_a_curved_valley():
    found = nelder_mead(lambda v: (1 - v[0]) ** 2 + 100 * (v[1] - v[0] ** 2) ** 2, (-1, 2), 1, 400)
    assert math.dist(found, (1, 1)) < 1e-4


@pytest.mark.slow
def test_a_short_campaign_agrees_throughout():
    run = claims.Campaign(seed=0)
    assert list(run.run(range(18))) == []
    assert run.totals["proved"] >= 5 and run.totals["refuted"] >= 5


def test_the_campaign_notices_a_mean_value_step_across_a_pole(monkeypatch):
    monkeypatch.setattr(calculus.Calculus, "_is_smooth", lambda *_: True)
    lines = claims.Campaign(seed=0).run(range(0, 240, 6))
    assert any(line.startswith(claims.FALSE_PROOF) for line in lines)


def test_the_campaign_notices_a_wrong_counterexample():
    case = Case("", ("<", "x", 2), ("and", (">", "x", 0)), ())
    verdict = dm.Claim(claims.wording(case)).check()
    assert claims.objection(case, verdict) is None
    for x in (1, -3):
        moved = replace(verdict, counterexample={"x": sp.Integer(x)})
        assert claims.objection(case, moved)[0] == claims.FALSE_REFUTATION
