"""Judges the answers about one loop: its stability, margins, windows and roots."""

import math
from fractions import Fraction
from itertools import count, pairwise
from random import Random

import delaymargin as dm

from . import oracle
from .cases import ZERO, Case
from .judging import Disagreement, around, between, encloses, holds, same
from .oracle import HAIR, exact, mp, real

MOST_CONFIRMED = 10
"""Newton's method confirms so many of the rightmost roots, and as many of the others."""
_DIRECTIONS = {1: "destabilizing", -1: "stabilizing", 0: "tangent"}


def judge_counts(case: Case, stable: bool, *counts: float) -> None:
    """``counts`` are of the roots right of the axis, and of those on it."""
    same("stable", stable, case.stable)
    same("the counts known by construction", counts, case.known or counts)
    if case.not_left < math.inf:
        right = case.not_left and oracle.count_right_of(case.characteristic, HAIR)
        same("roots right of the axis and on it", counts, (right, case.not_left - right))
    elif case.gain_at_infinity != 1:  # at 1 the chain closes in on the axis, and none can count
        same("unstable roots", counts[0], math.inf)


def stability(case: Case, rng: Random) -> None:
    answer = dm.stability(case.plant, case.pid)
    judge_counts(case, answer.stable, answer.unstable_roots, answer.axis_roots)


def margins(case: Case, rng: Random) -> None:
    answer = dm.delay_margin(case.plant, case.pid)
    same("stable", answer.stable, case.stable)
    encloses("the delay margin", answer.value, case.margin)
    same("crossovers", len(answer.crossovers), len(case.crossovers))
    for ours, theirs in zip(answer.crossovers, case.crossovers, strict=True):
        encloses("a crossover", ours.frequency, theirs.frequency)
        encloses("the delay at a crossover", ours.delay, theirs.angle / theirs.frequency)
        encloses("a phase margin", ours.phase_margin, theirs.phase_margin)
        same("a direction", ours.direction, _DIRECTIONS[theirs.direction])
    judge_frequency(case, answer.frequency)


def judge_frequency(case: Case, frequency: dm.Enclosure | None) -> None:
    """Where stability is lost. Of crossovers whose delays tie, any will do."""
    if (margin := case.margin) in (None, 0, math.inf):
        encloses("the frequency", frequency, mp.inf if margin == 0 else None)
        return
    first = [w for w, angle, _ in case.crossovers if angle / w - margin <= margin * 1e-15]
    same(f"stability is lost at {frequency}", True, any(holds(frequency, w) for w in first))


def gain_margins(case: Case, rng: Random) -> None:
    answer = dm.delay_margin(case.plant, case.pid)
    same("stable", answer.stable, case.stable)
    judge_gain_margins(case, answer.lower_gain_margin, answer.upper_gain_margin, rng)
    _judge_phase_crossovers(case, answer)


def judge_gain_margins(case: Case, lower: dm.Enclosure, upper: dm.Enclosure, rng: Random) -> None:
    for side, margin in enumerate((lower, upper)):
        if margin in (0, math.inf):
            reach = 12 if case.has_one_delay else 1
            inside = [Fraction(10) ** (k if side else -k) for k in (1, rng.randint(1, reach))]
        else:
            probes = around(margin, Fraction(1))
            outside, near = probes[side], probes[1 - side]
            same(f"stable beyond the gain margin {margin}", False, case.with_gain(outside).stable)
            inside = [near, between(rng, Fraction(1), near)] if (near > 1) == side else []
        for factor in inside:
            same(f"stable at {factor} times the gain", True, case.with_gain(factor).stable)


def _judge_phase_crossovers(case: Case, answer: dm.DelayMargin) -> None:
    """At each gain margin a root is on the axis at the frequency that is given for it."""
    for side in ("lower", "upper"):
        margin, decibels, frequency = (
            getattr(answer, f"{side}_gain_margin{ending}") for ending in ("", "_db", "_frequency")
        )
        low, high = (20 * mp.log10(end) for end in (margin.lower, margin.upper))
        same(f"{margin} is {decibels} dB", True, decibels.lower <= high and low <= decibels.upper)
        same(f"no frequency for {margin}", frequency is None, margin in (0, math.inf))
        if frequency is None:
            continue
        if frequency == math.inf:
            same(f"the gain at infinity is 1/{margin}", True, 1 / case.gain_at_infinity in margin)
            continue
        if frequency == 0:
            terms = case.with_gain(exact(margin.lower)).characteristic
            other = case.with_gain(exact(margin.upper)).characteristic
            ends = oracle.taylor(terms, case.holds), oracle.taylor(other, case.holds)
            same(f"a root is at 0 at {margin}", True, ends[0] * ends[1] <= 0)
            continue
        num, den = map(oracle.Function, case.loop)
        own_ends = exact(frequency.lower), exact(frequency.upper)
        # A second phase crossover may lie within the step, and undo the change of sign.
        for ends in (around(frequency, 1 / case.time), own_ends):
            below, above = (-den(s) / num(s) for s in (mp.j * real(w) for w in ends))
            if below.imag * above.imag <= 0:
                break
        same(f"the phase passes -180 degrees at {frequency}", True, below.imag * above.imag <= 0)
        slack = abs(above - below)
        same(f"the gain at {frequency} is 1/{margin}", True, holds(margin, below.real, slack))
        if side == "upper":
            period = 2 * mp.pi / frequency.lower
            same("the period", True, holds(answer.ultimate_period, period, period * 1e-15))


def windows(case: Case, rng: Random) -> None:
    found = case.with_delay(ZERO).crossovers
    limit = exact(mp.mpf(rng.uniform(1, 25) / float(found[-1].frequency))) if found else case.time
    answer = dm.delay_windows(case.plant, case.pid, limit)
    if case.gain_at_infinity >= 1:
        expected = [(mp.zero, mp.zero)] if case.with_delay(ZERO).stable else []
    else:
        expected = [
            (low, high)
            for low, high in oracle.critical_delays(found, limit)
            if case.with_delay(exact((low + high) / 2) if found else limit).stable
        ]
    if (others := getattr(answer, "apart_from_origin", None)) is not None:
        for delay in (between(rng, ZERO, limit) for _ in range(6)):
            probe = case.with_delay(delay)
            at_origin = next(k for k in count() if oracle.taylor(probe.characteristic, k))
            same(f"the rest at {delay}", delay in others, probe.not_left == at_origin)
    same("windows", len(answer), len(expected))
    for ours, theirs in zip(answer, expected, strict=True):
        for end, value in zip(ours, theirs, strict=True):
            encloses("the end of a window", end, value)


def windows_beside_fixed_delays(case: Case, rng: Random) -> None:
    """The dead time varies beside internal delays, or beside the model in a Smith predictor."""
    plant, controller = case.plant, case.pid
    if case.has_one_delay:
        predictor = case.smith_predictor()
        controller = dm.Controller(predictor.plant_text())
        case = case.in_series(predictor)
    limit = between(rng, case.time, 4 * case.time)
    answer = dm.delay_windows(plant, controller, limit)
    ends = [end for window in answer for end in window if 0 < end < math.inf]
    probes = [probe for end in ends for probe in around(end, case.time) if probe < limit]
    probes += around(ends[-1], case.time)[:1] if ends else ()
    probes += [between(rng, ZERO, limit) for _ in range(4)]
    for delay in probes:
        ours = any(low < delay < high for low, high in answer)
        same(f"stable at the delay {delay}", ours, case.with_delay(delay).stable)


def roots(case: Case, rng: Random) -> dm.Roots:
    terms = case.characteristic
    line = -Fraction(rng.choice((0, 1, 3, 5, 10, 20)), 10) / (max(terms) or case.time)
    line = line if case.has_one_delay else line / 3
    answer = dm.roots(case.plant, case.pid, line)
    if answer.count is None:
        same("a chain closes in on the line", (0, 1), (line, case.gain_at_infinity))
    else:
        same(f"roots right of {line}", answer.count, case.count_right_of(line + HAIR))
    if answer.height == math.inf:
        same("roots listed", sum(root.count for root in answer.roots), answer.count)
    upper = [root for root in answer.roots if root.imag.upper >= 0]
    others = upper[MOST_CONFIRMED:]
    for root in upper[:MOST_CONFIRMED] + rng.sample(others, min(len(others), MOST_CONFIRMED)):
        _confirm(terms, root, line)
    for first, second in pairwise(
        sorted(upper, key=lambda root: (root.imag.lower, root.real.lower))
    ):
        is_twice = _overlap(first.real, second.real) and _overlap(first.imag, second.imag)
        same(f"{first} is listed twice", False, is_twice)
    listed = [complex(root) for root in answer.roots]
    same("the conjugates", {z.conjugate() for z in listed}, set(listed))
    if answer.abscissa is not None and math.isfinite(answer.abscissa):
        left, right = around(answer.abscissa, 1 / case.time)
        same("roots right of the abscissa", 0, case.count_right_of(right))
        same("a root at the abscissa", True, case.count_right_of(left) > 0)
    return answer


def _overlap(first: dm.Enclosure, second: dm.Enclosure) -> bool:
    return first.lower <= second.upper and second.lower <= first.upper


def _confirm(terms: oracle.Terms, root: dm.Root, line: Fraction) -> None:
    start = mp.mpc(*((mp.mpf(part.lower) + part.upper) / 2 for part in (root.real, root.imag)))
    limit = oracle.root_near(terms, start, root.count)
    if limit is None or not (
        holds(root.real, limit.real, 1e-90 * abs(limit))
        and holds(root.imag, limit.imag, 1e-90 * abs(limit))
        and limit.real > real(line)
    ):
        raise Disagreement(f"{root} is not a root right of {line}")
