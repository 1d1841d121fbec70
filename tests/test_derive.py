import cmath
import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp

import delaymargin as dm

POINT = {"p1": 0.2, "p2": 0.8, "kp": 0.25, "ki": 0.38, "kd": 5.7, "tf": 0.01, "omega": 1.3}
POINT |= {"s": 0.7, "tau": 0.1, "K": 2, "L": 0.05, "z": 4}


def at(formula, backend="numpy", **changes):
    point = POINT | changes
    return dm.evaluator(formula, list(point), backend)(*point.values())


@pytest.mark.parametrize("structure", ["P", "PI", "PD", "PID", "PIDF", "(s+kp)/(s+10)"])
@pytest.mark.parametrize("omega", [0.05, 1.3, 200])
def test_frequency_formulas_match_direct_complex_arithmetic(structure, omega):
    d = dm.derive("K*(z-s)*exp(-L*s)/((s-p1)*(s-p2)*(s+z))", structure)
    values = {symbol: POINT[name] for name, symbol in d.symbols.items()}
    loop = complex((d.plant * d.controller).subs(values | {d.symbols["s"]: 1j * omega}))
    assert at(d.magnitude, omega=omega) == pytest.approx(abs(loop))
    assert cmath.rect(abs(loop), at(d.phase, omega=omega)) == pytest.approx(loop)
    assert (at(d.crossover_polynomial, omega=omega) > 0) == (abs(loop) < 1)
    delay = at(d.crossover_delay, omega=omega)
    assert 0 <= delay * omega < 2 * math.pi
    assert loop * cmath.exp(-1j * omega * delay) == pytest.approx(-abs(loop))


def test_the_classic_derivation():
    d = dm.derive("1/((s-p1)*(s-p2))", "PID")
    s, tau, p1, p2, kp, ki, kd = sp.symbols("s tau p1 p2 kp ki kd")
    expected = s * (s - p1) * (s - p2) + (kd * s**2 + kp * s + ki) * sp.exp(-tau * s)
    assert sp.expand(d.characteristic - expected) == 0
    assert [sp.expand(condition.gts) for condition in d.stability_conditions] == [
        kd - p1 - p2,
        sp.expand((kp + p1 * p2) * (kd - p1 - p2) - ki),
        ki,
    ]


@pytest.mark.parametrize(("plant", "gain"), [("1/((s-p1)(s-p2))", 1), ("-K/((s-p1)(s-p2))", -2)])
def test_tau_hat_is_the_certified_margin_and_has_its_derivatives(plant, gain):
    d, kd = dm.derive(plant), 1.7 / gain
    margin = dm.delay_margin(dm.Plant([gain], [1, -1, 0.16]), dm.PID(0.16 / gain, 0, kd))
    assert at(d.tau_hat, kd=kd) == pytest.approx(float(margin.value))
    assert at(d.tau_hat_frequency, kd=kd) == pytest.approx(float(margin.frequency))
    for order, name in enumerate(["tau_hat_derivative", "tau_hat_second_derivative"], start=1):
        expected = d.tau_hat.diff(d.symbols["kd"], order)
        assert at(d[name], kd=kd) == pytest.approx(at(expected, kd=kd))


def test_closed_form_limits():
    p, z = sp.symbols("p z")
    assert dm.derive("K/(s-p)").max_delay_margin == 2 / p
    assert dm.derive("(s-z)/((s+z)(s-p))").max_delay_margin == 2 / p - 2 / z
    assert "max_delay_margin" not in dm.derive("1/(s+p)")
    assert "tau_hat" not in dm.derive("1/((s+p)(s+q))")


def test_new_symbols_never_collide_with_the_plants():
    d = dm.derive("kp*omega*exp(-tau*s)/(s+omega)", "P")
    assert set(d.symbols) == {"s", "kp", "kp_1", "omega", "omega_1", "tau", "tau_1"}


def test_a_table_too_large_for_a_formula_is_left_out_with_a_note():
    d = dm.derive(dm.Plant([1], sp.symbols("a:16")), "PID")
    assert "routh_table" not in d and "magnitude" in d and "too large" in str(d)


def flattened(value):
    return [float(item) for item in np.ravel(np.array(value, dtype=object))]


def test_every_formula_runs_on_every_backend():
    d = dm.derive("K*exp(-L*s)/((s-p1)*(s-p2))", "PIDF")
    for formula in d.values():
        in_floats = flattened(at(formula))
        assert flattened(at(formula, "mpmath")) == pytest.approx(in_floats)
        assert flattened(at(formula, "arb")) == pytest.approx(in_floats)


def test_evaluators_keep_constants_and_arguments_exact():
    x = sp.Symbol("lambda")
    formula = x / 3 + sp.Float(0.1) + sp.pi * sp.sqrt(2)
    with mpmath.workdps(60), flint.ctx.workdps(60):
        expected = mpmath.mpf(1) / 30 + mpmath.mpf(1) / 10 + mpmath.pi * mpmath.sqrt(2)
        assert abs(dm.evaluator(formula, [x], "mpmath")(0.1) - expected) < 1e-55
        ball = dm.evaluator(formula, ["lambda"], "arb")(Fraction(1, 10))
        assert abs(ball - flint.arb(str(expected))) < 1e-55


def test_balls_that_hold_zero_have_powers_and_no_guessed_sign():
    x = sp.Symbol("x")
    assert dm.evaluator(x**2 + 2, [x], "arb")(flint.arb(0, 1)) > 0
    with pytest.raises(dm.UndecidedError):
        dm.evaluator(x > 0, [x], "arb")(flint.arb(0, 1))


def test_numpy_evaluators_broadcast():
    gain = dm.evaluator(dm.derive("1/s", "P").magnitude, ["kp", "omega"])
    assert gain([[1], [2]], [1, 4]).tolist() == [[1, 0.25], [2, 0.5]]


@pytest.mark.parametrize(
    "call",
    [
        lambda x: dm.evaluator(x, []),
        lambda x: dm.evaluator("x", [x]),
        lambda x: dm.evaluator(x, [x], "jax"),
        lambda x: dm.evaluator(x, [x])(1, 2),
        lambda x: dm.evaluator(sp.zeta(x), [x], "arb"),
        lambda x: dm.derive("1/s", "PIDD"),
    ],
)
def test_refusals(call):
    with pytest.raises(dm.InputError):
        call(sp.Symbol("x"))
