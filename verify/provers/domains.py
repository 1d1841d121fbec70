"""A domain as nested ranges, in which each variable's ends may depend on the earlier ones."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from ...derivations.base.errors import InputError
from ..language.constants import put_in, sign_of
from ..language.statements import Comparison, Statement
from .symbolic import is_zero


class EmptyDomain(InputError):
    """No point meets the premises."""


@dataclass(frozen=True)
class Range:
    """The values of one variable. An end is None where there is none."""

    symbol: sp.Symbol
    low: sp.Expr | None = None
    high: sp.Expr | None = None
    holds_low: bool = False
    holds_high: bool = False

    @property
    def end_symbols(self) -> set[sp.Symbol]:
        ends = (end for end in (self.low, self.high) if end is not None)
        return set().union(*(end.free_symbols for end in ends))

    def covers(self) -> Iterator[sp.Expr]:
        """Expressions in a new symbol of declared sign, which together take every value."""
        low, high = self.low, self.high
        if low is not None and low == high:
            yield low
        elif low is not None:
            t = _offset(self.symbol, self.holds_low)
            yield low + t if high is None else (low + high * t) / (1 + t)
            yield from [high] if high is not None and self.holds_high else []
        elif high is not None:
            yield high - _offset(self.symbol, self.holds_high)
        else:
            yield self.symbol

    def split(self, point: sp.Expr, is_held: bool = True) -> list["Range"]:
        """Two ranges if the point is certainly inside. It belongs to both, or to neither."""
        if (self.low is not None and sign_of(point - self.low) != 1) or (
            self.high is not None and sign_of(self.high - point) != 1
        ):
            return [self]
        return [
            replace(self, high=point, holds_high=is_held),
            replace(self, low=point, holds_low=is_held),
        ]


@lru_cache(maxsize=256)
def _offset(symbol: sp.Symbol, may_be_zero: bool) -> sp.Dummy:
    """One for each variable, so that SymPy can reuse what it has worked out."""
    return sp.Dummy(symbol.name, **{"nonnegative" if may_be_zero else "positive": True})


def nested_ranges(
    premises: Iterable[Statement],
    variables: set[sp.Symbol],
    computed: Mapping[sp.Symbol, set[sp.Symbol]] | None = None,
) -> list[Range]:
    """Ranges that hold every point at which the premises do. They may hold more.

    An end may use a ``computed`` symbol, which then has a place after the variables it needs.
    """
    ranges = {symbol: Range(symbol) for symbol in sorted(variables, key=str)}
    ranges |= {symbol: Range(symbol, sp.Add(*needs)) for symbol, needs in (computed or {}).items()}
    bounds = [each for each in premises if isinstance(each, Comparison) and each.relation != "!="]
    # Constant ends first, so that in "p > 0, kp > p" it is kp that depends on p.
    for bound in sorted(bounds, key=lambda each: len(each.difference.free_symbols)):
        if not bound.difference.free_symbols <= set(ranges):
            continue
        options = (
            ranges | {symbol: narrowed}
            for replaces in (False, True)
            for symbol, end, side in _solved(bound)
            if symbol in variables
            and (narrowed := _narrowed(ranges[symbol], bound, end, side, replaces))
        )
        ranges = next((each for each in options if _in_order(each) is not None), ranges)
    for each in ranges.values():
        if each.low is not None and each.high is not None and not each.end_symbols:
            width, is_closed = each.high - each.low, each.holds_low and each.holds_high
            if sign_of(width) == -1 or (not (is_closed or sign_of(width)) and is_zero(width)):
                raise EmptyDomain(
                    f"the domain is empty: no {each.symbol} is between {each.low} and {each.high}"
                )
    return _in_order(ranges) or []


def _solved(bound: Comparison) -> Iterator[tuple[sp.Symbol, sp.Expr, str]]:
    """Each variable that the bound holds linearly, the end that it gets, and which end that is."""
    value, sides = bound.difference, [bound.left, bound.right]
    for symbol in [*(x for x in sides if x.is_Symbol), *sorted(value.free_symbols, key=str)]:
        rest, term = value.as_independent(symbol, as_Add=True)
        if (slope := term / symbol).is_Rational and slope:
            yield symbol, -rest / slope, "low" if slope > 0 else "high"


def _narrowed(
    old: Range, bound: Comparison, end: sp.Expr, side: str, replaces: bool
) -> Range | None:
    """With the new end. An old end gives way only if ``replaces``: to an equation or a
    tighter constant.
    """
    sides = ("low", "high") if bound.relation == "==" else (side,)
    if not replaces and any(getattr(old, each) is not None for each in sides):
        return None
    if replaces and len(sides) == 1:
        known = getattr(old, side)
        if known is None or known.free_symbols or end.free_symbols:
            return None
        gain = end - known if side == "low" else known - end
        if not (bound.relation == ">" if gain == 0 else sign_of(gain) == 1):
            return None
    fields = dict.fromkeys(sides, end) | {f"holds_{each}": bound.relation != ">" for each in sides}
    return replace(old, **fields)


def _in_order(ranges: dict[sp.Symbol, Range]) -> list[Range] | None:
    """Each after those that it depends on; None if they depend on one another in a circle."""
    ordered: dict[sp.Symbol, Range] = {}
    while len(ordered) < len(ranges):
        ready = {
            s: r for s, r in ranges.items() if s not in ordered and r.end_symbols <= set(ordered)
        }
        if not ready:
            return None
        ordered |= ready
    return list(ordered.values())


def substitutions(ranges: Iterable[Range]) -> list[dict[sp.Symbol, sp.Expr]]:
    """Ways to write the variables in symbols of declared sign, which together cover the ranges."""
    cases: list[dict[sp.Symbol, sp.Expr]] = [{}]
    for each in ranges:
        cases = [
            case | {each.symbol: put_in(value, case)} for case in cases for value in each.covers()
        ]
    return cases


def as_a_box(
    ranges: Iterable[Range],
) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]] | None:
    """The variables in terms of symbols with constant ends, and those ends; None if unbounded.

    A range with variable ends is mapped onto [0, 1].
    """
    values: dict[sp.Symbol, sp.Expr] = {}
    ends: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}
    for each in ranges:
        if each.low is None or each.high is None:
            return None
        if each.end_symbols or each.low == each.high:
            share = sp.Dummy(real=True)
            values[each.symbol] = put_in(each.low + (each.high - each.low) * share, values)
            if each.low != each.high:
                ends[share] = sp.S.Zero, sp.S.One
        else:
            ends[each.symbol] = each.low, each.high
    return values, ends
