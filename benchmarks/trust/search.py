"""Looks in floats for gains that stabilize a plant, and lets the oracle confirm them.

It takes one point in each cell between the first few boundary lines, and ranks the points by the
poles of a Padé approximation. Finding nothing proves nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .cases import ZERO, Case

_MOST_LINES, _MOST_CONFIRMED, _PADE_ORDER = 8, 3, 8


class _Floats:
    """A plant with one delay, in its own unit of time, with the highest powers first."""

    def __init__(self, case: Case) -> None:
        self.num, self.den = (
            np.array([float(c / case.time**k) for k, c in enumerate(p)][::-1])
            for p in (case.num[case.delay], case.den[ZERO])
        )
        self.delay = float(case.delay / case.time)
        sizes = abs(np.r_[np.roots(self.num), np.roots(self.den), 1 / (self.delay or 1)])
        self.grid = np.geomspace(sizes[sizes > 0].min() / 1e3, sizes.max() * 1e3, 1500)
        if self.delay:
            even = np.linspace(0.01, 40, 1500) / self.delay
            self.grid = np.union1d(self.grid[self.grid < even[-1]], even)

    def marginal(self, frequency: np.ndarray) -> np.ndarray:
        """The response of the controller that puts a root at j frequency."""
        s = 1j * frequency
        return -np.polyval(self.den, s) / np.polyval(self.num, s) * np.exp(self.delay * s)

    def lines(self, kp: float) -> np.ndarray:
        """Rows (a, b, c) of the lines a ki + b kd + c = 0 on which stability may change."""
        is_above = self.marginal(self.grid).real > kp
        places = np.flatnonzero(is_above[1:] != is_above[:-1])[:_MOST_LINES]
        low, high, rows = self.grid[places], self.grid[places + 1], np.arange(len(places))
        for _ in range(6):
            points = np.linspace(low, high, 33, axis=1)
            first = ((self.marginal(points).real > kp) != is_above[places, None]).argmax(axis=1)
            low, high = points[rows, np.maximum(first - 1, 0)], points[rows, first]
        found = np.c_[np.ones_like(low), -(low**2), low * self.marginal(low).imag]
        wall = self.den[0] / self.num[0] * (len(self.den) == len(self.num) + 1)
        return np.r_[[[1, 0, 0], [0, 1, wall], [0, 1, -wall]], found[np.isfinite(found).all(1)]]

    def abscissa(self, kp: float, ki: float, kd: float) -> float:
        order = _PADE_ORDER if self.delay else 0
        powers = np.arange(order, -1, -1)
        lag = [math.comb(order, k) / math.perm(2 * order, k) for k in powers] * self.delay**powers
        top, bottom = ([kd, kp, ki], [1, 0]) if ki else ([kd, kp], [1])
        closed = np.polyadd(
            np.convolve(np.convolve(self.den, bottom), lag),
            np.convolve(np.convolve(self.num, top), lag * (-1) ** powers),
        )
        return np.roots(closed).real.max(initial=-np.inf) if np.isfinite(closed).all() else np.inf


def _between(cuts: np.ndarray) -> np.ndarray:
    """One number in each stretch of the real line."""
    cuts = np.unique(cuts[np.isfinite(cuts)])
    reach = abs(cuts).max() or 1
    return np.r_[cuts[0] - reach, (cuts[1:] + cuts[:-1]) / 2, cuts[-1] + reach]


def _points(lines: np.ndarray, structure: str) -> np.ndarray:
    """One (ki, kd) in each cell. Every cell meets a level of kd between those of the corners."""
    a, b, c = lines.T
    if structure == "PD":
        return np.array([(0, kd) for kd in (0, *_between(-c / b))])
    corners = (np.outer(c, a) - np.outer(a, c)) / (np.outer(a, b) - np.outer(b, a))
    levels = [0, *_between(corners.ravel())] if structure == "PID" else [0]
    points = np.array([(ki, kd) for kd in levels for ki in _between(-(b * kd + c) / a)])
    sides = np.sign(points @ lines[:, :2].T + c)
    cells = np.unique(sides, axis=0, return_inverse=True)[1].ravel()
    inside = np.array([points[cells == cell].mean(axis=0) for cell in range(cells.max() + 1)])
    return inside[inside[:, 0] != 0]


@np.errstate(all="ignore")
def stabilizer(case: Case, structure: str) -> Case | None:
    """A stable loop of this plant and this kp, with the other gains of a PI, PD or PID."""
    plant, kp = _Floats(case), float(case.kp)
    ranked = sorted((plant.abscissa(kp, *x), *x) for x in _points(plant.lines(kp), structure))
    loops = (
        replace(case, ki=Fraction(ki) / case.time, kd=Fraction(kd) * case.time, tf=ZERO)
        for abscissa, ki, kd in ranked[:_MOST_CONFIRMED]
        if abscissa < 0
    )
    return next((loop for loop in loops if loop.stable), None)


def promising_kp(case: Case) -> Iterator[Fraction]:
    """One kp between each two of the first values at which boundary lines appear or vanish."""
    plant = _Floats(case)
    with np.errstate(all="ignore"):
        values = plant.marginal(plant.grid).real
    rises = np.diff(values) > 0
    turns = values[1:-1][rises[1:] != rises[:-1]][:4]
    return map(Fraction, _between(np.r_[0, values[0], turns]))
