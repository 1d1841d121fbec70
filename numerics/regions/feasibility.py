"""Whether any (ki, kd) keeps to the good side of nearly all singular lines.

By point-line duality a singular line is the point (w^2, c), and a controller is the straight line
ki - kd w^2, which must pass above or below it. Fourier-Motzkin elimination of ki leaves bounds on
the slope -kd, from the chords between points on opposite sides. The points are balls, so one test
covers an interval of kp or of delay.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from flint import arb

StructureName = Literal["PI", "PD", "PID"]
_MAX_PATTERNS, _FEW_POINTS = 20_000, 8
_Demand = tuple[int, arb]


class DualPoint(NamedTuple):
    """A singular line as a point. The first is the origin: the line ki = 0."""

    frequency: arb | None
    """None at infinity, where ``offset`` is a bound on the slope itself."""
    offset: arb
    """The height of a wall. That of a singular line enters only through its chords."""
    good_side: int
    weight: int | None
    """None for a wall, which no point may pass."""
    offset_sign: int = 0
    """For PI control, the sign of the offset if it is known."""


class _SlopeRange(NamedTuple):
    """The bounds on the slope so far, and whether some slope certainly meets every condition."""

    low: arb
    high: arb
    is_sure: bool

    def meets(self, side: int, bound: arb) -> bool:
        """Whether a further condition certainly changes nothing."""
        return bound > 0 if side == 0 else bound < self.low if side > 0 else bound > self.high

    def within(self, bounds: Iterator[_Demand]) -> "_SlopeRange | None":
        """The range under further conditions; None if it is certainly empty.

        Side 1 gives a lower bound and side -1 an upper one. With side 0, the value must itself be
        positive.
        """
        low, high, is_sure = self
        for side, bound in bounds:
            if side == 0:
                if bound <= 0:
                    return None
                is_sure = is_sure and bound > 0
            elif not bound.is_finite():
                is_sure = False
            elif side > 0:
                low = bound.max(low) if low.is_finite() else bound
            else:
                high = bound.min(high) if high.is_finite() else bound
        return None if high <= low else _SlopeRange(low, high, is_sure and low < high)


def is_feasible(
    points: list[DualPoint],
    chord: Callable[[int, int], arb],
    rough_chord: Callable[[int, int], arb],
    stable_weight: int,
    structure: StructureName,
) -> bool | None:
    """Whether some controller weighs at most ``stable_weight``; None if the balls cannot tell.

    This is a depth-first search over the side on which each point is passed. ``chord`` gives the
    slope between two finite points, by their indices. With many points, ``rough_chord`` first
    screens out the pairs that cannot matter.
    """

    def slope(first: int, last: int) -> arb:
        return points[last].offset if points[last].frequency is None else chord(first, last)

    def demand(first: int, last: int, side: int, between: Callable[[int, int], arb]) -> _Demand:
        if structure == "PID":
            return side, between(first, last)
        if structure == "PD":  # the straight line starts at the origin
            return 0, side * (slope(0, first) - between(first, last))
        return 0, -side * between(first, last)  # the slope of a PI controller is 0

    def bounds(sides: list[int], so_far: _SlopeRange) -> Iterator[_Demand]:
        """What the side of the newest point demands, given the sides of the earlier ones."""
        last, side, is_finite = (
            len(sides) - 1,
            sides[-1],
            points[len(sides) - 1].frequency is not None,
        )
        earlier = [k for k in range(last) if sides[k] != side and points[k].weight is not None]
        if structure == "PD":
            earlier = [k for k in earlier if k]
        elif not is_finite:
            earlier = [0]
        for k in earlier:
            may_screen = is_finite and last > _FEW_POINTS
            if not (may_screen and so_far.meets(*demand(k, last, side, rough_chord))):
                yield demand(k, last, side, slope)

    verdict: bool | None = False
    stack: list[tuple[list[int], int, _SlopeRange]] = [
        ([], 0, _SlopeRange(arb.neg_inf(), arb.pos_inf(), True))
    ]
    for _ in range(_MAX_PATTERNS):
        if not stack:
            return verdict
        sides, weight, slopes = stack.pop()
        if len(sides) == len(points):
            if slopes.is_sure:
                return True
            verdict = None
            continue
        point = points[len(sides)]
        options = [(point.good_side, weight)]
        is_origin_of_pd = structure == "PD" and not sides
        if point.weight is not None and not is_origin_of_pd:
            options.insert(0, (-point.good_side, weight + point.weight))
        for side, heavier in options:
            if heavier <= stable_weight and (left := slopes.within(bounds([*sides, side], slopes))):
                stack.append(([*sides, side], heavier, left))
    return None
