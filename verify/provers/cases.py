"""Takes each "or" of a problem apart, until algebra or calculus can refute every case."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from ..language.constants import put_in
from ..language.functions import parts_of
from ..language.loops import LoopTerm
from ..language.statements import (
    FALSE,
    Comparison,
    ForAll,
    Junction,
    Statement,
    any_of,
    conjuncts,
    sides_of,
    substituted,
)
from .algebra import Algebra
from .calculus import Calculus, joined
from .forms import is_real, transcendental_parts
from .regions import Region

_BRANCHES = 80
_HARDER = 20
_SHORT = 4
_ALGEBRA = "real algebra"


class Cases:
    """The statements have no needs left. Leaving one of them out can only hide a proof."""

    def __init__(self, algebra: Algebra, calculus: Calculus | None, effort: float) -> None:
        self._algebra, self._calculus = algebra, calculus
        self._branches, self._effort = round(_BRANCHES * max(effort, 1)), round(_HARDER * effort)

    def refutation(self, problem: Sequence[Statement]) -> str | None:
        """How it was refuted, in words; None if it was not."""
        self._branches -= 1
        if self._algebra.refutes(problem, effort=0, level=0):
            return _ALGEBRA
        known, choices = self._propagated(problem)
        if self._algebra.refutes([*known, *choices], effort=0, level=1):
            return _ALGEBRA
        if self._branches < 0:
            return None
        if not choices:
            return self._without_cases([each for each in known if isinstance(each, Comparison)])
        choices.remove(chosen := min(choices[::-1], key=lambda each: len(each.parts)))
        return joined(self.refutation([*known, *choices, option]) for option in chosen.parts)

    def _propagated(self, problem: Sequence[Statement]) -> tuple[list[Statement], list[Junction]]:
        """What holds outright, and each "or" that is left once impossible options are gone."""
        known: dict[Statement, None] = {}
        while True:
            parts = dict.fromkeys(x for each in problem for x in conjuncts(each))
            count = len(known)
            known |= dict.fromkeys(x for x in parts if not isinstance(x, Junction))
            plain = [x for x in known if isinstance(x, Comparison) and _is_algebraic(x)]
            problem = [self._pruned(x, plain, known) for x in parts if isinstance(x, Junction)]
            if FALSE in problem:
                return [FALSE], []
            if len(known) > count or any(len(list(_options(x))) == 1 for x in problem):
                continue
            problem = [x for x in problem if not self._algebra.refutes([*known, x.negated()], 0, 0)]
            problem = [
                any_of(*(x for x in _options(each) if not self._algebra.refutes([*known, x], 0, 0)))
                for each in problem
            ]
            choices = [each for each in problem if isinstance(each, Junction) and each.parts[1:]]
            if len(choices) == len(problem):
                return list(known), choices

    def _pruned(
        self, statement: Statement, plain: list[Comparison], known: dict[Statement, None]
    ) -> Statement:
        """Without the parts that a small question of algebra shows to be false."""
        if isinstance(statement, Junction):
            if statement.word == "or":
                pruned = (self._pruned(part, plain, known) for part in statement.parts)
                return any_of(*(option for part in pruned for option in _options(part)))
            parts, plain = [], list(plain)
            for part in sorted(conjuncts(statement), key=lambda each: isinstance(each, Junction)):
                parts.append(self._pruned(part, plain, known))
                if parts[-1] == FALSE:
                    return FALSE
                plain += [part] if isinstance(part, Comparison) and _is_algebraic(part) else []
            return Junction("and", tuple(parts))
        if statement.negated() in known:
            return FALSE
        if isinstance(statement, ForAll) or statement in plain or not _is_algebraic(statement):
            return statement
        near = (x for x in plain if x.side_symbols <= statement.side_symbols or _is_short(x))
        return FALSE if self._algebra.refutes([*near, statement], level=1) else statement

    def _without_cases(self, known: list[Comparison]) -> str | None:
        """By algebra, or else one comparison is shown to be false, given the others."""
        solved = self._solved(known)
        for effort in (1,) if self._calculus else (1, self._effort):
            if any(self._algebra.refutes(each, effort) for each in (solved, known)):
                return _ALGEBRA
        if self._calculus is None:
            return None
        unknown = sides_of(solved).atoms(LoopTerm, AppliedUndef, sp.floor)
        names = {x: sp.Dummy(real=True) for x in sorted(unknown, key=sp.default_sort_key)}
        named = (Comparison(put_in(x.difference, names), x.relation) for x in solved)
        known = [x for x in named if is_real(x.left) and not x.side_symbols & set(names.values())]
        goals = sorted(known, key=lambda x: (not _is_algebraic(x), sp.count_ops(x.left)))[::-1]
        for goal in goals[:1] + [x for x in goals[1:2] if transcendental_parts(x.left)]:
            region = Region().given(*(each for each in known if each != goal))
            if proof := self._calculus.at_length(goal.negated(), region):
                return proof
        return None

    def _solved(self, known: list[Comparison]) -> list[Comparison]:
        """With each equation that gives a margin, a function or a variable put into the others."""
        for equation in (each for each in known if each.relation == "=="):
            gap, name = equation.difference, sp.Dummy(real=True)
            unknowns = gap.atoms(LoopTerm) or transcendental_parts(gap) or gap.free_symbols
            for unknown in sorted(unknowns, key=sp.default_sort_key):
                line = gap.xreplace({unknown: name})
                if not line.is_polynomial(name) or (weight := line.diff(name)).has(name):
                    continue
                is_zero = Comparison(weight, "==")
                plain = [each for each in known if _is_algebraic(each)]
                if (weight.is_number or not unknown.is_Symbol) and self._algebra.refutes(
                    [*plain, is_zero]
                ):
                    value = {unknown: -line.xreplace({name: sp.S.Zero}) / weight}
                    moved = (substituted(each, value) for each in known if each != equation)
                    return self._solved([each for each in moved if isinstance(each, Comparison)])
        return known


@lru_cache(maxsize=16_384)
def _is_algebraic(comparison: Comparison) -> bool:
    calls = (x for x in parts_of(comparison.difference) if not (x.is_Add or x.is_Mul))
    return all(isinstance(x, sp.Abs) or (x.is_Pow and x.exp.is_Rational) for x in calls)


@lru_cache(maxsize=16_384)
def _is_short(comparison: Comparison) -> bool:
    return bool(
        comparison.difference.is_polynomial() and sp.count_ops(comparison.difference) <= _SHORT
    )


def _options(choice: Statement) -> Iterator[Statement]:
    if isinstance(choice, Junction) and (choice.word == "or" or len(choice.parts) == 1):
        for part in choice.parts:
            yield from _options(part)
    else:
        yield choice
