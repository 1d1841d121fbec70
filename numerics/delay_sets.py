"""The delays at which some PID controller is stable."""

import heapq
from typing import Any, NamedTuple

from flint import arb, fmpq

from ..derivations.errors import InputError, UndecidedError
from ..derivations.models import as_plant
from ..derivations.scalars import optional_bound, rational
from .decimals import shortest_between
from .enclosure import enclose_between
from .intervals import Intervals
from .inverse import Gains, InversePlant
from .kp_ranges import event_free_stretches, refined, stabilizing_gains
from .landscape import Landscape, gain_bound
from .precision import bits_for, checked_digits, exact_ends, working_precision
from .progress import report
from .windows import loop_windows

MAX_STEPS = 600
"""How many stretches of delay are tried, beyond those that locate the ends."""


class _Sample(NamedTuple):
    """One delay. If it is stabilizable, so is all of (start, end), by one controller."""

    delay: fmpq
    status: bool | None
    start: fmpq
    end: fmpq


def stabilizable_delays(
    plant: Any, kp: Any = None, *, up_to: Any, digits: int | None = None
) -> Intervals:
    """The total delays in [0, up_to] at which some PID is stable; it need not be at smaller ones.

    A stretch is certified by controllers whose delay windows cover it, or by proof that the
    singular lines leave no polygon. What the budget leaves open is listed in ``undecided``.

    Parameters
    ----------
    plant : Plant, or what makes one
        Its own delay is ignored.
    kp : number, optional
        By default, any kp.
    up_to : number
    digits : int, optional
        By default 7 at one kp, and 5 over all kp, where more are slow.

    Examples
    --------
    >>> print(stabilizable_delays("1/(s-1)", kp=2, up_to=3, digits=4)[0][1])
    0.7919
    """
    inverse, digits = (
        InversePlant.of(as_plant(plant)),
        checked_digits((5 if kp is None else 7) if digits is None else digits),
    )
    limit = optional_bound(up_to, "up_to")
    if limit is None:
        raise InputError("up_to must be finite")
    gain = None if kp is None else rational(kp, "kp")
    meaning = "some PID controller is stable" + ("" if gain is None else " at this kp")
    if obstacle := inverse.obstacle(integral=True):
        return Intervals((), "delay", meaning, notes=(obstacle,))
    if inverse.relative_degree == 0:
        raise UndecidedError(
            "this needs a plant with more poles than zeros; kp_ranges works at any one delay"
        )
    with working_precision(4 * bits_for(digits) + 64):
        pieces = _Search(inverse, gain, limit).pieces(fmpq(1, 10 ** (digits + 2)))
        return _assembled(pieces, limit, digits, meaning)


class _Search:
    def __init__(self, plant: InversePlant, kp: fmpq | None, limit: fmpq) -> None:
        self._plant, self._kp, self._limit = plant, kp, limit

    def pieces(self, resolution: fmpq) -> list[tuple[_Sample, _Sample, bool | None]]:
        """Bisect: first toward each change of status, then the widest open stretch."""
        done: list[tuple[_Sample, _Sample, bool | None]] = []
        queue: list[tuple[bool, fmpq, fmpq, _Sample, _Sample]] = []

        def add(left: _Sample, right: _Sample) -> None:
            is_level = bool(left.status) == bool(right.status)
            heapq.heappush(queue, (is_level, left.delay - right.delay, left.delay, left, right))

        add(self._sample(fmpq(0)), self._sample(self._limit))
        steps = 0
        while queue:
            is_level, _, _, left, right = heapq.heappop(queue)
            steps += is_level
            report("Searching delays", min(steps, MAX_STEPS), MAX_STEPS)
            low, high = left.end, right.start
            if left.status and right.status and low > high:
                done.append((left, right, True))
            elif is_level and steps > MAX_STEPS:
                done.append((left, right, None))
            elif not (left.status or right.status) and self._is_empty(low, high):
                done.append((left, right, False))
            elif high - low <= resolution * max(high, resolution * self._limit):
                done.append((left, right, None))
            else:
                third = (high - low) * fmpq(7, 16)
                middle = self._sample(
                    shortest_between(low + third, high - third), not is_level or bool(left.status)
                )
                add(left, middle)
                add(middle, right)
        return sorted(done, key=lambda piece: piece[0].delay)

    def _sample(self, delay: fmpq, thorough: bool = True) -> _Sample:
        plant = self._plant.with_delay(delay)
        try:
            examples = self._examples(plant, thorough)
            windows = [
                (exact_ends(start)[1], 2 * self._limit if end is None else exact_ends(end)[0])
                for gains in examples or ()
                for start, end in loop_windows(plant.closed_by(gains), delay or self._limit)
            ]
        except UndecidedError:
            return _Sample(delay, None, delay, delay)
        around = [(start, end) for start, end in windows if start <= delay <= end]
        if not examples:
            return _Sample(delay, None if examples is None else False, delay, delay)
        starts, ends = zip(*around, (delay, delay), strict=True)
        return _Sample(delay, True, min(starts), max(ends))

    def _examples(self, plant: InversePlant, thorough: bool) -> list[Gains] | None:
        """Stable controllers; none if there is proved to be none, and None if that is open."""
        if self._kp is not None:
            return stabilizing_gains(plant, self._kp, "PID")
        landscape, stretches = event_free_stretches(plant)
        is_open = False
        for stretch in (stretch for stretch in stretches if stretch.status):
            middle = (stretch.low + stretch.high) / 2
            if landscape.budget_at(middle) < 0:
                continue
            if examples := self._examples_between(plant, stretch.low, stretch.high):
                return examples
            for piece in refined(landscape, stretch, "PID", fmpq(1, 10**6 if thorough else 100)):
                if piece.status and (
                    examples := self._examples_between(plant, piece.low, piece.high)
                ):
                    return examples
                is_open |= piece.status is not False
        return None if is_open else []

    @staticmethod
    def _examples_between(plant: InversePlant, low: fmpq, high: fmpq) -> list[Gains]:
        third = (high - low) / 3
        return stabilizing_gains(plant, shortest_between(low + third, high - third), "PID")

    def _is_empty(self, low: fmpq, high: fmpq) -> bool:
        if not high < low * fmpq(3, 2):
            return False
        first, last = self._plant.with_delay(low), self._plant.with_delay(high)
        try:
            if self._kp is not None:
                reach = abs(self._kp) * fmpq(101, 100) or exact_ends(first.gain_at(1 / low))[1]
                return Landscape(first, last, reach).is_empty(self._kp, self._kp)
            reach = gain_bound(first)
            landscape, pending = Landscape(first, last, reach), [(-reach, reach)]
            for _ in range(300):
                if not pending:
                    return True
                start, end = pending.pop()
                if not landscape.is_empty(start, end):
                    middle = exact_ends(arb(start + (end - start) * fmpq(33, 67)).mid())[0]
                    if end - start < reach / 2**40:
                        return False
                    pending += [(start, middle), (middle, end)]
        except UndecidedError:
            pass
        return False


def _assembled(
    pieces: list[tuple[_Sample, _Sample, bool | None]], limit: fmpq, digits: int, meaning: str
) -> Intervals:
    ends: list[tuple[fmpq, fmpq]] = [(fmpq(0), fmpq(0))] if pieces[0][0].status else []
    gaps: list[tuple[fmpq, fmpq]] = []
    for left, right, status in pieces:
        if bool(left.status) != bool(right.status):
            ends.append((left.end, right.start))
        elif status is None:
            start = gaps.pop()[0] if gaps and gaps[-1][1] == left.end else left.end
            gaps.append((start, right.start))
    undecided = []
    for gap in gaps:
        # What is open within the accuracy of an end is part of that end's enclosure.
        for index, end in enumerate(ends):
            low, high = min(*end, *gap), max(*end, *gap)
            if (high - low) * 10**digits <= low:
                ends[index] = low, high
                break
        else:
            undecided.append((float(gap[0]), float(gap[1])))
    notes = ("the last interval is cut off at up_to",) if len(ends) % 2 else ()
    enclosed = [enclose_between(*end, digits) for end in [*ends, (limit, limit)]]
    intervals = tuple(zip(enclosed[::2], enclosed[1::2], strict=False))
    return Intervals(intervals, "delay", meaning, tuple(undecided), notes)
