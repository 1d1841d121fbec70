"""Random loops, in families that are hard in different ways."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import sympy as sp

from . import oracle
from .cases import ZERO, Case, polynomial_text
from .polynomials import Polynomial, add, at, real_product, times

ONE = Fraction(1)


def short(value: float | Fraction, digits: int = 3) -> Fraction:
    return Fraction(f"{float(value):.{digits - 1}e}")


def random_size(rng: Random, low: float = 0.2, high: float = 5) -> Fraction:
    return short(low * (high / low) ** rng.random(), rng.choice((1, 2, 3)))


def random_sign(rng: Random) -> int:
    return rng.choice((-1, 1))


def _nudge(rng: Random) -> Fraction:
    """Exactly 0, or from 1e-2 down to 1e-20 on either side."""
    return ZERO if rng.random() < 0.3 else Fraction(random_sign(rng), 10 ** rng.randint(2, 20))


def factors(rng: Random, degree: int, unstable: float = 0) -> Polynomial:
    p = [ONE]
    while len(p) <= degree:
        size, side = random_size(rng), -1 if rng.random() < unstable else 1
        if len(p) < degree and rng.random() < 0.4:
            p = times(p, [size**2, side * size * random_size(rng, 0.05, 2), ONE])
        else:
            p = times(p, [side * size, ONE])
    return p


def random_delay(rng: Random) -> Fraction:
    return ZERO if rng.random() < 0.25 else random_size(rng, 0.02, 3)


def _looks_stable(case: Case) -> bool:
    """A rough guess, with a lag for each delay, that only steers the choice of gains."""
    terms = [(float(d), [float(c) for c in p]) for d, p in case.characteristic.items()]
    whole: Polynomial = []
    for delay, p in terms:
        lags = ([1, (-d if d == delay else d) / 2, d * d / 12] for d, _ in terms)
        whole = add(whole, times(p, *lags))
    return len(whole) > 1 and case.gain_at_infinity < 1 and np.roots(whole[::-1]).real.max() < 0


def tuned(rng: Random, plant: Case, slowest: float = 0.05, fastest: float = 5) -> Case:
    """Gains that put a crossover at a random frequency; most often, the first that look stable."""
    top, bottom = oracle.Function(plant.num), oracle.Function(plant.den)
    for _ in range(12 if rng.random() < 0.8 else 1):
        w = float(random_size(rng, slowest, fastest)) * 1.0123
        kp = short(rng.uniform(0.3, 1.3) * abs(bottom.rough(1j * w) / top.rough(1j * w)))
        kp *= random_sign(rng) if rng.random() < 0.5 else 1
        ki = short(kp * w * random_size(rng, 0.02, 1)) if rng.random() < 0.5 else ZERO
        kd = short(kp / w * random_size(rng, 0.05, 2)) if rng.random() < 0.5 else ZERO
        tf = short(random_size(rng, 0.01, 0.3) / w) if kd and rng.random() < 0.3 else ZERO
        if _looks_stable(case := replace(plant, kp=kp, ki=ki, kd=kd, tf=tf)):
            break
    return case


def _plant(rng: Random, num: Polynomial, den: Polynomial, most: int) -> Case:
    """With up to ``most`` more poles, and fewer zeros."""
    poles = rng.randint(1, most)
    num = times(num, factors(rng, rng.randrange(poles), 0.2), [random_size(rng)])
    return Case({random_delay(rng): num}, {ZERO: times(den, factors(rng, poles, 0.12))})


def ordinary(rng: Random) -> Case:
    return tuned(rng, _plant(rng, [ONE], [ONE], rng.choice((2, 3, 4, 8))))


def tangent(rng: Random) -> Case:
    """With den = A + B and num = A - B, the crossovers are the zeros of Re A(jw) B(-jw)."""
    square, nudge = random_size(rng), _nudge(rng)
    wanted = times(
        add(times(*[[-square, ONE]] * rng.choice((2, 2, 3, 4))), [nudge]),
        *([random_sign(rng) * random_size(rng), ONE] for _ in range(rng.randint(0, 2))),
    )
    order = len(wanted) - 1
    closed = factors(rng, order)
    columns = [real_product(closed, [0] * k + [ONE]) for k in range(order + 1)]
    system = sp.Matrix([(column + [0] * order)[: order + 1] for column in columns]).T
    other = [
        Fraction(int(x.p), int(x.q))
        for x in system.to_DM()
        .to_field()
        .lu_solve(sp.Matrix(wanted).to_DM().to_field())
        .to_Matrix()
    ]
    num, den = add(closed, times(other, [-1])), add(closed, other)
    case = Case({ZERO: num or [ONE]}, {ZERO: den})
    return case if rng.random() < 0.3 else case.with_delay(random_size(rng, 0.002, 3))


def on_axis(rng: Random) -> Case:
    def pair() -> Polynomial:
        return [random_size(rng), ZERO, ONE]

    twice, origin = pair(), [ZERO, ONE]
    num, den = rng.choice(
        [
            ([ONE], origin),
            (factors(rng, 1), times(origin, origin)),
            (factors(rng, 1), pair()),
            (factors(rng, 2), times(origin, pair())),
            (factors(rng, 4), times(twice, twice)),
            (origin, factors(rng, 1)),
            (pair(), factors(rng, 2)),
            (pair(), pair()),
            (times(twice, twice), factors(rng, 4)),
        ]
    )
    return tuned(rng, _plant(rng, num, den, 2))


def cancelling(rng: Random) -> Case:
    size, nudge = random_size(rng), _nudge(rng)
    pole = rng.choice(
        [
            [size, ONE],
            [size, ONE],
            [-size, ONE],
            [ZERO, ONE],
            [size, ZERO, ONE],
            [size, size / 50, ONE],
        ]
    )
    zero = add(pole, [0] * rng.randrange(len(pole) - 1) + [nudge])
    case = tuned(rng, _plant(rng, [ONE], [ONE], 3))
    return replace(
        case,
        num={case.delay: times(case.num[case.delay], zero)},
        den={ZERO: times(case.den[ZERO], pole)},
    )


def neutral(rng: Random) -> Case:
    """The gain at high frequency is 1, or nearly."""
    order, has_derivative = rng.randint(1, 3), rng.random() < 0.6
    limit = (1 + _nudge(rng) * rng.choice((1, 1, 30))) * rng.choice((1, 1, -1))
    limit = 1 / limit if abs(limit) > 1 and rng.random() < 0.7 else limit
    for _ in range(6):
        num, den = factors(rng, order - has_derivative, 0.1), factors(rng, order, 0.1)
        kp, ki = random_size(rng, 0.1, 2), rng.choice((ZERO, random_size(rng, 0.01, 0.5)))
        kd = random_size(rng, 0.5, 2) if has_derivative else ZERO
        case = Case({random_delay(rng): times(num, [limit / (kd or kp)])}, {ZERO: den}, kp, ki, kd)
        if _looks_stable(case.with_gain(Fraction(99, 100))):
            break
    return case


def long_delay(rng: Random) -> Case:
    order = rng.randint(1, 4)
    num, den = factors(rng, rng.randrange(order), 0.2), factors(rng, order)
    delay = rng.choice((Fraction(1000), random_size(rng, 100, 5000)))
    peak = max(abs(at(num, 1j * w) / at(den, 1j * w)) for w in (0, 0.2, 0.5, 1, 2, 4))
    kp = short(rng.choice((rng.uniform(0.1, 1), rng.uniform(0.1, 1), rng.uniform(0.9, 2))) / peak)
    ki = short(random_size(rng, 0.05, 2) * den[0] / num[0] / delay) if rng.random() < 0.6 else ZERO
    return Case({delay: num}, {ZERO: den}, kp, ki)


def scaled(rng: Random) -> Case:
    """Another loop in other units of time and gain, or one with time constants far apart."""
    if rng.random() < 0.3:
        lags = [[ONE, random_size(rng) * Fraction(10) ** rng.randint(-9, 9)] for _ in range(3)]
        return tuned(rng, _plant(rng, rng.choice(([ONE], lags[0])), times(*lags[1:]), 2))
    case = rng.choice((ordinary, ordinary, tangent, on_axis, neutral, boundary))(rng)
    time, gain = (Fraction(10) ** rng.choice((-9, 9, rng.randint(-9, 9))) for _ in range(2))

    def stretched(terms: oracle.Terms, factor: Fraction) -> oracle.Terms:
        return {d * time: [factor * c * time**k for k, c in enumerate(p)] for d, p in terms.items()}

    gains = case.kp / gain, case.ki / gain / time, case.kd / gain * time, case.tf * time
    counts = case.known or ((0, 0) if case.stable else None)
    return Case(stretched(case.num, gain), stretched(case.den, ONE), *gains, time, counts)


def boundary(rng: Random) -> Case:
    """Gains that put a root exactly on the axis, or all but."""
    return rng.choice((_oscillating, _root_at_origin, _at_critical_delay))(rng)


def _oscillating(rng: Random) -> Case:
    """No delay, and a closed loop chosen first."""
    nudge, repeats = _nudge(rng), rng.choice((1, 1, 1, 2))
    closed = times(*[[random_size(rng), nudge, ONE]] * repeats, factors(rng, rng.randint(1, 3)))
    num = factors(rng, rng.randrange(len(closed) - 3), 0.2)
    kp, kd = random_size(rng), rng.choice((ZERO, random_size(rng)))
    known = 2 * repeats * (nudge < 0), 2 * repeats * (nudge == 0)
    return Case({ZERO: num}, {ZERO: add(closed, times(num, [-kp, -kd]))}, kp, kd=kd, known=known)


def _root_at_origin(rng: Random) -> Case:
    """L(0) = -1, and at one delay the root there is double."""
    plant, kp = _plant(rng, [ONE], [ONE], 3), random_size(rng)
    num, den = [*plant.num[plant.delay], ZERO], plant.den[ZERO]
    double = num[1] / num[0] - den[1] / den[0]
    plant = plant.with_delay(double) if double > 0 and rng.random() < 0.7 else plant
    return replace(plant.with_gain(-(1 + _nudge(rng)) * den[0] / num[0] / kp), kp=kp)


def _at_critical_delay(rng: Random) -> Case:
    """The critical delay is irrational, so it is rounded, to as many as 40 digits."""
    while (margin := (case := ordinary(rng)).margin) in (None, 0, math.inf):
        pass
    delay = oracle.mp.nstr(margin + oracle.real(case.delay), rng.randint(6, 40))
    return case.with_delay(Fraction(delay))


def internal(rng: Random) -> Case:
    """A delay inside the denominator, and at times a second one in the numerator."""
    order = rng.randint(1, 3)
    den, num = factors(rng, order, 0.1), factors(rng, rng.randrange(max(1, order - 1)), 0.2)
    echo = factors(rng, rng.randrange(order))
    echo = times(
        echo, [short(random_sign(rng) * min(2, random_size(rng, 0.1, 1.5) * den[0] / echo[0]))]
    )
    if rng.random() < 0.1:
        echo = times(factors(rng, order), [random_sign(rng) * random_size(rng, 0.05, 0.4)])
    top = {(delay := random_delay(rng)): num}
    if rng.random() < 0.3:
        top[delay + random_size(rng, 0.1, 2)] = times(
            num, [random_sign(rng) * random_size(rng, 0.1, 0.9)]
        )
    case = tuned(rng, Case(top, {ZERO: den, random_size(rng, 0.1, 3): echo}), fastest=2)
    return replace(case, kd=ZERO, tf=ZERO) if case.gain_at_infinity > 0.5 else case


def held(rng: Random) -> Case:
    """An ordinary loop behind a zero-order hold."""
    case, period = ordinary(rng), random_size(rng, 0.05, 1)
    top = case.num[case.delay]
    num = {case.delay: top, case.delay + period: times(top, [-ONE])}
    return replace(case, num=num, den={ZERO: times(case.den[ZERO], [ZERO, period])}, holds=1)


def several_neutral(rng: Random) -> Case:
    """Two or three delays in the terms of highest degree, which together stay below the first."""
    order, den = rng.randint(1, 2), {}
    for _ in range(rng.randint(2, 3)):
        den[random_size(rng, 0.3, 3)] = times(
            factors(rng, order), [random_sign(rng) * random_size(rng, 0.03, 0.2)]
        )
    plant = Case({random_delay(rng): [random_size(rng)]}, {ZERO: factors(rng, order, 0.1), **den})
    return replace(tuned(rng, plant, fastest=2), kd=ZERO, tf=ZERO)


def high_order(rng: Random) -> Case:
    """Of order 9 to 30: random factors, equal lags, or a flexible structure's many modes."""
    order, shape = rng.randint(9, 30), rng.randrange(4)
    if shape == 0:
        num, den = [ONE], times(*[[ONE, random_size(rng)]] * order)
    elif shape == 1:
        step, damping = random_size(rng, 0.5, 2), random_size(rng, 0.002, 0.1)
        modes = [[(step * k / 2) ** 2, damping * step * k, ONE] for k in range(2, order + 1)]
        num = times([ONE], *modes[1 : order - 2 : 2])
        den = times(factors(rng, order % 2), *modes[: 2 * (order // 2) : 2])
    else:
        num, den = factors(rng, rng.randrange(order), 0.1), factors(rng, order, 0.01)
    num = times(num, [short(den[0] / num[0])])
    return tuned(rng, Case({random_delay(rng): num}, {ZERO: den}), 0.01, 1)


def stiff(rng: Random) -> Case:
    """A crossover near 1, with lags, leads and resonances up to 1e9 times slower or faster."""

    def far() -> Polynomial:
        time = random_size(rng) * Fraction(10) ** (rng.choice((-1, -1, 1)) * rng.randint(2, 9))
        if rng.random() < 0.7:
            return [ONE, time]
        return [ONE, time * random_size(rng, 0.001, 2), time**2]

    den = times(factors(rng, rng.randint(1, 2), 0.1), *(far() for _ in range(rng.randint(1, 4))))
    num = far() if len(den) > 3 and rng.random() < 0.5 else [ONE]
    delay = random_delay(rng) / 10 ** rng.choice((0, 0, rng.randint(1, 9)))
    return tuned(rng, Case({delay: num}, {ZERO: den}))


def distributed(rng: Random) -> Case:
    """Two holds, a hold beside an integrator or a true zero at 0, or a spread delay fed back."""
    case, period = held(rng), random_size(rng, 0.05, 1)
    hold = Case({ZERO: [ONE], period: [-ONE]}, {ZERO: [ZERO, period]})
    shape, plant = rng.randrange(5), _plant(rng, [ONE], [ONE], 2)
    if shape == 0:
        return replace(case, **_sides(case.in_series(hold)), holds=2)
    if shape == 1:
        plant = replace(plant, den={ZERO: times(plant.den[ZERO], [ZERO, ONE])})
        return replace(tuned(rng, plant, fastest=1), **_sides(plant.in_series(hold)), holds=1)
    if shape == 2:  # nothing cancels between the plant and an integrator in the controller
        return replace(case, den={ZERO: case.den[ZERO][1:]}, holds=0)
    plant, weight = tuned(rng, plant), random_sign(rng) * random_size(rng, 0.1, 2)
    (bottom,), num = plant.den.values(), {plant.delay: [ZERO, *plant.num[plant.delay]]}
    den = {ZERO: [weight, *bottom], period: [-weight]}
    inner = f"{polynomial_text(bottom)} + ({weight})*(1 - exp(-({period})*s))/s"
    top = f"({polynomial_text(plant.num[plant.delay])})*exp(-({plant.delay})*s)"
    return replace(plant, num=num, den=den, holds=1, written=f"{top}/({inner})")


def _sides(case: Case) -> dict[str, oracle.Terms]:
    return {"num": case.num, "den": case.den}


FAMILIES: dict[str, Callable[[Random], Case]] = {
    "Ordinary": ordinary,
    "Tangent and repeated crossovers": tangent,
    "Poles and zeros on the axis": on_axis,
    "Near cancellations": cancelling,
    "Edge of neutral stability": neutral,
    "Long delays": long_delay,
    "Scales from 1e-9 to 1e9": scaled,
    "On a stability boundary": boundary,
    "Internal delays": internal,
    "Holds": held,
    "Neutral, with several delays": several_neutral,
}
