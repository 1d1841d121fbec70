"""Counts the roots of a quasi-polynomial by the argument principle, in ball arithmetic."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from math import factorial

from flint import acb, acb_poly, arb, arb_poly

from ...derivations.base.errors import UndecidedError
from ..arithmetic.precision import NeedsPrecision
from ..arithmetic.real_polynomials import as_acb_poly
from ..arithmetic.reals import as_arb
from ..polynomials.quasi import QuasiPolynomial
from .chains import Chains

MAX_STEPS = 300_000
_ORDER = 8
_LONG_STEP = 8
_NEARLY_STRAIGHT = 16
"""Each halving quarters the bend, so up to here two halvings cost less than Taylor models do."""


class BallQuasiPolynomial:
    """A quasi-polynomial at the working precision."""

    def __init__(self, quasi: QuasiPolynomial) -> None:
        self._terms = [
            (as_arb(delay), as_acb_poly(polynomial)) for delay, polynomial in quasi.terms
        ]
        self._slopes = [p.derivative() - p * delay for delay, p in self._terms]
        self._steps = 0

    @cached_property
    def _series(self) -> list[acb_poly]:
        """The start of the Taylor series of each delay factor."""
        return [
            acb_poly([(-delay) ** k / factorial(k) if k else 1 for k in range(_ORDER)])
            for delay, _ in self._terms
        ]

    def __call__(self, point: acb) -> acb:
        total, back = acb(0), -point
        for delay, polynomial in self._terms:
            total += polynomial(point) * (back * delay).exp()
        return total

    def slope(self, point: acb) -> acb:
        total, back = acb(0), -point
        for (delay, _), polynomial in zip(self._terms, self._slopes, strict=True):
            total += polynomial(point) * (back * delay).exp()
        return total

    def with_slope(self, point: acb) -> tuple[acb, acb]:
        """The value and the slope, which share their exponentials."""
        value, slope, back = acb(0), acb(0), -point
        for (delay, polynomial), derived in zip(self._terms, self._slopes, strict=True):
            factor = (back * delay).exp()
            value += polynomial(point) * factor
            slope += derived(point) * factor
        return value, slope

    def _curvature_bound(self, line: arb) -> arb_poly:
        """Right of a line and within r of (line, 0), |f''| is at most this polynomial of r."""
        shift, bound = acb_poly([line, 1]), arb_poly()
        for (delay, _), slope in zip(self._terms, self._slopes, strict=True):
            second = (slope.derivative() - slope * delay)(shift)
            bound += arb_poly(list(map(abs, second.coeffs()))) * (-line * delay).exp()
        return bound

    def _spread(self, centre: acb, radius: arb) -> tuple[acb, arb]:
        """The value at the centre of a disc, and how far it strays on the disc."""
        shift, model, rest = acb_poly([centre, 1]), acb_poly(), arb(0)
        for (delay, polynomial), series in zip(self._terms, self._series, strict=True):
            local, reach = polynomial(shift) * (-centre * delay).exp(), delay * radius
            if reach > 0:
                tail = reach**_ORDER / factorial(_ORDER) * reach.exp()
                rest += tail * _majorant(local.coeffs(), radius)
                local *= series
            model += local
        return model[0], rest + radius * _majorant(model.coeffs()[1:], radius)

    def _angle_by_dominant_term(self, start: acb, first: acb, end: acb, last: acb) -> arb | None:
        """The change of argument along a step on which one term outweighs the rest, if one does.

        Such a step may be long: upward a delay only turns its term, and rightward it shrinks it.
        """
        centre, radius = (start + end) / 2, abs(end - start) / 2
        shift, leftmost = acb_poly([centre, 1]), start.real.min(end.real)
        if len(self._terms) > 4:  # a quick look at the centre spares most of the Taylor shifts
            sizes = [abs(p(centre)) * (-leftmost * delay).exp() for delay, p in self._terms]
            if not 2 * max(size.mid() for size in sizes) > sum(sizes, arb(0)):
                return None
        local = [(p(shift), (-leftmost * delay).exp()) for delay, p in self._terms]
        total = sum((_majorant(p.coeffs(), radius) * weight for p, weight in local), arb(0))
        for (delay, _), (polynomial, weight) in zip(self._terms, local, strict=True):
            if not (delay.is_zero() or start.real == end.real):
                break
            if 2 * abs(polynomial[0]) * weight > total:
                before, after = (
                    (value * acb(0, point.imag * delay).exp() / polynomial[0]).arg()
                    for point, value in ((start, first), (end, last))
                )
                return after - before - delay * (end - start).imag
        return None

    def _angle_by_larger_term(self, start: acb, first: acb, end: acb, last: acb) -> arb | None:
        """The same along a vertical step on which one of two terms is larger, however barely.

        Near the edge of neutral stability, bounds on each size apart could not show that.
        """
        if len(self._terms) != 2 or start.real != end.real:
            return None
        centre, radius = (start + end) / 2, abs(end - start) / 2
        upward = acb_poly([centre, acb(0, 1)])
        local = [p(upward) * (-centre.real * delay).exp() for delay, p in self._terms]
        sizes = [p * acb_poly([value.conjugate() for value in p.coeffs()]) for p in local]
        excess = sizes[0] - sizes[1]
        if not 2 * abs(excess[0]) > _majorant(excess.coeffs(), radius):
            if excess[0].contains(0):
                raise NeedsPrecision("which of two terms is the larger")
            return None
        larger = 0 if excess[0].real > 0 else 1
        (delay, polynomial), model = self._terms[larger], local[larger]
        if not 2 * abs(model[0]) > _majorant(model.coeffs(), radius):
            return None
        before, after = (
            (polynomial(point) / model[0]).arg()
            + (value * (point * delay).exp() / polynomial(point)).arg()
            for point, value in ((start, first), (end, last))
        )
        return after - before - delay * (end - start).imag

    def _angle_by_taylor_models(self, start: acb, first: acb, end: acb, last: acb) -> arb | None:
        """For steps that are long, or on which the terms of a polynomial cancel."""
        radius = abs(end - start) / 2
        lag = radius * self._terms[-1][0]
        if lag > 0.25:
            turn = self._angle_by_dominant_term(start, first, end, last)
            if turn is None and lag > _LONG_STEP:
                turn = self._angle_by_larger_term(start, first, end, last)
            if turn is not None:
                return turn
        if lag < 2:
            middle, spread = self._spread((start + end) / 2, radius)
            if spread < abs(middle):  # so the values stay within a quarter turn of the middle
                return (last / middle).arg() - (first / middle).arg()
        return None

    def angle_along(self, path: Sequence[acb]) -> arb:
        """How far the argument turns along straight pieces that meet no root."""
        return sum((self._angle_between(*piece) for piece in pairwise(path)), arb(0))

    def _angle_between(self, start: acb, end: acb) -> arb:
        """The piece is halved until one of several tests, the cheapest first, settles each step."""
        total = arb(0)
        anchor = start.real.min(end.real).lower()
        curvature = self._curvature_bound(anchor)
        pending = [(start, self(start), end, self(end))]
        while pending:
            self._steps += 1
            if self._steps > MAX_STEPS:
                raise UndecidedError(
                    f"counting the roots passed its limit of {MAX_STEPS} steps, since the phase "
                    "turns too many times in the range of frequencies that matters"
                )
            start, first, end, last = pending.pop()
            bend = curvature(abs(start - anchor).max(abs(end - anchor))) * abs(end - start) ** 2 / 8
            least, turn = abs(first).min(abs(last)), None
            if bend < least:
                turn = _angle_by_chord(first, last, least, bend)
            elif not bend < _NEARLY_STRAIGHT * least:
                turn = self._angle_by_taylor_models(start, first, end, last)
            if turn is not None:
                total += turn
                continue
            centre = ((start + end) / 2).mid()
            middle = self(centre)
            if middle.contains(0) or centre in (start, end):
                raise NeedsPrecision("whether a root lies on a line")
            pending += [(start, first, centre, middle), (centre, middle, end, last)]
        return total


def _angle_by_chord(first: acb, last: acb, least: arb, bend: arb) -> arb | None:
    """The change of argument along a step whose values stay within ``bend`` of their chord.

    On a step of length h they do, with bend = max |f''| h^2/8. Along the bisector of the two end
    values, the chord is at least least cos(turn/2) from 0. If that is more than the bend, all the
    values lie in one half plane, and so turn just as the chord does.
    """
    turn = (last / first).arg()
    return turn if bend < least * (turn / 2).cos() else None


def _majorant(coefficients: list[acb], radius: arb) -> arb:
    return arb_poly(list(map(abs, coefficients)))(radius)


def whole_turns(angle: arb, turn: arb) -> int:
    count = (angle / turn).unique_fmpz()
    if count is None:
        raise NeedsPrecision("the number of roots")
    return int(count)


def count_right_of(chains: Chains, line: arb) -> int:
    """The roots right of an exact line that meets none, and is right of the chains."""
    function, height = BallQuasiPolynomial(chains.quasi), chains.radius(line)
    if chains.is_dense and 2 * (size := chains.root_bound(line)) < height:
        # The upper half of a rectangle around the roots is far shorter than the line up to height.
        path = [acb(size), acb(size, size), acb(line, size), acb(line)]
        return whole_turns(function.angle_along(path), arb.pi()) if line < size else 0
    top = acb(line, height)
    angle = chains.far_angle(line, height, function(top)) - function.angle_along([acb(line), top])
    return whole_turns(angle, arb.pi())
