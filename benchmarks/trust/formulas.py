"""Judges the formulas of ``derive`` and the certified gradient, by the oracle's own margins.

The oracle counts roots by the argument principle and finds crossovers as numbers, in mpmath. It
knows nothing of the formulas' cases or branches, and its gradient is a difference quotient.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from random import Random
from typing import Any

import mpmath
import sympy as sp

import delaymargin as dm

from . import oracle
from .cases import ZERO, Case
from .judging import Disagreement, close, same
from .oracle import HAIR, Unjudged, mp

SHAPES = [
    ("K*exp(-L*s)/(s-p)", "P"),
    ("K*exp(-L*s)/(T*s+1)", "PI"),
    ("K*exp(-L*s)/(s-p)", "PID"),
    ("K*exp(-L*s)/(s^2+a*s+b)", "P"),
    ("K*exp(-L*s)/(s^2+a*s+b)", "PD"),
    ("exp(-L*s)/((s-p)*(s-q))", "PD"),
    ("(z-s)*exp(-L*s)/((z+s)*(s-p))", "PD"),
]
_POINTS = 8
_STEP = Fraction(1, 10**36)
Shape = tuple[str, str]
Values = dict[str, Fraction]


@cache
def derivation(plant: str, structure: str) -> dm.Derivation:
    return dm.derive(plant, structure)


def random_values(names: list[str], rng: Random) -> Values:
    """Of both signs. Small whole numbers often land on the boundary between two cases."""

    def value(name: str) -> Fraction:
        if name == "L":
            return Fraction(rng.choice((0, 1, 3, 8, 21, 55, 144, 377)), 64)
        size = (
            Fraction(rng.randint(1, 3)) if rng.random() < 0.25 else Fraction(rng.randint(1, 24), 16)
        )
        return -size if rng.random() < 0.3 else size / 4 if name == "a" else size

    return {name: value(name) for name in names}


def case_of(plant: dm.Plant, values: Values) -> Case:
    numbers = {symbol: sp.Rational(values[symbol.name]) for symbol in plant.symbols}
    num, den = (
        [Fraction(str(each.xreplace(numbers))) for each in side[::-1]]
        for side in (plant.num, plant.den)
    )
    gains = (values.get(name, ZERO) for name in ("kp", "ki", "kd"))
    return Case({values["L"]: num}, {ZERO: den}, *gains)


def random_shape(rng: Random) -> Shape:
    return rng.choice(SHAPES)


def _loops(shape: Shape, rng: Random) -> Iterator[tuple[dm.Derivation, Values, Any]]:
    """With the oracle's margin. Where a root is on the axis, rounding would decide a condition."""
    found = derivation(*shape)
    for _ in range(_POINTS):
        values = random_values([symbol.name for symbol in found.source.parameters], rng)
        case = case_of(found.source.plant, values)
        try:
            is_clear, margin = case.not_left == case.count_right_of(HAIR), case.margin
        except Unjudged:
            continue
        if is_clear:
            yield found, values, margin


@cache
def _evaluator(formula: Any, names: tuple[str, ...]) -> Any:
    return dm.evaluator(formula, names, "mpmath")


def _at(formula: Any, values: Values) -> Any:
    with mpmath.workdps(90):
        return _evaluator(formula, tuple(values))(*values.values())


def _close(what: str, ours: Any, theirs: Any, scale: Any, digits: int) -> None:
    if not abs(mp.mpf(ours) - theirs) <= scale / mp.mpf(10) ** digits:
        raise Disagreement(f"{what}: {ours}, but the oracle has {theirs}")


def closed_forms(shape: Shape, rng: Random) -> None:
    for found, values, margin in _loops(shape, rng):
        where, is_finite = f"of {found.source.plant} at {values}", margin not in (None, math.inf)
        is_met = all(_at(found.delay_margin_conditions, values))
        same(f"the conditions for the margin {where}", is_met, is_finite)
        if is_finite:
            _close(f"the margin {where}", _at(found.delay_margin, values), margin, margin, 25)


def stability_conditions(shape: Shape, rng: Random) -> None:
    for found, values, margin in _loops(shape, rng):
        where = f"of {found.source.plant} at {values}"
        with_delay, always = (
            all(_at(found[f"stability_conditions_{name}"], values))
            for name in ("with_delay", "for_every_delay")
        )
        same(f"stability {where}", with_delay, margin is not None)
        same(f"stability at every delay {where}", always, margin == math.inf)


@cache
def exported_margin(shape: Shape) -> Any:
    module: dict[str, Any] = {}
    exec(dm.export(derivation(*shape), "python"), module)
    return module["delay_margin"]


def exported(shape: Shape, rng: Random) -> None:
    """In doubles. It may return nan where the loop gain only touches 1."""
    function = exported_margin(shape)
    for found, values, margin in _loops(shape, rng):
        ours = function(**{name: float(value) for name, value in values.items()})
        where = f"the exported margin at {values}"
        if margin is None:
            same(f"{where} is nan", math.isnan(ours), True)
        elif not math.isnan(ours):
            close(where, ours, float(margin), 1e-7)
        elif all(each.direction for each in case_of(found.source.plant, values).crossovers):
            raise dm.UndecidedError(f"{where} is nan")


def has_a_gradient(case: Case) -> bool:
    is_plain = case.has_one_delay and case.written is None and len(case.den[ZERO]) <= 8
    if not (is_plain and case.stable and 0 < case.margin < math.inf):
        return False
    return _is_smooth(case, case.with_gain(1 + _STEP), case.with_gain(1 - _STEP))


def _is_smooth(case: Case, *sides: Case) -> bool:
    """Some families lie on a tangency, or nearer to instability than one step."""
    above, below = (side.margin for side in sides)
    return (
        None not in (above, below) and abs(above + below - 2 * case.margin) < case.margin / 10**48
    )


def gradients(case: Case, rng: Random) -> None:
    """By a factor on the plant and by each gain, as numbers, and at times as slower formulas."""
    gains = {name: getattr(case, name) for name in ("kp", "ki", "kd", "tf") if getattr(case, name)}
    values = {"K": Fraction(1), **gains}
    plant = dm.Plant([each * sp.Symbol("K") for each in case.plant.num], case.plant.den, case.delay)

    def difference(name: str) -> Any:
        step = values[name] * _STEP
        sides = [
            case.with_gain(1 + x) if name == "K" else replace(case, **{name: values[name] + x})
            for x in (step, -step)
        ]
        if not _is_smooth(case, *sides):
            raise Unjudged("the margin is not smooth here")
        return (sides[0].margin - sides[1].margin) / oracle.real(2 * step)

    expected = {name: difference(name) for name in values}
    certified = dm.margin_gradient(plant, case.pid, at={"K": 1}, digits=20)
    answers = {"the derivative": {name: slope.lower for name, slope in certified.items()}}
    if rng.random() < 0.2:
        found = dm.derive(plant, dm.PID(**{name: name for name in gains}))
        frequency = dm.delay_margin(case.plant, case.pid, digits=80).frequency
        answers["its formula"] = _at(found.margin_gradient, values | {"omega_c": frequency})
    for what, ours in answers.items():
        same("the names in the gradient", set(ours), set(values))
        for name, slope in expected.items():
            scale = abs(slope) + case.margin / abs(oracle.real(values[name]))
            _close(f"{what} by {name}", ours[name], slope, scale, 14)
