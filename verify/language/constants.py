"""Signs of constants by ball arithmetic, and substitution that never relies on SymPy's signs.

SymPy takes a sign from floats with no bound on their error. It would simplify abs, max and roots
by that sign, and takes acos(1 - 1e-40) for 0.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import combinations

import sympy as sp
from flint import arb, fmpq

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.formula import Formula
from ...numerics.arithmetic.evaluators import compiled
from ...numerics.arithmetic.precision import working_precision

REFUSALS = (TypeError, ValueError, AttributeError)
"""What SymPy raises for arguments that are not real, or that it cannot compare."""


class Misjudged(InputError):
    """SymPy gives a constant a sign that balls do not confirm."""


def without_cotangents(value: sp.Expr) -> sp.Expr:
    """SymPy turns tan(x + pi/2) into one, and it has no ball function."""
    return value.replace(sp.cot, lambda x: sp.cos(x) / sp.sin(x))


@lru_cache(maxsize=4096)
def sign_of(constant: sp.Expr) -> int | None:
    """A certain sign, or None."""
    if constant.is_Rational:
        return int(constant.p > 0) - int(constant.p < 0)
    try:
        formula = Formula((), without_cotangents(constant))
        function = compiled.__wrapped__(formula)
        for bits in (128, 1_500):
            with working_precision(bits):
                if isinstance(ball := function(), arb | fmpq | int) and (ball > 0 or ball < 0):
                    return 1 if ball > 0 else -1
    except (InputError, TypeError, ZeroDivisionError):  # no ball stands for it
        pass
    return None


@lru_cache(maxsize=65_536)
def is_misjudged(value: sp.Expr) -> bool:
    """Whether any constant in it is."""
    if any(map(is_misjudged, value.args)):
        return True
    if value.is_Add or value.is_Mul:
        value = value.func(*(each for each in value.args if not symbols_in(each)))
    is_number = isinstance(value, sp.Expr) and value.args and not symbols_in(value)
    if not is_number or value.is_extended_real is False or value.has(sp.nan, sp.zoo):
        return False
    guesses = {1: [value.is_positive, value > 0], -1: [value.is_negative, value < 0]}
    if value.is_zero and (value.has(sp.Function) or sign_of(value)):
        return True  # only for an algebraic number does it make sure
    return any(
        (as_fact or as_relation is sp.true) and sign_of(value) != sign
        for sign, (as_fact, as_relation) in guesses.items()
    )


@lru_cache(maxsize=65_536)
def symbols_in(value: sp.Expr) -> frozenset[sp.Symbol]:
    """As free_symbols, which walks through a shared part each time that it meets it."""
    return frozenset([value] if value.is_Symbol else ()).union(*map(symbols_in, value.args))


def require_sure_signs(arguments: Iterable[sp.Expr], are_compared: bool = False) -> None:
    """Before a function is applied to them."""
    values = list(arguments)
    gaps = (a - b for a, b in combinations(values, 2)) if are_compared else ()
    for each in filter(is_misjudged, (*values, *gaps)):
        raise Misjudged(
            f"a constant in {quoted(each)} is too close to zero to be simplified safely; "
            "write a variable in its place, and give its value after 'for'"
        )


def put_in(value: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """It is nan where SymPy refuses the values, as for max(sqrt(-1), 0)."""
    done = dict(values)

    def moved(part: sp.Expr) -> sp.Expr:
        if part not in done:
            arguments = tuple(map(moved, part.args))
            if arguments != part.args and not (part.is_Add or part.is_Mul):
                require_sure_signs(arguments, isinstance(part, sp.Max | sp.Min))
            done[part] = part if arguments == part.args else part.func(*arguments)
        return done[part]

    try:
        return moved(value)
    except Misjudged:
        raise
    except REFUSALS:
        return sp.nan
