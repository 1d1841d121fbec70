"""The results of ``stability`` and ``delay_margin``."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from flint import arb

from ...derivations.base.errors import InputError, UndecidedError
from ...derivations.base.result import DrawableResult, Result
from ...derivations.models.systems import Controller, Plant
from ..arithmetic.enclosure import Enclosure, as_ball, enclose, enclose_between
from ..arithmetic.precision import (
    GUARD_BITS,
    TIE_BITS,
    bits_for,
    certify,
    exact_ends,
    working_precision,
)
from ..polynomials.quasi import QuasiPolynomial
from ..spectrum.difference_equation import DifferenceEquation
from ..spectrum.root_enclosures import Spectrum
from .characteristic import characteristic_of, loop_fraction
from .factory import loop_of
from .gain_margins import GainMargin, gain_margins
from .loop import Loop
from .matrix_neutrality import STRONG_STABILITY_OPEN
from .norms import norm_of

Direction = Literal["destabilizing", "stabilizing", "tangent"]


def in_hertz(frequency: Enclosure | None) -> Enclosure | None:
    if not frequency or frequency == math.inf:
        return frequency
    with working_precision(bits_for(frequency.digits) + GUARD_BITS):
        return enclose_between(*exact_ends(as_ball(frequency) / (2 * arb.pi())), frequency.digits)


class NeutralSpectrum(NamedTuple):
    """The characteristic function of a neutral loop with several delays."""

    quasi: QuasiPolynomial
    removable: int
    difference: DifferenceEquation
    digits: int

    def strong_abscissa(self, is_stable: bool) -> Enclosure | None:
        def compute() -> Enclosure | None:
            if is_stable and not self.difference.is_strongly_stable:
                # The chains can jump to the axis or past it, and every root is left of it.
                return enclose(self.difference.strong_abscissa(), self.digits)
            spectrum = Spectrum(self.quasi, self.removable, self.difference)
            return spectrum.strong_abscissa(self.digits)

        with suppress(UndecidedError, InputError):
            return certify(compute, self.digits, TIE_BITS)
        return None


@dataclass(frozen=True)
class Stability(Result):
    """Whether a loop is internally stable at the plant's own delay. It is true if so.

    Attributes
    ----------
    stable : bool
        True if the loop is well-posed and every root keeps a distance left of the imaginary axis.
    unstable_roots : int, float or None
        The number of roots right of the axis, with multiplicity. It is ``math.inf`` if a chain (an
        infinite sequence of roots) is there, and ``None`` if a chain closes in on the axis.
    axis_roots : int or float
        The number of roots on the axis, with multiplicity. It may be ``math.inf``.
    notes : tuple of str
        Remarks that explain or qualify the result.
    """

    stable: bool
    unstable_roots: int | float | None
    axis_roots: int | float
    notes: tuple[str, ...]
    _neutral: NeutralSpectrum | None = field(default=None, kw_only=True, repr=False, compare=False)
    _is_strong_open: bool = field(default=False, kw_only=True, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.stable

    @property
    def strongly_stable(self) -> bool:
        """Whether the loop is stable, and stays so under small enough changes of its delays.

        This differs from ``stable`` only for a neutral loop with several delays. For a
        :class:`DelaySystem` with several large neutral matrices it raises :class:`UndecidedError`.
        """
        if self._is_strong_open:
            raise UndecidedError(STRONG_STABILITY_OPEN)
        return self.stable and (
            self._neutral is None or self._neutral.difference.is_strongly_stable
        )

    @cached_property
    def strong_abscissa(self) -> Enclosure | None:
        """The largest real part that the roots come near under arbitrarily small changes of delay.

        It is for neutral loops with several delays, and is ``None`` for others or if undecided.
        """
        return None if self._neutral is None else self._neutral.strong_abscissa(self.stable)


@dataclass(frozen=True)
class Crossover:
    """A frequency at which the loop gain is 1.

    Attributes
    ----------
    frequency : Enclosure
        In radians per time unit.
    phase_margin : Enclosure
        In degrees, in (-180, 180], with the plant's own delay included.
    delay : Enclosure
        The least extra delay that puts a root on the axis at this frequency.
    direction : {"destabilizing", "stabilizing", "tangent"}
        Which way that root moves as the delay grows; a tangent root touches and turns back.
    """

    frequency: Enclosure
    phase_margin: Enclosure
    delay: Enclosure
    direction: Direction


@dataclass(frozen=True)
class DelayMargin(Stability, DrawableResult):
    """The margins of a loop, and the attributes of :class:`Stability`. It plots as a Nyquist curve.

    The gain margins and the sensitivity peaks are computed on first use, and may then raise
    :class:`UndecidedError`.

    An equation has no loop to open. For one, ``plant`` is the equation, ``crossovers`` is empty,
    ``controller``, the gain margins and the peaks are ``None``, and the plot shows the windows.

    Attributes
    ----------
    value : Enclosure or None
        The extra delay at which stability is first lost; ``None`` for an unstable loop.
    frequency : Enclosure or None
        Where it is lost: a crossover whose delay is ``value`` to the digits asked for. Infinite
        where ``value`` is 0, and ``None`` where ``value`` is infinite or ``None``.
    crossovers : tuple of Crossover
        Every gain crossover, by rising frequency.
    plant : Plant
        The plant of the loop.
    controller : Controller
        The controller of the loop.
    digits : int
        The number of significant digits that was asked for.
    """

    value: Enclosure | None
    frequency: Enclosure | None
    crossovers: tuple[Crossover, ...]
    plant: Plant
    controller: Controller
    digits: int = field(repr=False)

    @property
    def frequency_hz(self) -> Enclosure | None:
        """``frequency`` in cycles per time unit, which is hertz if time is in seconds."""
        return in_hertz(self.frequency)

    @property
    def lower_gain_margin(self) -> Enclosure | None:
        """The factor below 1 at which a falling gain loses stability, or 0 if none does."""
        return self._gain_margins[0].factor

    @property
    def upper_gain_margin(self) -> Enclosure | None:
        """The factor above 1 at which a rising gain loses stability; infinite if none does."""
        return self._gain_margins[1].factor

    @property
    def lower_gain_margin_db(self) -> Enclosure | None:
        """The lower gain margin in decibels, which is negative."""
        return self._gain_margins[0].decibels

    @property
    def upper_gain_margin_db(self) -> Enclosure | None:
        """The upper gain margin in decibels."""
        return self._gain_margins[1].decibels

    @property
    def lower_gain_margin_frequency(self) -> Enclosure | None:
        """The frequency at which the loop oscillates at its lower gain margin, if it has one."""
        return self._gain_margins[0].frequency

    @property
    def upper_gain_margin_frequency(self) -> Enclosure | None:
        """The same at its upper gain margin. It is infinite if roots arrive from infinity."""
        return self._gain_margins[1].frequency

    @property
    def ultimate_period(self) -> Enclosure | None:
        """The period of the oscillation at the upper gain margin, if the loop has one.

        Under the gain 1, the two are Ziegler and Nichols's ultimate period and ultimate gain.
        """
        return self._gain_margins[1].period

    @cached_property
    def peak_sensitivity(self) -> Enclosure | None:
        """The largest gain of 1/(1 + L); ``None`` for an unstable loop."""
        return self._closed_loop_norm(lambda _, den: den)

    @cached_property
    def peak_complementary_sensitivity(self) -> Enclosure | None:
        """The largest gain of L/(1 + L); ``None`` for an unstable loop."""
        return self._closed_loop_norm(lambda num, _: num)

    @cached_property
    def margin_bound(self) -> Enclosure | None:
        """The small-gain lower bound ``1/||sT||`` on ``value``; ``None`` for an unstable loop."""
        return self._closed_loop_norm(lambda num, _: num * [0, 1], invert=True)

    def _closed_loop_norm(
        self,
        top: Callable[[QuasiPolynomial, QuasiPolynomial], QuasiPolynomial],
        invert: bool = False,
    ) -> Enclosure | None:
        """Of ``top`` over the characteristic function, from the two sides of the loop."""
        if not self.stable:
            return None
        sides = loop_fraction(self.plant, self.controller)
        return norm_of(top(*sides), characteristic_of(*sides), self.digits, invert, is_stable=True)

    @cached_property
    def _gain_margins(self) -> tuple[GainMargin, GainMargin]:
        # On first use, since with a delay they cost more than all the rest.
        if not self.stable:
            return GainMargin(), GainMargin()
        loop = self._loop
        return certify(lambda: gain_margins(loop, self.digits), self.digits, loop.max_extra_bits)

    @cached_property
    def _loop(self) -> Loop:
        """``delay_margin`` leaves its own here, with the polynomials that it has worked out."""
        return loop_of(self.plant, self.controller)

    def __getstate__(self) -> dict[str, object]:
        """FLINT's polynomials cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_loop"}
