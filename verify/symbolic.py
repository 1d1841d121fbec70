"""Exact certificates: that an expression is zero, or has one sign, for all its symbols.

Both rest on polynomial arithmetic alone. SymPy's heuristic simplifier and its guesses about
signs are not trusted; only the declared signs of symbols are used.
"""

from dataclasses import dataclass
from functools import reduce

import sympy as sp


@dataclass(frozen=True)
class Signs:
    """Which signs a value may have."""

    negative: bool
    zero: bool
    positive: bool

    def __neg__(self) -> "Signs":
        return Signs(self.positive, self.zero, self.negative)

    def __mul__(self, other: "Signs") -> "Signs":
        return Signs(
            (self.negative and other.positive) or (self.positive and other.negative),
            self.zero or other.zero,
            (self.positive and other.positive) or (self.negative and other.negative),
        )

    def __add__(self, other: "Signs") -> "Signs":
        return Signs(
            self.negative or other.negative,
            (self.zero and other.zero) or (self * other).negative,
            self.positive or other.positive,
        )

    def __and__(self, other: "Signs") -> "Signs":
        return Signs(
            self.negative and other.negative,
            self.zero and other.zero,
            self.positive and other.positive,
        )


ANY = Signs(True, True, True)
POSITIVE = Signs(False, False, True)
ZERO = Signs(False, True, False)
NONNEGATIVE = Signs(False, True, True)


class _Kernels:
    """Stands a symbol in for each square root and each function, leaving a rational function."""

    def __init__(self) -> None:
        self.symbols: dict[sp.Expr, sp.Dummy] = {}
        self.squares: dict[sp.Dummy, sp.Expr] = {}

    def rational(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        if value.is_Add or value.is_Mul:
            return value.func(*map(self.rational, value.args))
        if value.is_Pow and value.exp.is_Integer:
            return self.rational(value.base) ** value.exp
        if value.is_Pow and value.exp.is_Rational and value.exp.q == 2:
            return self._root(sp.cancel(self.rational(value.base))) ** value.exp.p
        if isinstance(value, sp.sin | sp.cos):
            return self._circular(value)
        arguments = (self.reduced(self.rational(part)) for part in value.args)
        return self._symbol(sp.Function(type(value).__name__)(*arguments), signs(value, False))

    def _symbol(self, key: sp.Expr, known: Signs) -> sp.Dummy:
        if key not in self.symbols:
            self.symbols[key] = sp.Dummy(**_ASSUMPTIONS.get(known, {}))
        return self.symbols[key]

    def _root(self, square: sp.Expr) -> sp.Expr:
        known = signs(square)
        root = self._symbol(sp.Function("root")(square), ANY if known.negative else known)
        self.squares[root] = square
        return root

    def _circular(self, value: sp.Expr) -> sp.Expr:
        angle = self.reduced(self.rational(value.args[0]))
        cosine, sine = (self._symbol(sp.Function(name)(angle), ANY) for name in ("cos", "sin"))
        self.squares[sine] = 1 - cosine**2
        return sine if isinstance(value, sp.sin) else cosine

    def reduced(self, value: sp.Expr) -> sp.Expr:
        """One quotient in lowest terms, with no stand-in squared."""
        value = sp.cancel(sp.together(value))
        for root, square in reversed(self.squares.items()):
            if value.has(root):
                top, bottom = (
                    sp.Add(*(
                        coefficient * square ** (power // 2) * root ** (power % 2)
                        for (power,), coefficient in sp.Poly(side, root).terms()
                    ))
                    for side in sp.fraction(value)
                )  # fmt: skip
                value = sp.cancel(sp.together(top / bottom))
        return value


_ASSUMPTIONS = {
    POSITIVE: {"positive": True},
    NONNEGATIVE: {"nonnegative": True},
    -POSITIVE: {"negative": True},
    -NONNEGATIVE: {"nonpositive": True},
}


def normal_form(value: sp.Expr) -> sp.Expr:
    """A rational function that is 0 only if ``value`` is 0 wherever it is defined."""
    kernels = _Kernels()
    return kernels.reduced(kernels.rational(sp.S(value)))


def is_zero(value: sp.Expr) -> bool:
    return bool(normal_form(value) == 0)


def signs(value: sp.Expr, rewrite: bool = True) -> Signs:
    """The signs that ``value`` may take where it is defined; ANY if nothing is certain."""
    value = sp.S(value)
    found = _signs_as_written(value)
    if rewrite and (found.zero or (found.negative and found.positive)) and not value.is_Atom:
        normal = normal_form(value)
        found &= _signs_as_written(normal)
        if found.negative and found.positive:
            found &= _signs_as_written(sp.factor(normal))
    return found


def _signs_as_written(value: sp.Expr) -> Signs:
    if value.is_Atom:
        if not value.is_real:
            return ANY
        return Signs(not value.is_nonnegative, value.is_zero is not False, not value.is_nonpositive)
    if value.is_Add:
        return reduce(Signs.__add__, map(_signs_as_written, value.args))
    if value.is_Mul:
        return reduce(Signs.__mul__, map(_signs_as_written, value.args))
    if value.is_Pow:
        base = _signs_as_written(value.base) if value.exp.is_Integer else signs(value.base)
        if value.exp.is_even and value.base.is_real:
            return Signs(False, base.zero, True)
        return base if value.exp.is_odd or (value.exp.is_Rational and not base.negative) else ANY
    if isinstance(value, sp.atan | sp.tanh | sp.sinh):
        return signs(value.args[0])
    if isinstance(value, sp.atan2) and not (height := signs(value.args[0])).zero:
        return height
    return POSITIVE if isinstance(value, sp.exp | sp.cosh) and value.args[0].is_real else ANY
