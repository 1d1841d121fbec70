"""Exact certificates that a comparison holds on nested ranges. None of them searches."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import product

import sympy as sp

from ..language.constants import put_in, without_cotangents
from ..language.statements import Comparison, Relation
from . import symbolic
from .branch_and_bound import ball_expression, decided
from .domains import Range, substitutions

_MAX_TERMS = 3_000
_MAX_CASES = 64
_MAX_MULTIPLE = 24
_MAX_EXPANDED = 12
_MAX_STURM_WORK = 200_000
_BOUNDED = {
    sp.sin: (0, 1, True),
    sp.cos: (0, 1, True),
    sp.tanh: (0, 1, False),
    sp.atan: (0, sp.pi / 2, False),
    sp.asin: (0, sp.pi / 2, True),
    sp.acos: (sp.pi / 2, sp.pi / 2, True),
}
"""The centre and the radius of each function's values, and whether it reaches their ends."""


def exact_proof(claim: Comparison, ranges: list[Range]) -> str | None:
    """The kind of certificate found, in words; None if there is none."""
    return _certificate(Comparison(claim.difference, claim.relation, sp.S.Zero), tuple(ranges))


@lru_cache(maxsize=4096)
def _certificate(claim: Comparison, ranges: tuple[Range, ...]) -> str | None:
    value, relation = claim.difference, claim.relation
    if not value.free_symbols and _has_sign(value, relation):
        return "evaluation"
    if value.is_polynomial() and _fits(symbolic.signs(value, rewrite=False), relation):
        return "an exact identity" if value == 0 else "an exact sign certificate"
    if _terms(value) > _MAX_TERMS:
        return None
    if relation in ("==", ">=") and symbolic.is_zero(value):
        return "an exact identity"
    if len(ranges) == 1 and (proof := _by_real_roots(claim, ranges[0])):
        return proof
    cases = substitutions(ranges)
    if len(cases) <= _MAX_CASES and all(
        _has_sign_in_some_form(put_in(value, case), relation) for case in cases
    ):
        return "an exact identity" if relation == "==" else "an exact sign certificate"
    return None


def _has_sign_in_some_form(value: sp.Expr, relation: Relation) -> bool:
    return any(all(_has_sign(part, relation) for part in form) for form in _forms(value))


def _forms(value: sp.Expr) -> Iterator[list[sp.Expr]]:
    """Lists of expressions, each of which together take every value that ``value`` does."""
    yield [value]
    signed = (symbol for symbol in value.free_symbols if symbol.is_nonnegative)
    if any(not power.exp.is_Integer for power in value.atoms(sp.Pow)):
        yield [value.xreplace({symbol: symbol**2 for symbol in signed})]
    angles = (
        term
        for each in value.atoms(sp.sin, sp.cos, sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh)
        for term in sp.Add.make_args(each.args[0])
    )
    if math.prod(max(2, abs(term.as_coeff_Mul()[0].p)) for term in angles) < _MAX_MULTIPLE**2:
        with suppress(RecursionError):  # SymPy's expansion of some sinh never ends
            yield [sp.expand_log(sp.expand_trig(without_tangents(value)))]
        if value.has(sp.exp, sp.sinh, sp.cosh, sp.tanh) and sp.count_ops(value) <= _MAX_EXPANDED:
            yield [sp.expand(value.rewrite([sp.sinh, sp.cosh, sp.tanh], sp.exp), log=False)]
    bounded = sorted(value.atoms(*_BOUNDED), key=str)
    if 0 < len(bounded) <= 2:
        choices = product(*map(_values_of, bounded))
        yield [value.xreplace(dict(zip(bounded, choice, strict=True))) for choice in choices]
    if flattened := value.atoms(sp.atan, sp.tanh):  # each lies between 0 and its argument
        yield [value.xreplace({x: x.args[0] / (1 + sp.Dummy(positive=True)) for x in flattened})]


def without_tangents(value: sp.Expr) -> sp.Expr:
    """As quotients. The addition formula for tan(a + b) would add the poles of tan(a)."""
    value = value.replace(sp.tan, lambda x: sp.sin(x) / sp.cos(x))
    return without_cotangents(value)


def _values_of(call: sp.Expr) -> list[sp.Expr]:
    """Expressions in a new symbol that together take every value of a bounded function."""
    centre, radius, is_closed = _BOUNDED[call.func]
    size = radius / (1 + sp.Dummy(**{"nonnegative" if is_closed else "positive": True}))
    return [centre + size, sp.S(centre), centre - size]


def _has_sign(value: sp.Expr, relation: Relation) -> bool:
    is_number = not (value.free_symbols or value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds))
    if is_number and (verdict := decided(ball_expression(value, ())([]), relation)) is not None:
        return verdict
    if _terms(value) > 30 * _MAX_TERMS:
        return False
    return _fits(symbolic.signs(value), relation)


def _fits(found: symbolic.Signs, relation: Relation) -> bool:
    return not {
        ">": found.negative or found.zero,
        ">=": found.negative,
        "==": found.negative or found.positive,
        "!=": found.zero,
    }[relation]


def _sign_polynomial(value: sp.Expr, where: Range) -> sp.Poly | None:
    """A polynomial with the sign of a rational function, on a range with rational ends."""
    ends = [end for end in (where.low, where.high) if end is not None]
    if (
        len(set(ends)) < len(ends)
        or not all(end.is_Rational for end in ends)
        or value.has(sp.Function)
        or _terms(value) > _MAX_TERMS
    ):
        return None
    top, bottom = sp.fraction(sp.together(value))
    found = (top * bottom).as_poly(where.symbol)
    if found is None or found.domain not in (sp.ZZ, sp.QQ) or found.is_zero:
        return None
    bits = max(max(abs(each.p), each.q).bit_length() for each in found.coeffs())
    return found if found.degree() * found.length() * bits < _MAX_STURM_WORK else None


def _by_real_roots(claim: Comparison, where: Range) -> str | None:
    """For a rational function with rational coefficients, by Sturm's theorem."""
    sign_like, ends = _sign_polynomial(claim.difference, where), (where.low, where.high)
    if claim.relation == "==" or sign_like is None:
        return None
    for factor, power in sign_like.sqf_list()[1]:
        at_ends = [end is not None and factor.eval(end) == 0 for end in ends]
        is_zero_at_an_end = (at_ends[0] and where.holds_low) or (at_ends[1] and where.holds_high)
        inner_roots = factor.count_roots(*ends) - sum(at_ends)
        if (inner_roots and power % 2) or (
            claim.relation != ">=" and (inner_roots or is_zero_at_an_end)
        ):
            return None
    low = where.low if where.low is not None else (where.high or 0) - 1
    high = where.high if where.high is not None else low + 1
    samples = (
        sign_like.eval(low + (high - low) / sp.Integer(k)) for k in range(2, sign_like.degree() + 3)
    )
    is_positive = next(sample for sample in samples if sample != 0) > 0
    return "exact real roots (Sturm's theorem)" if is_positive or claim.relation == "!=" else None


def is_modest(value: sp.Expr) -> bool:
    """Whether it is small enough to multiply out."""
    return _terms(value) <= _MAX_TERMS


def _terms(value: sp.Expr) -> int:
    """About how many terms expanding would give, so that hopeless algebra is not begun."""
    counts = [_terms(part) for part in value.args]
    if value.is_Pow and value.exp.is_Rational:
        power = math.ceil(abs(value.exp))
        return max(
            power, math.comb(min(counts[0], 10**4) + min(power, 10**4) - 1, min(power, 10**4))
        )
    return min(10**9, math.prod(counts) if value.is_Mul else sum(counts) or 1)
