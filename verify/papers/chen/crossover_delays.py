"""The delays (22) and (39) at the crossovers of one PID, and whether their least is its margin."""

import cmath
import math
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ....derivations.base.transfer_algebra import s
from ....derivations.formulas.frequency import real_and_imaginary
from ....derivations.formulas.margin_limits import omega
from ....derivations.models.systems import PID
from ....numerics.arithmetic.evaluators import evaluator
from ....numerics.arithmetic.precision import working_precision
from ....numerics.loops.margins import delay_margin
from ...evidence.checks import Cited, Identity, Positive
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, misprinted_formula
from ...evidence.strategies import complex_unstable_poles, magnitudes, real_unstable_poles, shares
from .fixed_gains import COMPLEX, REAL, STABLE, alpha, beta, p1, p2
from .loops import a, b, differences, e, kd, ki, kp, q, t, turned, two_poles, y
from .sampling import (
    Poles,
    are_close,
    crossovers_of,
    gains_of,
    margin_of,
    pid_in_omega,
    plant_with,
    response,
)
from .second_order_proofs import PD_MARGIN
from .theorems import PAPER

X = sp.Symbol("X", real=True)
x = sp.Symbol("x", nonnegative=True)
_REAL_GAINS, _COMPLEX_GAINS = (
    st.tuples(poles, magnitudes(), magnitudes(), shares)
    for poles in (real_unstable_poles, complex_unstable_poles)
)


def _leads(kind: str) -> list[tuple[sp.Expr, sp.Expr]]:
    """The points whose arguments are the three arctangents of (22), or of (39) with kp."""
    poles = [(p1, omega), (p2, omega)]
    if kind == "complex":
        poles = [(alpha, omega - beta), (alpha, omega + beta)]
    return [*poles, (kp, kd * omega - ki / omega)]


def _controller_tangent() -> sp.Expr:
    real, imaginary = real_and_imaginary(
        two_poles(True).formula("controller").subs(s, sp.I * omega)
    )
    return imaginary / real


def _phase_margin(kind: str) -> Identity:
    poles = REAL if kind == "real" else COMPLEX
    return Identity(
        "The response is a positive multiple of a product of three factors, so modulo 2 pi the "
        "phase margin is the sum of their three arctangents, less pi",
        lambda: differences(
            two_poles(True).direction.subs(poles), turned(*_leads(kind), (-(omega**2), 0))
        ),
    )


def _printed_delay(poles: Poles, pid: PID, w: float) -> float:
    proportional, integral, derivative = gains_of(pid)
    roots = [(poles[0] + side * cmath.sqrt(poles[0] ** 2 - 4 * poles[1])) / 2 for side in (1, -1)]
    leads = sum(math.atan((w - root.imag) / root.real) for root in roots)
    return (leads + math.atan((derivative * w - integral / w) / proportional) - math.pi) / w


def _delays_reach_the_axis(poles: Poles, *parts: Fraction) -> bool:
    plant, pid = plant_with(poles), pid_in_omega(poles, *parts)
    return all(
        are_close(response(plant, pid, w), -cmath.exp(1j * w * _printed_delay(poles, pid, w)))
        for w in crossovers_of(plant, pid)
    )


def _least_delay_is_the_margin(poles: Poles, *parts: Fraction) -> bool:
    plant, pid = plant_with(poles), pid_in_omega(poles, *parts)
    least = min(_printed_delay(poles, pid, w) for w in crossovers_of(plant, pid))
    return are_close(least, float(margin_of(plant, pid)))


def _formula_goes_negative() -> bool:
    numbers = map(sp.Rational, ("0.2", "0.8", "0.25", "0.38", "5.7"))
    case = dict(zip((p1, p2, kp, ki, kd), numbers, strict=True))
    room = ((kp - b) * (kd - a) - ki).subs(REAL)
    in_omega = all(each.subs(case) > 0 for each in (ki, kd - p1 - p2, room))
    plant = plant_with((a.subs(REAL).subs(case), b.subs(REAL).subs(case)))
    found = delay_margin(plant, PID(case[kp], case[ki], case[kd]))
    lag = sum(sp.atan(height / width) for width, height in _leads("real")) - sp.pi
    with working_precision(64):
        lowest: arb = evaluator(lag.subs(case), [omega], "arb")(found.crossovers[0].frequency)
    return in_omega and lowest < 0 and found.value is not None and found.value > 0


def _delay_claim(kind: str, number: int, reading: str, gains: SearchStrategy[Any]) -> PaperClaim:
    return PaperClaim(
        f"chen-crossover-delay-{kind}",
        PAPER,
        f"({number})",
        f"At each crossover w, the delay ({number}){reading} puts a root at jw.",
        f"{kind} poles right of the axis, and kp > 0",
        "argued",
        [_phase_margin(kind)],
        [Property("In complex floats the delayed loop is -1 there", gains, _delays_reach_the_axis)],
        equations(number),
    )


_READING = ", with kp under its third arctangent,"

CLAIMS = (
    _delay_claim("real", 22, "", _REAL_GAINS),
    PaperClaim(
        "chen-least-delay-real",
        PAPER,
        "Theorem 1(ii), (21)",
        "The margin of a PID is the least of the delays (22) over its crossovers.",
        "real poles right of the axis, and gains in Omega",
        "refuted",
        checks=[
            Counterexample(
                "For poles 0.2 and 0.8, PID(0.25, 0.38, 5.7) is in Omega and has a positive "
                "margin, yet (22) is negative at the lowest of its crossovers",
                _formula_goes_negative,
                'margin "1/((s-0.2)*(s-0.8))" --kp 0.25 --ki 0.38 --kd 5.7',
                STABLE,
            )
        ],
        covers=equations(21),
        correction="Take each phase modulo 2 pi, in [0, 2 pi), before dividing by w. tau-hat has "
        "a single crossover, with an acute phase margin, and is unaffected.",
    ),
    _delay_claim("complex", 39, _READING, _COMPLEX_GAINS),
    PaperClaim(
        "chen-least-delay-complex",
        PAPER,
        "Theorem 2(ii), (38)",
        f"The margin of a PID is the least of the delays (39){_READING} over its crossovers.",
        "complex poles right of the axis, and gains in Lambda",
        "argued",
        [
            *PD_MARGIN,
            Positive(
                "For complex poles the loop gain exceeds 1 wherever w^2 <= kp - b",
                lambda: (
                    -two_poles(True)
                    .crossover.subs({kp: b + omega**2 + x, kd: (X + ki / omega) / omega})
                    .subs(COMPLEX)
                ),
            ),
            Positive(
                "So at each crossover the PID equals a PD with kd - ki/w^2 > a",
                lambda: (kd - ki / (q + y) - a).subs({kd: a + t, ki: q * t / (1 + e)}),
            ),
            Positive(
                "With kp > b that PD has only its upper crossover, so the angle lies in (0, pi)",
                lambda: -two_poles(False).crossover.subs({kp: b + q, omega: 0}),
            ),
            _phase_margin("complex"),
            Positive(
                "The first two tangents have a positive sum, and the third is positive. So the "
                "printed angle lies in (-pi, pi/2), and is the phase margin itself",
                lambda: sum(height / width for width, height in _leads("complex")[:2]),
            ),
            Cited(
                "A stable loop stays so until a root reaches the axis",
                "the continuity of the roots of a retarded quasi-polynomial",
            ),
        ],
        [Property("It is the certified margin", _COMPLEX_GAINS, _least_delay_is_the_margin)],
        equations(38),
    ),
    PaperClaim(
        "chen-controller-phase-complex",
        PAPER,
        "(39)",
        "The third arctangent is that of (kd w - ki/w)/w.",
        "complex poles right of the axis",
        "misprint",
        checks=[
            misprinted_formula(
                "The tangent of the controller's phase",
                lambda: (kd * omega - ki / omega) / omega,
                lambda: (kd * omega - ki / omega) / kp,
                _controller_tangent,
            )
        ],
        covers=equations(39),
        correction="Divide by kp, as (22) does.",
    ),
)
