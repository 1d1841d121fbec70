"""The largest delay margin of any plant and structure, where no closed form gives it."""

from typing import NamedTuple

from flint import fmpq

from ...derivations.models import PID, Plant, as_controller
from ..decimals import shortest_between
from ..enclosure import Enclosure, infinite, rational_ends, zero
from ..loop import Loop
from ..margins import DelayMargin, delay_margin
from ..norms import norm_of
from ..polynomials import positive_roots
from ..quasi_loop import loop_fraction
from .guaranteed import design_for_integrators, stable_part
from .obstacles import has_hidden_mode, is_unstabilizable
from .optimal import best_loop
from .structure import Structure

_FAR = 1_000
"""How many times its own time scale a plant's margin is shown to reach, when it has no limit."""


class Widest(NamedTuple):
    value: Enclosure
    loop: DelayMargin | None
    is_exact: bool
    note: str


def widest_margin(plant: Plant, structure: Structure, is_high: bool, digits: int) -> Widest:
    """For a plant without dead time."""
    if has_hidden_mode(plant):
        note = "no controller is stable: a zero cancels a pole on or right of the axis"
        return Widest(zero(digits), None, True, note)
    (num_order, top), (den_order, bottom) = (
        side.at_origin() for side in loop_fraction(plant, as_controller(None))
    )
    if is_high and num_order:
        return Widest(zero(digits), None, True, "with a zero at the origin, no gain is high")
    least_kp = None if not is_high else fmpq(0) if den_order else abs(bottom / top)
    if controller := _limitless(plant, structure, None if least_kp is None else bottom / top):
        note = "there is no limit: the lower the gains, the larger the margin"
        return Widest(infinite(digits), delay_margin(plant, controller, digits), True, note)
    best = widest_loop(plant, structure, least_kp=least_kp, digits=digits)
    if best is not None and best.value is not None:
        if best.value == float("inf"):
            return Widest(
                best.value, best, True, "there is no limit: this loop tolerates any delay"
            )
        note = "this is the best that a heuristic search found; a larger margin may exist"
        return Widest(best.value, best, False, note)
    if is_unstabilizable(plant, structure):
        return Widest(
            zero(digits), None, True, f"no stabilizing {structure.name} controller exists"
        )
    note = f"no {structure.name} controller that tolerates delay was found; one may still exist"
    return Widest(zero(digits), None, False, note)


def widest_loop(
    plant: Plant,
    structure: Structure,
    *,
    peak: fmpq | None = None,
    least_kp: fmpq | None = None,
    digits: int,
) -> DelayMargin | None:
    """The simpler controller is tried first, and kept unless the other is clearly better."""
    simple = structure.holding(ki=fmpq(0), tf=fmpq(0))
    best = None
    for each in [simple] if simple == structure else [simple, structure]:
        loop = best_loop(plant, each, "margin", peak=peak, least_kp=least_kp, digits=digits)
        if (
            loop
            and loop.value
            and not (best and best.value and float(loop.value) <= 1.001 * float(best.value))
        ):
            best = loop
    return best


def _limitless(plant: Plant, structure: Structure, unit_kp: fmpq | None) -> PID | None:
    """A controller from a family whose margins are proved to grow without bound, if there is one.

    ``unit_kp`` is given if the loop gain at zero frequency must exceed 1.
    """
    parts = (
        stable_part(plant) if "kp" in structure.free and structure.allows_zero("ki", "kd") else None
    )
    if parts is None:
        return None
    count, num, den = parts
    gain = num.at_origin()[1] / den.at_origin()[1]
    if count == 0 and unit_kp is not None:
        return _just_above_unity(plant, unit_kp)
    if (size := norm_of(num, den, 3)) == float("inf"):
        return None
    if count == 0:  # the small-gain theorem
        reach = (1 if gain > 0 else -1) / rational_ends(size)[1]
        return PID(shortest_between(reach / 2, reach * fmpq(9, 10)))
    if count == 1 or (count == 2 and "kd" in structure.free and structure.allows_zero("tf")):
        scale = rational_ends(norm_of(num * (1 / gain) + den * -1, den * [0, 1], 3))[1] or fmpq(1)
        margin = shortest_between(_FAR * scale, 2 * _FAR * scale)
        controller = design_for_integrators(plant, margin, integral=False, lag=0).controller
        return controller if isinstance(controller, PID) else None
    return None


def _just_above_unity(plant: Plant, unit_kp: fmpq) -> PID | None:
    """If the gain is largest at 0 alone, the only crossover sinks to 0 as kp falls to 1/P(0)."""
    if plant.has_internal_delay:
        return None
    loop = Loop.of(plant, PID(unit_kp))
    if not loop.tolerates_delay or positive_roots(loop.crossover_polynomial):
        return None
    for exponent in (4, 8, 16, 64):
        controller = PID(shortest_between(unit_kp, unit_kp * (1 + fmpq(1, 10**exponent))))
        if len(delay_margin(plant, controller).crossovers) == 1:
            return controller
    return None
