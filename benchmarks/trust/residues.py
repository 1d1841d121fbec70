"""Step responses by another route than the package's, and stiff loops to try them on.

A response is a sum of residues, taken at high precision. With a delay, a few roots suffice only
late, so the first periods are solved in closed form by the method of steps.
"""

import math
import random
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, acb_poly, acb_series, arb, ctx, fmpq, fmpq_poly
from scipy.optimize import brentq, minimize_scalar

import delaymargin as dm

_PERIODS = 24
_BITS = 2_600
S = fmpq_poly([0, 1])


@dataclass
class Loop:
    """exp(-delay s)/lags(s) under the PID (kp, ki, kd, tf)."""

    lags: fmpq_poly
    gains: tuple
    delay: fmpq
    step: str

    def model(self):
        lags = [Fraction(str(c)) for c in self.lags.coeffs()[::-1]]
        plant = dm.Plant([1], lags, delay=Fraction(str(self.delay)))
        return plant, dm.PID(*(Fraction(str(gain)) for gain in self.gains))

    def polynomials(self):
        """(n, a, b) such that the closed loop is n z/(a + b z), where z = exp(-delay s)."""
        kp, ki, kd, tf = self.gains
        bottom = S * (tf * S + 1)
        top = (kp * S + ki) * (tf * S + 1) + kd * S**2
        return top if self.step == "setpoint" else bottom, self.lags * bottom, top


def stiff_loop(seed, is_delayed):
    """A loop with a crossover near 1, and modes up to 1e12 times slower and 1e9 times faster."""
    rng = random.Random(seed)

    def number(low, high):
        return fmpq(*Fraction(f"{10 ** rng.uniform(low, high):.3g}").as_integer_ratio())

    lag, gain = number(*rng.choice([(0.3, 1), (2, 12), (2, 12)])), number(-0.8, -0.2)
    near = 1 + rng.choice([-1, 1]) * number(-6, -1)
    ki = gain * rng.choice([1, near, near, number(-6, 0), lag * number(-3, -1)])
    kd = rng.choice([0, gain * lag * number(-2, -0.3)])
    tf = rng.choice([0, number(-9, -1)]) if kd else 0
    lags = lag * S + 1
    if rng.random() < 0.4:
        lags *= number(-9, -0.5) * S + 1
    if rng.random() < 0.4:
        time, damping = number(-6, -2), number(-0.4 if kd and is_delayed else -2.5, -0.1)
        lags *= (time * S) ** 2 + 2 * damping * time * S + 1
    delay = rng.choice([fmpq(1), number(-0.5, 0), number(-9, -1)]) if is_delayed else fmpq(0)
    return Loop(lags, (gain * lag, ki, kd, tf), delay, rng.choice(["setpoint", "load"]))


def _modes(n, a, b, delay):
    """The poles and residues, by Newton's method from the poles of a Padé approximation."""
    order = 12 if delay else 0
    pade = fmpq_poly(
        [math.comb(order, k) * delay**k / math.perm(2 * order, k) for k in range(order + 1)]
    )
    starts = [p for p, _ in (a * pade + b * pade(-S)).complex_roots() if abs(p * delay) < 14]
    starts += [p for p, _ in a.complex_roots() if abs(p * delay) > 14 and p.real * delay > -2]
    modes = {}
    for p in starts:
        for _ in range(12):
            p, z = p.mid(), (-delay * p.mid()).exp()
            slope = acb_poly(a.derivative())(p) + acb_poly(b.derivative() - delay * b)(p) * z
            p -= (acb_poly(a)(p) + acb_poly(b)(p) * z) / slope
        modes[complex(np.complex64(complex(p)).real, round(float(p.imag), 9))] = (
            complex(p),
            complex(acb_poly(n)(p) * z / (p * slope)),
        )
    return np.array(list(modes.values())).T


def _by_steps(n, a, b, delay, power):
    """In each period, the inverse transform of the loop over s^power, as pairs (p, polynomial).

    The loop is the geometric series of n/a (-b/a)^k z^(k+1), whose terms have the poles of a.
    """
    periods = [[] for _ in range(_PERIODS)]
    for p, multiplicity in a.complex_roots():
        length = multiplicity * _PERIODS + power
        top, bottom, gain = (acb_poly(each)(acb_poly([p, 1])).coeffs() for each in (n, a, b))
        rest = acb_series(bottom[multiplicity:], prec=length)
        term, ratio = acb_series(top, prec=length) / rest, -acb_series(gain, prec=length) / rest
        if p != 0:
            term /= acb_series([p, 1], prec=length) ** power
        total = acb_poly([])
        for k in range(1, _PERIODS):
            order = multiplicity * k + power * (p == 0)
            total = total(acb_poly([delay, 1])) * (p * delay).exp()
            total += acb_poly([term[order - 1 - j] / math.factorial(j) for j in range(order)])
            periods[k].append((p, total))
            term *= ratio
    return periods


class Oracle:
    """The output less its final value. It is to be used inside ``measures``."""

    def __init__(self, loop):
        n, a, b = loop.polynomials()
        self.final, self._delay = float(loop.step == "setpoint"), loop.delay
        with ctx.workprec(300):
            self._poles, self._residues = _modes(n, a, b, loop.delay)
        self._area = float(((n - a * int(self.final) - b * int(self.final)) // S)[0] / b[0])
        self._switch = float(loop.delay) * (_PERIODS - 0.5)
        if loop.delay:
            self._periods = [_by_steps(n, a, b, loop.delay, power) for power in (1, 2)]

    def _late(self, times, integrals):
        return (
            np.exp(np.multiply.outer(times, self._poles))
            @ (self._residues / self._poles**integrals)
        ).real + self._area * integrals

    def __call__(self, time, integrals=0):
        if time >= self._switch:
            return float(self._late(time, integrals))
        exact = fmpq(*float(time).as_integer_ratio())
        period = int((exact / self._delay).floor())
        local = acb(exact - period * self._delay)
        modes = self._periods[integrals][period]
        value = sum((q(local) * (p * local).exp() for p, q in modes), acb(0)).real
        assert value.rad() < 1e-30
        return float(value - arb(self.final) * exact**integrals)

    def samples(self):
        fastest, slowest = abs(self._poles).max(), abs(self._poles.real).min()
        spans = [np.arange(0, 25 / -p.real, 0.2 / abs(p)) for p in self._poles]
        late = self._switch + np.unique(
            np.concatenate([np.geomspace(1e-3 / fastest, 40 / slowest, 3_000), *spans])
        )
        values = self._late(late, 0)
        if not self._switch:
            return late, values
        shares = np.union1d(np.geomspace(1e-12, 0.05, 60), np.linspace(0.05, 1 - 1e-12, 12))
        early = np.add.outer(np.arange(_PERIODS), shares).ravel() * float(self._delay)
        early = early[early < self._switch]
        values = np.append([self(time) for time in early], values)
        assert abs(self(self._switch * (1 - 1e-14)) - self(self._switch)) < 1e-7 * abs(values).max()
        return np.append(early, late), values


def measures(loop):
    """The peak, the settling time and the IAE of a stable loop."""
    cap, ctx.cap = ctx.cap, 4 * _PERIODS
    try:
        with ctx.workprec(_BITS):
            return _measures(Oracle(loop))
    finally:
        ctx.cap = cap


def _measures(error):
    times, values = error.samples()
    top = int(abs(values + error.final).argmax())
    low, high = times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)]
    closer = minimize_scalar(lambda x: -error(low + x * (high - low)), bounds=(0, 1))
    peak = error.final + max(values[top], -closer.fun, 0)
    band = 0.02 * (error.final or peak)
    last = np.flatnonzero(abs(values) > band)[-1]
    settling = brentq(lambda t: abs(error(t)) - band, times[last], times[last + 1], xtol=1e-30)
    crossed = np.flatnonzero(values[1:] * values[:-1] < 0)
    shares = values[crossed] / (values[crossed] - values[crossed + 1])
    zeros = times[crossed] + shares * np.diff(times)[crossed]
    areas = np.diff([0, *(error(time, 1) for time in (*zeros, times[-1]))])
    return peak, settling, abs(areas).sum()
