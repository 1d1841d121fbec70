"""Decides identities exactly, in a polynomial ring that the derivations do not use."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

_MAX_PRODUCT_WORK = 20_000_000


class TooLarge(Exception):
    """Exact arithmetic would take too long, so the claim can only be tested."""


class Quotient(NamedTuple):
    num: fmpq_mpoly
    den: fmpq_mpoly


def product(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    if len(left) * len(right) > _MAX_PRODUCT_WORK:
        raise TooLarge
    return left * right


def _times(left: Quotient, right: Quotient) -> Quotient:
    return Quotient(product(left.num, right.num), product(left.den, right.den))


def _plus(left: Quotient, right: Quotient) -> Quotient:
    if left.den == right.den:
        return Quotient(left.num + right.num, left.den)
    shared = left.den.gcd(right.den)
    mine, theirs = left.den / shared, right.den / shared
    return Quotient(product(left.num, theirs) + product(right.num, mine), product(left.den, theirs))


def _radicand(node: sp.Expr) -> sp.Expr | None:
    if node is sp.I:
        return sp.S.NegativeOne
    return node.base if node.is_Pow and node.exp.is_Rational and node.exp.q == 2 else None


def _is_arithmetic(node: sp.Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


def _leaves(node: sp.Expr) -> Iterator[sp.Expr]:
    """Outer square roots come before those under them."""
    if _is_arithmetic(node):
        for part in node.args:
            yield from _leaves(part)
    elif not node.is_Rational:
        yield node
        if (radicand := _radicand(node)) is not None:
            yield from _leaves(radicand)


def _normal(leaf: sp.Expr) -> sp.Expr:
    return sp.exp(sp.expand_mul(leaf.exp)) if isinstance(leaf, sp.exp) else leaf


class Ring:
    """Rational functions of the leaves of some expressions. Square roots know their squares."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        leaves = dict.fromkeys(_normal(leaf) for each in expressions for leaf in _leaves(each))
        # Roots first, so that the remainder of a division has none of them squared.
        ordered = sorted(leaves, key=lambda leaf: _radicand(leaf) is None)
        self._context = fmpq_mpoly_ctx.get(("y", len(ordered) + 1), "lex")
        self._generators = dict(zip(ordered, self._context.gens(), strict=False))
        self._roots: list[tuple[Quotient, fmpq_mpoly]] = []
        self._known: dict[sp.Expr, Quotient] = {}
        self.one = self._context.constant(1)
        self.is_free = all(leaf.is_Symbol or leaf is sp.I for leaf in leaves)
        """Whether no relation among the leaves is unknown here, so that nonzero means nonzero."""

    def quotient(self, node: sp.Expr) -> Quotient:
        if node not in self._known:
            self._known[node] = self._converted(node)
        return self._known[node]

    def is_zero(self, node: sp.Expr) -> bool:
        """Whether the expression is shown to vanish wherever it is defined."""
        num, den = map(self._reduced, self.quotient(node))
        return num.is_zero() and not den.is_zero()

    def _reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        for square, root in reversed(self._roots):
            polynomial %= root * root * square.den - square.num
        return polynomial

    def _converted(self, node: sp.Expr) -> Quotient:
        if node.is_Rational:
            return Quotient(self.one * fmpq(node.p, node.q), self.one)
        if node.is_Add or node.is_Mul:
            return reduce(_plus if node.is_Add else _times, map(self.quotient, node.args))
        if _is_arithmetic(node):
            return self._power(self.quotient(node.base), int(node.exp))
        generator = self._generators[_normal(node)]
        if (radicand := _radicand(node)) is None:
            return Quotient(generator, self.one)
        root = self._root(self.quotient(radicand), generator)
        return self._power(Quotient(root, self.one), 1 if node is sp.I else int(node.exp.p))

    def _root(self, square: Quotient, unused: fmpq_mpoly) -> fmpq_mpoly:
        for other, root in self._roots:
            if product(other.num, square.den) == product(other.den, square.num):
                return root
        self._roots.append((square, unused))
        return unused

    def _power(self, base: Quotient, exponent: int) -> Quotient:
        factor = base if exponent > 0 else Quotient(base.den, base.num)
        return reduce(_times, [factor] * abs(exponent), Quotient(self.one, self.one))


def are_equal(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> bool | None:
    """True if each pair is proved equal, False if one is proved not to be, otherwise None."""
    differences = [sp.Add(left, -right, evaluate=False) for left, right in pairs]
    ring = Ring(differences)
    try:
        if all(map(ring.is_zero, differences)):
            return True
    except TooLarge:
        return None
    return False if ring.is_free else None
