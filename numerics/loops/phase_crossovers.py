"""The phase crossovers of a loop with one delay that can set a gain margin.

There are infinitely many, so the frequency axis is cut at the roots of a few polynomials. On each
piece the gain is monotone and on one side of 1, and the phase is continuous and monotone. So the
phases at its ends tell whether it has crossovers, and only the one with the gain nearest 1 matters.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from flint import arb, ctx, fmpq_poly

from ...derivations.formulas.frequency import (
    PHASE_MARGIN,
    QUOTIENT_SLOPE,
    SQUARED_MODULI,
    TURNS,
    phase_slope,
)
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import NeedsPrecision, floor, sign
from ..arithmetic.real_polynomials import as_arb_poly, polynomial_gcd
from ..arithmetic.reals import as_arb
from ..polynomials.bracketing import BallFunction, bracketed_root
from ..polynomials.exact import positive_roots
from .loop import CriticalFactor

if TYPE_CHECKING:
    from .single_delay_loop import SingleDelayLoop

_WHAT = "a gain margin"
_OVER_A_TURN = 10
"""A lag in radians that exceeds a turn, even after half a turn of lead."""


def gain_slope(loop: "SingleDelayLoop") -> fmpq_poly:
    """A positive multiple of the derivative of |L| by the frequency."""
    top, bottom = compiled(SQUARED_MODULI)(*loop.axis_parts)
    slope: fmpq_poly = compiled(QUOTIENT_SLOPE)(top, top.derivative(), bottom, bottom.derivative())
    return slope


def nearest_phase_crossovers(loop: "SingleDelayLoop", slope: fmpq_poly) -> Iterator[CriticalFactor]:
    """Rising crossovers of a stable loop with a positive delay. ``slope`` is its ``gain_slope``.

    Any other has a gain further from 1 than one of these has, or than the limit at infinity.
    """
    phase = _Phase(loop)
    gain_cuts = [root.ball for root in (*positive_roots(slope), *loop.crossover_roots())]
    ends = _merged([arb(0), *gain_cuts, *phase.cuts()])
    if slope.leading_coefficient() > 0:  # in the end the gain rises to its limit, which is below 1
        ends = [end for end in ends if end.is_zero() or not all(end > cut for cut in gain_cuts)]
    else:
        ends.append((ends[-1] + _OVER_A_TURN / phase.delay).upper())
    rise, excess = as_arb_poly(slope), as_arb_poly(loop.crossover_polynomial)
    gain = loop.gain()
    gains: list[arb] = []
    for left, right in pairwise(ends):
        inside = _inside(left, right)
        turns = phase.turns_around(inside)
        passed = _whole_turns_passed(turns, left, right)
        if not passed:
            continue
        nears_one = not slope.is_zero() and sign(rise(inside) * excess(inside), _WHAT) > 0
        low, high = left.upper(), right.lower()
        best_possible = gain(high if nears_one else low)
        if not any((found - best_possible) * (1 - found) > 0 for found in gains):
            frequency = phase.solved(turns, passed[-1 if nears_one else 0], low, high, passed.step)
            gains.append(gain(frequency))
            yield CriticalFactor(1 / gains[-1], frequency)
        if all(low >= cut for cut in gain_cuts):
            return  # from here on the gain never rises


class _Phase:
    """The loop's phase, from its response without the real factor that vanishes on the axis."""

    def __init__(self, loop: "SingleDelayLoop") -> None:
        shared = polynomial_gcd(*loop.response)
        real, imaginary = (part // shared for part in loop.response)
        rate = compiled(phase_slope())(
            real, imaginary, real.derivative(), imaginary.derivative(), loop.delay
        )
        self._cutting, self._exact_imaginary = (shared, rate[0]), imaginary
        self._shared, self._real, self._imaginary, self._rate, self._size = map(
            as_arb_poly, (shared, real, imaginary, *rate)
        )
        self.delay = as_arb(loop.delay)

    def cuts(self) -> list[arb]:
        """Where the phase jumps or turns back, and just past where the delay-free response is real.

        With a delay such as pi, a crossover may lie exactly where it is real. To either side of
        there, ``turns_around`` stays continuous for as long as the real part keeps its sign.
        """
        cuts = [root.ball for each in self._cutting for root in positive_roots(each)]
        for root in positive_roots(self._exact_imaginary):
            near = root.ball * arb(1, (1, -ctx.prec // 2))
            sign(self._real(near), _WHAT)
            cuts.append(near.upper())
        return cuts

    def turns_around(self, inside: arb) -> BallFunction:
        """The phase margin in turns, continuous on the piece that holds a point, ends included.

        There the response keeps to one side of the real axis. A quarter turn moves it to the left
        half plane, where the arctangent has no jump, and that quarter is then taken off.
        """
        real, imaginary, delay = self._real, self._imaginary, self.delay
        side = sign(imaginary(inside), _WHAT) if imaginary.length() else 1
        quarter = arb(side * sign(self._shared(inside), _WHAT) / 4)
        across, along = (-imaginary, real) if side > 0 else (imaginary, -real)
        angle, turns = compiled(PHASE_MARGIN), compiled(TURNS)
        return lambda w: turns(angle(across(w), along(w)), w * delay) - quarter

    def solved(self, turns: BallFunction, whole: int, low: arb, high: arb, direction: int) -> arb:
        """Where ``turns``, which is monotone between two exact points, passes a whole number."""
        rate, size = self._rate, self._size * (2 * arb.pi())
        return bracketed_root(
            lambda w: turns(w) - whole, lambda w: rate(w) / size(w), low, high, -direction
        )


def _merged(cuts: list[arb]) -> list[arb]:
    """Rising balls that hold the same points. Cuts may coincide, so those that overlap are one."""
    first, *others = sorted(cuts, key=arb.mid)
    merged = [first]
    for cut in others:
        merged.append(merged.pop().union(cut) if cut.overlaps(merged[-1]) else cut)
    return merged


def _inside(left: arb, right: arb) -> arb:
    """An exact point between two cuts, which shows that they are in order."""
    point = ((left + right) / 2).mid()
    if not left.upper() < point < right.lower():
        raise NeedsPrecision("whether two special frequencies coincide")
    return point


def _whole_turns_passed(turns: BallFunction, left: arb, right: arb) -> range:
    """The whole numbers that ``turns`` passes between two cuts, in order.

    It also proves that the response is not real anywhere in the ball of a cut other than 0.
    """
    first, last = turns(left), turns(right)
    if left.is_zero():  # it starts at a whole number of quarter turns, and does not stay there
        start = arb(floor(4 * first + 0.5, _WHAT)) / 4
        first = start + sign(last - start, _WHAT) / 8
    before, after = floor(2 * first, _WHAT) // 2, floor(2 * last, _WHAT) // 2
    return range(before + 1, after + 1) if before <= after else range(before, after, -1)
