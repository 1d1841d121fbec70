"""The paper's formulas for the frequency response, and what it says of their shape."""

import cmath
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy as sp
from hypothesis import strategies as st

from ....numerics.arithmetic.evaluators import evaluator
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import misprinted_formula
from ...evidence.strategies import magnitudes, shares
from . import formulas as f
from .formulas import PAPER, PD, kd, ki, kp, p1, p2, tau, w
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
    ProvedClaim(
        "sun-ma-general-response",
        PAPER,
        "(5), (6), (11) to (14)",
        "sun_ma coefficients real_poles rolls_off response_below response_at response_above",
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
    ProvedClaim(
        "sun-ma-plant-lead",
        PAPER,
        "Remark 1",
        "sun_ma lead_branches lead_rises lead_tends_to_pi",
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
    ProvedClaim(
        "sun-ma-loop-response",
        PAPER,
        "(15), (16), (27), (28), (32), (33), (37) to (39)",
        "sun_ma pd_response one_integrator two_integrators pid_response",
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
    ProvedClaim(
        "sun-ma-magnitude-slope",
        PAPER,
        "(25), and (20) as mended",
        "sun_ma magnitude_slope magnitude_turns",
        [
            Property(
                "A difference quotient matches (25), and is positive just below w_s",
                st.tuples(any_pd_loops, magnitudes()),
                _magnitude_turns_at_omega_s,
            )
        ],
        equations(20, 25),
        note="(20) is mended: the first term of its numerator is -kp^2.",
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
    ProvedClaim(
        "sun-ma-convexity",
        PAPER,
        "Proof of Theorem 2",
        "sun_ma lead_bends_down bends_down_late bends_up_early bends_down_always",
        [
            Property(
                "Slopes of the phase in complex floats change as stated",
                st.tuples(any_loops, shares),
                _bends_as_stated,
                weight=0.5,
            )
        ],
        note="The paper calls a curve convex if it bends down. It does not mention the condition "
        "on 3 ki kd - kp^2 at low frequency.",
    ),
)
