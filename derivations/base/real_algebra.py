"""Proves that conditions on real symbols cannot hold together."""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from random import Random
from typing import Any

import sympy as sp
from flint import fmpq

from . import nlsat
from .constant_signs import constant_sign
from .errors import UndecidedError
from .factoring import Powers, factors, size
from .transfer_algebra import to_fmpq

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
}
_DECLARED = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<="}
_DECLARED["nonzero"] = "!="
_SAMPLES = 96
_EVERY_SAMPLE = 2**_SAMPLES - 1
_MAX_SOLVED_SIZE = 200
_HIGHEST_SOLVED_ROOT = 6
_SOLVER_STEPS = 60_000


def signed_factors(value: sp.Expr) -> tuple[int, Powers]:
    """The sign of the constant factors, and the other factors."""
    number, powers = factors(value)
    sign, varying = int(sp.sign(number)), []
    for base, power in powers:
        if not base.free_symbols:
            with suppress(UndecidedError):
                sign *= constant_sign(base) ** abs(power)
                continue
        varying.append((base, power))
    return sign, tuple(varying) if sign else ()


def _is_arithmetic(node: sp.Expr) -> bool:
    return bool(
        node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0)
    )


def _is_root(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q > 1 and node.exp > 0)


def _declared(leaf: sp.Expr) -> str | None:
    """How SymPy knows it to compare with 0, wherever it is real."""
    if leaf.is_Pow and not leaf.exp.is_integer and leaf.exp.is_Rational:
        return ">="
    if isinstance(leaf, sp.exp):
        return ">"
    if isinstance(leaf, sp.Abs):
        return ">="
    return next((sign for name, sign in _DECLARED.items() if getattr(leaf, f"is_{name}")), None)


class RealAlgebra:
    """Sample points spare most calls of z3. They can only hide a proof, and never make one."""

    def __init__(self) -> None:
        self._values: dict[sp.Expr, list[fmpq]] = {}
        self._masks: dict[sp.Basic, int] = {}
        self._verdicts: dict[frozenset[sp.Basic], bool] = {}
        self._terms: dict[sp.Basic, Any] = {}
        self._axioms: dict[sp.Expr, list[Any]] = {}

    def refutes(self, conditions: Sequence[sp.Basic]) -> bool:
        """Whether it is proved that no real values, with no denominator zero, meet them all."""
        if sp.false in conditions:
            return True
        if reduce(operator.and_, map(self._mask, conditions), _EVERY_SAMPLE):
            return False
        if (key := frozenset(conditions)) not in self._verdicts:
            # Leaving a condition out can only hide a proof.
            self._verdicts[key] = self._solved(
                [x for x in conditions if size(x) < _MAX_SOLVED_SIZE]
            )
        return self._verdicts[key]

    def _mask(self, condition: sp.Basic) -> int:
        """One bit for each sample that meets it."""
        if condition in self._masks:
            return self._masks[condition]
        if condition.is_Relational:
            sign, powers = signed_factors(condition.lhs - condition.rhs)
            signs = [sign] * _SAMPLES
            for base, power in powers:
                pairs = zip(signs, self._sampled(base), strict=True)
                signs = [old * ((x > 0) - (x < 0)) ** abs(power) for old, x in pairs]
            compare = COMPARISONS[condition.rel_op]
            mask = sum(compare(each, 0) << place for place, each in enumerate(signs))
        elif isinstance(condition, sp.Not):
            mask = _EVERY_SAMPLE ^ self._mask(condition.args[0])
        elif isinstance(condition, sp.And | sp.Or):
            join = operator.and_ if isinstance(condition, sp.And) else operator.or_
            mask = reduce(join, map(self._mask, condition.args))
        else:
            mask = _EVERY_SAMPLE if condition is sp.true else 0
        self._masks[condition] = mask
        return mask

    def _sampled(self, node: sp.Expr) -> list[fmpq]:
        if node in self._values:
            return self._values[node]
        if node.is_number:
            values = [to_fmpq(node if node.is_Rational else sp.Rational(node.evalf(8)))] * _SAMPLES
        elif node.is_Pow and _is_arithmetic(node):
            values = [each ** int(node.exp) for each in self._sampled(node.base)]
        elif _is_arithmetic(node):
            join = operator.add if node.is_Add else operator.mul
            values = [reduce(join, x) for x in zip(*map(self._sampled, node.args), strict=True)]
        elif isinstance(node, sp.Abs) and node.args[0].is_polynomial():
            values = list(map(abs, self._sampled(node.args[0])))
        elif _is_root(node):
            values = [_rough_root(x**node.exp.p, node.exp.q) for x in self._sampled(node.base)]
        else:
            values = self._drawn(node)
        self._values[node] = values
        return values

    def _drawn(self, leaf: sp.Expr) -> list[fmpq]:
        random, declared = Random(len(self._values)), _declared(leaf) or ""
        fixed = (1,) if ">" in declared else (-1,) if "<" in declared else None
        return [
            random.choice(fixed or ((1,), (1, 1, -1), (1, -1))[place % 3])
            * fmpq(random.randint(10, 29), 10)
            * fmpq(3) ** random.randint(-3, 2)
            for place in range(_SAMPLES)
        ]

    @cached_property
    def _context(self) -> Any:
        return nlsat.new_context()

    def _solved(self, conditions: Sequence[sp.Basic]) -> bool:
        solver = nlsat.solver(self._context, _SOLVER_STEPS)
        for condition in conditions:
            solver.add(self._formula(condition))
        whole = sp.Tuple(*conditions)
        for leaf, axioms in self._axioms.items():
            # A radical's axiom says that it is real, which only a condition that holds it may say.
            if leaf.is_number or whole.has(leaf):
                solver.add(*axioms)
        return str(solver.check()) == "unsat"

    def _formula(self, condition: sp.Basic) -> Any:
        import z3

        if condition in self._terms:
            return self._terms[condition]
        if condition.is_Relational:
            sign, powers = signed_factors(condition.lhs - condition.rhs)
            terms = (self._term(base) for base, power in powers for _ in range(2 - power % 2))
            side = reduce(operator.mul, terms, self._term(sp.Integer(sign)))
            formula = COMPARISONS[condition.rel_op](side, 0)
        elif condition.args:
            join = {sp.And: z3.And, sp.Or: z3.Or, sp.Not: z3.Not}[condition.func]
            formula = join(*map(self._formula, condition.args))
        else:
            formula = z3.BoolVal(condition is sp.true, self._context)
        self._terms[condition] = formula
        return formula

    def _term(self, node: sp.Expr) -> Any:
        import z3

        if node in self._terms:
            return self._terms[node]
        if node.is_Rational:
            term = z3.RealVal(str(to_fmpq(node)), self._context)
        elif node.is_Pow and _is_arithmetic(node):
            term = reduce(operator.mul, [self._term(node.base)] * int(node.exp))
        elif _is_arithmetic(node):
            term = reduce(operator.add if node.is_Add else operator.mul, map(self._term, node.args))
        else:
            term = z3.FreshReal("x", self._context)
            self._axioms[node] = self._known_of(node, term)
        self._terms[node] = term
        return term

    def _known_of(self, leaf: sp.Expr, term: Any) -> list[Any]:
        known = [COMPARISONS[sign](term, 0)] if (sign := _declared(leaf)) else []
        if isinstance(leaf, sp.Abs):
            known.append(term * term == self._term(leaf.args[0] ** 2))
        elif _is_root(leaf) and leaf.exp.q <= _HIGHEST_SOLVED_ROOT:
            sides = [term] * leaf.exp.q, [self._term(leaf.base)] * leaf.exp.p
            known.append(reduce(operator.mul, sides[0]) == reduce(operator.mul, sides[1]))
        elif leaf.is_number:
            near = sp.Rational(leaf.evalf(8))
            low, high = near - abs(near) / 10**6, near + abs(near) / 10**6
            with suppress(UndecidedError):
                if constant_sign(leaf - low) == constant_sign(high - leaf) == 1:
                    known += [term > self._term(low), term < self._term(high)]
        return known


def _rough_root(power: fmpq, order: int) -> fmpq:
    scale = power.q * 10**6
    return fmpq((abs(power.p) * scale**order // power.q).root(order), scale)
