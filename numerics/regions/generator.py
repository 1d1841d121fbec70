"""The generator function y(w), the kp that makes w singular, cut into monotone branches.

A branch carries one singular line for each kp in its range. The delay may be a whole interval;
every ball here then holds the truth for each delay in it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly, fmpq

from ...derivations.base.errors import UndecidedError
from ...derivations.formulas.frequency import QUOTIENT_SLOPE
from ...derivations.formulas.singular_lines import GENERATOR, SINGULAR_LINE
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import NeedsPrecision, exact_value, sign
from ..arithmetic.real_polynomials import as_arb_poly, polynomial_gcd
from ..arithmetic.reals import as_arb
from ..polynomials.bracketing import bracketed_root
from ..polynomials.exact import RealRoot, origin_order, positive_roots, rising, square_free
from ..polynomials.trig import TrigPolynomial
from ..polynomials.trig_families import TrigPolynomialFamily, enclose_roots
from ..polynomials.trig_roots import BallTrigPolynomial, TrigRootFinder, without_content
from .inverse_response import OMEGA, InversePlant


class TurningPoint(NamedTuple):
    """An end of a branch: a root of y', a pole of y, or an end of the range of frequency."""

    frequency: arb
    value: arb | None
    """y there; None at a pole."""
    extra_roots: int = 0
    """How often y may meet a kp within ``frequency``, beyond once for each adjacent branch."""
    exact: fmpq | None = None
    """y there, if it is known to be rational."""


@dataclass(eq=False)
class Branch:
    """A band of frequency on which y rises (``direction`` is 1) or falls (-1)."""

    left: TurningPoint
    right: TurningPoint
    direction: int
    solved: dict[fmpq, arb] = field(default_factory=dict)
    """The singular frequencies found so far, by kp."""

    @cached_property
    def lowest_and_highest(self) -> tuple[arb, arb]:
        low, high = (self.left, self.right) if self.direction > 0 else (self.right, self.left)
        return (
            arb.neg_inf() if low.value is None else low.value,
            arb.pos_inf() if high.value is None else high.value,
        )

    def may_reach(self, low: fmpq, high: fmpq) -> bool:
        lowest, highest = self.lowest_and_highest
        return not (highest < as_arb(low) or lowest > as_arb(high))


def _quotient_slope(top: TrigPolynomial, plant: InversePlant) -> TrigPolynomial:
    """The numerator of the derivative of top/|N|^2."""
    size = TrigPolynomial.of(plant.num_size)
    slope: TrigPolynomial = compiled(QUOTIENT_SLOPE)(top, top.derivative(), size, size.derivative())
    return slope


def _quotient(top: arb_poly, bottom: arb_poly, offsets: arb) -> arb:
    """The range of a ratio of Taylor models, as its middle value plus what is left over."""
    middle = (top[0] / bottom[0]).mid()
    return middle + (top - middle * bottom)(offsets) / bottom(offsets)


def _centred(ball: arb) -> tuple[arb, arb_poly, arb]:
    """The middle of a ball, w as a polynomial in the offset from there, and the offsets."""
    centre = ball.mid()
    return centre, arb_poly([centre, 1]), ball - centre


def _trimmed(rising_function: Callable[[arb], arb], root: arb) -> arb:
    """A ball around the roots of a family of rising functions, narrowed by bisection."""

    def trim(end: arb, side: int) -> arb:
        inner = root.mid()
        for _ in range(6):
            point = ((end + inner) / 2).mid()
            if rising_function(point) * side > 0:
                end = point
            else:
                inner = point
        return end

    return trim(root.lower(), -1).union(trim(root.upper(), 1))


class Generator:
    """y(w) and the offset c(w) of the singular lines, for delays from ``first`` to ``last``.

    For one delay, pass the same plant twice. For an interval of delays it chooses its own cutoff
    frequency, such that at each of those delays y' is not zero there and has only simple roots
    above it.
    """

    def __init__(
        self, first: InversePlant, last: InversePlant, cutoff_frequency: fmpq | None = None
    ) -> None:
        self.plant, self.cutoff_frequency = last, cutoff_frequency
        self.spans_delays = first is not last
        # The coefficients are linear in the delay, so two delays fix them at every other.
        plants = [last, last.with_delay(2 * last.delay)] if self.spans_delays else [last]

        def family(members: Iterable[TrigPolynomial]) -> TrigPolynomialFamily:
            return TrigPolynomialFamily.through(list(members), first.delay, last.delay)

        self._size = as_arb_poly(last.num_size)
        self._real = family(plant.response[0] for plant in plants)
        # Without delay the offsets are taken from the line at infinity, which the others approach.
        self.shear = last.leading_ratio if last.delay == 0 and last.relative_degree == 1 else 0
        sheared = [plant.response[1] - self.shear * OMEGA * plant.num_size for plant in plants]
        self._imaginary = family(sheared)
        self._slopes = [-_quotient_slope(plant.response[0], plant) for plant in plants]
        self._slope = family(self._slopes)
        self._offset_slope = family(_quotient_slope(part * OMEGA, last) for part in sheared)
        self.origin = self._origin()
        self.branches = self._branches()

    def value(self, frequency: arb) -> arb:
        """y on a ball of frequencies."""
        if frequency.is_exact():
            at_point: arb = compiled(GENERATOR)(self._real(frequency), self._size(frequency))
            return at_point
        centre, omega, offsets = _centred(frequency)
        return _quotient(-self._real.model(centre), self._size(omega), offsets)

    def _derivative(self, point: arb) -> arb:
        size = self._size(point)
        return self._slope(point) / (size * size)

    def offset(self, frequency: arb, slope: arb | int = 0) -> arb:
        """c - slope w^2 on a ball of frequencies."""
        centre, omega, offsets = _centred(frequency)
        size = self._size(omega)
        top = omega * (self._imaginary.model(centre) - slope * omega * size)
        return _quotient(top, size, offsets)

    def chord(self, one: arb, other: arb, height: arb | None = None) -> arb:
        """Holds the slope of c against w^2 between two frequencies that lie apart.

        With ``height``, the chord ends there in place of c at the second frequency.
        Near the limit of stabilizability c is almost straight, so its points move along the chord
        far more than across it. Measuring c from the middle chord keeps only the motion across.
        """

        def from_slope(slope: arb, low: arb, high: arb) -> arb:
            end = self.offset(high, slope) if height is None else height - slope * high * high
            rise = end - (0 if low.is_zero() else self.offset(low, slope))
            return slope + rise / ((high - low) * (high + low))

        return from_slope(from_slope(arb(0), one.mid(), other.mid()).mid(), one, other)

    def chord_bound(self, one: arb, other: arb) -> arb:
        """Holds the slope of c against w^2 between two frequencies that may coincide."""
        hull = one.union(other)
        if hull > 0:
            centre, omega, offsets = _centred(hull)
            size = self._size(omega)
            return _quotient(self._offset_slope.model(centre), 2 * omega * size * size, offsets)
        # dc/dw is odd, so its Taylor model at 0 can be divided by w.
        model = self._offset_slope.model(arb(0)).right_shift(1)
        return _quotient(model, 2 * self._size * self._size, hull)

    @cached_property
    def offset_roots(self) -> list[arb]:
        """Where a line passes through ki = kd = 0, but for poles and zeros of the plant."""
        plant = self.plant
        if plant.response[1].is_zero():
            return []
        reduced, content = without_content(plant.response[1])
        distinct = square_free(content)
        distinct //= polynomial_gcd(distinct, plant.num_size * plant.den_size)
        roots = [root.ball for root in positive_roots(distinct)]
        if self.cutoff_frequency is not None:
            roots += TrigRootFinder(reduced).between(
                arb(0), (as_arb(self.cutoff_frequency) * 1.01).mid()
            )
        return roots

    def offset_sign(self, branch: Branch, low: fmpq, high: fmpq) -> int:
        """The sign of c for kp in (low, high), even if c tends to 0 at an end; 0 if not known."""
        self.frequencies(branch, low, high)
        ends = [end for kp in (low, high) if (end := branch.solved[kp]).is_finite()]
        if not ends:
            return 0
        span = ends[0].union(ends[-1])
        point = span.mid()
        if not branch.left.frequency < point < branch.right.frequency or not all(
            root < span or (root > span and len(ends) == 2) for root in self.offset_roots
        ):
            return 0
        imaginary = BallTrigPolynomial(self.plant.response[1])(point)
        offset = compiled(SINGULAR_LINE)(point, imaginary, self._size(point))[2]
        return int(offset > 0) - int(offset < 0)

    def _origin(self) -> TurningPoint:
        """The turning point at w = 0, where y is the limit of a ratio of Taylor series."""
        real, size = self.plant.response[0], self.plant.num_size
        order = origin_order(size)
        series = real.series(order + 1)
        if not series.truncate(order).is_zero():
            return TurningPoint(arb(0), None)
        limit = compiled(GENERATOR)(series[order], size[order])
        return TurningPoint(arb(0), as_arb(limit), exact=limit)

    def _branches(self) -> list[Branch]:
        if self.spans_delays:
            turns = self._turns_over_delays()
        elif self._slopes[0].is_zero():
            return []
        else:
            turns = [self.origin, *self._exact_turns()]
        if self.cutoff_frequency is not None:
            turns.append(
                TurningPoint(
                    as_arb(self.cutoff_frequency), self.value(as_arb(self.cutoff_frequency))
                )
            )
        branches = [Branch(*ends, self._direction(*ends)) for ends in pairwise(turns)]
        return (
            branches
            if self.cutoff_frequency is not None
            else [*branches, self._last_branch(turns[-1])]
        )

    def _direction(self, left: TurningPoint, right: TurningPoint) -> int:
        """Between turns the slope has one sign at all the delays, so the last one tells it."""
        between = (left.frequency.upper() + right.frequency.lower()) / 2
        return sign(BallTrigPolynomial(self._slopes[0])(between))

    def _last_branch(self, left: TurningPoint) -> Branch:
        """Without delay y is rational, and has a limit."""
        top, bottom = self.plant.response[0].polynomial(), self.plant.num_size
        limit = None
        if top.degree() <= bottom.degree():
            limit = compiled(GENERATOR)(top[bottom.degree()], bottom.leading_coefficient())
        right = TurningPoint(arb.pos_inf(), None if limit is None else as_arb(limit), exact=limit)
        return Branch(left, right, sign(self._slope(2 * left.frequency.upper() + 1)))

    def _exact_turns(self) -> list[TurningPoint]:
        """The positive turning points at one delay. Where y is rational, that is recorded."""
        slope, plant = self._slopes[0], self.plant
        content = slope.content()
        distinct = square_free(content * plant.num_size)
        poles = polynomial_gcd(distinct, plant.num_size)
        zeros = polynomial_gcd(
            distinct // poles, plant.den_size
        )  # an all-pass factor divides both sizes
        turns = [TurningPoint(root.ball, None) for root in positive_roots(poles)]
        if turns and plant.delay == 0:
            bottom = plant.num_size // polynomial_gcd(plant.num_size, plant.response[0].content())
            if positive_roots(poles // polynomial_gcd(poles, bottom)):
                raise UndecidedError(
                    "the range of kp cannot be certified, because the plant has a zero on the "
                    "imaginary axis at which its phase is 90 degrees; use stabilizing_set at one "
                    "kp at a time"
                )
        turns += [TurningPoint(root.ball, arb(0), exact=fmpq(0)) for root in positive_roots(zeros)]
        others = [root.ball for root in positive_roots(distinct // poles // zeros)]
        if self.cutoff_frequency is not None:
            transcendental = list(
                TrigRootFinder(slope.divided(content)).between(
                    arb(0), as_arb(self.cutoff_frequency)
                )
            )
            if plant.is_all_pass:  # y is the gain times a cosine, and these are its peaks
                peaks = (
                    sign(self.value(ball)) * abs(plant.leading_ratio) for ball in transcendental
                )
                turns += [
                    TurningPoint(w, as_arb(y), exact=y)
                    for w, y in zip(transcendental, peaks, strict=True)
                ]
            else:
                others += transcendental
        turns += [TurningPoint(ball, self.value(ball)) for ball in others]
        return self._sorted_below_cutoff(turns)

    def _turns_over_delays(self) -> list[TurningPoint]:
        """The first few turning points, as far as they stay apart over all the delays."""
        slope = self._slope.without(self.plant.num_size**2)
        poles = [root.ball for root in positive_roots(self.plant.num_size)]
        clusters, self.cutoff_frequency = self._roots_and_cutoff(slope, poles)
        (near_zero, most_at_zero), *others = clusters
        origin = self.origin
        # y' is odd, so roots that leave the origin do so in pairs, of which one is positive.
        if pairs := (most_at_zero - slope.origin_order()) // 2:
            origin = TurningPoint(near_zero, self.value(near_zero), pairs, origin.exact)
        turns = [origin]
        for ball, most in others:
            if inside := [pole for pole in poles if pole.overlaps(ball)]:
                hull = reduce(arb.union, inside, ball)
                turns.append(TurningPoint(hull, None, most + len(inside) - 1))
            else:
                turns.append(TurningPoint(ball, self.value(ball), most - 1))
        for pole in poles:
            if not any(pole.overlaps(ball) for ball, _ in others):
                turns.append(TurningPoint(pole, None))
        return self._sorted_below_cutoff(turns)

    def _roots_and_cutoff(
        self, slope: TrigPolynomialFamily, poles: list[arb]
    ) -> tuple[list[tuple[arb, int]], fmpq]:
        """Balls around the first roots of y', each with the most that it holds, and a cutoff.

        The cutoff frequency lies in the gap after the last ball, above every pole of y and every
        multiple root of y'.
        """
        plant = self.plant
        all_simple = as_arb(plant.simple_turns_frequency)
        if (other_bound := slope.simple_beyond()) is not None:
            all_simple = all_simple.min(other_bound)
        all_simple = reduce(arb.max, poles, all_simple)
        up_to = (all_simple + (10 + 2 * plant.loop.num.degree()) / plant.delay).mid()
        clusters: list[tuple[arb, int]] = []
        for ball, most in enclose_roots(slope, up_to):
            if most is None or (most > 1 and ball > all_simple and clusters):
                break
            clusters.append((ball, most))
        if not clusters or not (gap_start := clusters[-1][0].max(all_simple)) < ball:
            raise NeedsPrecision("where the boundary lines appear and vanish as the delay varies")
        return clusters, exact_value(((gap_start.upper() + 7 * ball.lower()) / 8).mid())

    def _sorted_below_cutoff(self, turns: list[TurningPoint]) -> list[TurningPoint]:
        if self.cutoff_frequency is not None:
            # A turn at the cutoff spoils only the last branch, which is never used.
            turns = [turn for turn in turns if turn.frequency < as_arb(self.cutoff_frequency)]
        rising(RealRoot(turn.frequency, 1) for turn in turns)
        return sorted(turns, key=lambda turn: turn.frequency.mid())

    def frequencies(self, branch: Branch, low: fmpq, high: fmpq) -> arb:
        """Holds the branch's singular frequency for each kp in [low, high] that it reaches."""
        for kp in (low, high):
            if kp not in branch.solved:
                branch.solved[kp] = self._solve(branch, kp)
        return branch.solved[low].union(branch.solved[high])

    def _solve(self, branch: Branch, kp: fmpq) -> arb:
        """Encloses the root of y = kp on a branch, and the nearer end if there may be no root."""

        def excess(frequency: arb) -> arb:
            return (self.value(frequency) - kp) * branch.direction

        lowest, highest = branch.lowest_and_highest
        if branch.direction > 0:
            starts_before, ends_after = lowest < as_arb(kp), as_arb(kp) < highest
        else:
            starts_before, ends_after = as_arb(kp) < highest, lowest < as_arb(kp)
        left, right = branch.left.frequency, branch.right.frequency
        if not right.is_finite():
            if not ends_after:
                return arb.nan()
            right = (2 * left + 1).upper()
            while not excess(right) > 0:
                right, before = (right * right * 2).upper(), right
                if before.log() > 1e5:
                    return arb.nan()
        low, high = left.upper(), right.lower()
        if starts_before and ends_after:
            root = bracketed_root(
                excess, lambda point: self._derivative(point) * branch.direction, low, high, -1
            )
            if self.spans_delays:
                root = _trimmed(excess, root)
            # A bracket that was not narrowed may stop short of the root at some of the delays.
            return root.union(root if root > low else left).union(root if root < high else right)
        # The root is at or near one end: step away from it until it is certainly passed.
        end, start, toward = (right, high, -1) if starts_before else (left, low, 1)
        step = (high - low) * arb(2) ** -40 + end.rad()
        while low < (point := (start + toward * step).mid()) < high:
            if excess(point) * toward > 0:
                return end.union(point)
            step *= 4
        return left.union(right)
