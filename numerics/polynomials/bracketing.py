"""Shrinks a bracket around the only root in it to the working precision."""

from collections.abc import Callable

from flint import arb, ctx

from ..arithmetic.precision import NeedsPrecision

BallFunction = Callable[[arb], arb]
_ZERO = arb(0)


def split_point(low: arb, high: arb) -> arb:
    """An exact point strictly inside; geometric where the ends are decades apart."""
    middle = ((low * high).sqrt() if low > 0 and high > 16 * low else (low + high) / 2).mid()
    if not low < middle < high:
        raise NeedsPrecision("two points that lie close together")
    return middle


def bracketed_root(
    function: BallFunction, slope: BallFunction, low: arb, high: arb, sign_at_low: int
) -> arb:
    """The root of a function that changes sign exactly once between two exact points.

    Newton's method only proposes. The ball returned has a certain change of sign across it.
    """
    point, last_step = split_point(low, high), high - low
    negligible = arb(2) ** (8 - ctx.prec)
    for _ in range(4 * ctx.prec):
        value = function(point)
        step = value / slope(point)
        if (side := value if sign_at_low > 0 else -value) > _ZERO:
            low = point
        elif side < _ZERO:
            high = point
        else:
            break
        if abs(step) < abs(point) * negligible:
            break
        proposal = (point - (move := step.mid())).mid()
        is_converging = low < proposal < high and 2 * abs(move) < last_step
        following = proposal if is_converging else split_point(low, high)
        point, last_step = following, abs(following - point)
    reach = (2 * abs(step) + abs(point) * negligible / 16).upper()
    for _ in range(4):
        left, right = (point - reach).mid(), (point + reach).mid()
        if low < left and function(left) * sign_at_low > 0:
            low = left
        if right < high and function(right) * sign_at_low < 0:
            high = right
        if left <= low and high <= right:
            break
        reach *= 16
    return low.union(high)
