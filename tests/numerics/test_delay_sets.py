"""Stabilizable delays, and ranges of kp near the limit of stabilizability."""

import math
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import agrees, ends, is_tight, plants, unit_gain

import delaymargin as dm
from delaymargin.numerics.arithmetic.precision import working_precision
from delaymargin.numerics.regions import delay_sets
from delaymargin.numerics.regions.inverse_response import InversePlant
from delaymargin.numerics.regions.lines_over_delays import LinesOverDelays
from delaymargin.numerics.regions.pieces import Piece, assembled
from delaymargin.verify.evidence.strategies import magnitudes, signed


@pytest.mark.parametrize(
    ("plant", "kp", "points"),
    [
        ("1/(s-1)", 0.5, (0,)),  # kd < -1 is stable, but bears no delay
        ("1/(s-1)", 1, ()),
        ("1/s^3", None, ()),
        ("1/(s^2(s-1))", None, ()),
        ("(1-6.1s)/(s(0.27s+1))", 0.58, ()),
        ("s/(s+1)^2", None, ()),
    ],
)
def test_no_positive_delay_is_stabilizable(plant, kp, points):
    found = dm.stabilizable_delays(plant, kp, up_to=3)
    assert not found and not found.undecided and (found.points, found.up_to) == (points, 3)
    assert (0 in found) == bool(points) and 1e-30 not in found and 3 not in found


@pytest.mark.parametrize("up_to", [3, 0.1, Fraction(1, 3)])
def test_membership_at_and_beyond_the_ends_of_the_search(up_to):
    found = dm.stabilizable_delays("1/(s+1)", 0.5, up_to=up_to)
    assert 0 in found and up_to in found and -1 not in found
    with pytest.raises(dm.UndecidedError, match="up_to"):
        found.contains(4)


def test_a_gap_between_two_windows_of_a_lightly_damped_plant():
    text = "0.79(s^2+0.032s+0.051)/(s(9.7s+1)(s^2+0.022s+0.102))"
    found = dm.stabilizable_delays(text, 0.209, up_to=8)
    (_, first), (second, _) = found
    assert agrees(first, "4.606288") and agrees(second, "5.683102") and not found.undecided
    for delay in (4.6062, 4.6064, 5, 5.683, 5.6832):
        assert bool(dm.stabilizing_set(dm.Plant(text, delay=delay), 0.209)) == (delay in found)


def test_what_the_step_limit_leaves_open_is_in_no_interval(monkeypatch):
    monkeypatch.setattr(delay_sets, "MAX_STEPS", 0)
    found = dm.stabilizable_delays("1/(s^2+1)", 0.3, up_to=5)
    assert found.undecided
    with pytest.raises(dm.UndecidedError, match="undecided"):
        found.contains(2)  # no PID is stable there


def test_an_end_has_its_digits_or_stops_where_its_proof_does():
    tiny, third = fmpq(1, 10**20), fmpq(1, 3)
    cuts = [fmpq(-1), fmpq(0), tiny, third, 2 * third, fmpq(1), 1 + tiny, fmpq(2)]
    statuses = [False, None, True, None, True, None, False]
    with working_precision(200):
        intervals, undecided = assembled(map(Piece, cuts, cuts[1:], statuses), 10)
    assert all(is_tight(end, 10) for pair in intervals for end in pair)
    assert len(intervals) == 2 and 1 + Fraction(1, 10**20) in intervals[1][1]
    (low, high), (start, end) = undecided
    assert low == 0 and high >= Fraction(1, 10**20)
    assert start <= Fraction(1, 3) and end >= Fraction(2, 3)


@settings(max_examples=settings().max_examples // 2)
@given(
    plants((1, 3), st.just(0)), signed(-2, 1), magnitudes(-2, 0), st.sampled_from([0, 0.9, 0.99])
)
def test_a_stretch_with_a_stable_controller_is_never_proved_empty(plant, kp, last, share):
    kp, last = Fraction(kp * unit_gain(plant)), Fraction(last)
    inverse, first = InversePlant.of(plant), last * Fraction(str(share))
    assume(inverse.relative_degree > 0 and not inverse.obstacle(integral=True))
    exact_kp, *delays = (fmpq(*value.as_integer_ratio()) for value in (kp, first, last))
    with working_precision(160):
        try:
            lines = LinesOverDelays(*map(inverse.with_delay, delays))
            is_empty = lines.is_empty(exact_kp, exact_kp)
        except dm.UndecidedError:
            is_empty = False
    for delay in (last, first + (last - first) / 50):
        assert not (is_empty and dm.stabilizing_set(dm.Plant(plant, delay=delay), kp))


@pytest.mark.parametrize("structure", ["PID", "PD"])
@pytest.mark.parametrize("short", [Fraction(1, 10**3), Fraction(1, 10**5), Fraction(1, 10**7)])
def test_the_kp_range_just_below_the_longest_delay(short, structure):
    """The range ends at the first peak of cos(delay w) + w sin(delay w)."""
    found = dm.kp_ranges(dm.Plant([1], [1, -1], 2 - short), structure, digits=18)
    ((low, high),) = found
    assert low == 1 and not found.undecided
    assert math.isclose(ends(high)[0] - 1, 3 * short**2 / 8, rel_tol=2e-3)


def test_the_kp_range_of_a_second_order_plant_near_its_limit():
    plant = dm.Plant("exp(-s)/(s^2-1.998)")
    found = dm.kp_ranges(plant)
    ((low, high),) = found
    assert agrees(low, "1.998000000") and agrees(high, "1.998000600") and not found.undecided
    assert dm.stability(plant, dm.stabilizing_set(plant, 1.9980005).polygons[0].example).stable
    assert not dm.stabilizing_set(plant, 1.9980007)


def test_zeros_a_hair_from_the_axis_leave_no_delay_undecided():
    found = dm.stabilizable_delays("(s^2+1e-18*s+4)/(s+1)^3", up_to=0.5, digits=2)
    assert not found.undecided and 0.3 in found
