"""Statements about real numbers and loops, as trees that SymPy cannot decide behind our back."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Literal

import sympy as sp

from .constants import put_in, symbols_in

Relation = Literal[">", ">=", "==", "!="]
INFINITY = sp.Symbol("inf", real=True)
"""What a margin is compared with. SymPy would decide anything about its own infinity."""
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Comparison:
    """``left relation right``. It is false wherever one of ``needs`` is."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr = ZERO
    needs: tuple["Statement", ...] = ()
    """What makes both sides defined, the inner parts first, since SymPy turns x/x into 1."""

    @cached_property
    def difference(self) -> sp.Expr:
        return self.left - self.right

    @cached_property
    def side_symbols(self) -> frozenset[sp.Symbol]:
        return symbols_in(self.left) | symbols_in(self.right)

    def negated(self) -> "Comparison":
        """It keeps its needs, so both are false where a side is not defined."""
        if self.relation in ("==", "!="):
            return replace(self, relation="!=" if self.relation == "==" else "==")
        return Comparison(self.right, ">=" if self.relation == ">" else ">", self.left, self.needs)

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}".replace("**", "^")


@dataclass(frozen=True)
class Junction:
    word: Literal["and", "or"]
    parts: tuple["Statement", ...]

    @cached_property
    def _hash(self) -> int:
        return hash((self.word, self.parts))

    def __hash__(self) -> int:
        return self._hash

    def negated(self) -> "Junction":
        parts = tuple(part.negated() for part in self.parts)
        return Junction("or" if self.word == "and" else "and", parts)

    def __str__(self) -> str:
        texts = (f"({part})" if isinstance(part, Junction) else str(part) for part in self.parts)
        return f" {self.word} ".join(texts)


@dataclass(frozen=True)
class ForAll:
    """``body`` holds for every real value of ``variable``; or, if ``is_denied``, not for every."""

    variable: sp.Dummy
    body: "Statement"
    is_denied: bool = False

    def negated(self) -> "ForAll":
        return replace(self, is_denied=not self.is_denied)

    def at(self, value: sp.Expr) -> "Statement":
        """What it says of every value, or of some value if it is denied."""
        body = substituted(self.body, {self.variable: value})
        return opposite(body) if self.is_denied else body


Statement = Comparison | Junction | ForAll
TRUE, FALSE = Junction("and", ()), Junction("or", ())


def all_of(*parts: Statement) -> Junction:
    return Junction("and", parts)


def any_of(*parts: Statement) -> Junction:
    return Junction("or", parts)


def opposite(statement: Statement) -> Statement:
    """True exactly where the statement is false, and so also where it is not defined."""
    if isinstance(statement, Junction):
        return Junction(statement.negated().word, tuple(map(opposite, statement.parts)))
    if isinstance(statement, ForAll) or not statement.needs:
        return statement.negated()
    needs = statement.needs
    unmet = (all_of(*needs[:k], opposite(need)) for k, need in enumerate(needs))
    return any_of(*unmet, statement.negated())


def implies(premise: Statement, conclusion: Statement) -> Statement:
    return any_of(opposite(premise), conclusion)


def iff(one: Statement, other: Statement) -> Statement:
    return any_of(all_of(one, other), all_of(one.negated(), other.negated()))


def exists(variable: sp.Dummy, body: Statement) -> ForAll:
    return ForAll(variable, opposite(body), is_denied=True)


def needing(statement: Statement, needs: tuple[Statement, ...]) -> Statement:
    """Both it and its negation are false wherever one of the needs is."""
    if isinstance(statement, Comparison):
        return replace(statement, needs=needs + statement.needs)
    if isinstance(statement, Junction):
        return Junction(statement.word, tuple(needing(part, needs) for part in statement.parts))
    is_defined = Comparison(ZERO, "==", ZERO, needs)
    return any_of(all_of(is_defined, statement), is_defined.negated()) if needs else statement


def substituted(statement: Statement, values: Mapping[sp.Expr, sp.Expr]) -> Statement:
    """Each bound variable is a Dummy of its own, so no value can be captured by one."""
    if isinstance(statement, ForAll):
        free = {key: value for key, value in values.items() if key != statement.variable}
        return replace(statement, body=substituted(statement.body, free))
    if isinstance(statement, Junction):
        return Junction(statement.word, tuple(substituted(x, values) for x in statement.parts))
    left, right = (put_in(side, values) for side in (statement.left, statement.right))
    needs = tuple(substituted(need, values) for need in statement.needs)
    return Comparison(left, statement.relation, right, needs)


def conjuncts(statement: Statement) -> Iterator[Statement]:
    if isinstance(statement, Junction) and (statement.word == "and" or len(statement.parts) == 1):
        for part in statement.parts:
            yield from conjuncts(part)
    else:
        yield statement


def nodes(statement: Statement) -> Iterator[Statement]:
    yield statement
    if isinstance(statement, ForAll):
        yield from nodes(statement.body)
    else:
        for part in statement.needs if isinstance(statement, Comparison) else statement.parts:
            yield from nodes(part)


def comparisons(statement: Statement) -> Iterator[Comparison]:
    return (each for each in nodes(statement) if isinstance(each, Comparison))


def is_plainly_true(statement: Statement) -> bool:
    """Whether it is a true comparison of two fractions."""
    if not isinstance(statement, Comparison) or statement.needs or statement.side_symbols:
        return False
    gap = statement.difference
    return bool(gap.is_Rational and sp.Rel(gap, 0, statement.relation))


def is_quantified(statement: Statement) -> bool:
    return any(isinstance(each, ForAll) for each in nodes(statement))


def sides_of(statements: Iterable[Statement]) -> sp.Tuple:
    found = (x for each in statements for c in comparisons(each) for x in (c.left, c.right))
    return sp.Tuple(*dict.fromkeys(found))


def symbols_of(statement: Statement) -> set[sp.Symbol]:
    """Its free variables."""
    bound = {each.variable for each in nodes(statement) if isinstance(each, ForAll)}
    return {x for each in comparisons(statement) for x in each.side_symbols} - {INFINITY} - bound


def cases(statement: Statement, most: int) -> list[Statement]:
    """Statements without "or" that together say the same; the statement itself if too many."""
    if not isinstance(statement, Junction):
        return _unfolded(statement) if isinstance(statement, Comparison) else [statement]
    parts = [cases(part, most) for part in statement.parts]
    if (sum if statement.word == "or" else math.prod)(map(len, parts)) > most:
        return [statement]
    if statement.word == "or":
        return [case for part in parts for case in part]
    return [Junction("and", choice) for choice in product(*parts)]


def _unfolded(bound: Comparison) -> list[Statement]:
    """The cases of x != 0, and of a bound on |x|."""
    left, right = bound.left, bound.right
    if bound.relation == "!=" and left.is_Symbol and right == 0:
        return [replace(bound, left=sign * left, relation=">") for sign in (1, -1)]
    if bound.relation in (">", ">=") and isinstance(left, sp.Abs):
        return [replace(bound, left=sign * left.args[0]) for sign in (1, -1)]
    if bound.relation in (">", ">=") and isinstance(right, sp.Abs):
        return [Junction("and", tuple(replace(bound, right=k * right.args[0]) for k in (1, -1)))]
    return [bound]
