"""True statements about the loops in a problem, from Routh's criterion and the closed forms."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, permutations

import sympy as sp

from ...derivations.base.errors import DelayMarginError
from ...derivations.base.short_forms import written_out
from ...derivations.catalog.loop_entries import pole_gains
from ...derivations.catalog.margin_entries import margin_cases
from ...derivations.closed_forms.cases import Case, MarginCases
from ...derivations.formulas.routh import routh_of
from ...derivations.models.family import product_of, sum_of
from ...derivations.models.systems import PID, Controller, Plant
from ..language.functions import definedness
from ..language.loops import LoopTerm
from ..language.statements import (
    FALSE,
    INFINITY,
    TRUE,
    ZERO,
    Comparison,
    Junction,
    Statement,
    all_of,
    any_of,
    implies,
    opposite,
    sides_of,
)
from .function_facts import same_for_the_same, where_defined

IsPossible = Callable[[Comparison], bool]


def loops_in(statements: Sequence[Statement]) -> list[LoopTerm]:
    """Those that hold no bound variable."""
    found = sides_of(statements).atoms(LoopTerm)
    free = (x for x in found if not any(symbol.is_Dummy for symbol in x.free_symbols))
    return sorted(free, key=sp.default_sort_key)


def is_stable(loop: LoopTerm) -> Comparison:
    return Comparison(loop.as_kind("stable"), ">")


def is_valid(loop: LoopTerm) -> Statement:
    return all_of(*definedness(*loop.args), Comparison(loop.filter_time, ">="))


def by_definition(loops: Sequence[LoopTerm]) -> Iterator[Statement]:
    """What the words stable, margin and limit mean."""
    terms = list(loops)
    for loop in loops:
        if loop.kind == "margin":
            terms.append(loop.as_kind("stable"))
            yield any_of(all_of(is_stable(loop), Comparison(loop, ">=")), Comparison(loop, "=="))
        elif loop.kind == "limit" and loop.is_rational_loop:
            yield Comparison(loop, ">=")
            with suppress(DelayMarginError):  # it depends on neither the gain nor the delay
                plant, one = loop.models()
                num, den = ([x / side[0] for x in side] for side in (plant.num, plant.den))
                terms.append(LoopTerm.of("limit", Plant(num, den), one))
                is_lower = Comparison(plant.num[0] * plant.den[0], "==")
                yield implies(is_valid(loop), any_of(is_lower, Comparison(loop, "==", terms[-1])))
    for one, other in combinations(dict.fromkeys(terms), 2):
        if one.func == other.func:
            yield where_defined(same_for_the_same(one, other))
    for one, other in permutations(loops, 2):
        if (
            one.kind == "margin"
            and one.as_kind("stable").func == other.func
            and one.is_rational_loop
        ):
            extra = other.args[one.split - 1] - one.args[one.split - 1]
            if extra != 0 and all(
                a == b
                for k, (a, b) in enumerate(zip(one.args, other.args, strict=True))
                if k != one.split - 1
            ):
                is_within = all_of(Comparison(extra, ">="), Comparison(one, ">", extra))
                yield where_defined(implies(is_within, is_stable(other)))


def _variants(
    loop: LoopTerm, is_possible: IsPossible
) -> Iterator[tuple[Statement, Plant, Controller]]:
    """The forms that it can take, each with where it is a valid loop of just that order."""
    try:
        plant, controller = loop.models()
    except DelayMarginError:
        return
    leading = [plant.den[0], controller.den[0], *pole_gains(controller)]
    if len(plant.num + controller.num) > len(plant.den + controller.den):
        leading += [controller.num[0], plant.num[0]]
    valid = [is_valid(loop), Comparison(plant.delay, ">=")]
    if controller.den[1:] and not isinstance(controller, PID):  # it may or may not keep its poles
        valid.append(any_of(*(Comparison(each, "!=") for each in controller.num)))
    yield all_of(*valid, *(Comparison(each, "!=") for each in leading)), plant, controller
    for value in dict.fromkeys(leading):
        if value != 0 and value in loop.args and is_possible(is_zero := Comparison(value, "==")):
            lower = loop.func(*(ZERO if each == value else each for each in loop.args))
            for where, *models in _variants(lower, is_possible):
                yield all_of(*valid, is_zero, where), *models  # type: ignore[misc]


def by_routh(loops: Sequence[LoopTerm], is_possible: IsPossible) -> Iterator[Statement]:
    """Without a delay, a loop is stable exactly if it is well-posed and meets the conditions."""
    for loop in dict.fromkeys(
        x.as_kind("stable") for x in loops if x.kind != "limit" and x.is_rational_loop
    ):
        for where, plant, controller in _variants(loop, is_possible):
            if not is_possible(has_no_delay := Comparison(plant.delay, "==")):
                continue
            sides = [
                product_of(({ZERO: one}, {ZERO: other}))
                for one, other in ((plant.num, controller.num), (plant.den, controller.den))
            ]
            closed = sum_of(*sides).get(ZERO, ())
            criterion: Statement = FALSE
            with suppress(DelayMarginError):
                if len(closed) == max(len(side.get(ZERO, ())) for side in sides):
                    conditions = map(_statement, routh_of(closed).conditions)
                    criterion = all_of(Comparison(closed[0], "!="), *conditions)
                yield implies(all_of(where, has_no_delay), _exactly(is_stable(loop), criterion))


def _exactly(one: Statement, other: Statement) -> Statement:
    return all_of(implies(one, other), implies(other, one))


def by_closed_forms(
    loops: Sequence[LoopTerm], known: Sequence[Comparison], is_possible: IsPossible
) -> Iterator[Statement]:
    """The cases of docs/mathematics.md. They hold wherever the ``known`` comparisons do."""
    assumed = [
        sp.Rel(each.difference, 0, each.relation, evaluate=False)
        for each in known
        if each.difference.free_symbols
        and each.difference.is_rational_function()
        and not each.difference.has(sp.Function)
    ]
    for loop in dict.fromkeys(
        x.as_kind("margin") for x in loops if x.kind != "limit" and x.is_rational_loop
    ):
        for where, plant, controller in _variants(loop, is_possible):
            with suppress(DelayMarginError):
                cases = margin_cases(
                    plant, controller, assumed, lambda name: sp.Dummy(name, real=True)
                )
                yield implies(where, all_of(*_of_cases(loop, cases, loop in loops)))


def _of_cases(margin: LoopTerm, cases: MarginCases, with_margin: bool) -> Iterator[Statement]:
    finite = cases.finite if cases.is_closed else None
    options = []
    for case in (*(finite or ()), *(cases.infinite or ())):
        options.append(where := _where(case, cases))
        value = INFINITY if case.margin == sp.oo else written_out(case.margin, cases.roots)
        values = (
            all_of(condition, Comparison(margin, "==", piece, definedness(piece)))
            for piece, condition in _pieces(value)
        )
        yield implies(where, all_of(is_stable(margin), any_of(*values) if with_margin else TRUE))
    if finite is not None and cases.infinite is not None:
        yield implies(is_stable(margin), any_of(*options))


def _where(case: Case, cases: MarginCases) -> Statement:
    slack = (
        []
        if case.slack is None
        else [sp.Gt(written_out(case.slack, cases.roots), 0, evaluate=False)]
    )
    return all_of(*map(_statement, (*case.conditions, *slack)))


def _pieces(value: sp.Expr) -> Iterator[tuple[sp.Expr, Statement]]:
    """The value without Piecewise, arg and Mod, and where each form of it applies."""
    value = value.replace(sp.Mod, lambda a, b: a - b * sp.floor(a / b, evaluate=False))
    part = next(iter(sorted(value.atoms(sp.Piecewise, sp.arg), key=sp.default_sort_key)), None)
    if part is None:
        yield value, TRUE
        return
    options = part.args
    if isinstance(part, sp.arg):
        options = (ZERO, sp.Ge(part.args[0], 0, evaluate=False)), (sp.pi, sp.true)
    earlier: list[Statement] = []
    for option, condition in options:
        for piece, where in _pieces(value.xreplace({part: option})):
            yield piece, all_of(*earlier, _statement(condition), where)
        earlier.append(opposite(_statement(condition)))


def _statement(condition: sp.Basic) -> Statement:
    if condition.is_Relational:
        is_less = condition.rel_op[0] == "<"
        gap = condition.rhs - condition.lhs if is_less else condition.lhs - condition.rhs
        relation = condition.rel_op.replace("<", ">")
        pieces = _pieces(gap)
        return any_of(
            *(all_of(where, Comparison(x, relation, ZERO, definedness(x))) for x, where in pieces)
        )
    if isinstance(condition, sp.Not):
        return opposite(_statement(condition.args[0]))
    if isinstance(condition, sp.And | sp.Or):
        word = "and" if isinstance(condition, sp.And) else "or"
        return Junction(word, tuple(map(_statement, condition.args)))  # type: ignore[arg-type]
    return {sp.true: TRUE, sp.false: FALSE}[condition]
