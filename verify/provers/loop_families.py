"""True statements about the loops in a problem, from the engine for boxes of parameters."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ...derivations.base.errors import DelayMarginError, UndecidedError
from ...derivations.models.family import Family, family_of
from ...numerics.arithmetic.precision import working_precision
from ...numerics.families.axis import Axis
from ...numerics.families.cells import BITS
from ...numerics.families.least_margin import LeastMargin
from ...numerics.families.members import require_causal_family
from ...numerics.families.robust_stability import first_members, member_on_axis, unstable_member
from ..language.constants import put_in, sign_of
from ..language.loops import LoopTerm
from ..language.statements import (
    INFINITY,
    ONE,
    ZERO,
    Comparison,
    Statement,
    comparisons,
    implies,
)
from .domains import as_a_box
from .forms import is_real
from .function_facts import where_defined
from .loop_facts import is_stable
from .regions import Region


def by_families(
    loop: LoopTerm, statements: Sequence[Statement], known: Region
) -> Iterator[Statement]:
    """They hold wherever the ``known`` comparisons do."""
    with suppress(DelayMarginError), working_precision(BITS):
        family = _family(loop, known)[0]
        if unstable_member(family, members := list(first_members(family))) is not None:
            yield from [is_stable(loop).negated()] if _is_always_unstable(family) else []
            return
        yield is_stable(loop)
        for level in _levels(loop, statements) if loop.kind == "margin" else ():
            with suppress(DelayMarginError):
                if level != INFINITY:
                    yield from map(where_defined, _against(loop, level, known))
                elif all(not member.margin().is_finite() for member in members):
                    (least := LeastMargin(family, members, 0.1)).search()
                    yield from [Comparison(loop, "==", level)] * (least.lower == math.inf)


def _levels(margin: LoopTerm, statements: Sequence[Statement]) -> list[sp.Expr]:
    """The values that the margin is compared with."""
    name, trace = sp.Dummy(real=True), Comparison(margin, ">=")
    found = {x for statement in statements for x in comparisons(statement)}
    gaps = (x.difference.xreplace({margin: name}) for x in found - {trace, trace.negated()})
    lines = (x for x in gaps if x.has(name) and not x.has(LoopTerm) and x.is_polynomial(name))
    levels = {-put_in(x, {name: ZERO}) / x.diff(name) for x in lines if not x.diff(name).has(name)}
    return sorted(levels, key=sp.default_sort_key)


def _against(margin: LoopTerm, level: sp.Expr, known: Region) -> Iterator[Statement]:
    """It exceeds an extra delay if the loop is stable up to it, and not if unstable before it."""
    family, (delay,) = _family(margin, known, level)
    members = list(first_members(family))
    least = min(float(member.margin()) for member in members)
    if delay == 0 and least > 0:
        delay = level = sp.Rational(min(least, 1) / 4)
    values = [put_in(delay, member.point) for member in members]
    if delay.has(AppliedUndef) or not all(is_real(x) and sign_of(x) == 1 for x in values):
        return
    delayed, share = family.with_extra_delay(), sp.Symbol("share", real=True)
    if all(member.margin() > float(delay.xreplace(member.point)) for member in members):
        up_to = replace(delayed, ranges=delayed.ranges | {share: (ZERO, ONE)})
        up_to = up_to.substituted({delayed.free_delay: share * delay})
        require_causal_family(up_to)
        if unstable_member(up_to, list(first_members(up_to))) is None:
            yield Comparison(margin, ">=", level)
            yield implies(Comparison(level, ">"), Comparison(margin, ">", level))
        return
    most = max(float(x.margin()) / float(delay.xreplace(x.point)) for x in members)
    parts = map(sp.Rational, (0.999 + most / 1000, 1.2 * most))
    for part in (each for each in parts if each < 1):
        at = delayed.substituted({delayed.free_delay: part * delay})
        with suppress(DelayMarginError):
            require_causal_family(at)
            if _is_always_unstable(at):
                yield Comparison(level, ">", margin)
                return


def _family(loop: LoopTerm, known: Region, *others: sp.Expr) -> tuple[Family, list[sp.Expr]]:
    """On a closed box that covers the region, and the other values in the symbols of that box."""
    whole = sp.Tuple(loop, *others)
    if (box := as_a_box(known.ranges_of(Comparison(sp.Add(*whole.free_symbols), ">")))) is None:
        raise UndecidedError("a range has no end")
    values, ends = box
    names = {x: sp.Symbol(f"q{k}", real=True) for k, x in enumerate(ends)}
    loop, *moved = put_in(whole, values).xreplace(names)
    ranges = {names[x]: pair for x, pair in ends.items()}
    plant, controller = loop.models()
    used = {
        x.name: ranges[sp.Symbol(x.name, real=True)] for x in plant.symbols | controller.symbols
    }
    family = family_of(plant, controller, used)
    own = {sp.Symbol(x.name, real=True): x for x in family.ranges}
    more = {x: ranges[x] for x in sorted(sp.Tuple(*moved).free_symbols - set(own), key=str)}
    family = replace(family, ranges=family.ranges | more)
    require_causal_family(family)
    return family, [each.xreplace(own) for each in moved]


def _is_always_unstable(family: Family) -> bool:
    """With no root on the axis anywhere, every loop has as many unstable roots as one."""
    members = list(first_members(family))
    count = members[0].count
    if count is None or count.stable or any(each.count != count for each in members):
        return False
    return (
        not family.ranges
        or member_on_axis(family, Axis(family), lambda each: each.count != count) is None
    )
