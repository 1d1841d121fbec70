"""True statements about the elementary functions, for a solver that knows only polynomials.

Level 1 gives signs, ranges and order. Level 2 adds bounds by tangents and chords.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from ..language.functions import complex_product, definedness, parts_of
from ..language.statements import (
    ONE,
    ZERO,
    Comparison,
    ForAll,
    Junction,
    Statement,
    all_of,
    any_of,
    implies,
    sides_of,
)
from .symbolic import is_zero

Point = tuple[sp.Expr, sp.Expr]
_ANGLES = (sp.atan, sp.atan2, sp.asin, sp.acos)
HIGHEST_ROOT = 12
"""Up to this order a root is given to the solver by its polynomial."""
_MOST_TO_PAIR = 3
_MAX_MULTIPLE = 8
_QUARTER = sp.pi / 2


def function_facts(statements: Sequence[Statement], level: int) -> list[Statement]:
    sides = [side for each in statements for side in _open_sides(each)]
    return list(_facts(tuple(dict.fromkeys(sides)), level))


def _open_sides(statement: Statement) -> Iterator[sp.Expr]:
    """Those outside every quantifier."""
    if isinstance(statement, Comparison):
        yield statement.difference
    if not isinstance(statement, ForAll):
        for part in statement.parts if isinstance(statement, Junction) else statement.needs:
            yield from _open_sides(part)


@lru_cache(maxsize=1024)
def _facts(sides: tuple[sp.Expr, ...], level: int) -> tuple[Statement, ...]:
    parts = list(dict.fromkeys(parts_of(sp.Tuple(*sides))))
    found = [fact for part in parts for fact in _guarded(_of_one, part, level)]
    found += [fact for x in parts if _is_general_power(x) for fact in _power_facts(x)]
    powers = (sp.exp(x.exp * sp.log(x.base), evaluate=False) for x in parts if _is_general_power(x))
    parts = list(dict.fromkeys([*parts, *parts_of(sp.Tuple(*powers))]))
    graph = [(ZERO, ONE), *([(ONE, sp.E)] if sp.Tuple(*sides).has(sp.E) else [])]
    graph += dict.fromkeys(point for part in parts for point in _on_the_exponential(part))
    for one, other in combinations(graph, 2):
        if one == graph[0] or len(graph) <= _MOST_TO_PAIR + 2:
            found += _guarded(_exponential_facts, one, other, level)
    angles = dict(pair for part in parts for pair in _as_angle(part))
    for angle, point in angles.items():
        found += _guarded(_angle_facts, angle, point, level, False)
    if level > 1 and len(angles) <= _MOST_TO_PAIR:
        for (one, (a, b)), (other, (c, d)) in combinations(angles.items(), 2):
            found += _guarded(_angle_facts, one - other, complex_product((a, b), (c, -d)), 1, True)
    for angle, point in dict(
        x for part in parts if part.is_Add for x in _sums_of_angles(part)
    ).items():
        found += _guarded(_angle_facts, angle, point, level, True)
    for one, other in combinations((x for x in parts if isinstance(x, AppliedUndef)), 2):
        found += [where_defined(same_for_the_same(one, other))] if one.func == other.func else []
    return tuple(found)


@lru_cache(maxsize=4096)
def _guarded(facts: Callable[..., Iterable[Statement]], *arguments: Hashable) -> list[Statement]:
    found = tuple(facts(*arguments))
    return [where_defined(all_of(*found))] if found else []


def where_defined(fact: Statement) -> Statement:
    """A statement that holds everywhere, from one that holds where its sides are defined."""
    return implies(all_of(*definedness(*sides_of([fact]))), fact)


def same_for_the_same(one: sp.Expr, other: sp.Expr) -> Statement:
    """For two values of one function."""
    differ = (Comparison(a, "!=", b) for a, b in zip(one.args, other.args, strict=True) if a != b)
    return any_of(*differ, Comparison(one, "==", other))


def _of_one(part: sp.Expr, level: int) -> Iterator[Statement]:
    first = part.args[0]
    if isinstance(part, sp.Abs | sp.Max | sp.Min):
        options = (first, -first) if isinstance(part, sp.Abs) else part.args
        side = -1 if isinstance(part, sp.Min) else 1
        yield any_of(*(Comparison(part, "==", each) for each in options))
        yield all_of(*(Comparison(side * part, ">=", side * each) for each in options))
    elif isinstance(part, sp.floor):
        yield all_of(Comparison(first, ">=", part), Comparison(part + 1, ">", first))
        for k in range(-3, 3):
            yield any_of(Comparison(sp.S(k), ">=", part), Comparison(part, ">=", sp.S(k + 1)))
    elif isinstance(part, _ANGLES):
        reach = _QUARTER if isinstance(part, sp.atan | sp.asin) else sp.pi
        yield Comparison(reach, ">" if isinstance(part, sp.atan) else ">=", part)
        yield Comparison(part, ">" if isinstance(part, sp.atan | sp.atan2) else ">=", -reach)
        yield from [Comparison(part, ">=")] if isinstance(part, sp.acos) else []
    elif isinstance(part, sp.sin | sp.cos) and level > 1:
        yield Comparison(first**2, ">=", sp.sin(first) ** 2)
        yield Comparison(sp.cos(first), ">=", 1 - first**2 / 2)


def _is_general_power(part: sp.Expr) -> bool:
    return bool(part.is_Pow and not (part.exp.is_Rational and part.exp.q <= HIGHEST_ROOT))


def _power_facts(power: sp.Expr) -> Iterator[Statement]:
    base, exponent = power.args
    yield where_defined(Comparison(power, "==", sp.exp(exponent * sp.log(base), evaluate=False)))
    yield where_defined(any_of(Comparison(base, "!="), Comparison(power, "==")))


def _on_the_exponential(part: sp.Expr) -> Iterator[Point]:
    """Points (x, exp(x))."""
    if isinstance(part, sp.exp):
        yield part.args[0], part
    elif isinstance(part, sp.log):
        yield part, part.args[0]
    elif isinstance(part, sp.sinh | sp.cosh | sp.tanh):
        yield part.args[0], sp.exp(part.args[0])


def _exponential_facts(one: Point, other: Point, level: int) -> Iterator[Statement]:
    """It rises, and lies above each of its tangents."""
    for (x, y), (u, v) in ((one, other), (other, one)):
        yield any_of(Comparison(u, ">=", x), Comparison(y, ">", v))
        yield any_of(Comparison(u, ">", x), Comparison(y, ">=", v))
        if level > 1:
            yield any_of(Comparison(x, "==", u), Comparison(y, ">", v * (1 + x - u)))


def _as_angle(part: sp.Expr) -> Iterator[tuple[sp.Expr, Point]]:
    """An angle, and a point other than the origin that lies in its direction."""
    first = part.args[0]
    if isinstance(part, sp.atan | sp.atan2):
        yield part, (part.args[1] if part.args[1:] else ONE, first)
    elif isinstance(part, sp.asin | sp.acos):
        other = sp.sqrt(1 - first**2)
        yield part, (other, first) if isinstance(part, sp.asin) else (first, other)
    elif isinstance(part, sp.sin | sp.cos | sp.tan | sp.cot):
        yield first, (sp.cos(first), sp.sin(first))


@lru_cache(maxsize=4096)
def _sums_of_angles(total: sp.Expr) -> list[tuple[sp.Expr, Point]]:
    """Whole multiples of the angles in a sum, and of pi/4, that have one cofactor."""
    groups: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: ZERO))
    pending = [(ONE, total)]
    while pending:
        outside, term = pending.pop()
        factors = sp.Mul.make_args(term)
        turning = [x for x in factors if x.has(sp.pi, *_ANGLES)]
        if term.is_Add:
            pending += [(outside, each) for each in term.args]
        elif len(turning) == 1 and len(factors) > 1:
            pending.append((outside * sp.Mul(*(x for x in factors if x != turning[0])), turning[0]))
        elif term is sp.pi or isinstance(term, _ANGLES):
            multiple, cofactor = outside.as_coeff_Mul()
            groups[cofactor][term] += multiple
    found = []
    for group in groups.values():
        turns = group.pop(sp.pi, ZERO)
        if not (group := {angle: k for angle, k in group.items() if k}):
            continue
        scale = sp.Rational(
            math.lcm(*(k.q for k in group.values())), math.gcd(*(k.p for k in group.values()))
        )
        eighths = int(4 * turns * scale) if (4 * turns * scale).is_Integer else 0
        size = sum(abs(k * scale) for k in group.values())
        if size <= _MAX_MULTIPLE and (size > 1 or eighths % 2):
            points = [(ZERO, ONE)] * (eighths % 8 // 2) + [(ONE, ONE)] * (eighths % 2)
            for angle, k in group.items():
                x, y = dict(_as_angle(angle))[angle]
                points += [(x, sp.sign(k) * y)] * abs(k * scale)
            whole = sp.Add(*(k * scale * angle for angle, k in group.items())) + eighths * sp.pi / 4
            found.append((whole, complex_product(*points)))
    return found


@lru_cache(maxsize=4096)
def _is_on_the_circle(point: Point) -> bool:
    return is_zero(point[0] ** 2 + point[1] ** 2 - 1)


def _angle_facts(angle: sp.Expr, point: Point, level: int, is_sum: bool) -> Iterator[Statement]:
    """The quadrant of the point follows from the angle; near an axis, so do sine and tangent."""
    is_principal = isinstance(angle, _ANGLES)
    reach = 1 if isinstance(angle, sp.atan | sp.asin) else 2 if is_principal else 6
    for k in range(-reach, reach + 1, 2 if is_sum else 1):
        x, y = complex_product(point, *[(ZERO, -ONE)] * (k % 4))
        rest = angle - k * _QUARTER
        yield implies(Comparison(rest, "=="), all_of(Comparison(y, "=="), Comparison(x, ">")))
        for side in (1, -1):
            beyond, height = side * rest, side * y
            is_within = all_of(Comparison(beyond, ">"), Comparison(sp.pi, ">", beyond))
            yield implies(is_within, Comparison(height, ">"))
            if level > 1 and abs(k) <= 2:
                square = x**2 + y**2
                below = Comparison(beyond * square, ">", x * height)
                if _is_on_the_circle(point):
                    below = Comparison(beyond, ">", height)
                yield implies(is_within, all_of(below, Comparison(height, ">", beyond * x)))
