"""The paper's formulas for the frequency response, and what it says of their shape."""

import cmath
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.transfer_algebra import s
from ....numerics.arithmetic.evaluators import evaluator
from ...evidence.checks import Cited, Identity, Positive
from ...evidence.cited_theorems import MEAN_VALUE
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import PrintedFormula, misprinted_formula
from ...evidence.strategies import magnitudes, shares
from . import formulas as f
from .formulas import PAPER, PD, a, b, describes_loop, kd, ki, kp, p1, p2, t, tau, w, y
from .samples import Sample, any_loops, any_pd_loops

Printed = Callable[[], sp.Expr]
POSITIVE_POLES = "p1, p2 > 0, a delay, and positive gains"

_BRANCHES = {side: partial(f.general_phase, side) for side in (-1, 0, 1)}


@cache
def _in_floats(formula: Printed) -> Any:
    return evaluator(f.with_poles(formula()), [p1, p2, tau, kp, ki, kd, w])


def _at(formula: Printed, loop: Sample, frequency: float) -> float:
    return float(_in_floats(formula)(*map(float, loop), frequency))


def _gives_response(magnitude: Printed, phase: Printed, loop: Sample, frequency: float) -> bool:
    polar = cmath.rect(_at(magnitude, loop, frequency), _at(phase, loop, frequency))
    return cmath.isclose(polar, loop.response(frequency), rel_tol=1e-8)


def _response_test(magnitude: Printed, phase: Printed, *zeros: str) -> Property:
    held: dict[str, Any] = dict.fromkeys(zeros, Fraction(0))
    return Property(
        "They give the response that complex arithmetic gives",
        st.tuples(any_loops.map(lambda loop: loop._replace(**held)), magnitudes()),
        lambda loop, frequency: _gives_response(magnitude, phase, loop, float(frequency)),
        weight=0.5,
    )


def _general_form_holds(loop: Sample, frequency: Fraction) -> bool:
    excess = frequency**2 - loop.p1 * loop.p2
    branch = _BRANCHES[(excess > 0) - (excess < 0)]
    return _gives_response(f.general_magnitude, branch, loop, float(frequency))


def _lead_is_two_arctangents(loop: Sample, frequency: Fraction) -> bool:
    plant_alone = loop._replace(delay=Fraction(0), kp=Fraction(1), ki=Fraction(0), kd=Fraction(0))
    lead = math.atan(frequency / loop.p1) + math.atan(frequency / loop.p2)
    return math.isclose(cmath.phase(plant_alone.response(float(frequency))), lead)


def _magnitude_turns_at_omega_s(loop: Sample, frequency: Fraction) -> bool | None:
    extreme, point = float(loop.conditions().last_extreme), float(frequency)
    slope = 2 * loop.log_slope(point).real * abs(loop.response(point)) ** 2
    if abs(loop.log_slope(point).real * point) < 1e-6:
        return None
    is_printed = math.isclose(slope, _at(f.magnitude_slope, loop, point), rel_tol=1e-3)
    return is_printed and (slope > 0) == (point < extreme)


def _derived_squared_extreme() -> sp.Expr:
    top, _ = sp.fraction(sp.cancel(f.squared_magnitude().subs(PD).diff(w) / (-2 * w)))
    leading, middle, constant = sp.Poly(top, w).all_coeffs()[::2]
    return (-middle / 2 + sp.sqrt(middle**2 / 4 - leading * constant)) / leading


def _initial_slope() -> sp.Expr:
    return f.pd_phase().diff(w).subs(w, 0)


def _bends_as_stated(loop: Sample, excess: Fraction) -> bool | None:
    """By the slopes of the phase in complex floats, with the plant's own taken away."""
    plant = loop._replace(kp=Fraction(1), ki=Fraction(0), kd=Fraction(0))

    def bend(at: float) -> float:
        before, after = (
            (loop.log_slope(x) - plant.log_slope(x)).imag for x in (0.9 * at, 1.1 * at)
        )
        return after / before - 1

    if not loop.ki or abs((ratio := 3 * loop.ki * loop.kd / loop.kp**2) - 1) < 0.1:
        return None
    middle = math.sqrt(loop.ki / loop.kd)
    low, high = min(middle, float(loop.ki / loop.kp)) / 20, middle * 1.2 * float(1 + excess)
    return (bend(low) > 0) == (ratio > 1) and bend(high) < 0


_SLOPE = -tau + kd / kp + 1 / p1 + 1 / p2

CLAIMS = (
    PaperClaim(
        "sun-ma-general-response",
        PAPER,
        "(5), (6), (11) to (14)",
        "Real poles p1, p2 mean a = -p1 - p2 and b = p1 p2 <= a^2/4. The PID loop has the "
        "magnitude (12), which tends to 0, and the phase (13) with (14).",
        "1/(s^2 + a s + b) with a < 0 < b, a delay, and positive gains",
        "argued",
        (
            Identity(
                "The coefficients and the discriminant",
                lambda: [
                    f.with_poles(s**2 + a * s + b) - (s - p1) * (s - p2),
                    f.with_poles(a**2 - 4 * b) - (p1 - p2) ** 2,
                ],
            ),
            *(
                check
                for side, label in ((-1, "Below"), (0, "At"), (1, "Above"))
                for check in describes_loop(
                    f"{label} w^2 = b",
                    f.general_magnitude,
                    _BRANCHES[side],
                    {a: -t, b: w**2 - side * y},
                    by_poles=False,
                )
            ),
            Identity(
                "The magnitude tends to 0",
                lambda: sp.cancel(f.general_loop()[0].subs(w, 1 / y)).subs(y, 0),
            ),
        ),
        [
            Property(
                "They give the response that complex arithmetic gives",
                st.tuples(any_loops, magnitudes()),
                _general_form_holds,
                weight=0.5,
            )
        ],
        equations(5, 6, range(11, 15)),
    ),
    PaperClaim(
        "sun-ma-plant-lead",
        PAPER,
        "Remark 1",
        "The phase (14) is atan(w/p1) + atan(w/p2), so it rises continuously from 0 to pi.",
        "p1, p2 > 0",
        "argued",
        (
            Identity(
                "The two arctangents add up to the argument of b - w^2 - j a w",
                lambda: sp.expand(
                    (p1 + sp.I * w) * (p2 + sp.I * w) - f.with_poles(b - w**2 - sp.I * a * w)
                ),
            ),
            Positive(
                "That number is in the upper half plane, where (14) is its argument",
                lambda: f.with_poles(-a * w),
            ),
            Positive("Each arctangent rises from 0 to pi/2", lambda: sp.atan(w / p1).diff(w)),
        ),
        [
            Property(
                "The sum is the argument of the plant's response",
                st.tuples(any_loops, magnitudes()),
                _lead_is_two_arctangents,
                weight=0.5,
            )
        ],
        ["Remark 1"],
    ),
    PaperClaim(
        "sun-ma-loop-response",
        PAPER,
        "(15), (16), (27), (28), (32), (33), (37) to (39)",
        "These are the magnitude and phase under PD control with no, one and two poles at the "
        "origin, and under PID control.",
        "p1, p2 > 0 or at the origin as stated, a delay, and positive gains",
        "argued",
        (
            *describes_loop("(15), (16)", f.pd_magnitude, f.pd_phase, PD),
            *describes_loop(
                "(27), (28)", f.integrating_magnitude, f.integrating_phase, {**PD, p2: 0}
            ),
            *describes_loop(
                "(32), (33)",
                f.double_integrator_magnitude,
                f.double_integrator_phase,
                {**PD, p1: 0, p2: 0},
            ),
            *describes_loop("(37), (38)", f.pid_magnitude, f.pid_phase, {}),
        ),
        [
            _response_test(f.pd_magnitude, f.pd_phase, "ki"),
            _response_test(f.integrating_magnitude, f.integrating_phase, "ki", "p2"),
            _response_test(
                f.double_integrator_magnitude, f.double_integrator_phase, "ki", "p1", "p2"
            ),
            _response_test(f.pid_magnitude, f.pid_phase),
        ],
        equations(15, 16, 27, 28, 32, 33, range(37, 40)),
    ),
    PaperClaim(
        "sun-ma-magnitude-slope",
        PAPER,
        "(25), and (20) as mended",
        "The squared PD magnitude has the slope (25), so it rises up to w_s and falls after it.",
        POSITIVE_POLES,
        "argued",
        (
            PrintedFormula(
                "(25)", f.magnitude_slope, lambda: f.squared_magnitude().subs(PD).diff(w)
            ),
            Cited(
                "Its bracket, a quadratic in w^2, has one positive root if its last coefficient "
                "is negative, and otherwise none",
                "Descartes' rule of signs",
            ),
            PrintedFormula(
                "That root is (20) with -kp^2 in front",
                lambda: f.squared_extreme(2),
                _derived_squared_extreme,
            ),
        ),
        [
            Property(
                "A difference quotient matches (25), and is positive just below w_s",
                st.tuples(any_pd_loops, magnitudes()),
                _magnitude_turns_at_omega_s,
            )
        ],
        equations(20, 25),
    ),
    PaperClaim(
        "sun-ma-extreme-frequency",
        PAPER,
        "(20)",
        "The magnitude peaks at the w_s whose square has the numerator -kp^4 + sqrt(...).",
        POSITIVE_POLES,
        "misprint",
        checks=[
            misprinted_formula(
                "w_s^2",
                lambda: f.squared_extreme(4),
                lambda: f.squared_extreme(2),
                _derived_squared_extreme,
            )
        ],
        covers=equations(20),
        correction="The first term of the numerator is -kp^2.",
    ),
    PaperClaim(
        "sun-ma-initial-slope",
        PAPER,
        "(21)",
        "The PD phase starts with the slope -tau + kd/kp + 1/p2 + 1/p2.",
        POSITIVE_POLES,
        "misprint",
        checks=[
            misprinted_formula(
                "The slope", -tau + kd / kp + 1 / p2 + 1 / p2, _SLOPE, _initial_slope
            )
        ],
        covers=equations(21),
        correction="One of the two terms 1/p2 is 1/p1.",
    ),
    PaperClaim(
        "sun-ma-slope-test",
        PAPER,
        "Proof of Theorem 1, after (21)",
        "The sign of -tau + 1/p1 + 1/p2 tells whether the PD phase falls from the start.",
        POSITIVE_POLES,
        "misprint",
        checks=[misprinted_formula("The test", -tau + 1 / p1 + 1 / p2, _SLOPE, _initial_slope)],
        correction="The test lacks the term kd/kp, which (21) has on the line above. The theorem "
        "is not affected.",
    ),
    PaperClaim(
        "sun-ma-convexity",
        PAPER,
        "Proof of Theorem 2",
        "The paper calls a curve convex if it bends down. In that sense atan(w/p) is convex, and "
        "so is the PID's phase at high frequency. At low frequency that phase is concave if "
        "3 ki kd > kp^2, as for the PID of Example 2, and convex if 3 ki kd < kp^2. The paper "
        "mentions only the first case, and Theorem 2 holds in both.",
        POSITIVE_POLES,
        "argued",
        [
            Positive("atan(w/p) bends down", lambda: -sp.atan(w / p1).diff(w, 2)),
            Positive(
                "So does the PID's phase wherever kd w^2 > ki",
                lambda: -sp.factor(f.controller_phase().diff(w, 2).subs(kd, (ki + t) / w**2)),
            ),
            Identity(
                "At 0 its second derivative is 0, and its third has the sign of 3 ki kd - kp^2",
                lambda: [
                    sp.cancel(f.controller_phase().diff(w)).diff(w, order).subs(w, 0) - value
                    for order, value in ((1, 0), (2, 2 * kp * (3 * ki * kd - kp**2) / ki**3))
                ],
            ),
            Cited("So just above 0 the second derivative has that sign", MEAN_VALUE),
        ],
        [
            Property(
                "Slopes of the phase in complex floats change as stated",
                st.tuples(any_loops, shares),
                _bends_as_stated,
                weight=0.5,
            )
        ],
    ),
)
