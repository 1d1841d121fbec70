import json
import re
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import agrees

import delaymargin as dm
from delaymargin.reports.text.json_output import json_text
from delaymargin.verify.evidence.strategies import magnitudes, shares
from delaymargin.verify.methods import paper_method, sun_ma
from delaymargin.verify.methods.sun_ma_curve import Conditions, Curve, TwoPoles
from delaymargin.verify.methods.sun_ma_regions import corners, kp_bounds
from delaymargin.verify.papers.sun_ma import PAPER, samples

FIRST = "exp(-0.3s)/((s-1)(s-0.5))"
SECOND = "2exp(-0.3s)/((3s-1)(s-1))"


def compare(plant, controller="PID", **gains):
    return paper_method("sun-ma", plant, controller, **gains)


def witness_in(difference):
    return dm.PID(*re.search(r"PID\(kp=(\S+), ki=(\S+), kd=(\S+)\)", difference).groups())


@pytest.mark.parametrize(
    ("kp", "kd", "stable"), [(0.8, 1.5, False), (0.8, 3, True), (0.8, 4.2, False), (1.4, 3, True)]
)
def test_table_1(kp, kd, stable):
    found = compare(FIRST, "PD", kp=kp, kd=kd)
    assert found.quantities["rule"] == "Theorem 1"
    assert (found.quantities["accepted"], found.answer.stable) == (stable, stable)
    assert found.agrees and not found.differences


def test_example_2_has_the_engine_s_gain_margins():
    pid = dm.PID(0.881, Fraction(8810, 51103), 3.013)
    found = compare(SECOND, kp=pid.kp, ki=pid.ki, kd=pid.kd)
    assert found.agrees and found.quantities["accepted"] and found.quantities["rule"] == "Theorem 2"
    margins = dm.delay_margin(SECOND, pid)
    expected = [1 / float(margins.lower_gain_margin), 1 / float(margins.upper_gain_margin)]
    assert list(map(float, found.quantities["magnitudes"])) == pytest.approx(expected, rel=1e-11)


def test_a_stable_controller_with_a_negative_gain_is_missed():
    found = compare(FIRST, "PD", kp=-0.3, kd=2)
    assert found.answer.stable and not found.quantities["accepted"] and found.agrees is False
    assert "only positive gains" in found.differences[0]


@pytest.mark.parametrize("controller", ["PD", "PID"])
@pytest.mark.parametrize(
    ("delay", "kp", "words"),
    [(0.3, None, "misses kp <= 0"), (0.6, None, "unstabilizable"), (0.3, 0, "finds nothing")],
)
def test_missed_gains_come_with_a_stable_witness(controller, delay, kp, words):
    plant = dm.Plant("1/((s-1)(s-0.5))", delay=delay)
    found = compare(plant, controller, kp=kp)
    (difference,) = found.differences
    assert found.agrees is False and words in difference
    assert witness_in(difference).kp <= 0 and dm.stability(plant, witness_in(difference)).stable
    assert found.quantities["passes_step_1"] == (delay == 0.3)


@pytest.mark.parametrize(("delay", "exists"), [(0.49, True), (0.5, False), (0.51, False)])
def test_corollary_1(delay, exists):
    found = compare(dm.Plant("1/(s(s-2))", delay=delay), "PD")
    assert found.quantities["delay_limit_of_corollary_1"] == Fraction(1, 2)
    assert found.agrees and bool(found.answer) == bool(found.quantities["kp_ranges"]) == exists


def test_corollary_2():
    found = compare("exp(-1000s)/s^2", "PD")
    assert found.agrees and found.quantities["delay_limit_of_corollary_2"] == float("inf")
    assert 1000 in found.quantities["least_kd_over_kp"]["at ki/kp = 0"]
    assert [low for low, _ in found.quantities["kp_bounds"].values()] == [0, 0, 0]


@pytest.mark.parametrize("gains", [{}, {"kp": 1}, {"kp": 1, "ki": 0.1}])
def test_no_pi_stabilizes(gains):
    found = compare(FIRST, "PI", **gains)
    assert found.agrees and "derivative" in found.quantities["rule"]


def test_a_hopeless_plant_is_agreed_on():
    found = compare("exp(-0.8s)/((s-1)(s-0.5))")
    assert found.agrees and not found.answer and found.quantities["kp_ranges"] == ()


def test_omega_s_is_computed_with_the_misprint_mended():
    # The slope's bracket is 4 x^2 + 2 x/4 - 7/2 in x = w^2, with the root 7/8.
    found = compare("exp(-0.1s)/(s-1)^2", "PD", kp=0.5, kd=2)
    assert agrees(found.quantities["omega_s"], "0.93541434669")


@pytest.mark.parametrize(
    "plant",
    [
        "exp(-s)/(s-1)",
        "exp(-s)/((s-1)(s+2))",
        "exp(-s)/(s+1)^2",
        "exp(-s)/(s^2-s+1)",
        "exp(-s)(s+1)/(s-1)^2",
        "-exp(-s)/(s-1)^2",
        "1/(s-1)^2",
        "1/(s^2-exp(-s))",
    ],
)
def test_other_plants_are_refused(plant):
    with pytest.raises(dm.InputError, match="p1, p2 >= 0"):
        compare(plant)


@pytest.mark.parametrize("gains", [{}, {"kp": 0.8}, {"kp": 0.8, "ki": 1, "kd": 3}])
def test_quantities_become_json(gains):
    found = compare(FIRST, **gains)
    assert json.loads(json_text(found))["quantities"].keys() == found.quantities.keys()


def test_a_wrong_method_would_be_noticed(monkeypatch):
    other, corners, reach = TwoPoles.of(dm.Plant(SECOND)), sun_ma.corners, sun_ma.kp_reach
    monkeypatch.setattr(sun_ma, "corners", lambda _, kp: corners(other, kp))
    monkeypatch.setattr(sun_ma, "kp_reach", lambda _: reach(other))
    for controller in ("PD", "PID"):
        assert "is not the stabilizing set" in compare(FIRST, controller, kp=1).differences[0]
    assert "not the true one" in compare(FIRST, "PD").differences[-1]
    for verdict, kd, words in [(True, 4.2, "is not stable"), (False, 3, "fails the conditions")]:
        monkeypatch.setattr(Conditions, "hold", verdict)
        assert words in compare(FIRST, kp=0.8, kd=kd).differences[0]


@settings(max_examples=60)
@given(samples.pd_loops | samples.pid_loops | samples.any_loops, magnitudes(-1, 1))
def test_the_theorems_agree_with_the_engine(loop, gain):
    plant = dm.Plant([gain], loop.plant.den, loop.delay)
    found = compare(plant, kp=loop.kp / gain, ki=loop.ki / gain, kd=loop.kd / gain)
    assert found.quantities["accepted"] == found.answer.stable


@settings(max_examples=25)
@given(samples.pid_loops, magnitudes(-1, 1), st.sampled_from(["PD", "PID"]))
def test_the_regions_agree_with_the_engine(loop, gain, controller):
    found = compare(dm.Plant([gain], loop.plant.den, loop.delay), controller, kp=loop.kp / gain)
    assert found.agrees and found.quantities["corners" if controller == "PID" else "kd_intervals"]


@settings(max_examples=6)
@given(samples.stabilizable_plants, st.sampled_from(["PD", "PID"]))
def test_the_range_of_kp_lacks_only_what_is_not_positive(sample, controller):
    found = compare(sample.plant, controller)
    assert ["misses kp <= 0" in each for each in found.differences] == [True] * all(sample[:2])
    assert all(high < found.answer[0][1] for _, high in found.quantities["kp_bounds"].values())


@settings(max_examples=60)
@given(samples.stabilizable_plants, shares, shares, shares)
def test_the_triangle_is_the_union_of_the_sweep(plant, kp_share, ki_share, kd_share):
    across = 2 * kd_share - Fraction(1001, 2000)
    kp, ki, kd = samples.placed(plant, kp_share, ki_share, across).gains
    bounds = kp_bounds(Curve(plant.poles, kd / kp, ki / kp))
    # Near the apex, rounding the gains may carry them over an edge, so ``across`` cannot judge.
    triangle = [
        [fmpq(*float(x).as_integer_ratio()) for x in each] for each in corners(plant.poles, kp)
    ]
    (_, low), (apex_ki, apex_kd), (_, high) = triangle
    edges = [end + (apex_kd - end) * ki / apex_ki for end in (low, high)]
    assert (bounds is not None and bounds[0] < kp < bounds[1]) == (edges[0] < kd < edges[1])


def test_no_bounds_below_the_least_ratio():
    assert kp_bounds(Curve(TwoPoles.of(dm.Plant(FIRST)), fmpq(8, 5), fmpq(0))) is None


def test_the_paper_is_covered():
    assert all(bool(row.claims) != bool(row.reason) for row in PAPER.coverage())
