"""Counts the closed-loop roots on and right of the imaginary axis, with the delay exact.

``count_quasi_roots`` serves any characteristic function, by the argument principle on a contour.

``count_loop_roots`` is far quicker, and serves a loop with one delay. Routh's table counts the
roots of a reference loop, which has an all-pass factor in place of the delay. Both loops have the
same gain, so by the argument principle their counts differ only through their phase lags at the
crossovers. Nothing is approximated.

With rational data and a positive delay no root but 0 can move onto the axis: exp(-jw delay) would
be algebraic at an algebraic w, against Lindemann's theorem. So precision always settles the count.
With irrational data a root may be on the axis, and then the count is undecided.
"""

import math
from typing import TYPE_CHECKING

from flint import arb, fmpq, fmpq_poly

from ...derivations.formulas.characteristic import CHARACTERISTIC
from ...derivations.formulas.frequency import ALL_PASS_LAG, TURNS
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import floor
from ..arithmetic.real_polynomials import as_polynomial
from ..arithmetic.reals import as_arb
from ..polynomials.exact import count_roots, origin_order
from ..polynomials.quasi import QuasiPolynomial
from ..spectrum.chains import Chains
from ..spectrum.root_search import Rectangle, RootSearch
from ..spectrum.winding import count_right_of
from .loop import ZERO_AT_INFINITY, ZERO_CHARACTERISTIC, GainCrossover, RootCount

if TYPE_CHECKING:
    from .single_delay_loop import SingleDelayLoop


def count_loop_roots(
    loop: "SingleDelayLoop", crossovers: list[GainCrossover] | None = None
) -> RootCount:
    """The roots of a loop at the working precision. Pass its crossovers if they are at hand."""
    moving = _delayed_count(loop, crossovers) if loop.delay else _delay_free_count(loop)
    if not any(hidden := count_roots(loop.hidden)):
        return moving
    unstable = None if moving.unstable is None else moving.unstable + hidden.unstable
    return RootCount(unstable, moving.axis + hidden.axis, moving.obstacle)


def _delay_free_count(loop: "SingleDelayLoop") -> RootCount:
    if loop.delay_free.is_zero():
        return RootCount(math.inf, math.inf, ZERO_CHARACTERISTIC)
    obstacle = ZERO_AT_INFINITY if loop.gain_at_infinity == -1 else None
    return RootCount(*count_roots(loop.delay_free), obstacle)


def _delayed_count(loop: "SingleDelayLoop", crossovers: list[GainCrossover] | None) -> RootCount:
    order, coefficient = 0, loop.delay_free[0]
    if coefficient == 0:
        order, coefficient = loop.characteristic.divided(loop.hidden).at_origin()
    if not loop.is_rational:
        crossovers = loop.crossovers() if crossovers is None else crossovers
        for frequency, angle, _ in crossovers:  # rules out a root on the axis
            floor(compiled(TURNS)(angle, frequency * loop.delay), "stability")
    if not loop.tolerates_delay:
        return _chain_count(loop, order)
    time, reference, unstable = _all_pass_reference(loop)
    reference_order = origin_order(reference)
    unstable += (
        _origin_quarter_turns(loop, order, coefficient)
        - _origin_quarter_turns(loop, reference_order, reference[reference_order])
    ) // 2
    if crossovers is None:
        crossovers = loop.crossovers()
    # A pair of roots crosses the axis each time that the phase at a crossover passes -180 degrees.
    for frequency, angle, direction in crossovers:
        if direction:
            lags = compiled(ALL_PASS_LAG)(frequency, as_arb(time)), frequency * loop.delay
            before, after = (floor(compiled(TURNS)(angle, lag), "stability") for lag in lags)
            unstable += 2 * direction * (before - after)
    return RootCount(unstable, order)


def _chain_count(loop: "SingleDelayLoop", origin_roots: int) -> RootCount:
    """A delayed loop whose gain at high frequency is 1 or more."""
    excess = loop.crossover_polynomial
    if excess.is_zero():
        return RootCount(None, math.inf, "the loop gain is 1 at every frequency")
    if excess.leading_coefficient() < 0:
        obstacle = "the loop gain exceeds 1 at high frequency, so a chain of roots is unstable"
        return RootCount(math.inf, origin_roots, obstacle)
    obstacle = "the loop gain tends to 1 at high frequency, so a chain of roots nears the axis"
    return RootCount(None, origin_roots, obstacle)


def _all_pass_reference(loop: "SingleDelayLoop") -> tuple[fmpq, fmpq_poly, int]:
    """A time T, the loop with (1 - T s)/(1 + T s) for its delay, and its unstable roots.

    That loop has no root at jw != 0.
    """
    time, polynomial = fmpq(0), loop.delay_free
    while (counts := count_roots(polynomial)).axis != origin_order(polynomial):
        time += loop.delay  # each crossover rules out at most one T
        polynomial = compiled(CHARACTERISTIC)(
            loop.num * as_polynomial([1, -time]), loop.den * as_polynomial([1, time]), 1
        )
    return time, polynomial, counts.unstable


def _origin_quarter_turns(loop: "SingleDelayLoop", order: int, coefficient: fmpq) -> int:
    """What a root c s^m at the origin adds to the count, doubled.

    The contour's detour costs m. Just above the origin the larger of the two terms of the
    characteristic function keeps the whole within a quarter turn of itself.
    """
    if order % 2 == 0:
        return -order
    excess = loop.crossover_polynomial
    larger = loop.den[0] if excess[origin_order(excess)] > 0 else loop.num[0]
    points_up = (coefficient / larger > 0) == (order % 4 == 1)
    return (1 if points_up else -1) - order


def count_quasi_roots(quasi: QuasiPolynomial, removable: int = 0) -> RootCount:
    """Where the roots of quasi(s)/s^removable lie, at the working precision."""
    if not quasi.terms:
        return RootCount(math.inf, math.inf, ZERO_CHARACTERISTIC)
    content = quasi.content()
    fixed, chains = count_roots(content), Chains(quasi.undelayed().divided(content))
    at_origin, _ = chains.quasi.at_origin()
    on_axis = fixed.axis + at_origin - removable
    if chains.kind == "polynomial":
        return RootCount(fixed.unstable, on_axis)
    if (side := chains.side_of_axis()) > 0:
        return RootCount(math.inf, on_axis, "a chain of roots is right of the axis")
    if side == 0:
        return RootCount(None, on_axis, "a chain of roots nears the axis")
    line = _just_left_of_the_origin(chains, at_origin) if at_origin else arb(0)
    return RootCount(fixed.unstable + count_right_of(chains, line) - at_origin, on_axis)


def _just_left_of_the_origin(chains: Chains, at_origin: int) -> arb:
    """A line with no root between it and the axis."""
    search, width = RootSearch(chains.quasi), (1 / as_arb(64 * chains.quasi.terms[-1][0])).mid()
    if chains.kind == "neutral":
        difference = chains.difference
        edge = difference.strong_abscissa if difference.is_strongly_stable else difference.abscissa
        width = width.min(-edge() / 2).mid()
    while True:
        height = chains.radius(-width)
        if search.count_in(Rectangle(-width, width, -height, height)) == at_origin:
            return -width
        width = (width / 37).mid()
