"""A loop with one delay, in exact numbers, and its gain crossovers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from flint import ctx, fmpq, fmpq_poly

from ...derivations.formulas.characteristic import CHARACTERISTIC
from ...derivations.formulas.frequency import CROSSOVER, MAGNITUDE, PHASE_MARGIN, RESPONSE
from ...derivations.models.systems import Controller, Plant
from ..arithmetic.evaluators import compiled
from ..arithmetic.lazy import lazy
from ..arithmetic.precision import MAX_EXTRA_BITS, TIE_BITS
from ..arithmetic.real_polynomials import as_arb_poly, polynomial_gcd
from ..arithmetic.reals import exact_real
from ..polynomials.bracketing import BallFunction
from ..polynomials.exact import (
    RealRoot,
    count_roots,
    exact_polynomial,
    on_axis,
    positive_roots,
    values_at_roots,
)
from ..polynomials.quasi import QuasiPolynomial
from .gain_margins import critical_factors
from .loop import CriticalFactor, GainCrossover, RootCount, crossing_directions
from .root_count import count_loop_roots

_RATIONAL = {fmpq, fmpq_poly}


_ExactPlant = tuple[fmpq_poly, fmpq_poly, fmpq]
_last_plant: list[tuple[Plant, _ExactPlant]] = []


def _exact_plant(plant: Plant) -> _ExactPlant:
    """Its num, den and delay. The last is kept, since one plant is tried with many controllers."""
    for known, parts in _last_plant:
        if known is plant:
            return parts
    num, den = (exact_polynomial(side, "the plant") for side in (plant.num, plant.den))
    parts = num, den, exact_real(plant.delay, "the delay")
    _last_plant[:] = [(plant, parts)]
    return parts


@dataclass(frozen=True, eq=False)
class SingleDelayLoop:
    """The characteristic function hidden(s) (den(s) + num(s) exp(-delay s)).

    ``num`` and ``den`` are coprime. ``hidden`` is their common factor: roots that no gain or
    delay moves.
    """

    num: fmpq_poly
    den: fmpq_poly
    hidden: fmpq_poly
    delay: fmpq
    _crossover_roots: dict[int, list[RealRoot]] = field(
        default_factory=dict, init=False, repr=False
    )
    removable = 0
    several_delays = None

    @staticmethod
    def of(plant: Plant, controller: Controller) -> "SingleDelayLoop":
        num, den, delay = _exact_plant(plant)
        # A controller's num and den refuse it if it has a dead time.
        num = num * exact_polynomial(controller._num_terms[0][1], "the controller")
        den = den * exact_polynomial(controller._den_terms[0][1], "the controller")
        if controller.delay:
            delay += exact_real(controller.delay, "the delay")
        return SingleDelayLoop.reduced(num, den, delay)

    @staticmethod
    def reduced(num: fmpq_poly, den: fmpq_poly, delay: fmpq) -> "SingleDelayLoop":
        hidden = polynomial_gcd(num, den)
        if hidden.degree() > 0:
            num, den = num // hidden, den // hidden
        return SingleDelayLoop(num, den, hidden, delay)

    @property
    def is_rational(self) -> bool:
        """Then no root but 0 is on the axis at a positive delay, by Lindemann's theorem."""
        return {type(self.num), type(self.den), type(self.hidden), type(self.delay)} <= _RATIONAL

    @property
    def max_extra_bits(self) -> int:
        return MAX_EXTRA_BITS if self.is_rational else TIE_BITS

    @lazy
    def characteristic(self) -> QuasiPolynomial:
        num, den = (
            QuasiPolynomial([(fmpq(0), side * self.hidden)]) for side in (self.num, self.den)
        )
        quasi: QuasiPolynomial = compiled(CHARACTERISTIC)(
            num, den, QuasiPolynomial([(self.delay, fmpq_poly([1]))])
        )
        return quasi

    @lazy
    def delay_free(self) -> fmpq_poly:
        """The characteristic polynomial without delay and without the hidden factor."""
        polynomial: fmpq_poly = compiled(CHARACTERISTIC)(self.num, self.den, 1)
        return polynomial

    @lazy
    def gain_at_infinity(self) -> fmpq | None:
        """The limit of num/den, or None where it grows without bound."""
        if self.num.degree() > self.den.degree():
            return None
        return self.num[self.den.degree()] / self.den.leading_coefficient()

    @property
    def tolerates_delay(self) -> bool:
        """Whether the roots that a delay brings in from infinity stay left of the axis."""
        limit = self.gain_at_infinity
        return limit is not None and (not limit or abs(limit) < 1)

    @property
    def is_neutral(self) -> bool:
        return bool(self.gain_at_infinity)

    @property
    def has_hidden_mode(self) -> bool:
        """Whether a zero cancels a pole on or right of the axis."""
        return any(count_roots(self.hidden)) and not self.num.is_zero()

    @property
    def is_stable_without_delay(self) -> bool:
        is_well_posed = self.gain_at_infinity != -1
        return is_well_posed and not any(count_roots(self.delay_free * self.hidden))

    @lazy
    def axis_parts(self) -> tuple[fmpq_poly, ...]:
        """The real and imaginary parts of num, and then of den, at s = jw."""
        return (*on_axis(self.num), *on_axis(self.den))

    @lazy
    def crossover_polynomial(self) -> fmpq_poly:
        """|den|^2 - |num|^2 at s = jw. Its positive roots are the gain crossovers."""
        polynomial: fmpq_poly = compiled(CROSSOVER)(*self.axis_parts)
        return polynomial

    @lazy
    def response(self) -> tuple[fmpq_poly, fmpq_poly]:
        """The real and imaginary parts of the delay-free response, times |den|^2."""
        real, imaginary = compiled(RESPONSE)(*self.axis_parts)
        return real, imaginary

    def gain(self) -> BallFunction:
        """|L| as a function of the frequency, at the working precision."""
        a, b, c, d = map(as_arb_poly, self.axis_parts)
        magnitude = compiled(MAGNITUDE)
        return lambda w: magnitude(a(w), b(w), c(w), d(w))

    def crossover_roots(self) -> list[RealRoot]:
        """At the working precision. The delay margin and the gain margins both need them."""
        if ctx.prec not in self._crossover_roots:
            self._crossover_roots[ctx.prec] = positive_roots(self.crossover_polynomial)
        return self._crossover_roots[ctx.prec]

    def crossovers(self) -> list[GainCrossover]:
        """Every positive crossover, rising, at the working precision."""
        polynomial = self.crossover_polynomial
        if not (roots := self.crossover_roots()):
            return []
        what, (real, imaginary) = "the phase at a crossover", self.response
        angles = map(
            compiled(PHASE_MARGIN),
            values_at_roots(real, polynomial, roots, what),
            values_at_roots(imaginary, polynomial, roots, what),
        )
        directions = crossing_directions(roots, 1 if polynomial.leading_coefficient() > 0 else -1)
        return list(map(GainCrossover, [root.ball for root in roots], angles, directions))

    def root_count(self, crossovers: list[GainCrossover] | None = None) -> RootCount:
        return count_loop_roots(self, crossovers)

    def critical_factors(self) -> Iterator[CriticalFactor]:
        return critical_factors(self)
