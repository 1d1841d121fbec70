"""Signs of irrational constants, and zeros that hide in them, as in sqrt(2)*sqrt(3) - sqrt(6)."""

import math
from collections import defaultdict

import sympy as sp
from sympy.core.evalf import PrecisionExhausted
from sympy.polys.polyerrors import NotAlgebraic

from .caps import MAX_NUMBER_DIGITS
from .errors import UndecidedError, quoted

_MAX_FIELD_DEGREE = 64


def constant_sign(value: sp.Expr) -> int:
    """The sign of a real expression without symbols. Zero is shown exactly, never by rounding."""
    if value.is_Rational:
        return int(sp.sign(value))
    for digits in (100, 3 * MAX_NUMBER_DIGITS):
        try:
            rounded = value.evalf(15, maxn=digits, strict=True)
        except PrecisionExhausted:
            rounded = sp.S.Zero
        if rounded.is_Float and rounded:
            return 1 if rounded > 0 else -1
        if _is_exactly_zero(value):
            return 0
    raise UndecidedError(f"could not settle the sign of {quoted(value)}; give it as a decimal")


def _is_exactly_zero(value: sp.Expr) -> bool:
    if (expanded := sp.expand(value)) == 0:
        return True
    roots = (power.exp.q for power in expanded.atoms(sp.Pow) if power.exp.is_Rational)
    if math.prod(roots) > _MAX_FIELD_DEGREE:
        return False
    try:
        return bool(sp.minimal_polynomial(expanded).is_Symbol)
    except (NotAlgebraic, NotImplementedError):
        return False


def vanishes(value: sp.Expr) -> bool:
    """Whether a real expression is zero, whatever values its symbols take."""
    if value.is_Atom:
        return bool(value == 0)
    symbols = value.free_symbols
    if not symbols:
        return constant_sign(value) == 0
    constants = defaultdict(list)
    for term in sp.Add.make_args(sp.expand(value)):
        constant, varying = term.as_independent(*symbols, as_Add=False)
        constants[varying].append(constant)
    return all(constant_sign(sp.Add(*parts)) == 0 for parts in constants.values())
