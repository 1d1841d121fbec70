"""Decides what a certificate will claim, and finds a proof of it that Coq will accept."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ....derivations.base.errors import InputError, UndecidedError, quoted
from ....derivations.models.family import family_of
from ....numerics.arithmetic.enclosure import Enclosure
from ....numerics.families.worst_case import worst_case
from ....numerics.loops.margins import delay_margin
from . import search
from .forms import bound
from .formulas import Data, number
from .intervals import ZERO, Intervals
from .source import Crossing, is_affine, loop_data, source
from .statement import StatedLoop, stated_loop

# The digits of the two ends that are tried, in turn.
_LOOP_DIGITS, _BOX_DIGITS = (7, 4), (5, 4)
_LOOSEST = 1.002
_MOST_WORK, _WORK_TO_READ_A_CELL = 40_000_000, 500
"""In operations times variables. Coq does the most in about half a minute."""


class Certificate(NamedTuple):
    """The margin is between ``lower`` and ``upper``. Both are None if it is infinite."""

    source: str
    lower: str | None
    upper: str | None


@np.errstate(all="ignore")  # what overflows passes no test
def certificate(plant: Any, controller: Any, box: Any) -> Certificate:
    """For one loop if the box is empty. The errors say why there is none."""
    family = family_of(plant, controller, box, allows_free_delay=True)
    loop, least, point = stated_loop(family), None, []
    if box:
        worst = worst_case(plant, controller, box, digits=6)
        if (least := _positive_margin(worst.value, "some loop in the ranges is")) == math.inf:
            return _for_every_delay(loop)
        plant, controller = worst._member(worst.at)
        point = [worst.at[symbol.name] for symbol in family.ranges]
    margin = delay_margin(plant, controller, digits=17)
    value = _positive_margin(margin.value, "the loop is")
    if least is not None and not value.upper < _LOOSEST * least.lower:
        raise UndecidedError("no certificate: the bounds on the least margin are too loose")
    if margin.frequency is None:
        return _for_every_delay(loop)
    return _up_to_margin(loop, (least or value).lower, value.upper, point, float(margin.frequency))


def _positive_margin(value: Enclosure | None, subject: str) -> Enclosure:
    if value is None:
        raise InputError(f"no certificate: {subject} unstable, and so has no delay margin")
    if value.upper == 0:
        raise InputError(
            "no certificate: the delay margin is 0, since the loop gain does not fall below 1 at "
            "high frequency; a filter on the derivative may mend that"
        )
    return value


def _for_every_delay(loop: StatedLoop) -> Certificate:
    radius = _radius(loop, 1)
    if (tree := _cover(loop, radius, None)) is None:
        raise UndecidedError(
            "no certificate: for an infinite margin it must show that the loop gain is below 1 at "
            "every frequency, 0 included, and here the gain reaches 1 or comes too near it"
        )
    return Certificate(source(loop, None, radius, tree), None, None)


def _up_to_margin(
    loop: StatedLoop, low: Any, high: Any, point: Sequence[sp.Rational], frequency: float
) -> Certificate:
    if not (1e-30 < frequency < 1e30 and 1e-30 < low < 1e30):
        raise UndecidedError("no certificate: the times are too extreme; change the time unit")
    radius, at = _radius(loop, frequency), [_interval(each) for each in point]
    for digits in _BOX_DIGITS if loop.ranges else _LOOP_DIGITS:
        # The nearer an end is to the margin, the more cells its proof needs.
        gap = 10.0**-digits
        first = _rounded(float(low) * (1 - gap), digits, ROUND_FLOOR)
        last = _rounded(float(high) * (1 + gap), digits, ROUND_CEILING)
        ends = search.frequencies(loop_data(loop), at, _interval(first), _interval(last), frequency)
        if ends is not None and (tree := _cover(loop, radius, first)) is not None:
            text = source(loop, Crossing(first, last, tuple(point), ends), radius, tree)
            return Certificate(text, number(first).text, number(last).text)
    if ends is None:
        raise UndecidedError(
            f"no certificate: at the frequency {frequency:.6g} the loop gain only touches 1, or "
            "crosses it too gently for the 16 digits that the proof works in"
        )
    advice = "narrow the ranges" if loop.ranges else "a gain that stays near 1 can cause that"
    raise UndecidedError(
        f"no certificate: its proof needs more than {_most_cells(loop):,} cells, which would take "
        f"Coq too long; {advice}"
    )


def _radius(loop: StatedLoop, scale: float) -> float:
    box = _box(loop)
    for time in loop.lag, loop.rate:
        if not (is_affine(time) or bound(loop.real(time).data, box).low > 0):
            raise UndecidedError(
                f"no certificate: it could not show that the delay {quoted(time)} is positive; "
                "give the delay itself a range"
            )
    if (radius := search.radius(loop_data(loop), box, scale)) is None:
        raise UndecidedError(
            "no certificate: it could not show that the loop gain falls below 1 at high frequency, "
            "as when a time constant or an internal delay may be 0, a neutral loop is near its "
            "limit, or numbers are over 20 powers of ten apart"
        )
    return radius


def _cover(loop: StatedLoop, radius: float, first: sp.Rational | None) -> search.Tree | None:
    """With no last delay to reach, the gain alone must rule out every root."""
    side = ZERO.join(Intervals.at(radius))
    delays = ZERO if first is None else ZERO.join(_interval(first))
    sides = [side, side, delays, *_box(loop)]
    return search.cover(loop_data(loop), sides, first is None, _most_cells(loop))


def _most_cells(loop: StatedLoop) -> int:
    def operations(data: Data) -> int:
        return 1 + sum(operations(each) for each in data if isinstance(each, tuple))

    work = operations(loop_data(loop)) * (3 + len(loop.ranges))
    return _MOST_WORK // (_WORK_TO_READ_A_CELL + work)


def _box(loop: StatedLoop) -> list[Intervals]:
    return [_interval(low).join(_interval(high)) for low, high in loop.ranges]


def _interval(value: sp.Rational) -> Intervals:
    return bound(number(value).data)


def _rounded(value: float, digits: int, rounding: str) -> sp.Rational:
    return sp.Rational(*Context(digits, rounding).create_decimal(Decimal(value)).as_integer_ratio())
