from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import REACTOR, agrees, ends, is_tight, plants, seems_stable, unit_gain

import delaymargin as dm
from delaymargin.verify.evidence.strategies import magnitudes, shares, signed


def second_order(gain, a1, a0, delay):
    return dm.Plant([gain], [1, a1, a0], delay)


@pytest.mark.parametrize(
    ("plant", "kp", "corners"),
    [
        (second_order(2, 5, -0.5, 0.5), 1.5, "0 -1.958126, 4.267923 3.616313, 0 3.413246"),
        (second_order(1, -0.1, 0.5, 1), 0.1, "0 0.291647, 0.939446 1.529801, 0 1.056717"),
        (second_order(1, -0.1, -0.5, 1), 0.6, "0 0.747192, 0.157418 1.644635, 0 1.533771"),
        (
            second_order(1, -0.2, 2.4, 2.5),
            0.36,
            "0 -0.605068, 1.203677 -0.264276, 1.738891 0.718617, 0 -0.088501",
        ),
        (REACTOR, 1, "-0.046335 2.266489, 0 8.012879, 0 13.198141, -0.043398 9.132032"),
    ],
)
def test_reference_corners(plant, kp, corners):
    (polygon,) = dm.stabilizing_set(plant, kp, digits=30).polygons
    for vertex, printed in zip(polygon.vertices, corners.split(","), strict=True):
        for value, text in zip(vertex, printed.split(), strict=True):
            assert (value == 0 if text == "0" else agrees(value, text)) and is_tight(value, 30)


def test_five_corners_and_none():
    (polygon,) = dm.stabilizing_set(second_order(1, -0.1, 2, 3.4), 0.77).polygons
    assert len(polygon.vertices) == 5
    assert dm.stabilizing_set(second_order(1, -0.2, 2.4, 2.1), -0.84).polygons == ()


def test_membership():
    found = dm.stabilizing_set(second_order(1, -0.2, 2.4, 2.5), 0.36)
    assert found.contains(1, 0) and found.polygons[0].contains(1, 0)
    assert not found.contains(0.05, -1) and not found.polygons[0].contains(0.05, -1)


def test_an_unbounded_set_is_the_routh_wedge():
    (wedge,) = dm.stabilizing_set("1/((s+1)(s-2))", 3).polygons
    assert not wedge.bounded and wedge.vertices == ((0, 1),)
    assert wedge.contains(10**9, 10**9 + 2) and not wedge.contains(10**9, 10**9)


@pytest.mark.parametrize(
    ("plant", "structure", "low", "high"),
    [
        (second_order(2, 5, -0.5, 0.5), "PID", "0.2500000", "7.8548206"),
        (second_order(2, 5, -0.5, 0.5), "PI", "0.2500000", "6.2078811"),
        (second_order(1, -0.1, 0.5, 1), "PID", "-0.5000000", "0.2313555"),
        (second_order(1, -0.1, -0.5, 1), "PID", "0.5000000", "0.7441682"),
        ("exp(-0.8s)/(1-4s)", "PID", "-8.68763", "-1.00000"),
        ("(1-s)/(s+1)^2", "PID", "-1.0000000", "3.0000000"),
    ],
)
def test_reference_kp_ranges(plant, structure, low, high):
    found = dm.kp_ranges(plant, structure)
    assert len(found) == 1 and not found.undecided
    assert agrees(found[0][0], low) and agrees(found[0][1], high)


def test_negative_gains_are_in_the_pd_region():
    ((low, high),) = dm.gain_intervals("exp(-0.6s)/((s-1)(s-0.5))", "kd", kp=-0.45) or [(0, 0)]
    region = dm.stabilizing_region("exp(-0.3s)/((s-1)(s-0.5))", "PD", slices=4)
    assert region.ranges[0][0] < -0.3 and region.contains(-0.3, kd=2)
    assert low < 1.45 < high


def probes(polygon):
    """Points just inside and just outside the middle of each edge."""
    corners = [tuple(ends(value)[0] for value in vertex) for vertex in polygon.vertices]
    inner = Fraction(polygon.example.ki), Fraction(polygon.example.kd)
    for first, second in pairwise(corners + corners[:1] * polygon.bounded):
        for step in (Fraction(1, 300), Fraction(-1, 300)):
            yield [
                (a + b) / 2 * (1 - step) + c * step
                for a, b, c in zip(first, second, inner, strict=True)
            ]


@settings(max_examples=2 * settings().max_examples)
@given(
    plants(),
    signed(-2, 1),
    st.lists(st.tuples(signed(-3, 2), signed(-3, 2)), min_size=3, max_size=3),
)
def test_polygons_agree_with_the_argument_principle(plant, kp, far):
    unit = unit_gain(plant)
    found = dm.stabilizing_set(plant, kp * unit)
    near = [point for polygon in found.polygons for point in probes(polygon)]
    for ki, kd in near + [(u * unit, v * unit) for u, v in far]:
        if ki and (seen := seems_stable(plant, dm.PID(kp * unit, ki, kd))) is not None:
            assert any(polygon.contains(ki, kd) for polygon in found.polygons) == seen


def around(intervals):
    finite = (ends(end)[0] for pair in intervals for end in pair if abs(float(end)) < 1e300)
    return [end + (abs(end) or Fraction(1, 100)) * side / 997 for end in finite for side in (1, -1)]


def is_within(intervals, value):
    """None where the value may be an end."""
    if any(value in end for pair in intervals for end in pair):
        return None
    return any(low < value < high for low, high in intervals)


@given(plants(), st.sampled_from(["kp", "ki", "kd"]), st.data())
def test_intervals_of_one_gain_agree_with_the_argument_principle(plant, gain, data):
    unit = unit_gain(plant)
    others = sorted({"kp", "ki", "kd"} - {gain})
    held = {name: unit * data.draw(st.just(0) | signed(-2, 0)) for name in others}
    found = dm.gain_intervals(plant, gain, **held)
    for value in [*around(found), unit * data.draw(signed(-2, 2))]:
        if (seen := seems_stable(plant, dm.PID(**held, **{gain: value}))) is not None:
            assert is_within(found, value) in (seen, None)


@settings(max_examples=settings().max_examples // 3)
@given(plants((1, 4)), st.sampled_from(["PID", "PI", "PD"]), signed(-2, 1))
def test_kp_ranges_are_where_slices_are_not_empty(plant, structure, anywhere):
    assume(plant.num[-1] != 0)
    found = dm.kp_ranges(plant, structure, digits=6)
    for kp in [*around(found), anywhere * unit_gain(plant)]:
        if structure == "PID":
            pieces = dm.stabilizing_set(plant, kp).polygons
        else:
            pieces = dm.gain_intervals(plant, f"k{structure[1].lower()}", kp=kp)
        is_open = any(low <= kp <= high for low, high in found.undecided)
        assert is_open or is_within(found, kp) in (bool(pieces), None)


@pytest.mark.parametrize(
    ("plant", "kp", "up_to", "longest"),
    [
        (REACTOR, 1, 30, "25.45236"),
        (REACTOR, 0.4, 40, "33.36085"),
        ("1/((s-1)(s-0.5))", None, 0.8, "0.76393"),
    ],
)
def test_reference_stabilizable_delays(plant, kp, up_to, longest):
    found = dm.stabilizable_delays(plant, kp, up_to=up_to)
    assert len(found) == 1 and found[0][0] == 0 and agrees(found[0][1], longest)
    assert not found.undecided


def test_the_delay_domain_has_a_polygon_in_every_slice():
    domain = dm.delay_domain("1/(s-1)", 2, up_to=2, slices=5)
    assert [len(each.gains.polygons) for each in domain.slices] == [1] * 5
    assert domain.contains(2, 0.1, 0.5, delay=0.5) and not domain.contains(2, 0.1, 0.5, delay=1)
    assert not domain.ranges.undecided


@settings(max_examples=settings().max_examples // 3)
@given(plants((1, 3), st.just(0)), magnitudes(-1, 1), magnitudes(-2, 0), shares, shares)
def test_a_robust_set_is_stable_throughout_and_nearly_complete(plant, kp, last, start, share):
    kp, first = kp * unit_gain(plant), last * start * (start > 0.5)
    found = dm.robust_set(plant, kp, (first, last))
    between = dm.Plant(plant, delay=first + (last - first) * share)
    for polygon in found.polygons:
        for ki, kd in probes(polygon):
            is_inside = any(each.contains(ki, kd) for each in found.polygons)
            assert not is_inside or seems_stable(between, dm.PID(kp, ki, kd)) is not False
        middle = [
            sum(ends(vertex[k])[0] for vertex in polygon.vertices) / len(polygon.vertices)
            for k in (0, 1)
        ]
        for vertex in polygon.vertices:
            ki, kd = (
                c + (ends(value)[0] - c) * Fraction(101, 100)
                for value, c in zip(vertex, middle, strict=True)
            )
            assert not found.contains(ki, kd) or len(found.polygons) > 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dm.stabilizing_set("s^2/(s+1)", 1), "proper"),
        (lambda: dm.stabilizing_set("1/(s+exp(-s))", 1), "one delay"),
        (lambda: dm.gain_intervals("1/s", "kp", kp=1), "to vary"),
        (lambda: dm.kp_ranges("1/s", "PIDF"), "controller"),
        (lambda: dm.robust_set("1/s", 1, (2, 1)), "pair"),
        (lambda: dm.stabilizing_region("1/s", slices=0), "slices"),
        (lambda: dm.paper_method("newton", "1/s"), "unknown method"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(dm.InputError, match=cause):
        call()


def test_a_robust_set_with_a_curved_edge():
    found = dm.robust_set("0.762/(s^2+1.762s+0.762)", 0.1, (0, 0.762))
    (polygon,) = found.polygons
    assert len(polygon.vertices) > 5 and all(found.contains(*corner) for corner in polygon.vertices)


@pytest.mark.parametrize(
    ("plant", "high"),
    [
        ("(2s+1)exp(-0.1s)/(s+1)", 0.5),  # its gain rises toward 2, so no stable loop crosses 1
        ("(1-s)exp(-s)/(1+s)", 1),
    ],
)
def test_a_phase_margin_up_to_the_edge_of_neutral_stability(plant, high):
    (found,) = dm.gain_intervals(plant, min_phase_margin=45)
    assert [float(end) for end in found] == [-high, high]


def test_a_kp_far_too_high_for_a_long_delay_needs_no_lines():
    assert not dm.stabilizing_set("exp(-5000s)/(s+2)", 100)
    assert not dm.stabilizable_delays("1/(s+2)", 100, up_to=5000).undecided


def test_the_range_of_kp_with_a_hundred_lines_that_matter():
    """The resonance limits kp, and there PI control does next to nothing for it."""
    plant = "exp(-200s)/(s^2+0.3s+0.64)"
    (found,), (plain,) = dm.kp_ranges(plant, "PI", digits=4), dm.gain_intervals(plant)
    for ours, theirs in zip(found, plain, strict=True):
        assert 1 - 1e-4 < float(ours) / float(theirs) < 1.002
