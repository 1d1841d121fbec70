"""The equations of a root on the axis, their transform, and its two generator functions."""

import math

import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas import rekasius
from ....derivations.formulas.frequency import real_and_imaginary
from ...evidence.checks import Lemma
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import misprinted_formula
from . import notation as paper
from .notation import AUTHORS, D, N, T, a_r, delta_n, g, kd, ki, kp, omega, tau
from .samples import Sample, frequencies, gains, is_close, samples

ANY_PLANT = "every plant, at w > 0 with N(jw) not 0"
REGULAR = f"{ANY_PLANT}, u1 > 0 and u2 not 0"
ANY_VALUES = "At s = jw the quotient s/w is j, so N and D are any values of N(jw) and D(jw)."
IN_THE_FILE = sp.symbols("w Ar Ai Delta_N", real=True)
"""The plant, by the names that the theorems use."""

_s = sp.I * omega
_CONTROLLER = ki + kp * _s + kd * _s**2
AT_A_FREQUENCY = st.tuples(samples, frequencies)


def _needed() -> list[sp.Expr]:
    """ki - kd w^2 and kp, solved from D + C N exp(-tau s) = 0."""
    turn = sp.cos(tau * omega) + sp.I * sp.sin(tau * omega)
    real, imaginary = real_and_imaginary(-D * sp.conjugate(N) * turn)
    size = paper.in_parts(delta_n)
    return [real / size, imaginary / (size * omega)]


def transformed() -> sp.Matrix:
    """H and G."""
    return sp.Matrix(real_and_imaginary(D * (1 + T * _s) + _CONTROLLER * N * (1 - T * _s)))


def singular_gains(sample: Sample, w: float) -> tuple[float, float]:
    """The kp that makes w singular, and its line's ki at kd = 0."""
    needed = sample.needed(w)
    return float(needed.imag / w), float(needed.real)


def time_of(sample: Sample, w: float) -> float:
    return math.tan(float(sample.delay) * w / 2) / w


def _balances_give_a_root(sample: Sample, w: float) -> bool:
    level, gain = (sample.printed(each, w) for each in paper.balance_pair(-a_r / delta_n))
    return is_close(sample.characteristic(1j * w, gain, level, 0), 0, abs(sample.d(1j * w)))


def _transform_keeps_the_value(sample: Sample, w: float, gain: float) -> bool:
    s, time = 1j * w, time_of(sample, w)
    ours = complex(*(sample.printed(each, w, gain, time) for each in (paper.p1, g)))
    ours *= sample.n(s) * (1 - time * s) / (1 + time * s)
    scale = abs(sample.d(s)) + abs(gain * s * sample.n(s))
    return is_close(ours, sample.characteristic(s, gain, 0, 0), scale)


def generator_of(sample: Sample, w: float) -> int | None:
    """Which of (24) and (25) gives the delay at w with some k >= 0; 0 for neither."""
    gain, level = singular_gains(sample, w)
    size = abs(sample.needed(w))
    if min(abs(level), abs(sample.printed(paper.u2 / delta_n, w, gain))) < 1e-3 * size:
        return None
    for number, time in enumerate(paper.pseudo_delays(), start=1):
        lag = 2 * math.atan(w * sample.printed(time, w, gain))
        turns = (float(sample.delay) * w - lag) / math.tau
        if turns > -0.5 and is_close(turns, round(turns), 1):
            return number
    return 0


def _some_generator_has_it(sample: Sample, w: float) -> bool | None:
    return None if (number := generator_of(sample, w)) is None else number > 0


def _derived_balances() -> str:
    first, second = rekasius.BALANCES(ki, kp, kd, T, *IN_THE_FILE)
    return f"h(T) == {first} and g(T) == {second} for w > 0, Delta_N > 0"


def _derived_pseudo_delays() -> str:
    first, second = rekasius.PSEUDO_DELAYS(kp, *IN_THE_FILE)
    return f"T1 == {first} and T2 == {second} for regular"


CLAIMS = (
    ProvedClaim(
        "almodaresi-balances",
        AUTHORS,
        "(3-a), (3-b)",
        "almodaresi balances",
        [Property("Their gains make P(jw) zero", AT_A_FREQUENCY, _balances_give_a_root)],
        equations(3),
        note=f"{ANY_VALUES} y1 has the minus sign that (4) lacks.",
    ),
    PaperClaim(
        "almodaresi-y1-sign",
        AUTHORS,
        "(4)",
        "(3-a) and (3-b) hold with y1 = (N_r D_r + N_i D_i)/|N|^2.",
        ANY_PLANT,
        "misprint",
        checks=[
            misprinted_formula(
                "y1, the factor of the cosine in ki - kd w^2",
                lambda: paper.in_parts(a_r / delta_n),
                lambda: paper.in_parts(-a_r / delta_n),
                lambda: sp.factor(_needed()[0].subs(tau, 0)),
            )
        ],
        covers=equations(4),
        correction="y1 lacks a minus sign. y2 is right, and no later formula uses y1.",
    ),
    ProvedClaim(
        "almodaresi-transform",
        AUTHORS,
        "(6) to (19)",
        "almodaresi all_pass matrix_form solved_form transformed_root",
        [
            Lemma("The method here derives these balances", "almodaresi", _derived_balances),
            Property(
                "h + jg, scaled, is P(jw) with the exact delay",
                st.tuples(samples, frequencies, gains),
                _transform_keeps_the_value,
            ),
        ],
        equations(6, range(8, 20)),
        note=ANY_VALUES,
    ),
    ProvedClaim(
        "almodaresi-generators",
        AUTHORS,
        "(20) to (25)",
        "almodaresi pseudo_delays generators",
        [
            Lemma("The method here derives these T", "almodaresi", _derived_pseudo_delays),
            Property("One of them gives the delay", AT_A_FREQUENCY, _some_generator_has_it),
        ],
        equations(range(20, 26)),
        note="The factor w u2 is read as the divisor in (20) and (21), and k starts at 0.",
    ),
)
