"""How the singular lines move with kp and the delay, and whether they leave a stable polygon."""

from functools import cache, cached_property
from itertools import count, pairwise

from flint import arb, fmpq

from ..derivations.singular import KI_DRIFT, REAL_BALANCE
from .evaluators import compiled
from .feasibility import Mark, Structure, is_feasible
from .generator import Branch, Generator
from .inverse import OMEGA, InversePlant
from .pencil import Pencil
from .polynomials import positive_roots
from .precision import NeedsPrecision, exact_ends
from .stable_cells import horizons


def gain_bound(plant: InversePlant) -> fmpq:
    """A bound on the |kp| of any stable PID, for this delay and all longer ones.

    Where |R/N| < |kp| the loop gain exceeds 1. If that is so on too long a stretch, the delay
    winds the Nyquist curve around -1 more often than it can be unwound: by a quarter turn for
    each pole and zero, and by less than a turn for each separate stretch.
    """
    poles, zeros = plant.loop.den.degree(), plant.loop.num.degree()
    too_long = arb.pi() * (fmpq(poles + zeros + 2, 2) + poles + 6) / plant.delay

    def is_too_high(bound: fmpq) -> bool:
        roots = positive_roots(plant.den_size - bound**2 * plant.num_size)
        changes = [root.ball for root in reversed(roots) if root.multiplicity % 2]
        return sum(changes[0::2], arb(0)) - sum(changes[1::2], arb(0)) > too_long

    if plant.relative_degree == 0:
        limit = abs(plant.leading_ratio)
        steps = count(1) if plant.high_frequency_excess < 0 else range(1, 8)
        return next(filter(is_too_high, (limit * (1 - fmpq(1, 2**k)) for k in steps)), limit)
    bound, growth = exact_ends(plant.gain_at(exact_ends(too_long)[1]))[1], fmpq(1, 100)
    while True:
        bound, growth = exact_ends(arb(bound * (1 + growth)).upper())[1], 2 * growth
        if is_too_high(bound):
            return bound


class Landscape:
    """The singular lines for every |kp| <= ``reach``, and every delay from first to last."""

    def __init__(self, first: InversePlant, last: InversePlant, reach: fmpq) -> None:
        self.plant = first
        self.generator = (
            _up_to_a_high_turn(first, last, reach)
            if first.delay > 0
            else Generator(first, last, None)
        )
        self._reach = reach

    @cached_property
    def _constant(self) -> int:
        """The budget less the number of lines, which neither kp nor a positive delay changes."""
        held = {"kd": fmpq(0)} if self.plant.forbids_derivative else {}
        budget, lines = self._calibrated(kp=self._reach * fmpq(1009, 1013), **held)
        return budget - lines

    def _calibrated(self, **held: fmpq) -> tuple[int, int]:
        """The budget and the number of lines at one kp."""
        plant, cut = self.plant, self.generator.horizon
        pencil = Pencil(plant, **held)
        for horizon in (each for each in horizons(plant) if each >= cut) if cut else [fmpq(1)]:
            if (budget := pencil.budget(pencil.lines(horizon), horizon)) is not None:
                found = pencil.frequencies(horizon)
                return budget, sum(
                    abs(each.slope) for each in found if not cut or each.ball < arb(cut)
                )
        raise NeedsPrecision("the number of unstable roots")

    def budget_at(self, kp: fmpq) -> int:
        """The budget of a whole stretch without events, from one kp in it."""
        if self.plant.loop.num[0] == 0:  # only PD is left, whose lines come in from infinity
            return self._calibrated(kp=kp, ki=fmpq(0))[0]
        if self.plant.delay == 0:  # a line may leave through infinite frequency
            return self._calibrated(kp=kp)[0]
        return self.budget(self.branches_near(kp, kp))

    def branches_near(self, low: fmpq, high: fmpq) -> list[Branch]:
        return [branch for branch in self.generator.branches if branch.may_reach(low, high)]

    def budget(self, branches: list[Branch]) -> int:
        return self._constant + len(branches)

    def is_empty(self, low: fmpq, high: fmpq) -> bool:
        """Whether certainly no PID is stable for any kp in [low, high], which may span turns.

        Two lines that have merged and gone count as if they still lay on one another.
        """
        branches, span = self.branches_near(low, high), arb(low).union(arb(high))
        every = self.generator.branches
        if every[0].left.exact == low == high:
            branches = branches[1:]  # the first branch meets this kp only at w = 0
        turns = [every[0].left, *(branch.right for branch in every)]
        extra = sum(t.extra_roots for t in turns if t.value is not None and t.value.overlaps(span))
        if self.budget(branches) + extra < 0:
            return True
        alternates = all(one.direction != other.direction for one, other in pairwise(branches))
        if extra or not alternates:
            return False
        return self.status(branches, self.budget(branches), low, high, "PID") is False

    def status(
        self, branches: list[Branch], budget: int, low: fmpq, high: fmpq, structure: Structure
    ) -> bool | None:
        """Whether some gain stabilizes at each kp in [low, high], at none, or that is not known.

        ``branches`` are those that carry a line there. A few lines usually settle it.
        """
        plant = self.plant
        if budget < 0:
            return False
        is_neutral = plant.delay > 0 and plant.relative_degree == 1
        outer_walls = _slope_walls(abs(plant.leading_ratio)) if is_neutral else []
        size = 4 if plant.delay > 0 else len(branches)
        while True:
            marks = self._marks(branches[:size], branches, low, high)
            if structure == "PI":
                marks = self._without_derivative(marks, branches[:size], low, high)
            outer = self._is_feasible(marks, outer_walls, budget, structure)
            if outer is not True or plant.delay == 0:
                return outer
            walls = self._inner_walls(branches[size:], low, high)
            if walls and self._is_feasible(marks, walls, budget, structure):
                return True
            if size >= len(branches):
                return None
            size *= 2

    def _marks(self, used: list[Branch], every: list[Branch], low: fmpq, high: fmpq) -> list[Mark]:
        plant, generator = self.plant, self.generator
        kp = (low + high) / 2
        # The balance kp - y starts positive exactly when y must rise to meet kp.
        if generator.is_smeared and every:
            start = every[0].direction
        elif generator.origin.exact is None:
            start = generator.branches[0].direction
        else:
            start = 1 if kp > generator.origin.exact else -1
        marks = [Mark(arb(0), arb(0), _good_side(start), 1)]
        for branch in used:
            frequency = generator.frequencies(branch, low, high)
            marks.append(
                Mark(frequency, generator.offset(frequency), _good_side(-branch.direction), 2)
            )
        if plant.delay == 0 and plant.relative_degree <= 1:
            balance = compiled(REAL_BALANCE)(kp, plant.response[0].polynomial(), plant.num_size)
            end = -1 if balance.leading_coefficient() > 0 else 1
            marks.append(Mark(None, arb(0), _good_side(end), 1))
        return marks

    def _without_derivative(
        self, marks: list[Mark], used: list[Branch], low: fmpq, high: fmpq
    ) -> list[Mark]:
        """For PI, where the signs of the offsets matter most."""
        signed = [
            mark._replace(offset_sign=self.generator.offset_sign(branch, low, high))
            for mark, branch in zip(marks[1:], used, strict=False)
        ]
        # With as many zeros as poles, kd = 0 is the line at infinity, and that root is absent.
        return [marks[0], *signed, *(marks[len(used) + 1 :] if self.plant.relative_degree else [])]

    def _inner_walls(self, later: list[Branch], low: fmpq, high: fmpq) -> list[Mark]:
        """Walls inside which every later line is passed on its good side; none if not proved."""
        edge, kp = self.generator.horizon, max(abs(low), abs(high))
        if later:
            edge = exact_ends(self.generator.frequencies(later[0], low, high))[0]
        if edge is None or edge <= 0 or self.generator.is_smeared:
            return []
        guard = self.plant.is_regular_beyond(edge, kp * OMEGA) and self.plant.guard(edge, kp)
        if not guard or (height := guard[0] * edge**2 + guard[1]) <= 0:
            return []
        walls = [Mark(arb(edge), arb(side * height), -side, None) for side in (1, -1)]
        return walls + (_slope_walls(guard[0]) if self.plant.relative_degree else [])

    def _is_feasible(
        self, lines: list[Mark], walls: list[Mark], budget: int, structure: Structure
    ) -> bool | None:
        marks, generator = lines + walls, self.generator
        # PI control is the slope 0 before the generator's shear.
        shear = generator.shear if structure == "PI" else 0
        marks = [m._replace(offset=m.offset + shear) if m.frequency is None else m for m in marks]

        @cache
        def chord(first: int, last: int) -> arb:
            if first == 0 and marks[last].offset_sign:
                return arb(marks[last].offset_sign)
            (one, low, *_), (other, high, *_) = marks[first], marks[last]
            assert one is not None and other is not None
            run = (other - one) * (other + one)
            slope = (high - low) / run if run > 0 else arb.nan()
            if (
                last == first + 1 < len(lines)
                and (bound := generator.chord_bound(one, other)).is_finite()
            ):
                slope = slope.intersection(bound) if slope.is_finite() else bound
            return slope + shear

        return is_feasible(marks, chord, budget, structure)


def _up_to_a_high_turn(first: InversePlant, last: InversePlant, reach: fmpq) -> Generator:
    """Cut where |y| > reach, so that no line passes the cut as kp and the delay vary."""
    # An all-pass plant is regular alike for every kp below its peaks.
    level = reach / 2 if first.is_all_pass else reach
    regular = next(each for each in horizons(first) if first.is_regular_beyond(each, level * OMEGA))
    for turns in (4, 16):
        generator = Generator(first, last, exact_ends(arb(regular + turns / first.delay).mid())[0])
        for kept, branch in enumerate(generator.branches[:-1], start=1):
            frequency, value, *_ = branch.right
            if frequency > arb(regular) and value is not None and abs(value) > arb(level):
                generator.branches = generator.branches[:kept]
                generator.horizon = exact_ends(frequency.mid())[0]
                return generator
    raise NeedsPrecision("where the singular lines become regular")


def _good_side(balance_slope: int) -> int:
    return 1 if compiled(KI_DRIFT)(balance_slope) < 0 else -1


def _slope_walls(bound: fmpq) -> list[Mark]:
    return [Mark(None, arb(side * bound), -side, None) for side in (1, -1)]
