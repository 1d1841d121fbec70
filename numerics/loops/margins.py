"""Certified stability and margins of one loop."""

from functools import reduce

from flint import arb

from ...derivations.base.inputs import ControllerLike, PlantLike
from ...derivations.formulas.frequency import CROSSOVER_DELAY, TURNS
from ...derivations.models.characteristic_input import Equation, plant_or_equation
from ...derivations.models.systems import as_controller
from ..arithmetic.enclosure import enclose, infinite, zero
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import DEFAULT_DIGITS, TIE_BITS, certify, checked_digits, floor
from ..arithmetic.reals import as_arb
from ..polynomials.quasi import QuasiPolynomial
from .equation_margin import equation_margin
from .factory import loop_of
from .loop import GainCrossover
from .results import Crossover, DelayMargin, Direction, Stability
from .root_count import count_quasi_roots
from .verdicts import function_verdict, loop_remarks, verdict

__all__ = ["Crossover", "DelayMargin", "Stability", "delay_margin", "stability"]

_DIRECTIONS: dict[int, Direction] = {1: "destabilizing", -1: "stabilizing", 0: "tangent"}


def stability(plant: PlantLike, controller: ControllerLike | None = None) -> Stability:
    """Decide whether a loop is stable, and count its unstable roots.

    The delay is kept exact, and the answer is certified.

    Parameters
    ----------
    plant : PlantLike
        The process, such as ``"exp(-s)/(5s+1)"``. With no controller, a sum with no denominator,
        such as ``"s + exp(-s)"``, is taken as the characteristic function itself. It may also be
        a :class:`DelaySystem`, with no controller.
    controller : ControllerLike, optional
        The controller, such as ``PID(2, 0.5)`` or a gain. The default is the gain 1.

    Returns
    -------
    Stability
        The verdict and the root counts. It is true if the loop is stable.

    Raises
    ------
    InputError
        If the plant or the controller cannot be read, or holds a symbol with no value.
    UndecidedError
        If the count cannot be certified, as when a root is extremely near the imaginary axis.

    See Also
    --------
    delay_margin : How much more delay a stable loop survives.
    roots : Where the roots are.

    Examples
    --------
    >>> stability("exp(-2s)/(s-1)", 3).unstable_roots
    2
    """
    model = plant_or_equation(plant, controller)
    if isinstance(model, Equation):
        quasi = QuasiPolynomial.of(model.terms, "the characteristic function")
        removable = model.removable
        counts = certify(lambda: count_quasi_roots(quasi, removable), max_extra=TIE_BITS)
        return function_verdict(model, quasi, counts)
    loop = loop_of(model, as_controller(controller))
    counts = certify(loop.root_count, max_extra=loop.max_extra_bits)
    return verdict(counts, *loop_remarks(loop, counts, DEFAULT_DIGITS))


def delay_margin(
    plant: PlantLike, controller: ControllerLike | None = None, digits: int = DEFAULT_DIGITS
) -> DelayMargin:
    """Find how much more delay a loop survives, with its phase and gain margins, all certified.

    At each gain crossover, the phase margin divided by the frequency is a delay that puts a root
    on the imaginary axis. The delay margin of a stable loop is the least positive such delay.

    Parameters
    ----------
    plant : PlantLike
        The process, such as ``"exp(-s)/(5s+1)"``. The margin is on top of its own delay. With no
        controller it may be a :class:`DelaySystem` or a characteristic function. The margin is
        then that of its one delay symbol, counted from 0.
    controller : ControllerLike, optional
        The controller, such as ``PID(2, 0.5)`` or a gain. The default is the gain 1.
    digits : int, optional
        The number of significant digits to certify.

    Returns
    -------
    DelayMargin
        The margin is its ``value``, which is ``None`` if the loop is unstable.

    Raises
    ------
    InputError
        If the plant or the controller cannot be read, or an equation has no delay symbol.
    UndecidedError
        If the margin cannot be certified, as for some neutral loops with internal delays.

    See Also
    --------
    delay_windows : Every interval of delay on which the loop is stable.
    sweep : Quick, uncertified margins for arrays of gains.
    max_delay_margin : The largest margin that any PID controller can give.

    Examples
    --------
    >>> print(delay_margin("1/s", 1, digits=20).value)
    1.5707963267948966192
    """
    model = plant_or_equation(plant, controller)
    if isinstance(model, Equation):
        return equation_margin(model, checked_digits(digits))
    plant = model
    controller, digits = as_controller(controller), checked_digits(digits)
    loop = loop_of(plant, controller)

    def compute() -> DelayMargin:
        found = loop.crossovers()
        counts = loop.root_count(found)
        delays, crossovers, own_delay = [], [], as_arb(loop.delay)
        for each in found:
            delays.append(compiled(CROSSOVER_DELAY)(each.angle, each.frequency, own_delay))
            crossovers.append(_enclosed_crossover(each, delays[-1], own_delay, digits))
        is_stable = counts.stable
        value = frequency = None
        if is_stable and not loop.tolerates_delay:
            value, frequency = zero(digits), infinite(digits)
        elif is_stable and not crossovers:
            value = infinite(digits)
        elif is_stable and len(crossovers) == 1:
            value, frequency = crossovers[0].delay, crossovers[0].frequency
        elif is_stable:  # they may tie
            frequency = min(crossovers, key=lambda crossover: crossover.delay.upper).frequency
            value = enclose(reduce(arb.min, delays), digits, "the delay margin")
        notes, neutral = loop_remarks(loop, counts, digits)
        return DelayMargin(
            stable=is_stable,
            unstable_roots=counts.unstable,
            axis_roots=counts.axis,
            notes=notes,
            _neutral=neutral,
            value=value,
            frequency=frequency,
            crossovers=tuple(crossovers),
            plant=plant,
            controller=controller,
            digits=digits,
        )

    result = certify(compute, digits, loop.max_extra_bits)
    vars(result)["_loop"] = loop
    return result


def _enclosed_crossover(
    crossover: GainCrossover, delay: arb, own_delay: arb, digits: int
) -> Crossover:
    turns = compiled(TURNS)(crossover.angle, crossover.frequency * own_delay)
    if not own_delay.is_zero():  # wrap the phase margin into half a turn either way
        turns -= floor(turns + 0.5, "a phase margin")
    return Crossover(
        enclose(crossover.frequency, digits, "a crossover"),
        enclose(360 * turns, digits, "a phase margin"),
        enclose(delay, digits, "the delay at a crossover"),
        _DIRECTIONS[crossover.direction],
    )
