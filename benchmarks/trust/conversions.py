"""Random models of python-control, SciPy and SymPy, each with the function that it stands for."""

import warnings
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np
import sympy as sp

import delaymargin as dm

from . import models
from .cases import ZERO
from .families import factors, random_size
from .judging import close, same
from .models import Given, Model, random_ratio, random_roots, random_states, with_roots
from .polynomials import Polynomial, at

_S, _P = sp.symbols("s p")


def _floats(p: Polynomial) -> list[float]:
    return [float(value) for value in p[::-1]]


def _in_floats(rng: Random, ratio: Any, states: Any) -> Given:
    if rng.random() < 0.6:
        matrices, model = random_states(rng, 6)
        return Given(states(*(np.array(each, float) for each in matrices)), model)
    num, den = random_ratio(rng, 6)
    return Given(ratio(_floats(num), _floats(den)), Model.of(num, den))


def of_control(rng: Random) -> Given:
    import control

    return _in_floats(rng, control.tf, control.ss)


def judge_control(given: Given, rng: Random) -> None:
    """There and back again."""
    models.judge(given, rng)
    back, (num,), (den,) = dm.Plant(given.source).to_control(), *(x.values() for x in given.model)
    for ours, theirs in ((back.num[0][0], num), (back.den[0][0], den)):
        same("the degree in python-control", len(ours), len(theirs))
        for one, other in zip(ours / back.den[0][0][0], theirs[::-1], strict=True):
            close("a coefficient in python-control", one, other / den[-1], 1e-15)


def of_scipy(rng: Random) -> Given:
    from scipy import signal

    if rng.random() < 0.4:
        zeros, poles, gain = random_roots(rng, 2), random_roots(rng, 4), models.random_number(rng)
        listed = ([complex(*root) for root in roots] for roots in (zeros, poles))
        model = Model.of(with_roots(zeros, gain), with_roots(poles))
        return Given(signal.ZerosPolesGain(*listed, float(gain)), model)
    given = _in_floats(rng, lambda *sides: sides, signal.StateSpace)
    if not isinstance(given.source, tuple):
        return given
    num, den = given.source[0], [1.0, *given.source[1][1:]]  # SciPy would divide by it, and round
    model = Model(given.model.num, {ZERO: [*given.model.den[ZERO][:-1], Fraction(1)]})
    return Given(rng.choice((signal.TransferFunction, signal.lti))(num, den), model)


def rounded_states(rng: Random) -> Given:
    """A companion form in rotated coordinates, whose round-off leaves false leading terms."""
    from scipy import signal

    order, speed = rng.randint(2, 5), 10.0 ** rng.choice((0, 0, rng.randint(-4, 4)))
    num, den = factors(rng, rng.randrange(order), 0.2), factors(rng, order, 0.2)
    if len(num) < order and rng.random() < 0.3:  # a true zero, far beyond the poles
        num = [*num, num[-1] / 10 ** rng.randint(2, 7)]
    a, b, c, d = signal.tf2ss(_floats(num), _floats(den))
    turn = np.linalg.qr([[rng.gauss(0, 1) for _ in a] for _ in a])[0]
    system = signal.StateSpace(speed * turn.T @ a @ turn, speed * turn.T @ b, c @ turn, d)
    scaled = ([x / Fraction(speed) ** k for k, x in enumerate(p)] for p in (num, den))
    return Given(system, Model.of(*scaled))


def judge_rounded(given: Given, rng: Random) -> None:
    """No true pole or zero is lost, and the response is kept."""
    with warnings.catch_warnings(action="ignore"):
        plant = dm.Plant(given.source)
    (top,), (bottom,) = (side.values() for side in models.read_back(plant))
    (num,), (den,) = (side.values() for side in given.model)
    same("the order", len(bottom), len(den))
    same(f"{plant} has at least {len(num) - 1} zeros", True, len(top) >= len(num))
    for _ in range(3):
        s = 1j * float(abs(den[0] / den[-1])) ** (1 / (len(den) - 1)) * 3 ** rng.uniform(-1, 1)
        ratio = at(top, s) / at(bottom, s) / (at(num, s) / at(den, s))
        close(f"the error of the response at {s}", abs(ratio - 1), 0, 0, 1e-7)


def _expression(p: Polynomial, variable: sp.Symbol, number: Any = sp.Rational) -> sp.Expr:
    return sp.Add(*(number(value) * variable**k for k, value in enumerate(p) if value))


def _diagram(rng: Random, depth: int, variable: sp.Symbol) -> Given:
    from sympy.physics import control

    if depth == 0:
        num, den = random_ratio(rng, 2)
        den = rng.choice((den, den, [ZERO, Fraction(1)], [Fraction(1)] * 2))  # so that poles repeat
        sides = (_expression(p, variable) for p in (num, den))
        return Given(control.TransferFunction(*sides, variable), Model.of(num, den))
    first, second = _diagram(rng, depth - 1, variable), _diagram(rng, 0, variable)
    if not first.model.is_usable:
        return first
    blocks, shape, sign = (first.source, second.source), rng.randrange(3), rng.choice((-1, -1, 1))
    if shape == 0:
        return Given(control.Series(*blocks), first.model.times(second.model))
    if shape == 1:
        return Given(control.Parallel(*blocks), first.model.plus(second.model))
    if isinstance(first.source, control.Parallel):  # SymPy does not take one in a feedback loop
        return first
    return Given(control.Feedback(*blocks, sign), first.model.fed_back(second.model, sign))


def of_sympy(rng: Random) -> Given:
    from sympy.physics import control

    shape = rng.randrange(4)
    if shape == 0:
        matrices, model = random_states(rng)
        return Given(control.StateSpace(*map(sp.Matrix, matrices)), model)
    if shape > 1:
        return _diagram(rng, rng.randint(0, 2), rng.choice((_S, _S, _P)))
    (num, den), delay = random_ratio(rng), random_size(rng) * rng.randint(0, 1)
    den = [den[0] or Fraction(1), *den[1:], Fraction(1)]  # SymPy would cancel an equal factor
    number = rng.choice((sp.Rational, lambda value: sp.Float(float(value))))
    top = sp.Mul(_expression(num, _S, number), sp.exp(-number(delay) * _S))
    return Given(top / _expression(den, _S, number), Model.of(num, den, delay))
