import math
import operator
import re
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

import delaymargin as dm
from delaymargin.numerics.arithmetic.decimals import decimal_text, shortest_between
from delaymargin.numerics.arithmetic.precision import NeedsPrecision, certify


def test_printing_rounds_correctly_at_any_length():
    with mpmath.workdps(5100):
        expected = mpmath.mpf(mpmath.pi / 2)
        assert str(dm.delay_margin("1/s", digits=300).value) == mpmath.nstr(expected, 300)
        assert len(str(dm.delay_margin("1/s", digits=5000).value)) == 5001


def test_a_wide_enclosure_prints_only_its_certain_digits():
    assert str(dm.Enclosure(mpmath.mpf("1.23412"), mpmath.mpf("1.23438"), 15)) == "1.234"


def test_comparisons_are_certain_or_undecided():
    value = dm.max_delay_margin("1/(s-3)").value
    assert 0.6 < value < "0.7" and value <= math.inf and Fraction(2, 3) in value
    assert f"{value:.3f}" == "0.667" and float(value) == 2 / 3
    with pytest.raises(dm.UndecidedError):
        assert value < Fraction(2, 3)


def test_precision_has_a_cap():
    def never():
        raise NeedsPrecision("a tie")

    with pytest.raises(dm.UndecidedError, match="could not settle a tie"):
        certify(never)


@given(st.fractions(), st.integers(-30, 30), st.integers(1, 12))
def test_outward_rounding_brackets_the_value(fraction, exponent, digits):
    value = fraction * Fraction(10) ** exponent
    exact = fmpq(value.numerator, value.denominator)
    low, high = (Fraction(Decimal(decimal_text(exact, digits, way))) for way in ("down", "up"))
    assert low <= value <= high and high - low <= abs(value) * Fraction(10) ** (1 - digits)


def test_shortest_decimal():
    assert shortest_between(fmpq(1234, 1000), fmpq(1399, 1000)) == fmpq(13, 10)


@pytest.mark.parametrize(
    ("pole", "digits", "spec", "text"),
    [
        ("1.4815", 3, ".1f", "1.3"),
        ("3", 15, ">+9.2e", " +6.67e-1"),
        ("3", 15, ".1%", "66.7%"),
        ("3", 3, "8", "   0.667"),
        ("40/3", 15, ".1f", "0.15"),
        ("3e-40", 3, "f", "6.67e+39"),
        ("3e-40", 3, "10.2f", "  6.67e+39"),
    ],
)
def test_formats_round_once(pole, digits, spec, text):
    assert format(dm.max_delay_margin(f"1/(s-{pole})", digits=digits).value, spec) == text


@pytest.mark.parametrize("spec", [".25f", ".60f", ".60e", ".60g", ".60", ".60%"])
def test_formats_pad_with_no_false_digit(spec):
    text = format(dm.max_delay_margin("1/(s-3)").value, spec)
    assert re.fullmatch(r"(0\.|6\.|66\.)6{14,}7(e-1|%)?", text)


@given(st.fractions(-1000, 1000), st.integers(0, 60), st.integers(0, 25), st.sampled_from("feg"))
def test_both_ends_round_to_what_is_shown(middle, bits, precision, kind):
    low = Fraction(math.floor(middle * 2**bits), 2**bits)
    ends = low, low + Fraction(1, 2**bits)
    with mpmath.workprec(200):
        value = dm.Enclosure(*(mpmath.mpf(end.numerator) / end.denominator for end in ends), 15)
    if not (text := format(value, f".{precision}{kind}")).startswith("["):
        unit = Fraction(10) ** Decimal(text).as_tuple().exponent
        assert all(abs(end - Fraction(Decimal(text))) <= unit / 2 for end in ends)


def test_round_is_certain_or_undecided():
    value = dm.max_delay_margin("1/(s-3)").value
    assert (round(value, 3), round(value)) == (0.667, 1)
    with pytest.raises(dm.UndecidedError):
        round(value, 200)
    with pytest.raises(dm.InputError, match="format"):
        format(value, "d")


HALF_PI = dm.delay_margin("1/s", digits=4).value
NUMBER_TYPES = [float, Fraction, Decimal, np.float64, sp.Rational, sp.Float, mpmath.mpf]
COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge]


@pytest.mark.parametrize("kind", NUMBER_TYPES)
@pytest.mark.parametrize("text", ["1.5709", "1.571", "1.5707", "1.5707963267949", "2"])
def test_another_librarys_number_on_the_left_compares_with_the_true_value(kind, text):
    for compare in [*COMPARISONS, operator.eq, operator.ne]:
        assert bool(compare(kind(text), HALF_PI)) == compare(float(text), math.pi / 2)
    assert max(kind("1.5709"), HALF_PI) is not HALF_PI


@pytest.mark.parametrize("kind", NUMBER_TYPES)
def test_another_librarys_number_on_the_left_gives_only_certain_digits(kind):
    with mpmath.workdps(60):
        true = mpmath.pi / 2
        for operation in (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow):
            shown = Decimal(str(operation(kind("1.57"), HALF_PI)))
            unit = mpmath.mpf(10) ** shown.as_tuple().exponent
            assert abs(mpmath.mpf(str(shown)) - operation(mpmath.mpf("1.57"), true)) <= unit / 2
            assert len(shown.as_tuple().digits) >= 4


@pytest.mark.parametrize("compare", COMPARISONS)
def test_a_number_inside_the_enclosure_is_undecided_on_either_side(compare):
    with mpmath.workdps(60):
        for inside in (mpmath.pi / 2, sp.pi / 2, sp.N(sp.pi / 2, 60), sp.acos(0) + sp.exp(-200)):
            for operands in ((inside, HALF_PI), (HALF_PI, inside)):
                with pytest.raises(dm.UndecidedError):
                    compare(*operands)


def test_an_enclosure_is_never_outside_its_own_ends():
    assert HALF_PI.lower <= HALF_PI <= HALF_PI.upper
    assert not (HALF_PI.lower > HALF_PI or HALF_PI.upper < HALF_PI)
    assert sp.sqrt(2) < HALF_PI < sp.pi < sp.oo and sp.oo > HALF_PI and arb(1) < HALF_PI


def test_an_enclosure_still_converts():
    x = sp.Symbol("x")
    with mpmath.workdps(40):
        assert abs(mpmath.pi / 2 - HALF_PI) < 1e-15 and abs(sp.pi / 2 - HALF_PI) < 1e-15
        assert abs(mpmath.cos(HALF_PI)) < 1e-15 and mpmath.mpf(HALF_PI) in HALF_PI
        assert abs(mpmath.mpc(0, 1) * HALF_PI - 1.5707963j) < 1e-7
    assert str(sp.N(HALF_PI, 12)) == "1.57079632679"
    assert float((x * HALF_PI).subs(x, 2)) == float((2 * x).subs(x, HALF_PI)) == math.pi
    assert (x < HALF_PI).subs(x, 1.5709) == sp.false


def test_a_product_with_another_librarys_number_works_on_as_that_librarys():
    s, k = sp.symbols("s k")
    assert float(dm.Plant(sp.exp(-sp.Rational(1, 2) * HALF_PI * s) / (s + 1)).delay) == math.pi / 4
    assert (sp.Float(1.5) * HALF_PI + k).free_symbols == (HALF_PI * k).free_symbols == {k}
    assert (sp.Integer(2) * HALF_PI).round(3) == sp.Float("3.142", 4)
    assert int(mpmath.mpf(2) * HALF_PI) == 3 and math.pi / 2 * 1j == HALF_PI * 1j
    assert float(mpmath.diff(lambda x: x * HALF_PI, 1)) == math.pi / 2
    assert sp.EulerGamma < HALF_PI and sp.LambertW(1) < HALF_PI


def test_an_algebraic_number_compares():
    ((root, _),) = dm.routh("s^2+(k^3-k-1)s+1").intervals
    assert root < HALF_PI and not root * 2 < HALF_PI and root in dm.delay_windows("1/s")


def test_a_result_is_no_wider_than_its_digits_say():
    for width in (0.1 * 0.8**k for k in range(100)):
        result = dm.Enclosure(mpmath.mpf(1), mpmath.mpf(1 + width / 2), 15) * 1
        assert (result.upper - result.lower) * 10**result.digits <= result.upper
