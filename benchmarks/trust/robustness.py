"""Judges sensitivity peaks, norms and strong stability, from the frequency response in floats."""

import math
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

import delaymargin as dm

from . import oracle
from .cases import ZERO, Case
from .judging import asking, close, same
from .oracle import Terms, Unjudged, exact, mp, real
from .polynomials import common_factor

TOLERANCE = 1e-6
_POINTS, _HUMPS_KEPT = 20_001, (500, 100, 20, 20, 20)


def highest(top: Terms, bottom: Terms, time: Fraction, points: int = _POINTS) -> float:
    """The size of top/bottom: its highest humps on a grid, each zoomed in on, and its limits."""
    num, den = oracle.Function(top), oracle.Function(bottom)

    def size(frequency: np.ndarray) -> np.ndarray:
        s = 1j * frequency
        return np.nan_to_num(abs(num.rough(s, np.exp) / den.rough(s, np.exp)), posinf=0)

    grid = np.geomspace(1e-5, 1e5, points) / float(time)
    fastest = 100 * abs(np.roots([float(x) for x in bottom[min(bottom)]][::-1])).max(initial=0)
    if fastest > grid[-1]:  # a stiff loop may have its peak beyond
        grid = np.union1d(grid, np.geomspace(grid[-1], fastest, points // 10))
    if (longest := max(*top, *bottom)) > 10 * time:  # a dozen points in each of the first ripples
        grid = np.union1d(grid, np.arange(1, 2 * points) / float(2 * longest))
    with np.errstate(all="ignore"):
        heights = size(grid)
        humps = 1 + np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
        middles, tops, best = grid[humps], heights[humps], heights.max()
        widths = np.maximum(grid[humps + 1] - middles, middles - grid[humps - 1])
        first_humps = middles[np.argsort(tops)[-_HUMPS_KEPT[0] :]]
        for kept in _HUMPS_KEPT:
            chosen = np.argsort(tops)[-kept:]
            chosen = chosen[tops[chosen] > best / 100]
            nearby = middles[chosen, None] + np.outer(widths[chosen], np.linspace(-1, 1, 17))
            heights, widths = size(nearby), widths[chosen] / 8
            middles = nearby[np.arange(len(chosen)), heights.argmax(axis=1)]
            tops, best = heights.max(axis=1), heights.max(initial=best)
    if points < _POINTS:
        return best
    ends = (mp.j * mp.mpf(10) ** exponent for exponent in (-40, 40))
    # A spike between two points of the grid may show there only as a low hump.
    hidden = _poles_near_axis(bottom, first_humps).imag
    with np.errstate(all="ignore"):
        places, tops = np.r_[middles, hidden], np.r_[tops, size(hidden)]
    spikes = (
        _spike(num, den, oracle.root_near(bottom, mp.mpc(pole), 1))
        for pole in _poles_near_axis(bottom, places[np.argsort(tops)[-4:]])
    )
    return max(best, *spikes, *(float(abs(num(s) / den(s))) for s in ends))


def _poles_near_axis(bottom: Terms, humps: np.ndarray) -> np.ndarray:
    """By Newton's method, also from the undelayed term's roots, which a zero may all but hide."""
    f, slope = oracle.Function(bottom), oracle.Function(oracle.slope_of(bottom))
    s = np.r_[1j * humps, np.roots(np.array(bottom[ZERO][::-1], float))]
    with np.errstate(all="ignore"):
        for _ in range(12):
            s = s - (step := f.rough(s, np.exp) / slope.rough(s, np.exp))
        s = s[(abs(s.real) < 2e-3 * s.imag) & (abs(step) < 1e-7 * abs(s))]
    return s[np.unique(np.log(s.imag).round(6), return_index=True)[1]]


def _spike(num: oracle.Function, den: oracle.Function, pole: Any) -> float:
    """Beside a pole the response runs round a circle, too quickly for a grid or for floats."""
    if pole is None:
        raise Unjudged("a pole near the axis is not simple")

    def depth(angle: float) -> float:
        s = mp.j * (pole.imag + pole.real * math.tan(angle))
        return -float(abs(num(s) / den(s)))

    start = min(np.linspace(-1.4, 1.4, 7), key=depth)
    ends = max(start - 0.5, -1.57), min(start + 0.5, 1.57)
    return -minimize_scalar(depth, bounds=ends, options={"xatol": 1e-4}).fun


def peak(case: Case, complementary: bool, points: int = _POINTS) -> float:
    """With the envelope of the ripple that a delay leaves at high frequency."""
    best = highest(case.loop[not complementary], case.characteristic, case.time, points)
    gain = float(case.gain_at_infinity)
    return max(best, (gain if complementary else 1) / (1 - gain) if case.delay else 0)


def peaks(case: Case, rng: Random) -> None:
    answer = dm.delay_margin(case.plant, case.pid, digits=9)
    close("the peak of S", answer.peak_sensitivity, peak(case, False), TOLERANCE)
    close("the peak of T", answer.peak_complementary_sensitivity, peak(case, True), TOLERANCE)
    if case.gain_at_infinity == 0:
        steep = {delay: [ZERO, *p] for delay, p in case.loop[0].items()}
        bound = 1 / highest(steep, case.characteristic, case.time)
        close("the small-gain bound", answer.margin_bound, bound, TOLERANCE)


def has_a_plain_norm(case: Case) -> bool:
    """The plant alone has no factor that cancels, and no ripple at high frequency."""
    if case.has_one_delay:
        return len(common_factor(case.den[ZERO], case.num[case.delay])) == 1
    delayed = (*case.num.values(), *(p for delay, p in case.den.items() if delay))
    return max(map(len, delayed)) < len(case.den[ZERO])


def norm(case: Case, rng: Random) -> None:
    """Of the plant, or of a closed loop with a gain that falls off, and so with an inner delay."""
    if case.gain_at_infinity == 0 and case.stable and rng.random() < 0.5:
        case = Case(case.loop[0], case.characteristic, time=case.time, holds=case.holds)
    with asking(f"the norm of {case.plant_text()}"):
        answer, poles = dm.hinf_norm(case.plant, digits=9), Case({}, case.den, holds=case.holds)
        same("the norm is infinite", math.isinf(answer), poles.not_left > 0)
        if math.isfinite(answer):
            close("the norm", answer, highest(case.num, case.den, case.time), TOLERANCE)


def has_several_neutral_delays(case: Case) -> bool:
    first, *delayed = case.characteristic.values() or [[]]
    return len(delayed) > 1 and max(map(len, delayed)) == len(first)


def strong_stability(case: Case, rng: Random) -> None:
    """No root is right of the strong abscissa, and a root or a shifted chain comes up to it."""
    answer, terms = dm.stability(case.plant, case.pid), case.characteristic
    first = terms[ZERO]
    sizes = [
        (real(d), real(abs(p[-1] / first[-1]))) for d, p in terms.items() if len(p) == len(first)
    ]
    chain = mp.findroot(lambda c: mp.log(sum(r * mp.exp(-c * d) for d, r in sizes[1:])), 0)
    same("strongly stable", answer.strongly_stable, case.stable and chain < 0)
    if (abscissa := answer.strong_abscissa) is None:
        raise dm.UndecidedError("the strong abscissa")
    low, high, step = exact(abscissa.lower), exact(abscissa.upper), Fraction(1, 10**12)
    same(f"the chain at {chain} is left of {abscissa}", True, chain <= real(high + step))
    if real(low - step) > chain:
        same("a root at the strong abscissa", True, case.count_right_of(low - step) > 0)
    line = max(high + step, exact(chain) + Fraction(1, 20))  # nearer, the oracle cannot count
    same("roots right of the strong abscissa", 0, case.count_right_of(line))
