"""Guesses at the roots of a quasi-polynomial. A ball test must prove each, and a count all."""

from collections.abc import Iterator

import numpy as np

from ...derivations.base.errors import UndecidedError
from ..polynomials.quasi import QuasiPolynomial
from .batched import Array
from .frequency import FloatQuasiPolynomial

_NEAR = 2
"""In radians of the longest delay: a first Newton step beyond this seldom leads to a new root."""
_MOST_HEIGHTS = 1_000
_PADE = np.array([1, 20, 180, 840, 1680])
"""The denominator of the Pade approximant of exp(-s) of order 4."""

Terms = list[tuple[float, Array]]


def root_guesses(
    quasi: QuasiPolynomial, left: float, right: float, top: float, count: int
) -> Iterator[list[complex]]:
    """Lists of distinct points in the upper half of a rectangle that holds ``count`` roots."""
    try:
        terms = FloatQuasiPolynomial(quasi).terms
    except UndecidedError:
        return
    if not 1e-290 < terms[-1][0] < 1e290:
        return
    size, delays = quasi.degree + 1, np.array([delay for delay, _ in terms])
    table = np.zeros((size, 2, len(terms)), complex)
    with np.errstate(all="ignore"):
        for k, (delay, polynomial) in enumerate(terms):
            table[size - len(polynomial) :, 0, k] = polynomial
            table[:, 1, k] = -delay * table[:, 0, k]
        table[1:, 1] += table[:-1, 0] * np.arange(size - 1, 0, -1)[:, None]
        points = np.concatenate(
            [_along_the_chain(terms, left, top, count), _near_the_origin(terms)]
        )
        if len(terms) > 4:
            points = np.concatenate([points, _on_a_grid(terms, left, right, top)])

    def newton(points: Array, steps: int) -> tuple[Array, Array]:
        for _ in range(steps):
            parts = (np.vander(points, size) @ table.reshape(size, -1)).reshape(-1, 2, len(terms))
            value, slope = np.einsum("pkt,pt->kp", parts, np.exp(np.outer(points, -delays)))
            points = points - (step := value / slope)
        return points, abs(step)

    def limits(points: Array, steps: int) -> list[complex]:
        points, step = newton(points, steps)
        inside = (points.real > left) & (points.real < right) & (abs(points.imag) < top)
        found = points[inside & (step < 1e-6 * abs(points))]
        found = found.real + 1j * abs(found.imag)
        return list(
            dict(zip(np.log(found).round(6).tolist(), found.tolist(), strict=True)).values()
        )

    with np.errstate(all="ignore"):
        points, step = newton(points, 1)
        quick = limits(points[step * delays[-1] < _NEAR], 4)
    yield quick
    with np.errstate(all="ignore"):  # seldom needed
        thorough = limits(np.concatenate([points, *(_roots(p) for _, p in terms)]), 20)
    yield thorough


def _roots(polynomial: Array) -> Array:
    """A little off the real axis, so that Newton's method can leave it."""
    is_finite = np.isfinite(polynomial / polynomial[0]).all()
    return np.roots(polynomial) * (1 + 1e-3j) if is_finite else np.empty(0)


def _near_the_origin(terms: Terms) -> Array:
    (_, den), (delay, num) = terms[0], terms[-1]
    powers = np.arange(len(_PADE))[::-1]
    lead, lag = (_PADE * each**powers for each in (np.float64(delay), np.float64(-delay)))
    return _roots(np.polyadd(np.convolve(den, lead), np.convolve(num, lag)))


def _on_a_grid(terms: Terms, left: float, right: float, top: float) -> Array:
    """With many terms there are many chains, and the first and last terms say little of them."""
    spacing = 1 / terms[-1][0]
    heights = np.linspace(spacing / 4, top, int(min(top / spacing, _MOST_HEIGHTS)) + 2)
    reals = left + np.geomspace(min(spacing, right - left) / 2, right - left, 8)
    return (reals[:, None] + 1j * heights).ravel()


def _along_the_chain(terms: Terms, left: float, top: float, count: int) -> Array:
    (_, first), (longest, last) = terms[0], terms[-1]

    def log_gain(points: Array) -> Array:
        gain: Array = np.log(abs(np.polyval(last, points) / np.polyval(first, points)))
        return gain

    frequencies = np.arange(0, 3 * count + 12) * (1.3 / longest)
    if top > 4 * frequencies[-1]:  # the rightmost roots may be far up, at a peak of the gain
        grid = np.geomspace(frequencies[-1], top, 400)
        if (peak := grid[np.nan_to_num(log_gain(1j * grid)).argmax()]) > grid[0]:
            frequencies = np.concatenate([frequencies, peak + frequencies, abs(peak - frequencies)])
    heights = 1j * frequencies[frequencies < top + 2 / longest]
    return np.concatenate([heights + log_gain(heights) / longest, heights + left])
