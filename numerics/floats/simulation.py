"""The step response of a quotient of quasi-polynomials, by the method of steps.

Time is cut into periods of which every delay is a whole multiple, so that jumps and kinks fall on
their ends. Each period is cut alike into cells, on which the output is a polynomial found by
collocation. The cells are finest at the start of a period, where fast modes are excited.
"""

from collections import deque
from collections.abc import Iterator
from functools import reduce

import numpy as np
from flint import fmpq, fmpq_poly
from numpy.polynomial import chebyshev
from scipy.linalg import matrix_balance

from ...derivations.errors import UndecidedError
from ..decimals import nearest_float
from ..quasi import Quasi
from .polynomials import Array

_DEGREE = 12
_MAX_CELLS = 1_500_000
_MAX_STRIDE_STATE = 900
_UNIT = np.ones(1)
_FLAT = np.ones((_DEGREE + 1, 1))
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_INTEGRAL = chebyshev.chebval(_NODES, chebyshev.chebint(_TO_SERIES, lbnd=-1)).T / 2
"""From values at the nodes of a cell of length 1 to their integrals from its start."""


class Simulation:
    """x' = A x + B w and y = C x + D w, where w holds the delayed outputs and delayed steps."""

    def __init__(self, num: Quasi, den: Quasi, horizon: float, fineness: int) -> None:
        (_, undelayed), *fed_back = den.terms
        delays = [delay for delay, _ in (*fed_back, *num.terms)]
        step = reduce(fmpq.gcd, delays, fmpq(0))
        self._period = nearest_float(step) or horizon / 64
        self._lags = [int(delay / step) if step else 0 for delay in delays]
        self._echoes = len(fed_back)
        self._memory = max(self._lags[: self._echoes], default=0)
        channels = [-p for _, p in fed_back] + [p for _, p in num.terms]
        self._a, self._b, self._c, self._d = _realised(undelayed, channels)
        self._edges = self._mesh(min(self._period, horizon), den, fineness)
        widths = np.diff(self._edges)
        maps = {width: self._cell_map(width) for width in set(widths.tolist())}
        self._maps = [maps[width] for width in widths.tolist()]
        self._state, self._outputs = np.zeros((len(self._a), 1)), list[Array]()
        self._past = deque([np.zeros((len(widths), _DEGREE + 1, 1))] * self._memory, self._memory)

    def _mesh(self, length: float, den: Quasi, fineness: int) -> Array:
        modes = np.concatenate([np.linalg.eigvals(self._a), undelayed_modes(den)])
        is_ringing = np.abs(modes.imag) > np.abs(modes.real) / 4
        cells = int(np.abs(modes[is_ringing].imag).max(initial=0) * length / 4 + 1) * fineness
        if cells > _MAX_CELLS:
            raise UndecidedError("the response rings too fast for its length to be simulated")
        halvings = int(np.log2(np.abs(modes).max(initial=0) * length / cells * fineness + 1))
        graded = 2.0 ** (-np.arange(halvings * fineness, 0, -1) / fineness)
        near = np.concatenate([[0], graded, [1]]) * min(fineness, cells)
        edges: Array = np.concatenate([near[:-1], np.arange(near[-1], cells + 1)])
        return edges * (length / cells)

    def _cell_map(self, width: float) -> Array:
        """From the state and each channel's values at the nodes, to the next state and outputs."""
        order, nodes = len(self._a), np.eye(_DEGREE + 1)
        driven = [np.kron(width * _INTEGRAL, column[:, None]) for column in self._b.T]
        sources = np.hstack([np.tile(np.eye(order), (len(nodes), 1)), *driven])
        states = np.linalg.solve(
            np.eye(len(sources)) - np.kron(width * _INTEGRAL, self._a), sources
        )
        outputs = np.kron(nodes, self._c[None]) @ states
        outputs[:, order:] += np.kron(self._d[None], nodes)
        return np.vstack([states[len(states) - order :], outputs])

    def _advanced(
        self, state: Array, past: deque[Array], index: int, unit: Array
    ) -> tuple[Array, Array]:
        """One period. Each column is a run of its own, with a step of height ``unit``."""
        order, echoes = len(state), [past[-lag] for lag in self._lags[: self._echoes]]
        steps = [_FLAT * (unit * (index >= lag)) for lag in self._lags[self._echoes :]]
        outputs = np.empty((len(self._maps), _DEGREE + 1, len(unit)))
        for cell, matrix in enumerate(self._maps):
            result = matrix @ np.concatenate([state, *(echo[cell] for echo in echoes), *steps])
            state, outputs[cell] = result[:order], result[order:]
        past.append(outputs)
        return state, outputs

    def _periods(self, wanted: Array) -> Iterator[Array]:
        """The outputs in each of these periods, which rise. Long gaps are crossed in strides."""
        size = len(self._a) + self._memory * len(self._maps) * (_DEGREE + 1) + 1
        strides = wanted[-1] > 3 * len(wanted) + 2_000 and size < _MAX_STRIDE_STATE
        last = min(max(self._lags), wanted[-1]) if strides else wanted[-1]
        if last * len(self._maps) > _MAX_CELLS:
            raise UndecidedError("the response is too long for its shortest step in delay")
        while (index := len(self._outputs)) <= last:
            self._state, outputs = self._advanced(self._state, self._past, index, _UNIT)
            self._outputs.append(outputs[..., 0])
        packed, powers = _packed(self._state, self._past, _UNIT), list[Array]()
        for target in wanted.tolist():
            if target < len(self._outputs):
                yield self._outputs[target]
                continue
            for power, bit in enumerate(f"{target - index:b}"[::-1]):
                if power == len(powers):
                    powers.append(powers[-1] @ powers[-1] if powers else self._period_map(size))
                packed = powers[power] @ packed if bit == "1" else packed
            state, past, unit = self._unpacked(packed)
            index = target
            yield self._advanced(state, past, target, unit)[1][..., 0]

    def _unpacked(self, packed: Array) -> tuple[Array, deque[Array], Array]:
        order, shape = len(self._a), (self._memory, len(self._maps), _DEGREE + 1, packed.shape[1])
        return packed[:order], deque(packed[order:-1].reshape(shape), self._memory), packed[-1]

    def _period_map(self, size: int) -> Array:
        state, past, unit = self._unpacked(np.eye(size))
        return _packed(self._advanced(state, past, max(self._lags), unit)[0], past, unit)

    def __call__(self, times: Array) -> Array:
        """The output at these times, which rise. At a jump it is the value just after."""
        periods = np.floor(times / self._period * (1 + 4e-16)).astype(np.int64)
        offsets = np.maximum(times - periods * self._period, 0)
        cells = np.minimum(np.searchsorted(self._edges, offsets, "right"), len(self._maps)) - 1
        wanted, firsts = np.unique(periods, return_index=True)
        pairs = zip(self._periods(wanted), np.split(cells, firsts[1:]), strict=True)
        series = np.concatenate([outputs[own] for outputs, own in pairs]) @ _TO_SERIES.T
        places = 2 * (offsets - self._edges[cells]) / np.diff(self._edges)[cells] - 1
        values: Array = (series * chebyshev.chebvander(places, _DEGREE)).sum(axis=1)
        return values


def undelayed_modes(den: Quasi) -> Array:
    coefficients = _floats(sum((p for _, p in den.terms), fmpq_poly()))
    if not np.isfinite(coefficients / coefficients[-1:]).all():
        raise UndecidedError("the loop's numbers are out of the range of floats; rescale it")
    return np.roots(coefficients[::-1])


def _packed(state: Array, past: deque[Array], unit: Array) -> Array:
    return np.concatenate([state, *(each.reshape(-1, len(unit)) for each in past), unit[None]])


def _floats(polynomial: fmpq_poly, length: int = 0) -> Array:
    return np.array([nearest_float(polynomial[k]) for k in range(length or len(polynomial))])


def _realised(den: fmpq_poly, channels: list[fmpq_poly]) -> tuple[Array, Array, Array, Array]:
    """The observer form of each channel over ``den``, balanced."""
    order, lead = den.degree(), den.leading_coefficient()
    direct = np.array([nearest_float(p[order] / lead) for p in channels])
    if order == 0:
        return np.zeros((0, 0)), np.zeros((0, len(channels))), np.zeros(0), direct
    a = np.eye(order, k=-1)
    a[:, -1] = -_floats(den / lead, order)
    b = np.array([_floats((p % den) / lead, order) for p in channels]).reshape(-1, order).T
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise UndecidedError("the loop's numbers are out of the range of floats; rescale it")
    a, (scale, _) = matrix_balance(a, permute=False, separate=True)
    return a, b / scale[:, None], np.eye(order)[-1] * scale, direct
