"""Exact quasi-polynomials: sums of polynomials times delays."""

from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from math import factorial
from operator import itemgetter
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_poly

from ...derivations.base.errors import InputError, UndecidedError
from ...derivations.base.transfer_algebra import Terms
from ..arithmetic.real_polynomials import Bivariate, as_polynomial, evaluated, polynomial_gcd
from ..arithmetic.reals import common_step, exact_real, is_rational, to_sympy
from .exact import exact_polynomial, on_axis
from .trig import TrigPolynomial

MAX_FACTORED_DEGREE = 2_000


class QuasiPolynomial:
    """The sum of p(s) exp(-delay s) over its terms, by rising delay."""

    def __init__(self, terms: Iterable[tuple[fmpq, fmpq_poly]]) -> None:
        merged: list[tuple[fmpq, fmpq_poly]] = []  # not a dict, since an fmpq is slow to hash
        for delay, polynomial in sorted(terms, key=itemgetter(0)):
            if merged and merged[-1][0] == delay:
                polynomial = merged.pop()[1] + polynomial
            merged.append((delay, polynomial))
        self.terms = tuple((delay, p) for delay, p in merged if not p.is_zero())

    @staticmethod
    def of(terms: Terms, what: str) -> "QuasiPolynomial":
        return QuasiPolynomial(
            (exact_real(delay, "a delay"), exact_polynomial(coefficients, what))
            for delay, coefficients in terms.items()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's polynomials cannot be pickled, and a result may have to cross processes."""
        return _from_coefficients, ([(delay, p.coeffs()) for delay, p in self.terms],)

    def __add__(self, other: "QuasiPolynomial") -> "QuasiPolynomial":
        return QuasiPolynomial(self.terms + other.terms)

    def __mul__(self, other: Any) -> "QuasiPolynomial":
        others = (
            other.terms if isinstance(other, QuasiPolynomial) else [(fmpq(0), as_polynomial(other))]
        )
        return QuasiPolynomial((d + e, p * q) for d, p in self.terms for e, q in others)

    __rmul__ = __mul__

    @property
    def degree(self) -> int:
        return max((polynomial.degree() for _, polynomial in self.terms), default=-1)

    def undelayed(self) -> "QuasiPolynomial":
        """With the same roots, and a first delay of zero."""
        if not (self.terms and self.terms[0][0]):
            return self
        return QuasiPolynomial(
            (delay - self.terms[0][0], polynomial) for delay, polynomial in self.terms
        )

    def derivative(self) -> "QuasiPolynomial":
        return QuasiPolynomial((delay, p.derivative() - delay * p) for delay, p in self.terms)

    def coefficient_sizes(self, power: int) -> list[fmpq]:
        """The absolute value of the coefficient of s^power in each term."""
        return [abs(polynomial[power]) for _, polynomial in self.terms]

    def content(self) -> fmpq_poly:
        """The monic polynomial that divides every term."""
        return reduce(polynomial_gcd, (polynomial for _, polynomial in self.terms), fmpq_poly())

    def divided(self, divisor: fmpq_poly) -> "QuasiPolynomial":
        return QuasiPolynomial((delay, polynomial // divisor) for delay, polynomial in self.terms)

    def series(self, length: int) -> fmpq_poly:
        """The first Taylor coefficients at 0, exactly."""
        series = fmpq_poly()
        for delay, polynomial in self.terms:
            exponential = as_polynomial([(-delay) ** k / factorial(k) for k in range(length)])
            series += (polynomial * exponential).truncate(length)
        return series

    def at_origin(self) -> tuple[int, fmpq]:
        """(m, c) such that a quasi-polynomial that is not zero starts as c s^m."""
        order, terms = 0, self.terms
        while not (value := sum([p[0] for _, p in terms], fmpq(0))):
            order, terms = order + 1, tuple([(d, p.derivative() - d * p) for d, p in terms])
        return order, value / factorial(order)

    def multiple_real_roots(self) -> list[tuple[fmpq, int]]:
        """Those but 0 that exact arithmetic shows, as for s + exp(-1) exp(-s), with multiplicities.

        With two terms, a multiple root is a root of their Wronskian, which is a polynomial.
        """
        if len(self.terms) != 2 or self.is_rational:
            return []
        (early, p), (late, q) = self.terms
        wronskian = p.derivative() * q - p * q.derivative() + p * q * (late - early)
        found = []
        for factor, multiplicity in wronskian.factor()[1]:
            if factor.degree() == 1 and (root := -factor[0] / factor[1]):
                with suppress(InputError, UndecidedError):
                    z = exact_real(sp.exp(to_sympy((early - late) * root)), "a root")
                    if evaluated(q, root) and not evaluated(p, root) + evaluated(q, root) * z:
                        found.append((root, int(multiplicity) + 1))
        return found

    def mirror_image(self) -> "QuasiPolynomial":
        """f(-s), delayed by its longest delay; on the axis, the conjugate of f so delayed."""
        longest = self.terms[-1][0]
        return QuasiPolynomial((longest - delay, p(fmpq_poly([0, -1]))) for delay, p in self.terms)

    def is_mirrored(self) -> bool:
        """Whether the roots lie symmetrically about the imaginary axis, for a first delay of 0."""
        image = self.mirror_image()
        return self.terms in (image.terms, (image * -1).terms)

    def mirrored_part(self) -> tuple["QuasiPolynomial", "QuasiPolynomial"]:
        """The delayed factors whose roots are symmetric about the axis, and the rest.

        Every root on the axis that is not algebraic belongs to the first, as with 1 - exp(-s).
        """
        plain = QuasiPolynomial([(self.terms[0][0], self.content())])
        delayed = self.undelayed().divided(self.content())
        if delayed.is_mirrored():
            return delayed, plain
        if (parts := delayed.common_factor(delayed.mirror_image())) is None:
            return QuasiPolynomial([(fmpq(0), fmpq_poly([1]))]), self
        mirrored, rest, _ = parts
        return mirrored, rest * plain

    def axis_parts(self) -> tuple[TrigPolynomial, TrigPolynomial]:
        """The real and imaginary parts at s = jw."""
        parts = [(delay, *on_axis(polynomial)) for delay, polynomial in self.terms]
        return TrigPolynomial(parts), TrigPolynomial((delay, y, -x) for delay, x, y in parts)

    @property
    def is_rational(self) -> bool:
        return all(is_rational(delay, *p.coeffs()) for delay, p in self.terms)

    @property
    def delays(self) -> list[fmpq]:
        return [delay for delay, _ in self.terms]

    def common_factor(
        self, other: "QuasiPolynomial", most: int = MAX_FACTORED_DEGREE
    ) -> tuple["QuasiPolynomial", "QuasiPolynomial", "QuasiPolynomial"] | None:
        """Their greatest common divisor, and each of the two over it.

        None unless every delay is at most ``most`` whole times one step.
        """
        if (step := common_step(self.delays + other.delays, most)) is None:
            return None
        ring = _InSAndZ(step, self, other)
        first, second = ring.polynomials
        shared = first.gcd(second)
        quotients = (ring.quasi(each / shared, is_scaled=True) for each in (first, second))
        return ring.quasi(shared), next(quotients), next(quotients)

    def factors(self) -> list[tuple["QuasiPolynomial", int]]:
        """Factors in s and exp(-step s), with multiplicities, if the delays have such a step."""
        undelayed = self.undelayed()
        if (step := common_step(undelayed.delays, MAX_FACTORED_DEGREE)) is None:
            return [(self, 1)]
        ring = _InSAndZ(step, undelayed)
        _, factors = ring.polynomials[0].factor()
        return [(ring.quasi(each), int(k)) for each, k in factors if any(each.degrees()[:2])]

    def resultant(self, other: "QuasiPolynomial") -> fmpq_poly:
        """For whole delays: a polynomial in s that is zero where the two share a value of z."""
        ring = _InSAndZ(fmpq(1), self, other)
        first, second = ring.polynomials
        return sum((p for _, p in ring.quasi(first.resultant(second, "z")).terms), fmpq_poly())


class _InSAndZ:
    """Quasi-polynomials as polynomials in s and z = exp(-step s), and the way back."""

    def __init__(self, step: fmpq, *quasis: QuasiPolynomial) -> None:
        tables = [
            {
                (power, int(delay / step)): value
                for delay, polynomial in quasi.terms
                for power, value in enumerate(polynomial.coeffs())
            }
            for quasi in quasis
        ]
        self._step = step
        self._ring = Bivariate(value for table in tables for value in table.values())
        self.polynomials = [self._ring.polynomial(table) for table in tables]

    def quasi(self, polynomial: fmpq_mpoly, is_scaled: bool = False) -> QuasiPolynomial:
        return QuasiPolynomial(
            (self._step * z_power, as_polynomial([value]).left_shift(s_power))
            for (s_power, z_power), value in self._ring.coefficients(polynomial, is_scaled).items()
        )


def _from_coefficients(terms: list[tuple[fmpq, list[fmpq]]]) -> QuasiPolynomial:
    return QuasiPolynomial((delay, as_polynomial(coefficients)) for delay, coefficients in terms)
