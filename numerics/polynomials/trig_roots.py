"""Certified real roots of a trigonometric polynomial, by bisection with Taylor models."""

from collections.abc import Iterator

from flint import arb, arb_poly, fmpq_poly

from ...derivations.base.errors import UndecidedError
from ..arithmetic.precision import sign
from ..arithmetic.real_polynomials import as_arb_poly
from ..arithmetic.reals import as_arb
from .bracketing import bracketed_root, split_point
from .exact import RealRoot, positive_roots, rising
from .trig import TrigPolynomial

MAX_BOXES = 400_000
TAYLOR_ORDER = 10
_WIDEST_MODEL = 3
_MOST_GROWTH = 9
_ZERO = arb(0)


def sine_expansions(rate: arb, order: int) -> tuple[arb_poly, arb_poly]:
    """cos(rate t) and sin(rate t), with Lagrange's remainder as a last ball."""
    powers = [arb(1)]
    for k in range(1, order + 1):
        powers.append(powers[-1] * rate / k)
    turned = [-power if k % 4 > 1 else power for k, power in enumerate(powers[:-1])]
    remainder = arb(0, 1) * powers[-1]
    cosine = [0 if k % 2 else power for k, power in enumerate(turned)]
    sine = [power if k % 2 else 0 for k, power in enumerate(turned)]
    return arb_poly([*cosine, remainder]), arb_poly([*sine, remainder])


class BallTrigPolynomial:
    """A trigonometric polynomial at the working precision."""

    def __init__(self, function: TrigPolynomial) -> None:
        self._steady = as_arb_poly(function.polynomial())
        self._terms = [
            (as_arb(rate), as_arb_poly(p), as_arb_poly(q)) for rate, p, q in function.terms if rate
        ]
        self._top_rate = self._terms[-1][0] if self._terms else arb(0)
        self._expansions: dict[int, list[tuple[arb_poly, arb_poly]]] = {}

    def __call__(self, point: arb) -> arb:
        total = self._steady(point)
        for rate, p, q in self._terms:
            sine, cosine = (rate * point).sin_cos()
            total += p(point) * cosine + q(point) * sine
        return total

    def model(self, centre: arb, order: int) -> arb_poly:
        """A Taylor model of the function at centre + t. Its derivative holds the slope."""
        if order not in self._expansions:
            self._expansions[order] = [sine_expansions(rate, order) for rate, _, _ in self._terms]
        total = self._steady(shift := arb_poly([centre, 1]))
        for (rate, p, q), (cos_t, sin_t) in zip(self._terms, self._expansions[order], strict=True):
            sine, cosine = (rate * centre).sin_cos()
            p, q = p(shift), q(shift)
            total += (p * cosine + q * sine) * cos_t + (q * cosine - p * sine) * sin_t
        return total

    def signs(self, low: arb, high: arb, order: int = TAYLOR_ORDER) -> Iterator[int]:
        """Its sign on a box with exact ends, then that of f' - k f. Each is 0 unless proved.

        If the second is proved for any constant k, then f exp(-k w) is monotone, so f has at most
        one root, which is simple. A k near the growth rate of f lets that succeed on wider boxes.
        """
        if (high - low) * self._top_rate > _WIDEST_MODEL:
            values = self._roughly(low, high)
            yield from ((values > 0) - (values < 0), 0)
            return
        model, width = self.model(low, order), (high - low).upper()
        yield _sign_up_to(model, width)
        slope = model.derivative()
        growth = (slope.derivative()(width) / slope(width) * 0.7).mid()
        if abs(growth) * width < _MOST_GROWTH:
            slope -= model * growth
        yield _sign_up_to(slope, width)

    def _roughly(self, low: arb, high: arb) -> arb:
        """The range over a box too wide for a Taylor model of the sines."""
        centre = ((low + high) / 2).mid()
        shift, offsets = arb_poly([centre, 1]), (low - centre).union(high - centre)
        total = self._steady(shift)(offsets)
        for rate, p, q in self._terms:
            sine, cosine = (rate * (centre + offsets)).sin_cos()
            total += p(shift)(offsets) * cosine + q(shift)(offsets) * sine
        return total


def _sign_up_to(model: arb_poly, width: arb) -> int:
    """The sign of a polynomial for t from 0 to ``width``, ends included, or 0 if it is not proved.

    With t = 1/(x + 1/width) it is a positive multiple of a polynomial in x >= 0, whose leading
    coefficient is the value at t = 0. If all those coefficients have one sign, so has the sum.
    """
    side = (model[0] > 0) - (model[0] < 0)
    if not model(width) * side > 0:
        return 0
    moved = arb_poly(model.coeffs()[::-1])(arb_poly([1 / width, 1]))
    has_that_sign = _ZERO.__lt__ if side > 0 else _ZERO.__gt__
    return side if all(map(has_that_sign, moved.coeffs())) else 0


class TrigRootFinder:
    """Finds the positive roots of a function that is not zero, at the working precision.

    Roots must be simple. A multiple root ends as NeedsPrecision, never as a miscount.
    """

    def __init__(self, function: TrigPolynomial) -> None:
        self.value, self.slope = map(BallTrigPolynomial, (function, function.derivative()))
        self._origin_order, _ = function.at_origin()
        self._order = TAYLOR_ORDER + self._origin_order
        self._boxes = 0

    def root_free_radius(self, at_most: arb) -> arb:
        """A point r <= at_most such that (0, r] holds no root."""
        quotient = self.value.model(arb(0), self._order).right_shift(self._origin_order)
        sign(quotient(arb(0)), "the sign of a function near zero frequency")
        radius, shrink = at_most, arb(2)
        while quotient(arb(0, radius)).contains(0):
            radius, shrink = (radius / shrink).mid(), (shrink * 1.25).mid()
        return radius

    def between(
        self, low: arb, high: arb, unless: BallTrigPolynomial | None = None
    ) -> Iterator[arb]:
        """The roots in (low, high), in order, for exact ends that are not roots or are 0.

        Roots at which ``unless`` is positive may be left out.
        """
        boxes = [(low, high)] if low < high else []
        while boxes:
            self._boxes += 1
            if self._boxes > MAX_BOXES:
                raise UndecidedError(
                    f"the search for roots passed its limit of {MAX_BOXES} steps, since the "
                    "frequency response oscillates too many times in the range that matters"
                )
            low, high = boxes.pop()
            if unless is not None and next(unless.signs(low, high)) > 0:
                continue
            if low.is_zero():
                if (radius := self.root_free_radius(high)) < high:
                    boxes.append((radius, high))
                continue
            signs = self.value.signs(low, high, self._order)
            if next(signs):
                continue
            if not next(signs):
                middle = split_point(low, high)
                boxes += [(middle, high), (low, middle)]
            elif (sign_at_low := self.sign_at(low)) != self.sign_at(high):
                yield bracketed_root(self.value, self.slope, low, high, sign_at_low)

    def sign_at(self, point: arb) -> int:
        return sign(self.value(point), "whether a frequency is a root")


def without_content(function: TrigPolynomial) -> tuple[TrigPolynomial, fmpq_poly]:
    """The function with no algebraic root but 0, and the polynomial factor that held them."""
    content = function.content()
    return (function.divided(content) if content.degree() > 0 else function), content


def roots_below(function: TrigPolynomial, limit: arb) -> list[RealRoot]:
    """The positive roots below ``limit``, with all those of its polynomial factor, rising."""
    reduced, content = without_content(function)
    others = (RealRoot(root, 1) for root in TrigRootFinder(reduced).between(arb(0), limit))
    return rising([*positive_roots(content), *others])
