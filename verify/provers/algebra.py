"""Real algebra: z3 decides polynomial conditions, in which each function stands as a variable."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ...derivations.base import nlsat
from ..language.functions import parts_of
from ..language.statements import Statement, comparisons, sides_of
from .function_facts import function_facts
from .quotients import is_arithmetic
from .translations import Linear, Polynomials
from .variables import Variables

_MAX_SIZE = 12_000
_SMALL_SIZE = 2_500
"""Steps are cheap on a problem below this size, so it gets more of them."""
_STEPS = 15_000
_LINEAR_STEPS = 1_000_000
_ORDERS = 5
"""How many orders of the variables are tried. The method is quick in some and slow in others."""


class Algebra:
    """It keeps what it has translated, for the many small questions of one proof."""

    def __init__(self) -> None:
        self._variables = Variables()
        self._linear, self._exact = Linear(self._variables), Polynomials(self._variables)
        self._answers: dict[tuple[str, str, int, int], str] = {}
        self._context: Any = None
        self.work = 0

    def refutes(self, statements: Sequence[Statement], effort: int = 1, level: int = 2) -> bool:
        """Whether it is proved that no real values make all of them true.

        Facts about their functions are added up to that ``level``. With no ``effort``, only the
        signs of products are used.
        """
        problems: list[list[Statement]] = []
        for each in range(level + 1):
            problem = [*statements, *(function_facts(statements, each) if each else ())]
            if problem not in problems:
                problems.append(problem)
                script = self._linear.script(map(self._linear.text, problem))
                if self._answer(script, "smt", _LINEAR_STEPS) == "unsat":
                    return True
        for size in dict.fromkeys((1, effort)) if effort else ():
            for problem in problems:
                script = self._exact.script(map(self._exact.text, problem))
                if self._size(problem) > size * _MAX_SIZE:
                    break
                seeds = range(2 if effort == 1 else _ORDERS)
                answers = (self._answer(script, "nlsat", size * _STEPS, k) for k in seeds)
                if next((each for each in answers if each != "unknown"), None) == "unsat":
                    return True
        if effort > 1 and len(problems) == 1 and self._size(statements) < _SMALL_SIZE:
            script = self._exact.script(map(self._exact.text, statements))
            return self._answer(script, "nlsat", 15 * effort * _STEPS) == "unsat"
        return False

    def _size(self, problem: Sequence[Statement]) -> int:
        """The length of its distinct polynomials."""
        found = dict.fromkeys(x for each in problem for x in comparisons(each))
        return sum(map(len, {part for x in found for part in self._exact.factors.get(x, ())}))

    def refutes_with_quantifiers(self, statements: Sequence[Statement]) -> bool:
        problem = [*statements, *function_facts(statements, 1)]
        script = self._exact.script(self._exact.text(each, opens=True) for each in problem)
        return self._answer(script, "nlqsat", 10 * _STEPS) == "unsat"

    def point(
        self, statements: Sequence[Statement]
    ) -> tuple[dict[sp.Symbol, sp.Expr], bool] | None:
        """Algebraic numbers at which all of them may hold, and whether that is certain."""
        problem = [*statements, *function_facts(statements, 1)]
        script = self._exact.script(map(self._exact.text, problem))
        solver = self._solver(script, "nlsat", 10 * _STEPS, 0)
        if self._size(problem) > _MAX_SIZE or str(solver.check()) != "sat":
            return None
        found = {each.name(): solver.model()[each] for each in solver.model().decls()}
        point = {
            symbol: _in_sympy(found[f"x{place}"])
            for place, symbol in enumerate(self._variables.meanings)
            if symbol.is_Symbol and f"x{place}" in found
        }
        sides = sides_of(statements)
        is_algebraic = all(map(_is_told_in_full, parts_of(sides))) and not sides.has(sp.pi, sp.E)
        return point, is_algebraic and self._exact.is_complete

    def _answer(self, script: str, tactic: str, steps: int, seed: int = 0) -> str:
        if (key := (script, tactic, steps, seed)) not in self._answers:
            self._answers[key] = answer = str(self._solver(script, tactic, steps, seed).check())
            self.work += 1 + len(script) // 2_000 + 10 * (answer == "unknown")
        return self._answers[key]

    def _solver(self, script: str, tactic: str, steps: int, seed: int) -> Any:
        self._context = self._context or nlsat.new_context()
        solver = nlsat.solver(self._context, steps, tactic, seed)
        solver.from_string(script)
        return solver


def _is_told_in_full(part: sp.Expr) -> bool:
    is_square_root = part.is_Pow and (2 * part.exp).is_Integer
    return bool(is_arithmetic(part) or is_square_root or isinstance(part, sp.Abs | sp.Max | sp.Min))


def _in_sympy(value: Any) -> sp.Expr:
    if not hasattr(value, "poly"):
        return sp.Rational(value.numerator_as_long(), value.denominator_as_long())
    polynomial = sp.Poly([_in_sympy(each) for each in value.poly()][::-1], sp.Symbol("x"))
    return polynomial.real_roots(multiple=False)[value.index() - 1][0]
