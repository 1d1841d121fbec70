"""The proportional gains at which a stable loop has more than a given phase margin.

That can change only at a gain that puts a crossover at exactly that margin, or at one that makes
crossovers appear, where the plant's gain has a peak or a dip. One gain between each two is tested.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import sympy as sp
from flint import arb, fmpq

from ...derivations.base.errors import UndecidedError
from ...derivations.formulas.frequency import (
    MAGNITUDE,
    QUOTIENT_SLOPE,
    RESPONSE,
    SQUARED_MODULI,
    TURNS,
)
from ..arithmetic.decimals import shortest_between
from ..arithmetic.enclosure import as_ball, enclose
from ..arithmetic.evaluators import compiled
from ..arithmetic.intervals import Interval
from ..arithmetic.precision import exact_ends, sign
from ..arithmetic.real_polynomials import as_arb_poly, polynomial_gcd
from ..arithmetic.reals import as_arb, exact_real, to_sympy
from ..loops.single_delay_loop import SingleDelayLoop
from ..polynomials.exact import (
    RealRoot,
    complex_roots,
    origin_order,
    positive_roots,
    rising,
    square_free,
)
from ..polynomials.trig import TrigPolynomial
from ..polynomials.trig_roots import BallTrigPolynomial, TrigRootFinder, without_content


def with_phase_margin(
    plant: SingleDelayLoop, stable: Interval, degrees: fmpq, digits: int
) -> list[Interval]:
    """The parts of an interval of stable gains, at the working precision."""
    low, high = (None if end in (-math.inf, math.inf) else as_ball(end) for end in stable)
    inside = [
        gain
        for gain in _critical_gains(plant, degrees, _highest_crossover(plant, low, high))
        if (low is None or sign(gain - low, "a critical gain") > 0)
        and (high is None or sign(high - gain, "a critical gain") > 0)
    ]
    cuts = [each.ball for each in rising(RealRoot(gain, 1) for gain in inside)]
    ends = [stable[0], *(enclose(gain, digits, "a gain") for gain in cuts), stable[1]]
    return [
        part
        for part, (left, right) in zip(pairwise(ends), pairwise([low, *cuts, high]), strict=True)
        if _has_margin(plant, _between(left, right), degrees)
    ]


def _highest_crossover(plant: SingleDelayLoop, low: arb | None, high: arb | None) -> arb:
    """A frequency above every crossover of these gains. Without delay none is needed."""
    if plant.delay == 0:
        return arb(0)
    if low is not None and high is not None:
        gain = exact_ends(abs(low).max(abs(high)))[1]
        if plant.gain_at_infinity:  # no stable gain reaches its inverse
            gain = min(gain, 1 / abs(plant.gain_at_infinity))
        excess = replace(plant, num=plant.num * gain).crossover_polynomial
        if excess.is_zero():  # an all-pass plant, whose stable loops have no crossover
            return arb(0)
        if excess.leading_coefficient() > 0:
            crossovers = positive_roots(excess)
            return (crossovers[-1].ball * 1.01).upper() if crossovers else arb(0)
    raise UndecidedError(
        "the crossovers of this neutral loop reach every frequency, so its gains for a phase "
        "margin are not certified; ask for the margins at the gains of interest"
    )


def _critical_gains(plant: SingleDelayLoop, degrees: fmpq, highest: arb) -> Iterator[arb]:
    """The gains of either sign that put a crossover at this margin, or make one appear below."""
    real, imaginary = compiled(RESPONSE)(
        *TrigPolynomial.axis_parts(plant.num, plant.delay),
        *map(TrigPolynomial.of, plant.axis_parts[2:]),
    )
    shared = polynomial_gcd(real.content(), imaginary.content())  # poles and zeros on the axis
    angle = to_sympy(degrees) * sp.pi / 180
    cosine, sine = (exact_real(part(angle), "the phase margin") for part in (sp.cos, sp.sin))
    parts = [as_arb_poly(part) for part in plant.axis_parts]
    real_at, imaginary_at = BallTrigPolynomial(real), BallTrigPolynomial(imaginary)

    def size(frequency: arb) -> arb:
        gain: arb = compiled(MAGNITUDE)(*(part(frequency) for part in parts))
        return 1 / gain

    for side in (-sine, sine):
        across = (imaginary * cosine - real * side).divided(shared)
        for frequency in _positive_zeros(across, highest):
            along = real_at(frequency) * cosine + imaginary_at(frequency) * side
            yield -sign(along, "the phase at a crossover") * size(frequency)
    top, bottom = compiled(SQUARED_MODULI)(*plant.axis_parts)
    slope = compiled(QUOTIENT_SLOPE)(top, top.derivative(), bottom, bottom.derivative())
    turns = slope if slope.is_zero() else square_free(slope)
    for frequency, _ in positive_roots(turns // polynomial_gcd(turns, top * bottom)):
        x, y = real_at(frequency), imaginary_at(frequency)
        for direction in (-1, 1):
            if sign(-direction * x / (x * x + y * y).sqrt() - cosine, "a phase margin") > 0:
                yield direction * size(frequency)


def _positive_zeros(function: TrigPolynomial, highest: arb) -> list[arb]:
    """All those of its polynomial factor, which is neither even nor odd, and the others below."""
    if function.is_zero():
        return []
    rest, content = without_content(function)
    plain = complex_roots(content.right_shift(origin_order(content)))
    zeros = [z.real for z, _ in plain if z.imag.is_zero() and sign(z.real, "a frequency") > 0]
    return [*zeros, *TrigRootFinder(rest).between(arb(0), highest)]


def _between(left: arb | None, right: arb | None) -> fmpq:
    low = None if left is None else exact_ends(left)[1]
    high = None if right is None else exact_ends(right)[0]
    if low is None:
        low = -fmpq(3) if high is None else high - abs(high) - 1
    high = low + abs(low) + 1 if high is None else high
    return shortest_between((2 * low + high) / 3, (low + 2 * high) / 3)


def _has_margin(plant: SingleDelayLoop, gain: fmpq, degrees: fmpq) -> bool:
    loop = SingleDelayLoop.reduced(plant.num * gain, plant.den, plant.delay)
    for frequency, angle, _ in loop.crossovers():
        turns = compiled(TURNS)(angle, frequency * loop.delay)
        if sign((2 * arb.pi() * turns).cos() - (as_arb(degrees) * arb.pi() / 180).cos()) > 0:
            return False
    return True
