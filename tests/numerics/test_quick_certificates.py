"""The cheap tests that certify roots, signs and crossovers, each against another route."""

import pickle
from random import Random

import numpy as np
import pytest
from flint import acb, arb, arb_poly, fmpq, fmpq_poly
from scipy.optimize import brentq
from scipy.special import lambertw

import delaymargin as dm
from delaymargin.derivations.formulas import routh
from delaymargin.derivations.parsing.scalars import exact
from delaymargin.numerics.arithmetic.enclosure import enclose
from delaymargin.numerics.arithmetic.precision import certify
from delaymargin.numerics.polynomials.exact import count_roots, positive_roots, values_at_roots
from delaymargin.numerics.polynomials.quasi import QuasiPolynomial
from delaymargin.numerics.polynomials.trig import TrigPolynomial
from delaymargin.numerics.polynomials.trig_roots import TrigRootFinder, _sign_up_to
from delaymargin.numerics.spectrum.root_search import RootSearch
from delaymargin.numerics.spectrum.winding import BallQuasiPolynomial

X = fmpq_poly([0, 1])

DELAYED_LOOPS = {
    "a resonance beyond the first crossover": ([0.02], [1, 0.21, 9.002, 1.8], 3),
    "zeros on the axis": ([0.2, 0, 0.8], [1, 3, 3, 1], 2),
    "poles on the axis": ([-0.1], [1, 0, 1], 1),
    "a phase that starts on the negative axis and rises": ([1, 0.1], [0.1, 1, 0, 0], 0.2),
    "a phase that starts on the negative axis and falls": ([-0.5], [1, 2, 1], 1),
    "a phase that turns back": ([4, 4, 1], [0.01, 1, 0, 0, 0], 0.05),
    "a gain that peaks after many turns": ([0.5, 0.01], [1, 1, 25], 9),
    "an unstable pole": ([2], [1, -1], 0.3),
    "a real response": ([0.5], [1], 2),
}


@pytest.mark.parametrize("name", DELAYED_LOOPS)
def test_delayed_gain_margins_are_the_nearest_on_a_fine_grid(name):
    num, den, delay = DELAYED_LOOPS[name]

    def response(w):
        return np.polyval(num, 1j * w) / np.polyval(den, 1j * w) * np.exp(-1j * w * delay)

    grid = np.geomspace(1e-4, 300, 100_001)
    changes = np.flatnonzero(np.diff(np.sign(response(grid).imag)))
    with np.errstate(all="ignore"):
        real = [brentq(lambda w: response(w).imag, *grid[k : k + 2], xtol=1e-15) for k in changes]
        values = response(np.array([0.0, *real])).real
    factors = -1 / values[(values < -1e-9) & (values > -1e9)]
    found = dm.delay_margin(dm.Plant(num, den, delay), 1)
    assert float(found.upper_gain_margin) == pytest.approx(factors[factors > 1].min(), rel=1e-9)
    lower = factors[factors < 1].max(initial=0)
    assert float(found.lower_gain_margin) == pytest.approx(lower, rel=1e-9)


def test_a_margin_still_finds_its_gain_margins_after_pickling():
    found = dm.delay_margin("exp(-s)/s", 1)
    assert str(pickle.loads(pickle.dumps(found)).upper_gain_margin) == "1.57079632679490"


def test_routh_on_balls_agrees_with_the_exact_table():
    rng = Random(0)
    for _ in range(500):  # small whole numbers, so that many pivots vanish
        polynomial = fmpq_poly([*(rng.randint(-2, 3) for _ in range(rng.randint(0, 9))), 3]) / 7
        assert count_roots(polynomial) == routh.count_roots(polynomial)


def test_a_value_at_a_root_is_zero_only_if_it_is_exactly_so():
    polynomial = (X**2 - 2) * (X**2 - 3) * (X**2 - 5)
    other = (X**2 - 2) * (X**2 - 3 - fmpq(1, 10**60))
    values = certify(lambda: values_at_roots(other, polynomial, positive_roots(polynomial), ""))
    assert values[0].is_zero() and values[1] < 0 < values[2]


def test_a_sign_is_not_claimed_across_a_narrow_dip_or_a_root_at_an_end():
    def proved(polynomial):
        return _sign_up_to(arb_poly(polynomial), arb(1))

    dip = (3 * X - 1) ** 2 - fmpq(1, 10**12)
    assert [proved(p) for p in (dip, -dip, X, 1 - X)] == [0, 0, 0, 0]
    assert [proved(p) for p in (dip + 3, X - 2)] == [1, -1]


def test_close_roots_of_a_growing_function_are_all_found():
    """(1 + w^8)(cos w - 0.9999) has a close pair at each turn."""
    envelope, level = 1 + X**8, fmpq(9999, 10_000)
    function = TrigPolynomial([(fmpq(1), envelope, fmpq_poly())]) - envelope * level
    found = certify(lambda: list(TrigRootFinder(function).between(arb(0), arb(14))))
    offset = np.arccos(0.9999)
    expected = [2 * np.pi * k + side * offset for k in range(3) for side in (-1, 1)][1:]
    assert list(map(float, found)) == pytest.approx(expected)


LAMBERT = QuasiPolynomial([(fmpq(0), X), (fmpq(1), fmpq_poly([1]))])
"""s + exp(-s), whose roots are the values of Lambert's W at -1."""


@pytest.mark.parametrize("gap", [1e-1, 1e-4, 1e-12, -1e-12, -1e-4, -1e-1])
@pytest.mark.parametrize("branch", [0, 3])
def test_a_contour_that_grazes_a_root_counts_it_on_the_right_side(gap, branch):
    root = lambertw(-1, branch)
    left, right, bottom, top = root.real - gap, root.real + 0.7, root.imag - 1.1, root.imag + 2.3
    path = [acb(left, bottom), acb(right, bottom), acb(right, top), acb(left, top)]
    angle = certify(lambda: BallQuasiPolynomial(LAMBERT).angle_along([*path, path[0]]))
    assert float(angle) == pytest.approx(2 * np.pi * (gap > 0), abs=1e-9)


def test_a_root_is_proved_only_in_a_square_that_holds_it():
    def proved(offset, reach):
        search, point = RootSearch(LAMBERT), acb(complex(lambertw(-1)) + offset)
        return search._proved_root(point, BallQuasiPolynomial(LAMBERT)(point), arb(reach))

    assert certify(lambda: proved(1e-6, 2e-6).contains(acb(-1).lambertw()))
    assert certify(lambda: proved(1e-6, 5e-7)) is None
    assert certify(lambda: proved(1e-6, 9)) is None  # it holds several


@pytest.mark.parametrize("text", ["0", "-0", "007", "1.", "-12.50", "0.000001"])
def test_a_plain_decimal_reads_as_the_parser_reads_it(text):
    assert exact(text, "x") == exact(f"({text})", "x")


@pytest.mark.parametrize("radius", [0, 2**-80])
@pytest.mark.parametrize("middle", [fmpq(1, 3), fmpq(-7, 5), 1 + fmpq(1, 2**53), fmpq(3) ** 700])
def test_an_enclosure_is_the_same_before_and_after_its_ends_are_converted(middle, radius):
    def enclosed():
        return certify(lambda: enclose(arb(middle).mid() * arb(1, radius), 15))

    plain = dm.Enclosure(enclosed().lower, enclosed().upper, 15)
    assert float(enclosed()) == float(plain)
    assert pickle.loads(pickle.dumps(enclosed())) == plain == enclosed()
    assert not hasattr(enclosed(), "middle")


def test_each_plant_keeps_its_own_margins_when_plants_take_turns():
    plants = {gain: dm.Plant([gain], [1, 0]) for gain in (1, 2)}
    for gain, kp in ((1, 1), (1, 3), (2, 3), (1, 5)):
        found = dm.delay_margin(plants[gain], kp).value
        assert float(found) == pytest.approx(np.pi / 2 / gain / kp)


@pytest.mark.parametrize("scale", [1, 2**490, 2**2_000])
def test_positive_roots_do_not_depend_on_the_size_of_the_coefficients(scale):
    polynomial = (X**2 - 1) * (X**2 - 4) * (X**2 + 3) * (X**2 - 900) * scale + X**2 * (X**2 - 1) / 7
    roots = certify(lambda: positive_roots(polynomial))
    assert [float(root.ball) for root in roots] == pytest.approx([1, 2, 30], rel=1e-4)
    assert roots[0].ball.contains(1)


def test_the_first_taylor_term_is_found_past_terms_that_cancel():
    assert (LAMBERT + QuasiPolynomial([(fmpq(0), fmpq_poly([-1]))])).at_origin() == (2, fmpq(1, 2))
    sine = TrigPolynomial([(fmpq(2), fmpq_poly(), fmpq_poly([1]))])
    assert (sine - 2 * X).at_origin() == (3, fmpq(-4, 3))


def test_a_delay_is_one_term_however_it_is_written():
    assert dm.Plant("exp(-2s)/(s + exp(-3*s) - e^(-3s) + 1)") == dm.Plant([1], [1, 1], 2)
    assert dm.Plant("(exp(-4s/2) + exp(-s*(1+1)))/s") == dm.Plant([2], [1, 0], 2)
