"""The decision procedures of the kernel. Each shows that some statements cannot all be true."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from ...derivations.base.errors import DelayMarginError
from ...numerics.arithmetic.precision import working_precision
from ..language.constants import Misjudged, require_sure_signs
from ..language.loops import LoopTerm
from ..language.statements import (
    FALSE,
    INFINITY,
    TRUE,
    Comparison,
    ForAll,
    Junction,
    Statement,
    all_of,
    any_of,
    cases,
    conjuncts,
    implies,
    is_quantified,
    sides_of,
    symbols_of,
)
from .algebra import Algebra
from .boxes import Boxes
from .calculus import Calculus
from .cases import Cases
from .loop_facts import by_closed_forms, by_definition, by_routh, is_valid, loops_in
from .loop_families import by_families
from .points import PointJudge, with_named_loops
from .regions import Region

RULES = {
    "evaluation": "evaluation at each point of the domain",
    "algebra": "real algebra",
    "calculus": "calculus",
    "routh": "the Routh-Hurwitz criterion",
    "families": "the engine for boxes of loops",
    "closed_forms": "the closed forms of the margin",
}
_BOXES = 20_000
_WORK = 12_000
_MAX_CASES = 12
_MAX_MARGINS = 4


class Procedures:
    """One search. ``effort`` scales how long it may be."""

    def __init__(self, effort: float = 1) -> None:
        self._algebra, self._effort = Algebra(), effort
        self.boxes = Boxes(round(_BOXES * effort * min(2 * effort, 1)))
        self._calculus = Calculus(self._algebra, self.boxes, round(_WORK * effort))

    def refutation(self, statements: Sequence[Statement], rule: str) -> str | None:
        """How they were refuted, in words; None if they were not."""
        if rule == "evaluation":
            return RULES[rule] if _fails_at_each_point(statements) else None
        with suppress(Misjudged):
            require_sure_signs(sides_of(statements))
            return self._by_cases(statements, rule)
        return None

    def _by_cases(self, statements: Sequence[Statement], rule: str) -> str | None:
        with working_precision(128):
            loops, known = loops_in(statements), list(literals(statements))
            facts = list(by_definition(loops))

            def is_possible(case: Comparison) -> bool:
                return not self.follows(case.negated(), known)

            if rule in ("routh", "closed_forms"):
                facts += by_routh(loops, is_possible)
            if rule == "closed_forms":
                facts += by_closed_forms(loops, known, is_possible)
            if rule == "families":
                facts += self._on_boxes(loops, statements)
            problem = [_flat(each) for each in (*facts, *statements)]
            has_calculus = rule not in ("algebra", "routh")
            splitter = Cases(self._algebra, self._calculus if has_calculus else None, self._effort)
            proof = splitter.refutation(problem)
            if not proof and any(map(is_quantified, problem)):
                proof = (
                    RULES["algebra"] if self._algebra.refutes_with_quantifiers(problem) else None
                )
        if not proof or rule == "calculus":
            return proof
        others = [each for each in proof.split("; ") if each != RULES["algebra"]]
        return "; ".join([RULES[rule], *others])

    def follows(self, claim: Comparison, known: Sequence[Comparison]) -> bool:
        """By algebra, wherever the claim is defined."""
        return self._algebra.refutes([*known, claim.negated()])

    def _on_boxes(
        self, loops: list[LoopTerm], statements: Sequence[Statement]
    ) -> Iterator[Statement]:
        for loop in loops:
            if not loop.free_symbols:
                yield from _evaluated(loop)
        for case in _domains(statements):
            known = Region().given(*literals([case]))
            for loop in loops if known.ranges is not None else ():
                if loop.free_symbols and loop.kind != "limit":
                    facts = all_of(*by_families(loop, statements, known))
                    yield implies(all_of(case, is_valid(loop)), facts)


def literals(statements: Sequence[Statement]) -> Iterator[Comparison]:
    """The comparisons without loops that hold outright."""
    for part in (x for each in statements for x in conjuncts(each)):
        if isinstance(part, Comparison) and not sides_of([part]).has(LoopTerm):
            yield from literals(part.needs)
            yield replace(part, needs=())


def _domains(statements: Sequence[Statement]) -> list[Statement]:
    """Some cases, one of which holds wherever the statements do."""
    parts = (x for each in statements for x in conjuncts(each))
    plain = (x for x in parts if not (is_quantified(x) or sides_of([x]).has(LoopTerm)))
    return cases(all_of(*dict.fromkeys(plain)), _MAX_CASES)


def _fails_at_each_point(statements: Sequence[Statement]) -> bool:
    """For a domain that is a few exact points."""
    whole, loops = all_of(*statements), dict[sp.Symbol, LoopTerm]()
    if is_quantified(whole) or sides_of([whole]).has(AppliedUndef):
        return False
    named = with_named_loops(whole, loops)
    for case in _domains(statements):
        equations = (x for x in literals([case]) if x.relation == "==")
        pairs = (pair for x in equations for pair in ((x.left, x.right), (x.right, x.left)))
        point = {x: value for x, value in pairs if x.is_Symbol and value.is_number}
        try:
            if (
                set(point) != symbols_of(whole)
                or PointJudge(point, loops).holds(named) is not False
            ):
                return False
        except DelayMarginError:
            return False
    return True


def _evaluated(loop: LoopTerm) -> Iterator[Statement]:
    """A loop of numbers, by the solvers."""
    with suppress(DelayMarginError):
        yield PointJudge({}, {}).bounds(loop)


def _flat(statement: Statement) -> Statement:
    """With its needs spelt out, and a case for each margin that may be infinite."""
    if isinstance(statement, ForAll):
        return statement
    if isinstance(statement, Junction):
        return Junction(statement.word, tuple(map(_flat, statement.parts)))
    bare, traces = (
        replace(statement, needs=()),
        [
            x
            for x in statement.needs
            if isinstance(x, Comparison)
            and x == Comparison(x.left, ">=")
            and isinstance(x.left, LoopTerm)
        ],
    )
    margins = sorted(
        (x for x in sides_of([bare, *traces]).atoms(LoopTerm) if x.kind != "stable"),
        key=sp.default_sort_key,
    )
    options = []
    for are_finite in product((True, False), repeat=len(margins)):
        endless = [x for x, is_finite in zip(margins, are_finite, strict=True) if not is_finite]
        flags = (Comparison(x.as_kind(f"finite {x.kind}"), ">") for x in margins)
        where = (
            x if is_finite else x.negated() for x, is_finite in zip(flags, are_finite, strict=True)
        )
        options.append(all_of(*where, _with_infinite(bare, endless)))
        if len(margins) > _MAX_MARGINS:
            return all_of(*map(_flat, statement.needs))
    return all_of(*map(_flat, statement.needs), any_of(*options))


def _with_infinite(comparison: Comparison, margins: list[LoopTerm]) -> Statement:
    """Where its meaning is in doubt it is taken as true, which can only hide a proof."""
    sides = comparison.left, comparison.right
    if not all(sp.Tuple(*sides).has(margin) for margin in margins):
        return TRUE
    ends: list[sp.Expr] = []
    for side in sides:
        endless = [x for x in (*margins, INFINITY) if side.has(x)]
        weights = [side.coeff(x) for x in endless]
        rest = side - sum(weight * x for weight, x in zip(weights, endless, strict=True))
        signs = {sp.sign(weight) if weight.is_Rational else None for weight in weights}
        if rest.has(*endless) or len(signs) > 1 or None in signs:
            return TRUE
        ends.append(signs.pop() if signs else sp.S.Zero)
    if ends == [0, 0]:
        return comparison
    left, right = ends
    holds = {">": left > right, ">=": left >= right, "==": left == right, "!=": left != right}
    return TRUE if holds[comparison.relation] else FALSE
