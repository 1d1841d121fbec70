"""The formulas as the paper prints them, and the loop that they are checked against."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import sympy as sp

from ....derivations.formulas.frequency import SQUARED_MODULI, symbolic_axis_parts
from ....derivations.models.systems import PID

PAPER = "Sun and Ma"

w, tau, kp, ki, kd, p1, p2 = sp.symbols("omega tau kp ki kd p1 p2", positive=True)
t, y = sp.symbols("t y", positive=True)
a, b = sp.symbols("a b", real=True)
r1, r2 = sp.symbols("r1 r2", nonnegative=True)
"""The poles, where a step also covers poles at the origin."""

Values = Mapping[sp.Symbol, Any]
PD: Values = {ki: 0}
CLOSED_HALF_LINE: Values = {p1: r1, p2: r2}


def with_poles(value: sp.Expr) -> sp.Expr:
    return value.subs({a: -p1 - p2, b: p1 * p2})


@cache
def squared_magnitude() -> sp.Expr:
    """The derived squared magnitude under PID control, by the poles."""
    controller = PID(kp, ki, kd)
    den = sp.Poly((y - p1) * (y - p2), y) * sp.Poly(controller.den, y)
    parts = *symbolic_axis_parts(controller.num, w), *symbolic_axis_parts(den.all_coeffs(), w)
    top, bottom = SQUARED_MODULI(*parts)
    return sp.factor(top / bottom)


def controller_phase() -> sp.Expr:
    """(39)."""
    return sp.atan(kd / kp * w - ki / (kp * w))


def plant_phase() -> sp.Expr:
    """The function of Step 1, written so that a pole may be 0."""
    return -tau * w + sp.atan2(w, r1) + sp.atan2(w, r2)


def general_magnitude() -> sp.Expr:
    """(12)."""
    return kp * sp.sqrt((1 + (kd / kp * w - ki / (kp * w)) ** 2) / ((b - w**2) ** 2 + a**2 * w**2))


def general_phase(side: int) -> sp.Expr:
    """(13) and (14), where w^2 - b has the sign ``side``."""
    lead = sp.atan(-a * w / (b - w**2))
    return -tau * w + controller_phase() + {-1: lead, 0: sp.pi / 2, 1: lead + sp.pi}[side]


def pd_magnitude() -> sp.Expr:
    """(15)."""
    return sp.sqrt((kp**2 + kd**2 * w**2) / ((p1**2 + w**2) * (p2**2 + w**2)))


def pd_phase() -> sp.Expr:
    """(16)."""
    return -tau * w + sp.atan(kd / kp * w) + sp.atan(w / p1) + sp.atan(w / p2)


def integrating_magnitude() -> sp.Expr:
    """(27)."""
    return sp.sqrt((kd**2 + kp**2 / w**2) / (w**2 + p1**2))


def integrating_phase() -> sp.Expr:
    """(28)."""
    return -tau * w + sp.atan(kd * w / kp) + sp.atan(w / p1) + sp.pi / 2


def double_integrator_magnitude() -> sp.Expr:
    """(32)."""
    return sp.sqrt((kd**2 + kp**2 / w**2) / w**2)


def double_integrator_phase() -> sp.Expr:
    """(33)."""
    return -tau * w + sp.atan(kd * w / kp) + sp.pi


def pid_magnitude() -> sp.Expr:
    """(37)."""
    return sp.sqrt((kp**2 + (kd * w - ki / w) ** 2) / ((p1**2 + w**2) * (p2**2 + w**2)))


def pid_phase() -> sp.Expr:
    """(38)."""
    return -tau * w + sp.atan(w / p1) + sp.atan(w / p2) + controller_phase()


def extreme_test() -> sp.Expr:
    """The quantity whose sign chooses the case of (20)."""
    return kp**2 * (p1**2 + p2**2) - kd**2 * p1**2 * p2**2


def squared_extreme(power: int) -> sp.Expr:
    """The second case of (20). The text has the power 4."""
    return (-(kp**power) + sp.sqrt(kp**4 - kd**2 * extreme_test())) / kd**2


def magnitude_slope() -> sp.Expr:
    """(25)."""
    size = (p1**2 + w**2) * (p2**2 + w**2)
    return -2 * w / size**2 * (kd**2 * w**4 + 2 * kp**2 * w**2 + extreme_test())
