"""Judges the values of kp, or of the delay, at which some controller is stable.

One stable loop settles that a value is in such a set, whoever proposed it, since the oracle
confirms it. So at each probe both a float search and the package's own slice propose gains. Inside
the set one of them must succeed, and outside it both must fail.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

import delaymargin as dm

from . import gain_sets
from .cases import ZERO, Case
from .judging import Disagreement, around, asking, between, fraction, same, settled
from .oracle import Unjudged, exact
from .search import promising_kp, stabilizer

_STRUCTURES = "PID", "PI", "PD"
_NEAR = Fraction(1, 10**6)
_MOST_ENDS = 2


def _inner(low: dm.Enclosure, high: dm.Enclosure, unit: Fraction) -> Fraction:
    if math.isinf(low):
        return unit if math.isinf(high) else around(high, unit, Fraction(1))[0]
    if math.isinf(high):
        return around(low, unit, Fraction(1))[1]
    return (4 * exact(low.upper) + 3 * exact(high.lower)) / 7


def _proposals(case: Case, structure: str) -> Iterator[Case]:
    """The package's, at the kp of this loop."""
    plain = replace(case, ki=ZERO, kd=ZERO, tf=ZERO)
    if structure == "PID":
        for polygon in dm.stabilizing_set(case.plant, case.kp).polygons:
            yield plain.under(polygon.example)
    if structure != "PID" or len(case.num[case.delay]) == len(case.den[ZERO]):
        name = "kd" if structure == "PD" else "ki"
        for ends in dm.gain_intervals(case.plant, name, kp=case.kp):
            yield replace(plain, **{name: _inner(*ends, abs(case.kp))})


def _at_its_kp(case: Case, structure: str, asks_package: bool) -> Case | None:
    if (found := stabilizer(case, structure)) or not asks_package:
        return found
    return next((loop for loop in _proposals(case, structure) if loop.stable), None)


def _at_any_kp(case: Case, asks_package: bool) -> Case | None:
    for kp in filter(None, promising_kp(case)):
        if found := stabilizer(replace(case, kp=kp), "PID"):
            return found
    for ends in dm.kp_ranges(case.plant, digits=3) if asks_package else ():
        if found := _at_its_kp(replace(case, kp=_inner(*ends, abs(case.kp))), "PID", True):
            return found
    return None


def _judge_set(
    answer: dm.Intervals,
    witness: Callable[[Fraction, bool], Case | None],
    scattered: list[Fraction],
    near: Fraction,
    rng: Random,
) -> None:
    unit, limit = max(map(abs, scattered)), answer.up_to
    ends = [end for interval in answer for end in interval if math.isfinite(end)]
    chosen = rng.sample(ends, min(_MOST_ENDS, len(ends)))
    beside = [probe for end in chosen for probe in around(end, unit, near)]
    for value in filter(None, (*beside, *scattered, *(_inner(*pair, unit) for pair in answer))):
        if limit is not None and not 0 < value < limit:
            continue
        try:
            ours = value in answer
        except dm.UndecidedError:
            continue
        try:
            found = witness(value, ours or value in beside)
        except dm.UndecidedError as error:
            if ours:
                raise Unjudged(f"no gains were proposed at {value}: {error}") from None
            continue
        if ours != bool(found):
            theirs = f"{found} is stable" if found else "no stable gains were found"
            raise Disagreement(f"{answer.variable} = {value} is in the set: {ours}, but {theirs}")
    settled(answer)


def _judge_kp(case: Case, structure: str, answer: dm.Intervals, rng: Random) -> None:
    def witness(kp: Fraction, asks_package: bool) -> Case | None:
        return _at_its_kp(replace(case, kp=kp), structure, asks_package)

    scattered = [case.kp, *rng.sample(list(promising_kp(case)), 2)]
    _judge_set(answer, witness, scattered, _NEAR, rng)


def kp_ranges(case: Case, rng: Random) -> None:
    with asking(structure := rng.choice(_STRUCTURES)):
        _judge_kp(case, structure, dm.kp_ranges(case.plant, structure), rng)


def _judge_delays(case: Case, is_kp_held: bool, answer: dm.Intervals, rng: Random) -> None:
    def witness(delay: Fraction, asks_package: bool) -> Case | None:
        loop = case.with_delay(delay)
        return (
            _at_its_kp(loop, "PID", asks_package) if is_kp_held else _at_any_kp(loop, asks_package)
        )

    scattered = [between(rng, ZERO, fraction(answer.up_to)) for _ in range(3)]
    _judge_set(answer, witness, scattered, _NEAR if is_kp_held else 1000 * _NEAR, rng)


def _longest_delay(case: Case, rng: Random) -> Fraction:
    return (case.delay or case.time / 2) * rng.choice((2, 3, 5))


def delays_at_one_kp(case: Case, rng: Random) -> None:
    with asking(f"up_to={(up_to := _longest_delay(case, rng))}"):
        _judge_delays(case, True, dm.stabilizable_delays(case.plant, case.kp, up_to=up_to), rng)


def delays_at_any_kp(case: Case, rng: Random) -> None:
    with asking(f"up_to={(up_to := _longest_delay(case, rng))}"):
        _judge_delays(case, False, dm.stabilizable_delays(case.plant, up_to=up_to), rng)


def regions(case: Case, rng: Random) -> None:
    """Sliced along kp or along the delay. Each slice is judged as a set of its own."""
    case, structure = replace(case, tf=ZERO), rng.choice((*_STRUCTURES, "delay"))
    with asking(structure):
        if structure == "delay":
            answer = dm.delay_domain(case.plant, case.kp, up_to=_longest_delay(case, rng), slices=2)
        else:
            answer = dm.stabilizing_region(case.plant, structure, slices=2)
        same("it contains the gains", answer.contains(case.kp, case.ki, case.kd), case.stable)
        same("there are slices", bool(answer.slices), bool(answer.ranges))
        for each in answer.slices:
            at = fraction(each.at)
            loop = case.with_delay(at) if structure == "delay" else replace(case, kp=at)
            same(f"the slice at {at} is in the ranges", True, at in answer.ranges)
            if isinstance(each.gains, dm.StabilizingSet):
                gain_sets.judge_polygons(loop, each.gains, rng, _NEAR)
            else:
                name = each.gains.variable
                gain_sets.judge_intervals(replace(loop, ki=ZERO, kd=ZERO), name, each.gains, rng)
        settled(answer.ranges)
