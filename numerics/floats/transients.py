"""Chooses how long and how finely to simulate, and measures the response."""

import math
from typing import NamedTuple

import numpy as np
from flint import arb

from ...derivations.errors import UndecidedError
from ..quasi import Quasi
from .polynomials import Array
from .simulation import Simulation, undelayed_modes

_SETTLING_BAND = 0.02
_ACCURACY = 1e-8
_SETTLED = 1e-7
_SAMPLES = 8_001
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
        self.dead_time = float(arb(max(side.terms[-1][0] for side in (num, den) if side.terms)))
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

    def measures(self, target: float) -> Measures:
        if (final := self._final) is None:
            return Measures()
        # Fast transients come early, and a neutral loop jumps at multiples of its delay.
        jumps = self.dead_time * np.arange(1, 200)[:, None] * [1 - 1e-12, 1 + 1e-12]
        times = np.union1d(
            self.horizon * np.linspace(0, 1, _SAMPLES) ** 2, jumps[jumps < self.horizon]
        )
        simulation, output, _ = self.converged(times)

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
        errors, middles = (
            np.abs(output - target),
            np.abs(simulation((times[1:] + times[:-1]) / 2) - target),
        )
        iae = float(np.diff(times) @ (errors[1:] + 4 * middles + errors[:-1])) / 6  # Simpson's rule
        return Measures(
            final,
            peak,
            overshoot and round(overshoot, 7),
            settling,
            iae if final == target else math.inf,
        )
