"""Judges answers about a DelaySystem from its matrices, without forming a determinant exactly.

Crossings come from a Kronecker eigenvalue problem, and root counts from the eigenvalues of a
Chebyshev discretization. Both are in floats, so a close call is left unjudged.
"""

import math
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np
import scipy.linalg

import delaymargin as dm

from .judging import Disagreement, asking, close, same
from .oracle import Unjudged, mp

TOLERANCE = 1e-8
_CLOSE = 1e-5
_LONGEST_DELAY = 3


class Matrices(NamedTuple):
    """x'(t) + neutral x'(t - tau) = now x(t) + past x(t - tau), with entries in tenths."""

    now: np.ndarray
    past: np.ndarray
    neutral: np.ndarray

    def system(self, delay: float | str) -> dm.DelaySystem:
        return dm.DelaySystem([self.now, self.past], [0, delay], [self.neutral], [delay])


def random_matrices(rng: Random) -> Matrices:
    size = rng.randint(1, 5)

    def tenths(most: int, diagonal: int = 0) -> np.ndarray:
        entries = [[rng.randint(-most, most) for _ in range(size)] for _ in range(size)]
        return (np.array(entries) + diagonal * np.eye(size)) / 10

    neutral = tenths(rng.choice((0, 0, 6 // size)))
    return Matrices(tenths(15, -rng.randint(0, 20)), tenths(12, -rng.randint(0, 15)), neutral)


def crossings(matrices: Matrices) -> list[tuple[float, float]]:
    """(delay, frequency) up to the longest delay, rising, by Chen, Gu and Nett's matrix pencil.

    If jw is an eigenvalue of M(z) = (I + z H)^-1 (A + z B) with |z| = 1, then -jw is one of M(1/z).
    So the Kronecker sum of the two is singular, which is a quadratic eigenvalue problem in z.
    """
    (a, b, h), kron, unit = matrices, np.kron, np.eye(len(matrices.now))
    constant, square = kron(a, h) + kron(unit, b), kron(b, unit) + kron(h, a)
    linear = kron(a, unit) + kron(b, h) + kron(unit, a) + kron(h, b)
    zero, one = np.zeros_like(linear), np.eye(len(linear))
    pencil = np.block([[zero, one], [-constant, -linear]]), np.block([[one, zero], [zero, square]])
    found = []
    for z in scipy.linalg.eigvals(*pencil):
        if np.isnan(z):
            raise Unjudged("the pencil is singular")
        if abs(abs(z) - 1) > _CLOSE:
            continue
        for root in scipy.linalg.eigvals(a + z * b, unit + z * h):
            first = -np.angle(z) % math.tau
            is_late = min(first, math.tau - first) > _LONGEST_DELAY * abs(root) + _CLOSE
            if abs(root.real) > _CLOSE or is_late:
                continue
            if max(abs(abs(z) - 1), abs(root.real)) > TOLERANCE or abs(z - 1) < _CLOSE:
                raise Unjudged("a crossing is nearly degenerate")
            if root.imag > 0:
                delays = np.arange(first / root.imag, _LONGEST_DELAY, math.tau / root.imag)
                found += [(delay, root.imag) for delay in delays]
    return sorted(found)


def spectrum(matrices: Matrices, delay: float, points: int = 40) -> np.ndarray:
    """The rightmost roots, by Breda, Maset and Vermiglio's pseudospectral method."""
    size, nodes = len(matrices.now), np.cos(np.pi * np.arange(points + 1) / points)
    weights = np.r_[2, np.ones(points - 1), 2] * (-1) ** np.arange(points + 1)
    slopes = np.outer(weights, 1 / weights) / (nodes[:, None] - nodes + np.eye(points + 1))
    slopes = (slopes - np.diag(slopes.sum(axis=1))) * 2 / delay
    generator = np.kron(slopes, np.eye(size))
    generator[:size] = -matrices.neutral @ generator[-size:]
    generator[:size, :size] += matrices.now
    generator[:size, -size:] += matrices.past
    values = np.linalg.eigvals(generator)
    return values[abs(values) * delay < points]  # larger ones are not resolved


def _unstable_roots(matrices: Matrices, delay: float) -> int:
    reals = spectrum(matrices, delay).real
    if (abs(reals) < _CLOSE).any():
        raise Unjudged("a root is nearly on the axis")
    return int((reals > 0).sum())


def judge_windows(matrices: Matrices) -> None:
    """The windows and the margin, up to the longest delay."""
    events = crossings(matrices)
    ends = [0.0, *(delay for delay, _ in events), _LONGEST_DELAY]
    expected = [pair for pair in pairwise(ends) if not _unstable_roots(matrices, sum(pair) / 2)]
    answer = dm.delay_windows(matrices.system("tau"), up_to=_LONGEST_DELAY)
    same("windows", len(answer), len(expected))
    for (start, end), (low, high) in zip(answer, expected, strict=True):
        close("the start of a window", start, low, TOLERANCE)
        close(
            "the end of a window", end if end < _LONGEST_DELAY else _LONGEST_DELAY, high, TOLERANCE
        )
    margin = dm.delay_margin(matrices.system("tau"))
    same("stable at delay 0", margin.stable, bool(expected) and expected[0][0] == 0)
    if margin.stable and events:
        close("the margin", margin.value, events[0][0], TOLERANCE)
        close("its frequency", margin.frequency, events[0][1], TOLERANCE)
    elif margin.stable:
        same("a margin past the longest delay", True, margin.value > _LONGEST_DELAY)


def judge_roots(matrices: Matrices, delay: float) -> None:
    """The counts, and that the characteristic matrix is singular at each root, in mpmath."""
    system, line = matrices.system(delay), -0.1
    same("unstable roots", dm.stability(system).unstable_roots, _unstable_roots(matrices, delay))
    answer, reals = dm.roots(system, right_of=line), spectrum(matrices, delay).real
    if (abs(reals - line) < _CLOSE).any():
        raise Unjudged("a root is nearly on the line")
    same(f"roots right of {line}", answer.count, (reals > line).sum())
    same("roots listed", sum(root.count for root in answer.roots), answer.count)
    now, past, neutral = (mp.matrix((x * 10).round().tolist()) / 10 for x in matrices)

    def determinant(s: complex) -> complex:
        lag = mp.exp(-s * mp.mpf(str(delay)))
        return mp.det(s * mp.eye(now.rows) + s * lag * neutral - now - lag * past)

    for root in answer.roots[:4]:
        point = mp.mpc(root.real.lower, root.imag.lower)
        if abs(determinant(point)) > 1e-6 * abs(determinant(point + 1e-7 * (abs(point) or 1))):
            raise Disagreement(f"the determinant does not vanish at {root}")


def judge(matrices: Matrices, rng: Random) -> None:
    with asking(f"at the delay {(delay := rng.randint(1, 20) / 10)}"):
        judge_roots(matrices, delay)
    judge_windows(matrices)
