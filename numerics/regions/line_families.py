"""How the singular lines move with kp, and whether they leave a stable polygon."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cache, cached_property
from itertools import count

from flint import arb, fmpq

from ...derivations.formulas.singular_lines import REAL_BALANCE
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import NeedsPrecision, exact_ends
from ..arithmetic.reals import as_arb
from .feasibility import DualPoint, StructureName, is_feasible
from .generator import Branch, Generator
from .inverse_response import OMEGA, InversePlant
from .singular_lines import SingularLines, good_side
from .stable_cells import cutoff_frequencies


def gain_bound(plant: InversePlant) -> fmpq:
    """A bound on the |kp| of any stable PID, for this delay and all longer ones."""
    if plant.relative_degree == 0:
        limit = abs(plant.leading_ratio)
        # If |R/N| nears its limit from below, some bound under that limit is too high.
        for k in count(1) if plant.high_frequency_excess < 0 else range(1, 8):
            if plant.is_too_high(bound := limit * (1 - fmpq(1, 2**k))):
                return bound
        return limit
    bound, growth = exact_ends(plant.gain_at(exact_ends(plant.widest_band)[1]))[1], fmpq(1, 100)
    while True:
        bound, growth = exact_ends(as_arb(bound * (1 + growth)).upper())[1], 2 * growth
        if plant.is_too_high(bound):
            return bound


class SingularLineFamily:
    """The singular lines for every |kp| <= ``reach``, with a cutoff frequency above ``beyond``."""

    def __init__(self, plant: InversePlant, reach: fmpq, beyond: fmpq | None = None) -> None:
        self.plant, self._reach = plant, reach
        self.generator = (
            _generator_up_to_a_peak(plant, reach, beyond or fmpq(0))
            if plant.delay > 0
            else Generator(plant, plant)
        )

    @cached_property
    def _constant(self) -> int:
        """The stable weight less the number of lines: the same at any kp and positive delay."""
        held = {"kd": fmpq(0)} if self.plant.forbids_derivative else {}
        stable_weight, lines = self._counted_at(kp=self._reach * fmpq(1009, 1013), **held)
        return stable_weight - lines

    def _counted_at(self, **held: fmpq) -> tuple[int, int]:
        """At one kp: the stable weight, and the number of lines below the cutoff frequency."""
        cutoff = self.generator.cutoff_frequency
        singular_lines = SingularLines(self.plant, **held)
        limits: Iterable[fmpq] = [fmpq(1)]
        if cutoff:
            limits = (each for each in cutoff_frequencies(self.plant) if each >= cutoff)
        for up_to in limits:
            stable_weight = singular_lines.stable_weight(singular_lines.lines(up_to), up_to)
            if stable_weight is not None:
                found = singular_lines.frequencies(up_to)
                below = [each for each in found if not cutoff or each.ball < as_arb(cutoff)]
                return stable_weight, sum(abs(each.slope) for each in below)
        raise NeedsPrecision("the number of unstable roots")

    def stable_weight_at(self, kp: fmpq) -> int:
        """The stable weight at this kp, which holds until a line appears or vanishes."""
        if self.plant.loop.num[0] == 0:  # only PD is left, whose lines come in from infinity
            return self._counted_at(kp=kp, ki=fmpq(0))[0]
        if self.plant.delay == 0:  # a line may leave through infinite frequency
            return self._counted_at(kp=kp)[0]
        (lowest, highest), ball = self._branch_ends, as_arb(kp)
        reaching = bisect_right(lowest, ball.upper()) - bisect_left(highest, ball.lower())
        return self._constant + reaching

    @cached_property
    def _branch_ends(self) -> tuple[list[arb], list[arb]]:
        """Sorted, since a long delay makes thousands of branches, and as many stretches of kp."""
        ends = [branch.lowest_and_highest for branch in self.generator.branches]
        return sorted(low.lower() for low, _ in ends), sorted(high.upper() for _, high in ends)

    def branches_near(self, low: fmpq, high: fmpq) -> list[Branch]:
        """The branches of y that may carry a singular line for some kp in [low, high]."""
        return [branch for branch in self.generator.branches if branch.may_reach(low, high)]

    def stable_weight(self, branches: list[Branch]) -> int:
        """The stable weight at a kp where just these branches carry a line."""
        return self._constant + len(branches)

    def status(
        self,
        branches: list[Branch],
        stable_weight: int,
        low: fmpq,
        high: fmpq,
        structure: StructureName,
    ) -> bool | None:
        """True if each kp in [low, high] is stabilizable, False if none is, None if not known.

        ``branches`` are those that carry a line there. If the first few leave no stable point,
        there is none. If they leave one inside walls that keep it clear of the later lines, it is
        stable. Otherwise twice as many lines are taken.
        """
        plant = self.plant
        size = 4 if plant.delay > 0 else len(branches)
        while True:
            points = self._dual_points(branches[:size], branches, low, high)
            if structure == "PI":
                points = self._without_derivative(points, branches[:size], low, high)
            outer = self._is_feasible(points, self._neutral_walls, stable_weight, structure)
            if outer is not True or plant.delay == 0:
                return outer
            walls = self._inner_walls(branches[size:], low, high)
            if walls and self._is_feasible(points, walls, stable_weight, structure):
                return True
            if size >= len(branches):
                return None
            size *= 2

    @cached_property
    def _neutral_walls(self) -> list[DualPoint]:
        is_neutral = self.plant.delay > 0 and self.plant.relative_degree == 1
        return _slope_walls(abs(self.plant.leading_ratio)) if is_neutral else []

    def _dual_points(
        self, used: list[Branch], every: list[Branch], low: fmpq, high: fmpq
    ) -> list[DualPoint]:
        """The line ki = 0, the lines of the branches in ``used``, and any line at infinity."""
        plant, kp = self.plant, (low + high) / 2
        points = [DualPoint(arb(0), arb(0), good_side(self._starting_sign(every, kp)), 1)]
        for branch in used:
            frequency = self.generator.frequencies(branch, low, high)
            points.append(DualPoint(frequency, arb.nan(), good_side(-branch.direction), 2))
        if plant.delay == 0 and plant.relative_degree <= 1:
            balance = compiled(REAL_BALANCE)(kp, plant.response[0].polynomial(), plant.num_size)
            end = -1 if balance.leading_coefficient() > 0 else 1
            points.append(DualPoint(None, arb(0), good_side(end), 1))
        return points

    def _starting_sign(self, branches: list[Branch], kp: fmpq) -> int:
        """The sign of kp - y just above w = 0, given the branches that carry a line."""
        generator, at_origin = self.generator, self.generator.origin.exact
        if generator.branches:
            first = generator.branches[0]
            # It is positive exactly when y must rise to meet kp.
            if at_origin is None or (generator.spans_delays and first in branches):
                return first.direction
            if generator.spans_delays and kp == at_origin:
                return -first.direction
        assert at_origin is not None
        return 1 if kp > at_origin else -1

    def _without_derivative(
        self, points: list[DualPoint], used: list[Branch], low: fmpq, high: fmpq
    ) -> list[DualPoint]:
        """The points for PI control, each with the sign of its offset, which decides its side."""
        signed = [
            point._replace(offset_sign=self.generator.offset_sign(branch, low, high))
            for point, branch in zip(points[1:], used, strict=False)
        ]
        # With as many zeros as poles, kd = 0 is the line at infinity, and that root is absent.
        at_infinity = points[len(used) + 1 :] if self.plant.relative_degree else []
        return [points[0], *signed, *at_infinity]

    def _inner_walls(self, later: list[Branch], low: fmpq, high: fmpq) -> list[DualPoint]:
        """Walls inside which every later line is passed on its good side; none if not proved."""
        edge, kp = self.generator.cutoff_frequency, max(abs(low), abs(high))
        if later:
            edge = exact_ends(self.generator.frequencies(later[0], low, high))[0]
        if edge is None or edge <= 0:
            return []
        if not self.plant.is_regular_beyond(edge, kp * OMEGA):
            return []
        if (band := self.plant.low_gain_band(edge, kp)) is None:
            return []
        slope, offset = band
        if (height := slope * edge**2 + offset) <= 0:
            return []
        walls = [DualPoint(as_arb(edge), as_arb(side * height), -side, None) for side in (1, -1)]
        return walls + (_slope_walls(slope) if self.plant.relative_degree else [])

    def _is_feasible(
        self,
        lines: list[DualPoint],
        walls: list[DualPoint],
        stable_weight: int,
        structure: StructureName,
    ) -> bool | None:
        points, generator = lines + walls, self.generator
        # PI control is the slope 0 before the generator's shear.
        shear = generator.shear if structure == "PI" else 0
        points = [m._replace(offset=m.offset + shear) if m.frequency is None else m for m in points]

        @cache
        def height(index: int) -> arb:
            frequency = points[index].frequency
            assert frequency is not None
            return generator.offset(frequency) if 0 < index < len(lines) else points[index].offset

        def rough_chord(first: int, last: int) -> arb:
            """Wider than ``chord``, but far quicker where there are many pairs."""
            one, other = points[first].frequency, points[last].frequency
            assert one is not None and other is not None
            return (height(last) - height(first)) / ((other - one) * (other + one)) + shear

        @cache
        def chord(first: int, last: int) -> arb:
            if first == 0 and points[last].offset_sign:
                return as_arb(points[last].offset_sign)
            one, other = points[first].frequency, points[last].frequency
            assert one is not None and other is not None
            wall = None if last < len(lines) else points[last].offset
            slope = generator.chord(one, other, wall) if one < other else arb.nan()
            are_neighbours = last == first + 1 and last < len(lines)  # so they may coincide
            if are_neighbours and (bound := generator.chord_bound(one, other)).is_finite():
                slope = slope.intersection(bound) if slope.is_finite() else bound
            return slope + shear

        return is_feasible(points, chord, rough_chord, stable_weight, structure)


def _generator_up_to_a_peak(plant: InversePlant, reach: fmpq, beyond: fmpq) -> Generator:
    """The generator, cut off at a peak with |y| > reach, which no line passes as kp varies."""
    # An all-pass plant is regular alike for every kp below its peaks.
    level = reach / 2 if plant.is_all_pass else reach
    regular = next(
        each for each in cutoff_frequencies(plant) if plant.is_regular_beyond(each, level * OMEGA)
    )
    regular = max(regular, beyond)
    for turns in (4, 16):
        generator = Generator(
            plant, plant, exact_ends(as_arb(regular + turns / plant.delay).mid())[0]
        )
        for kept, branch in enumerate(generator.branches[:-1], start=1):
            frequency, value, *_ = branch.right
            if frequency > as_arb(regular) and value is not None and abs(value) > as_arb(level):
                generator.branches = generator.branches[:kept]
                generator.cutoff_frequency = exact_ends(frequency.mid())[0]
                return generator
    raise NeedsPrecision("where the singular lines become regular")


def _slope_walls(bound: fmpq) -> list[DualPoint]:
    """The walls |kd| < bound."""
    return [DualPoint(None, as_arb(side * bound), -side, None) for side in (1, -1)]
