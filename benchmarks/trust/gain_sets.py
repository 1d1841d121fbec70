"""Judges sets of gains by the oracle's verdict on both sides of their boundaries."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, zip_longest
from random import Random

import sympy as sp

import delaymargin as dm

from . import oracle
from .cases import ZERO, Case
from .judging import STEP, around, asking, between, fraction, same
from .oracle import HAIR, exact, real
from .polynomials import times
from .search import stabilizer

Point = tuple[Fraction, Fraction]
_NEAR = Fraction(1, 10**12)


def gain_intervals(case: Case, rng: Random) -> None:
    case = replace(case, tf=ZERO)
    name = rng.choice(("kp", "kp", "ki", "kd"))
    held = {other: getattr(case, other) for other in ("kp", "ki", "kd") if other != name}
    judge_intervals(case, name, dm.gain_intervals(case.plant, name, **held), rng)


def judge_intervals(case: Case, name: str, answer: dm.Intervals, rng: Random) -> None:
    for value, ours in _probes(case, name, answer, rng):
        same(f"stable at {name} = {value}", ours, replace(case, **{name: value}).stable)


def _probes(
    case: Case, name: str, answer: dm.Intervals, rng: Random
) -> Iterator[tuple[Fraction, bool]]:
    """Values beside each end, between the ends and at random, and whether each is in the set."""
    own = getattr(case, name)
    unit = abs(own or (case.kp or 1) * {"ki": 1 / case.time, "kd": case.time}[name])
    ends = [end for interval in answer for end in interval if math.isfinite(end)]
    probes = sorted(probe for end in ends for probe in around(end, unit))
    probes += [between(rng, *pair) for pair in pairwise(probes)][1::2]
    probes += [own, *(between(rng, -unit, unit) * 4**k for k in range(4))]
    for value in filter(None, probes):  # a gain of 0 is another kind of controller
        if not any(value in end for end in ends):
            yield value, any(low < value < high for low, high in answer)


def phase_margin_gains(case: Case, rng: Random) -> None:
    case, least = replace(case, ki=ZERO, kd=ZERO, tf=ZERO), rng.randint(1, 89)
    with asking(f"min_phase_margin={least}"):
        answer = dm.gain_intervals(case.plant, min_phase_margin=least)
        for kp, ours in _probes(case, "kp", answer, rng):
            loop = replace(case, kp=kp)
            same(f"it has the margin at kp = {kp}", ours, loop.stable and loop.phase_margin > least)


def routh_counts(case: Case, rng: Random) -> None:
    """Of the loop without its delay, at times with roots that put a zero or a row of them in it."""
    size = between(rng, -(case.time**-2), case.time**-2)
    factor = rng.choice(([1], [1], [0, 1], [size, 0, 1], [size**2, 0, 0, 0, 1]))
    p = times(case.with_delay(ZERO).characteristic.get(ZERO, [1]), *[factor] * rng.randint(1, 2))
    with asking(p[::-1]):
        answer = dm.routh(p[::-1])
        right, not_left = (oracle.count_right_of({ZERO: p}, line) for line in (HAIR, -HAIR))
        ours = answer.stable, answer.unstable_roots, answer.axis_roots
        same("the verdict and the counts", ours, (not not_left, right, not_left - right))


def routh_intervals(case: Case, rng: Random) -> None:
    """For the factor k on the gain of the loop without its delay."""
    case, k = case.with_delay(ZERO), sp.Symbol("k")
    num, den = (side[ZERO] for side in case.loop)
    pairs = list(zip_longest(num, den, fillvalue=0))
    intervals = dm.routh([k * top + bottom for top, bottom in reversed(pairs)]).intervals
    ends = [Fraction(str(end.evalf(40))) for pair in intervals for end in pair if end.is_finite]
    probes = [end + side * STEP * (abs(end) or STEP) for end in ends for side in (-1, 1)]
    for factor in (*probes, *(between(rng, Fraction(-1), Fraction(1)) * 4**n for n in range(4))):
        ours = any(low < factor < high for low, high in intervals)
        same(f"stable at k = {factor}", ours, case.with_gain(factor).stable)


def stabilizing_set(case: Case, rng: Random) -> None:
    judge_polygons(replace(case, tf=ZERO), dm.stabilizing_set(case.plant, case.kp), rng)


def judge_polygons(
    case: Case, answer: dm.StabilizingSet, rng: Random, near: Fraction = _NEAR
) -> None:
    probes = _scattered(case, rng)
    for polygon in answer.polygons:
        middle = fraction(polygon.example.ki), fraction(polygon.example.kd)
        probes += [middle, *_beside_edges(polygon, middle, (1 - near, 1 + near), rng)]
    bound = abs(case.den[ZERO][-1] / case.num[case.delay][-1])
    for ki, kd in probes:
        ours = _is_inside(answer, ki, kd)
        if ki and kd and (ours or not _is_in_sliver(answer, ki, kd, bound)):
            same(f"stable at ki = {ki}, kd = {kd}", ours, replace(case, ki=ki, kd=kd).stable)


def _scattered(case: Case, rng: Random) -> list[Point]:
    ki, kd = abs(case.ki or case.kp / case.time), abs(case.kd or case.kp * case.time)
    others = [(between(rng, -ki, ki) * 2**k, between(rng, -kd, kd) * 2**k) for k in range(5)]
    return [(case.ki, case.kd), *others]


def _corners(polygon: dm.Polygon) -> list[Point]:
    return [(exact(ki.lower), exact(kd.lower)) for ki, kd in polygon.vertices]


def _mean(points: Sequence[Point]) -> Point:
    ki, kd = (sum(part) / len(points) for part in zip(*points, strict=True))
    return ki, kd


def _scaled(point: Point, middle: Point, factor: Fraction) -> Point:
    ki, kd = (m + factor * (x - m) for m, x in zip(middle, point, strict=True))
    return ki, kd


def _beside_edges(
    polygon: dm.Polygon, middle: Point, factors: Sequence[Fraction], rng: Random
) -> list[Point]:
    """Some corners and middles of edges, each moved along its ray from ``middle``."""
    corners = _corners(polygon)
    points = corners + [_mean(pair) for pair in pairwise(corners + corners[:1])]
    chosen = rng.sample(points, min(6, len(points)))
    return [_scaled(point, middle, factor) for point in chosen for factor in factors]


def robust_set(case: Case, rng: Random) -> None:
    """Gains in a polygon survive the delays, and no gains do that its stated tolerance misses."""
    last = case.delay or case.time * rng.randint(1, 20) / 50
    first, share = last * rng.choice((0, 0, 5, 8)) / 10, Fraction(1, rng.choice((20, 100, 1000)))
    case = replace(case.with_delay(first), tf=ZERO)

    def survives(ki: Fraction, kd: Fraction) -> bool:
        loop = replace(case, ki=ki, kd=kd)
        return loop.stable and loop.margin > real(last - first)

    with asking(f"delays {first} to {last}, tolerance {share}"):
        answer = dm.robust_set(case.plant, case.kp, (first, last), share)
        same("it contains the gains", answer.contains(case.ki, case.kd), survives(case.ki, case.kd))
        middles = [(polygon, _mean(_corners(polygon))) for polygon in answer.polygons]
        probes = _scattered(case, rng)
        for polygon, middle in middles:
            probes += _beside_edges(polygon, middle, (1 - _NEAR, 1 + share * 11 / 10), rng)
        if rival := stabilizer(case.with_delay(last), "PID"):
            probes.append((rival.ki, rival.kd))
        slivers = re.findall(r"up to (\S+) thick", " ".join(answer.notes))
        gaps = [side * Fraction(x) for x in slivers for side in (-1, 1)]
        for point in (probe for probe in probes if all(probe)):
            where, (ki, kd) = "ki = {}, kd = {} survive".format(*point), point
            if _is_inside(answer, ki, kd):
                same(where, True, survives(ki, kd))
            elif not any(p.contains(*_scaled(point, m, 1 / (1 + share))) for p, m in middles):
                same(where, False, all(survives(ki, kd + gap) for gap in (0, *gaps)))


def _is_inside(answer: dm.StabilizingSet | dm.RobustSet, ki: Fraction, kd: Fraction) -> bool:
    return any(polygon.contains(ki, kd) for polygon in answer.polygons)


def _is_in_sliver(answer: dm.StabilizingSet, ki: Fraction, kd: Fraction, bound: Fraction) -> bool:
    """Whether a point is beside the bound on kd, and within the error that the answer states."""
    error, gap = Fraction(answer.error), bound - abs(kd)
    if not (error and 0 < gap < bound / 10**6):
        return False
    return gap <= error or _is_inside(answer, ki, kd - error if kd > 0 else kd + error)
