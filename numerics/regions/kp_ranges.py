"""The values of kp for which some PI, PD or PID controller stabilizes a plant.

The kp axis is cut at *events*, the values at which singular lines appear or vanish. Between two
events the lines move continuously, and bisection finds where they enclose a stable polygon.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import get_args

from flint import ctx, fmpq

from ...derivations.base.errors import InputError, UndecidedError, quoted
from ...derivations.base.inputs import PlantLike
from ...derivations.base.pid_law import STRUCTURES, structure_name
from ...derivations.models.systems import as_plant
from ..arithmetic.decimals import simplest_between
from ..arithmetic.enclosure import infinite
from ..arithmetic.intervals import Interval, Intervals
from ..arithmetic.precision import TIE_BITS, NeedsPrecision, certify, checked_digits, exact_ends
from ..arithmetic.progress import report
from ..geometry.line_arrangement import Cell
from ..loops.single_delay_loop import SingleDelayLoop
from .delay_free_kp import critical_kp
from .feasibility import StructureName
from .gain_sets import gain_intervals
from .inverse_response import InversePlant, PidGains
from .line_families import SingularLineFamily, gain_bound
from .pieces import Piece, assembled, joined
from .singular_lines import GAIN_NAMES, SingularLines
from .stable_cells import stable_cells

RANGE_DIGITS = 10
MAX_STEPS = 4_000
_MOST_ELIMINATED = {2: 14, 3: 11}
"""By the number of gains: up to this many poles and zeros, elimination is as quick as bisection."""


def checked_structure(controller: object) -> StructureName:
    name = structure_name(controller) if isinstance(controller, str) else None
    structures: tuple[StructureName, ...] = get_args(StructureName)
    if name not in structures:
        raise InputError(f'the controller must be "PI", "PD" or "PID", not {quoted(controller)}')
    return structures[structures.index(name)]


def kp_ranges(plant: PlantLike, controller: str = "PID", digits: int = RANGE_DIGITS) -> Intervals:
    """Find every kp for which some value of the other gains stabilizes a plant.

    Negative values are included. Each kp inside a range is proved stabilizable, and each outside
    is proved not to be, except in the stretches that the result lists as ``undecided``.

    Parameters
    ----------
    plant : PlantLike
        The process, such as ``"exp(-s)/(5s+1)"``. It must be proper and have no internal delay.
    controller : {"PID", "PI", "PD"}, optional
        The kind of controller, which says which other gains may be chosen.
    digits : int, optional
        How many significant digits of each end are certified.

    Returns
    -------
    Intervals
        The open intervals of kp.

    Raises
    ------
    InputError
        If the plant is improper or has an internal delay, or the controller is of another kind.
    UndecidedError
        If the search cannot be certified within the limits on precision and on boundary lines.

    See Also
    --------
    stabilizing_set : The stabilizing (ki, kd) at one of these kp.
    stabilizing_region : The stabilizing gains at many of them.
    gain_intervals : The stabilizing kp when ki and kd are held.

    Examples
    --------
    >>> kp_ranges("exp(-0.8s)/(1-4s)", digits=6)[0]
    (Enclosure(-8.68763), Enclosure(-1))
    """
    inverse, digits = InversePlant.of(as_plant(plant)), checked_digits(digits)
    structure = checked_structure(controller)
    meaning = f"some {structure} controller is stable"
    if obstacle := inverse.obstacle(integral="ki" in STRUCTURES[structure]):
        return Intervals((), "kp", meaning, notes=(obstacle,))
    notes: tuple[str, ...] = ()
    if inverse.forbids_derivative and structure != "PI":
        notes = ("the plant has as many zeros as poles, so kd must be 0",)
        if structure == "PD":
            proportional = gain_intervals(plant, digits=digits).intervals
            return Intervals(proportional, "kp", meaning, notes=notes)
        structure = "PI"

    def compute() -> Intervals:
        intervals, undecided = _assembled(kp_pieces(inverse, structure, digits), digits)
        return Intervals(intervals, "kp", meaning, undecided, notes)

    return certify(compute, digits + 8, TIE_BITS // 10)


def kp_pieces(plant: InversePlant, structure: StructureName, digits: int) -> list[Piece]:
    """The whole kp axis. The first and the last piece stand for all that lies beyond them."""
    size = plant.loop.num.degree() + plant.loop.den.degree()
    if plant.delay == 0 and size <= _MOST_ELIMINATED[len(STRUCTURES[structure])]:
        pieces = _by_elimination(plant, structure)
        below, above = pieces[0].status, pieces[-1].status
    else:
        family, stretches = event_free_stretches(plant)
        pieces = list(_searched(family, stretches, structure, digits))
        below = _status_beyond(family, pieces[0].low, pieces[0].status, structure)
        above = _status_beyond(family, pieces[-1].high, pieces[-1].status, structure)
    low, high = pieces[0].low, pieces[-1].high
    runs = joined([Piece(2 * low, low, below), *pieces, Piece(high, 2 * high, above)])
    return _with_gaps_settled(plant, runs, structure)


def _with_gaps_settled(
    plant: InversePlant, runs: list[Piece], structure: StructureName
) -> list[Piece]:
    """Decide, where possible, the undecided runs whose two neighbours have the same status."""
    settled = runs[:1]
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        if run.status is None and before.status and after.status:
            settled += _across(plant, run, structure)
        # The stabilizable kp form an open set, so one event between empty stretches is empty.
        elif run.is_event and before.status is False and after.status is False:
            settled.append(run._replace(status=False))
        else:
            settled.append(run)
    if len(runs) > 1:
        settled.append(runs[-1])
    return settled


def _by_elimination(plant: InversePlant, structure: StructureName) -> list[Piece]:
    """Without delay, one slice settles each stretch between two critical values of kp."""
    events = [Piece(*span, None, is_event=True) for span in critical_kp(plant.loop, structure)]
    reach = 3 * max((abs(end) for event in events for end in event[:2]), default=fmpq(0)) or fmpq(1)
    edges = [Piece(-reach, -reach, None), *events, Piece(reach, reach, None)]
    pieces = []
    for before, after in pairwise(edges):
        third = (after.low - before.high) / 3
        kp = simplest_between(before.high + third, after.low - third)
        is_stabilizable = bool(stabilizing_gains(plant, kp, structure))
        pieces += [Piece(before.high, after.low, is_stabilizable), after]
    return pieces[:-1]


def event_free_stretches(plant: InversePlant) -> tuple[SingularLineFamily, list[Piece]]:
    """The kp axis, cut at the values where singular lines appear or vanish.

    The events have the status None. The stretches between them have the status True, which here
    only means that they are still to be searched.
    """
    reach = gain_bound(plant) if plant.delay > 0 else fmpq(1)
    family = SingularLineFamily(plant, reach)
    generator = family.generator
    turns = [generator.origin, *(branch.right for branch in generator.branches)]
    values = {fmpq(0)} | {turn.exact for turn in turns if turn.exact is not None}
    spans = [(value, value) for value in values]
    spans += [exact_ends(t.value) for t in turns if t.value is not None and t.exact is None]
    if plant.delay == 0:
        critical = [exact_ends(generator.value(root)) for root in generator.offset_roots]
        reach = 3 * max(abs(end) for span in spans + critical for end in span) or fmpq(1)
    if any(low < high and low <= end <= high for low, high in spans for end in (-reach, reach)):
        raise NeedsPrecision("whether a boundary line appears just at the largest possible kp")
    events = _merged_events([(low, high) for low, high in spans if -reach < low and high < reach])
    edges = [Piece(-reach, -reach, None, True), *events, Piece(reach, reach, None, True)]
    stretches = edges[:1]
    for before, after in pairwise(edges):
        stretches += [Piece(before.high, after.low, True), after]
    return family, stretches if plant.forbids_derivative else stretches[1:-1]


def _merged_events(spans: list[tuple[fmpq, fmpq]]) -> list[Piece]:
    """Rising pieces. One that is merged from overlapping spans is not marked as a single event."""
    events: list[Piece] = []
    for low, high in sorted(spans):
        if events and low <= events[-1].high:
            events[-1] = Piece(events[-1].low, max(high, events[-1].high), None)
        else:
            events.append(Piece(low, high, None, is_event=True))
    return events


def refined(
    family: SingularLineFamily,
    stretch: Piece,
    structure: StructureName,
    resolution: fmpq,
    known: Sequence[tuple[fmpq, fmpq]] = (),
) -> Iterator[Piece]:
    """A stretch without events, bisected until each part is decided or too narrow to matter.

    The open intervals in ``known`` are stabilizable.
    """
    middle, width = (stretch.low + stretch.high) / 2, stretch.high - stretch.low
    if (stable_weight := family.stable_weight_at(middle)) < 0:
        yield stretch._replace(status=False)
        return
    branches, floor = family.branches_near(middle, middle), width * resolution**2
    cuts, inside = {stretch.low, stretch.high}, []
    for start, end in known:
        # A part is closed unless it ends the stretch, so it must stop short of an open end.
        low = stretch.low if start <= stretch.low else _just_inside(start, width, resolution)
        high = stretch.high if stretch.high <= end else -_just_inside(-end, width, resolution)
        if low < high:
            cuts |= {low, high}
            inside.append((low, high))
    pending, steps = list(pairwise(sorted(cuts)))[::-1], 0
    while pending:
        low, high = pending.pop()
        status = (low, high) in inside or family.status(
            branches, stable_weight, low, high, structure
        )
        steps += 1
        report("Searching kp", steps)
        narrowest = min(max(abs(low), abs(high)), width) * resolution
        if status is not None or high - low <= max(narrowest, floor) or steps > MAX_STEPS:
            yield Piece(low, high, status)
        else:
            inset = (high - low) * fmpq(7, 16)
            middle = simplest_between(low + inset, high - inset)
            pending += [(middle, high), (low, middle)]


def _just_inside(start: fmpq, width: fmpq, resolution: fmpq) -> fmpq:
    step = (min(abs(start), width) or width * resolution) * resolution
    return simplest_between(start + step / 4, start + step / 2)


def stabilizing_gains(plant: InversePlant, kp: fmpq, structure: StructureName) -> list[PidGains]:
    """One stable controller from each piece of the stabilizing set at this kp."""
    absent = {name: fmpq(0) for name in GAIN_NAMES if name not in STRUCTURES[structure]}
    singular_lines = SingularLines(plant, kp=kp, **absent)
    return [
        singular_lines.gains(cell.interior_point()) for cell in stable_cells(singular_lines).cells
    ]


def _stable_factors(loop: SingleDelayLoop) -> list[tuple[fmpq | None, fmpq | None]]:
    """Open intervals of factors on a proper loop that leave it stable. None is an infinite end."""

    def end(cell: Cell, side: int) -> fmpq | None:
        """The lower (1) or the upper (-1) one, rounded inward."""
        corner = min(cell.corners, key=lambda each: (side * each.u).mid())
        if all(line.is_frame for line in corner.lines):
            return None
        return exact_ends(corner.u)[side > 0] if corner.rational is None else corner.rational[0]

    cells = stable_cells(SingularLines(InversePlant(loop), ki=fmpq(0), kd=fmpq(0))).cells
    return [(end(cell, 1), end(cell, -1)) for cell in cells]


def _searched(
    family: SingularLineFamily, stretches: list[Piece], structure: StructureName, digits: int
) -> Iterator[Piece]:
    """Where P control is stable, so are a small ki of the right sign and a small kd."""
    resolution, known = fmpq(1, 10 ** (digits + 4)), []
    with suppress(UndecidedError):
        for start, end in _stable_factors(family.plant.loop):
            start = stretches[0].low if start is None else start
            known.append((start, stretches[-1].high if end is None else end))
    for stretch in stretches:
        if stretch.status is not None:
            yield from refined(family, stretch, structure, resolution, known)
        elif any(start < stretch.low and stretch.high < end for start, end in known):
            yield Piece(stretch.low, stretch.high, True)
        else:
            yield stretch


def _status_beyond(
    family: SingularLineFamily, end: fmpq, before: bool | None, structure: StructureName
) -> bool | None:
    """Whether every kp beyond an end of the search is stabilizable, or none, or that is open."""
    plant = family.plant
    if plant.delay > 0 or family.stable_weight_at(end) < 0:
        return False
    # One line that no longer passes through ki = kd = 0 leaves the same cells at every kp.
    # Zeros on the axis bring further lines.
    has_line_at_infinity = plant.relative_degree <= 1 and structure != "PI"
    most_branches = 0 if has_line_at_infinity else 1
    if len(family.branches_near(end, end)) <= most_branches:
        return before
    for gains in ((end, fmpq(0), fmpq(0)), *stabilizing_gains(plant, end, structure)):
        loop = plant.closed_by(gains)
        if loop.gain_at_infinity is not None and any(
            high is None and (low is None or low <= 1) for low, high in _stable_factors(loop)
        ):
            return True
    return None


def _across(plant: InversePlant, gap: Piece, structure: StructureName) -> list[Piece]:
    """A tiny gap between two stabilizable stretches: closed if one (ki, kd) is stable across it."""
    low, high, zero = gap.low, gap.high, fmpq(0)
    if low == high:
        return [gap._replace(status=bool(stabilizing_gains(plant, low, structure)))]
    if low <= 0 <= high and not stabilizing_gains(plant, zero, structure):
        return [Piece(low, zero, None), Piece(zero, zero, False), Piece(zero, high, None)]
    # Balls could not resolve the slice at a point as near an event as they are wide.
    margin = abs(high) / 2 ** (ctx.prec // 6)
    kp = simplest_between(high + margin, high + 2 * margin)
    for _, ki, kd in stabilizing_gains(plant, kp, structure):
        cells = stable_cells(SingularLines(plant, ki=ki, kd=kd)).cells
        if any(all(cell.extends_to((end, zero)) for end in (low, high)) for cell in cells):
            return [gap._replace(status=True)]
    return [gap]


def _assembled(
    pieces: list[Piece], digits: int
) -> tuple[tuple[Interval, ...], tuple[tuple[float, float], ...]]:
    """The intervals and the undecided stretches, with the outermost ones made unbounded."""
    intervals, undecided = assembled(pieces, digits)
    if pieces[0].status:
        intervals[0] = infinite(digits, -1), intervals[0][1]
    elif pieces[0].status is None:
        undecided[0] = -math.inf, undecided[0][1]
    if pieces[-1].status:
        intervals[-1] = intervals[-1][0], infinite(digits)
    elif pieces[-1].status is None:
        undecided[-1] = undecided[-1][0], math.inf
    return tuple(intervals), tuple(undecided)
