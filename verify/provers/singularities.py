"""Where an expression stops being smooth: poles, branch points, cuts and corners."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp

from ..language.constants import sign_of
from ..language.statements import Statement, comparisons

_MAX_DEGREE = 24
_TURNS = (0, -1, 1, -2, 2)


def critical_expressions(claim: Statement, premise: Statement) -> list[sp.Expr]:
    """Expressions that vanish at each singularity, excluded point and edge of the domain.

    The bases of whole powers are among them, since a sum of squares fails where they vanish.
    """
    found = [each.difference for each in comparisons(premise)]
    for each in comparisons(claim):
        found += [x.difference for need in each.needs for x in comparisons(need)]
        for part in sp.postorder_traversal(sp.Tuple(each.left, each.right)):
            if isinstance(part, sp.Pow | sp.Abs | sp.atan2):
                found.append(part.args[0])
            elif isinstance(part, sp.Max | sp.Min):
                found += [first - second for first, second in combinations(part.args, 2)]
        found += [each.difference] if each.relation != "==" else []
    return [each for each in dict.fromkeys(found) if each.free_symbols]


@lru_cache(maxsize=1024)
def exact_zeros(value: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Real constants at which ``value`` is likely to vanish; some may be missing or spurious."""
    if value.free_symbols != {symbol}:
        return ()
    found = dict.fromkeys(_preimages(value, sp.S.Zero, symbol))
    return tuple(each for each in found if _is_modest(each))


def _is_modest(number: sp.Expr) -> bool:
    return sign_of(10**100 - number) == sign_of(10**100 + number) == 1


def _preimages(value: sp.Expr, target: sp.Expr, symbol: sp.Symbol) -> Iterator[sp.Expr]:
    """Solves ``value == target`` by undoing the outermost operation."""
    if not _is_modest(target):
        return
    moving = [part for part in value.args if part.has(symbol)]
    if value == symbol:
        yield target
    elif len(moving) == 1:
        for inner in _undone(value, moving[0], target):
            yield from _preimages(moving[0], inner, symbol)
    elif value.is_Mul and target == 0:
        for factor in moving:
            yield from _preimages(factor, target, symbol)
    elif value.is_polynomial(symbol) and _degree(value, symbol) <= _MAX_DEGREE:
        polynomial = sp.Poly(value - target, symbol)
        is_rational = polynomial.domain in (sp.ZZ, sp.QQ)
        for factor, _ in polynomial.factor_list()[1] if is_rational else [(polynomial, 1)]:
            yield from _by_radicals(factor.all_coeffs())


def _degree(value: sp.Expr, symbol: sp.Symbol) -> int:
    """A bound on a polynomial's degree, without expanding it."""
    if not (value.args and value.has(symbol)):
        return int(value == symbol)
    if value.is_Pow:
        return int(value.exp) * _degree(value.base, symbol)
    degrees = [_degree(part, symbol) for part in value.args]
    return sum(degrees) if value.is_Mul else max(degrees)


def _by_radicals(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    """The real roots of a linear or quadratic polynomial; none for a higher degree."""
    if len(coefficients) == 2:
        return [-coefficients[1] / coefficients[0]]
    if len(coefficients) != 3:
        return []
    a, b, c = coefficients
    return [(-b + root) / (2 * a) for root in _roots(b**2 - 4 * a * c, sp.Integer(2))]


def _roots(target: sp.Expr, exponent: sp.Expr) -> list[sp.Expr]:
    """The real solutions of x^exponent = target."""
    sign = sign_of(target)
    if sign is None or not exponent.is_Rational or max(abs(exponent.p), exponent.q) > _MAX_DEGREE:
        return []
    if sign == 0:
        return [sp.S.Zero] if exponent > 0 else []
    if target.is_Rational and abs(exponent.p) > 1 and (target.p * target.q).bit_length() > 200:
        return []  # SymPy would try to factor it
    size = (sign * target) ** (1 / exponent)
    if exponent.is_odd:
        return [sign * size]
    if sign < 0:
        return []
    return [size, -size] if exponent.is_even else [size]


def _undone(value: sp.Expr, inner: sp.Expr, target: sp.Expr) -> list[sp.Expr]:
    """What ``inner``, the one part of ``value`` that varies, may be."""
    if value.is_Add:
        return [target - (value - inner)]
    if value.is_Mul:
        return [target / sp.Mul(*(part for part in value.args if part != inner))]
    if value.is_Pow and inner == value.base:
        return _roots(target, value.exp)
    if value.is_Pow or isinstance(value, sp.exp):
        return [sp.log(target) / sp.log(value.base)] if sign_of(target) == 1 else []
    if isinstance(value, sp.Abs):
        return [target, -target]
    if isinstance(value, sp.tan):
        return [sp.atan(target) + turn * sp.pi for turn in _TURNS]
    if isinstance(value, sp.sin | sp.cos) and sign_of(1 - target**2) in (0, 1):
        is_sine = isinstance(value, sp.sin)
        angle = sp.asin(target) if is_sine else sp.acos(target)
        mirrored = sp.pi - angle if is_sine else -angle
        return [each + 2 * turn * sp.pi for turn in _TURNS for each in (angle, mirrored)]
    inverse = {sp.log: sp.exp, sp.atan: sp.tan, sp.asin: sp.sin, sp.acos: sp.cos}.get(value.func)
    if inverse and sign_of(200**2 - target**2) == 1:
        return [inverse(target)]
    return [target] if isinstance(value, sp.sinh | sp.tanh) and target == 0 else []
