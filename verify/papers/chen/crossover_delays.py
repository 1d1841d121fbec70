"""The delays (22) and (39) at the crossovers of one PID, and whether their least is its margin."""

import cmath
import math
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ....derivations.base.pid_law import PID_LAW
from ....derivations.formulas.frequency import real_and_imaginary
from ....derivations.formulas.margin_limits import omega
from ....derivations.models.systems import PID
from ....numerics.arithmetic.evaluators import evaluator
from ....numerics.arithmetic.precision import working_precision
from ....numerics.loops.margins import delay_margin
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, misprinted_formula
from ...evidence.strategies import complex_unstable_poles, magnitudes, real_unstable_poles, shares
from .fixed_gains import STABLE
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
from .solver_formulas import p1, p2
from .theorems import PAPER

kp, ki, kd = sp.symbols("kp ki kd", real=True)
_REAL_GAINS, _COMPLEX_GAINS = (
    st.tuples(poles, magnitudes(), magnitudes(), shares)
    for poles in (real_unstable_poles, complex_unstable_poles)
)


def _controller_tangent() -> sp.Expr:
    real, imaginary = real_and_imaginary(PID_LAW(kp, ki, kd, 0, sp.I * omega))
    return imaginary / real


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
    room = (kp - p1 * p2) * (kd - p1 - p2) - ki
    in_omega = all(each.subs(case) > 0 for each in (ki, kd - p1 - p2, room))
    plant = plant_with(((p1 + p2).subs(case), (p1 * p2).subs(case)))
    found = delay_margin(plant, PID(case[kp], case[ki], case[kd]))
    lag = sum(map(sp.atan, (omega / p1, omega / p2, (kd * omega - ki / omega) / kp))) - sp.pi
    with working_precision(64):
        lowest: arb = evaluator(lag.subs(case), [omega], "arb")(found.crossovers[0].frequency)
    return in_omega and lowest < 0 and found.value is not None and found.value > 0


def _delay_claim(
    kind: str, number: int, note: str | None, gains: SearchStrategy[Any]
) -> ProvedClaim:
    return ProvedClaim(
        f"chen-crossover-delay-{kind}",
        PAPER,
        f"({number})",
        f"chen_formulas {kind}_delay",
        [Property("In complex floats the delayed loop is -1 there", gains, _delays_reach_the_axis)],
        equations(number),
        note,
    )


_READING = "(39) is read with kp under its third arctangent."

CLAIMS = (
    _delay_claim("real", 22, None, _REAL_GAINS),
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
    ProvedClaim(
        "chen-least-delay-complex",
        PAPER,
        "Theorem 2(ii), (38)",
        "two_poles no_delay_is_less some_delay_is_the_margin",
        [Property("It is the certified margin", _COMPLEX_GAINS, _least_delay_is_the_margin)],
        equations(38),
        note=_READING,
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
