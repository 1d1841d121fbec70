"""Judges step responses by inverting the closed loop's Laplace transform, with no time stepping.

The inversion smooths the response a little. It is done at two widths, and their difference says
how far it can be trusted. Stiff loops go to the sums of residues in ``residues.py`` instead.
"""

import math
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

import delaymargin as dm

from . import oracle, residues
from .cases import ZERO, Case
from .families import ONE
from .judging import Disagreement, asking, close, fraction, same
from .oracle import Unjudged
from .polynomials import divided

TOLERANCE = 1e-5
_BAND = 0.02
_GROWTH, _MOST_WINDOWS, _MOST_POINTS = 8, 12, 2**19


class Curve(NamedTuple):
    time: np.ndarray
    error: np.ndarray
    """The output less its final value."""
    doubt: np.ndarray


def _window(top: oracle.Terms, case: Case, final: float, end: float, points: int) -> Curve:
    """Bromwich's integral by the trapezoidal rule, after smoothing with a Gaussian."""
    period = 2 * end
    step, damping = period / points, 24 / period
    s = damping + 1j * math.tau / period * np.arange(points // 2 + 1)
    num, den = (oracle.Function(side).rough(s, np.exp) for side in (top, case.characteristic))
    time, smooth = step * np.arange(points // 2), np.exp((2.5 * step * s) ** 2 / 2)
    fine, coarse = (
        np.fft.irfft(num / den / s * each)[: len(time)] * np.exp(damping * time) / step
        for each in (smooth, smooth**4)
    )
    gap = abs(fine - coarse)
    return Curve(time, (4 * fine - coarse) / 3 - final, maximum_filter1d(gap, 9))


def _response(top: oracle.Terms, case: Case, final: float) -> Curve:
    """On ever longer windows, until it has died away. Each must match the one before."""
    end = float(max(case.time, *case.characteristic))
    parts, points, size = [_window(top, case, final, end, 2**13)], 2**13, abs(final)
    while len(parts) < _MOST_WINDOWS and points <= _MOST_POINTS:
        last, window = parts[-1], _window(top, case, final, end * _GROWTH, points)
        size = max(size, abs(window.error + final).max())
        late = last.time > end * 0.7
        gap = abs(np.interp(last.time[late], window.time, window.error) - last.error[late])
        gap -= 3 * (np.interp(last.time[late], window.time, window.doubt) + last.doubt[late])
        is_blurred = window.doubt[window.time > end].mean() > 2e-4 * size
        if gap.max() > 1e-4 * size or (is_blurred and points < _MOST_POINTS):
            points *= 4
            continue
        parts.append(Curve(*(part[window.time > last.time[-1]] for part in window)))
        end *= _GROWTH
        if abs(window.error[window.time > end * 0.7]).max() < 1e-7 * size:
            break
    else:
        raise Unjudged("the response rings for too long")
    return Curve(*map(np.concatenate, zip(*parts, strict=True)))


def _judge_settling(ours: float, curve: Curve, band: float) -> None:
    """It is between the last time surely outside the band, and the last that may be."""
    time, size, doubt = curve.time, abs(curve.error), 2 * curve.doubt + band * 1e-4
    surely, maybe = (np.flatnonzero(size + side * doubt > band) for side in (-1, 1))
    earliest = time[max(surely[-1] - 12, 0)] if len(surely) else 0
    latest = time[maybe[-1] + 1 :].min(initial=math.inf) if len(maybe) else time[1]
    if not earliest <= ours <= latest:
        raise Disagreement(f"the settling time: {ours}, but the oracle has {earliest} to {latest}")


def _judge_measures(answer: dm.StepResponse, curve: Curve, final: float, target: float) -> None:
    time, error, doubt = curve
    size = abs(error + final).max()

    def slack(values: np.ndarray) -> float:
        """On their maximum. Beside a jump, the smoothing overshoots by up to 2% of it."""
        return TOLERANCE * size + 3 * doubt[values + 3 * doubt >= values.max()].max()

    close("the final value", answer.final_value, final, 1e-12, 1e-30)
    signed = (error + final) * np.sign(answer.peak)
    close("the peak", abs(answer.peak), size, 0, slack(abs(error + final)))
    close("the peak on its own side", abs(answer.peak), signed.max(), 0, slack(signed))
    if final:
        beyond, percent = error * np.sign(final), 100 / abs(final)
        overshoot = max(beyond.max(), 0) * percent
        close("the overshoot", answer.overshoot, overshoot, 0, slack(beyond) * percent)
    else:
        same("the overshoot", answer.overshoot, None)
    _judge_settling(answer.settling_time, curve, _BAND * abs(final or answer.peak))
    if final == target:
        area = np.trapezoid(abs(error), time)
        close("the IAE", answer.iae, area, 10 * TOLERANCE, np.trapezoid(doubt, time))
    else:
        same("the IAE", answer.iae, math.inf)


def measures(case: Case, rng: Random) -> None:
    step = rng.choice(("setpoint", "load"))
    num, den = case.loop
    if step == "load":  # the plant's numerator times the controller's denominator
        lag, _ = divided(den[ZERO], case.den[ZERO])
        num = oracle.product(case.num, {ZERO: lag})
    ends = (oracle.taylor(side, case.holds) for side in (num, case.characteristic))
    final = float(next(ends) / next(ends))
    with asking(step):
        answer, curve = dm.step_response(case.plant, case.pid, step), _response(num, case, final)
        _judge_measures(answer, curve, final, float(step == "setpoint"))
        error, doubt = (np.interp(answer.time, curve.time, part) for part in curve[1:])
        # On a jump, the smoothing misses by half of it, and the doubt is about a sixth.
        excess = abs(answer.output - final - error) - 4 * doubt - 3 * answer.error
        worst = int(excess.argmax())
        is_near = excess[worst] <= TOLERANCE * abs(answer.peak)
        same(f"the output at {answer.time[worst]} is {answer.output[worst]}", True, is_near)


def stiff_loop(rng: Random) -> residues.Loop:
    return residues.stiff_loop(rng.random(), is_delayed=rng.random() < 0.2)


def stiff_measures(loop: residues.Loop, _: Random) -> None:
    answer = dm.step_response(*loop.model(), loop.step)
    kp, ki, kd, tf, delay, *lags = map(fraction, (*loop.gains, loop.delay, *loop.lags.coeffs()))
    is_stable = Case({delay: [ONE]}, {ZERO: lags}, kp, ki, kd, tf).stable
    same("it has measures", answer.peak is not None, is_stable)
    if is_stable:
        names = "peak", "settling_time", "iae"
        for name, theirs in zip(names, residues.measures(loop), strict=True):
            close(name, getattr(answer, name), theirs, TOLERANCE)
