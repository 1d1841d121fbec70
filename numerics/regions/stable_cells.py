"""The stable cells between singular lines, with the infinitely many later lines ruled out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

from flint import arb, fmpq

from ...derivations.base.errors import UndecidedError
from ..arithmetic.precision import exact_ends
from ..arithmetic.reals import binary_exponent
from ..geometry.line_arrangement import Cell, Corner, Edge, Line, cells_up_to_weight
from ..loops.root_count import count_loop_roots
from .inverse_response import InversePlant
from .singular_lines import SingularLines

MAX_LINES = 20_000
SLIVER = fmpq(1, 10**9)
"""How thin, relative to the bound on kd, a strip of piled-up lines must be to be cut off."""


@dataclass(frozen=True)
class StableCells:
    cells: list[Cell]
    error: fmpq
    """The thickness in kd of the slivers cut off; 0 if the cells are the whole stable set."""


def cutoff_frequencies(plant: InversePlant) -> Iterator[fmpq]:
    """Dyadic frequencies, doubling from about 2 pi/delay until there are too many lines."""
    frequency = fmpq(2) ** (3 - binary_exponent(plant.delay))
    while frequency * plant.delay < 3 * MAX_LINES:
        yield frequency
        frequency *= 2
    raise UndecidedError(
        f"the set has more boundary lines than the limit of {MAX_LINES}; test one choice of gains "
        "at a time with stability instead"
    )


def stable_cells(singular_lines: SingularLines) -> StableCells:
    """All the free gains that stabilize, by D-decomposition at the working precision.

    The cutoff frequency doubles until no line above it can cut the cells that those below it
    leave. A direct root count then checks each cell.
    """
    plant = singular_lines.plant
    if plant.delay == 0:
        return _without_delay(singular_lines)
    walls = _neutral_walls(singular_lines)
    if walls is None or (
        "kp" in singular_lines.held and plant.is_too_high(singular_lines.held["kp"])
    ):
        return StableCells([], fmpq(0))
    for cutoff in cutoff_frequencies(plant):
        if not plant.is_regular_beyond(cutoff, singular_lines.fixed_part):
            continue
        lines = singular_lines.lines(cutoff)
        if (stable_weight := singular_lines.stable_weight(lines, cutoff)) is None:
            continue
        start = _frame(singular_lines, lines, walls).clipped(walls)
        # Later lines only add weight, so these cells hold every stable point.
        candidates = cells_up_to_weight(start, lines, stable_weight) if start else []
        found = _clear_of_later_lines(singular_lines, candidates, cutoff)
        if found is not None:
            if not all(_is_stable(singular_lines, cell) for cell in found.cells):
                raise UndecidedError(
                    "the boundary lines and a direct count of unstable roots disagree, so the set "
                    "is not certified; please report this plant as a bug"
                )
            return found
    raise AssertionError("cutoff_frequencies ends by raising")


def _without_delay(singular_lines: SingularLines) -> StableCells:
    """There are finitely many lines, so the cutoff frequency plays no part."""
    lines = singular_lines.lines(fmpq(1))
    stable_weight = singular_lines.stable_weight(lines, fmpq(1)) or 0
    cells = cells_up_to_weight(_frame(singular_lines, lines, []), lines, stable_weight)
    return StableCells([cell for cell in cells if _is_stable(singular_lines, cell)], fmpq(0))


def _is_stable(singular_lines: SingularLines, cell: Cell) -> bool:
    gains = singular_lines.gains(cell.interior_point())
    return count_loop_roots(singular_lines.plant.closed_by(gains)).stable


def _neutral_walls(singular_lines: SingularLines) -> list[Edge] | None:
    """The bounds that keep the high-frequency gain below 1; None if held gains break them."""
    plant = singular_lines.plant
    if plant.relative_degree > 1:
        return []
    name = "kp" if plant.relative_degree == 0 else "kd"
    bound = abs(plant.leading_ratio)
    if plant.relative_degree == 0 and singular_lines.held.get("kd") != 0:
        return None
    if name in singular_lines.held:
        return [] if abs(singular_lines.held[name]) < bound else None
    return _slab(0, 1, bound) if len(singular_lines.free) == 2 else _slab(1, 0, bound)


def _slab(a: fmpq | int, b: fmpq | int, reach: fmpq) -> list[Edge]:
    """|a u + b v| < reach."""
    return [(Line.rational(a, b, reach), -1), (Line.rational(a, b, -reach), 1)]


def _above(balls: list[arb]) -> fmpq:
    """A number above them all; at least 1 if they may be mere rounding around 0."""
    largest = reduce(arb.max, map(abs, balls), arb(0))
    bound = 2 * exact_ends(largest)[1]
    return bound if largest > 0 else bound + 1


def _frame(singular_lines: SingularLines, lines: list[Line], walls: list[Edge]) -> Cell:
    """A bounding box that holds every corner of the arrangement."""
    every = lines + [line for line, _ in walls]
    if len(singular_lines.free) == 1:
        return Cell.frame(_above([line.c / line.a for line in every]), fmpq(1))
    # The lines are sorted by slope, so the highest and lowest corners are between neighbours.
    heights = [Corner(*pair).v for pair in pairwise(lines)]
    height = _above(heights + [line.c for line, _ in walls])
    return Cell.frame(_above([abs(line.c) + abs(line.b) * height for line in every]), height)


def _clear_of_later_lines(
    singular_lines: SingularLines, cells: list[Cell], cutoff: fmpq
) -> StableCells | None:
    """The cells, if no line above the cutoff frequency can cut them; otherwise None.

    A root can cross the axis only at a frequency where the loop gain is 1.
    """
    if not cells:
        return StableCells([], fmpq(0))
    if len(singular_lines.free) == 2:
        return _within_low_gain_band(singular_lines, cells, cutoff)
    for cell in cells:
        if not all(_rolls_off_at(singular_lines, corner, cutoff) for corner in cell.corners):
            return None
    return StableCells(cells, fmpq(0))


def _rolls_off_at(singular_lines: SingularLines, corner: Corner, cutoff: fmpq) -> bool:
    """Whether, at this end of an interval of one gain, the loop gain is at most 1 above cutoff."""
    if all(line.is_frame for line in corner.lines):
        return False
    ends = exact_ends(corner.u) if corner.rational is None else corner.rational[:1]
    gains = (singular_lines.gains((end, fmpq(0))) for end in ends)
    return all(singular_lines.plant.rolls_off_beyond(cutoff, each) for each in gains)


def _within_low_gain_band(
    singular_lines: SingularLines, cells: list[Cell], cutoff: fmpq
) -> StableCells | None:
    """The polygons, if they lie where the loop gain stays below 1 above the cutoff frequency.

    In a neutral loop lines may pile up against the bound on kd, so thin slivers are cut off.
    """
    plant = singular_lines.plant
    corners = [corner for cell in cells for corner in cell.corners]
    band = plant.low_gain_band(cutoff, singular_lines.held["kp"])
    if band is None or not all(corner.is_finite for corner in corners):
        return None
    slope, offset = band
    cuts = _slab(1, -(cutoff**2), slope * cutoff**2 + offset)
    distances_outside = [
        abs(line.at(corner.u, corner.v) / line.b)
        for line, side in cuts + _slab(0, 1, slope)
        for corner in corners
        if corner.side(line) == -side
    ]
    if not distances_outside:
        return StableCells(cells, fmpq(0))
    error = _above(distances_outside) / 2
    if plant.relative_degree > 1 or error > SLIVER * slope:
        return None
    inner = [cell.clipped(cuts) for cell in cells]
    return StableCells([cell for cell in inner if cell], error)
