"""Signs of irrational constants, and zeros that hide in them, as in sqrt(2)*sqrt(3) - sqrt(6)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.evalf import PrecisionExhausted
from sympy.polys.polyerrors import NotAlgebraic, NotInvertible

from .errors import InputError, UndecidedError, quoted
from .input_limits import MAX_NUMBER_DIGITS

_MAX_FIELD_DEGREE = 16


def constant_sign(value: sp.Expr) -> int:
    """The sign of a real expression without symbols. Zero is shown exactly, never by rounding."""
    if value.is_Rational:
        return int(value.p > 0) - int(value.p < 0)
    for digits in (100, 3 * MAX_NUMBER_DIGITS):
        try:
            rounded = value.evalf(15, maxn=digits, strict=True)
        except PrecisionExhausted:
            rounded = sp.S.Zero
        if rounded.is_Float and rounded:
            return 1 if rounded > 0 else -1
        if _is_exactly_zero(value):
            return 0
    raise UndecidedError(
        f"could not settle the sign of {quoted(value)}, which is 0 or very near it"
    )


def _is_exactly_zero(value: sp.Expr) -> bool:
    if (expanded := sp.expand(value)) == 0:
        return True
    if _degree_bound([expanded]) > _MAX_FIELD_DEGREE:
        return False
    try:
        return bool(sp.minimal_polynomial(expanded).is_Symbol)
    except (NotAlgebraic, NotImplementedError):
        return False


def _degree_bound(values: Sequence[sp.Expr]) -> int:
    """Of the field that the roots generate; sqrt(6) adds nothing to sqrt(2) and sqrt(3)."""
    orders: dict[Any, int] = defaultdict(lambda: 1)
    for power in sp.Tuple(*values).atoms(sp.Pow):
        if power.exp.is_Rational:
            base = power.base
            for part in sp.factorint(base, limit=1000) if base.is_Integer else [base]:
                orders[part] = math.lcm(orders[part], power.exp.q)
    return math.prod(orders.values())


def in_number_field(values: Sequence[sp.Expr]) -> tuple[Any, list[Any]] | None:
    """A small field of surds and the values in it, where they lie in one."""
    nodes = sp.preorder_traversal(sp.Add(*values, evaluate=False))
    are_surds = all(
        node.is_Rational or node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Rational)
        for node in nodes
    )
    if not are_surds or _degree_bound(values) > _MAX_FIELD_DEGREE:
        return None
    try:
        field, elements = sp.construct_domain(values, extension=True, field=True)
    except (ZeroDivisionError, NotInvertible):
        raise InputError("a denominator is zero") from None
    return field, list(elements)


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
