"""Proves that no root of a family is on the imaginary axis, cell by cell.

The roots of a quasi-polynomial move continuously with its coefficients and delays. While a leading
term without delay dominates, none arrives from infinity on the right. So in a connected set of
parameters with no root on the axis, the number of unstable roots is constant.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb

from ...derivations.base.errors import UndecidedError
from ...derivations.base.transfer_algebra import s
from ...derivations.formulas.characteristic import CHARACTERISTIC
from ...derivations.formulas.sensitivities import nested
from ...derivations.models.family import Family
from .cells import Cell, whole_cell
from .functions import FunctionOnCells, LogarithmOnCells
from .linear_bounds import LinearBound, on_balls
from .tails import Tail


class Doubt(NamedTuple):
    """A cell that may hold a root on the axis."""

    cell: Cell
    weights: list[float]
    """How much each side adds to the doubt."""
    bound: LinearBound | None = None

    def widest(self, among: Iterable[int] | None = None) -> int | None:
        """The side to cut; None if none can be."""
        sides = range(len(self.weights)) if among is None else among
        useful = [k for k in sides if self.weights[k] > 0 and self.cell.can_split(k)]
        return max(useful, key=self.weights.__getitem__, default=None)

    def share_of(self, side: int) -> float:
        return self.weights[side] / (sum(self.weights[1:]) or 1)

    def rightmost(self, without: int) -> float:
        """An estimate of how far right the nearest root gets, with one side held at its centre."""
        if not (drifts := self.worst_sides()) or self.bound is None:
            return -math.inf
        radii = self.bound.radii
        reach = sum(abs(x) * radii[k] for k, x in enumerate(drifts, start=1) if k != without)
        estimate = reach - (complex(self.bound.centre) * 1j / complex(self.bound.slopes[0])).real
        return estimate if math.isfinite(estimate) else -math.inf

    def worst_sides(self) -> list[float]:
        """For each parameter, the way that moves the nearest root to the right."""
        if self.bound is None or not (rate := complex(self.bound.slopes[0]) / 1j):
            return []
        return [(-complex(slope) / rate).real for slope in self.bound.slopes[1:]]


class Axis:
    """Examines the cells of one family, whose parameters are those that have ranges.

    With ``phase``, the last parameter is no delay but the phase lag that the delay causes. Where
    ``origin_factor`` is 0 a simple root at s = 0 is let pass, and the caller must account for it.
    """

    def __init__(
        self, family: Family, *, phase: bool = False, origin_factor: sp.Expr = sp.S.One
    ) -> None:
        if 0 not in family.terms:
            raise UndecidedError(
                "every term of the characteristic function has a delay; divide the model's top "
                "and bottom by the shortest of them"
            )
        self.family, self.whole = family, whole_cell(family)
        self._parameters, self._is_real = list(family.ranges), not phase
        num, den = nested(family.num), nested(family.den)
        if phase:
            num, den = (_with_phase(x, self._parameters[-1]) for x in (num, den))
        self._function = FunctionOnCells(CHARACTERISTIC(num, den, 1), self._parameters)
        self._logarithm = LogarithmOnCells(num, den, self._parameters) if num != 0 else None
        self._gain_sides = [_without_dead_time(side) for side in (num, den)]
        in_gain = sp.Tuple(*self._gain_sides).free_symbols
        self._pure_delays = {k for k, x in enumerate(self._parameters, start=1) if x not in in_gain}
        self.tail = Tail(family, [family.terms])
        self._origin_factor, self.examined = origin_factor, 0

    def examine(self, cell: Cell, kept: Collection[int] = ()) -> Doubt | None:
        """None if no root is on the axis in the cell.

        The sides in ``kept`` are cut by the caller, who needs to know their true weights.
        """
        self.examined += 1
        if cell.high[0] == math.inf:
            if (cutoff := self.tail.cutoff(cell)) is None:
                return Doubt(cell, self.tail.weights(cell, self.whole))
            if cutoff <= cell.low[0]:
                return None
            cell = cell.along(0, cell.low[0], cutoff)
        spares_delays = bool(self._pure_delays) and self._pure_delays.isdisjoint(kept)
        bound, by_gain = self._bound(cell, spares_delays)
        if bound is None:
            return None
        size, weights = bound.least_size()
        if size is not None and size > 0:
            return None
        if cell.low[0] == 0:
            if self._is_clear_near_origin(cell):
                return None
            # With a hold the function is 0 there, so its slopes say nothing of the parameters.
            if self.family.removable and not self._is_clear_near_origin(cell.along(0, 0, 0)):
                return Doubt(cell, [0, *self._widths(cell)[1:]])
        if (
            by_gain
            and all(map(math.isfinite, by_gain))
            and Doubt(cell, by_gain).widest() is not None
        ):
            return Doubt(cell, by_gain)
        return Doubt(
            cell, weights if all(map(math.isfinite, weights)) else self._widths(cell), bound
        )

    def _bound(self, cell: Cell, spares_delays: bool) -> tuple[LinearBound | None, list[float]]:
        """Of a function that is 0 at every root in the cell; None if plainly there is no root.

        Where the gain alone is likely to clear the cell, cutting a delay would be wasted. Then the
        list says how much each side moves the gain.
        """
        by_gain: list[float] = []
        if self._logarithm is not None:
            low, high = self._logarithm.gains(cell)
            if low > 1 or high < 1:
                return None, []
            is_regular = low > 0 and high.is_finite()
            if bound := self._logarithm.over(cell) if is_regular else None:
                change = bound.change()
                gain, spread, turn = abs(bound.centre.real), change.real.rad(), change.imag.rad()
                if gain > spread:
                    return None, []
                if spares_delays and turn > 0.5 and (spread > 0.5 or 3 * gain > spread > 0.02):
                    by_gain = bound.moves(of_real_part=True)
                # With so little change of phase, a root is a zero of this branch of the logarithm.
                if turn < 3:
                    return bound, by_gain
            elif spares_delays:
                by_gain = self._undelayed.over(cell)[1].moves()
        plain, bound = self._function.over(cell)
        return bound if plain.contains(0) else None, by_gain

    @cached_property
    def _undelayed(self) -> FunctionOnCells:
        return FunctionOnCells(CHARACTERISTIC(*self._gain_sides, 1), self._parameters)

    def keeps_a_root(self, cell: Cell, guess: complex) -> bool:
        """Whether each member has a root near the guess, right of the axis, by Krawczyk's test."""
        centres, radii = cell.centres()[1:], cell.radii()[1:]
        middle = acb(guess)
        _, rate, *slopes = self._function.around(middle, cell)
        scale = 1 / rate.mid()
        value = self._function.at([guess.imag, *centres], guess.real) * scale
        moves = (
            slope * scale * arb(0, radius) for slope, radius in zip(slopes, radii, strict=True)
        )
        step = sum(moves, value)
        side = arb(0, 3 * step.abs_upper() + 2.0**-40 * abs(guess))
        if not side < guess.real:
            return False
        square = acb(side, side)
        image = (1 - self._function.around(middle + square, cell)[1] * scale) * square - step
        return bool(square.contains_interior(image))

    def _widths(self, cell: Cell) -> list[float]:
        ends = zip(
            cell.low[1:], cell.high[1:], self.whole.low[1:], self.whole.high[1:], strict=True
        )
        shares = [(high - low) / (last - first or 1) for low, high, first, last in ends]
        return [1 - cell.low[0] / cell.high[0] if cell.low[0] else max(shares, default=1), *shares]

    def _is_clear_near_origin(self, cell: Cell) -> bool:
        """With g = f/s^removable: g is not 0, or g(0) is not 0 and Im g(jw)/w keeps its sign."""
        order = self.family.removable
        if order and not self._function.derivative(order, cell).contains(0):
            return True
        if not self._is_real or self._function.derivative(order + 1, cell).real.contains(0):
            return False
        return not self._at_origin(*cell.balls()[1:])[0].contains(0)

    @cached_property
    def _at_origin(self) -> Callable[..., list[Any]]:
        reduced = sp.factor(self.family.at_origin / self._origin_factor)
        return on_balls([reduced], self._parameters, is_complex=False)

    def sift(
        self,
        cells: Iterable[Cell],
        kept: Collection[int],
        most: int,
    ) -> tuple[list[Doubt], list[Cell]]:
        """Cut cells until each is cleared, or is in doubt mainly along a side in ``kept``.

        Returns those doubts, and the cells that were left when ``most`` had been examined.
        """
        waiting, doubts = list(cells), []
        for _ in range(most):
            if not waiting:
                break
            if (doubt := self.examine(waiting.pop(), kept)) is None:
                continue
            side = doubt.widest(k for k in range(len(doubt.weights)) if k not in kept)
            if side is None or 2 * doubt.weights[side] < sum(doubt.weights[k] for k in kept):
                doubts.append(doubt)
            else:
                waiting += doubt.cell.halves(side)
        return doubts, waiting


def _without_dead_time(product: sp.Expr) -> sp.Expr:
    factors = sp.Mul.make_args(product)
    return sp.Mul(*(x for x in factors if not (x.func == sp.exp and x.has(s, sp.I))))


def _with_phase(function: sp.Expr, delay: sp.Symbol) -> sp.Expr:
    """Each exp(-delay s) becomes exp(-j delay), so that the symbol stands for a phase."""

    def turned(exponent: sp.Expr) -> sp.Expr:
        multiple = sp.expand(exponent).coeff(delay).subs(s, 1)
        return sp.exp(exponent.subs(delay, 0)) * sp.exp(multiple * sp.I * delay)

    return function.replace(
        lambda x: isinstance(x, sp.exp) and x.has(delay), lambda x: turned(x.exp)
    )
