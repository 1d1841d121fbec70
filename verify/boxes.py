"""Interval branch and bound: decides a statement on a whole box in ball arithmetic."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from ..derivations.formula import Formula
from ..derivations.statements import Comparison, Relation, Statement
from ..numerics.evaluators import compiled
from ..numerics.precision import exact_ends

Box = tuple[tuple[fmpq, fmpq], ...]
ROUGH = (sp.Abs, sp.Max, sp.Min, sp.atan2, sp.sign, sp.asin, sp.acos)
"""Functions with a corner, a jump or an infinite slope."""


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
    return True if holds else False if fails else None


def truth(statement: Statement, judge: Callable[[Comparison], bool | None]) -> bool | None:
    """Kleene's three-valued logic. A side is judged only where it is certainly defined."""
    if isinstance(statement, Comparison):
        for need in statement.needs:
            if (met := judge(need)) is not True:
                return met
        return judge(statement)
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
        self._expression, self._symbols = expression, tuple(symbols)
        self._value = compiled.__wrapped__(Formula(self._symbols, expression))

    @cached_property
    def _gradient(self) -> Callable[..., Iterable[arb]]:
        slopes = sp.Tuple(*map(self._expression.diff, self._symbols))
        return compiled.__wrapped__(Formula(self._symbols, slopes))

    def __call__(self, balls: Sequence[arb]) -> arb:
        value = self._value(*balls)
        return arb(value) if isinstance(value, arb | fmpq | int) else arb.nan()

    def tightly(self, balls: Sequence[arb]) -> arb:
        plain = self(balls)
        if not (plain.contains(0) and plain.is_finite()) or self._expression.has(*ROUGH):
            return plain
        middle = [ball.mid() for ball in balls]
        pairs = zip(self._gradient(*balls), balls, middle, strict=True)
        return sum((slope * (ball - centre) for slope, ball, centre in pairs), self(middle))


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
    budget: int,
) -> BoxSearch:
    """Prove ``claim`` wherever ``premise`` holds, after substituting ``values``.

    ``ends`` bounds each symbol that is left. The widest boxes come first.
    """
    functions: dict[Comparison, BallExpression] = {}

    def judge_on(balls: list[arb]) -> Callable[[Comparison], bool | None]:
        def judge(each: Comparison) -> bool | None:
            if each not in functions:
                functions[each] = BallExpression(each.difference.xreplace(values), list(ends))
            return decided(functions[each].tightly(balls), each.relation)

        return judge

    whole = tuple(
        (exact_ends(BallExpression(low, [])([]))[0], exact_ends(BallExpression(high, [])([]))[1])
        for low, high in ends.values()
    )
    pending: deque[tuple[Box, int]] = deque([(whole, 0)])
    for used in range(1, budget + 1):
        box, depth = pending.popleft()
        judge = judge_on([arb(low).union(arb(high)) for low, high in box])
        if (holds := truth(claim, judge)) is not True and (
            applies := truth(premise, judge)
        ) is not False:
            if (holds is False and applies) or not box or depth > 70 * len(box):
                break
            pending += [(half, depth + 1) for half in _halves(box, depth % len(box))]
        if not pending:
            return BoxSearch(True, used)
    return BoxSearch(False, used, box)


def _halves(box: Box, axis: int) -> list[Box]:
    low, high = box[axis]
    middle = (low + high) / 2
    if low > 0 and high > 64 * low:
        middle = exact_ends(arb(low * high).sqrt().mid())[0]
    return [(*box[:axis], part, *box[axis + 1 :]) for part in ((low, middle), (middle, high))]
