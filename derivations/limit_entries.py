"""The formulas for the largest delay margin that apply to a plant, by name."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from . import limits
from .algebra import cancelled
from .models import Plant

Entry = tuple[str, Any, str]
"""A name, a formula and its meaning."""


def _may_be_positive(value: sp.Expr) -> bool:
    """Judged with every symbol positive, so that 1/((s + p)(s + q)) counts as stable."""
    positive = {symbol: sp.Dummy(positive=True) for symbol in value.free_symbols}
    return value.xreplace(positive).is_nonpositive is not True


def limit_entries(plant: Plant, kd: sp.Symbol) -> Iterator[Entry]:
    monic = [cancelled(value / plant.den[0]) for value in plant.den]
    shape, gain = (len(plant.num), len(monic)), plant.num[0] / plant.den[0]
    if shape == (1, 2) and _may_be_positive(p := -monic[1]):
        meaning = f"the largest delay margin of any PID, for {p} > 0"
        yield "max_delay_margin", limits.one_pole_limit()(p), meaning
    if shape == (2, 3):
        z = cancelled(-plant.num[1] / plant.num[0])
        p = cancelled(z - monic[1])
        if cancelled(monic[2] + p * z) == 0 and all(map(_may_be_positive, (p, z - p))):
            meaning = f"the largest delay margin of any PID, for {z} > {p} > 0"
            yield "max_delay_margin", limits.pole_and_zero_limit()(p, z), meaning
    if shape == (1, 3) and monic[2] == 0 and _may_be_positive(p := -monic[1]):
        meaning = f"the largest delay margin of any PID, for {p} > 0"
        yield "max_delay_margin", limits.origin_pole_limit()(p), meaning
    if shape == (1, 3) and _may_be_positive(b := monic[2]):
        a = -monic[1]
        if a == 0 or _may_be_positive(a):
            yield from _tau_hat_entries(gain, a, b, kd)


def _tau_hat_entries(gain: sp.Expr, a: sp.Expr, b: sp.Expr, kd: sp.Symbol) -> Iterator[Entry]:
    curve = limits.high_gain_curve()
    at = (gain * kd, a, b)
    square = curve.frequency(*at) ** 2
    tidy = {square: sp.expand(square), -square: -sp.expand(square)}
    frequency, value, slope, curvature = (formula(*at).xreplace(tidy) for formula in curve)
    yield (
        "tau_hat",
        value,
        f"the delay margin of the PD with kp = {b / gain}, for {gain * kd} > {a} >= 0 and "
        f"{b} > 0; its maximum over {kd} is the largest margin of any high-gain PID",
    )
    yield "tau_hat_frequency", frequency, "that PD's only crossover"
    yield "tau_hat_derivative", gain * slope, f"the derivative of tau_hat in {kd}"
    yield "tau_hat_second_derivative", gain**2 * curvature, "its second derivative"
