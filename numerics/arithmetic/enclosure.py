"""The form of every certified number."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq
from mpmath.libmp import MPZ, mpf_add, mpf_pos, mpf_shift

from ...derivations.base.errors import InputError, UndecidedError, quoted
from ...derivations.base.transfer_algebra import from_fmpq
from ...derivations.parsing.scalars import exact, rational
from .arb_printer import REAL_NAMES, constant_ball
from .decimals import decimal_text
from .foreign_operands import hook_serves_an_operator, is_foreign_real
from .formats import certain_format
from .precision import GUARD_BITS, NeedsPrecision, bits_for, exact_ends, working_precision
from .reals import as_arb

# Enough beyond the digits asked for that both ends nearly always round alike.
_ROUNDING_BITS = 16
_ZERO, _INFINITY, _MINUS_INFINITY = map(mpmath.mpf, (0, math.inf, -math.inf))


def _arithmetic(
    operation: Callable[[Any, Any], Any], is_reflected: bool = False
) -> Callable[["Enclosure", Any], Any]:
    """An operator of Enclosure, computed in ball arithmetic."""

    def method(own: "Enclosure", other: Any) -> Any:
        if isinstance(other, complex | mpmath.mpc | sp.Expr) and not is_foreign_real(other):
            if isinstance(other, complex):
                plain = (other, float(own)) if is_reflected else (float(own), other)
                return (operator.pow if operation is _power else operation)(*plain)
            if not (isinstance(other, sp.Expr) and other.is_infinite):
                return NotImplemented  # its own library then converts the enclosure
        digits = min(own.digits, other.digits if isinstance(other, Enclosure) else own.digits)
        if {math.inf, -math.inf} & {*exact_range(own), *exact_range(other)}:
            raise InputError("an infinite value has no certified arithmetic; use float()")
        with working_precision(bits_for(digits) + GUARD_BITS + mpmath.mp.prec):
            operands = as_ball(own), as_ball(other)
            ball = operation(*(operands[::-1] if is_reflected else operands))
            certain = digits_of(ball)
            is_foreign_left = is_reflected and is_foreign_real(other)
            # abs(mpmath.pi/2 - margin) < 1e-9 is a fair question, though no digit is certain.
            if not (ball.is_finite() and (ball.rel_accuracy_bits() > 3 or is_foreign_left)):
                raise UndecidedError("the result has no certain digit; use float(), or more digits")
            ends = _exact_mpf(ball.lower()), _exact_mpf(ball.upper())
        result = Enclosure(*ends, max(1, min(digits, certain)))
        # SymPy and mpmath get a number of their own kind back, if it can show no false digit.
        if is_foreign_left and isinstance(other, sp.Expr) and certain > 1:
            return result._sympy_()
        is_accurate = ball.rel_accuracy_bits() > mpmath.mp.prec
        return mpmath.mpf(result) if is_foreign_left and is_accurate else result

    return method


def digits_of(ball: arb) -> int:
    """It is at most 10^-digits wide, relatively. Arb counts bits by the radius, half the width."""
    return int((ball.rel_accuracy_bits() - 1) * 0.3)


def _power(base: arb, exponent: arb) -> arb:
    whole = exponent.unique_fmpz() if exponent.is_exact() else None
    return base**exponent if whole is None else arb(REAL_NAMES["power"](base, int(whole)))


def as_ball(value: Any) -> arb:
    """A ball that holds a finite enclosure or a real number."""
    low, high = (arb(fmpq(*end.as_integer_ratio())) for end in exact_range(value, ctx.prec))
    return low.union(high)


@dataclass(frozen=True, eq=False, repr=False)
class Enclosure:
    """An interval that holds the true value, at most 10^-digits wide relative to it.

    ``str`` and ``format`` show only digits to which the whole interval rounds. ``float`` works.
    ``round``, ``<`` and the other comparisons answer only when certain, and otherwise raise
    :class:`UndecidedError`. Arithmetic gives enclosures, which may have fewer digits. The other
    operand may be any real number of Python, NumPy, SymPy or mpmath, on either side.

    Attributes
    ----------
    lower : mpmath.mpf
        The exact lower end. Both ends are infinite if the value is.
    upper : mpmath.mpf
        The exact upper end.
    digits : int
        The number of digits asked for.
    """

    lower: Any
    upper: Any
    digits: int

    if not TYPE_CHECKING:  # or a checker would let any misspelt attribute pass

        def __getattr__(self, name: str) -> Any:
            """``enclose`` leaves the exact ends in Arb's form, to be converted on first use."""
            if name not in ("lower", "upper") or "_points" not in vars(self):
                raise AttributeError(f"'Enclosure' object has no attribute {name!r}")
            end = vars(self)[name] = _exact_mpf(self._points[name == "upper"])
            return end

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_parts, (self.lower._mpf_, self.upper._mpf_, self.digits)

    def __float__(self) -> float:
        if (points := vars(self).get("_points")) and (near := float(points[0])) == float(points[1]):
            return near
        return float(self._middle(53, "n"))

    def __bool__(self) -> bool:
        return bool(self.lower or self.upper)

    def _middle(self, precision: int, rounding: str) -> Any:
        middle = mpf_shift(mpf_add(self.lower._mpf_, self.upper._mpf_), -1)
        return mpmath.mp.make_mpf(mpf_pos(middle, precision, rounding))

    @property
    def _mpmath_(self) -> Callable[[int, str], Any]:
        if mpmath.isfinite(self.lower) and hook_serves_an_operator():
            raise AttributeError("_mpmath_")
        return self._middle

    def _sympy_(self) -> Any:
        """A float with every digit that is certain, which is more than ``str`` shows."""
        if mpmath.isinf(self.lower):
            return sp.S(float(self))
        if self.lower == self.upper:
            return from_fmpq(_rational_end(self.lower))
        if hook_serves_an_operator():
            raise sp.SympifyError(self)
        most = self.digits + int(GUARD_BITS * 0.3)
        text = certain_digits(Enclosure(self.lower, self.upper, most), most)
        if text.startswith("["):
            raise UndecidedError(f"{text} has no certain digit; ask for more digits")
        return sp.Float(text, len(Decimal(text).as_tuple().digits))

    def __str__(self) -> str:
        return certain_digits(self, self.digits)

    def __repr__(self) -> str:
        return f"Enclosure({self})"

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        try:
            if mpmath.isinf(self.lower):
                return format(float(self), spec)
            return certain_format(*rational_ends(self), str(self), spec)
        except ValueError:
            raise InputError(f"{quoted(spec)} is not a format for a real number") from None

    def __round__(self, places: int | None = None) -> int | float:
        """As for a float, but only if the whole interval rounds alike."""
        if mpmath.isinf(self.lower):
            if places is None:
                raise InputError("an infinite value rounds to no whole number")
            return float(self)
        low, high = (round(Fraction(end), places or 0) for end in exact_range(self))
        if low != high:
            raise UndecidedError(
                f"{self} lies too near a boundary to round to {places or 0} places; "
                "ask for more digits, or round to another place"
            )
        return int(low) if places is None else float(low)

    def __contains__(self, number: Any) -> bool:
        low, high = exact_range(self)
        other_low, other_high = exact_range(number, bits_for(self.digits) + 4 * GUARD_BITS)
        return low <= other_low and other_high <= high

    def __eq__(self, other: object) -> bool:
        """Whether the ends are the same; so a number equals only an enclosure of no width."""
        try:
            return not isinstance(other, str) and exact_range(self) == exact_range(other)
        except InputError:
            return NotImplemented

    def __hash__(self) -> int:
        return hash(self.lower)

    def __lt__(self, other: Any) -> bool:
        return _is_below(self, other)

    def __gt__(self, other: Any) -> bool:
        return _is_below(other, self)

    def __le__(self, other: Any) -> bool:
        return not _is_below(other, self)

    def __ge__(self, other: Any) -> bool:
        return not _is_below(self, other)

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __pow__, __rpow__ = _arithmetic(_power), _arithmetic(_power, True)

    def __neg__(self) -> "Enclosure":
        lower, upper = (mpmath.fneg(end, exact=True) for end in (self.upper, self.lower))
        return Enclosure(lower, upper, self.digits)

    def __abs__(self) -> "Enclosure":
        if self.lower < 0 < self.upper:
            return Enclosure(mpmath.mpf(0), max(self.upper, (-self).upper), self.digits)
        return -self if self.lower < 0 else self


def _rational_end(end: Any) -> fmpq:
    negative, mantissa, exponent, _ = end._mpf_
    return fmpq(int(-mantissa if negative else mantissa)) * fmpq(2) ** int(exponent)


def rational_ends(enclosure: Enclosure) -> tuple[fmpq, fmpq]:
    """The exact ends of a finite enclosure."""
    return _rational_end(enclosure.lower), _rational_end(enclosure.upper)


def exact_range(value: Any, bits: int = 200) -> tuple[Fraction | float, Fraction | float]:
    """Exact bounds on an enclosure, a ball or a number. ``bits`` is for one such as pi."""
    if isinstance(value, Enclosure):
        return exact_range(value.lower)[0], exact_range(value.upper)[0]
    if isinstance(value, float | mpmath.mpf | sp.Number) and value in (math.inf, -math.inf):
        return float(value), float(value)
    if isinstance(value, arb):
        ends = exact_ends(value)
    elif isinstance(value, mpmath.mpf) and not mpmath.isnan(value):
        ends = (_rational_end(value),) * 2
    elif (number := exact(value, "the number compared")).is_Rational or number.free_symbols:
        ends = (rational(number, "the number compared"),) * 2
    else:
        with working_precision(bits):
            ends = exact_ends(constant_ball(number))
    low, high = (Fraction(int(end.p), int(end.q)) for end in ends)
    return low, high


def _is_below(left: Any, right: Any) -> bool:
    digits = max(side.digits for side in (left, right) if isinstance(side, Enclosure))
    (left_low, left_high), (right_low, right_high) = (
        exact_range(side, bits_for(digits) + 4 * GUARD_BITS) for side in (left, right)
    )
    if left_high < right_low:
        return True
    if left_low >= right_high or left is right:
        return False
    raise UndecidedError("the two values overlap; ask for more digits to compare them")


def certain_digits(enclosure: Enclosure, most: int) -> str:
    """The true value, correctly rounded to as many digits as are certain, up to ``most``."""
    if mpmath.isinf(enclosure.lower):
        return str(float(enclosure.lower))
    if mpmath.isinf(enclosure.upper):
        return "[{}, {}]".format(*outward_text(enclosure))
    low, high = rational_ends(enclosure)
    most = min(most, enclosure.digits)
    if low == high and low.q == 1 and abs(low) < fmpq(10) ** most:
        return str(low)
    # A value such as 0.15 lies on a rounding boundary; one more digit is then certain.
    for digits in (most, most + 1, *range(most - 1, 0, -1)):
        text = decimal_text(low, digits)
        if text == decimal_text(high, digits):
            return text
    return "[{}, {}]".format(*outward_text(enclosure))


def outward_text(enclosure: Enclosure) -> tuple[str, str]:
    """Decimal ends that still hold the true value."""
    if mpmath.isinf(enclosure.lower):
        return str(enclosure), str(enclosure)
    if mpmath.isinf(enclosure.upper):
        return outward_text(Enclosure(enclosure.lower, enclosure.lower, enclosure.digits))[0], "inf"
    low, high = rational_ends(enclosure)
    digits = enclosure.digits + 3
    return decimal_text(low, digits, "down"), decimal_text(high, digits, "up")


def enclose(ball: arb, digits: int, what: str = "a value") -> Enclosure:
    """The enclosure of a ball that is tight enough; otherwise ask for more precision."""
    if not ball.is_finite() or ball.rel_accuracy_bits() < bits_for(digits) + _ROUNDING_BITS:
        raise NeedsPrecision(f"{what} to {digits} digits")
    enclosure = object.__new__(Enclosure)
    enclosure.__dict__.update(_points=(ball.lower(), ball.upper()), digits=digits)
    return enclosure


def enclose_between(low: fmpq, high: fmpq, digits: int) -> Enclosure:
    """The enclosure of a value that a search has confined to [low, high]."""
    return Enclosure(_exact_mpf(as_arb(low).lower()), _exact_mpf(as_arb(high).upper()), digits)


@cache
def infinite(digits: int, direction: int = 1) -> Enclosure:
    end = _INFINITY if direction > 0 else _MINUS_INFINITY
    return Enclosure(end, end, digits)


@cache
def zero(digits: int) -> Enclosure:
    return Enclosure(_ZERO, _ZERO, digits)


def _exact_mpf(point: arb) -> Any:
    """Built from its parts, since mpmath's constructor rounds to the caller's precision."""
    mantissa, exponent = map(int, point.man_exp())  # odd or 0, as mpmath's normal form is
    parts = int(mantissa < 0), MPZ(abs(mantissa)), exponent, mantissa.bit_length()
    return mpmath.mp.make_mpf(parts)


def _from_parts(lower: Any, upper: Any, digits: int) -> Enclosure:
    return Enclosure(mpmath.mp.make_mpf(lower), mpmath.mp.make_mpf(upper), digits)
