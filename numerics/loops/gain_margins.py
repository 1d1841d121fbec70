"""The range of factors by which the gain of a stable loop may be scaled.

Stability ends at a phase crossover, where the response meets the negative real axis, at the factor
1/|L|. With one delay there are infinitely many, and ``phase_crossovers`` finds those that matter.
For internal delays, see ``internal_gain_margins``.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from flint import arb

from ..arithmetic.enclosure import Enclosure, enclose, infinite, zero
from ..arithmetic.precision import sign
from ..arithmetic.reals import as_arb
from ..polynomials.exact import positive_roots, values_at_roots
from .loop import CriticalFactor, Loop
from .phase_crossovers import gain_slope, nearest_phase_crossovers

if TYPE_CHECKING:
    from .single_delay_loop import SingleDelayLoop


class GainMargin(NamedTuple):
    """A gain margin, and the root that reaches the axis there. Each is None if there is none."""

    factor: Enclosure | None = None
    decibels: Enclosure | None = None
    frequency: Enclosure | None = None
    period: Enclosure | None = None


def gain_margins(loop: Loop, digits: int) -> tuple[GainMargin, GainMargin]:
    """The lower and upper gain margins of a stable loop, at the working precision."""
    below: list[CriticalFactor] = []
    above: list[CriticalFactor] = []
    for each in loop.critical_factors():
        (above if sign(each.factor - 1, "a gain margin") > 0 else below).append(each)
    return (
        _nearest(below, digits) if below else GainMargin(zero(digits), infinite(digits, -1)),
        _nearest(above, digits) if above else GainMargin(infinite(digits), infinite(digits)),
    )


def _nearest(criticals: list[CriticalFactor], digits: int) -> GainMargin:
    """Of factors on one side of 1. Where two tie to the working precision, either is taken."""
    factor, frequency = criticals[0]
    if len(criticals) > 1:
        is_above, nearest = factor > 1, factor.mid()
        for other, place in criticals[1:]:
            factor = factor.min(other) if is_above else factor.max(other)
            if (other.mid() < nearest) if is_above else (other.mid() > nearest):
                nearest, frequency = other.mid(), place
    if frequency.is_zero():
        rates = zero(digits), infinite(digits)
    elif not frequency.is_finite():
        rates = infinite(digits), zero(digits)
    else:
        rates = enclose(frequency, digits), enclose(2 * arb.pi() / frequency, digits)
    decibels = enclose(20 * factor.log() / arb.const_log10(), digits, "a gain margin")
    return GainMargin(enclose(factor, digits, "a gain margin"), decibels, *rates)


def critical_factors(loop: "SingleDelayLoop") -> Iterator[CriticalFactor]:
    """For a loop with one delay: the factors at zero frequency, at infinity, and between."""
    if loop.num.is_zero():
        return
    limit, is_delayed = loop.gain_at_infinity, bool(loop.delay)
    if (bottom := loop.den[0]) and (gain := -loop.num[0] / bottom) > 0:
        yield CriticalFactor(as_arb(1 / gain), arb(0))
    if is_delayed:
        crossovers = nearest_phase_crossovers(loop, slope := gain_slope(loop))
        if limit and slope.is_zero():
            # |L| is constant, so all crossovers share one factor. The lowest stands for them.
            yield CriticalFactor(as_arb(1 / abs(limit)), next(crossovers).frequency)
            return
    else:
        crossovers = _delay_free_phase_crossovers(loop)
    if limit and (is_delayed or limit < 0):
        yield CriticalFactor(as_arb(1 / abs(limit)), arb.pos_inf())
    yield from crossovers


def _delay_free_phase_crossovers(loop: "SingleDelayLoop") -> Iterator[CriticalFactor]:
    real, imaginary = loop.response
    # It has no roots if it is zero: such a stable loop is a constant.
    if not (roots := positive_roots(imaginary)):
        return
    # Both parts vanish at a pole or zero on the axis, where no finite factor is critical.
    values, gain = values_at_roots(real, imaginary, roots, "a gain margin"), loop.gain()
    for (frequency, _), value in zip(roots, values, strict=True):
        if value < 0:
            yield CriticalFactor(1 / gain(frequency), frequency)
