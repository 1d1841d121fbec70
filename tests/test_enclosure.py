import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import delaymargin as dm
from delaymargin.numerics.decimals import decimal_text, shortest_between
from delaymargin.numerics.precision import NeedsPrecision, certify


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
