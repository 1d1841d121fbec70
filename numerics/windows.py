"""Every interval of delay on which a loop is stable."""

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq

from ..derivations.characteristic import CHARACTERISTIC
from ..derivations.errors import InputError, UndecidedError
from ..derivations.models import Plant, as_controller
from ..derivations.multiples import in_multiples_of_a_delay
from ..derivations.routh import count_roots
from ..derivations.scalars import optional_bound
from .chains import Chains
from .counting import census
from .crossings import Crossing, coincide, crossings_of
from .enclosure import enclose, infinite, zero
from .evaluators import compiled
from .intervals import Intervals
from .loop import Loop
from .precision import (
    DEFAULT_DIGITS,
    TIE_BITS,
    NeedsPrecision,
    certify,
    checked_digits,
    exact_value,
    sign,
)
from .quasi import Quasi
from .quasi_loop import loop_fraction, quasi_census

MAX_CROSSINGS = 100_000


class Window(NamedTuple):
    start: arb
    end: arb | None


def delay_windows(
    plant: Any, controller: Any = None, up_to: Any = None, digits: int = DEFAULT_DIGITS
) -> Intervals:
    """The intervals of total loop delay on which a loop is stable, as (start, end) pairs.

    Parameters
    ----------
    plant : Plant, or what makes one
        Its own delay is ignored. With no controller it may instead be a characteristic function
        in multiples of one delay, written with ``exp(-tau*s)`` or with ``z`` for that.
    controller : Controller, or what makes one
    up_to : number, optional
        Every window that starts below this is listed whole. By default, every window.
    digits : int

    Examples
    --------
    >>> delay_windows("s^2 - 0.1s + 2 - exp(-tau*s)", digits=6)[0]
    (Enclosure(0.100168), Enclosure(1.71786))
    """
    limit, digits = optional_bound(up_to, "up_to"), checked_digits(digits)
    terms = None if controller is not None else in_multiples_of_a_delay(plant)
    if terms is not None:
        quasi = Quasi.of(terms, "the characteristic function")
    else:
        plant = Plant(plant)
        if plant.has_internal_delay:
            raise InputError(
                "windows need a plant with one delay that multiplies all of it, or a "
                "characteristic function with exp(-tau*s) for the delay"
            )
        num, den = loop_fraction(Plant(plant.num, plant.den, sp.S.One), as_controller(controller))
        quasi = compiled(CHARACTERISTIC)(num, den, 1)

    def compute() -> Intervals:
        windows = tuple(
            (
                enclose(start, digits, "a window"),
                infinite(digits) if end is None else enclose(end, digits, "a window"),
            )
            for start, end in stable_windows(quasi, limit)
        )
        notes = []
        if windows and windows[0][0] == zero(digits):
            is_closed = _is_stable_without_delay(quasi)
            notes.append(f"the loop is {'also' if is_closed else 'not'} stable at delay 0 itself")
        return Intervals(windows, "delay", "the loop is stable", notes=tuple(notes))

    return certify(compute, digits, TIE_BITS)


def loop_windows(loop: Loop, limit: fmpq | None) -> list[Window]:
    terms = [(fmpq(0), loop.den * loop.hidden), (fmpq(1), loop.num * loop.hidden)]
    return list(stable_windows(Quasi(terms), limit))


def _is_stable_without_delay(quasi: Quasi) -> bool:
    undelayed = Quasi((fmpq(0), polynomial) for _, polynomial in quasi.terms)
    return undelayed.degree == quasi.degree and not any(count_roots(undelayed.terms[0][1]))


def _unstable_roots(quasi: Quasi, delay: arb) -> int:
    delayed = Quasi((step * exact_value(delay.mid()), p) for step, p in quasi.terms)
    if len(delayed.terms) == 2:
        (_, den), (total, num) = delayed.terms
        return int(census(Loop.reduced(num, den, total)).unstable or 0)
    return int(quasi_census(delayed).unstable or 0)


def stable_windows(quasi: Quasi, limit: fmpq | None) -> Iterator[Window]:
    """The windows of a quasi-polynomial whose delays are multiples of the one that varies."""
    quasi = quasi.undelayed()
    content = quasi.content()
    if any(count_roots(content)) or sum(p[0] for _, p in quasi.terms) == 0:
        return  # a root that no delay moves
    chains = Chains(quasi.divided(content))
    if chains.kind == "advanced" or (chains.kind == "neutral" and chains.side_of_axis() >= 0):
        if _is_stable_without_delay(quasi):
            yield Window(arb(0), arb(0))
        return
    crossings: list[Crossing] = []
    moving = chains.quasi
    if chains.kind != "polynomial":
        for factor, power in moving.factors(fmpq(1)) if moving.terms[-1][0] > 1 else [(moving, 1)]:
            if (found := crossings_of(factor, power)) is None:
                return
            crossings += found
    if crossings:
        yield from _between_crossings(moving, crossings, limit)
    elif chains.kind == "polynomial" or _is_stable_without_delay(quasi):
        yield Window(arb(0), None)


def _events(crossings: list[Crossing]) -> Iterator[tuple[arb, list[int]]]:
    """The positive delays at which roots are on the axis, rising, and which crossings."""

    def entry(index: int, turn: int) -> tuple[arb, int, int, arb]:
        delay = (crossings[index].angle + 2 * turn * arb.pi()) / crossings[index].frequency
        return delay.mid(), index, turn, delay

    queue = [entry(k, int(crossing.angle.is_zero())) for k, crossing in enumerate(crossings)]
    heapq.heapify(queue)
    for _ in range(MAX_CROSSINGS):
        delay, together = queue[0][3], []
        while not queue[0][3] > delay:
            _, index, _turn, other = heapq.heapreplace(queue, entry(queue[0][1], queue[0][2] + 1))
            delay = delay.union(other)
            together.append(index)
        yield delay, together
    raise InputError(f"roots cross the axis over {MAX_CROSSINGS} times; give a smaller up_to")


def _between_crossings(
    quasi: Quasi, crossings: list[Crossing], limit: fmpq | None
) -> Iterator[Window]:
    changes = [crossing.change for crossing in crossings]
    most = 2 * int(quasi.terms[-1][0]) * len(crossings)
    start, unstable, unknown, before = arb(0), None, list[int](), 0
    for delay, together in _events(crossings):
        if unstable is None:
            unstable = _unstable_roots(quasi, (start + delay) / 2)
            # Even a degenerate crossing makes the same change each time: Li, Niculescu and Cela,
            # "Analytic Curve Frequency-Sweeping Stability Tests for Systems with Commensurate
            # Delays".
            if len(unknown) == 1:
                changes[unknown[0]] = unstable - before
        if _is_unstable_for_good(crossings, changes, unstable):
            return
        if unstable == 0:
            yield Window(start, delay)
        if limit is None and unstable == 0 and all(change == 0 for change in changes):
            raise InputError(
                "roots touch the axis at endlessly many delays, and the loop is stable between "
                "them; give up_to"
            )
        first, *others = (crossings[index] for index in together)
        if _order_matters(unstable, [changes[index] for index in together], most) and not all(
            coincide(first, other) for other in others
        ):
            raise NeedsPrecision("whether two roots cross the axis at the same delay")
        unknown = [index for index in together if changes[index] is None]
        before = unstable + sum(changes[index] or 0 for index in together)
        unstable = None if unknown else before
        if unstable is not None and unstable < 0:
            raise UndecidedError("the crossing directions and a direct root count disagree")
        if limit is not None and sign(delay - limit, "whether a window starts below up_to") > 0:
            return
        start = delay


def _order_matters(unstable: int, steps: list[int | None], most_unknown: int) -> bool:
    """Whether a window could open between crossings whose delays the balls do not tell apart."""
    known = [step for step in steps if step is not None]
    if len(known) < len(steps):
        return unstable + sum(min(0, step) for step in known) <= most_unknown
    is_one_way = all(step > 0 for step in known) or all(step < 0 for step in known)
    return not is_one_way and unstable + sum(min(0, step) for step in known) <= 0


def _is_unstable_for_good(
    crossings: list[Crossing], changes: list[int | None], unstable: int
) -> bool:
    """Whether the count exceeds what all the crossings together can take back."""
    known = [change for change in changes if change is not None]
    if len(known) < len(changes) or unstable <= sum(map(abs, known)):
        return False
    pairs = zip(crossings, known, strict=True)
    return sum((crossing.frequency * change for crossing, change in pairs), arb(0)) >= 0
