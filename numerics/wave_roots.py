"""Certified real roots of a wave, by bisection with Taylor models."""

from collections.abc import Iterator
from math import factorial

from flint import arb, arb_poly, fmpq_poly

from ..derivations.errors import UndecidedError
from .bracketing import bracketed_root, split_point
from .precision import NeedsPrecision, sign
from .waves import Wave

MAX_BOXES = 400_000
TAYLOR_ORDER = 10
_WIDEST_MODEL = 3


def _hull(first: arb_poly, last: arb_poly) -> arb_poly:
    return arb_poly([first[k].union(last[k]) for k in range(max(len(first), len(last)))])


class BallWave:
    """A wave at the working precision."""

    def __init__(self, wave: Wave) -> None:
        self._terms = [(arb(rate), arb_poly(p), arb_poly(q)) for rate, p, q in wave.terms]
        self.top_rate = self._terms[-1][0] if self._terms else arb(0)

    @staticmethod
    def spanning(first: Wave, last: Wave) -> "BallWave":
        """Holds each wave between two whose rates and coefficients are affine in the delay."""
        result = BallWave(first)
        if first is not last:
            result._terms = [
                (rate.union(other_rate), _hull(p, other_p), _hull(q, other_q))
                for (rate, p, q), (other_rate, other_p, other_q) in zip(
                    result._terms, BallWave(last)._terms, strict=True
                )
            ]
        return result

    def roughly(self, centre: arb, offsets: arb) -> arb:
        """The range over a box too wide for a Taylor model of the sines."""
        shift, total = arb_poly([centre, 1]), arb(0)
        for rate, p, q in self._terms:
            sine, cosine = (rate * (centre + offsets)).sin_cos()
            total += p(shift)(offsets) * cosine + q(shift)(offsets) * sine
        return total

    def __call__(self, point: arb) -> arb:
        total = arb(0)
        for rate, p, q in self._terms:
            sine, cosine = (rate * point).sin_cos()
            total += p(point) * cosine + q(point) * sine
        return total

    def expansions(self, order: int) -> list[tuple[arb_poly, arb_poly]]:
        """cos(rate t) and sin(rate t) for each term, with Lagrange's remainder as a last ball."""
        expansions = []
        for rate, _, _ in self._terms:
            powers = [rate**k / factorial(k) if k else arb(1) for k in range(order + 1)]
            turned = [-power if k % 4 > 1 else power for k, power in enumerate(powers[:-1])]
            remainder = arb(0, 1) * powers[-1]
            cosine = [0 if k % 2 else power for k, power in enumerate(turned)]
            sine = [power if k % 2 else 0 for k, power in enumerate(turned)]
            expansions.append((arb_poly([*cosine, remainder]), arb_poly([*sine, remainder])))
        return expansions

    def model(self, centre: arb, expansions: list[tuple[arb_poly, arb_poly]]) -> arb_poly:
        """A polynomial in t that holds the wave at centre + t; its derivative holds the slope."""
        shift, total = arb_poly([centre, 1]), arb_poly()
        for (rate, p, q), (cos_t, sin_t) in zip(self._terms, expansions, strict=True):
            sine, cosine = (rate * centre).sin_cos()
            p, q = p(shift), q(shift)
            total += (p * cosine + q * sine) * cos_t + (q * cosine - p * sine) * sin_t
        return total


class WaveRoots:
    """Finds the positive roots of a wave that is not zero, at the working precision.

    Roots must be simple. A multiple root ends as NeedsPrecision, never as a miscount.
    """

    def __init__(self, wave: Wave) -> None:
        self.value, self.slope = BallWave(wave), BallWave(wave.derivative())
        self._origin_order, _ = wave.at_origin()
        self._expansions = self.value.expansions(TAYLOR_ORDER + self._origin_order)
        self._boxes = 0

    def root_free_radius(self, at_most: arb) -> arb:
        """A point r <= at_most such that (0, r] holds no root."""
        quotient = self.value.model(arb(0), self._expansions).right_shift(self._origin_order)
        sign(quotient(arb(0)), "the sign of a function near zero frequency")
        radius, shrink = at_most, arb(2)
        while quotient(arb(0, radius)).contains(0):
            radius, shrink = (radius / shrink).mid(), (shrink * 1.25).mid()
        return radius

    def between(self, low: arb, high: arb, backward: bool = False) -> Iterator[arb]:
        """The roots in (low, high), in order, for exact ends that are not roots or are 0."""
        if low.is_zero():
            low = self.root_free_radius(high)
        boxes = [(low, high)] if low < high else []
        while boxes:
            self._boxes += 1
            if self._boxes > MAX_BOXES:
                raise UndecidedError(f"the search for roots passed its limit of {MAX_BOXES} steps")
            low, high = boxes.pop()
            centre = ((low + high) / 2).mid()
            offsets = (low - centre).union(high - centre)
            if (high - low) * self.value.top_rate > _WIDEST_MODEL:
                values, slopes = self.value.roughly(centre, offsets), arb(0)
            else:
                model = self.value.model(centre, self._expansions)
                values, slopes = model(offsets), model.derivative()(offsets)
            if not values.contains(0):
                continue
            if slopes.contains(0):
                middle = split_point(low, high)
                halves = [(low, middle), (middle, high)]
                boxes += halves if backward else halves[::-1]
            elif (sign_at_low := self.sign_at(low)) != self.sign_at(high):
                yield bracketed_root(self.value, self.slope, low, high, sign_at_low)

    def sign_at(self, point: arb) -> int:
        return sign(self.value(point), "whether a frequency is a root")

    def require_no_root(self, ball: arb) -> None:
        if self.value(ball).contains(0):
            raise NeedsPrecision("whether two special frequencies coincide")


def without_content(wave: Wave) -> tuple[Wave, fmpq_poly]:
    """The wave with no algebraic root but 0, and the polynomial factor that held them."""
    content = wave.content()
    return wave.divided(content), content


def smeared_roots(wave: BallWave, up_to: arb) -> list[tuple[arb, int]]:
    """Balls that hold every root in [0, up_to] of a family of waves, and how many each may hold."""
    expansions = wave.expansions(TAYLOR_ORDER)

    def model_on(low: arb, high: arb) -> tuple[arb_poly, arb]:
        centre = ((low + high) / 2).mid()
        return wave.model(centre, expansions), (low - centre).union(high - centre)

    def most_roots(low: arb, high: arb) -> int:
        model, offsets = model_on(low, high)
        for order in range(1, 6):
            model = model.derivative()
            if not model(offsets).contains(0):
                return order  # by Rolle's theorem
        raise NeedsPrecision("how many roots a family of functions has")

    suspects: list[tuple[arb, arb]] = []
    boxes = [(arb(0), up_to)]
    for _ in range(MAX_BOXES // 100):
        if not boxes:
            return [(low.union(high), most_roots(low, high)) for low, high in suspects]
        low, high = boxes.pop()
        model, offsets = model_on(low, high)
        values = model(offsets)
        if not values.contains(0):
            continue
        is_narrow = (high - low) * wave.top_rate < 1 and (
            values.rad() < 2 * model(arb(0)).rad()
            or (low.is_zero() and high * wave.top_rate < 1e-3)
            or (low.is_zero() and not model.derivative()(offsets).contains(0))
        )
        if not is_narrow:
            middle = split_point(low, high)
            boxes += [(middle, high), (low, middle)]
        elif suspects and suspects[-1][1] == low:
            suspects[-1] = suspects[-1][0], high
        else:
            suspects.append((low, high))
    raise NeedsPrecision("the roots of a family of functions")
