"""Worst cases, stable ranges and charts, against published values and the solvers for one loop."""

import math
import pickle
from random import Random

import pytest
import sympy as sp

import delaymargin as dm
from benchmarks.trust import boxes
from delaymargin.numerics.arithmetic.progress import watching
from delaymargin.numerics.families import least_margin

LAG, PI = "K*exp(-L*s)/(T*s+1)", dm.PID(2, 0.4)
BOX = {"K": (0.8, 1.2), "T": (4, 6), "L": (0.8, 1.2)}
RESONANCE = "w^2*exp(-s)/(s*(s^2+0.04*w*s+w^2))"
BUS = (
    "(607600*m*v^2*s^2+3.886e11*v*s+4.803e10*v^2)"
    "/(s^3*(m^2*v^2*s^2+1075000*m*v*s+16630*m*v^2+2.69e11))"
)
LESCHER = dm.DelaySystem(
    [[[0, "-0.12+0.42*d"], [1, "-0.465-0.035*d"]], [[-0.1, -0.35], [0, 0.3]]], [0, "tau"]
)
MILLING = "s^2 + 0.024*500*pi*s + (500*pi)^2*(1 + b*(0.75e9/2.26e8)*(1 - exp(-tau*s)))"


@pytest.mark.parametrize(
    ("plant", "controller", "box", "margin", "where"),
    [
        (LAG, PI, BOX, 1.62242161660, {"K": 1.2, "T": 4, "L": 1.2}),
        (
            "K*exp(-L*s)/((s-p)*(s-q))",
            dm.PID(0.8, 0.1, 3),
            {"K": (0.95, 1.05), "p": (0.9, 1.1), "q": (0.4, 0.6), "L": (0.15, 0.2)},
            0.115162173200,
            {},
        ),
        (
            "K*(1-c*s)*exp(-L*s)/((T*s+1)*(U*s+1)*(V*s+1))",
            dm.PID(0.9, 0.12, 1.5),
            BOX | {"c": (0.5, 1), "U": (1.5, 2.5), "V": (0.5, 1), "L": (1, 1.5)},
            7.33520526732,
            {},
        ),
        (RESONANCE, 0.2, {"w": (3.5, 10)}, 0.2442774745, {"w": 4.9219}),
        (
            BUS,
            "(2348s^2+10940s+9375)/(s^3+50s^2+1250s+15630)",
            {"m": (9950, 16000), "v": (1, 20)},
            0.0618734857,
            {"m": 9950, "v": 20},
        ),
        (LESCHER, None, {"d": (-1, 1)}, 0.896968354, {"d": -1}),
    ],
    ids=["lag", "two unstable poles", "six symbols", "resonance", "bus", "matrices"],
)
def test_published_worst_cases(plant, controller, box, margin, where):
    found = dm.worst_case(plant, controller, box)
    assert found.stable and found.tight and found.value.digits == 6
    assert found.value.lower - 1e-9 <= margin <= found.value.upper + 1e-9
    assert {name: float(found.at[name]) for name in where} == pytest.approx(where, rel=1e-3)
    model = plant if controller is None else dm.Plant(plant)
    assert dm.delay_margin(model.subs(found.at), controller, 20).value in found.value


def test_a_family_that_is_unstable_only_inside():
    plant = dm.Plant("exp(-L*s)/(s^2+0.1s+1)")
    assert all(dm.stability(plant.subs(L=end), 0.4).stable for end in (0.2, 4))
    found = dm.worst_case(plant, 0.4, {"L": (0.2, 4)})
    assert (bool(found), found.value, found.peak_sensitivity) == (False, None, None)
    assert not dm.stability(plant.subs(found.at), 0.4).stable


@pytest.mark.parametrize(
    ("plant", "controller", "box", "worst"),
    [
        ("exp(-s)/(T*s+1)", dm.PID(0.5, 0.3), {"T": (0, 2)}, {"T": 2}),  # the order drops
        ("exp(-s)/(s+1)^2", dm.PID(0.5, 0.3, 0.2, "f"), {"f": (0, 0.2)}, {"f": 0}),
        ("exp(-s)/(s+1)", dm.PID(0.5, "k"), {"k": (0, 0.3)}, {"k": 0.3}),  # no integrator at 0
        ("exp(-s)/(s+1)", dm.PID("k"), {"k": (0, 2)}, {"k": 2}),  # a crossover appears
        ("exp(-L*s)/(s+1)", dm.PID(2, 1, "d"), {"d": (0, 0.9), "L": (0, 0.1)}, None),  # neutral
        ("(1-exp(-h*s))/(s*(s+1))", dm.PID(2, 1), {"h": (0.1, 0.5)}, {"h": 0.5}),  # a hold
        ("exp(-s)*sqrt(a)/s", 1, {"a": ("1/pi", 1)}, {"a": 1}),
    ],
)
def test_the_edges_of_the_theory(plant, controller, box, worst):
    found = dm.worst_case(plant, controller, box)
    assert found.tight and all(
        found.at[name] == sp.nsimplify(x) for name, x in (worst or {}).items()
    )
    assert dm.delay_margin(*found._member(found.at)).value in found.value
    for end in (0, 1):
        corner = {name: ends[end] for name, ends in found.box.items()}
        assert dm.delay_margin(*found._member(corner)).value.upper >= found.value.lower


@pytest.mark.parametrize(
    ("plant", "controller", "box"),
    [
        ("exp(-s)/(T*s+1)", dm.PID(0.5, 0.3), {"T": (-0.001, 2)}),
        ("K*exp(-s)/(s+1)", dm.PID(1, 0.3), {"K": (0, 1)}),
        ("exp(-L*s)/(s+1)", dm.PID(1, 0, "d"), {"d": (0, 1.001), "L": (0, 0.01)}),
        ("(s+a)/((s+a)*(s+2))", 1, {"a": (-0.001, 1)}),  # a hidden mode
        ("1/(s+a)", "(s+a)/(s+2)", {"a": (-0.001, 1)}),
    ],
)
def test_instability_at_the_edge_of_a_box(plant, controller, box):
    assert not dm.worst_case(plant, controller, box).stable


def test_margins_of_zero_and_without_end():
    assert dm.worst_case("K*exp(-s)/(s+1)", 1, {"K": (0, 1)}).value == math.inf
    assert dm.worst_case("K*exp(-L*s)/(s^2+s+1)", 1, {"K": (0, 0.8), "L": (0, 9)}).value == math.inf
    assert dm.worst_case("K*(s+1)/(s+2)", 1, {"K": (0.5, 2)}).value == 0


def test_the_worst_peaks_are_inside_the_range():
    found = dm.worst_case(RESONANCE, 0.2, {"w": (4, 8)})
    loops = [dm.delay_margin(dm.Plant(RESONANCE).subs(w=w / 4), 0.2, 6) for w in range(16, 33)]
    peaks = [float(loop.peak_sensitivity) for loop in loops]
    assert max(peaks) <= found.peak_sensitivity.upper < 1.02 * max(peaks)
    assert found.peak_sensitivity.digits == 4


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(least_margin, "MAX_CELLS", 250)
    tasks = set()
    with watching(lambda task, *_: tasks.add(task)):
        found = dm.worst_case(RESONANCE, 0.2, {"w": (3.5, 10)})
    assert not found.tight and 0.2442774745 in found.value
    assert "loose" in str(found) and "between" in str(found)
    assert "Searching for the worst loop" in tasks


def test_a_worst_case_crosses_processes():
    found = pickle.loads(pickle.dumps(dm.worst_case(LAG, PI, BOX | {"K": "1±20%"})))
    assert (str(found.value), str(found.peak_sensitivity)) == ("1.62242", "1.971")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((LAG, PI, {"K": (1, 2)}), "unknown symbol 'L', 'T'"),
        ((LAG, PI, BOX | {"Q": 1}), "no symbol named 'Q'"),
        ((LAG, PI, BOX | {"K": (2, 1)}), "low end first"),
        ((LAG, PI, BOX | {"K": (1, 2, 3)}), "must be a pair"),
        ((LAG, PI, BOX | {"K": (1, math.inf)}), "finite ends"),
        ((LAG, PI, BOX | {"K": "1...2"}), "must be a pair"),
        ((LAG, PI, BOX | {"L": (-1, 1)}), "may be negative"),
        ((LAG, PI, [1, 2]), "by name"),
        ((LAG, PI, BOX, 12), "at most 11 digits"),
        (("s + a + exp(-(1-h)*s)", None, {"a": (1, 2)}), "grow in proportion"),
    ],
)
def test_bad_boxes(arguments, words):
    with pytest.raises(dm.InputError, match=words):
        dm.worst_case(*arguments)


@pytest.mark.parametrize(
    ("model", "name", "within", "end"),
    [
        ("(s + 0.5 + exp(-1.5s))^2 - a*exp(-0.4s)", "a", (0, 1), "0.807123"),
        (dm.Plant(MILLING).subs(tau=0.01), "b", (0, 0.1), "0.0131132"),
    ],
)
def test_published_ranges(model, name, within, end):
    found = dm.stable_range(model, None, name, within)
    assert (len(found), found[0][0], str(found[0][1]), found.undecided) == (1, 0, end, ())
    assert 0 in found and within[1] not in found
    with pytest.raises(dm.UndecidedError, match="started at"):
        found.contains(-1)


def test_ranges_agree_with_the_solvers_for_one_loop():
    plant = "exp(-L*s)/(s^2+0.1s+1)"
    pairs = (
        (dm.stable_range(plant, 0.4, "L", (0, 9), digits=4), dm.delay_windows(plant, 0.4)),
        (
            dm.stable_range("exp(-s)/(s+1)", dm.PID(1, 0.3, "k"), "k", (-3, 3), digits=4),
            dm.gain_intervals("exp(-s)/(s+1)", "kd", kp=1, ki=0.3),
        ),
    )
    for ours, theirs in pairs:
        assert len(ours) == len(theirs) and not ours.undecided
        for interval, other in zip(ours, theirs, strict=True):
            assert all(end in own for own, end in zip(interval, other, strict=True))


def test_a_delay_that_every_term_shares_makes_no_chain():
    ((_, end),) = dm.stable_range("s*exp(-s) + k*exp(-2s)", None, "k", (0.1, 4), digits=3)
    assert sp.pi / 2 in end
    plant = "exp(-2s)/((s+1)*exp(-h*s) + 0.5exp(-s))"
    with pytest.raises(dm.UndecidedError, match="every term"):
        dm.stable_range(plant, 0.1, "h", (0.1, 0.2))


def test_a_loop_without_its_integrator_is_judged_by_itself():
    pid = dm.PID(0.1, "x^2")
    found = dm.stable_range("-exp(-s)/(s+a)", pid, "a", (2, 3), {"x": (-0.1, 0.1)}, digits=2)
    assert not found
    alone = dm.stable_range("s/(s+1)^2", dm.PID(1, "k"), "k", (-1, 1))
    assert (len(alone), alone.points) == (0, (0,))


@pytest.mark.parametrize(
    ("model", "controller"),
    [
        ("1/(s+1)", dm.PID(1, 0, "x-1")),
        ("1/(x*s+x)", 0.5),
        (dm.DelaySystem([-1], [0], ["x-1"], [0]), None),
    ],
)
def test_an_ill_posed_end_is_left_out(model, controller):
    found = dm.stable_range(model, controller, "x", (0, 1), digits=3)
    assert 0.5 in found and 0 not in found.points


@pytest.mark.parametrize(
    ("plant", "box", "words"),
    [
        (sp.exp(-(sp.Symbol("x", positive=True) ** 3) * sp.Symbol("s")), (-0.1, 1), "assumptions"),
        (sp.floor(sp.Symbol("x")) / sp.Symbol("s"), (1, 2), "'floor'"),
        ("x/s", (0, "1e-200"), "narrower"),
    ],
)
def test_what_the_bounds_cannot_follow(plant, box, words):
    with pytest.raises(dm.InputError, match=words):
        dm.worst_case(plant, 0.5, {"x": box})


def test_holds_and_neutral_matrices():
    found = dm.worst_case("K*(1-exp(-s))/s/(s+1)", dm.PID(0.5, 0.02), {"K": (0.9, 1)})
    assert found.tight and found.at == {"K": 1}
    assert 1 in dm.worst_case("s + 1 - k*(1-exp(-tau*s))/s", None, {"k": (0.5, 1)}, 3).value
    matrices = [[[-2, 0.1], [0, -3]], [["-a", 0], [0.2, -1]]]
    system = dm.DelaySystem(matrices, [0, "tau"], [[[0.6, 0], [0, 0.5]]], [1])
    worst = dm.worst_case(system, None, {"a": (0, 0.1), "tau": (0, 0.2)})
    assert worst.stable and not dm.worst_case(system, None, {"a": (0, 9), "tau": 0.5}).stable


@pytest.mark.parametrize(
    ("plant", "pid", "box", "name", "peak"),
    [
        ("K*exp(-s)/(s*(s+1))", 0.1, {"K": (0.5, 1)}, "complementary_", 1),
        ("K*(s+2)/(s+1)", 1, {"K": (1, 2)}, "", 0.5),
        ("exp(-s)/(s+1)", dm.PID(0.5, "k"), {"k": (0, 0.3)}, "", 1.395),
    ],
)
def test_peaks_at_the_ends_of_the_axis(plant, pid, box, name, peak):
    found = getattr(dm.worst_case(plant, pid, box), f"peak_{name}sensitivity")
    assert found.digits == 4 and float(found) == pytest.approx(peak, abs=1e-3)


def test_a_loop_without_damping_is_never_stable():
    found = dm.stable_range("1/(s^2+1)", "k", "k", (-5, 5))
    assert not (found or found.undecided or found.points)


def test_an_end_at_zero():
    found = dm.stable_range("s^2 + a*s + 1", None, "a", (-1, 1))
    assert 0 in found[0][0] and not found.undecided and "(0±2e-14, 1]" in str(found)


def test_a_range_for_all_plants_ends_where_the_worst_corners_do():
    ((low, high),) = dm.stable_range(LAG, dm.PID(kp="k"), "k", (-5, 5), BOX, digits=4)
    ((first, last),) = dm.gain_intervals(dm.Plant(LAG).subs(K=1.2, T=4, L=1.2))
    assert first in low and last in high


def test_the_largest_stable_square_of_two_delays():
    function = "s^2 + 2s*exp(-a*s) + exp(-b*s)"
    chart = dm.stability_chart(function, None, {"a": (0, 0.7), "b": (0, 0.7)})
    assert chart.undecided_share < 0.01
    assert (chart.at(a=0.63, b=0.312), chart.at(a=0.63, b=0.63)) == (False, True)
    assert dm.worst_case(function, None, {"a": (0, 0.61907), "b": (0, 0.61907)}).stable
    beyond = dm.worst_case(function, None, {"a": (0, 0.61909), "b": (0, 0.61909)})
    assert not beyond.stable and float(beyond.at["b"]) == pytest.approx(0.312, abs=0.01)


def test_a_chart_of_a_neutral_equation():
    function = "1.5s + 3 + (s/2 + 2)*(exp(-t*s) - exp(-(t+d)*s))"
    assert dm.stability_chart(function, None, {"t": (0, 2), "d": (0, 1)}).at(t=1, d=0.5)
    found = dm.roots(dm.Plant(function).subs(t=1, d=0.5), right_of=-0.32)
    assert any(abs(complex(x) - (-0.3139977358 + 3.5322397083j)) < 1e-9 for x in found.roots)


def test_the_lobes_of_milling():
    chart = dm.stability_chart(MILLING, None, {"tau": (0.008, 0.012), "b": (0, 0.04)}, 0.05)
    depths = [chart.at(tau=0.01, b=depth) for depth in (0.011, 0.016)]
    assert depths == [True, False] and chart.at(tau=0.0084, b=0.03)
    with pytest.raises(dm.InputError, match="outside the chart"):
        chart.at(tau=1, b=0)


@pytest.mark.parametrize("seed", range(16))
def test_no_sampled_or_optimised_loop_is_below_the_worst_case(seed):
    rng = Random(seed)
    boxes.judge_worst_case(family := boxes.random_family(rng, 1 + seed % 3), rng)
    if seed < 2:
        boxes.judge_peaks(family, rng)


@pytest.mark.parametrize("seed", range(3))
def test_random_charts_and_ranges(seed):
    for judge, sizes in ((boxes.judge_chart, [2]), (boxes.judge_range, [1, 1, 2])):
        rng = Random(seed)
        judge(boxes.random_family(rng, rng.choice(sizes)), rng)
