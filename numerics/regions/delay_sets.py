"""The delays at which some PID controller is stable."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from ...derivations.base.errors import InputError, UndecidedError
from ...derivations.base.inputs import NumberLike, PlantLike
from ...derivations.models.systems import as_plant
from ..arithmetic.decimals import shortest_between
from ..arithmetic.intervals import Intervals
from ..arithmetic.precision import bits_for, checked_digits, exact_ends, working_precision
from ..arithmetic.progress import report
from ..arithmetic.reals import exact_real, optional_bound, to_sympy
from ..loops.windows import loop_windows
from ..polynomials.exact import complex_roots
from .inverse_response import InversePlant, PidGains
from .kp_ranges import event_free_stretches, kp_pieces, refined, stabilizing_gains
from .lines_over_delays import LinesOverDelays
from .pieces import Piece, assembled, is_tight

MAX_STEPS = 2000
"""How many stretches of delay are tried, beyond those that locate the ends."""
_MOST_DETAIL = 400


class _Sample(NamedTuple):
    """One delay. If it is stabilizable, so is all of (start, end), by the controllers found."""

    delay: fmpq
    status: bool | None
    start: fmpq
    end: fmpq


def stabilizable_delays(
    plant: PlantLike, kp: NumberLike | None = None, *, up_to: NumberLike, digits: int | None = None
) -> Intervals:
    """Find the total delays, from 0 to ``up_to``, at which some PID controller is stable.

    The controller may differ from one delay to the next, and need not be stable at smaller delays.
    A stretch of delays is proved stabilizable by controllers whose delay windows cover it. It is
    proved not to be by showing that the stability boundaries enclose no stable gains anywhere in
    it. What the search cannot settle within its limit of steps is listed in ``undecided``.

    Parameters
    ----------
    plant : PlantLike
        The process, such as ``"1/(s-1)"``. It must have more poles than zeros and no internal
        delay. Its own delay is ignored.
    kp : NumberLike, optional
        The proportional gain that the controller must have. By default it may have any.
    up_to : NumberLike
        The longest delay to search. It must be finite.
    digits : int, optional
        How many significant digits of each end are certified. The default is 7 at one kp, and 5
        over all kp, where more are slow.

    Returns
    -------
    Intervals
        The open intervals of delay. Its ``points`` hold 0 and ``up_to`` if they are stabilizable.

    Raises
    ------
    InputError
        If the plant is improper or has an internal delay, or ``up_to`` is not a finite bound.
    UndecidedError
        If the plant has as many zeros as poles.

    See Also
    --------
    delay_domain : The stabilizing gains at many of these delays.
    delay_windows : The delays at which one given controller is stable.
    max_delay_margin : The longest delay up to which a single controller stays stable.

    References
    ----------
    Almodaresi, Bozorg and Taghirad, "Stability domains of the delay and PID coefficients for
    general time-delay systems".

    Examples
    --------
    >>> print(stabilizable_delays("1/(s-1)", kp=2, up_to=3, digits=4)[0][1])
    0.7919
    """
    inverse = InversePlant.of(as_plant(plant))
    if digits is None:
        digits = 5 if kp is None else 7
    digits = checked_digits(digits)
    limit = optional_bound(up_to, "up_to")
    if limit is None:
        raise InputError("up_to must be finite; give the longest delay to search")
    gain = None if kp is None else exact_real(kp, "kp")
    meaning = "some PID controller is stable" + ("" if gain is None else " at this kp")
    if obstacle := inverse.obstacle(integral=True):
        return Intervals((), "delay", meaning, notes=(obstacle,), up_to=to_sympy(limit))
    if inverse.relative_degree == 0:
        raise UndecidedError(
            "the search over delays needs a plant with more poles than zeros; use kp_ranges at one "
            "delay at a time"
        )
    with working_precision(4 * bits_for(digits) + 64 + _detail_bits(inverse)):
        search = _Search(inverse, gain, limit)
        first, last = search.sample(fmpq(0)), search.sample(limit)
        pieces = search.pieces(first, last, digits)
        # A proof for the delays next to 0 says nothing of 0 itself.
        unknown = [Piece(first.delay, first.delay, None)] if first.status is None else []
        intervals, undecided = assembled(unknown + pieces, digits)
    notes: tuple[str, ...] = ()
    if pieces[-1].status:
        notes = ("the last interval is cut off at up_to, and may go on beyond it",)
    ends = ((first.delay, first.status), (limit, last.status or pieces[-1].status))
    points = tuple(to_sympy(delay) for delay, status in ends if status)
    return Intervals(
        tuple(intervals), "delay", meaning, tuple(undecided), notes, points, to_sympy(limit)
    )


def _detail_bits(plant: InversePlant) -> int:
    """A pole or a zero close beside the axis makes a spike, which takes more bits to resolve."""
    with working_precision(_MOST_DETAIL):
        roots = (root for root, _ in complex_roots(plant.loop.num * plant.loop.den))
        shares = [float(abs(z.real) / abs(z)) for z in roots if not z.real.contains(0)]
    return min(_MOST_DETAIL, 3 * math.floor(-math.log2(max(min(shares, default=1), 1e-300))))


class _Search:
    """Bisection of the delay axis, with a search for stable controllers at each new delay."""

    def __init__(self, plant: InversePlant, kp: fmpq | None, limit: fmpq) -> None:
        self._plant, self._kp, self._limit = plant, kp, limit

    def pieces(self, first: _Sample, last: _Sample, digits: int) -> list[Piece]:
        """Bisect: first toward each change of status, then the widest undecided stretch."""
        done: list[Piece] = []
        queue: list[tuple[bool, fmpq, fmpq, _Sample, _Sample]] = []

        def add(left: _Sample, right: _Sample) -> None:
            same_status = bool(left.status) == bool(right.status)
            heapq.heappush(queue, (same_status, left.delay - right.delay, left.delay, left, right))

        # Gains that tolerate no delay at all say nothing of the delays next to 0.
        add(first if first.end > 0 else first._replace(status=None), last)
        resolution, steps = fmpq(1, 10 ** (digits + 2)), 0
        ends: list[fmpq] = []  # the changes of status that are located so far
        while queue:
            same_status, _, _, left, right = heapq.heappop(queue)
            low, high = left.end, right.start
            if low >= high:
                done.append(Piece(left.delay, right.delay, True))
                continue
            is_inside = bool(left.status and right.status)
            is_at_an_end = is_inside and any(is_tight(2 * low - end, end, digits) for end in ends)
            if same_status and (steps >= MAX_STEPS or is_at_an_end):
                done += _undecided_between(left, right)
                continue
            if same_status:
                steps += 1
            report("Searching delays", steps, MAX_STEPS)
            narrowest = resolution * max(high, resolution * self._limit)
            if is_inside:  # two windows may miss each other narrowly, and one sample joins them
                narrowest /= 10**6
            if not (left.status or right.status) and self._is_empty(low, high):
                done.append(Piece(low, high, False))
            elif high - low <= narrowest:
                done += _undecided_between(left, right)
                if not same_status:
                    ends.append(low)
            else:
                inset = (high - low) * fmpq(7, 16)
                delay = shortest_between(low + inset, high - inset)
                middle = self.sample(delay, thorough=bool(left.status or right.status))
                add(left, middle)
                add(middle, right)
        return sorted(done, key=lambda piece: piece[:2])

    def sample(self, delay: fmpq, thorough: bool = True) -> _Sample:
        """Judge one delay, and find how far the windows of its stable controllers reach."""
        plant = self._plant.with_delay(delay)
        try:
            examples = self._examples(plant, thorough)
            if not examples:
                return _Sample(delay, None if examples is None else False, delay, delay)
            windows = [window for example in examples for window in self._windows(plant, example)]
        except UndecidedError:
            return _Sample(delay, None, delay, delay)
        first = last = delay
        for start, end in windows:
            if start <= delay <= end:
                first, last = min(first, start), max(last, end)
        return _Sample(delay, True, first, last)

    def _windows(self, plant: InversePlant, example: PidGains) -> Iterator[tuple[fmpq, fmpq]]:
        """The delay windows of a controller and of some with lower gains, rounded inward."""
        for gains in self._with_lower_gains(example):
            for start, end in loop_windows(plant.closed_by(gains), plant.delay or self._limit):
                yield exact_ends(start)[1], 2 * self._limit if end is None else exact_ends(end)[0]

    def _with_lower_gains(self, gains: PidGains) -> list[PidGains]:
        """These gains and some lower ones, whose windows are often far longer."""
        kp, ki, kd = gains
        shares = (fmpq(1, 8), fmpq(1, 512)) if self._kp is None else ()
        lower = [(kp * share, ki * share**2, kd * share) for share in shares]
        return [gains, (kp, ki / 64, kd), *lower]

    def _examples(self, plant: InversePlant, thorough: bool) -> list[PidGains] | None:
        """Stable controllers. The list is empty if there are proved to be none; None is unknown."""
        if self._kp is not None:
            return stabilizing_gains(plant, self._kp, "PID")
        if plant.delay == 0:  # kp is then unbounded
            pieces = kp_pieces(plant, "PID", 4)
            for piece in (piece for piece in pieces if piece.status and piece.low < piece.high):
                if examples := self._examples_between(plant, piece.low, piece.high):
                    return examples
            return [] if all(piece.status is False for piece in pieces) else None
        family, stretches = event_free_stretches(plant)
        is_undecided = False
        for stretch in (stretch for stretch in stretches if stretch.status):
            middle = (stretch.low + stretch.high) / 2
            if family.stable_weight_at(middle) < 0:
                continue
            if examples := self._examples_between(plant, stretch.low, stretch.high):
                return examples
            for piece in refined(family, stretch, "PID", fmpq(1, 10**6 if thorough else 100)):
                if piece.status and (
                    examples := self._examples_between(plant, piece.low, piece.high)
                ):
                    return examples
                is_undecided |= piece.status is not False
        return None if is_undecided else []

    @staticmethod
    def _examples_between(plant: InversePlant, low: fmpq, high: fmpq) -> list[PidGains]:
        third = (high - low) / 3
        return stabilizing_gains(plant, shortest_between(low + third, high - third), "PID")

    def _is_empty(self, low: fmpq, high: fmpq) -> bool:
        """Whether certainly no PID is stable at any positive delay in [low, high]."""
        kp, first = self._kp, self._plant.with_delay(low)
        try:
            if kp is not None and first.is_too_high(kp):
                return True
            lines = LinesOverDelays(first, self._plant.with_delay(high))
            return lines.is_empty_at_every_kp() if kp is None else lines.is_empty(kp, kp)
        except UndecidedError:
            return False


def _undecided_between(left: _Sample, right: _Sample) -> list[Piece]:
    """What two samples prove by themselves, and the undecided stretch between them."""
    pieces = [
        Piece(left.delay, left.end, left.status),
        Piece(left.end, right.start, None),
        Piece(right.start, right.delay, right.status),
    ]
    return [piece for piece in pieces if piece.low < piece.high or piece.status is False]
