"""Sums of polynomials times sines and cosines: what a quasi-polynomial is on the axis."""

from collections.abc import Iterable, Iterator
from functools import reduce
from math import factorial
from operator import itemgetter
from typing import Any

from flint import fmpq, fmpq_poly

from ..arithmetic.real_polynomials import as_polynomial, polynomial_gcd
from .exact import on_axis, origin_order

Term = tuple[fmpq, fmpq_poly, fmpq_poly]
"""(rate, p, q) stands for p(w) cos(rate w) + q(w) sin(rate w)."""

_ZERO, _NO_RATE = fmpq_poly(), fmpq(0)


class TrigPolynomial:
    """An exact sum of terms. They form a ring, so the derived formulas run on them."""

    def __init__(self, terms: Iterable[Term] = ()) -> None:
        rising = sorted(terms, key=itemgetter(0))
        if rising and rising[0][0] < _NO_RATE:  # the sine is odd
            flipped = ((-r, p, -q) if r < _NO_RATE else (r, p, q) for r, p, q in rising)
            rising = sorted(flipped, key=itemgetter(0))
        merged: list[Term] = []
        for rate, cosine, sine in rising:
            if merged and merged[-1][0] == rate:
                _, old_cosine, old_sine = merged.pop()
                cosine, sine = old_cosine + cosine, old_sine + sine
            merged.append((rate, cosine, sine if rate else _ZERO))
        self.terms = tuple([term for term in merged if term[1] or term[2]])

    @staticmethod
    def of(value: Any) -> "TrigPolynomial":
        if isinstance(value, TrigPolynomial):
            return value
        return TrigPolynomial([(fmpq(0), as_polynomial(value), _ZERO)])

    @staticmethod
    def axis_parts(polynomial: fmpq_poly, delay: fmpq) -> tuple["TrigPolynomial", "TrigPolynomial"]:
        """The real and imaginary parts of p(s) exp(-delay s) at s = jw."""
        real, imaginary = on_axis(polynomial)
        return (
            TrigPolynomial([(delay, real, imaginary)]),
            TrigPolynomial([(delay, imaginary, -real)]),
        )

    def __add__(self, other: Any) -> "TrigPolynomial":
        return TrigPolynomial(self.terms + TrigPolynomial.of(other).terms)

    def __neg__(self) -> "TrigPolynomial":
        return TrigPolynomial((rate, -cosine, -sine) for rate, cosine, sine in self.terms)

    def __sub__(self, other: Any) -> "TrigPolynomial":
        negated = [(rate, -cosine, -sine) for rate, cosine, sine in TrigPolynomial.of(other).terms]
        return TrigPolynomial([*self.terms, *negated])

    def __mul__(self, other: Any) -> "TrigPolynomial":
        return TrigPolynomial(self._products(TrigPolynomial.of(other)))

    __radd__, __rmul__ = __add__, __mul__

    def _products(self, other: "TrigPolynomial") -> Iterator[Term]:
        """The terms of a product, by the product-to-sum identities."""
        for rate, p, q in self.terms:
            for other_rate, u, v in other.terms:
                if not (rate and other_rate):
                    yield rate + other_rate, p * u, p * v + q * u
                else:
                    pu, qv, qu, pv = p * u, q * v, q * u, p * v
                    yield rate + other_rate, (pu - qv) / 2, (qu + pv) / 2
                    yield rate - other_rate, (pu + qv) / 2, (qu - pv) / 2

    def is_zero(self) -> bool:
        return not self.terms

    def polynomials(self) -> list[fmpq_poly]:
        return [part for _, cosine, sine in self.terms for part in (cosine, sine)]

    def polynomial(self) -> fmpq_poly:
        """The part that does not oscillate."""
        return next((cosine for rate, cosine, _ in self.terms if rate == 0), _ZERO)

    def derivative(self) -> "TrigPolynomial":
        return TrigPolynomial(
            (rate, cosine.derivative() + rate * sine, sine.derivative() - rate * cosine)
            for rate, cosine, sine in self.terms
        )

    def content(self) -> fmpq_poly:
        """The monic polynomial that divides every term.

        With rational numbers its roots are the only algebraic roots but 0, by the
        Lindemann-Weierstrass theorem.
        """
        return reduce(polynomial_gcd, self.polynomials(), _ZERO)

    def divided(self, divisor: fmpq_poly) -> "TrigPolynomial":
        return TrigPolynomial(
            (rate, cosine // divisor, sine // divisor) for rate, cosine, sine in self.terms
        )

    def series(self, length: int) -> fmpq_poly:
        """The first Taylor coefficients at 0, exactly."""
        total = _ZERO
        for rate, cosine, sine in self.terms:
            exponential = as_polynomial([rate**k / factorial(k) for k in range(length)])
            cos_series, sin_series = on_axis(exponential)
            total = total + (cosine * cos_series + sine * sin_series).truncate(length)
        return total

    def at_origin(self) -> tuple[int, fmpq]:
        """(m, c) such that a function that is not zero starts as c w^m."""
        length = 4
        while (series := self.series(length)).is_zero():
            length *= 2
        order = origin_order(series)
        return order, series[order]
