"""Polynomials whose coefficients may be irrational, with the interface of ``fmpq_poly``.

As with ``Real``, an annotation ``fmpq_poly`` in this layer stands for either kind. Make one with
:func:`as_polynomial`, and use the functions here where FLINT's own would meet the other kind.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any, cast

from flint import (
    acb,
    acb_poly,
    arb,
    arb_mat,
    arb_poly,
    ctx,
    fmpq,
    fmpq_mpoly,
    fmpq_poly,
    fmpz,
    fmpz_poly,
)

from .precision import NeedsPrecision, working_precision
from .reals import Real, as_arb, common_field

_SCALARS = int | fmpz | fmpq | Real


class RealPolynomial:
    """From ascending coefficients. Its degree is the true one: a leading zero is always found."""

    def __init__(self, coefficients: Iterable[Any]) -> None:
        values = [value if isinstance(value, Real) else fmpq(value) for value in coefficients]
        self._values: list[Any] = [value if value else fmpq(0) for value in values]
        while self._values and not self._values[-1]:
            self._values.pop()

    def coeffs(self) -> list[Any]:
        return list(self._values)

    def degree(self) -> int:
        return len(self._values) - 1

    def is_zero(self) -> bool:
        return not self._values

    def leading_coefficient(self) -> Any:
        return self[self.degree()]

    def numer(self) -> RealPolynomial:
        """A positive multiple, as for an ``fmpq_poly``."""
        return self

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, power: int) -> Any:
        return self._values[power] if 0 <= power < len(self._values) else fmpq(0)

    def __eq__(self, other: object) -> bool:
        theirs = _coefficients(other)
        return theirs is not None and self._values == RealPolynomial(theirs)._values

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"RealPolynomial({self._values})"

    def __neg__(self) -> RealPolynomial:
        return RealPolynomial(-value for value in self._values)

    def __add__(self, other: Any) -> Any:
        if (theirs := _coefficients(other)) is None:
            return NotImplemented
        return RealPolynomial(x + y for x, y in zip_longest(self._values, theirs, fillvalue=0))

    def __sub__(self, other: Any) -> Any:
        return NotImplemented if _coefficients(other) is None else self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if (theirs := _coefficients(other)) is None:
            return NotImplemented
        product: list[Any] = [fmpq(0)] * (len(self) + len(theirs))
        for i, x in enumerate(self._values):
            for k, y in enumerate(theirs) if x else ():
                if y:
                    product[i + k] += x * y
        return RealPolynomial(product)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: int) -> RealPolynomial:
        result = RealPolynomial([1])
        for _ in range(exponent):
            result *= self
        return result

    def __truediv__(self, divisor: Any) -> Any:
        if not isinstance(divisor, _SCALARS):
            return self // divisor
        return RealPolynomial(value / divisor for value in self._values)

    def __divmod__(self, other: Any) -> tuple[RealPolynomial, RealPolynomial]:
        """By long division."""
        divisor = RealPolynomial(_coefficients(other) or [])
        remainder, quotient = self.coeffs(), []
        for _ in range(len(self) - len(divisor) + 1):
            quotient.append(remainder.pop() / divisor.leading_coefficient())
            for k, value in enumerate(divisor._values[:-1], len(remainder) - divisor.degree()):
                remainder[k] -= quotient[-1] * value
        return RealPolynomial(quotient[::-1]), RealPolynomial(remainder)

    def __floordiv__(self, other: Any) -> RealPolynomial:
        return self.__divmod__(other)[0]

    def __mod__(self, other: Any) -> RealPolynomial:
        return self.__divmod__(other)[1]

    def __rfloordiv__(self, other: fmpq_poly) -> RealPolynomial:
        return RealPolynomial(other.coeffs()) // self

    def __rmod__(self, other: fmpq_poly) -> RealPolynomial:
        return RealPolynomial(other.coeffs()) % self

    def __call__(self, point: Any) -> Any:
        """At a number, or composed with a polynomial, by Horner's rule."""
        total: Any = fmpq(0) if isinstance(point, _SCALARS) else RealPolynomial([])
        for value in reversed(self._values):
            total = total * point + value
        return total

    def derivative(self) -> RealPolynomial:
        return RealPolynomial(k * value for k, value in enumerate(self._values) if k)

    def left_shift(self, places: int) -> RealPolynomial:
        return RealPolynomial([*[0] * places, *self._values])

    def right_shift(self, places: int) -> RealPolynomial:
        return RealPolynomial(self._values[places:])

    def truncate(self, length: int) -> RealPolynomial:
        return RealPolynomial(self._values[:length])

    def gcd(self, other: Any) -> RealPolynomial:
        """The monic one. Euclid's algorithm swells the coefficients, so it is given short work."""
        upper, lower = self, RealPolynomial(other.coeffs())
        if not (upper and lower):
            return _euclid(upper, lower)
        orders = [next(k for k, x in enumerate(each._values) if x) for each in (upper, lower)]
        upper, lower = upper.right_shift(orders[0]), lower.right_shift(orders[1])
        found = RealPolynomial([1]).left_shift(min(orders))
        if _are_plainly_coprime(upper, lower):
            return found
        ring = Bivariate([*upper.coeffs(), *lower.coeffs()])
        shared = (first := ring.of(upper)).gcd(second := ring.of(lower))
        found = cast(RealPolynomial, found * ring.in_s(shared))
        upper, lower = ring.in_s(first / shared, False), ring.in_s(second / shared, False)
        if _are_plainly_coprime(upper, lower):
            return found
        for factor in filter(None, _shared_in_norms(upper, lower)):
            while (factor := _euclid(lower, _euclid(upper, factor))).degree() > 0:
                found, upper, lower = found * factor, upper // factor, lower // factor
        return found if _are_plainly_coprime(upper, lower) else found * _euclid(upper, lower)

    def factor(self) -> tuple[Any, list[tuple[RealPolynomial, int]]]:
        """Into coprime factors. One may still split where its constants are related."""
        factors = []
        for square_free, multiplicity in self._square_free_factors():
            ring = Bivariate(square_free.coeffs())
            for part, _ in ring.of(square_free).factor()[1]:
                if part.degrees()[0] > 0:
                    factors.append((ring.in_s(part), multiplicity))
        return self.leading_coefficient(), factors

    def _square_free_factors(self) -> list[tuple[RealPolynomial, int]]:
        """By Musser's algorithm."""
        repeated = self.gcd(self.derivative())
        distinct, factors, multiplicity = self // repeated, [], 1
        while distinct.degree() > 0:
            higher = distinct.gcd(repeated)
            if (factor := distinct // higher).degree() > 0:
                factors.append((factor / factor.leading_coefficient(), multiplicity))
            distinct, repeated, multiplicity = higher, repeated // higher, multiplicity + 1
        return factors

    def complex_roots(self) -> list[tuple[acb, int]]:
        """Each distinct root in a ball of its own. Exactly the real ones have no imaginary part."""
        at_origin = next((k for k, value in enumerate(self._values) if value), 0)
        roots = [(acb(0), at_origin)] if at_origin else []
        for factor, multiplicity in self.right_shift(at_origin)._square_free_factors():
            roots += [(root, multiplicity) for root in _simple_roots(factor)]
        if any(x.overlaps(y) for k, (x, _) in enumerate(roots) for y, _ in roots[:k]):
            raise NeedsPrecision("two roots that lie close together")
        return roots


class Bivariate:
    """Polynomials in s and z with some given coefficients, for FLINT to factor and eliminate.

    Each irrational constant becomes one more variable. An identity that FLINT finds then holds for
    the true numbers too, but a factor that needs a relation such as sqrt(2)^2 = 2 is missed.
    """

    def __init__(self, coefficients: Iterable[fmpq]) -> None:
        irrational = [value for value in coefficients if isinstance(value, Real)]
        self._field = common_field(*irrational)
        self.context = self._field.ring
        self.scale = self.context.constant(1)
        """The common denominator, by which every polynomial is multiplied."""
        for value in irrational:
            den = self._field.parts(value)[1]
            self.scale *= den / den.gcd(self.scale)

    def polynomial(self, coefficients: Mapping[tuple[int, int], fmpq]) -> fmpq_mpoly:
        ring = self._field.ring
        if not self._field.constants:
            return ring.from_dict({(*key,): value for key, value in coefficients.items()})
        s, z, *_ = ring.gens()
        total = ring.constant(0)
        for (s_power, z_power), value in coefficients.items():
            num, den = self._field.parts(value)
            total += num * (self.scale / den) * s**s_power * z**z_power
        return total

    def of(self, plain: RealPolynomial) -> fmpq_mpoly:
        return self.polynomial({(k, 0): value for k, value in enumerate(plain.coeffs())})

    def in_s(self, polynomial: fmpq_mpoly, is_monic: bool = True) -> RealPolynomial:
        """The way back, for a polynomial without z."""
        values = self.coefficients(polynomial)
        plain = RealPolynomial(values.get((k, 0), 0) for k in range(polynomial.degrees()[0] + 1))
        return plain / plain.leading_coefficient() if is_monic and plain else plain

    def norm(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """The product of its conjugates: with either sign of each square root, and so on."""
        for place, relation in self._field.relations.items():
            if polynomial.degrees()[place] > 0:
                polynomial = relation.resultant(polynomial, place)
        return polynomial

    def coefficients(
        self, polynomial: fmpq_mpoly, is_scaled: bool = False
    ) -> dict[tuple[int, int], fmpq]:
        """By the powers of s and z. ``is_scaled`` takes the common denominator out again."""
        if not self._field.constants:
            return {(int(i), int(k)): value for (i, k), value in polynomial.terms()}
        ring, groups = self._field.ring, dict[tuple[int, int], dict[tuple[int, ...], fmpq]]()
        for (i, k, *others), value in polynomial.terms():
            groups.setdefault((int(i), int(k)), {})[0, 0, *others] = value
        den = self.scale if is_scaled else ring.constant(1)
        return {key: self._field.number(ring.from_dict(each), den) for key, each in groups.items()}


def _coefficients(value: Any) -> list[Any] | None:
    if isinstance(value, RealPolynomial | fmpq_poly):
        return value.coeffs()
    return [value] if isinstance(value, _SCALARS) else None


def _are_plainly_coprime(first: RealPolynomial, second: RealPolynomial) -> bool:
    """Whether a ball shows that the determinant of their Sylvester matrix is not 0."""
    if min(len(first), len(second)) == 1:
        return True
    with working_precision(200 + 30 * max(len(first), len(second))):
        rows = []
        for one, other in ((first, second), (second, first)):
            values, count = [as_arb(value) for value in one.coeffs()], other.degree()
            rows += [[0] * k + values + [0] * (count - 1 - k) for k in range(count)]
        return not arb_mat(rows).det().contains(0)


def _shared_in_norms(first: RealPolynomial, second: RealPolynomial) -> list[RealPolynomial]:
    """Short polynomials that hold the common roots which only a relation like sqrt(2)^2 = 2 shows.

    A common factor divides both norms, in which no root of a rational number is left.
    """
    ring = Bivariate([*first.coeffs(), *second.coeffs()])
    shared = ring.norm(ring.of(first)).gcd(ring.norm(ring.of(second)))
    return [ring.in_s(part) for part, _ in shared.factor()[1] if part.degrees()[0] > 0]


def _euclid(upper: RealPolynomial, lower: RealPolynomial) -> RealPolynomial:
    while lower:
        lower /= lower.leading_coefficient()
        upper, lower = lower, upper % lower
    return upper / upper.leading_coefficient() if upper else upper


def _simple_roots(square_free: RealPolynomial) -> list[acb]:
    """Accurate to the working precision, relative to the smallest root."""
    wanted = ctx.prec
    with working_precision(2 * wanted + 64):
        values = [as_arb(value) for value in square_free.coeffs()]
        smallest = abs(values[0]) / (abs(values[0]) + max(abs(x).upper() for x in values[1:]))
        try:
            tolerance = (smallest * arb(2) ** -wanted).lower()
            roots = acb_poly(values).roots(tol=tolerance, maxprec=4 * ctx.prec)
        except ValueError:
            raise NeedsPrecision("two roots that lie close together") from None
    # The conjugate of a root is a root, so one whose mirror image meets only itself is real.
    result = []
    for root in roots:
        images = [other for other in roots if other.overlaps(root.conjugate())]
        if len(images) != 1:
            raise NeedsPrecision("whether a root is real")
        result.append(acb(root.real) if images[0] is root else root)
    return result


def as_polynomial(coefficients: Any) -> fmpq_poly:
    """From a list of ascending coefficients or one number: FLINT's own kind if all are rational."""
    try:
        return fmpq_poly(coefficients)
    except (TypeError, ValueError):
        listed = coefficients if isinstance(coefficients, list) else _coefficients(coefficients)
        if listed is None:
            raise
        return cast(fmpq_poly, RealPolynomial(listed))


def polynomial_gcd(first: fmpq_poly, second: fmpq_poly) -> fmpq_poly:
    return second.gcd(first) if isinstance(second, RealPolynomial) else first.gcd(second)


def evaluated(outer: fmpq_poly, point: Any) -> Any:
    """outer(point), for an exact number or a polynomial."""
    is_foreign = isinstance(point, Real | RealPolynomial) and isinstance(outer, fmpq_poly)
    return RealPolynomial(outer.coeffs())(point) if is_foreign else outer(point)


def as_arb_poly(exact: fmpq_poly | fmpz_poly) -> arb_poly:
    if isinstance(exact, RealPolynomial):
        return arb_poly([as_arb(value) for value in exact.coeffs()])
    return arb_poly(exact)


def as_acb_poly(exact: fmpq_poly) -> acb_poly:
    return acb_poly(as_arb_poly(exact) if isinstance(exact, RealPolynomial) else exact)
