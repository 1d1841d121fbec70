"""The inverse response R/N of a plant on the axis, and proofs about its high frequencies."""

from functools import cached_property, reduce
from typing import Any

from flint import arb, fmpq, fmpq_poly

from ...derivations.base.errors import InputError
from ...derivations.base.pid_law import pid_coefficients
from ...derivations.formulas.frequency import RESPONSE, SQUARED_MODULI
from ...derivations.formulas.singular_lines import regular_tail
from ...derivations.models.systems import Plant, as_controller
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import exact_ends
from ..arithmetic.real_polynomials import as_arb_poly, as_polynomial
from ..arithmetic.reals import as_arb
from ..loops.single_delay_loop import SingleDelayLoop
from ..polynomials.exact import complex_roots, is_positive_beyond, on_axis, positive_roots
from ..polynomials.trig import TrigPolynomial

OMEGA = fmpq_poly([0, 1])
_MANY_LINES = 50
PidGains = tuple[fmpq, fmpq, fmpq]
"""(kp, ki, kd)."""


class InversePlant:
    """A proper plant N/R. ``num_size`` and ``den_size`` are |N|^2 and |R|^2 on the axis."""

    def __init__(self, loop: SingleDelayLoop) -> None:
        if loop.gain_at_infinity is None:
            raise InputError(
                "the plant has more zeros than poles, so its gain grows without bound; give a "
                "proper plant, which has at least as many poles as zeros"
            )
        self.loop = loop
        self.delay = loop.delay
        self.relative_degree = loop.den.degree() - loop.num.degree()
        self.leading_ratio = loop.den.leading_coefficient() / loop.num.leading_coefficient()
        self.num_size, self.den_size = compiled(SQUARED_MODULI)(*loop.axis_parts)

    @staticmethod
    def of(plant: Plant) -> "InversePlant":
        return InversePlant(SingleDelayLoop.of(plant, as_controller(None)))

    def with_delay(self, delay: fmpq) -> "InversePlant":
        return InversePlant(SingleDelayLoop(self.loop.num, self.loop.den, self.loop.hidden, delay))

    @cached_property
    def high_frequency_excess(self) -> fmpq:
        """With as many zeros as poles: positive if |R/N| nears its limit from above."""
        excess: fmpq_poly = self.den_size - self.leading_ratio**2 * self.num_size
        return excess.leading_coefficient()

    @property
    def is_all_pass(self) -> bool:
        return self.high_frequency_excess == 0

    @property
    def forbids_derivative(self) -> bool:
        """Whether any kd but 0 makes the delayed loop's gain grow without bound."""
        return self.relative_degree == 0 and self.delay > 0

    def obstacle(self, integral: bool) -> str | None:
        """Why no gain at all can stabilize, if that is so."""
        if self.loop.has_hidden_mode:
            return (
                "a zero of the plant cancels a pole on or right of the imaginary axis, and no "
                "controller can move that pole"
            )
        if integral and self.loop.num[0] == 0:
            return (
                "the plant's zero at the origin cancels the integrator, which leaves a root at "
                "s = 0; only a controller with ki = 0 can be stable"
            )
        return None

    @cached_property
    def response(self) -> tuple[TrigPolynomial, TrigPolynomial]:
        """The real and imaginary parts of R conj(N), with the delay."""
        den_parts = map(TrigPolynomial.of, self.loop.axis_parts[2:])
        real, imaginary = compiled(RESPONSE)(
            *den_parts, *TrigPolynomial.axis_parts(self.loop.num, self.delay)
        )
        return real, imaginary

    def closed_by(self, gains: PidGains) -> SingleDelayLoop:
        """The loop of this plant and a PID. With ki = 0 the controller has no integrator."""
        kp, ki, kd = gains
        sides = pid_coefficients(kp, ki, kd, 0, is_integral=ki != 0, is_filtered=False)
        num, den = (as_polynomial(side[::-1]) for side in sides)
        return SingleDelayLoop.reduced(self.loop.num * num, self.loop.den * den, self.delay)

    def gain_at(self, frequency: fmpq) -> arb:
        """|R/N|; infinite at a zero on the axis."""
        return arb.sqrt(as_arb(self.den_size(frequency)) / self.num_size(frequency))

    @cached_property
    def widest_band(self) -> arb:
        """How much of the frequency axis a stable loop with this delay can have a gain above 1 on.

        On more, the delay winds the Nyquist curve around -1 more often than it can be unwound: by a
        quarter turn for each pole and zero, and by less than a turn for each separate band.
        """
        poles, zeros = self.loop.den.degree(), self.loop.num.degree()
        return arb.pi() * (fmpq(poles + zeros + 2, 2) + poles + 6) / self.delay

    def is_too_high(self, kp: fmpq) -> bool:
        """Whether a wide band of |R/N| < |kp| rules out every PID, at this delay or more."""
        excess = self.den_size - kp**2 * self.num_size
        if self.delay == 0 or excess.is_zero() or excess.leading_coefficient() < 0:
            return False
        changes = [root.ball for root in reversed(positive_roots(excess)) if root.multiplicity % 2]
        return sum(changes[0::2], arb(0)) - sum(changes[1::2], arb(0)) > self.widest_band

    @cached_property
    def _with_derivatives(self) -> list[Any]:
        parts = self.loop.axis_parts
        functions = *compiled(RESPONSE)(*parts[2:], *parts[:2]), self.num_size, self.den_size
        return [part for each in functions for part in (each.derivative(), each)]

    def is_regular_beyond(self, frequency: fmpq, fixed_part: fmpq_poly) -> bool:
        """Whether each singular line above ``frequency`` has small gains on its good side.

        ``fixed_part`` is w times the part of C(jw), real or imaginary, that the held gains fix. The
        answer stays true for longer delays, and for a smaller constant part.
        """
        slope = fixed_part.derivative() * OMEGA - fixed_part
        conditions = compiled(regular_tail())(
            *self._with_derivatives, fixed_part, slope, self.delay, OMEGA
        )
        return all(is_positive_beyond(condition, frequency) for condition in conditions)

    @cached_property
    def simple_turns_frequency(self) -> fmpq:
        """A frequency above which every root of y' is simple, at any positive delay.

        The plant must be strictly proper. Let W = R/N without the delay, l = s W'/W at s = jw, and
        t = delay w. Then y' = 0 where F = arg W + t + arg(l + jt) is an odd multiple of pi/2, and
        that root is simple if F' > 0. Let b be arg(W l) less its limit, which is a multiple of
        pi/2.

        The frequency is chosen so that, above it, b' keeps one sign and S < 1/8, where S is the sum
        of |a| w/(w - |a|)^2 over the poles and zeros a. Then:

        1. S bounds |s l'|, and the distances of l and arg W from their limits. The limit of l is
           the relative degree, so Re l > 7/8, and |b| and |w b'| are below 0.27.
        2. w F' = w b' + t + t Re((1 - s l'/l)/(l + jt)), which exceeds w b' + 5t/6. If b' >= 0,
           this is positive.
        3. Otherwise b falls to 0, so b > 0 and F is above the limit. At a root it is above by at
           least pi/2, and by at most b + 15t/7. So t > 0.6, and again F' > 0.
        """
        num, den, mirror = self.loop.num, self.loop.den, fmpq_poly([0, -1])
        # u + jv has the phase of dW/ds, so b' changes sign where u v' - v u' does.
        u, v = on_axis((den.derivative() * num - den * num.derivative()) * num(mirror) ** 2)
        changes = [root.ball for root in positive_roots(u * v.derivative() - v * u.derivative())]
        sizes = [abs(root) for root, times in complex_roots(num * den) for _ in range(times)]
        # With w at least 10 times the sum of the sizes, S is at most 10/81.
        bound = reduce(arb.max, (2 * ball for ball in changes), 10 * sum(sizes, arb(0)))
        return exact_ends(bound.upper())[1]

    def rolls_off_beyond(self, frequency: fmpq, gains: PidGains) -> bool:
        """Whether the loop gain is at most 1 from ``frequency`` on."""
        excess = self.closed_by(gains).crossover_polynomial
        return excess.is_zero() or is_positive_beyond(excess, frequency)

    def low_gain_band(self, frequency: fmpq, kp: fmpq) -> tuple[fmpq, fmpq] | None:
        """(slope, offset) such that |ki - kd w^2| < slope w^2 + offset keeps the loop gain below 1.

        That holds from ``frequency`` on, for this kp and any of smaller size, so no later singular
        line enters the band. A few bands are proposed, and the first that is proved is returned.
        """
        room = OMEGA**2 * (self.den_size - kp**2 * self.num_size)
        here = (as_arb_poly(room)(as_arb(frequency)) / self.num_size(frequency)).sqrt()
        if not here > 0:
            return None
        reach = exact_ends(here)[0]
        if self.relative_degree == 1:
            slope = abs(self.leading_ratio)
            asymptote = (room // self.num_size)[2] / (2 * slope)
            chord = reach - slope * frequency**2
            options = [(slope, asymptote), (slope, chord - abs(chord) / 2**30)]
        elif self.relative_degree == 0:
            options = [(fmpq(0), reach * fmpq(9, 10 * 4**k)) for k in range(3)]
        else:
            options = [(reach / frequency**2 * fmpq(9, 10 * 4**k), fmpq(0)) for k in range(3)]
            if frequency * self.delay > _MANY_LINES:
                options = self._tight_bands(room, frequency, reach) + options
        for slope, offset in options:
            spare = room - self.num_size * (slope * OMEGA**2 + offset) ** 2
            if spare.is_zero() or is_positive_beyond(spare, frequency):
                return slope, offset
        return None

    def _tight_bands(
        self, room: fmpq_poly, frequency: fmpq, reach: fmpq
    ) -> list[tuple[fmpq, fmpq]]:
        """Proposals from sampled chords, for a plant whose fast poles leave it nearly neutral."""
        start, ratio = reach * (1 - fmpq(1, 2**60)), as_arb_poly(room)
        points = (frequency * (1 + fmpq(2) ** k) for k in range(-20, 40))
        chords = (
            ((ratio(as_arb(point)) / self.num_size(point)).sqrt() - start)
            / (point**2 - frequency**2)
            for point in points
        )
        least = reduce(arb.min, chords)
        if not least > 0:
            return []
        slopes = (exact_ends(least)[0] * (1 - fmpq(1, 2**k)) for k in (44, 32, 22, 14, 8))
        return [(slope, start - slope * frequency**2) for slope in slopes]
