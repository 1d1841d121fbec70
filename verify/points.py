"""A statement at single rational points: where to look, and its certified truth there."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp
from flint import arb, fmpq
from hypothesis import strategies as st

from ..derivations.algebra import from_fmpq, to_fmpq
from ..derivations.errors import InputError
from ..derivations.statements import Comparison, LoopQuantity, Statement
from ..numerics.decimals import shortest_between
from ..numerics.enclosure import Enclosure, rational_ends
from ..numerics.limits import max_delay_margin
from ..numerics.margins import delay_margin, stability
from ..numerics.precision import exact_ends, working_precision
from . import symbolic
from .boxes import BallExpression, decided, truth
from .domains import Range
from .strategies import magnitudes, shares

Point = dict[sp.Symbol, sp.Expr]
Draw = tuple[int, Fraction, Fraction]
"""A way to place a variable in its range, a share of the range, and a distance from its end."""

_EXACT_TIE_BITS = 400


def draws(count: int) -> st.SearchStrategy[list[Draw]]:
    sizes = magnitudes(-1, 1) | magnitudes(-4, 4)
    return st.lists(st.tuples(st.integers(0, 19), shares, sizes), min_size=count, max_size=count)


def placed(ranges: Sequence[Range], drawn: Sequence[Draw]) -> Point | None:
    """A point of the ranges, often near an end or on it; None where an end is not defined."""
    point: Point = {}
    for each, (way, exact_share, exact_size) in zip(ranges, drawn, strict=True):
        share, size = (fmpq(x.numerator, x.denominator) for x in (exact_share, exact_size))
        try:
            low, high = (
                end if end is None else _near(end.xreplace(point)) for end in (each.low, each.high)
            )
        except InputError:
            return None
        if low is not None and ((each.holds_low and way == 19) or each.low == each.high):
            value = low
        elif high is not None and each.holds_high and way == 18:
            value = high
        elif way == 17 and (low is None or low < 0) and (high is None or high > 0):
            value = fmpq(0)
        elif low is not None and high is not None:
            share = share**4 if way >= 12 else share
            value = low + (high - low) * (1 - share if way % 2 and way >= 12 else share)
        elif (end := high if low is None else low) is not None:
            value = end + size * (abs(end) if way % 2 and end else 1) * (-1 if low is None else 1)
        else:
            value = -size if way % 2 else size
        point[each.symbol] = from_fmpq(value)
    return point


def _near(end: sp.Expr) -> fmpq:
    if end.is_Rational:
        return to_fmpq(end)
    with working_precision(40):
        ball = BallExpression(end, [])([])
        if not (ball.is_finite() and abs(ball) < arb(10) ** 300):
            raise InputError("an end of the range is not defined")
        low, high = exact_ends(ball)
    return low if low == high else shortest_between(low, high)


class PointJudge:
    """Decides statements at one rational point.

    ``unstable`` tells that a margin was taken as 0, and ``is_tie`` that two sides which may be
    equal agree to every digit computed.
    """

    def __init__(self, point: Point, quantities: dict[sp.Symbol, LoopQuantity]) -> None:
        self._point, self._quantities = point, quantities
        self.values: dict[sp.Symbol, Enclosure | int] = {}
        self.unstable = self.is_tie = False

    def holds(self, statement: Statement) -> bool | None:
        return truth(statement, self._compare)

    def _compare(self, comparison: Comparison) -> bool | None:
        value = comparison.difference
        symbols = tuple(sorted(value.free_symbols, key=str))
        for bits in (128, 1_500):
            with working_precision(bits):
                ball = _function(value, symbols)([self._ball(symbol) for symbol in symbols])
                if (verdict := decided(ball, comparison.relation)) is not None:
                    return verdict
        is_close = ball.rad() < (1e-25 if self.values else 1e-300)
        self.is_tie |= is_close and comparison.relation in (">=", "==")
        if (ball.is_finite() and not is_close) or not value.free_symbols <= set(self._point):
            return None
        powers = [power.exp for power in value.atoms(sp.Pow) if power.exp.free_symbols]
        powers += [each.args[0] for each in value.atoms(sp.exp, sp.sinh, sp.cosh)]
        powers.sort(key=sp.count_ops)  # the inner ones first
        if any(not abs(_near(power.xreplace(self._point))) < _EXACT_TIE_BITS for power in powers):
            return None
        exact = value.xreplace(self._point)
        if symbolic.is_zero(exact):
            return comparison.relation in (">=", "==")
        return decided(BallExpression(exact, [])([]), comparison.relation)

    def _ball(self, symbol: sp.Symbol) -> arb:
        if symbol in self._point:
            return arb(to_fmpq(self._point[symbol]))
        if symbol not in self.values:
            self.values[symbol] = self._solved(self._quantities[symbol])
        value = self.values[symbol]
        if isinstance(value, int) or value == float("inf"):
            return arb(float(value))
        low, high = rational_ends(value)
        return arb(low).union(arb(high))

    def _solved(self, quantity: LoopQuantity) -> Enclosure | int:
        plant, controller = quantity.at({symbol.name: x for symbol, x in self._point.items()})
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


@cache
def _function(value: sp.Expr, symbols: tuple[Any, ...]) -> BallExpression:
    return BallExpression(value, symbols)
