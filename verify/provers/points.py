"""A statement at single exact points: where to look, and its certified truth there."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import ROUND_DOWN, ROUND_UP, Context
from functools import lru_cache
from itertools import chain, takewhile

import sympy as sp
from flint import arb, fmpq

from ...derivations.base.errors import InputError
from ...derivations.base.transfer_algebra import from_fmpq, to_fmpq
from ...numerics.arithmetic.decimals import shortest_between
from ...numerics.arithmetic.enclosure import Enclosure, as_ball, rational_ends
from ...numerics.arithmetic.precision import exact_ends, working_precision
from ...numerics.loops.margins import delay_margin, stability
from ...numerics.tuning.max_margin import max_delay_margin
from ..language.constants import Misjudged, put_in
from ..language.loops import LoopTerm
from ..language.statements import (
    INFINITY,
    Comparison,
    ForAll,
    Statement,
    all_of,
    comparisons,
    sides_of,
    substituted,
    symbols_of,
)
from . import symbolic
from .branch_and_bound import ball_expression, decided, truth
from .domains import Range

Point = dict[sp.Symbol, sp.Expr]

_EXACT_TIE_BITS = 400
_FAR = [sp.Integer(10) ** power for power in (9, 30, 100)]
_MAX_LANDMARKS = 200


def roundings(value: sp.Expr) -> list[sp.Expr]:
    """Numbers with fewer digits, the plainest first: 1 or -1, then ever closer decimals."""
    if not value.is_Rational or not value:
        return []
    contexts = (Context(digits, way) for digits in range(1, 70) for way in (ROUND_DOWN, ROUND_UP))
    decimals = (sp.Rational(*each.divide(value.p, value.q).as_integer_ratio()) for each in contexts)
    return list(dict.fromkeys(takewhile(value.__ne__, chain([sp.sign(value)], decimals))))


def landmarks(ranges: Sequence[Range], claim: Statement, is_cheap: bool) -> list[Point]:
    """Exact points that sampling misses: ends such as pi, quarter turns, and extreme sizes."""
    has_angles = any(
        side.has(sp.sin, sp.cos, sp.tan)
        for each in comparisons(claim)
        for side in (each.left, each.right)
    )
    points: list[Point] = [{}]
    for each in ranges:
        points = [
            point | {each.symbol: value}
            for point in points
            for value in dict.fromkeys(_marks(each, point, is_cheap, has_angles))
        ]
        points = points[:: 1 + len(points) // _MAX_LANDMARKS]
    return points


def _marks(where: Range, point: Point, is_cheap: bool, has_angles: bool) -> Iterator[sp.Expr]:
    if any(end is not None and not is_usable(end, point) for end in (where.low, where.high)):
        return
    low, high = (end if end is None else end.xreplace(point) for end in (where.low, where.high))
    for end, other, is_held, inward in (
        (low, high, where.holds_low, 1),
        (high, low, where.holds_high, -1),
    ):
        yield from [end] if is_held else []
        if is_cheap and end is None:
            yield from ((other or 0) - inward * size for size in _FAR)
        elif is_cheap and not is_held:
            yield end + inward / _FAR[1]
    if is_cheap and has_angles:
        start = 0 if low is None else max(int(near(low, {}).floor()) // 2, -8)
        yield from (k * sp.pi / 4 for k in range(2 * start, 2 * start + 17))


def is_usable(end: sp.Expr, point: Point) -> bool:
    """Whether SymPy can put the point into the end without working out a huge power."""
    if not end.free_symbols <= set(point):
        return False
    symbols = tuple(point)
    parts = (end, *end.atoms(sp.Pow, sp.exp, sp.sinh, sp.cosh))
    with working_precision(64):
        balls = [_constant(point[symbol]) for symbol in symbols]
        sizes = [abs(ball_expression(part, symbols)(balls)) for part in parts]
        return all(size.is_zero() or arb(10) ** -250 < size < arb(10) ** 250 for size in sizes)


def _constant(value: sp.Expr) -> arb:
    return arb(fmpq(value.p, value.q)) if value.is_Rational else ball_expression(value, ())([])


def near(value: sp.Expr, point: Point, bits: int = 50) -> fmpq:
    """The value at the point: exact if it is plainly rational, or else a decimal close to it."""
    if value.is_Rational:
        return to_fmpq(value)
    if value.is_Symbol:
        return near(point[value], {}, bits)
    if point and value.is_rational_function() and (exact := value.xreplace(point)).is_Rational:
        return to_fmpq(exact)
    with working_precision(bits):
        ball = PointJudge(point, {}).enclosure(value)
        if not (ball.is_finite() and abs(ball) < arb(10) ** 300):
            raise InputError("an end of the range is not defined")
        if abs(ball) < arb(10) ** -300:
            return fmpq(0)
        low, high = exact_ends(ball)
    return low if low == high else shortest_between(low, high)


def with_named_loops(statement: Statement, loops: dict[sp.Symbol, LoopTerm]) -> Statement:
    """With a symbol for each margin or the like, which is added to ``loops``."""
    for loop in sorted(sides_of([statement]).atoms(LoopTerm), key=sp.default_sort_key):
        name = sp.Symbol(str(loop), real=True)
        while loops.setdefault(name, loop) != loop:
            name = sp.Symbol(f"{name}'", real=True)
    return substituted(statement, {loop: name for name, loop in loops.items()})


class PointJudge:
    """Decides statements at one exact point.

    ``unstable`` tells that a margin was taken as 0, and ``is_tie`` that two sides which may be
    equal agree to every digit computed. For the comparisons in ``may_tie``, no algebra is spent on
    a tie between functions.
    """

    def __init__(self, point: Point, quantities: Mapping[sp.Symbol, LoopTerm]) -> None:
        self._point, self._quantities = point, quantities
        self.values: dict[sp.Symbol, Enclosure | int] = {}
        self._margins: dict[sp.Symbol, float] = {}
        self.unstable = self.is_tie = False
        self.may_tie: Collection[Comparison] = ()

    def holds(self, statement: Statement) -> bool | None:
        return truth(statement, self._compare)

    def enclosure(self, value: sp.Expr) -> arb:
        symbols = _symbols(value)
        return ball_expression(value, symbols)([self.ball(symbol) for symbol in symbols])

    def sign(self, value: sp.Expr) -> int:
        """0 where it is not certain."""
        with working_precision(192):
            ball = self.enclosure(value)
            return int(ball > 0) - int(ball < 0)

    def slack(self, statement: Statement, is_relative: bool) -> float:
        """About how far the statement is from failing, negative if it fails. Not certified."""
        if isinstance(statement, ForAll):
            return math.inf
        if not isinstance(statement, Comparison):
            slacks = [self.slack(part, is_relative) for part in statement.parts]
            return (min if statement.word == "and" else max)(slacks, default=math.inf)
        loop = self._quantities.get(statement.left)
        if loop is not None and loop.kind == "stable":
            return self._distance_to_instability(statement.left, loop)
        with working_precision(192):
            gap = self.enclosure(statement.difference)
            if not gap.is_finite():
                return -math.inf if self.holds(statement) is False else math.inf
            if gap.contains(0):
                return 0.0
            if is_relative and statement.difference.is_Add:
                gap /= sum(abs(self.enclosure(term)) for term in statement.difference.args)
            slack = float(gap.mid()) if gap.is_finite() else math.inf
        return {"==": -abs(slack), "!=": abs(slack)}.get(statement.relation, slack)

    def _distance_to_instability(self, symbol: sp.Symbol, loop: LoopTerm) -> float:
        """The delay margin, which falls to 0 as a pair of roots nears the axis."""
        if symbol not in self._margins:
            self._margins[symbol] = float(self._solved(loop.as_kind("margin")))
        return self._margins[symbol]

    def _compare(self, comparison: Comparison) -> bool | None:
        if self._quantities and (
            any(map(self._is_infinite, symbols_of(comparison)))
            or INFINITY in comparison.side_symbols
        ):
            return self._compare_endless(comparison)
        value = comparison.difference
        for bits in (128, 1_500):
            with working_precision(bits):
                ball = self.enclosure(value)
                if (verdict := decided(ball, comparison.relation)) is not None:
                    return verdict
        is_close = ball.rad() < (1e-25 if self.values else 1e-300)
        self.is_tie |= is_close and comparison.relation in (">=", "==")
        if (ball.is_finite() and not is_close) or not value.free_symbols <= set(self._point):
            return None
        if is_close and comparison in self.may_tie and value.has(sp.Function):
            return None
        powers = [power.exp for power in value.atoms(sp.Pow) if power.exp.free_symbols]
        powers += [each.args[0] for each in value.atoms(sp.exp, sp.sinh, sp.cosh)]
        powers.sort(key=sp.count_ops)  # the inner ones first
        if any(not abs(near(power, self._point)) < _EXACT_TIE_BITS for power in powers):
            return None
        try:
            exact = put_in(value, self._point)
        except Misjudged:
            return None
        if symbolic.is_zero(exact):
            return comparison.relation in (">=", "==")
        return decided(ball_expression(exact, ())([]), comparison.relation)

    def _is_infinite(self, symbol: sp.Symbol) -> bool:
        return symbol in self._quantities and not self.ball(symbol).is_finite()

    def _compare_endless(self, comparison: Comparison) -> bool | None:
        """Side by side, since SymPy would cancel an infinite margin from the difference."""
        sides = comparison.left, comparison.right
        symbols = tuple(sorted(sides[0].free_symbols | sides[1].free_symbols, key=str))
        if any(map(self._is_infinite, symbols_of(comparison) - set(symbols))):
            return None
        with working_precision(128):
            left, right = (
                ball_expression(x, symbols)(list(map(self.ball, symbols))) for x in sides
            )
            is_level = not left.is_finite() and left == right
            return decided(arb(0) if is_level else left - right, comparison.relation)

    def ball(self, symbol: sp.Symbol) -> arb:
        if symbol == INFINITY:
            return arb.pos_inf()
        if (exact := self._point.get(symbol)) is not None:
            return _constant(exact)
        if symbol not in self.values:
            self.values[symbol] = self._solved(self._quantities[symbol])
        value = self.values[symbol]
        if isinstance(value, int) or value == float("inf"):
            return arb(float(value))
        return as_ball(value)

    def bounds(self, loop: LoopTerm) -> Statement:
        """What the solvers certify of its value."""
        if isinstance(value := self._solved(loop), int) or value == math.inf:
            return Comparison(loop, "==", sp.S(value) if isinstance(value, int) else INFINITY)
        low, high = map(from_fmpq, rational_ends(value))
        return all_of(Comparison(loop, ">=", low), Comparison(high, ">=", loop))

    def _solved(self, quantity: LoopTerm) -> Enclosure | int:
        plant, controller = quantity.models({symbol.name: x for symbol, x in self._point.items()})
        if quantity.kind == "stable":
            return int(stability(plant, controller).stable)
        if quantity.kind == "limit":
            limit = max_delay_margin(plant, digits=30)
            if not limit.exact:
                raise InputError("limit() needs a plant whose largest margin is known exactly")
            return limit.value
        margin = delay_margin(plant, controller, digits=30).value
        self.unstable |= margin is None
        return 0 if margin is None else margin


@lru_cache(maxsize=4096)
def _symbols(value: sp.Expr) -> tuple[sp.Symbol, ...]:
    return tuple(sorted(value.free_symbols, key=str))
