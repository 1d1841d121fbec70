"""Sums of polynomials times sines and cosines: what a quasi-polynomial is on the axis."""

from collections.abc import Iterable, Iterator
from functools import reduce
from math import factorial
from operator import itemgetter
from typing import Any

from flint import fmpq, fmpq_poly

from ..arithmetic.real_polynomials import as_polynomial, polynomial_gcd
from .exact import on_axis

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
    def _in_order(terms: Iterable[Term]) -> "TrigPolynomial":
        """From terms whose rates rise from 0 or more, with no sine at the rate 0."""
        made = object.__new__(TrigPolynomial)
        made.terms = tuple([term for term in terms if term[1] or term[2]])
        return made

    @staticmethod
    def of(value: Any) -> "TrigPolynomial":
        if isinstance(value, TrigPolynomial):
            return value
        return TrigPolynomial._in_order([(_NO_RATE, as_polynomial(value), _ZERO)])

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
        return self._in_order([(rate, -cosine, -sine) for rate, cosine, sine in self.terms])

    def __sub__(self, other: Any) -> "TrigPolynomial":
        negated = [(rate, -cosine, -sine) for rate, cosine, sine in TrigPolynomial.of(other).terms]
        return TrigPolynomial([*self.terms, *negated])

    def __mul__(self, other: Any) -> "TrigPolynomial":
        if not isinstance(other, TrigPolynomial):
            factor = as_polynomial(other)
        elif len(other.terms) == 1 and not other.terms[0][0]:
            factor = other.terms[0][1]
        elif len(self.terms) == 1 and not self.terms[0][0]:
            return other * self
        else:
            return TrigPolynomial(self._products(other))
        return self._in_order([(rate, p * factor, q * factor) for rate, p, q in self.terms])

    __radd__, __rmul__ = __add__, __mul__

    def _products(self, other: "TrigPolynomial") -> Iterator[Term]:
        """The terms of a product, by the product-to-sum identities."""
        for rate, p, q in self.terms:
            for other_rate, u, v in other.terms:
                if not rate:
                    yield other_rate, p * u, p * v
                elif not other_rate:
                    yield rate, p * u, q * u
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
        return next((cosine for rate, cosine, _ in self.terms if not rate), _ZERO)

    def derivative(self) -> "TrigPolynomial":
        return self._in_order(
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
        return self._in_order(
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
        order, function = 0, self
        while not (value := sum([cosine[0] for _, cosine, _ in function.terms], _NO_RATE)):
            order, function = order + 1, function.derivative()
        return order, value / factorial(order)
