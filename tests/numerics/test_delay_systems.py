"""Every question about a DelaySystem, against published values and other routes."""

import json
import math
import pickle
from contextlib import suppress
from random import Random

import numpy as np
import pytest
import sympy as sp
from flint import arb, fmpq, fmpz_poly

import delaymargin as dm
from benchmarks.matrices import dense_matrices
from benchmarks.trust import matrices as judge
from benchmarks.trust.oracle import Unjudged
from delaymargin.numerics.polynomials.descartes import isolate_positive_roots
from delaymargin.reports.text.json_output import json_text

FOUR = [
    [[-1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -10, -4], [0, 0, 4, -10]],
    [[3, 3, 3, 3], [0, -1.5, 0, 0], [0, 0, 3, -5], [0, 5, 5, 5]],
]
THREE = [[[-1, 13.5, -1], [-3, -1, -2], [-2, -1, -4]], [[-5.9, 7.1, -70.3], [2, -1, 5], [2, 0, 6]]]
LAPLACIAN = [
    [1, -1, 0, 0, 0, 0],
    [0, 2, -1, -1, 0, 0],
    [0, 0, 1, 0, -1, 0],
    [-1, 0, 0, 1, 0, 0],
    [0, -1, 0, -1, 2, 0],
    [0, 0, -1, 0, 0, 1],
]
AGENTS = dm.DelaySystem([-np.array(LAPLACIAN)], ["tau"])


@pytest.mark.parametrize(("line", "count"), [(-1.5, 25), (-2.5, 67)])
def test_the_roots_of_four_states(line, count):
    found = dm.roots(dm.DelaySystem(FOUR, [0, 1]), right_of=line)
    assert (found.count, f"{found.abscissa:.9g}", found.notes) == (count, "0.617642467", ())


def test_the_windows_of_three_states():
    system = dm.DelaySystem(THREE, [0, "tau"])
    windows = dm.delay_windows(system)
    ends = [float(end) for window in windows for end in window]
    assert ends == pytest.approx([0, 0.1623456396, 0.1859056996, 0.2219847248], abs=1e-10)
    assert 0 in windows and str(dm.delay_margin(system).value) == str(windows[0][1])
    verdicts = [dm.stability(system.subs(tau=x)).stable for x in (0, 0.17, 0.2, 0.23)]
    assert verdicts == [True, False, True, False]


def test_six_agents_keep_a_root_at_the_origin():
    windows, margin = dm.delay_windows(AGENTS), dm.delay_margin(AGENTS)
    ((start, end),) = windows.apart_from_origin
    assert (len(windows), start, str(end)) == (0, 0, "0.472560520330778")
    assert (margin.stable, margin.value, margin.axis_roots) == (False, None, 1)
    assert "stays at s = 0" in margin.notes[0] and "0.472560520330778" in margin.notes[0]


def test_identical_subsystems_beside_a_fixed_delay():
    system = dm.DelaySystem([-x * np.eye(3) for x in (1, 2, 0.2)], [0, "tau", 1])
    alone = dm.DelaySystem([-1, -2, -0.2], [0, "tau", 1])
    assert str(dm.delay_margin(system).value) == str(dm.delay_margin(alone).value)
    assert [str(end) for end in dm.delay_windows(system, digits=6)[0]] == ["0", "1.04724"]


def test_many_agents_whose_eigenvalues_cross_in_pairs():
    weights = np.random.default_rng(0).integers(0, 4, (14, 14))
    laplacian = np.diag(weights.sum(axis=1)) - weights
    values = [x for x in np.linalg.eigvals(laplacian) if abs(x) > 1e-9]
    expected = min((np.pi / 2 - abs(np.angle(x))) / abs(x) for x in values)
    ((_, end),) = dm.delay_windows(dm.DelaySystem(-laplacian, "tau")).apart_from_origin
    assert float(end) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("equation", "value", "frequency"),
    [
        (dm.DelaySystem(-1, "h"), math.pi / 2, 1),
        (dm.DelaySystem([-2], ["2*h"]), math.pi / 8, 2),
        ("s + exp(-h*s) = 0", math.pi / 2, 1),
        ("s + 1 + 2z", 2 * math.pi / 3**1.5, 3**0.5),
        ("s + 1 - 2(1 - exp(-h*s))/s = 0", 0.5, 0),
        ("s + 1 - 2*exp(-h*s)", None, None),
        (dm.DelaySystem([-2, 1], [0, "h"]), math.inf, None),
        (dm.DelaySystem([-np.eye(2), [[0, 9], [0, 0]]], [0, "h"]), math.inf, None),
        (dm.DelaySystem(-1, 0, 2, "h"), 0, math.inf),
        (dm.DelaySystem(-1, 0, -1, "h"), None, None),
    ],
)
def test_the_margin_of_an_equation(equation, value, frequency):
    found = dm.delay_margin(equation)
    numbers = [None if x is None else float(x) for x in (found.value, found.frequency)]
    assert numbers == pytest.approx([value, frequency]) and found.stable == (value is not None)
    assert found.upper_gain_margin is found.peak_sensitivity is found.margin_bound is None
    assert json.loads(json_text(found))["value"] == (None if value is None else str(found.value))
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: dm.delay_margin(dm.DelaySystem(-1, 1)), "write the delay as a symbol"),
        (lambda: dm.delay_windows(dm.DelaySystem(-1, 1)), "write the delay as a symbol"),
        (lambda: dm.delay_margin("s + exp(-s)"), "write its delay as a symbol"),
        (lambda: dm.delay_margin(dm.DelaySystem([-1, -1], ["g", "h"])), "all but one a value"),
        (lambda: dm.delay_windows(dm.DelaySystem("-h", "h")), "in a coefficient too"),
        (lambda: dm.delay_windows(dm.DelaySystem("-z", "h")), "unknown symbol 'z'"),
        (lambda: dm.stability(AGENTS), "unknown symbol 'tau'"),
        (lambda: dm.export(dm.derive(AGENTS), "c"), "plant and a controller"),
        (lambda: dm.delay_windows(dm.DelaySystem(dense_matrices(30, 16), [0, "h"])), "the limit"),
    ],
)
def test_a_question_that_does_not_fit_says_what_to_do(ask, words):
    with pytest.raises(dm.InputError, match=words):
        ask()


@pytest.mark.parametrize(
    "ask", [dm.stability, dm.roots, dm.delay_windows, dm.delay_margin, dm.derive, dm.report]
)
def test_a_system_takes_no_controller(ask):
    with pytest.raises(dm.InputError, match="takes no controller"):
        ask(AGENTS, "PID" if ask is dm.derive else 1)


def test_one_neutral_delay_is_strongly_stable_though_its_determinant_has_several():
    system = dm.DelaySystem(-np.eye(2), 0, [[0.8, 0.1], [0, 0.7]], "h")
    assert not dm.stability(system.subs(h=1).characteristic).strongly_stable
    assert dm.stability(system.subs(h=1)).strongly_stable
    assert dm.roots(system.subs(h=1)).strong_chain is None
    notes = dm.delay_windows(system).notes + dm.delay_margin(system).notes
    assert not any("strong" in note for note in notes)


def test_strong_stability_with_several_neutral_delays():
    assert not dm.stability(dm.DelaySystem(-1, 0, [0.75, -0.5], [1, 1])).strongly_stable
    small = dm.DelaySystem(-np.eye(2), 0, [0.4 * np.eye(2), 0.4 * np.eye(2)], [1, 2])
    assert dm.stability(small).strongly_stable
    large = dm.stability(
        dm.DelaySystem(-np.eye(2), 0, [0.75 * np.eye(2), -0.5 * np.eye(2)], [1, 1])
    )
    assert large.stable and "strong stability is undecided" in large.notes[0]
    with pytest.raises(dm.UndecidedError):
        _ = large.strongly_stable


def test_derive_gives_the_formulas_of_an_equation():
    a, b, h, s, omega = sp.symbols("a b h s omega")
    for equation in (dm.DelaySystem(["-a", "-b"], [0, "h"]), "s + a + b*exp(-h*s)"):
        found = dm.derive(equation, None)
        assert found.characteristic == s + a + b * sp.exp(-h * s)
        assert found.delay_free_characteristic == s + a + b
        assert list(found.stability_conditions) == [a + b > 0]
        assert found.crossover_polynomial == omega**2 + a**2 - b**2
        delay = found.crossover_delay.subs({a: 1, b: 2, omega: sp.sqrt(3)})
        assert float(delay) == pytest.approx(2 * math.pi / 3**1.5)
    several = dm.derive(dm.DelaySystem(THREE, [0, "tau"]))
    assert "crossover_delay" not in several and "No crossover formulas" in several.notes[0]
    assert "controller" in dm.derive("s + 1")


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        (dm.DelaySystem(THREE, [0, "tau"]), "0.185905699"),
        (dm.DelaySystem(FOUR, [0, 1]), "0.617642"),
        (AGENTS, "every root but those at 0"),
        ("s + 1 + 2z", "tau up to 1.2092"),
    ],
)
def test_the_report_on_an_equation(equation, words):
    page = dm.report(equation)
    assert words in page and "<img" in page and "There is no" not in page


def test_random_systems_agree_with_kronecker_products_and_mpmath():
    judged = 0
    for seed in range(25):
        with suppress(Unjudged):
            judge.judge(judge.random_matrices(rng := Random(seed)), rng)
            judged += 1
    assert judged >= 20


def test_ten_dense_states_agree_with_kronecker_products():
    matrices = judge.Matrices(*dense_matrices(10, 1), np.zeros((10, 10)))
    margin = dm.delay_margin(matrices.system("tau"))
    expected = judge.crossings(matrices)[0]
    assert (float(margin.value), float(margin.frequency)) == pytest.approx(expected, rel=1e-9)
    judge.judge_roots(matrices, 1)


def test_descartes_method_finds_planted_roots():
    rng = Random(0)
    for _ in range(60):
        roots = {fmpq(rng.randint(-9, 40), rng.choice((1, 2, 3, 64, 10**9))) for _ in range(8)}
        roots |= {max(roots) + fmpq(1, 10**30)}
        polynomial = math.prod((fmpz_poly([-x.p, x.q]) for x in roots), start=fmpz_poly([5, -4, 1]))
        found = sorted(isolate_positive_roots(polynomial), key=lambda x: (x.low, x.high))
        for ours, root in zip(found, sorted(x for x in roots if x > 0), strict=True):
            assert ours.low <= root <= ours.high and ours.ball().overlaps(arb(root))
            assert ours.ball().rel_accuracy_bits() > 45
