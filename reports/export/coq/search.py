"""Finds hints that make the tests of ``roots.v`` pass: a radius, cells, and two frequencies."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .forms import Arithmetic, LoopData, bound, pair_sum
from .formulas import Data
from .intervals import ONE, SIGNS, ZERO, Floats, Intervals

Tree = list[Any]
"""A constructor of the type ``tree`` in the lemmas, and then its arguments."""

_DELAY = 2
_DEEPEST = 400
_LOW_GAIN = 0.5
"""Where the squared gain at its middle is below this, a cell is cut to suit the test of gain."""
_LINEAR = 0.1
"""The weight of linear variation, which the tests follow exactly, against that of the rest."""


def radius(loop: LoopData, box: Sequence[Intervals], start: float) -> float | None:
    """Beyond it the loop gain is below 1."""
    radii = 2.0 ** np.arange(math.floor(math.log2(start)) - 40, math.log2(start) + 80)
    inverse = ZERO.join(Intervals.at(radii).inverse())

    def lifted(growth: tuple[int, Intervals], degree: int) -> Intervals:
        size = growth[1]
        for _ in range(degree - growth[0]):
            size = inverse * size
        return size

    def growth(data: Data) -> tuple[int, Intervals]:
        """The modulus is in this interval times this power of |s|."""
        match data:
            case ("Real", a):
                return 0, abs(bound(a, box))
            case ("Delay", time):
                return 0, ZERO.join(ONE) if bound(time, box).low > 0 else Intervals.at(math.nan)
            case ("Add", a, b):
                x, y = growth(a), growth(b)
                degree = max(x[0], y[0])
                return degree, lifted(x, degree) + SIGNS * lifted(y, degree)
            case ("Mul", a, b):
                x, y = growth(a), growth(b)
                return x[0] + y[0], x[1] * y[1]
            case ("Opp", a):
                return growth(a)
        return 1, ONE

    den, num = growth(loop.den), growth(loop.num)
    degree = max(den[0], num[0])
    passing = radii[((lifted(den, degree) - lifted(num, degree)).low > 0) & (radii > 0)]
    return float(passing[0]) if len(passing) else None


def frequencies(
    loop: LoopData, point: Sequence[Intervals], first: Intervals, last: Intervals, frequency: float
) -> tuple[float, float] | None:
    """Two between which the loop has a root on the axis, at a delay from first to last."""
    for share in 10.0 ** np.arange(-14, -3):
        ends = float(frequency * (1 - share)), float(frequency * (1 + share))
        a, b = map(Intervals.at, ends)
        turned = []
        for delay in first, last, first.join(last):
            at = Arithmetic([ZERO, a.join(b), delay, *point])
            real, imaginary = at.parts(loop.den)
            turned.append(
                [*map(at.range, at.product(at.delayed(loop), (real, imaginary.negated())))]
            )
        below, above = (Arithmetic([ZERO, end, ZERO, *point]).gap(loop) for end in (a, b))
        negative = below * above, turned[0][1] * turned[1][1], turned[2][0], first - last
        if all(each.high < 0 for each in negative):
            return ends
    return None


def cover(
    loop: LoopData, sides: Sequence[Intervals], by_gain_alone: bool, most: int
) -> Tree | None:
    """Cuts a region until every cell passes a test. None if that takes too many cells."""
    root: Tree = []
    cells = Intervals(np.array([[x.low] for x in sides]), np.array([[x.high] for x in sides]))
    waiting, count = [root], 1
    for _ in range(_DEEPEST):
        is_open = _close(loop, cells, waiting, by_gain_alone)
        cells, waiting = cells[:, is_open], [x for x in waiting if not x]
        if not waiting:
            return root
        if (count := count + len(waiting)) > most or (by_gain_alone and _reaches_one(loop, cells)):
            break
        chosen = _best_sides(loop, cells, by_gain_alone), np.arange(len(waiting))
        cuts = [_cut(*ends) for ends in zip(cells.low[chosen], cells.high[chosen], strict=True)]
        for node, side, cut in zip(waiting, chosen[0], cuts, strict=True):
            node += ["Cut", int(side), cut, [], []]
        high, low = cells.high.copy(), cells.low.copy()
        high[chosen] = low[chosen] = cuts
        cells = Intervals(np.hstack([cells.low, low]), np.hstack([high, cells.high]))
        waiting = [node[k] for k in (3, 4) for node in waiting]
    return None


def _close(loop: LoopData, cells: Intervals, nodes: list[Tree], by_gain_alone: bool) -> Any:
    """Makes leaves of the cells that pass a test, the cheapest first. Marks those that do not."""
    linear, shape = Arithmetic(cells, is_linear=True), len(nodes)
    is_low = np.broadcast_to(Arithmetic(cells).gap(loop).low > 0, shape)
    is_under = np.broadcast_to(linear.gap(loop).low > 0, shape)
    real, imaginary = pair_sum(linear.parts(loop.den), linear.delayed(loop))
    assert real.slopes is not None and imaginary.slopes is not None
    # If a line parts the values from 0, then one along an edge of their polygon does.
    ones = np.ones(shape)
    edges = real.slopes.middle + 1j * imaginary.slopes.middle
    centre = real.constant.middle + 1j * imaginary.constant.middle
    normals = np.vstack([ones, 1j * ones, centre, 1j * edges])
    normals = np.round(np.nan_to_num(1e5 * normals / abs(normals)))
    best, clearance = np.zeros(shape, complex), np.zeros(shape)
    for normal in () if by_gain_alone else normals:
        a, b = Intervals.at(normal.real), Intervals.at(normal.imag)
        values = linear.range(real.scaled(a).plus(imaginary.scaled(b)))
        for sign, least in (1, values.low), (-1, -values.high):
            best = np.where(least > clearance, sign * normal, best)
            clearance = np.fmax(least, clearance)
    for k, node in enumerate(nodes):
        if is_low[k] or is_under[k]:
            node.append("Low" if is_low[k] else "Under")
        elif clearance[k] > 0:
            node += ["Away", int(best[k].real), int(best[k].imag)]
    return np.array([not node for node in nodes])


def _reaches_one(loop: LoopData, cells: Intervals) -> bool:
    """Whether the gain is not below 1 at a corner of some cell, which no cut can mend."""
    corners = np.hstack([cells.low, np.vstack([cells.low[:_DELAY], cells.high[_DELAY:]])])
    return not np.all(Arithmetic(Intervals.at(corners)).gap(loop).low > 0)


def _best_sides(loop: LoopData, cells: Intervals, by_gain_alone: bool) -> Any:
    """For each cell, the side whose halving takes most slack out of the test that should pass."""
    sides, count = cells.low.shape
    shrink = (np.eye(sides)[:, :, None] * cells.width[:, None] / 4).reshape(sides, -1)
    trials = Intervals(np.tile(cells.low, sides) + shrink, np.tile(cells.high, sides) - shrink)
    linear = Arithmetic(trials, is_linear=True)

    def by_side(slack: Any) -> Floats:
        return np.broadcast_to(slack, sides * count).reshape(sides, count)

    of_gain = by_side(np.fmin(Arithmetic(trials).gap(loop).width, linear.gap(loop).width))
    parts = pair_sum(linear.parts(loop.den), linear.delayed(loop))
    of_value = by_side(sum(x.constant.width + _LINEAR * linear.range(x).width for x in parts))
    middle = Arithmetic(Intervals.at(cells.middle))
    num, den = (middle.squared_size(side).constant.middle for side in (loop.num, loop.den))
    slack = np.where((num < _LOW_GAIN * den) | by_gain_alone, of_gain, of_value)
    slack = np.where(np.isfinite(slack), slack, np.inf)
    # Where nothing is bounded yet, the side that is widest for its place is cut.
    relative = cells.width / abs(cells).high * (1 + 1e-3 * np.log(cells.width))
    if by_gain_alone:
        slack[_DELAY], relative[_DELAY] = np.inf, 0
    return np.where(np.isinf(slack).all(axis=0), relative.argmax(axis=0), slack.argmin(axis=0))


def _cut(low: float, high: float) -> float:
    """A short decimal near the middle, which is geometric if the ends are far apart."""
    middle = math.sqrt(low * high) if 0 < 4 * low < high and low > 1e-100 else (low + high) / 2
    room = min(middle - low, high - middle)
    return round(float(middle), 1 - math.floor(math.log10(room))) if room > 0 else float(middle)
