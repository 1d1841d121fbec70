"""What a quasi-polynomial does far from the origin: its chains of roots, and where none lie."""

from functools import reduce
from typing import Literal

from flint import acb, arb, arb_poly, fmpq, fmpq_poly

from ..derivations.errors import UndecidedError
from ..derivations.routh import count_roots
from .polynomials import complex_roots
from .precision import NeedsPrecision
from .quasi import Quasi

_MAX_CHAIN_DEGREE = 400

Kind = Literal["polynomial", "retarded", "neutral", "advanced"]


class Chains:
    """The terms of highest degree of a quasi-polynomial whose first delay is zero."""

    def __init__(self, quasi: Quasi) -> None:
        self.quasi, self.degree = quasi, quasi.degree
        self.leading = [(delay, p[self.degree]) for delay, p in quasi.terms if p[self.degree] != 0]
        self.kind: Kind = "advanced"
        if len(quasi.terms) == 1:
            self.kind = "polynomial"
        elif self.leading[0][0] == 0:
            self.kind = "neutral" if len(self.leading) > 1 else "retarded"
        self._step = reduce(fmpq.gcd, (delay for delay, _ in self.leading), fmpq(0))

    def _polynomial(self) -> fmpq_poly:
        """The leading terms of a neutral quasi-polynomial, in z = exp(-step s)."""
        if self.leading[-1][0] > _MAX_CHAIN_DEGREE * self._step:
            raise UndecidedError(
                "the chain of roots of this neutral loop needs delays that are small multiples "
                "of one delay; round them"
            )
        powers = (fmpq_poly([value]).left_shift(int(d / self._step)) for d, value in self.leading)
        return sum(powers, fmpq_poly())

    def abscissa(self) -> arb:
        """The real part that the rightmost chain of a neutral quasi-polynomial approaches."""
        if self.side_of_axis() == 0:
            return arb(0)
        least = reduce(arb.min, (abs(root) for root, _ in complex_roots(self._polynomial())))
        return -least.log() / self._step

    def side_of_axis(self) -> int:
        """The sign of that abscissa, exactly."""
        (_, first), *others = self.leading
        if sum(abs(value) for _, value in others) < abs(first):
            return -1
        # z = (1 - w)/(1 + w) turns the unit disc into the right half plane, and -1 into infinity.
        polynomial, degree = self._polynomial(), self._polynomial().degree()
        turned = sum(
            (
                value * fmpq_poly([1, -1]) ** k * fmpq_poly([1, 1]) ** (degree - k)
                for k, value in enumerate(polynomial.coeffs())
            ),
            fmpq_poly(),
        )
        inside, on_circle = count_roots(turned)
        return 1 if inside else 0 if on_circle or turned.degree() < degree else -1

    def _ratios(self, point: acb) -> list[acb]:
        """Numbers x such that the leading terms over the first are the product of all 1 + x."""
        (_, first), *others = self.leading
        sizes = sum(
            (abs(value / first) * (-delay * point.real).exp() for delay, value in others), arb(0)
        )
        if sizes < 1:
            return [
                sum((value / first * (-point * delay).exp() for delay, value in others), acb(0))
            ]
        z = (-point * self._step).exp()
        return [
            -z / root for root, count in complex_roots(self._polynomial()) for _ in range(count)
        ]

    def radius(self, line: arb) -> arb:
        """Right of a line that is right of the chains, no root is this far from (line, 0)."""
        (_, first), *others = self.leading
        least = 1 - sum(
            (abs(value / first) * (-delay * line).exp() for delay, value in others), arb(0)
        )
        if not least > 0:
            spare = [1 - abs(ratio) for ratio in self._ratios(acb(line))]
            if not all(each > 0 for each in spare):
                raise NeedsPrecision("whether the chain of roots is left of the line")
            least = reduce(arb.__mul__, spare)
        lower = [arb(0)] * self.degree
        for delay, polynomial in self.quasi.terms:
            shifted, weight = arb_poly(polynomial)(arb_poly([line, 1])), (-delay * line).exp()
            lower = [size + abs(shifted[k]) * weight for k, size in enumerate(lower)]
        return dominance_radius(least * abs(first), lower, 1 / arb(self.quasi.terms[-1][0]))

    def far_angle(self, line: arb, height: arb, value: acb) -> arb:
        """How far arg f turns along the arc from (line + height, 0) to (line, height)."""
        factors = [1 + ratio for ratio in self._ratios(acb(line, height))]
        leading = reduce(acb.__mul__, factors, acb(0, height) ** self.degree * self.leading[0][1])
        turns = sum((factor.arg() for factor in factors), arb(0)) + (value / leading).arg()
        return self.degree * arb.pi() / 2 + turns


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
