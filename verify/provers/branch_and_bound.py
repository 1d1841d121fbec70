"""Interval branch and bound: decides a statement on a whole box in ball arithmetic."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from ...derivations.base.formula import Formula
from ...derivations.base.transfer_algebra import to_fmpq
from ...numerics.arithmetic.evaluators import compiled
from ...numerics.arithmetic.precision import exact_ends
from ..language.constants import put_in, without_cotangents
from ..language.statements import Comparison, ForAll, Relation, Statement

Box = tuple[tuple[fmpq, fmpq], ...]
_ANALYTIC = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.cot, sp.atan, sp.sinh, sp.cosh, sp.tanh)


def is_analytic(value: sp.Expr) -> bool:
    """Whether it has no function with a corner, a jump or an infinite slope. It may have poles."""
    return all(
        isinstance(part, _ANALYTIC) or not part.free_symbols
        for part in value.atoms(sp.Function, sp.Max, sp.Min)
    )


def decided(difference: arb, relation: Relation) -> bool | None:
    """Whether ``difference relation 0`` holds; None where the ball cannot tell."""
    if not isinstance(difference, arb):
        return None
    apart = difference > 0 or difference < 0
    holds, fails = {
        ">": (difference > 0, difference <= 0),
        ">=": (difference >= 0, difference < 0),
        "==": (difference.is_zero(), apart),
        "!=": (apart, difference.is_zero()),
    }[relation]
    if holds:
        return True
    return False if fails else None


def truth(statement: Statement, judge: Callable[[Comparison], bool | None]) -> bool | None:
    """Kleene's three-valued logic. A side is judged only where it is certainly defined."""
    if isinstance(statement, Comparison):
        for need in statement.needs:
            if (met := truth(need, judge)) is not True:
                return met
        return judge(statement)
    if isinstance(statement, ForAll):
        return None
    decisive = statement.word == "or"
    result: bool | None = not decisive
    for part in statement.parts:
        if (value := truth(part, judge)) is decisive:
            return decisive
        result = None if value is None else result
    return result


class BallExpression:
    """An expression's range on a box: plainly, and by the mean value theorem if it is smooth."""

    def __init__(self, expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> None:
        self._expression = without_cotangents(expression)
        self._symbols = tuple(symbols)
        self._value = compiled.__wrapped__(Formula(self._symbols, self._expression))

    @cached_property
    def _is_analytic(self) -> bool:
        return is_analytic(self._expression)

    @cached_property
    def _gradient(self) -> Callable[..., Iterable[arb]]:
        slopes = sp.Tuple(*map(self._expression.diff, self._symbols))
        return compiled.__wrapped__(Formula(self._symbols, slopes))

    def __call__(self, balls: Sequence[arb]) -> arb:
        try:
            value = self._value(*balls)
        except (TypeError, ZeroDivisionError):  # a complex constant, or an exact 1/0
            return arb.nan()
        return arb(value) if isinstance(value, arb | fmpq | int) else arb.nan()

    @cached_property
    def _around_edges(self) -> tuple["BallExpression", list[tuple[sp.Expr, "BallExpression"]]]:
        """The expression in stand-ins for its roots, asin and acos, and the argument of each."""
        roots = (x for x in self._expression.atoms(sp.Pow) if x.exp.is_Rational and x.exp.q > 1)
        edges = [*(x for x in roots if x.exp > 0), *self._expression.atoms(sp.asin, sp.acos)]
        stand_ins = {edge: sp.Dummy(real=True) for edge in edges}
        outer = self._expression.xreplace(stand_ins)
        used = [edge for edge in edges if outer.has(stand_ins[edge])]
        return (
            BallExpression(outer, [*self._symbols, *map(stand_ins.get, used)]),
            [(edge, BallExpression(edge.args[0], self._symbols)) for edge in used],
        )

    def where_defined(self, balls: Sequence[arb]) -> arb:
        """The range over the points where it is real, for a box that reaches beyond them."""
        if (value := self.tightly(balls)).is_finite():
            return value
        outer, edges = self._around_edges
        return outer(
            [*balls, *(_clipped(edge, inner.where_defined(balls)) for edge, inner in edges)]
        )

    def tightly(self, balls: Sequence[arb]) -> arb:
        """A pole or branch point in the box makes the plain ball, or a slope, not finite."""
        plain = self(balls)
        if not (plain.contains(0) and plain.is_finite()) or not self._is_analytic:
            return plain
        middle = [ball.mid() for ball in balls]
        pairs = zip(self._gradient(*balls), balls, middle, strict=True)
        return sum((slope * (ball - centre) for slope, ball, centre in pairs), self(middle))


@lru_cache(maxsize=4096)
def ball_expression(value: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> BallExpression:
    """Cached, since compiling costs as much as a hundred evaluations."""
    return BallExpression(value, symbols)


def _clipped(edge: sp.Expr, argument: arb) -> arb:
    """A monotone function on the part of a ball that lies in its domain."""
    if not argument.is_finite():
        return arb.nan()
    ends = argument.lower(), argument.upper()
    if edge.is_Pow:
        low, high = (end ** arb(to_fmpq(edge.exp)) if end > 0 else arb(0) for end in ends)
    else:
        function = getattr(arb, type(edge).__name__)
        low, high = (function(end if abs(end) < 1 else end.sgn()) for end in ends)
    return low.union(high)


class BoxSearch(NamedTuple):
    """``is_proved``, or else a box on which it is not settled, and may fail."""

    is_proved: bool
    boxes: int
    suspect: Box = ()


def search_box(
    claim: Statement,
    premise: Statement,
    values: dict[sp.Symbol, sp.Expr],
    ends: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]],
    max_boxes: int,
) -> BoxSearch:
    """Prove ``claim`` wherever ``premise`` holds, after substituting ``values``.

    ``ends`` bounds each symbol that is left. The widest boxes come first. The caller must have
    proved any of the claim's needs that it left out.
    """
    functions: dict[Comparison, BallExpression] = {}

    def judge_on(balls: list[arb]) -> Callable[[Comparison], bool | None]:
        def judge(each: Comparison) -> bool | None:
            if each not in functions:
                functions[each] = ball_expression(put_in(each.difference, values), tuple(ends))
            return decided(functions[each].where_defined(balls), each.relation)

        return judge

    whole = tuple(
        (exact_ends(ball_expression(low, ())([]))[0], exact_ends(ball_expression(high, ())([]))[1])
        for low, high in ends.values()
    )
    pending: deque[tuple[Box, int]] = deque([(whole, 0)])
    for used in range(1, max_boxes + 1):
        box, depth = pending.popleft()
        judge = judge_on([arb(low).union(arb(high)) for low, high in box])
        holds = truth(claim, judge)
        if holds is not True and (applies := truth(premise, judge)) is not False:
            if (holds is False and applies) or not box or depth > 70 * len(box):
                break
            pending += [(half, depth + 1) for half in _halves(box, depth % len(box))]
        if not pending:
            return BoxSearch(True, used)
    return BoxSearch(False, used, box)


def _halves(box: Box, axis: int) -> list[Box]:
    """Bisect one side; at its geometric mean if it spans several orders of magnitude."""
    low, high = box[axis]
    middle = (low + high) / 2
    if low > 0 and high > 64 * low:
        middle = exact_ends(arb(low * high).sqrt().mid())[0]
    return [(*box[:axis], part, *box[axis + 1 :]) for part in ((low, middle), (middle, high))]
