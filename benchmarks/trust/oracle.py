"""Root counts and crossovers in 200-digit floating point, with no code from the package.

Counts follow the argument of the characteristic function up a vertical line. Polynomials are solved
in ``decimal``, which is quicker than mpmath, and the rest is mpmath. Nothing here is a proof.
"""

import cmath
import decimal
import math
from bisect import bisect
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import mpmath
import numpy as np

from .polynomials import (
    DIGITS,
    Polynomial,
    add,
    at,
    derivative,
    even_and_odd,
    positive_roots,
    real_product,
    shifted,
    times,
)

Terms = dict[Fraction, Polynomial]
"""The sum of polynomial(s) exp(-delay s), by delay."""

mp = mpmath.MPContext()
mp.dps = DIGITS
_DECIMALS = decimal.Context(prec=DIGITS)
HAIR = Fraction(1, 10**60)
"""A root this near a line is taken to be on it."""


class Unjudged(Exception):
    """The oracle cannot answer."""


class Crossover(NamedTuple):
    frequency: Any
    angle: Any
    """The lag in [0, 2 pi) that puts a root on the axis here."""
    direction: int

    @property
    def phase_margin(self) -> Any:
        """In degrees, above -180 and up to 180."""
        degrees = mp.degrees(self.angle)
        return degrees - 360 * (mp.chop(degrees - 180) > 0)


def real(number: Any) -> Any:
    top, bottom = number.as_integer_ratio()
    return mp.mpf(top) / bottom


def exact(number: Any) -> Fraction:
    return Fraction(*map(int, mpmath.libmp.to_rational(number._mpf_)))


def _decimal(number: Fraction) -> Decimal:
    return _DECIMALS.divide(number.numerator, number.denominator)


def total(*summands: Terms) -> Terms:
    terms: Terms = {}
    for summand in summands:
        for delay, p in summand.items():
            terms[delay] = add(terms.get(delay, []), p)
    return {delay: p for delay, p in sorted(terms.items()) if p}


def product(first: Terms, second: Terms) -> Terms:
    return total(*({d + e: times(p, q)} for d, p in first.items() for e, q in second.items()))


def slope_of(terms: Terms) -> Terms:
    return {delay: add(derivative(p), times(p, [-delay])) for delay, p in terms.items()}


def taylor(terms: Terms, order: int) -> Fraction:
    """The derivative of that order at s = 0."""
    return taylor(slope_of(terms), order - 1) if order else sum(p[0] for p in terms.values() if p)


class Function:
    """Evaluates terms in mpmath, or in floats."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._short = [(float(d), [float(c) for c in p]) for d, p in terms.items()]
        self._sizes = [(d, [abs(c) for c in p]) for d, p in self._short]

    @cached_property
    def _long(self) -> list[tuple[Any, Polynomial]]:
        return [(real(d), [real(c) for c in p]) for d, p in self._terms.items()]

    def __call__(self, s: Any) -> Any:
        return sum(at(p, s) * (mp.exp(-d * s) if d else 1) for d, p in self._long)

    def rough(self, s: Any, exp: Any = cmath.exp) -> Any:
        return sum(at(p, s) * exp(-d * s) for d, p in self._short)

    def bound(self, line: float, radius: Any) -> Any:
        """On its size, right of a line and inside a circle."""
        return sum(at(p, radius) * math.exp(-d * line) for d, p in self._sizes)


def count_right_of(terms: Terms, line: Fraction) -> float:
    """How many roots are right of a line that passes through none; inf for a chain."""
    (_, den), *delayed = terms.items()
    if any(len(p) > len(den) for _, p in delayed):
        return math.inf
    with decimal.localcontext(_DECIMALS):
        if len(delayed) > 1:
            turn = _walked_turn(terms, line)
        else:
            delay, num = delayed[0] if delayed else (Fraction(0), [])
            turn = _turn(den, num, delay, line)
    if turn is None:
        return math.inf
    count = (len(den) - 1) / 2 - turn / mp.pi
    if abs(count - mp.nint(count)) > 0.01 or count < -0.5:
        raise Unjudged("the argument did not come to whole turns")
    return int(mp.nint(count))


class _OnLine:
    """A polynomial along a vertical line, as a function of the squared height."""

    def __init__(self, p: tuple[Fraction, ...], line: Fraction) -> None:
        moved = shifted([_decimal(value) for value in p], _decimal(line))
        self.even, self.odd = even_and_odd(moved)
        self.squared_size = real_product(moved, moved)
        self._cuts = [x for x, multiplicity in positive_roots(self.odd) if multiplicity % 2]
        side = 1 if next((value for value in self.odd if value), 1) > 0 else -1
        # Between cuts the value keeps to one half plane; these are the middles of those.
        self._middles = [side * math.pi / 2]
        for cut in self._cuts:
            self._middles.append(
                self._middles[-1] + math.pi * (side if at(self.even, cut) < 0 else -side)
            )
            side = -side
        self.final_angle = self._lifted(cmath.phase(1j ** (len(p) - 1) * (p[-1] / abs(p[-1]))), -1)

    def _lifted(self, angle: float, piece: int) -> float:
        return angle + math.tau * round((self._middles[piece] - angle) / math.tau)

    def angle(self, square: Decimal) -> float:
        """Its argument, continuous from height 0."""
        x, y = Decimal(at(self.even, square)), at(self.odd, square) * square.sqrt(decimal.Context())
        size = max(abs(x), abs(y))
        return self._lifted(math.atan2(y / size, x / size), bisect(self._cuts, square))

    def value(self, square: Decimal, height: Any) -> Any:
        return mp.mpc(real(at(self.even, square)), height * real(at(self.odd, square)))


_on_line = lru_cache(maxsize=64)(_OnLine)


def _turn(den: Polynomial, num: Polynomial, delay: Fraction, line: Fraction) -> Any:
    """With one delay. The sum stays within a quarter turn of whichever term is the larger."""
    first = _on_line(tuple(den), line)
    if not num:
        return first.final_angle - first.angle(Decimal(0))
    second, weight = _on_line(tuple(num), line), _decimal(-delay * line).exp()
    excess = add(first.squared_size, times(second.squared_size, [-weight * weight]))
    if len(excess) < len(den) or excess[-1] < 0:
        return None

    def angles(square: Decimal) -> tuple[float, Any]:
        """The argument of the sum, as continued along each term."""
        height = mp.sqrt(real(square))
        lag = height * real(delay)
        a = first.value(square, height)
        b = second.value(square, height) * mp.expj(-lag) * real(weight)
        if abs(a + b) < abs(a) * 1e-150:
            raise Unjudged("a root is too near the line")
        return (
            first.angle(square) + _phase(1 + b / a),
            second.angle(square) - lag + _phase(1 + a / b),
        )

    posts = [angles(x) for x, multiplicity in positive_roots(excess) if multiplicity % 2]
    larger = len(posts) % 2
    start = (second if larger else first).angle(Decimal(0))
    turn = 0.0
    for post in posts:
        turn += post[larger] - start
        larger = 1 - larger
        start = post[larger]
    return turn + first.final_angle - start


def _phase(value: Any) -> float:
    return cmath.phase(complex(value / max(abs(value.real), abs(value.imag))))


def _far_height(terms: Terms, line: float) -> float:
    """Above it, the undelayed leading term outweighs all the rest together."""
    den, whole, height = terms[Fraction(0)], Function(terms), 1 + abs(line)
    for _ in range(50):
        if whole.bound(line, height) < 1.9999 * abs(den[-1]) * height ** (len(den) - 1):
            return height
        height *= 1.3
    raise Unjudged("the delayed terms stay large at high frequency")


def _past_origin(terms: Terms, line: float) -> tuple[Any, float, complex | None]:
    """Where a walk may start, the turn below there, and the first term of the series there.

    Beside a root at 0 a walk would crawl, but there that term outweighs the rest.
    """
    order = 0
    while not (first := taylor(terms, 0)):
        terms, order = slope_of(terms), order + 1
    if not order:
        return mp.zero, 0.0, None
    rest = Function(slope_of(terms))
    reach = 1 / float(max(1, *terms))
    reach = min(reach, abs(first) / (2 * rest.bound(-reach, reach)))
    if abs(line) > reach / 2:
        return mp.zero, 0.0, None
    s = complex(line, reach / 2)
    return mp.mpf(s.imag), order * cmath.phase(s / line), float(first) * s**order


class _Beside:
    """A function where floats cancel: its series about the last point evaluated in full."""

    def __init__(self, terms: Terms, line: Fraction) -> None:
        derivatives = [terms]
        for _ in range(3):
            derivatives.append(slope_of(derivatives[-1]))
        self.functions, self._line, self._height = list(map(Function, derivatives)), line, None

    def value_and_rate(self, height: Any) -> tuple[complex, float]:
        if self._height is not None:
            (a, b, c), d = self._series, 1j * float(height - self._height)
            value, size = a + b * d + c * d * d / 2, abs(a) + abs(b * d) + abs(c * d * d)
            third = self.functions[3].bound(float(self._line), float(height) + 1) * abs(d) ** 2
            if 1e-15 * size + third * abs(d) < 1e-3 * abs(value):
                return value, abs(b + c * d) + third + 1e-15 * abs(b)
        s = mp.mpc(real(self._line), height)
        self._height, self._series = height, [complex(f(s)) for f in self.functions[:3]]
        return self._series[0], abs(self._series[1])


def _walked_turn(terms: Terms, line: Fraction) -> float:
    """With several delays. By Taylor's theorem no step can pass round the origin."""
    beside, x = _Beside(terms, line), float(line)
    f, df, ddf, _ = beside.functions
    top, (height, turn, last) = _far_height(terms, x), _past_origin(terms, x)
    for _ in range(20_000):
        s = complex(x, height)
        value, rate = f.rough(s), abs(df.rough(s))
        if abs(value) < 1e-10 * f.bound(x, abs(s)):
            value, rate = beside.value_and_rate(height)
        turn += cmath.phase(value / (last or value))
        if s.imag > top:
            # From here on it keeps within a quarter turn of its leading term, which still turns.
            *lower, leading = terms[Fraction(0)]
            rest = len(lower) * (math.pi / 2 - cmath.phase(s))
            return turn + rest - cmath.phase(value / (float(leading) * (s / abs(s)) ** len(lower)))
        reach, room = 0.5 + s.imag / 4, 0.9 * abs(value)
        bend = ddf.bound(x, abs(s) + reach)
        step = min(reach, 2 * room / (rate + math.sqrt(rate**2 + 2 * bend * room)))
        height = (s.imag if step > 1e-9 * s.imag else mp.mpf(height)) + step
        last = value
    raise Unjudged("the walk up the line took too many steps")


def crossovers(num: Terms, den: Terms) -> list[Crossover]:
    """Where |num/den| = 1 on the axis, rising."""
    top, bottom = Function(num), Function(den)
    if len(num) == len(den) == 1:
        frequencies = _polynomial_crossovers(*num.values(), *den.values())
    else:
        frequencies = _scanned_crossovers(num, den)
    found = []
    for frequency, direction in frequencies:
        s = mp.mpc(0, frequency)
        if abs(bottom(s)) > 1e-100 * bottom.bound(0, float(frequency)):  # not a cancelled pole
            angle = mp.chop(mp.arg(-top(s) / bottom(s)), 1e-100)
            found.append(Crossover(frequency, angle % (2 * mp.pi), direction))
    return found


def _polynomial_crossovers(num: Polynomial, den: Polynomial) -> list[tuple[Any, int]]:
    excess = add(real_product(den, den), times(real_product(num, num), [-1]))
    side, found = 1 if next((value for value in excess if value), 1) > 0 else -1, []
    with decimal.localcontext(_DECIMALS):
        for square, multiplicity in positive_roots([_decimal(value) for value in excess]):
            side *= (-1) ** multiplicity
            found.append((mp.sqrt(real(square)), side * (multiplicity % 2)))
    return found


def _nearest_approaches(gaps: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> np.ndarray:
    """Where it turns back from 0, zoomed in on: two crossovers may lie between the same points."""
    sizes, sides = abs(values := gaps(grid)), np.sign(values)
    dips = 1 + np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:]))
    low, high, rows = grid[dips - 1], grid[dips + 1], np.arange(len(dips))
    for _ in range(8):
        points = np.linspace(low, high, 17, axis=1)
        best = (gaps(points) * sides[dips, None]).argmin(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, 16)]
    return points[rows, best]


def _scanned_crossovers(num: Terms, den: Terms) -> list[tuple[Any, int]]:
    top, bottom = Function(num), Function(den)
    apart = {delay + Fraction(1, 10**9): p for delay, p in num.items()}  # so that nothing cancels
    far, longest = _far_height(total(den, apart), 0), float(max(*num, *den))

    def gaps(w: np.ndarray) -> np.ndarray:
        return abs(bottom.rough(1j * w, np.exp)) - abs(top.rough(1j * w, np.exp))

    even = np.linspace(0, far, min(int(2 * far * longest), 100_000))[1:-1]  # a dozen in each ripple
    grid = np.union1d(np.geomspace(1e-6, far, 20_000), even)
    grid = np.union1d(grid, _nearest_approaches(gaps, grid))
    gap = gaps(grid)
    # The terms of a hold cancel at low frequency, and leave floats no sign to go by.
    is_clear = abs(gap) > 1e-14 * (top.bound(0, grid) + bottom.bound(0, grid))
    grid, is_low = grid[is_clear], gap[is_clear] > 0

    def excess(w: Any) -> Any:
        return abs(bottom(mp.j * w)) - abs(top(mp.j * w))

    return [
        (
            mp.findroot(excess, tuple(grid[k : k + 2]), "anderson", tol=1e-70, verify=False),
            1 if is_low[k + 1] else -1,
        )
        for k in np.flatnonzero(is_low[1:] != is_low[:-1])
    ]


def critical_delays(found: list[Crossover], limit: Fraction) -> list[tuple[Any, Any]]:
    """The stretches of delay that start below a limit and have no root on the axis."""
    delays, end = [mp.zero], real(limit)
    for frequency, angle, _ in found:
        turns = int(end * frequency / (2 * mp.pi)) + 2
        if turns > 2_000:
            raise Unjudged("too many crossings to list")
        delays += [(angle + 2 * mp.pi * k) / frequency for k in range(turns)]
    stretches = pairwise([*sorted(delays), mp.inf])
    return [(low, high) for low, high in stretches if low < end and high - low > 1e-100 * low]


def root_near(terms: Terms, start: Any, multiplicity: int) -> Any:
    """Newton's limit, if it is a root of that multiplicity; otherwise None."""
    derivatives = [terms]
    for _ in range(multiplicity):
        derivatives.append(slope_of(derivatives[-1]))
    *lower, f, df = map(Function, derivatives)
    point = start
    for _ in range(80):
        if not (rate := df(point)):
            return None
        step = f(point) / rate
        point -= step
        if abs(step) <= 1e-55 * abs(point):
            size = float(point.real), float(abs(point))
            return point if all(abs(g(point)) <= 1e-90 * g.bound(*size) for g in lower) else None
    return None
