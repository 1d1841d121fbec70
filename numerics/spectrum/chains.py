"""What a quasi-polynomial does far from the origin: its chains of roots, and where none lie."""

import math
from functools import cached_property, reduce
from operator import itemgetter
from typing import Literal

from flint import acb, arb, arb_poly, fmpq, fmpq_poly

from ...derivations.formulas.frequency import CROSSOVER, axis_parts
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import NeedsPrecision
from ..arithmetic.real_polynomials import as_acb_poly, as_arb_poly, as_polynomial
from ..arithmetic.reals import as_arb
from ..polynomials.exact import complex_roots, on_axis
from ..polynomials.quasi import QuasiPolynomial
from .difference_equation import DifferenceEquation

Kind = Literal["polynomial", "retarded", "neutral", "advanced"]

_MAX_SQUARED_TERMS = 70
_MAX_SQUARINGS = 3


class Chains:
    """The terms of highest degree of a quasi-polynomial whose first delay is zero."""

    def __init__(self, quasi: QuasiPolynomial) -> None:
        self.quasi, self.degree = quasi, quasi.degree
        self.leading = [(delay, p[self.degree]) for delay, p in quasi.terms if p[self.degree] != 0]
        self.kind: Kind = "advanced"
        if len(quasi.terms) == 1:
            self.kind = "polynomial"
        elif self.leading[0][0] == 0:
            self.kind = "neutral" if len(self.leading) > 1 else "retarded"
        self.difference = DifferenceEquation(self.leading)

    def side_of_axis(self) -> int:
        """Where the rightmost chain ends up: left of the axis (-1), on it (0) or right (1)."""
        return 1 if self.kind == "advanced" else self.difference.side_of_axis()

    def _ratios(self, point: acb) -> list[acb]:
        """Numbers x such that the leading terms over the first are the product of all 1 + x."""
        difference = self.difference
        if difference.gain_on(point.real) < 1:
            return [sum((r * (-point * delay).exp() for delay, r in difference.ratios), acb(0))]
        z = (-point * difference.step).exp()
        return [-z / root for root, count in difference.roots_in_z() for _ in range(count)]

    def least_size(self, line: arb) -> arb:
        """A lower bound on the leading terms over s^degree, right of a line right of the chains."""
        least = 1 - self.difference.gain_on(line)
        if not least > 0:
            spare = [1 - abs(ratio) for ratio in self._ratios(acb(line))]
            if not all(each > 0 for each in spare):
                raise NeedsPrecision("whether the chain of roots is left of the line")
            least = reduce(arb.__mul__, spare).max(self.difference.least_on(line))
        return least * abs(self.leading[0][1])

    def radius(self, line: arb) -> arb:
        """Right of a line that is right of the chains, no root is this far from (line, 0)."""
        lower = [arb(0)] * self.degree
        for delay, polynomial in self.quasi.terms:
            shifted, weight = as_arb_poly(polynomial)(arb_poly([line, 1])), (-delay * line).exp()
            lower = [size + abs(shifted[k]) * weight for k, size in enumerate(lower)]
        return dominance_radius(self.least_size(line), lower, 1 / as_arb(self.quasi.terms[-1][0]))

    @property
    def is_dense(self) -> bool:
        """Whether it is retarded with many terms and a high order, as a determinant is."""
        return self.kind == "retarded" and len(self.quasi.terms) > 4 and self.degree > 3

    def root_bound(self, line: arb) -> arb:
        """For a retarded function: right of the line, every root is smaller than this in size.

        A bound from the sizes of coefficients can be too large by a factor of about the order. Each
        of Graeffe's root squarings takes the square root of that factor.
        """
        power, squared = self._root_squared
        lower = [arb(0)] * self.degree
        for delay, polynomial in squared.terms:
            weight = (-delay * line).exp()
            lower = [size + abs(polynomial[k]) * weight for k, size in enumerate(lower)]
        leading = as_arb(abs(squared.terms[0][1][self.degree]))
        least = 1 / as_arb(self.quasi.terms[-1][0]) ** power
        return dominance_radius(leading, lower, least).root(power).upper()

    @cached_property
    def _root_squared(self) -> tuple[int, QuasiPolynomial]:
        """(m, g) such that g(s^m) = 0 at each root s, where the delay factors keep s itself."""
        power, squared = 1, self.quasi
        while power < 2**_MAX_SQUARINGS and len(squared.terms) <= _MAX_SQUARED_TERMS:
            flipped = QuasiPolynomial((x, p(fmpq_poly([0, -1]))) for x, p in squared.terms)
            even = (squared * flipped).terms
            squared = QuasiPolynomial((x, as_polynomial(p.coeffs()[::2])) for x, p in even)
            power *= 2
        return power, squared

    def far_angle(self, line: arb, height: arb, value: acb) -> arb:
        """How far arg f turns along the arc from (line + height, 0) to (line, height)."""
        factors = [1 + ratio for ratio in self._ratios(acb(line, height))]
        leading = reduce(acb.__mul__, factors, acb(0, height) ** self.degree * self.leading[0][1])
        turns = sum((factor.arg() for factor in factors), arb(0)) + (value / leading).arg()
        return self.degree * arb.pi() / 2 + turns


def several_delays(*summands: QuasiPolynomial) -> DifferenceEquation | None:
    """The difference equation of a sum that is neutral with several delays; otherwise None.

    Equal delays in different summands stay apart, as a dead time and an internal delay may change
    apart.
    """
    terms = sorted((term for each in summands for term in each.terms), key=itemgetter(0))
    if not terms:
        return None
    least, degree = terms[0][0], max(each.degree for each in summands)
    first = sum((p[degree] for delay, p in terms if delay == least), fmpq(0))
    delayed = [(delay - least, p[degree]) for delay, p in terms if delay > least]
    leading = [(delay, value) for delay, value in delayed if value]
    is_neutral = first and leading and len(delayed) > 1
    return DifferenceEquation([(fmpq(0), first), *leading]) if is_neutral else None


def dominance_radius(leading: arb, lower: list[arb], at_least: arb) -> arb:
    """An exact r from which on leading r^n exceeds the sum of lower[k] r^k, for k below n."""
    if not (leading > 0 and all(size.is_finite() for size in lower)):
        raise NeedsPrecision("a bound on the roots")
    degree, rest = len(lower), arb_poly([size.upper() for size in lower])
    estimates = (
        (size.upper() / leading).root(degree - k)
        for k, size in enumerate(lower)
        if size.upper() > 0
    )
    radius = reduce(arb.max, estimates, at_least).upper()
    while not leading * radius**degree > 1.01 * rest(radius):
        radius = (radius * 1.1).upper()
    return radius


def is_crowded(chains: Chains, line: arb, scale: fmpq, most: int) -> bool:
    """A quick estimate: the delayed terms still outweigh the first far up the line."""
    point = acb(as_arb(line), as_arb(10 * most * scale))
    first, *others = (
        abs(as_acb_poly(p)(point) * (-point * delay).exp()) for delay, p in chains.quasi.terms
    )
    # A determinant's k-th term sums many products of k eigenvalues, so it is large with none large.
    count = len(others) if chains.is_dense else 0
    return not all(size < first * max(1, math.comb(count, k)) for k, size in enumerate(others, 1))


def chain_side(quasi: QuasiPolynomial, chain: arb) -> tuple[arb, bool] | None:
    """For one delay: a height above which the chain keeps to one side, and whether it is left.

    High up, |D/N| exp(delay Re s) rises with Re s, and it is 1 at a root. So the sign of
    |D|^2 - |N|^2 exp(-2 delay chain) on the chain's line tells the side.
    """
    if len(quasi.terms) != 2:
        return None
    (_, den), (delay, num) = quasi.terms
    if den.degree() == 0:
        return arb(0), True
    farthest = reduce(arb.max, (abs(root.imag) for root, _ in complex_roots(den * num)))
    monotone = farthest + 2 * den.degree() / as_arb(delay)
    if chain.is_zero():
        exact = compiled(CROSSOVER)(*on_axis(num), *on_axis(den))
        if exact.is_zero():
            return monotone, True
        *lower, leading = map(as_arb, exact.coeffs()[::2])
    else:
        parts = [
            arb_poly(part)
            for polynomial in (as_arb_poly(num) * (-chain * delay).exp(), as_arb_poly(den))
            for part in axis_parts(polynomial(arb_poly([chain, 1])).coeffs())
        ]
        # The terms of highest degree cancel exactly, by the definition of the chain.
        excess = compiled(CROSSOVER)(*parts)
        *lower, leading = (excess[2 * k] for k in range(den.degree()))
    if leading.contains(0):
        return None
    square = dominance_radius(abs(leading), [abs(size) for size in lower], 1 / as_arb(delay) ** 2)
    return square.sqrt().max(monotone), leading > 0
