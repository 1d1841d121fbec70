"""The best controller that a search finds for any plant, certified for its gains as printed."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, cast

from flint import fmpq

from ...derivations.algebra import from_fmpq
from ...derivations.errors import InputError, UndecidedError
from ...derivations.models import PID, Plant, as_plant
from ...derivations.scalars import number_text, optional_bound, rational
from ..decimals import nearest_float
from ..margins import DelayMargin, delay_margin
from ..precision import DEFAULT_DIGITS, checked_digits
from ..roots import roots
from .obstacles import is_unstabilizable, obstacle
from .results import Design, certified_or_none, design_from, tolerates
from .structure import Merit, Structure

_MAX_PROPOSALS = 30
_KEPT = 0.97
"""The share of the most integral action that is kept in backing off from the edge of stability."""
_FRAGILE_PEAK = 5
_USUAL_PEAK = fmpq(2)


def best_loop(
    plant: Plant,
    structure: Structure,
    merit: Merit,
    *,
    margin: fmpq | None = None,
    peak: fmpq | None = None,
    least_kp: fmpq | None = None,
    near: PID | None = None,
    digits: int = DEFAULT_DIGITS,
) -> DelayMargin | None:
    """The first proposal that is certified to meet the constraints; None if there is none.

    A search ``near`` a controller starts there, and keeps nearly all of its integral gain.
    """
    from .search import Goal, Search  # SciPy is slow to import

    def meets(controller: PID, loop: DelayMargin) -> bool:
        if not tolerates(loop, from_fmpq(margin or fmpq(0))):
            return False
        if merit == "integral" and controller.ki == 0:
            return False
        if least_kp is not None and not abs(rational(controller.kp, "kp")) > least_kp:
            return False
        return peak is None or (loop.peak_sensitivity is not None and loop.peak_sensitivity <= peak)

    def proposals() -> Iterator[PID]:
        if (only := structure.only_controller) is not None:
            return iter([only])
        least_ki = 0 if near is None else _KEPT * abs(float(near.ki))
        bounds = in_float_range(margin), in_float_range(peak) or None, in_float_range(least_kp)
        return Search(plant, structure, Goal(merit, *bounds, least_ki), near).proposals()

    for value in structure.held.values():
        in_float_range(value)
    for controller in islice(proposals(), _MAX_PROPOSALS):
        with suppress(UndecidedError):
            if meets(controller, loop := delay_margin(plant, controller, digits)):
                return loop
    return None


def in_float_range(value: fmpq | None) -> float:
    if value and not fmpq(1, 10**100) < abs(value) < 10**100:
        raise InputError("a gain or a requirement is beyond 1e-100 to 1e100; rescale it")
    return nearest_float(value or 0)


def checked_margin(value: Any) -> fmpq:
    if (margin := rational(value, "the delay margin")) <= 0:
        raise InputError("the required delay margin must be positive")
    return margin


def checked_peak(value: Any) -> fmpq | None:
    if (peak := optional_bound(value, "the peak sensitivity")) is not None and peak <= 1:
        raise InputError("the bound on peak sensitivity must be above 1; 1.4 to 2 is usual")
    return peak


def design(
    plant: Any,
    delay_margin: Any,
    controller: str = "PID",
    *,
    max_sensitivity: Any = None,
    kp: Any = None,
    ki: Any = None,
    kd: Any = None,
    tf: Any = None,
    digits: int = DEFAULT_DIGITS,
) -> Design:
    """The controller with the most integral action that tolerates ``delay_margin`` more delay.

    Without a free integral gain it is the one whose slowest root decays fastest. The search is
    heuristic; the margin and the peak are certified for the gains returned.

    Parameters
    ----------
    plant : Plant, or what makes one
    delay_margin : number
        On top of the plant's own delay.
    controller : {"PID", "PI", "PD", "P", "PIDF", "PDF"}
    max_sensitivity : number, optional
        A bound on the peak of 1/(1 + L). Without one the loop may be fragile in other ways.
    kp, ki, kd, tf : number, optional
        Gains to hold fixed. A filter time that is not given is a tenth of the total delay.
    digits : int

    Raises
    ------
    InputError
        If the request is proved impossible. The message says what is attainable.
    UndecidedError
        If no such controller was found. The message says what was.

    Examples
    --------
    >>> found = design("exp(-s)/(5s+1)", 1, "PI", max_sensitivity=1.6)
    >>> found.margin > 1 and found.peak_sensitivity <= 1.6
    True
    """
    plant, digits = as_plant(plant), checked_digits(digits)
    required, peak = checked_margin(delay_margin), checked_peak(max_sensitivity)
    total = rational(plant.delay, "the delay") + required
    structure = Structure.of(controller, kp=kp, ki=ki, kd=kd, tf=tf).holding(tf=total / 10)
    if reason := obstacle(plant, structure, total):
        raise InputError(
            f"a delay margin of {number_text(from_fmpq(required))} is impossible: {reason}"
        )
    is_integral = "ki" in structure.free
    merit: Merit = "integral" if is_integral else "decay"
    loop = best_loop(plant, structure, merit, margin=required, peak=peak, digits=digits)
    if loop is None:
        if is_unstabilizable(plant, structure):
            raise InputError(f"no stabilizing {structure.description} exists for this plant")
        if (only := structure.only_controller) is not None:
            raise InputError(f"every gain is held, and {_failure(plant, only, required)}")
        raise UndecidedError(_shortfall(plant, structure, required, peak))
    aim = "the most integral action" if is_integral else "the fastest decay"
    details, notes = {}, [f"it has {aim} that a heuristic search found, which is not a proof"]
    if not structure.free:
        notes = ["every gain is held, so this loop was only checked"]
    elif not any(loop.controller.num):
        notes.append("no feedback that was tried decays faster than the plant alone")
    if not is_integral:
        with suppress(InputError, UndecidedError):
            details["abscissa"] = roots(plant, loop.controller, digits=min(digits, 6)).abscissa
    elif peak is None and _is_fragile(loop):
        near = cast(PID, loop.controller)
        if calmer := best_loop(plant, structure, "calm", margin=required, near=near, digits=digits):
            loop = calmer
            notes = [f"{aim} found is at the edge of stability; this has {_KEPT:.0%} of it"]
    if peak is None and _is_fragile(loop):
        notes.append("its peak sensitivity is high, so it tolerates little but delay; bound that")
        if sturdy := best_loop(plant, structure, merit, margin=required, peak=_USUAL_PEAK):
            notes[-1] += f", say by {_USUAL_PEAK}, which gives {sturdy.controller}"
    return design_from(loop, from_fmpq(required), details, *notes)


def _is_fragile(loop: DelayMargin) -> bool:
    """Judged in floats, since a peak near the edge of stability is slow to certify."""
    from .scores import Scores

    return Scores(loop.plant).peak_of(cast(PID, loop.controller)) > _FRAGILE_PEAK


def _failure(plant: Plant, controller: PID, required: fmpq) -> str:
    loop = delay_margin(plant, controller)
    if loop.value is None:
        return "that loop is not stable"
    if tolerates(loop, from_fmpq(required)):
        return f"that loop's peak sensitivity is {loop.peak_sensitivity:.6g}"
    return f"that loop's margin is {loop.value:.6g}"


def _shortfall(plant: Plant, structure: Structure, required: fmpq, peak: fmpq | None) -> str:
    """What can be had instead."""
    options = []
    calmest = None if peak is None else best_loop(plant, structure, "calm", margin=required)
    if calmest and (least := certified_or_none(calmest, "peak_sensitivity")):
        options.append(
            f"at that margin, the least peak found is {least:.6g}, with {calmest.controller}"
        )
    for bound in dict.fromkeys([peak, None]):
        if widest := best_loop(plant, structure, "margin", peak=bound):
            proviso = "" if peak is None else "within that peak, " if bound else "at any peak, "
            options.append(
                f"{proviso}the largest margin found is {widest.value:.6g}, with {widest.controller}"
                + (
                    ""
                    if bound
                    else ", which may fail if the delay shrinks at all"
                    if plant.delay
                    else ""
                )
            )
            break
    if not options:
        return f"no stabilizing {structure.description} was found"
    return f"no {structure.description} was found that meets the request; " + "; ".join(options)
