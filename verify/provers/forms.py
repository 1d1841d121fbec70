"""Other expressions with the sign of a given one, chosen so that their derivatives are simpler."""

from collections.abc import Callable, Iterator

import sympy as sp

from ..language.functions import derivative, parts_of, smoothness
from ..language.statements import ONE, Comparison
from .certificates import is_modest, without_tangents
from .quotients import RationalFunctions, is_arithmetic

IsProved = Callable[[Comparison], bool]


def is_real(value: sp.Expr) -> bool:
    """False for what SymPy makes of a value outside a function's domain."""
    return not value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.AccumBounds)


def transcendental_parts(value: sp.Expr) -> list[sp.Expr]:
    found = (x for x in parts_of(value) if x.free_symbols and not is_arithmetic(x))
    return list(dict.fromkeys(x for x in found if not (x.is_Pow and x.exp.is_Rational)))


def _leaves(value: sp.Expr) -> Iterator[sp.Expr]:
    if is_arithmetic(value):
        for part in value.args:
            yield from _leaves(part)
    elif not value.is_Rational:
        yield value


def stripped(claim: Comparison, is_proved: IsProved) -> Comparison:
    """Without the factors whose signs are proved. A denominator is not 0 where it is defined."""
    value = without_tangents(claim.left)
    if not is_modest(value):
        return claim
    field = RationalFunctions(sorted(set(_leaves(value)), key=sp.default_sort_key))
    try:
        num, den = field.quotient(value)
    except ZeroDivisionError:
        return claim
    (above, factors), (below, divisors) = num.factor(), den.factor()
    rest = sp.S((above * below > 0) - (above * below < 0))
    for polynomial, power in (*factors, *((each, -k) for each, k in divisors if k % 2)):
        factor = field.expanded(polynomial)
        relation = ">=" if power < 0 or claim.relation != ">" else ">"
        signs = (k for k in (1, -1) if is_proved(Comparison(k * factor, relation)))  # type: ignore[arg-type]
        sign = next(signs, None) if power < 0 or len(factors) > 1 else None
        if sign is None and power < 0 and claim.relation != "==":
            return claim
        rest *= (factor if power > 0 else ONE) ** power if sign is None else sp.S(sign) ** power
    return Comparison(rest, claim.relation)


def forms_of(claim: Comparison, x: sp.Symbol, is_proved: IsProved) -> list[Comparison]:
    """Each implies the claim. Those whose derivatives hold the fewest functions come first."""
    plain = stripped(claim, is_proved)
    found = [
        claim,
        *(each for form in (claim, plain) for each in _isolated(form, x, is_proved)),
        plain,
    ]

    def difficulty(form: Comparison) -> int:
        return sum(part.has(x) for part in transcendental_parts(derivative(form.left, x)))

    smooth = (each for each in dict.fromkeys(found) if smoothness(each.left, x) is not None)
    return sorted(smooth, key=difficulty)[:3]


def _isolated(claim: Comparison, x: sp.Symbol, is_proved: IsProved) -> Iterator[Comparison]:
    """From A f + B, for a function f and an A of one sign: f + B/A, or its logarithm."""
    name = sp.Dummy(real=True)
    for part in (
        each for each in transcendental_parts(claim.left) if each in set(_leaves(claim.left))
    ):
        value = claim.left.xreplace({part: name})
        if not part.has(x) or not value.is_polynomial(name) or value.diff(name).has(name):
            continue
        weight, rest = value.diff(name), value.xreplace({name: sp.S.Zero})
        sign = next((k for k in (1, -1) if is_proved(Comparison(k * weight, ">"))), None)
        if sign is None:
            continue
        if not (part.is_Pow or isinstance(part, sp.exp)):
            yield Comparison(sign * (part + rest / weight), claim.relation)
        elif all(is_proved(Comparison(each, ">")) for each in (part.base, -sign * rest)):
            gap = part.exp * sp.log(part.base) - _logarithm(-rest / weight, is_proved)
            yield Comparison(sign * gap, claim.relation)


def _logarithm(value: sp.Expr, is_proved: IsProved) -> sp.Expr:
    """Of a positive value."""
    is_power = value.is_Pow or isinstance(value, sp.exp)
    if is_power and is_proved(Comparison(value.base, ">")):
        return value.exp * sp.log(value.base)
    return sp.log(value)
