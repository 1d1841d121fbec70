"""The values of kp for which some PI, PD or PID controller stabilizes a plant."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from flint import arb, fmpq

from ..derivations.derive import structure_name
from ..derivations.errors import InputError, UndecidedError, quoted
from ..derivations.models import as_plant
from .decimals import simplest_between
from .enclosure import Enclosure, enclose, enclose_between, infinite
from .feasibility import Structure
from .intervals import Intervals
from .inverse import Gains, InversePlant
from .landscape import Landscape, gain_bound
from .pencil import Pencil
from .precision import TIE_BITS, certify, checked_digits, exact_ends
from .progress import report
from .stable_cells import stable_cells

RANGE_DIGITS = 10
MAX_STEPS = 4_000

HELD_AT_ZERO = {"PI": {"kd": fmpq(0)}, "PD": {"ki": fmpq(0)}, "PID": {}}


class Piece(NamedTuple):
    """A stretch of a parameter, and whether some gain stabilizes all along it or nowhere on it."""

    low: fmpq
    high: fmpq
    status: bool | None
    is_event: bool = False
    """It holds a single value at which the singular lines change, and is as narrow as a ball."""


def checked_structure(controller: Any) -> Structure:
    name = structure_name(controller) if isinstance(controller, str) else None
    structures: tuple[Structure, ...] = ("PI", "PD", "PID")
    if name not in structures:
        raise InputError(f'the controller must be "PI", "PD" or "PID", not {quoted(controller)}')
    return structures[structures.index(name)]


def require_ordinary(plant: InversePlant, structure: Structure) -> None:
    if plant.relative_degree == 0 and (plant.delay > 0 or structure == "PI"):
        raise UndecidedError(
            "this needs a plant with more poles than zeros; gain_intervals works at any one kp"
        )
    if plant.loop.num[0] == 0:
        raise UndecidedError(
            "this needs a plant without a zero at the origin; gain_intervals works at any one kp"
        )


def kp_ranges(plant: Any, controller: str = "PID", digits: int = RANGE_DIGITS) -> Intervals:
    """The kp, negative ones included, for which some value of the other gains stabilizes.

    Parameters
    ----------
    plant : Plant, or what makes one
    controller : {"PID", "PI", "PD"}
    digits : int

    Examples
    --------
    >>> kp_ranges("exp(-0.8s)/(1-4s)", digits=6)[0]
    (Enclosure(-8.68763), Enclosure(-1))
    """
    inverse, digits = InversePlant.of(as_plant(plant)), checked_digits(digits)
    structure = checked_structure(controller)
    meaning = f"some {structure} controller is stable"
    if obstacle := inverse.obstacle(integral=structure != "PD"):
        return Intervals((), "kp", meaning, notes=(obstacle,))
    require_ordinary(inverse, structure)

    def compute() -> Intervals:
        landscape, stretches = event_free_stretches(inverse)
        pieces = [
            piece
            for stretch in stretches
            for piece in refined(landscape, stretch, structure, fmpq(1, 10 ** (digits + 4)))
        ]
        return _assembled(pieces, inverse, structure, digits, meaning)

    return certify(compute, digits + 8, TIE_BITS // 10)


def event_free_stretches(plant: InversePlant) -> tuple[Landscape, list[Piece]]:
    """The kp axis, cut at the values where singular lines appear or vanish."""
    reach = gain_bound(plant) if plant.delay > 0 else fmpq(1)
    landscape = Landscape(plant, plant, reach)
    turns = [branch.right for branch in landscape.generator.branches]
    values = {-plant.loop.den[0] / plant.loop.num[0], fmpq(0)}
    values |= {turn.exact for turn in turns if turn.exact is not None}
    spans = [(value, value) for value in values]
    spans += [exact_ends(t.value) for t in turns if t.value is not None and t.exact is None]
    if plant.delay == 0:
        # Past every event there are at most two lines, so nothing changes any more.
        reach = 2 * max(abs(end) for span in spans for end in span) + 1
    events: list[Piece] = []
    for low, high in sorted(span for span in spans if -reach < span[0] and span[1] < reach):
        if events and low <= events[-1].high:
            events[-1] = Piece(events[-1].low, max(high, events[-1].high), None)
        else:
            events.append(Piece(low, high, None, is_event=True))
    edges = [Piece(-reach, -reach, None), *events, Piece(reach, reach, None)]
    stretches = []
    for before, after in pairwise(edges):
        stretches += [Piece(before.high, after.low, True), after]
    return landscape, stretches[:-1]


def refined(
    landscape: Landscape, stretch: Piece, structure: Structure, resolution: fmpq
) -> Iterator[Piece]:
    """A stretch without events, bisected until each part is decided or too narrow to matter."""
    if stretch.status is None:
        yield stretch
        return
    middle = (stretch.low + stretch.high) / 2
    branches = landscape.branches_near(middle, middle)
    floor = (stretch.high - stretch.low) * resolution**2
    pending, steps = [(stretch.low, stretch.high)], 0
    while pending:
        low, high = pending.pop()
        status = landscape.status(branches, low, high, structure)
        steps += 1
        report("Searching kp", steps)
        narrowest = min(max(abs(low), abs(high)), stretch.high - stretch.low) * resolution
        if status is not None or high - low <= max(narrowest, floor) or steps > MAX_STEPS:
            yield Piece(low, high, status)
        else:
            middle = simplest_between(
                low + (high - low) * fmpq(7, 16), high - (high - low) * fmpq(7, 16)
            )
            pending += [(middle, high), (low, middle)]


def stabilizing_gains(plant: InversePlant, kp: fmpq, structure: Structure) -> list[Gains]:
    """One stable controller from each piece of the stabilizing set at this kp."""
    pencil = Pencil(plant, kp=kp, **HELD_AT_ZERO[structure])
    return [pencil.gains(cell.interior_point()) for cell in stable_cells(pencil).cells]


def _is_bridged(plant: InversePlant, gap: list[Piece], structure: Structure) -> bool | None:
    """Whether one (ki, kd) is stable across a tiny gap between two stabilizable stretches."""
    low, high = gap[0].low, gap[-1].high
    examples = stabilizing_gains(plant, simplest_between(low, high), structure)
    if low == high or not examples:
        return bool(examples)
    for _, ki, kd in examples:
        cells = stable_cells(Pencil(plant, ki=ki, kd=kd)).cells
        if any(cell.holds((low, fmpq(0))) and cell.holds((high, fmpq(0))) for cell in cells):
            return True
    return None


def _end(gap: list[Piece], digits: int) -> Enclosure:
    low, high = gap[0].low, gap[-1].high
    if low == high:
        return enclose(arb(low), digits)
    if not low <= 0 <= high and (high - low) * 10**digits > min(abs(low), abs(high)):
        raise UndecidedError(
            f"an end of a kp range lies between {float(low):.9g} and {float(high):.9g}, "
            "and could not be narrowed further; ask for fewer digits"
        )
    return enclose_between(low, high, digits)


def _assembled(
    pieces: list[Piece], plant: InversePlant, structure: Structure, digits: int, meaning: str
) -> Intervals:
    runs = [(status, list(run)) for status, run in groupby(pieces, lambda piece: piece.status)]
    # With a delay nothing beyond the ends is stable. Without one, the last status goes on.
    outermost = [bool(runs[k][0]) and plant.delay == 0 for k in (0, -1)]
    ends = [infinite(digits, -1)] if outermost[0] else []
    undecided = []
    statuses = [outermost[0], *(status for status, _ in runs), outermost[1]]
    for before, (status, gap), after in zip(statuses, runs, statuses[2:], strict=False):
        if status is not None:
            continue
        # The stabilizable kp form an open set, so one event between empty stretches is empty.
        is_settled = before != after or (not before and len(gap) == 1 and gap[0].is_event)
        bridged = _is_bridged(plant, gap, structure) if before and after else None
        if before != after or bridged is False:
            ends += [_end(gap, digits)] * (1 if before != after else 2)
        elif not is_settled and not bridged:
            undecided.append((float(gap[0].low), float(gap[-1].high)))
    ends += [infinite(digits)] if outermost[1] else []
    return Intervals(
        tuple(zip(ends[::2], ends[1::2], strict=True)), "kp", meaning, tuple(undecided)
    )
