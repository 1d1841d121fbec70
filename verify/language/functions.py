"""The elementary functions: where each is defined, where it is smooth, and its derivative."""

from functools import lru_cache, reduce
from itertools import combinations
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ...derivations.base.errors import InputError, quoted
from .loops import LoopTerm
from .statements import ONE, ZERO, Comparison, Statement, all_of, any_of

_SYMPY_NAMES = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log"
FUNCTIONS: dict[str, Any] = {name: getattr(sp, name) for name in _SYMPY_NAMES.split()} | {
    "sqrt": sp.sqrt,
    "ln": sp.log,
    "log10": lambda value: sp.log(value) / sp.log(10),
    "log2": lambda value: sp.log(value) / sp.log(2),
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}
_ENTIRE = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh)


def call_needs(name: str, first: sp.Expr, last: sp.Expr) -> list[Statement]:
    """What the first and last arguments of a function must meet for it to be real and finite."""
    if name in ("tan", "cot"):
        return [Comparison((sp.cos if name == "tan" else sp.sin)(first), "!=")]
    if name in ("log", "ln", "log10", "log2"):
        return [Comparison(first, ">")]
    if name in ("asin", "acos"):
        return [Comparison(ONE, ">=", first**2)]
    if name == "atan2":
        return [Comparison(first**2 + last**2, ">")]
    return []


def power_needs(base: sp.Expr, exponent: sp.Expr) -> list[Statement]:
    """A positive base has every power, 0 has the positive ones, and the rest have whole ones."""
    if exponent.is_Integer:
        return [Comparison(base, "!=")] if exponent < 0 else []
    if exponent.is_Rational:
        return [Comparison(base, ">=" if exponent > 0 else ">")]
    if base.is_positive and not base.free_symbols:
        return []
    at_zero = all_of(Comparison(base, ">="), Comparison(exponent, ">"))
    whole = all_of(Comparison(base, "!="), Comparison(sp.sin(sp.pi * exponent), "=="))
    return [any_of(Comparison(base, ">"), at_zero, whole)]


@lru_cache(maxsize=16_384)
def parts_of(value: sp.Basic) -> tuple[sp.Expr, ...]:
    """The inner ones first. A loop's margin has a value whatever the loop, and so no parts."""
    inner = (
        () if isinstance(value, LoopTerm) else (x for each in value.args for x in parts_of(each))
    )
    own = [value] if value.args and isinstance(value, sp.Expr) else []
    return tuple(dict.fromkeys((*inner, *own)))


def definedness(*values: sp.Expr) -> tuple[Statement, ...]:
    """Where all of them hold, each part of the values is real and finite."""
    found: list[Statement] = []
    for part in parts_of(sp.Tuple(*values)):
        if part.is_Pow:
            found += power_needs(*part.args)
        elif not isinstance(part, AppliedUndef):
            found += call_needs(part.func.__name__, part.args[0], part.args[-1])
    return tuple(dict.fromkeys(found))


def smoothness(value: sp.Expr, variable: sp.Symbol) -> list[Statement] | None:
    """Where it is defined and all of these hold, it is analytic in the variable.

    None if it holds a function that is not known to be. The inner conditions come first.
    """
    found: list[Statement] = []
    for part in (each for each in parts_of(value) if each.has(variable)):
        first = part.args[0]
        if isinstance(part, sp.log) or (part.is_Pow and not part.exp.is_Integer):
            found.append(Comparison(first, ">"))
        elif part.is_Pow:
            found += power_needs(*part.args)
        elif isinstance(part, sp.Abs):
            found.append(Comparison(first, "!="))
        elif isinstance(part, sp.Max | sp.Min):
            found += [Comparison(a, "!=", b) for a, b in combinations(part.args, 2)]
        elif isinstance(part, sp.asin | sp.acos):
            found.append(Comparison(ONE, ">", first**2))
        elif isinstance(part, sp.atan2):
            found.append(any_of(Comparison(first, "!="), Comparison(part.args[1], ">")))
        elif isinstance(part, sp.tan | sp.cot):
            found += call_needs(part.func.__name__, first, first)
        elif not isinstance(part, _ENTIRE):
            return None
    return list(dict.fromkeys(found))


def derivative(value: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Wherever ``smoothness`` holds. SymPy's own would take |sqrt(x)| for a complex modulus."""
    if not value.args or not value.has(variable):
        return ONE if value == variable else ZERO
    if isinstance(value, sp.Max | sp.Min):
        side = 1 if isinstance(value, sp.Max) else -1
        return derivative(
            reduce(lambda a, b: (a + b + side * abs(a - b)) / 2, value.args), variable
        )
    slopes = ((k, derivative(part, variable)) for k, part in enumerate(value.args))
    return sp.Add(*(_partial(value, k) * slope for k, slope in slopes if slope != 0))


def _partial(value: sp.Expr, place: int) -> sp.Expr:
    if value.is_Add:
        return ONE
    if value.is_Mul:
        return sp.Mul(*value.args[:place], *value.args[place + 1 :])
    if value.is_Pow:
        base, exponent = value.args
        if exponent.is_Rational:
            return exponent * base ** (exponent - 1)
        return value * (sp.log(base) if place else exponent / base)
    return value.args[0] / value if isinstance(value, sp.Abs) else value.fdiff(place + 1)


def on_axis(value: sp.Expr, variable: sp.Symbol, frequency: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Its real and imaginary parts where the variable is j times the frequency."""
    if not value.has(variable):
        return value, ZERO
    if value == variable:
        return ZERO, frequency
    parts = [on_axis(part, variable, frequency) for part in value.args]
    if value.is_Add:
        return sp.Add(*(x for x, _ in parts)), sp.Add(*(y for _, y in parts))
    if value.is_Mul:
        return complex_product(*parts)
    x, y = parts[0]
    if isinstance(value, sp.exp):
        return sp.exp(x) * sp.cos(y), sp.exp(x) * sp.sin(y)
    if value.is_Pow and value.exp.is_Integer:
        base = (x, y) if value.exp > 0 else (x / (x**2 + y**2), -y / (x**2 + y**2))
        return complex_product(*[base] * abs(int(value.exp)))
    raise InputError(
        f"s may stand in sums, products, quotients and exp, but not in {quoted(value)}"
    )


def complex_product(*points: tuple[sp.Expr, sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """Of complex numbers, each as (real, imaginary)."""
    real, imaginary = ONE, ZERO
    for x, y in points:
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return real, imaginary
