"""Words of the claim language that only abbreviate: suprema, shapes of functions, crossovers.

Each is turned into plain comparisons and quantifiers here, and so has no rule of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.transfer_algebra import polynomial_in_s, s
from ...derivations.models.systems import Controller, Plant
from .constants import put_in
from .functions import complex_product, derivative, on_axis, smoothness
from .loops import LoopTerm
from .statements import (
    INFINITY,
    ONE,
    ZERO,
    Comparison,
    ForAll,
    Junction,
    Statement,
    all_of,
    any_of,
    comparisons,
    exists,
    implies,
    needing,
    substituted,
    symbols_of,
)


class Number(NamedTuple):
    """An expression, and what makes it defined."""

    value: sp.Expr
    needs: tuple[Statement, ...] = ()

    def at(self, variable: sp.Symbol, point: sp.Expr) -> "Number":
        values = {variable: point}
        needs = tuple(substituted(need, values) for need in self.needs)
        return Number(put_in(self.value, values), needs)


Binder = tuple[sp.Dummy, Statement]
"""A bound variable, and the condition on it."""


def for_all(binders: Sequence[Binder], body: Statement) -> Statement:
    for variable, condition in reversed(binders):
        body = ForAll(variable, implies(condition, body))
    return body


def for_some(binders: Sequence[Binder], body: Statement) -> Statement:
    for variable, condition in reversed(binders):
        body = exists(variable, all_of(condition, body))
    return body


@dataclass(frozen=True)
class Supremum:
    binders: tuple[Binder, ...]
    of: Number


Side = Number | Supremum
Compare = Callable[[Number, str, Number], Statement]


def with_suprema(left: Side, word: str, right: Side, compare: Compare) -> Statement:
    """``left word right``, for <, <=, == or !=, by the definition of a least upper bound."""
    if isinstance(left, Number) and isinstance(right, Number):
        return compare(left, word, right)
    if word in ("==", "!="):
        each = "<=" if word == "==" else "<"
        both = with_suprema(left, each, right, compare), with_suprema(right, each, left, compare)
        return all_of(*both) if word == "==" else any_of(*both)
    level = Number(sp.Dummy("level", real=True))
    if isinstance(left, Supremum):
        if word == "<=":
            is_bound = for_all(left.binders, with_suprema(left.of, word, right, compare))
            return needing(is_bound, right.needs if isinstance(right, Number) else ())
        below = with_suprema(level, "<", right, compare)
        return for_some([(level.value, below)], with_suprema(left, "<=", level, compare))
    assert isinstance(right, Supremum)
    if word == "<":
        return for_some(right.binders, compare(left, "<", right.of))
    is_neared = for_all(
        [(level.value, compare(level, "<", left))], with_suprema(level, "<", right, compare)
    )
    return all_of(*left.needs, is_neared)


def smooth(function: Number, variable: sp.Symbol) -> tuple[Statement, ...]:
    """What makes it analytic in the variable, on both sides of the point."""
    if (conditions := smoothness(function.value, variable)) is None:
        raise InputError(
            f"{quoted(function.value)} has no formula to differentiate; for a margin, "
            "write increasing(margin(...), k) or decreasing(margin(...), k)"
        )
    inner = (_inside(x) if variable in symbols_of(x) else x for x in function.needs)
    return tuple(dict.fromkeys((*inner, *conditions)))


def _inside(need: Statement) -> Statement:
    """Where it holds all round the point. For a power, that is the first of its cases."""
    if isinstance(need, Comparison) and need.relation == ">=":
        return Comparison(need.left, ">", need.right)
    is_open = all(each.relation in (">", "!=") for each in comparisons(need))
    return need.parts[0] if isinstance(need, Junction) and not is_open else need


def differentiated(function: Number, variable: sp.Symbol, order: int = 1) -> Number:
    value, needs = function.value, smooth(function, variable)
    for _ in range(order):
        value = derivative(value, variable)
    return Number(value, needs)


SHAPES = {
    "increasing": ("monotone", 1),
    "decreasing": ("monotone", -1),
    "nondecreasing": ("weakly monotone", 1),
    "nonincreasing": ("weakly monotone", -1),
    "concave": ("concave", 1),
    "convex": ("concave", -1),
    "pseudoconcave": ("pseudoconcave", 1),
    "pseudoconvex": ("pseudoconcave", -1),
}
SHAPE_USAGE = (
    "a shape such as increasing(f, x) is about the whole domain, so it can only be claimed "
    "outright; under not, or, iff, a quantifier or 'for', spell it out with forall"
)


def shaped(name: str, function: Number, x: sp.Symbol, domain: Statement) -> Statement:
    """It compares x with a second point of the domain, at which only x differs."""
    for each in comparisons(domain):
        if each.relation == "==" and {x} < each.difference.free_symbols:
            raise InputError(
                f"{name}() holds the other variables fixed, but {each} ties one to {x}"
            )
    (shape, sign), y = SHAPES[name], sp.Dummy(f"{x.name}_2", real=True)

    def above(high: Number, relation: Any, low: Number) -> Comparison:
        left, right = (high, low) if sign > 0 else (low, high)
        return Comparison(left.value, relation, right.value, (*high.needs, *low.needs))

    there, binders = function.at(x, y), [(y, substituted(domain, {x: y}))]
    if shape == "concave":
        share = sp.Dummy("share", real=True)
        binders.append((share, all_of(Comparison(share, ">="), Comparison(ONE, ">=", share))))
        chord = function.value + share * (there.value - function.value)
        between = function.at(x, x + share * (y - x))
        return for_all(binders, above(between, ">=", Number(chord, function.needs + there.needs)))
    if shape == "pseudoconcave":
        slope = differentiated(function, x)
        rises = above(Number(slope.value * (y - x), slope.needs), ">", Number(ZERO))
        return all_of(*slope.needs, for_all(binders, any_of(rises, above(function, ">=", there))))
    rises = above(there, ">" if shape == "monotone" else ">=", function)
    return all_of(*function.needs, for_all(binders, implies(Comparison(y, ">", x), rises)))


def axis_part(name: str, function: Number, frequency: sp.Expr) -> Number:
    """The real or the imaginary part of a function of s, at s = j frequency."""
    variable, needs = sp.Symbol("s", real=True), list[Statement]()
    for need in function.needs:
        if isinstance(need, Comparison) and need.relation == "!=" and need.left.has(variable):
            x, y = on_axis(need.difference, variable, frequency)
            needs.append(Comparison(x**2 + y**2, ">"))
        elif substituted(need, {variable: ZERO}) != need:
            raise InputError(f"in {name}(), s may stand only in sums, products, quotients and exp")
        else:
            needs.append(need)
    return Number(on_axis(function.value, variable, frequency)[name == "im"], tuple(needs))


def rational_models(name: str, loop: LoopTerm) -> tuple[Plant, Controller]:
    if not loop.is_rational_loop:
        raise InputError(f"{name}() needs a loop with at most one delay, outside all sums")
    return loop.models()


AT_A_FREQUENCY = ("gain", "phase_margin", "crossover", "destabilizing")


def at_frequency(name: str, loop: LoopTerm, frequency: sp.Expr) -> Number | Statement:
    """A word of ``AT_A_FREQUENCY``. The phase margin is in radians, in (0, 2 pi]."""
    plant, controller = rational_models(name, loop)
    if frequency == INFINITY:
        excess = len(plant.den + controller.den) - len(plant.num + controller.num)
        if name != "gain" or excess < 0:
            raise InputError("only the gain of a proper loop can be taken at the frequency inf")
        top, bottom = plant.num[0] * controller.num[0], plant.den[0] * controller.den[0]
        return Number(ZERO if excess else abs(top / bottom), (Comparison(bottom, "!="),))
    w = sp.Dummy(real=True)
    (a, b), (c, d) = (
        on_axis(polynomial_in_s(one) * polynomial_in_s(other), s, w)
        for one, other in ((plant.num, controller.num), (plant.den, controller.den))
    )
    above, below = a**2 + b**2, c**2 + d**2
    if name == "gain":
        return Number(sp.sqrt(above / below), (Comparison(below, ">"),)).at(w, frequency)
    if name == "phase_margin":
        x, y = complex_product((a, b), (c, -d), on_axis(sp.exp(-plant.delay * s), s, w))
        angle = sp.pi + sp.atan2(y / below, x / below)
        return Number(angle, (Comparison(above, ">"), Comparison(below, ">"))).at(w, frequency)
    parts = [Comparison(w, ">"), Comparison(below, ">"), Comparison(above, "==", below)]
    if name == "destabilizing":
        parts.append(Comparison(derivative(below - above, w), ">="))
    return substituted(all_of(*parts), {w: frequency})
