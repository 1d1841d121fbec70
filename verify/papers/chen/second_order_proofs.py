"""Proofs about PID control of 1/(s^2 - a s + b), for all a >= 0 and b > 0.

Real and complex poles are one case. Each step is checked on the formulas that the solvers use.
A region such as kd > a is covered by writing kd = a + t for a positive symbol t.
"""

from functools import cache

import sympy as sp

from ....derivations import limits
from ....derivations.algebra import s
from ....derivations.derive import Derivation, derive
from ....derivations.frequency import PHASE_MARGIN
from ....derivations.limits import MarginCurve, b, kd, kp, omega, u
from ....derivations.models import PID, Plant
from ...checks import Check, Cited, Identity, Positive, same_direction

a = sp.Symbol("a", nonnegative=True)
ki = sp.Symbol("ki", real=True)
t, q, w0, y = sp.symbols("t q w0 y", positive=True)
damping = limits.a
"""Stands for a where a step needs a > 0."""

CROSSING_DIRECTION = "the crossing-direction theorem of Cooke and van den Driessche"
MEAN_VALUE = "the mean value theorem"


@cache
def _loop(integral: bool) -> Derivation:
    return derive(Plant([1], [1, -a, b]), PID(kp, ki if integral else 0, kd))


def _formula(name: str, integral: bool) -> sp.Expr:
    return _loop(integral)[name].subs(sp.Symbol("omega"), omega)


def _conditions_are(integral: bool, *expected: sp.Expr) -> list[sp.Expr]:
    found = _loop(integral).stability_conditions
    if len(found) != len(expected):
        return [sp.S.One]
    return [each.gts - each.lts - wanted for each, wanted in zip(found, expected, strict=True)]


# Every stabilizing PID, once each, as w0, t and q run over the positive numbers.
_STABILIZING = {kp: w0**2 - b, kd: a + t, ki: w0**2 * t / (1 + q)}

PD_MARGIN: tuple[Check, ...] = (
    Identity(
        "A PD is stabilizing exactly when kd > a and kp + b > 0",
        lambda: _conditions_are(False, kd - a, kp + b),
    ),
    Identity(
        "Its crossover polynomial is (w^2 - b)^2 - kp^2 - (kd^2 - a^2) w^2",
        lambda: (
            _formula("crossover_polynomial", False)
            - ((omega**2 - b) ** 2 - kp**2 - (kd**2 - a**2) * omega**2)
        ),
    ),
    Positive(
        "That quadratic in w^2 is negative at w^2 = b + |kp|, so just one root lies above",
        lambda: [
            -_formula("crossover_polynomial", False)
            .subs({kp: side * (w0**2 - b), kd: a + t})
            .subs(omega, w0)
            for side in (1, -1)
        ],
    ),
    Cited(
        "Roots cross rightward only at that upper crossover, so its delay is the PD's margin",
        CROSSING_DIRECTION,
    ),
)

PID_EQUALS_PD: tuple[Check, ...] = (
    *PD_MARGIN,
    Identity(
        "A PID is stabilizing exactly when kd > a and (kp + b)(kd - a) > ki > 0",
        lambda: _conditions_are(True, kd - a, (kp + b) * (kd - a) - ki, ki),
    ),
    Positive(
        "Its loop gain exceeds 1 at w0^2 = kp + b",
        lambda: -_formula("crossover_polynomial", True).subs(_STABILIZING).subs(omega, w0),
    ),
    Cited("The gain falls to 0, so it has a crossover w > w0", "the intermediate value theorem"),
    Identity(
        "At w it has the response of the PD with the same kp and kd' = kd - ki/w^2",
        lambda: (
            _loop(True).controller - _loop(False).controller.subs(kd, kd - ki / omega**2)
        ).subs(s, sp.I * omega),
    ),
    Positive(
        "kd' > a, so that PD is stabilizing, w is its upper crossover, and its margin is the "
        "PID's delay at w, which is at least the PID's margin",
        lambda: (kd - ki / (w0**2 + y) - a).subs(_STABILIZING),
    ),
    Positive(
        "Conversely, a small ki > 0 added to a stabilizing PD moves the new root at 0 to the left",
        lambda: (_loop(True).characteristic.diff(ki) / _loop(True).characteristic.diff(s)).subs(
            {s: 0, ki: 0, kp: w0**2 - b}
        ),
    ),
    Cited(
        "The other roots stay left on any closed range of delays below the PD's margin",
        "Rouche's theorem",
    ),
)


def _pd_angle() -> sp.Expr:
    _, real, imaginary = limits.pd_loop()
    return PHASE_MARGIN(real, imaginary).subs(damping, a)


def _angle_slope_at_fixed_crossover() -> sp.Expr:
    crossover, angle = _formula("crossover_polynomial", False), _pd_angle()
    return angle.diff(kp) - angle.diff(kd) * crossover.diff(kp) / crossover.diff(kd)


LOWER_KP_IS_BETTER: tuple[Check, ...] = (
    Positive(
        "At the upper crossover the phase margin lies in (0, pi), so the margin is that angle / w",
        lambda: [
            (_pd_angle().args[0] / omega)
            .subs({kp: side * q, kd: a + t})
            .subs(omega, sp.sqrt(b + q + y))
            for side in (1, 0, -1)
        ],
    ),
    Identity(
        "Lower kp, and adjust kd to keep the crossover w: the angle grows at the rate 1/(kd w). "
        "By the crossover polynomial, kd > a for as long as |kp| < w^2 - b",
        lambda: _angle_slope_at_fixed_crossover() + 1 / (kd * omega),
    ),
)


def _on(curve: MarginCurve, position: sp.Symbol, kind: sp.Symbol) -> list[sp.Expr]:
    return [formula(position, kind, b) for formula in curve]


def _scaled_slope(curve: MarginCurve, position: sp.Symbol, kind: sp.Symbol) -> sp.Expr:
    """w^2 times the slope of the margin with respect to w."""
    frequency, _, slope, _ = _on(curve, position, kind)
    return slope * frequency**2 / frequency.diff(position)


def _is_margin_curve(
    curve: MarginCurve, position: sp.Symbol, kind: sp.Symbol, gains: dict[sp.Symbol, sp.Expr]
) -> list[sp.Expr]:
    frequency, value, slope, curvature = _on(curve, position, kind)
    crossover = _formula("crossover_polynomial", False).subs(a, kind).subs(gains)
    return [
        crossover.subs(omega, frequency),
        value.diff(position) - slope,
        slope.diff(position) - curvature,
    ]


def _high() -> sp.Expr:
    return _scaled_slope(limits.high_gain_curve(), kd, a)


def _high_angle() -> sp.Expr:
    frequency, value, _, _ = _on(limits.high_gain_curve(), kd, a)
    return (frequency * value).subs(kd, a + t)


def _pd_direction(gain: sp.Expr) -> tuple[sp.Expr, ...]:
    """The point whose argument is the phase margin, for kp = gain = +-b and kd = a + t."""
    frequency = limits.high_gain_curve().frequency(kd, a, b)
    parts = _pd_angle().args[::-1]
    return tuple(part.subs(kp, gain).subs(omega, frequency).subs(kd, a + t) for part in parts)


def _high_at_infinity() -> list[sp.Expr]:
    """The limit of the scaled slope, whose angle is atan(Y/X) with X > 0."""
    (angle,) = _high().atoms(sp.atan2)
    height, width = angle.args
    far = sp.limit(sp.atan((height / width).subs(a, damping)), kd, sp.oo)
    undamped = sp.limit(sp.atan((height / width).subs(a, 0)), kd, sp.oo)
    rest = sp.limit(sp.factor(sp.expand(_high().subs(angle, 0))), kd, sp.oo)
    return [rest - far + sp.pi / 2, rest - undamped + sp.pi / 2]


PSEUDO_CONCAVITY: tuple[Check, ...] = (
    Identity(
        "tau-hat's frequency w is a crossover at kp = b, and its derivatives are its derivatives",
        lambda: _is_margin_curve(limits.high_gain_curve(), kd, a, {kp: b}),
    ),
    *same_direction(
        "w tau-hat is the phase margin there",
        lambda: _pd_direction(b),
        lambda: _high_angle().args[::-1],
    ),
    Positive(
        "w rises with kd, so tau-hat' has the sign of S = w^2 d(tau-hat)/dw",
        lambda: _on(limits.high_gain_curve(), kd, a)[0].diff(kd).subs(kd, a + t),
    ),
    Positive("S falls strictly for kd > a", lambda: -_high().diff(kd).subs(kd, a + t)),
    Positive(
        "S starts positive at kd = a > 0, and grows without bound toward kd = a = 0",
        lambda: [
            _high().subs(a, damping).subs(kd, damping),
            sp.limit(kd * _high().subs(a, 0), kd, 0),
        ],
    ),
    Identity("S tends to -pi/2 as kd grows", _high_at_infinity),
    Cited("So tau-hat rises to one maximum and then falls", MEAN_VALUE),
)


def _arctangent_gap() -> sp.Expr:
    return sp.atan(t) - t / (1 + t**2)


def _corner_tangents() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """On the edge kp = -b: w, and the tangents of two acute angles that sum to the margin."""
    frequency = limits.high_gain_curve().frequency(kd, damping, b)
    return frequency, b / (kd * frequency), (frequency**2 - b) / (damping * frequency)


def _corner_direction() -> list[sp.Expr]:
    _, first, second = (value.subs(kd, damping + t) for value in _corner_tangents())
    return [1 - first * second, first + second]


def _corner_fall() -> sp.Expr:
    """A lower bound on angle - w d(angle)/dw along kp = -b."""
    frequency, *tangents = _corner_tangents()
    slope = sp.Add(*map(sp.atan, tangents)).diff(kd) / frequency.diff(kd)
    least_angle = sum(tangent / (1 + tangent**2) for tangent in tangents)
    return (least_angle - frequency * slope).subs(kd, damping + t)


def _edge() -> sp.Expr:
    return _scaled_slope(limits.stability_edge_curve(), u, damping)


def _edge_direction() -> list[sp.Expr]:
    gains = {kp: -u, kd: damping, a: damping}
    return [part.subs(gains).subs(omega, sp.sqrt(b + u)) for part in _pd_angle().args[::-1]]


def _edge_angle() -> sp.Expr:
    frequency, value, _, _ = _on(limits.stability_edge_curve(), u, damping)
    return frequency * value


STABILITY_EDGE: tuple[Check, ...] = (
    Positive("atan(t) - t/(1 + t^2) rises from 0", lambda: _arctangent_gap().diff(t)),
    *same_direction(
        "Lowering kp ends on the edge kd = a or on kp = -b. On the latter the phase margin is "
        "atan(b/(kd w)) + atan((w^2 - b)/(a w))",
        lambda: [part.subs(a, damping) for part in _pd_direction(-b)],
        _corner_direction,
    ),
    Positive("There the margin falls as kd grows, so the edge kd = a is best", _corner_fall),
    Identity(
        "On that edge, with kp = -u, the crossover and the derivatives are as derived",
        lambda: _is_margin_curve(limits.stability_edge_curve(), u, damping, {kp: -u, kd: damping}),
    ),
    *same_direction(
        "And so is the phase margin", _edge_direction, lambda: _edge_angle().args[::-1]
    ),
    Positive(
        "S = w^2 d(margin)/dw starts positive at u = 0 and falls strictly",
        lambda: [_edge().subs(u, 0), -_edge().diff(u)],
    ),
    Cited("So the margin on 0 < u <= b has one maximum, inside or at u = b", MEAN_VALUE),
)
