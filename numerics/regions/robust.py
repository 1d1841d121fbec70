"""The (ki, kd) that are stable for every delay in an interval.

That set is the intersection of the polygons at all those delays, and may have curved edges. The
polygons at a few delays enclose it. Inside them, a slightly smaller polygon is certified by the
delay windows of its corners: a singular line that met it would have to separate two corners.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import sympy as sp
from flint import arb, fmpq

from ...derivations.base.errors import InputError, UndecidedError
from ...derivations.base.inputs import NumberLike, PlantLike
from ...derivations.base.result import DrawableResult
from ...derivations.formulas.frequency import PHASE_MARGIN, RESPONSE, TURNS
from ...derivations.formulas.singular_lines import CONTROLLER_PARTS, SINGULAR_LINE
from ...derivations.models.systems import PID, Plant, as_plant
from ...derivations.parsing.scalars import is_sequence
from ..arithmetic.decimals import shortest_between
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import DEFAULT_DIGITS, TIE_BITS, certify, exact_ends, exact_value, sign
from ..arithmetic.progress import report
from ..arithmetic.reals import as_arb, exact_real, to_sympy
from ..geometry.line_arrangement import Cell, Corner, Line, Point
from ..geometry.polygons import Polygon, polygon_of
from ..loops.single_delay_loop import SingleDelayLoop
from ..loops.windows import loop_windows
from ..polynomials.exact import positive_roots
from .inverse_response import InversePlant
from .singular_lines import SingularLines
from .stable_cells import stable_cells

MAX_DELAYS = 400


@dataclass(frozen=True)
class RobustSet(DrawableResult):
    """The gains (ki, kd) at one kp that are stable over a whole interval of delays.

    It is false if it has no polygons.

    Attributes
    ----------
    polygons : tuple of Polygon
        Convex polygons. Every point inside is stable at each of the delays.
    tolerance : float
        How nearly the polygons fill the true set, whose edges may be curved. Enlarging each about
        its middle by this fraction would cover that set, except for slivers named in ``notes``.
    kp : sympy.Expr
        The proportional gain, exactly.
    delays : tuple of sympy.Expr
        The shortest and the longest total delay. Both are included.
    plant : Plant
        The process.
    notes : tuple of str
        Remarks on the result, such as why the set is empty.

    See Also
    --------
    robust_set : Computes this set.
    """

    polygons: tuple[Polygon, ...]
    tolerance: float
    kp: sp.Expr
    delays: tuple[sp.Expr, sp.Expr]
    plant: Plant
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.polygons)

    def contains(self, ki: NumberLike, kd: NumberLike) -> bool:
        """Decide whether these gains are stable at every delay of the interval.

        The loop itself is tested, so the answer does not depend on the tolerance.

        Parameters
        ----------
        ki, kd : NumberLike
            The integral and the derivative gain.

        Returns
        -------
        bool
            True if the loop is stable at each of the delays, ends included.

        Raises
        ------
        InputError
            If a gain is not a real number.

        Examples
        --------
        >>> robust_set("1/(s-1)", 2, (0, 0.5)).contains(ki=5, kd=0)
        False
        """
        loop = SingleDelayLoop.of(Plant(self.plant.num, self.plant.den), PID(self.kp, ki, kd))
        first, last = (exact_real(delay, "a delay") for delay in self.delays)
        return certify(lambda: _unstable_delay(loop, first, last)) is None


def robust_set(
    plant: PlantLike, kp: NumberLike, delays: Iterable[NumberLike], tolerance: NumberLike = 0.001
) -> RobustSet:
    """Find the gains (ki, kd) that stabilize a plant at every delay of an interval.

    The true set may have curved edges. The result is made of polygons that are proved to lie inside
    it, and that fill it to within ``tolerance``.

    Parameters
    ----------
    plant : PlantLike
        The process, such as ``"1/(s-1)"``. It must be proper and have no internal delay. Its own
        delay is ignored.
    kp : NumberLike
        The proportional gain.
    delays : pair of NumberLike
        The shortest and the longest total delay, as ``(first, last)`` with ``0 <= first < last``.
    tolerance : NumberLike, optional
        The fraction of its size by which a polygon may fall short, from 1e-8 to 0.5.

    Returns
    -------
    RobustSet
        The polygons, each with an example of a controller.

    Raises
    ------
    InputError
        If the plant is improper, or the delays or the tolerance are out of range.
    UndecidedError
        If the polygons cannot be brought within the tolerance. A larger one may succeed.

    See Also
    --------
    stabilizing_set : The stabilizing gains at a single delay.
    delay_windows : The delays at which one given controller is stable.

    Examples
    --------
    >>> robust_set("1/(s-1)", 2, (0, 0.5)).contains(0.1, 0.3)
    True
    """
    plant, kp, share = as_plant(plant), exact_real(kp, "kp"), exact_real(tolerance, "the tolerance")
    ends = [exact_real(delay, "a delay") for delay in delays] if is_sequence(delays) else []
    if len(ends) != 2 or not 0 <= ends[0] < ends[1]:
        raise InputError("delays must be a pair (first, last) with 0 <= first < last")
    first, last = ends
    if not fmpq(1, 10**8) <= share <= fmpq(1, 2):
        raise InputError("the tolerance must be from 1e-8 to 0.5")
    inverse = InversePlant.of(Plant(plant.num, plant.den))
    obstacle = inverse.obstacle(integral=True)
    if inverse.relative_degree == 0:
        obstacle = "the plant has as many zeros as poles, so only kd = 0 tolerates delay"

    def compute() -> RobustSet:
        pair = to_sympy(first), to_sympy(last)
        if obstacle:
            return RobustSet((), float(share), to_sympy(kp), pair, plant, (obstacle,))
        outlines, error = _certified_outlines(inverse, kp, first, last, share)
        polygons = tuple(
            polygon_of(_cell_through(each), kp, DEFAULT_DIGITS, partial(_cell_through, each))
            for each in outlines
        )
        notes = []
        if error:
            notes.append(
                f"the polygons also leave out slivers up to {float(error):.2g} thick in kd"
            )
        return RobustSet(polygons, float(share), to_sympy(kp), pair, plant, tuple(notes))

    return certify(compute, max_extra=TIE_BITS)


def _is_below(crossing: arb, delay: fmpq) -> bool:
    """A root crosses the axis at no rational delay but 0, so precision settles this."""
    return sign(delay - crossing, "on which side of a delay a window ends") > 0


def _unstable_delay(loop: SingleDelayLoop, first: fmpq, last: fmpq) -> fmpq | None:
    """A delay in [first, last] at which the loop is unstable or nearly so, if there is one."""
    windows = loop_windows(loop, last)
    for index, (start, end) in enumerate(windows):
        if start.is_zero():
            starts_before = first > 0 or loop.is_stable_without_delay
        else:
            starts_before = _is_below(start, first)
        if starts_before and (end is None or not (end.is_zero() or _is_below(end, first))):
            if end is None or not _is_below(end, last):
                return None
            following = windows[index + 1].start if index + 1 < len(windows) else as_arb(last)
            low, high = exact_ends(end)[1], min(exact_ends(following)[0], last)
            return (
                shortest_between((2 * low + high) / 3, (low + 2 * high) / 3) if low < high else low
            )
    return first


def _certified_outlines(
    plant: InversePlant, kp: fmpq, first: fmpq, last: fmpq, share: fmpq
) -> tuple[list[list[Point]], fmpq]:
    """The corners of the certified polygons, and the thickness of the slivers left out.

    This is a cutting-plane method. While a corner of a shrunken cell is unstable at some delay, the
    cells are intersected with the stable polygons at that delay.
    """
    found = stable_cells(SingularLines(plant.with_delay(last), kp=kp))
    cells, error = found.cells, found.error
    for line in _lines_between_delays(plant, kp, first, last):
        cells = [part for cell in cells for part in cell.split(line).values()]
    delay, failed = first, 0
    for step in range(MAX_DELAYS):
        report("Intersecting polygons", step)
        found = stable_cells(SingularLines(plant.with_delay(delay), kp=kp))
        error = max(error, found.error)
        clipped = (
            cell.clipped(edge for edge in other.edges if not edge[0].is_frame)
            for cell in cells
            for other in found.cells
        )
        # Beyond a line that touches a curved edge, a cell shrinks toward a point for ever.
        heights = [(cell, _height(cell)) for cell in clipped if cell]
        thin = share**2 * max((height for _, height in heights), default=fmpq(0))
        error = max([error, *(height for _, height in heights if height < thin)])
        cells = [cell for cell, height in heights if height >= thin]
        shrunk = [_shrunk(cell, share) for cell in cells]
        corners = list(enumerate(corner for outline in shrunk for corner in outline))
        # The corners before the last one to fail have passed once, so they are tried last.
        for place, corner in corners[failed:] + corners[:failed]:
            if (bad := _unstable_delay(plant.closed_by((kp, *corner)), first, last)) is not None:
                delay, failed = bad, place
                break
        else:
            return shrunk, error
    raise UndecidedError(
        f"the set is not within the tolerance after {MAX_DELAYS} delays were tried; raise the "
        "tolerance"
    )


def _lines_between_delays(plant: InversePlant, kp: fmpq, first: fmpq, last: fmpq) -> list[Line]:
    """One line from each family that appears and vanishes between the first and last delay.

    As the delay varies, each singular line moves and sweeps out a family. A family that has a line
    at the first or last delay needs nothing more, since that line fixes a cell's side of it. Any
    other fills a whole band of frequency on which |R/N| > |kp|, so one frequency in each band is
    enough to find it.
    """
    excess = plant.den_size - kp**2 * plant.num_size
    ends = [arb(0), *(root.ball for root in positive_roots(excess * plant.num_size))]
    lines = []
    for low, high in pairwise([*ends, 3 * ends[-1] + 1 / as_arb(last)]):
        frequency = exact_value((low + (high - low) * 0.4871).mid())
        if excess(frequency) <= 0:
            continue
        # With a root at jw, R/N = -kp + jv. Its modulus fixes v up to the sign.
        v_squared = excess(frequency) / plant.num_size(frequency)
        for side in (1, -1):
            if _is_singular_between(
                plant, kp, frequency, side * as_arb(v_squared).sqrt(), first, last
            ):
                lines.append(_line_at(frequency, side, v_squared))
    return lines


def _is_singular_between(
    plant: InversePlant, kp: fmpq, frequency: fmpq, v: arb, first: fmpq, last: fmpq
) -> bool:
    """Whether a delay from first to last may put a root at jw, where the controller is kp - jv."""
    response = compiled(RESPONSE)(*(as_arb(part(frequency)) for part in plant.loop.axis_parts))
    real, imaginary = compiled(RESPONSE)(*response, as_arb(kp), v)
    if real > 0:
        angle = compiled(PHASE_MARGIN)(real, imaginary)
    else:  # turn by pi, away from the branch cut
        angle = arb.pi() + compiled(PHASE_MARGIN)(-real, -imaginary)
    early, late = (compiled(TURNS)(angle, as_arb(frequency * delay)) for delay in (first, last))
    return not (early.floor() - late.floor()).is_zero()


def _line_at(frequency: fmpq, side: int, v_squared: fmpq) -> Line:
    """The singular line of a frequency at which Im(R/N) has this sign and this square."""

    def passes_through(point: Point) -> bool:
        _, imaginary = compiled(CONTROLLER_PARTS)(0, *point, frequency)
        v: fmpq = -imaginary / frequency
        return v * side > 0 and v**2 == v_squared

    a, b, c = map(as_arb, compiled(SINGULAR_LINE)(frequency, side * as_arb(v_squared).sqrt(), 1))
    return Line(a, b, c, passes_through, object())


def _height(cell: Cell) -> fmpq:
    """A bound on the thickness of a cell in kd."""
    ends = [end for corner in cell.corners for end in exact_ends(corner.v)]
    return max(ends) - min(ends)


def _shrunk(cell: Cell, share: fmpq) -> list[Point]:
    """The corners, moved toward the middle by a little less than ``share``."""
    corners = [(exact_value(each.u.mid()), exact_value(each.v.mid())) for each in cell.corners]
    u, v = (sum(values, fmpq(0)) / len(corners) for values in zip(*corners, strict=True))
    scale = 1 / (1 + share * fmpq(99, 100))
    return [(u + (x - u) * scale, v + (y - v) * scale) for x, y in corners]


def _cell_through(points: list[Point]) -> Cell:
    """The cell with these corners, which run counterclockwise."""
    lines = []
    for (x, y), (next_x, next_y) in pairwise([*points, points[0]]):
        a, b = y - next_y, next_x - x
        size = max(abs(a), abs(b))
        lines.append(Line.rational(a / size, b / size, (a * x + b * y) / size))
    corners = (Corner(lines[k - 1], lines[k]) for k in range(len(lines)))
    return Cell(tuple((line, 1) for line in lines), tuple(corners))
