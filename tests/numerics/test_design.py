import json
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import image
from support import CHAIN_PLANT, agrees, plants, seems_stable

import delaymargin as dm
from delaymargin.verify.evidence.strategies import magnitudes, shares, unstable_poles

REAL, COMPLEX = "1/((s-0.2)(s-1))", "1/(s^2-0.4s+1.04)"
ONE_INTEGRATOR = "(s-1)/(s(s+6)(s^2+8s+17))"


def assert_keeps_its_promise(found):
    for share in (0, Fraction(1, 3), Fraction(2, 3), Fraction(999, 1000)):
        later = dm.Plant(found.plant, delay=found.required * share)
        assert seems_stable(later, found.controller) is not False
    assert found.margin_bound.lower <= found.margin.upper and found.margin > found.required
    assert dm.delay_margin(found.plant, found.controller).value == found.margin


@pytest.mark.parametrize(
    ("plant", "h", "gains", "h_max", "margin"),
    [
        (REAL, 0.4, (0.3404, 0.0701, 2.5), "0.5064", "0.4439"),
        (COMPLEX, 0.35, (0.9328, 0.5138, 2.8571), "0.4616", "0.4232"),
    ],
)
def test_placed_poles_and_a_search_that_does_no_worse(plant, h, gains, h_max, margin):
    paper = dm.place_poles(plant, h)
    pid = paper.controller
    assert [float(gain) for gain in (pid.kp, pid.ki, pid.kd)] == pytest.approx(gains, abs=1e-4)
    assert agrees(paper.details["h_max"], h_max) and agrees(paper.margin, margin)
    peak = max(paper.peak_sensitivity.upper, 1 + 1e-9)
    ours = dm.design(plant, paper.margin.upper, max_sensitivity=peak)
    assert ours.controller.ki >= pid.ki and ours.peak_sensitivity <= peak


@settings(max_examples=30)
@given(unstable_poles, shares, st.none() | shares)
def test_placed_poles_keep_their_promise(poles, share, slowness):
    plant, slowest = (
        dm.Plant([-3], [1, -poles[0], poles[1]]),
        slowness and slowness * math.sqrt(poles[1] / 3),
    )
    h_max = float(dm.place_poles(plant, 1e-6, slowest).details["h_max"])
    assert_keeps_its_promise(dm.place_poles(plant, h_max * share, slowest))
    with pytest.raises(dm.InputError, match="h_max"):
        dm.place_poles(plant, h_max * 1.001, slowest)


def test_one_integrator():
    pi = dm.design_for_integrators(ONE_INTEGRATOR, 1, poles=0.141)
    assert all(map(agrees, pi.details["norms"], ("1.6373", "1.901"))) and agrees(
        pi.margin, "2.85047"
    )
    pid = dm.design_for_integrators(ONE_INTEGRATOR, 1, derivative=-0.23, poles=0.186)
    assert all(map(agrees, pid.details["norms"], ("1.8673", "2.4965"))) and agrees(
        pid.margin, "1.47618"
    )
    assert pi.details["guaranteed"] and not pid.details["guaranteed"]
    assert (
        dm.design_for_integrators(ONE_INTEGRATOR, 1, derivative="best").details["B"]
        < pi.details["B"]
    )


def test_three_integrators_and_an_internal_delay():
    found = dm.design_for_integrators(
        CHAIN_PLANT, 0.75, False, derivative=-0.5646, lag=0.05, poles=0.15
    )
    assert all(map(agrees, found.details["norms"], ("2.858", "2.766"))) and agrees(
        found.margin, "0.779635"
    )


@settings(max_examples=25)
@given(
    st.integers(1, 3),
    st.booleans(),
    magnitudes(-1, 1),
    magnitudes(-1, 1),
    magnitudes(-1, 1),
    shares,
)
def test_chain_designs_keep_their_promise(count, integral, pole, zero, h, delay):
    plant = dm.Plant(f"(s-({zero}))/(s^{count}(s+({pole}))^2)", delay=delay)
    found = dm.design_for_integrators(plant, h, integral, derivative=delay, tf=h / 9)
    assert found.details["guaranteed"] and (found.controller.den[-1] == 0) == integral
    assert_keeps_its_promise(found)


@settings(max_examples=settings().max_examples // 12)
@given(
    plants((1, 4)),
    st.sampled_from(["P", "PI", "PD", "PID", "PIDF"]),
    magnitudes(-2, 0),
    st.sampled_from([None, 2]),
)
@pytest.mark.slow
def test_every_design_keeps_its_promise(plant, structure, h, peak):
    try:
        found = dm.design(plant, h, structure, max_sensitivity=peak)
    except dm.DelayMarginError as error:
        assert any(word in str(error) for word in ("impossible", "exists", "found"))
    else:
        assert_keeps_its_promise(found)
        assert peak is None or found.peak_sensitivity <= peak


def test_the_fastest_decay_of_a_delayed_integrator_is_at_the_double_root():
    found = dm.design("exp(-s)/s", 0.1, "P", math.inf)
    assert float(found.controller.kp) == pytest.approx(1 / math.e, rel=0.01)
    assert -1 < found.details["abscissa"] < -0.99


def test_the_most_integral_action_beats_a_grid():
    found = dm.design("exp(-s)/(5s+1)", 1, "PI", math.inf)
    gains = [k / 20 for k in range(1, 100)]
    margins = dm.sweep("exp(-s)/(5s+1)", [[kp] for kp in gains], gains)
    assert found.controller.ki >= max(
        ki for ki, column in zip(gains, margins.T, strict=True) if (column > 1).any()
    )


def test_an_impossible_request_says_what_is_attainable():
    with pytest.raises(dm.InputError, match=r"limit .* is 0\.814809"):
        dm.design(REAL, 0.9)
    with pytest.raises(dm.UndecidedError, match=r"largest margin found is 0\.49"):
        dm.design("exp(-0.5s)/(s-1)", 0.6, "P")
    with pytest.raises(dm.InputError, match="no stabilizing PI"):
        dm.design(REAL, 0.1, "PI")


def test_a_loop_whose_gains_are_all_held_is_only_checked():
    assert agrees(dm.design("1/(s+1)", 1, kp=1, ki=1, kd=0).margin, "1.570796")
    with pytest.raises(dm.InputError, match=r"margin is 0\.413733"):
        dm.design("s/(s+1)^2", 10, "PD", kp=5, kd=0)
    with pytest.raises(dm.InputError, match="peak sensitivity is"):
        dm.design("exp(-s)/s", 0.1, "P", kp=1, max_sensitivity=1.1)


def test_long_filters_are_found():
    # As tf grows this nears the limit of PD control on the plant without its zero, 2.2593.
    assert dm.max_delay_margin("s/((s+1)(s^2-0.1s+1))", "all", controller="PDF").value > 2.24
    assert dm.max_delay_margin("2", controller="PDF").value > 1000


def test_a_plant_of_high_order():
    found = dm.design("exp(-s)/(s+1)^25", 1, "PI", max_sensitivity=2)
    assert found.controller.ki > 0.03 and found.peak_sensitivity <= 2
    assert_keeps_its_promise(found)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dm.design("1e400/(s+1)", 1), "rescale"),
        (lambda: dm.design("1e-200/(s+1)^2", 1), "rescale"),
        (lambda: dm.design("1/(s+1)", 1, tf="1e400"), "rescale"),
        (lambda: dm.max_delay_margin("1/(s-1)", kp="1e400"), "rescale"),
        (lambda: dm.design_for_integrators("1/(s(s+1))", "1e400", derivative="best"), "rescale"),
        (lambda: dm.tradeoff("s/(s+1)^3", "ki"), "cancels the integrator"),
        (lambda: dm.tradeoff("1/(s-1)", "ki", controller="PD"), "has no ki"),
    ],
)
def test_requests_that_are_refused(call, words):
    with pytest.raises(dm.DelayMarginError, match=words):
        call()


@pytest.mark.parametrize("gains", ["high", "all"])
@pytest.mark.parametrize(("a", "b"), [(1, 0.16), (2, 2), (1.2, 0.2), (2, 1), (0.02, 1)])
def test_the_search_nears_the_closed_forms(a, b, gains):
    exact, found = (
        dm.max_delay_margin(([1], [1, -a, b]), gains, closed_forms=c) for c in (True, False)
    )
    assert 0.995 * float(exact.value) < found.value < exact.value and not found.exact


@pytest.mark.parametrize(
    ("plant", "options", "value", "is_exact", "note"),
    [
        ("1/(s^2+0.1s+1)", {"gains": "all"}, math.inf, True, "no limit"),
        ("1/(s+1)^3", {}, math.inf, True, "no limit"),
        ("1/(s^2(s+1))", {}, math.inf, True, "no limit"),
        ("1/(s-1)^3", {}, 0, True, "exists"),
        ("1/(s-1)^3", {"tf": 0.1}, 0, False, "was found"),
        ("1/(s-1)", {"controller": "P"}, 1, False, "heuristic"),
        ("1/s", {"controller": "P", "kp": 2}, math.pi / 4, True, "every gain is held"),
        ("(s+1)/s", {}, math.inf, True, "no limit"),
        ("1/s^2", {"tf": 0.1}, math.inf, True, "no limit"),
        ("1/(s+1-exp(-s))", {}, math.inf, True, "no limit"),
        ("(s+2exp(-s))/(s(s+2exp(-s)))", {"controller": "P"}, 0, False, "was found"),
        ("(1-exp(-s))/s", {"gains": "all"}, math.inf, True, "no limit"),
        ("s/(s+1-exp(-s))", {"gains": "all"}, 0, True, "cancels"),
        ("1/(s+1)", {"kp": 0.5}, 0, True, "not a high gain"),
        ("1/(s+1)", {"ki": 0.1}, 12.081, False, "heuristic"),
        ("exp(-0.5s)/(s+exp(-s))", {"controller": "P"}, 0.6574, False, "heuristic"),
        ("1/s", {"gains": "all", "kp": 0, "kd": 0.5}, 0, True, "with kp = 0, kd = 0.5 exists"),
        ("s/(s-1)^2", {"gains": "all", "kp": 3, "kd": 2}, 0, False, "was found"),
        ("exp(-s)/(s^2-0.1s+2)", {"controller": "P"}, 0, True, "without its dead time"),
    ],
)
def test_limits_of_other_plants_and_structures(plant, options, value, is_exact, note):
    found = dm.max_delay_margin(plant, **options)
    assert float(found.value) == pytest.approx(value, rel=1e-3)
    assert found.exact == is_exact and note in found.notes[0]


@pytest.mark.parametrize(
    ("against", "values"), [("ki", [0.1, 1]), ("tf", [0.01, 0.2]), ("sensitivity", [3, 1.5])]
)
@pytest.mark.slow
def test_each_tradeoff_costs_margin(against, values):
    first, second = dm.tradeoff(REAL, against, values).points
    assert first.margin > second.margin == dm.delay_margin(REAL, second.controller).value


def test_the_command(command, tmp_path):
    arguments = (
        "design",
        "exp(-s)/(5s+1)",
        "--margin",
        1,
        "--max-sensitivity",
        1.6,
        "--controller",
        "PI",
    )
    status, output, _ = command(*arguments, "--plot", tmp_path / "steps.png")
    assert status == 0 and "parallel form" in output and "Ti=" in output and "IAE" in output
    assert image.imread(tmp_path / "steps.png").std() > 0.02
    found = json.loads(command(*arguments, "--json")[1])
    gains, form = found["controller"], found["standard_form"]
    assert Fraction(form["K"]) / Fraction(form["Ti"]) == Fraction(gains["ki"])
    assert "h_max" in command("design", REAL, "--margin", 0.4, "--method", "poles")[1]
    assert "norms" in command("design", ONE_INTEGRATOR, "--margin", 1, "--method", "integrators")[1]
    assert [
        command("design", REAL, *more)[0]
        for more in (["--method", "poles"], ["--margin", -1], ["--margin", 0.1, "--lag", 1])
    ] == [2] * 3


@pytest.mark.parametrize("plant", ["exp(-s)/(5s+1)", "1/(s+1)", "s/(s+1)^2"])
@pytest.mark.slow
def test_with_no_bound_both_peaks_are_held_to_the_usual_value(plant, command):
    status, output, _ = command("design", plant, "--json")
    found = json.loads(output)
    assert status == 0 and "usual value of 1.4" in " ".join(found["notes"])
    assert found["bounds"] == {"max_sensitivity": "1.4", "max_complementary_sensitivity": "1.4"}
    assert max(float(found[f"peak_{kind}sensitivity"]) for kind in ("", "complementary_")) <= 1.4
    assert float(found["upper_gain_margin"]) > 3 and abs(float(found["controller"]["kd"])) < 1.3


@pytest.mark.parametrize(("plant", "margin"), [("exp(-0.6s)/(s-1)", None), (REAL, 0.4)])
@pytest.mark.slow
def test_where_that_is_out_of_reach_the_peaks_are_near_their_least(plant, margin):
    found = dm.design(plant, margin)
    bound = found.bounds["max_sensitivity"]
    assert "near the least attainable" in found.notes[0] and bound > 1.4
    assert found.peak_sensitivity <= bound and found.peak_complementary_sensitivity <= bound
    with pytest.raises(dm.UndecidedError):
        dm.design(plant, margin, "PID", bound / 1.12, max_complementary_sensitivity=bound / 1.12)


def test_bounds_that_are_given_are_the_only_bounds():
    free = dm.design("exp(-s)/(5s+1)", 1, max_sensitivity=math.inf)
    assert free.controller == dm.PID(4.49417, 3.88835, 4.84526) and not free.bounds
    assert "destabilize" in free.notes[-1]
    found = dm.design("exp(-0.2s)/(s-1)", min_phase_margin=30, min_gain_margin=2)
    assert set(found.bounds) == {"min_phase_margin", "min_gain_margin"}
    assert 30 <= found.phase_margin < 30.1 and 2 <= found.upper_gain_margin < 2.01
    assert found.lower_gain_margin < 0.5 and found.peak_complementary_sensitivity > 2


@pytest.mark.parametrize(
    ("plant", "peak", "ki"), [("1/(s+1)^3", 1.4, 4.59099), ("exp(-s)/(s(s+1))", 1.6, 0.109907)]
)
def test_a_bound_on_both_peaks(plant, peak, ki):
    found = dm.design(plant, None, "PID", peak, max_complementary_sensitivity=peak)
    assert float(found.controller.ki) == pytest.approx(ki, rel=1e-3)


@pytest.mark.parametrize("structure", ["P", "PI"])
def test_an_undamped_plant_that_only_its_delay_stabilizes(structure):
    found = dm.design("exp(-s)/(s^2+1)", 0.5, structure, 2)
    assert found.peak_sensitivity <= 2 and (structure == "P" or found.controller.ki > 0.02)
    assert_keeps_its_promise(found)


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        ({"min_gain_margin": 1}, "above 1"),
        ({"min_phase_margin": 180}, "below 180"),
        ({"min_phase_margin": math.inf}, "finite"),
        ({"max_complementary_sensitivity": 0.9}, "integral action"),
    ],
)
def test_bounds_that_nothing_can_meet(bound, words):
    with pytest.raises(dm.InputError, match=words):
        dm.design("exp(-s)/(5s+1)", **bound)
