"""Polynomials as lists, lowest power first, over any kind of number."""

from decimal import Decimal, localcontext
from itertools import pairwise, zip_longest
from typing import Any

Polynomial = list[Any]
DIGITS = 200
_NEGLIGIBLE = Decimal(10) ** (40 - DIGITS)
_ROUGH_DIGITS, _ROUGHLY_NEGLIGIBLE = 38, Decimal("1e-12")


def add(first: Polynomial, second: Polynomial) -> Polynomial:
    total = [a + b for a, b in zip_longest(first, second, fillvalue=0)]
    while total and not total[-1]:
        total.pop()
    return total


def times(first: Polynomial, *others: Polynomial) -> Polynomial:
    for other in others:
        product = [0] * (len(first) + len(other) - 1)
        for i, a in enumerate(first):
            for k, b in enumerate(other):
                product[i + k] += a * b
        first = product
    return add(first, [])


def derivative(p: Polynomial) -> Polynomial:
    return [k * value for k, value in enumerate(p)][1:]


def at(p: Polynomial, x: Any) -> Any:
    total = 0
    for value in reversed(p):
        total = total * x + value
    return total


def shifted(p: Polynomial, shift: Any) -> Polynomial:
    """p(s + shift)."""
    p = list(p)
    for start in range(len(p) - 1):
        for k in range(len(p) - 2, start - 1, -1):
            p[k] += shift * p[k + 1]
    return p


def even_and_odd(p: Polynomial) -> tuple[Polynomial, Polynomial]:
    """E and O such that p(jw) = E(w^2) + jw O(w^2)."""
    signed = [-value if k % 4 > 1 else value for k, value in enumerate(p)]
    return add(signed[::2], []), add(signed[1::2], [])


def real_product(first: Polynomial, second: Polynomial) -> Polynomial:
    """The real part of first(jw) second(-jw), in w^2."""
    (a, b), (c, d) = even_and_odd(first), even_and_odd(second)
    return add(times(a, c), [0, *times(b, d)])


def positive_roots(p: list[Decimal]) -> list[tuple[Decimal, int]]:
    """Rising, with multiplicities.

    By Rolle's theorem, those of the derivative of p/x^k part them. With k where the coefficients
    change sign, that has one change fewer.
    """
    while p and not p[0]:
        p = p[1:]
    if len({value > 0 for value in p if value}) < 2:
        return []
    if len(p) == 2:
        return [(-p[0] / p[1], 1)]
    sizes = [abs(value) for value in p]
    least, most = sizes[0] / (2 * max(sizes)), 2 * max(sizes) / sizes[-1]
    roots, posts = [], [(least, p[0])]
    k = next(power for power, value in enumerate(p) if value * p[0] < 0)
    for point, multiplicity in positive_roots(add([(i - k) * x for i, x in enumerate(p)], [])):
        if least < point < most:
            value = at(p, point)
            if abs(value) < _NEGLIGIBLE * at(sizes, point):
                value = 0
                roots.append((point, multiplicity + 1))
            posts.append((point, value))
    for (low, before), (high, after) in pairwise([*posts, (most, p[-1])]):
        if before * after < 0:
            roots.append((_root_between(p, low, high, before < 0), 1))
    return sorted(roots)


def _root_between(p: list[Decimal], low: Decimal, high: Decimal, rises: bool) -> Decimal:
    """A search in few digits only proposes where the one in all digits starts."""
    middle = _middle(low, high)
    with localcontext(prec=_ROUGH_DIGITS):
        near = _newton([+value for value in p], +low, +high, rises, +middle, _ROUGHLY_NEGLIGIBLE)
    return _newton(p, low, high, rises, near if low < near < high else middle, _NEGLIGIBLE)


def _newton(
    p: list[Decimal], low: Decimal, high: Decimal, rises: bool, point: Decimal, negligible: Decimal
) -> Decimal:
    """Newton's method, with bisection wherever it strays or crawls."""
    slope, last_step = derivative(p), high
    while high - low > negligible * low:
        value = at(p, point)
        low, high = (point, high) if (value < 0) == rises else (low, point)
        step = value / (at(slope, point) or _NEGLIGIBLE)
        if abs(step) < negligible * point:
            return point - step
        if low < point - step < high and 3 * abs(step) < last_step:
            point, last_step = point - step, abs(step)
        else:
            point, last_step = _middle(low, high), high - low
    return point


def _middle(low: Decimal, high: Decimal) -> Decimal:
    decades = high.adjusted() - low.adjusted()
    return low.scaleb(decades // 2) if decades > 1 else (low + high) / 2


def divided(p: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder, in exact numbers."""
    quotient: Polynomial = []
    while len(p) >= len(divisor):
        term = [0] * (len(p) - len(divisor)) + [p[-1] / divisor[-1]]
        quotient, p = add(quotient, term), add(p, times(term, divisor, [-1]))
    return quotient, p


def common_factor(first: Polynomial, second: Polynomial) -> Polynomial:
    return common_factor(second, divided(first, second)[1]) if second else first
