"""Quick, uncertified margins and sensitivity peaks of many controllers for one plant."""

import numpy as np

from ...derivations.errors import UndecidedError
from ...derivations.models import PID, Plant, as_controller
from ..floats.frequency import FrequencyResponse
from ..floats.pid_loops import Gains, PidLoops
from ..floats.polynomials import Array
from ..loop import Loop

_MAX_QUICK_ORDER = 18
"""Above this order, floats cannot vouch for a Routh table, and a grid judges stability."""
_PEAKS_REFINED = 3
_ZOOM = np.linspace(-1, 1, 9)


def controller_response(gains: Gains, s: Array) -> Array:
    """A row for each controller."""
    kp, ki, kd, tf = (gain[:, None] for gain in gains)
    response: Array = kp + ki / s + kd * s / (1 + tf * s)
    return response


class Scores:
    """``times`` are other time scales that matter, such as the margin that is asked for."""

    def __init__(self, plant: Plant, *times: float) -> None:
        model = FrequencyResponse(plant)
        self._num, self._den, self._delay = model.num, model.den, model.longest_delay
        self.is_quick = not plant.has_internal_delay and model.den.degree <= _MAX_QUICK_ORDER
        self._loops = PidLoops(Loop.of(plant, as_controller(None))) if self.is_quick else None
        self.relative_degree = model.den.degree - model.num.degree
        corners, rates = model.corners, [*model.rates, *(1 / time for time in times if time > 0)]
        self.slowest, self.fastest = min(rates, default=1.0), max(rates, default=1.0)
        with np.errstate(all="ignore"):
            sizes = self.slowest, self.fastest, abs(model(np.array(self.slowest * (0.3 + 0.4j))))
        if not all(1e-130 < size < 1e130 for size in sizes):
            raise UndecidedError("the plant's numbers are out of the range of floats; rescale it")
        decades = np.log10(self.fastest / self.slowest) + 5
        grid = np.geomspace(
            self.slowest / 1e3, self.fastest * 1e2, int(decades * (30 if self.is_quick else 90))
        )
        resonances = [c.imag + abs(c.real) * 3 * _ZOOM for c in corners if c.imag > 5 * abs(c.real)]
        self._grid = np.unique(np.concatenate([grid, *resonances])) * (1 + 1e-9)

    def response(self, frequency: Array) -> Array:
        response: Array = self._num(1j * frequency) / self._den(1j * frequency)
        return response

    def margins(self, gains: Gains, decay: Array | None = None) -> Array:
        """nan for a loop that is, or may be, unstable; with ``decay``, or slower than that."""
        if self._loops is None:
            return self._margins_on_the_grid(gains, decay)
        margins, doubtful = self._loops.margins(gains, decay)
        return np.where(doubtful, np.nan, margins)

    def _margins_on_the_grid(self, gains: Gains, decay: Array | None) -> Array:
        grid = self._grid
        s = 1j * grid - (0 if decay is None else decay[:, None])
        den = self._den(s)
        loop = controller_response(gains, s) * (self._num(s) / den)
        # The characteristic function over a stable polynomial of its degree winds once per root.
        has_integrator, tf, one = (
            gains.ki[:, None] != 0,
            gains.tf[:, None],
            self.slowest + 1j * grid,
        )
        closed = (1 + loop) * (den / one ** (len(self._den.terms[0][1]) - 1))
        closed *= np.where(has_integrator, s / one, 1) * (1 + tf * s) / (1 + tf * 1j * grid)
        steps = np.angle(closed[:, 1:] / closed[:, :-1])
        is_stable = (np.abs(steps.sum(axis=1)) < 1) & (np.abs(steps).max(axis=1) < 2)
        size = np.log(np.abs(loop))
        is_stable &= size[:, -40:].max(axis=1) < -0.01
        row, column = np.nonzero((size[:, 1:] > 0) != (size[:, :-1] > 0))
        share = size[row, column] / (size[row, column] - size[row, column + 1])
        frequency = grid[column] * (grid[column + 1] / grid[column]) ** share
        at = 1j * frequency - (0 if decay is None else decay[row])
        there = controller_response(Gains(*(gain[row] for gain in gains)), at[:, None])[:, 0]
        angle = np.angle(-there * self._num(at) / self._den(at))
        margins = np.full(len(loop), np.inf)
        np.minimum.at(margins, row, angle % (2 * np.pi) / frequency)
        return np.where(is_stable, margins, np.nan)

    def peaks(self, gains: Gains) -> Array:
        """The largest sensitivity: the highest few humps on a grid, each looked at more closely."""
        heights = self._sensitivity(gains, self._grid)
        inner = heights[:, 1:-1]
        humps = np.where((inner >= heights[:, :-2]) & (inner >= heights[:, 2:]), inner, 0)
        best = np.argsort(humps, axis=1)[:, -_PEAKS_REFINED:]
        low, high = self._grid[best], self._grid[best + 2]
        centre, reach = (low + high) / 2, (high - low) / 2
        for _ in range(3):
            points = centre[..., None] + reach[..., None] * _ZOOM
            closer = self._sensitivity(gains, points.reshape(len(points), -1)).reshape(points.shape)
            centre, reach = centre + reach * _ZOOM[closer.argmax(axis=2)], reach / 4
        far = self._sensitivity(gains, self._grid[-1:] * 1e6)[:, 0]
        peaks: Array = np.fmax.reduce([closer.max(axis=(1, 2)), heights.max(axis=1), far])
        return peaks

    def peak_of(self, pid: PID) -> float:
        with np.errstate(all="ignore"):
            return float(
                self.peaks(
                    Gains(*(np.array([float(getattr(pid, name))]) for name in Gains._fields))
                )[0]
            )

    def _sensitivity(self, gains: Gains, frequency: Array) -> Array:
        """Where the delay turns faster than the grid can follow, the envelope stands in."""
        loop = controller_response(gains, 1j * frequency) * self.response(frequency)
        gap: Array = np.abs(1 + np.where(frequency * self._delay < 20, loop, -np.abs(loop)))
        return 1 / gap
