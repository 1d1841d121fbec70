"""Where and when roots cross the axis as the delay of a quasi-polynomial grows.

The quasi-polynomial is in multiples of one delay, and its terms' delays are those multiples.
"""

from itertools import dropwhile, zip_longest
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from ..derivations.characteristic import DELAY_DRIFT
from .decimals import simplest_between
from .evaluators import compiled
from .loop import Loop
from .polynomials import on_axis, positive_roots
from .precision import NeedsPrecision, exact_ends
from .quasi import Quasi


class Crossing(NamedTuple):
    """A root is at j frequency when frequency * delay equals ``angle``, modulo a turn."""

    frequency: arb
    angle: arb
    """In [0, 2 pi); exactly 0 if the root is on the axis without delay."""
    change: int | None
    """By how much the number of unstable roots rises; None if that must be counted."""
    loop: Loop | None
    """The factor with a single delay that it belongs to, if it does."""


def crossings_of(factor: Quasi, power: int) -> list[Crossing] | None:
    """The crossings of an irreducible factor; None if its roots are mirrored in the axis."""
    if (step := int(factor.step())) > 1:
        slower = crossings_of(Quasi((delay / step, p) for delay, p in factor.terms), power)
        return slower and [
            Crossing(frequency, (angle + 2 * k * arb.pi()) / step, change, None)
            for frequency, angle, change, _ in slower
            for k in range(step)
        ]
    if len(factor.terms) == 2:
        loop = Loop.reduced(factor.terms[1][1], factor.terms[0][1], fmpq(0))
        return [
            Crossing(frequency, _turned_forward(angle), 2 * power * direction, loop)
            for frequency, angle, direction in loop.crossovers()
        ]
    polynomial = factor.in_two_variables(fmpq(1))
    mirrored = _mirror_image(factor).in_two_variables(fmpq(1))
    eliminated = Quasi.from_two_variables(polynomial.resultant(mirrored, "z"), fmpq(1))
    if not eliminated.terms:
        return None
    real, imaginary = on_axis(eliminated.terms[0][1])
    undelayed = on_axis(sum((p for _, p in factor.terms), fmpq_poly()))
    without_delay = [root.ball for root in positive_roots(undelayed[0].gcd(undelayed[1]))]
    return [
        crossing
        for root in positive_roots(real.gcd(imaginary))
        for crossing in _crossings_at(
            factor, power, root.ball, eliminated.terms[0][1], without_delay
        )
    ]


def _turned_forward(angle: arb) -> arb:
    if not (angle < 0 or angle >= 0):
        raise NeedsPrecision("the phase at a crossing")
    return angle + 2 * arb.pi() if angle < 0 else angle


def _mirror_image(factor: Quasi) -> Quasi:
    """z^K f(-s, 1/z), which on the axis and the unit circle is f's conjugate times z^K."""
    longest = factor.terms[-1][0]
    return Quasi((longest - delay, p(fmpq_poly([0, -1]))) for delay, p in factor.terms)


def _crossings_at(
    factor: Quasi, power: int, frequency: arb, eliminated: fmpq_poly, without_delay: list[arb]
) -> list[Crossing]:
    s = acb(0, frequency)

    def in_z(derivative: bool) -> acb_poly:
        values = {int(d): acb_poly(p.derivative() if derivative else p)(s) for d, p in factor.terms}
        return acb_poly([values.get(k, acb(0)) for k in range(max(values) + 1)])

    polynomial = in_z(derivative=False)
    try:
        candidates = polynomial.roots(tol=arb(2) ** (-ctx.prec * 3 // 4), maxprec=ctx.prec)
    except ValueError:
        raise NeedsPrecision("a degenerate crossing of the axis") from None
    pairs = [(z, w) for z in candidates for w in candidates if (z * w.conjugate()).contains(1)]
    on_circle = [z for z, w in pairs if z is w]
    # Each root that f shares with its mirror image makes one exact pair, and there is one at least.
    if on_circle and 1 < len(pairs) != _shared_roots(factor, eliminated, frequency):
        raise NeedsPrecision("how many roots cross the axis at one frequency")
    crossings = []
    for z in on_circle:
        change = None
        ratio = in_z(derivative=True)(z) / (z * polynomial.derivative()(z))
        drift = compiled(DELAY_DRIFT)(ratio.real, ratio.imag, frequency)
        if drift > 0 or drift < 0:
            change = 2 * power * (1 if drift > 0 else -1)
        if z.contains(1) and sum(frequency.overlaps(ball) for ball in without_delay) == 1:
            angle = arb(0)
        else:
            angle = arb.pi() - (-z).arg()
        crossings.append(Crossing(frequency, angle, change, None))
    return crossings


def _shared_roots(factor: Quasi, eliminated: fmpq_poly, frequency: arb) -> int:
    """The degree of the gcd in z of f and its mirror image, by Euclid in the field of jw."""
    fields = [p for p, _ in eliminated.factor()[1] if acb_poly(p)(acb(0, frequency)).contains(0)]
    if len(fields) != 1:
        raise NeedsPrecision("the minimal polynomial of a frequency")

    def reduced(row: list[fmpq_poly]) -> list[fmpq_poly]:
        return list(dropwhile(fmpq_poly.is_zero, (entry % fields[0] for entry in row)))

    powers = range(int(factor.terms[-1][0]), -1, -1)
    upper, lower = (
        reduced([dict(each.terms).get(fmpq(power), fmpq_poly()) for power in powers])
        for each in (factor, _mirror_image(factor))
    )
    while lower:
        inverse = lower[0].xgcd(fields[0])[1]
        while len(upper) >= len(lower):
            pairs = zip_longest(upper, lower, fillvalue=fmpq_poly())
            upper = reduced([above - upper[0] * inverse * below for above, below in pairs])
        upper, lower = lower, upper
    return len(upper) - 1


def coincide(one: Crossing, other: Crossing) -> bool:
    """Whether two crossings whose delays agree to the working precision are proved to coincide.

    That needs frequencies p t and q t for whole p and q, and z^q of one equal to z^p of the other.
    """
    if one.loop is None or other.loop is None:
        return False
    ratio = simplest_between(*exact_ends(one.frequency / other.frequency))
    if max(ratio.p, ratio.q) > 12:
        return False
    scaled = [
        [side(fmpq_poly([0, factor])) for side in (-loop.den, loop.num, loop.crossover_polynomial)]
        for loop, factor in ((one.loop, ratio.p), (other.loop, ratio.q))
    ]
    (top, bottom, first), (other_top, other_bottom, second) = scaled
    p, q = int(ratio.p), int(ratio.q)
    real, imaginary = on_axis(top**q * other_bottom**p - other_top**p * bottom**q)
    shared = positive_roots(first.gcd(second).gcd(real).gcd(imaginary))
    return any(
        (root.ball * p).overlaps(one.frequency) and (root.ball * q).overlaps(other.frequency)
        for root in shared
    )
