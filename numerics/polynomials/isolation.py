"""A quick way to the positive roots of a polynomial, when they are simple and well apart.

Descartes' rule of signs bounds their number, floats come near each, and a Newton step in ball
arithmetic encloses it. As many disjoint balls as that bound hold all the roots, one each. Where the
bound on the whole axis is not reached, the rule is applied exactly to ever smaller intervals. The
complex roots, which cost far more, are never computed.
"""

import math
from itertools import pairwise

from flint import acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from ..arithmetic.precision import working_precision
from ..arithmetic.real_polynomials import as_arb_poly
from .bracketing import bracketed_root, split_point

_MAX_SPLITS = 40
_GUARD_BITS = 30
"""With the default precision this fills two words, up to which Arb is quickest."""
_SPARED_BITS = 12
"""One Newton step from a float falls short of the default precision by less than this."""
_FLOAT_BITS = 500
_EITHER_WAY = arb(0, 2)
_X_PLUS_ONE = fmpq_poly([1, 1])

Start = tuple[float, float, float]
"""A first guess at a root, and the two ends of an interval around it."""


def simple_positive_roots(polynomial: fmpz_poly) -> list[arb] | None:
    """Rising, and nearly to the working precision; None if this way does not find them."""
    if polynomial.degree() == 1:
        constant, slope = polynomial[0], polynomial[1]
        return [arb(-constant) / slope] if constant * slope < 0 else []
    accuracy = ctx.prec
    with working_precision(accuracy + _GUARD_BITS):
        values = arb_poly(polynomial)
        if (excess := polynomial.height_bits() - _FLOAT_BITS) > 0:
            floats = [int(x) / (1 << excess) for x in polynomial.coeffs()]
        else:
            floats = list(map(float, values.coeffs()))
        points = _balance_points(floats)
        # Whole numbers that are not scaled keep their signs in floats, and no ratio underflows.
        changes = _sign_changes(polynomial.coeffs()) if excess > 0 else len(points)
        if not changes:
            return []
        if not (floats[0] and floats[-1]):
            return None
        starts = _alternating(floats, points) if len(points) == changes else None
        if starts is None and (starts := _isolated(fmpq_poly(polynomial), floats)) is None:
            return None
        slopes, roots, sign = values.derivative(), [], 1.0 if floats[0] > 0 else -1.0
        for start, low, high in starts:
            guess = _approximate(floats, start, low, high, sign)
            root = _enclosed(values, slopes, guess, accuracy - _SPARED_BITS)
            if root is None or not low < root < high:
                return None
            roots.append(root)
            sign = -sign
    return roots


def simple_positive_ball_roots(polynomial: fmpq_poly) -> list[arb] | None:
    """The same for irrational coefficients and no root at 0, with Descartes' rule on balls."""
    with working_precision(ctx.prec + 8 * polynomial.degree() + _GUARD_BITS):
        values, roots = as_arb_poly(polynomial), []
        largest, inverse = (acb_poly(p).root_bound() for p in (values, _reversed(values)))
        pending = [((0.9173 / inverse).mid(), (1.0931 * largest).mid())]
        for _ in range(_MAX_SPLITS * polynomial.degree()):
            low, high = pending.pop()
            moved = _reversed(values(arb_poly([low, high - low])))(arb_poly([1, 1])).coeffs()
            if any(value.contains(0) for value in moved):
                return None
            if (count := _sign_changes(moved)) == 1:
                side = 1 if moved[-1] > 0 else -1
                roots.append(bracketed_root(values, values.derivative(), low, high, side))
            elif count:
                middle = split_point(low, high)
                pending += [(middle, high), (low, middle)]
            if not pending:
                return roots
    return None


def _reversed(polynomial: arb_poly) -> arb_poly:
    return arb_poly(polynomial.coeffs()[::-1])


def _sign_changes(values: list[fmpz] | list[arb]) -> int:
    changes, was_positive = 0, None
    for value in values:
        if value:
            is_positive = value > 0
            if was_positive is not None and is_positive != was_positive:
                changes += 1
            was_positive = is_positive
    return changes


def _balance_points(floats: list[float]) -> list[float]:
    """Where neighbouring terms of opposite sign cancel. Roots that are well apart lie near."""
    points, last_power, last = [], 0, 0.0
    for power, value in enumerate(floats):
        if value:
            if (ratio := -last / value) > 0.0:
                points.append(ratio ** (1 / (power - last_power)))
            last_power, last = power, value
    return points


def _alternating(floats: list[float], points: list[float]) -> list[Start] | None:
    """Disjoint intervals around the points, if in floats the sign changes across each."""
    starts, low, is_positive = [], 0.0, floats[0] > 0
    for below, above in pairwise(points):
        cut, value, is_positive = math.sqrt(below * above), 0.0, not is_positive
        for coefficient in reversed(floats):
            value = value * cut + coefficient
        if not (low < below < cut < above and (value > 0) == is_positive):
            return None
        starts.append((below, low, cut))
        low = cut
    return [*starts, (points[-1], low, math.inf)]


def _inside(low: float, high: float, scale: float) -> float:
    if low == 0:
        return scale if high == math.inf else high / 16
    return low * 16 if high == math.inf else math.sqrt(low * high)


def _exact(point: float) -> fmpq:
    return fmpq(*point.as_integer_ratio())


def _isolated(polynomial: fmpq_poly, floats: list[float]) -> list[Start] | None:
    """Intervals that each hold one simple root, and together all."""
    scale = abs(floats[0] / floats[-1]) ** (1 / (len(floats) - 1))
    if not 1e-60 < scale < 1e60:
        return None
    brackets, pending = [], [(0.0, math.inf)]
    for _ in range(_MAX_SPLITS):
        low, high = pending.pop()
        mantissa, exponent = math.frexp(_inside(low, high, scale))
        cut = math.ldexp(round(mantissa * 4096) | 1, exponent - 12)
        if not low < cut < high or polynomial(_exact(cut)) == 0:
            return None
        for part in ((low, cut), (cut, high)):
            if (count := _descartes_bound(polynomial, *part)) == 1:
                brackets.append(part)
            elif count:
                pending.append(part)
        if not pending:
            return [(_inside(*ends, scale), *ends) for ends in sorted(brackets)]
    return None


def _descartes_bound(polynomial: fmpq_poly, low: float, high: float) -> int:
    """Descartes' bound: at least the number of roots in an open interval, and of that parity."""
    start = _exact(low)
    if high == math.inf:
        return _sign_changes(polynomial(fmpq_poly([start, 1])).numer().coeffs())
    on_unit_interval = polynomial(fmpq_poly([start, _exact(high) - start]))
    inverted = fmpq_poly(on_unit_interval.numer().coeffs()[::-1])
    return _sign_changes(inverted(_X_PLUS_ONE).numer().coeffs())


def _approximate(
    floats: list[float], start: float, low: float, high: float, sign_at_low: float
) -> float:
    """Laguerre's method, with bisection wherever it leaves the interval or is slow."""
    x, degree, last_step = start, len(floats) - 1.0, math.inf
    try:
        for _ in range(100):
            value = slope = bend = 0.0
            for coefficient in reversed(floats):  # Horner's rule
                bend, slope, value = bend * x + slope, slope * x + value, value * x + coefficient
            if value == 0.0:
                return x
            rate = slope / value
            square = (degree - 1.0) * ((degree - 1.0) * rate * rate - 2.0 * degree * bend / value)
            if value * sign_at_low > 0.0:
                low, step = x, degree / (math.sqrt(abs(square)) - rate)
            else:
                high, step = x, -degree / (math.sqrt(abs(square)) + rate)
            if (size := abs(step / x)) < 2e-5:  # the error that is left is about its cube
                return x + step
            if low < x + step < high and size < 0.7 * last_step:
                x, last_step = x + step, size
            else:
                x, last_step = _inside(low, high, start), math.inf
    except (ArithmeticError, ValueError):
        pass
    return math.nan


def _enclosed(values: arb_poly, slopes: arb_poly, start: float, bits: int) -> arb | None:
    """A root near ``start``, by the interval Newton method.

    If x - p(x)/p'(X) lies in an interval X around x, then it holds a root (Moore's test).
    """
    point = arb(start)
    for _ in range(max(bits.bit_length() - 3, 3)):
        value = values(point)
        around = point + value / slopes(point) * _EITHER_WAY
        root = point - value / slopes(around)
        if root.rel_accuracy_bits() >= bits and around.contains(root):
            return root
        point = root.mid()
    return None
