"""Coordinates for nested ranges, in which ends and far values are a few steps away.

A coordinate z is the logarithm of the distance from a range's one end, the log-odds between two
ends, or asinh of a value that has no end. An infinite z is the end itself, or close to it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from random import Random

import sympy as sp
from flint import fmpq

from ...derivations.base.transfer_algebra import from_fmpq
from ...numerics.arithmetic.precision import exact_ends, working_precision
from ..language.loops import LoopTerm
from ..provers.domains import Range
from ..provers.points import Point, PointJudge, near

Place = tuple[float | sp.Expr, ...]
"""For each range, a coordinate or else the exact value itself."""


@dataclass(frozen=True)
class Chart:
    """Coordinates stop at ``depth`` toward an end, and at ``reach`` toward infinity."""

    ranges: Sequence[Range]
    quantities: Mapping[sp.Symbol, LoopTerm]
    depth: float
    reach: float

    def is_free(self, axis: int) -> bool:
        each = self.ranges[axis]
        return each.symbol not in self.quantities and (each.low is None or each.low != each.high)

    @property
    def axes(self) -> list[int]:
        return list(filter(self.is_free, range(len(self.ranges))))

    def point(self, place: Place) -> Point | None:
        """The exact point; None, or an InputError, where an end is not defined."""
        point: Point = {}
        for axis, (each, z) in enumerate(zip(self.ranges, place, strict=True)):
            if each.symbol in self.quantities:
                with working_precision(60):
                    ball = PointJudge(point, self.quantities).ball(each.symbol)
                if not ball.is_finite():
                    return None
                point[each.symbol] = from_fmpq(exact_ends(ball)[0])
                continue
            low, high = (end if end is None else near(end, point) for end in (each.low, each.high))
            if each.low is not None and not self.is_free(axis):
                point[each.symbol] = each.low.xreplace(point)
            elif isinstance(z, float):
                point[each.symbol] = from_fmpq(self._value(each, low, high, z))
            else:
                point[each.symbol] = z
        return {symbol: x for symbol, x in point.items() if symbol not in self.quantities}

    def _value(self, where: Range, low: fmpq | None, high: fmpq | None, z: float) -> fmpq:
        if low is not None and high is not None:
            end, other, is_held = (
                (low, high, where.holds_low) if z < 0 else (high, low, where.holds_high)
            )
            if is_held and abs(z) >= self.depth:
                return end
            return end + (other - end) * _decimal(1 / (1 + math.exp(min(abs(z), self.depth))))
        if (only := high if low is None else low) is None:
            return _decimal(math.sinh(max(-self.reach, min(z, self.reach))))
        if (where.holds_low or where.holds_high) and z <= -self.depth:
            return only
        distance = _decimal(math.exp(max(-self.depth, min(z, self.reach))))
        return only + distance * max(fmpq(1), abs(only)) * (-1 if low is None else 1)

    def sample(self, random: Random) -> Place:
        """Short decimals of many sizes, often near an end or on it."""
        return tuple(_drawn(each, random) for each in self.ranges)

    def outline(self, random: Random, most: int) -> Iterator[Place]:
        """The corners, and then the middles of the edges and faces; some of them if too many."""
        axes = self.axes
        for marks in ((-math.inf, math.inf), (-math.inf, 0.0, math.inf)):
            choices = (
                product(marks, repeat=len(axes))
                if len(marks) ** len(axes) <= most
                else (random.choices(marks, k=len(axes)) for _ in range(most))
            )
            yield from (self.place(choice) for choice in choices)

    def place(self, free: Sequence[float]) -> Place:
        """From the coordinates on ``axes``."""
        given = dict(zip(self.axes, free, strict=True))
        return tuple(given.get(axis, 0.0) for axis in range(len(self.ranges)))


def _decimal(value: float) -> fmpq:
    return fmpq(*Fraction(f"{value:.11e}").as_integer_ratio())


def _drawn(where: Range, random: Random) -> float:
    """A random coordinate. One in ten is infinite, which stands for a closed end of the range."""
    way, side = random.random(), random.choice((-1, 1))
    if way < 0.1 and (where.holds_low or where.holds_high):
        if where.low is None or where.high is None:
            return -math.inf
        if where.holds_low and where.holds_high:
            return side * math.inf
        return -math.inf if where.holds_low else math.inf
    if way > 0.95:
        return 0.0
    if where.low is not None and where.high is not None:
        share = (random.randint(1, 999) / 1000) ** (4 if way > 0.65 else 1)
        return side * math.log(1 / share - 1)
    decades = random.choice((1, 4))
    size = random.randint(100, 999) * 10.0 ** (random.randrange(-decades, decades) - 2)
    return math.asinh(side * size) if where.low is None and where.high is None else math.log(size)
