"""Chooses how long and how finely to simulate, and measures the response."""

import math
from typing import NamedTuple

import numpy as np

from ...derivations.errors import UndecidedError
from ..decimals import nearest_float
from ..quasi import Quasi
from .polynomials import Array
from .simulation import Simulation, undelayed_modes

_SETTLING_BAND = 0.02
_ACCURACY = 1e-8
_SETTLED = 1e-7
_SAMPLES = 8_001
_MAX_SAMPLES = 2_000_000
_MAX_JUMPS = 5_000
_MAX_HALVINGS = 12
_BEND = 5e-4
"""How far the output may stray from the chord between two samples, as a share of its peak."""
_MAX_PERIODS = 1e15


class Measures(NamedTuple):
    final_value: float | None = None
    peak: float | None = None
    overshoot: float | None = None
    settling_time: float | None = None
    iae: float | None = None


class Transient:
    """The step response of num/den. ``final`` is its limit, or None if the loop is not stable."""

    def __init__(self, num: Quasi, den: Quasi, final: float | None) -> None:
        self._num, self._den, self._final = num, den, final
        delays = (nearest_float(delay) for delay, _ in num.terms + den.terms if delay)
        if not all(1e-150 < delay < 1e150 for delay in delays):
            raise UndecidedError("a delay is out of the range of floats; rescale it")
        self.dead_time = nearest_float(max(side.terms[-1][0] for side in (num, den) if side.terms))
        rates = np.abs(undelayed_modes(den))
        slowest = 1 / rates[rates > 0].min() if rates.any() else 0
        self.horizon: float = (
            20 * max(self.dead_time, slowest * (final is not None) / 4) or 10 * slowest or 1.0
        )
        if final is not None:
            self._lengthen_until_settled(final)

    def _simulation(self, horizon: float, fineness: int) -> Simulation:
        if horizon > _MAX_PERIODS * self.dead_time > 0:
            raise UndecidedError("the response is too long for its shortest step in delay")
        return Simulation(self._num, self._den, horizon, fineness)

    def _lengthen_until_settled(self, final: float) -> None:
        shares = np.sort(np.random.default_rng(0).random(300)) ** 2  # irregular, against aliasing
        for _ in range(30):
            output = self._simulation(self.horizon, 2)(self.horizon * shares)
            is_moving = ~(
                np.abs(output - final) <= _SETTLED * max(np.abs(output).max(), abs(final))
            )
            if not is_moving[-40:].any():
                last = shares[is_moving].max(initial=0) * self.horizon
                self.horizon = (
                    min(self.horizon, max(1.3 * last, 2 * self.dead_time)) or self.horizon
                )
                return
            self.horizon *= 3
        raise UndecidedError("the simulated response does not settle")

    def converged(self, times: Array) -> tuple[Simulation, Array, float]:
        """A simulation that finer cells no longer change, its output, and the last change."""
        output = self._simulation(times[-1] or 1.0, 1)(times)
        for fineness in (2, 4, 8, 16, 32):
            simulation = self._simulation(times[-1] or 1.0, fineness)
            output, before = simulation(times), output
            error = float(np.abs(output - before).max())
            if error <= _ACCURACY * max(np.abs(output).max(), abs(self._final or 0)) < math.inf:
                return simulation, output, error
        raise UndecidedError("the simulation overflows or does not converge; shorten it")

    def _first_times(self) -> Array:
        """Dense early, irregular against aliasing, and on both sides of where jumps can be."""
        shares = np.linspace(0, 1, _SAMPLES)
        shares[1:-1] += np.random.default_rng(0).uniform(-0.4, 0.4, _SAMPLES - 2) / _SAMPLES
        is_neutral = any(p.degree() == self._den.degree for _, p in self._den.terms[1:])
        echoes = np.arange(_MAX_JUMPS if is_neutral else 200) * nearest_float(self._den.step())
        starts = [nearest_float(delay) for delay, _ in self._num.terms]
        jumps = np.add.outer(echoes * (len(self._den.terms) > 1), starts).reshape(-1, 1)
        sides = jumps * [1 - 1e-12, 1 + 1e-12]
        return np.union1d(self.horizon * shares**2, sides[sides < self.horizon])

    def measures(self, target: float) -> Measures:
        if (final := self._final) is None:
            return Measures()
        times = self._first_times()
        simulation, output, _ = self.converged(times)
        times, output, middles = _resolved(simulation, times, output)

        def around(index: int, reach: int) -> tuple[Array, Array]:
            closer = np.linspace(
                times[max(index + 1 - reach, 0)], times[min(index + 1, len(times) - 1)], 501
            )
            return closer, simulation(closer)

        def highest(sign: float) -> float:
            index = int((sign * output).argmax())
            return float(
                max((sign * around(index, 2)[1]).max(), sign * output[index], sign * final)
            )

        peak = max(highest(1), -highest(-1), key=abs)
        overshoot = 100 * (highest(math.copysign(1, final)) / abs(final) - 1) if final else None
        band, settling = _SETTLING_BAND * abs(final or peak), 0.0
        if len(outside := np.flatnonzero(np.abs(output - final) > band)):
            closer, values = around(outside[-1], 1)
            settling = float(closer[np.abs(values - final) > band].max(initial=closer[0]))
        errors, middles = np.abs(output - target), np.abs(middles - target)
        iae = float(np.diff(times) @ (errors[1:] + 4 * middles + errors[:-1])) / 6  # Simpson's rule
        return Measures(
            final,
            peak,
            overshoot and round(overshoot, 7),
            settling,
            iae if final == target else math.inf,
        )


def _resolved(simulation: Simulation, times: Array, output: Array) -> tuple[Array, Array, Array]:
    """Times close enough to follow any ringing, the output at them, and the output between."""
    middles = simulation((times[1:] + times[:-1]) / 2)
    for _ in range(_MAX_HALVINGS):
        is_bent = np.abs(middles - (output[1:] + output[:-1]) / 2) > _BEND * np.abs(output).max()
        # Samples of a fast ringing can line up by chance, but seldom three times in a row.
        cells = np.flatnonzero(np.convolve(is_bent, np.ones(3), "same"))
        if not len(cells):
            break
        if len(times) + len(cells) > _MAX_SAMPLES:
            raise UndecidedError("the response rings for too long to be measured")
        starts, widths = times[cells], np.diff(times)[cells]
        quarters = simulation((starts[:, None] + widths[:, None] * [0.25, 0.75]).ravel())
        times = np.insert(times, cells + 1, starts + widths / 2)
        output = np.insert(output, cells + 1, middles[cells])
        middles[cells] = quarters[::2]
        middles = np.insert(middles, cells + 1, quarters[1::2])
    return times, output, middles
