"""Exact real numbers that are not rational, such as 100 pi, sqrt(2) and exp(-1).

A ``Real`` is a quotient of polynomials in a few constants. Its arithmetic is exact, and a result
that is plainly rational comes back as an ``fmpq``. Every comparison is decided for the true value:
by a ball, or by SymPy's exact test for zero, or else it is undecided.

It offers the part of ``fmpq``'s interface that the solvers use, so one solver serves both, and an
annotation ``fmpq`` in this layer stands for either. Only ``arb(x)`` must be written ``as_arb(x)``.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from functools import cache, reduce
from typing import Any, cast

import sympy as sp
from flint import (
    acb,
    acb_poly,
    arb,
    arb_poly,
    ctx,
    fmpq,
    fmpq_mpoly,
    fmpq_mpoly_ctx,
    fmpq_poly,
    fmpz,
)

from ...derivations.base.constant_signs import constant_sign
from ...derivations.base.errors import InputError, quoted
from ...derivations.base.transfer_algebra import from_fmpq, to_fmpq
from ...derivations.parsing.scalars import exact, is_infinity, rational
from .arb_printer import constant_ball
from .precision import exact_ends, working_precision

_SIGN_BITS = (128, 1_024, 8_192)
_MAX_POWER = 64
"""exp(p/q) is kept as a power of exp(1/q) up to this p, so that such numbers combine."""

Constants = tuple[sp.Expr, ...]


class Field:
    """The numbers that some constants generate. Its ring has two more variables, s and z."""

    def __init__(self, constants: Constants) -> None:
        self.constants = constants
        self.ring = fmpq_mpoly_ctx.get(("s", "z", *(f"c{k}" for k in range(len(constants)))))
        self.generators = self.ring.gens()[2:]
        self.relations = {
            place: self.ring.gen(place) ** constant.exp.q - to_fmpq(constant.base) ** constant.exp.p
            for place, constant in enumerate(constants, start=2)
            if constant.is_Pow and constant.base.is_Rational and constant.exp.is_Rational
        }
        """What each root of a rational number satisfies, by its place among the variables."""

    def number(self, num: fmpq_mpoly, den: fmpq_mpoly) -> fmpq:
        """num/den, for a den whose value is not zero."""
        num, den = self._reduced(num), self._reduced(den)
        if not den.is_constant():
            num, den = self._rationalized(num, den)
            shared = num.gcd(den)
            num, den = num / shared, den / shared
        num, den = num / den.leading_coefficient(), den / den.leading_coefficient()
        if num.is_constant() and den.is_constant():
            return fmpq(0) if num.is_zero() else num.leading_coefficient()
        return cast(fmpq, Real(self, num, den))

    def _reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return reduce(operator.mod, self.relations.values(), polynomial)

    def _rationalized(self, num: fmpq_mpoly, den: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """With no square root of a rational number in den, so that common factors show."""
        for place, relation in self.relations.items():
            if relation.degrees()[place] == 2 and den.degrees()[place] > 0:
                conjugate = den - 2 * self.ring.gen(place) * den.derivative(place)
                with working_precision(bits := _SIGN_BITS[0]):
                    values = [_constant_at(constant, bits) for constant in self.constants]
                    if not self.evaluated(conjugate, values, arb).contains(0):
                        num, den = self._reduced(num * conjugate), self._reduced(den * conjugate)
        return num, den

    def parts(self, number: Any) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """The numerator and denominator in this ring, for a number of this or a smaller field."""
        if not isinstance(number, Real):
            return self.ring.constant(number), self.ring.constant(1)
        if number.field is self:
            return number.num, number.den
        places = [self.generators[self.constants.index(each)] for each in number.field.constants]
        images = (*self.ring.gens()[:2], *places)
        return number.num.compose(*images, ctx=self.ring), number.den.compose(
            *images, ctx=self.ring
        )

    def evaluated(
        self, polynomial: fmpq_mpoly, values: list[Any], convert: Callable[[Any], Any]
    ) -> Any:
        total = convert(fmpq(0))
        for powers, coefficient in polynomial.terms():
            factors = (value ** int(k) for value, k in zip(values, powers[2:], strict=True) if k)
            total += reduce(operator.mul, factors, convert(coefficient))
        return total


@cache
def _field(constants: frozenset[sp.Expr]) -> Field:
    return Field(tuple(sorted(constants, key=sp.default_sort_key)))


def common_field(*numbers: Any) -> Field:
    """The field of all the constants in these numbers."""
    fields = {id(x.field): x.field for x in numbers if isinstance(x, Real)}.values()
    if len(fields) == 1:
        return next(iter(fields))
    return _field(frozenset(constant for field in fields for constant in field.constants))


def _arithmetic(
    operation: Callable[[Any, Any], Any], is_reflected: bool = False
) -> Callable[[Real, Any], Any]:
    def method(own: Real, other: Any) -> Any:
        def in_order(first: Any, second: Any) -> tuple[Any, Any]:
            return (second, first) if is_reflected else (first, second)

        if isinstance(other, arb | acb | arb_poly | acb_poly):
            return operation(*in_order(own.ball(), other))
        if not isinstance(other, int | fmpz | fmpq | Real):
            from .real_polynomials import RealPolynomial  # it is built on this module

            if not isinstance(other, fmpq_poly):
                return NotImplemented
            return operation(*in_order(own, RealPolynomial(other.coeffs())))
        field = common_field(own, other)
        left, right = in_order(own, other)
        (a, b), (c, d) = field.parts(left), field.parts(right)
        if operation is operator.truediv:
            if not right:
                raise ZeroDivisionError("division by zero")
            return field.number(a * d, b * c)
        if operation is operator.mul:
            return field.number(a * c, b * d)
        return (
            field.number(operation(a, c), b)
            if b == d
            else field.number(operation(a * d, c * b), b * d)
        )

    return method


def _comparison(operation: Callable[[Any, Any], bool]) -> Callable[[Real, Any], Any]:
    def method(own: Real, other: Any) -> Any:
        if isinstance(other, arb):
            return operation(own.ball(), other)
        if not isinstance(other, int | fmpz | fmpq | Real):
            return NotImplemented
        difference = own if type(other) is int and other == 0 else own - other
        return operation(difference.sign() if isinstance(difference, Real) else difference, 0)

    return method


class Real:
    """Make one with :func:`exact_real`."""

    def __init__(self, field: Field, num: fmpq_mpoly, den: fmpq_mpoly) -> None:
        self.field, self.num, self.den = field, num, den
        self._sign: int | None = None
        self._enclosed: tuple[int, arb] = 0, arb(0)

    def to_sympy(self) -> sp.Expr:
        top, bottom = (
            self.field.evaluated(side, list(self.field.constants), from_fmpq)
            for side in (self.num, self.den)
        )
        return top / bottom

    def _evaluated(self, bits: int) -> arb:
        with working_precision(bits):
            values = [_constant_at(constant, bits) for constant in self.field.constants]
            top, bottom = (self.field.evaluated(side, values, arb) for side in (self.num, self.den))
            return cast(arb, top / bottom)

    def sign(self) -> int:
        if self._sign is None:
            balls = map(self._evaluated, _SIGN_BITS)
            clear = next((x for x in balls if x.is_finite() and not x.contains(0)), None)
            self._sign = constant_sign(self.to_sympy()) if clear is None else 1 if clear > 0 else -1
        return self._sign

    def ball(self) -> arb:
        """As accurate as the working precision, however much its terms cancel."""
        wanted = ctx.prec
        if self._enclosed[0] < wanted and self:
            bits = wanted + 32
            while (value := self._evaluated(bits)).rel_accuracy_bits() < wanted:
                bits *= 2
            self._enclosed = wanted, value
        return self._enclosed[1]

    def nearby(self, bits: int = 64) -> fmpq:
        """A rational number close to it, for choices that need not be exact."""
        with working_precision(bits):
            return exact_ends(self.ball().mid())[0]

    def floor(self) -> fmpz:
        whole = self.nearby(64 + abs(self.nearby()).ceil().bit_length()).floor()
        return next(k for k in (whole + 1, whole, whole - 1) if self >= k)

    def ceil(self) -> fmpz:
        return -(-self).floor()

    def __int__(self) -> int:
        return int(self.floor() if self >= 0 else self.ceil())

    def __float__(self) -> float:
        return float(self.nearby())

    def __bool__(self) -> bool:
        return self.sign() != 0

    def __hash__(self) -> int:
        """The same for all, since equal numbers can be written in different ways."""
        return 0

    def __neg__(self) -> Real:
        return Real(self.field, -self.num, self.den)

    def __abs__(self) -> Real:
        return -self if self < 0 else self

    def __pow__(self, exponent: int) -> Any:
        if exponent < 0:
            return 1 / self**-exponent
        return self.field.number(self.num**exponent, self.den**exponent)

    def __reduce__(self) -> tuple[Any, ...]:
        return exact_real, (self.to_sympy(), "a number")

    def __repr__(self) -> str:
        return str(self.to_sympy())

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)


@cache
def _constant_at(constant: sp.Expr, bits: int) -> arb:
    with working_precision(bits):
        return constant_ball(constant)


def exact_real(value: Any, what: str) -> fmpq:
    """``value`` as the exact number that the certified solvers need: rational, or else a Real."""
    if isinstance(value, sp.Rational):
        return to_fmpq(value)
    if isinstance(value, Real):
        return cast(fmpq, value)
    number = exact(value, what)
    if number.is_Rational or number.free_symbols:
        return rational(number, what)
    try:
        return _from_sympy(number)
    except ZeroDivisionError:
        raise InputError(f"{what} divides by zero") from None


def _from_sympy(number: sp.Expr) -> fmpq:
    if number.is_Rational:
        return to_fmpq(number)
    if number.is_Add or number.is_Mul:
        parts = map(_from_sympy, number.args)
        return reduce(operator.add if number.is_Add else operator.mul, parts)
    base, exponent = number.as_base_exp()
    if exponent.is_Integer and exponent != 1 and (base != sp.E or abs(exponent) <= _MAX_POWER):
        return _from_sympy(base) ** int(exponent)
    if exponent.is_Rational and exponent.p != 1 and abs(exponent.p) <= _MAX_POWER:
        return _from_sympy(base ** sp.Rational(1, exponent.q)) ** int(exponent.p)
    if exponent.is_Rational and base.is_Integer and len(primes := sp.factorint(base, 1_000)) > 1:
        roots = (_from_sympy(sp.Integer(prime) ** (k * exponent)) for prime, k in primes.items())
        return reduce(operator.mul, roots)
    if not _constant_at(number, _SIGN_BITS[-1]).is_finite():
        raise InputError(f"{quoted(number)} is not a finite real number")
    field = _field(frozenset([number]))
    return field.number(field.generators[0], field.ring.constant(1))


def optional_bound(value: Any, what: str) -> fmpq | None:
    """A positive number, or None for no bound."""
    if value is None or is_infinity(value):
        return None
    if (bound := exact_real(value, what)) <= 0:
        raise InputError(f"{what} must be positive")
    return bound


def as_arb(number: Any) -> arb:
    """A ball around an exact number, at the working precision."""
    if type(number) is arb:
        return number
    return number.ball() if isinstance(number, Real) else arb(number)


def to_sympy(number: Any) -> sp.Expr:
    return number.to_sympy() if isinstance(number, Real) else from_fmpq(fmpq(number))


def nearby(number: fmpq, bits: int = 64) -> fmpq:
    """The number itself if it is rational, and otherwise a rational one close to it."""
    return number.nearby(bits) if isinstance(number, Real) else number


def is_rational(*numbers: Any) -> bool:
    return not any(isinstance(number, Real) for number in numbers)


def binary_exponent(number: fmpq) -> int:
    """About log2 of the size of a number that is not zero."""
    number = nearby(number)
    return int(number.p.bit_length() - number.q.bit_length())


def common_step(numbers: Iterable[fmpq], most: float = math.inf) -> fmpq | None:
    """The largest number of which all are whole multiples, or 1 if all are 0.

    None if a multiple would exceed ``most``, or if no such number is found.
    """
    if not (sizes := [abs(number) for number in numbers if number]):
        return fmpq(1)
    largest = max(sizes)
    ratios = [size / largest for size in sizes]
    if not is_rational(*ratios) or int((share := reduce(fmpq.gcd, ratios)).q) > most:
        return None
    return share * largest


def step_or_finer(delays: list[fmpq]) -> fmpq:
    """Their common step, or else one too fine for floats to see. That one serves only estimates."""
    step = common_step(delays)
    return step or fmpq(2) ** (binary_exponent(min(delay for delay in delays if delay)) - 64)
