"""Loops with irrational numbers: closed forms, exact ties, and high orders."""

from random import Random

import mpmath
import pytest
import sympy as sp
from support import agrees

import delaymargin as dm
from delaymargin.numerics.arithmetic.real_polynomials import as_polynomial
from delaymargin.numerics.arithmetic.reals import exact_real
from delaymargin.numerics.polynomials.exact import count_roots, positive_roots

ONE_IN_DISGUISE = "(sqrt(3+2*sqrt(2))-sqrt(2))"
PI, ROOT, E, CUBE = (exact_real(x, "x") for x in (sp.pi, sp.sqrt(2), sp.E, sp.cbrt(2)))


def test_the_converter():
    load = "(1/(s*10e-6) + 0.01)"
    plant = f"450*exp(-1.5e-5*s)/((s*470e-6 + 0.03 + {load}/({load} + 1))*(1 + s/(2*pi*50e3)))"
    kp = 2 * sp.pi * 5000 * sp.Rational("470e-6") / 450
    found = dm.delay_margin(plant, dm.PID(kp, 2 * sp.pi * 500 * kp))
    assert agrees(found.value, "2.9900625e-5") and agrees(found.frequency, "31957.800")
    assert agrees(found.upper_gain_margin, "2.7868595")
    assert agrees(found.upper_gain_margin_db, "8.9")

    def loop(w):
        s, z = 1j * w, 1 / (1j * w * 10e-6) + 0.01
        lags = (s * 470e-6 + 0.03 + z / (z + 1)) * (1 + s / (mpmath.pi * 1e5))
        return float(kp) * (1 + 1000 * mpmath.pi / s) * 450 * mpmath.exp(-1.5e-5 * s) / lags

    assert complex(loop(31957.800) * mpmath.expj(-31957.8 * 2.9900625e-5)) == pytest.approx(-1)
    assert complex(2.7868595 * loop(float(found.upper_gain_margin_frequency))) == pytest.approx(-1)


@pytest.mark.parametrize("gain", [sp.log(2), sp.cos(1), sp.cbrt(2), sp.pi / 3])
def test_an_integrator_to_a_thousand_digits(gain):
    found = dm.delay_margin("exp(-s/sqrt(5))/s", gain, digits=1000)
    assert agrees(found.value, str((sp.pi / 2 / gain - 1 / sp.sqrt(5)).evalf(1010)), 1000)


@pytest.mark.parametrize(
    ("a", "b", "gain"),
    [
        (sp.sqrt(3 + 2 * sp.sqrt(2)), 1, 1 + sp.sqrt(2)),
        (sp.root(2, 6), sp.cbrt(2), sp.sqrt(2)),
        (sp.pi, sp.E, sp.pi * sp.E),
    ],
)
def test_roots_exactly_on_the_axis(a, b, gain):
    found = dm.stability(dm.Plant([1], [1, a, b, 0]), gain)
    assert (found.stable, found.unstable_roots, found.axis_roots) == (False, 0, 2)


@pytest.mark.parametrize(
    ("plant", "gain"),
    [("exp(-s)/s", sp.pi / 2), ("1/(s^3+s^2+s)", sp.cos(1) ** 2 + sp.sin(1) ** 2)],
)
def test_a_tie_that_cannot_be_shown_is_undecided(plant, gain):
    with pytest.raises(dm.UndecidedError):
        dm.stability(plant, gain)


def test_hidden_and_near_ties():
    assert dm.delay_margin("exp(-s)/(s+1)", ONE_IN_DISGUISE).value == float("inf")
    assert not dm.stability("exp(-s)/(s+1)", f"-{ONE_IN_DISGUISE}").stable
    below_one = sp.exp(sp.pi * sp.sqrt(163)) / 262537412640768744  # by 3e-30
    assert dm.stability("1/(s^3+s^2+s)", below_one).stable
    assert not dm.stability("1/(s^3+s^2+s)", 1 / below_one).stable


def test_a_tangent_crossing():
    """|s^2 + sqrt(2) s + 2|^2 - 3 is (w^2 - 1)^2."""
    first, second = dm.delay_windows("s^2 + sqrt(2)*s + 2 + sqrt(3)*exp(-tau*s)", up_to=3)
    touch = sp.pi - sp.atan(sp.sqrt(2))
    assert touch in first[1] and touch in second[0] and touch + 2 * sp.pi in second[1]


@pytest.mark.parametrize(
    ("plant", "gain", "root"),
    [("exp(-pi*s)/s", "exp(-1)/pi", -1 / sp.pi), ("exp(-s)/(5s+1)", "5*exp(-1.2)", sp.S(-6) / 5)],
)
def test_the_double_root_of_critical_damping(plant, gain, root):
    rightmost = dm.roots(plant, gain).roots[0]
    assert rightmost.count == 2 and root in rightmost.real


def test_a_nearly_double_root_is_two():
    found = dm.roots("exp(-s)/s", "exp(-1)*(1 - 1e-20)", right_of=-2)
    assert [root.count for root in found.roots] == [1, 1]


def test_a_high_order_with_repeated_poles_agrees_with_long_decimals():
    def answers(*constants):
        plant = "exp(-s*{3}/9)*(s+{1})^2/((s+{0})^4*(s+{1})^4*(s+{2})^4)".format(*constants)
        found = dm.delay_margin(plant, dm.PID(2000, 900))
        return [found.value, found.upper_gain_margin, found.peak_sensitivity]

    constants = "pi", "sqrt(2)", "exp(1)", "sqrt(3)"
    decimals = (sp.N(each, 40) for each in constants)
    for exact, near in zip(answers(*constants), answers(*decimals), strict=True):
        assert float(exact) == pytest.approx(float(near), rel=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_polynomials_built_from_their_roots(seed):
    rng = Random(seed)
    roots = rng.sample([PI, -ROOT, ROOT, 1 / (1 + ROOT), -E, CUBE, PI - ROOT, -CUBE * E], 4)
    a, b, c, d = (as_polynomial([-root, 1]) for root in roots)
    assert (a**2 * b * c).gcd(a**3 * b * d) == a**2 * b
    assert count_roots((a * b * c * d).left_shift(1)) == (sum(root > 0 for root in roots), 1)
    even = (a * b * c * d)(as_polynomial([0, 0, 1]))
    squares = [float(root.ball) ** 2 for root in positive_roots(even)]
    assert squares == pytest.approx(sorted(float(root) for root in roots if root > 0))


@pytest.mark.parametrize("half_turns", [1, 2])
def test_a_gain_margin_where_plant_and_delay_are_both_real_at_one_frequency(half_turns):
    """At w = 1 the plant alone lags by half a turn."""
    w = mpmath.findroot(lambda w: 4 * mpmath.atan(w) + mpmath.pi * (half_turns * w - 1), 0.4)
    found = dm.delay_margin(f"exp(-{half_turns}*pi*s)/(s+1)^4/2")
    assert float(found.upper_gain_margin) == pytest.approx(float(2 * (1 + w**2) ** 2), rel=1e-12)
