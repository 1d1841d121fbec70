"""The singular lines, and which way roots cross them."""

import math
from fractions import Fraction
from itertools import pairwise

import sympy as sp
from flint import fmpq
from hypothesis import strategies as st

from ....derivations.formulas import rekasius
from ....derivations.formulas.frequency import real_and_imaginary
from ....derivations.parsing.scalars import rational
from ....numerics.arithmetic.precision import certify
from ....numerics.regions.inverse_response import InversePlant
from ....numerics.regions.singular_lines import SingularLines
from ...evidence.checks import Cited, Identity, Lemma
from ...evidence.cited_theorems import IMPLICIT
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, misprinted_formula
from ...evidence.strategies import signed
from ...methods.almodaresi_lines import Transformed
from . import notation as paper
from .cases import Case
from .notation import AUTHORS, T, a_i, a_r, delta_n, g, kd, ki, kp, omega, tau
from .samples import Sample, gains, is_close, samples
from .transform import (
    ANY_PLANT,
    AT_A_FREQUENCY,
    IN_THE_FILE,
    REGULAR,
    generator_of,
    singular_gains,
    time_of,
    transformed,
)

AXIS_ZERO = Case("(s^2+4)exp(-s)/(s+1)^4", "0.1")


def _rewritten_p1(delta: sp.Expr) -> sp.Expr:
    """The right side of (47), with the kp that solves (14)."""
    divisor = a_r + T * omega * a_i + T * omega**2 * kp * delta_n
    return sp.factor(((delta - kp**2 * omega**2 * delta_n) / divisor).subs(kp, -paper.p2 / omega))


def _crossing_identities() -> list[sp.Expr]:
    """A prime is the total derivative in w. On the boundary P' = A (h', g') and P_ki = A (1, 0)."""
    h_slope, g_slope = sp.symbols("dh dg", real=True)
    matrix = paper.matrix_a()
    by_gain, by_omega = transformed().diff(ki), matrix * sp.Matrix([h_slope, g_slope])
    p_gain, p_omega = (real + sp.I * imaginary for real, imaginary in (by_gain, by_omega))
    motion = real_and_imaginary(-p_gain * sp.conjugate(p_omega / sp.I))[0]
    determinant = by_gain[1] * by_omega[0] - by_gain[0] * by_omega[1]
    return [
        motion - determinant,
        determinant + matrix.det() * g_slope,
        matrix.det() - paper.in_parts(delta_n) * (1 + T**2 * omega**2),
    ]


def _origin_root_speed() -> sp.Expr:
    """ds/dki at s = ki = 0, plus 1/(kp + b1/a0). Terms beyond these do not reach it."""
    s, a0, a1, b1, b2 = sp.symbols("s a0 a1 b1 b2", real=True)
    loop = b1 * s + b2 * s**2 + (ki + kp * s + kd * s**2) * (a0 + a1 * s) * sp.exp(-tau * s)
    return (-loop.diff(ki) / loop.diff(s)).subs({s: 0, ki: 0}) + 1 / (kp + b1 / a0)


def _intercept_is_as_stated(sample: Sample, w: float) -> bool | None:
    if (number := generator_of(sample, w)) is None:
        return None
    gain, level = singular_gains(sample, w)
    size = math.sqrt(sample.printed(paper.f_squared, w, gain))
    return is_close(level, -size if number == 1 else size, size)


def _root_moves_as_stated(sample: Sample, w: float) -> bool | None:
    gain, level = singular_gains(sample, w)
    size, step = abs(sample.needed(w)), 1e-6 * w
    after, before = (
        sample.printed(g, at, gain, time_of(sample, at)) for at in (w + step, w - step)
    )
    if abs(after - before) < 1e-8 * size:
        return None
    moved = sample.root_near(1j * w, gain, level + 1e-7 * size, 0)
    return bool((moved.real > 0) == (after < before))


def _origin_root_is_as_stated(sample: Sample, gain: float) -> bool | None:
    threshold = -math.prod(-p for p in sample.poles) / sample.n(0)
    if abs(gain - threshold) < 1e-2:
        return None
    return bool((sample.root_near(0, gain, 1e-10, 0).real < 0) == (gain > threshold))


def _slopes_alternate(sample: Sample, gain: Fraction) -> bool | None:
    plant, held = InversePlant.of(sample.plant()), rational(gain, "kp")
    found = certify(
        lambda: SingularLines(plant, kp=held).frequencies(fmpq(math.ceil(30 / sample.delay)))
    )
    rises = [
        (sample.needed(w * 1.000001).imag / 1.000001 > sample.needed(w).imag)
        for w in (float(each.ball) for each in found)
    ]
    return all(a != b for a, b in pairwise(rises)) if len(rises) > 1 else None


def _two_slopes_agree(found: Transformed) -> bool:
    second, third = (found.singular(root) for root in found.roots(fmpq(0), fmpq(3))[1:])
    return second.crossing_index == third.crossing_index


def _derived_intercept() -> str:
    return f"-p1(T) == {rekasius.INTERCEPT(T, *IN_THE_FILE)} for w > 0, Delta_N > 0"


CLAIMS = (
    PaperClaim(
        "almodaresi-slopes-alternate",
        AUTHORS,
        "(5)",
        "The slope of the generator y(w) changes sign from each singular frequency to the next.",
        "plants with no zero on the axis, and simple singular frequencies",
        "tested",
        checks=[
            Property(
                "Float slopes at certified frequencies",
                st.tuples(samples, signed(-1, 1)),
                _slopes_alternate,
                weight=0.5,
            )
        ],
        covers=equations(5),
    ),
    PaperClaim(
        "almodaresi-slopes-axis-zeros",
        AUTHORS,
        "(5)",
        "The slope of the generator y(w) changes sign from each singular frequency to the next, "
        "also for the plants with zeros on the axis that (39) allows.",
        "strictly proper plants, with the zeros on the axis that (39) allows",
        "refuted",
        checks=[
            Counterexample(
                f"For {AXIS_ZERO.plant} the slopes at 1.186 and 2.896 have one sign",
                lambda: AXIS_ZERO.decide(_two_slopes_agree),
                AXIS_ZERO.region_command(by_method=True),
                "1, -1, -1, 1, -1",
            )
        ],
        correction="The signs alternate only between zeros of the plant on the axis, where y has "
        "poles. The paper quotes (5) from Hohenbichler.",
    ),
    ProvedClaim(
        "almodaresi-intercepts",
        AUTHORS,
        "Lemma 1, Corollary 1",
        "almodaresi lines rewritten",
        [
            Lemma("The method here derives this intercept", "almodaresi", _derived_intercept),
            Property("The line through a root", AT_A_FREQUENCY, _intercept_is_as_stated),
        ],
        ("Lemma 1", "Corollary 1", *equations(48, 49, 50)),
        note="A singular line is h = 0. The Delta_R of (47) is read as Delta_D.",
    ),
    PaperClaim(
        "almodaresi-delta-r",
        AUTHORS,
        "(47)",
        "Where g = 0, p1 is a quotient whose numerator starts with Delta_R.",
        f"{REGULAR}; Delta_R is not defined, and is read as |R|^2",
        "misprint",
        checks=[
            misprinted_formula(
                "The first term of the numerator",
                lambda: sp.factor(paper.delta_d / omega**2),
                paper.delta_d,
                lambda: sp.factor(
                    sp.solve(_rewritten_p1(unknown := sp.Dummy()) - paper.p1, unknown)[0]
                ),
            )
        ],
        covers=equations(47),
        correction="It is Delta_D = w^2 |R|^2, as in (48).",
    ),
    PaperClaim(
        "almodaresi-crossing-index",
        AUTHORS,
        "Theorem 1",
        "As ki grows a root at jw moves right if g falls with w, and left if g rises, where T "
        "follows w at a fixed delay.",
        f"{ANY_PLANT}, for a simple root and tau w not an odd multiple of pi",
        "argued",
        (
            Lemma("(H, G) is A times (h, g)", "almodaresi", "solved_form"),
            Cited("A simple root moves by -P_ki/P_s, and P_s is P'/j on the axis", IMPLICIT),
            Identity(
                "The real part of that has the sign of (55), which is -|A| g', and "
                "|A| = Delta_N (1 + T^2 w^2)",
                _crossing_identities,
            ),
        ),
        [Property("A root followed by secants", AT_A_FREQUENCY, _root_moves_as_stated)],
        ("Theorem 1", *equations(range(52, 57))),
    ),
    PaperClaim(
        "almodaresi-parts-swapped",
        AUTHORS,
        "the line before (55)",
        "P(jw, T) is G + jH.",
        ANY_PLANT,
        "misprint",
        checks=[
            misprinted_formula(
                "The real part of P at zero gains",
                lambda: paper.vector_b()[1],
                lambda: paper.vector_b()[0],
                lambda: transformed()[0].subs({ki: 0, kp: 0, kd: 0}),
            )
        ],
        correction="It is H + jG, as in (9). (55) and (56) are right in that order.",
    ),
    PaperClaim(
        "almodaresi-real-root-boundary",
        AUTHORS,
        "Remark 4",
        "The more stable side of ki = 0 is ki > 0 if kp > -b1/a0, and ki < 0 if kp < -b1/a0.",
        "every plant with N(0) not 0, and every delay",
        "argued",
        (
            Identity("-P_ki/P_s is -1/(kp + b1/a0) at the origin", _origin_root_speed),
            Cited("That is the speed of the root there as ki grows", IMPLICIT),
        ),
        [
            Property(
                "The root near 0 for a tiny ki",
                st.tuples(samples, gains),
                _origin_root_is_as_stated,
            )
        ],
        ("Remark 4", *equations(57, 58)),
    ),
)
