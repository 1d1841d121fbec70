"""The a priori bounds (24) and (41) on the limit among high gains."""

import math
from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas import margin_limits as limits
from ....derivations.formulas.margin_limits import omega
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.checks import Check, Cited, Identity, Positive
from ...evidence.cited_theorems import MEAN_VALUE
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes
from .loops import ARCTANGENT_BOUNDS, a, kd, t, turned
from .sampling import Poles, are_close, plant_with
from .second_order_proofs import HIGH_GAIN_LIMIT, high_direction, high_frequency, stiffness
from .theorems import PAPER, PD_AS_PRINTED

p1, p2, alpha, beta = sp.symbols("p1 p2 alpha beta", positive=True)
gap, x, v = sp.symbols("gap x v", nonnegative=True)


def _lead_surplus(real: sp.Expr, imaginary: sp.Expr, poles: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Has the sign of atan2(w + imaginary, real) - w tau-hat, as both lie in (0, pi/2]."""
    width, height = high_direction()
    lead = (real, high_frequency().subs(kd, a + t) + imaginary)
    return turned(lead, (width, -height))[1].subs(poles)


def _lead_fall() -> sp.Expr:
    """A lower bound on lead - w d(lead)/dw, since an angle exceeds its sine times its cosine."""
    height = omega + v
    return x * height / (x**2 + height**2) - omega * sp.atan2(height, x).diff(omega)


def _proof(*steps: Check) -> tuple[Check, ...]:
    return (
        *HIGH_GAIN_LIMIT,
        *ARCTANGENT_BOUNDS,
        Positive("atan2(w + v, x)/w falls with w for all x, v >= 0", _lead_fall, or_zero=True),
        *steps,
        Cited("Since w > sqrt(2b), the value at w = sqrt(2b) bounds tau-hat", MEAN_VALUE),
    )


def _printed_real(pole: sp.Expr, other: sp.Expr) -> sp.Expr:
    root = sp.sqrt(2 * other / pole)
    return sp.atan(root) / root / pole


def _real_bound_forms() -> list[sp.Expr]:
    lowest = sp.sqrt(2 * p1 * p2)
    slow, fast = p1, p1 + gap
    reported = limits.real_poles_bound()(slow + fast, slow * fast)
    expanded = reported.replace(sp.atan2, lambda height, width: sp.atan2(height, width.expand()))
    return [
        _printed_real(p1, p2) - sp.atan(lowest / p1) / lowest,
        expanded - (sp.atan(lowest / p2) / lowest).subs(p2, fast),
    ]


def _complex_bound_forms() -> list[sp.Expr]:
    modulus = sp.sqrt(alpha**2 + beta**2)
    printed = sp.atan((sp.sqrt(2) * modulus + beta) / alpha) / (sp.sqrt(2) * modulus)
    reported = limits.complex_poles_bound()
    return [
        reported(2 * alpha, modulus**2) - printed,
        reported(0, beta**2) - sp.pi / 2 / (sp.sqrt(2) * beta),
    ]


def _is_bounded(poles: Poles, printed: float) -> bool:
    limit = max_delay_margin(plant_with(poles))
    return (
        limit.bound is not None and are_close(float(limit.bound), printed) and limit.value < printed
    )


def _real_bound_holds(first: Fraction, second: Fraction) -> bool:
    printed = min(
        math.atan(root := math.sqrt(2 * other / pole)) / root / pole
        for pole, other in ((first, second), (second, first))
    )
    return _is_bounded((first + second, first * second), printed)


def _complex_bound_holds(real: Fraction, imaginary: Fraction) -> bool:
    lowest = math.sqrt(2) * math.hypot(real, imaginary)
    printed = math.atan((lowest + imaginary) / real) / lowest
    return _is_bounded((2 * real, real**2 + imaginary**2), printed)


_TEST = "The printed bound, in floats, is the one reported and lies above the certified limit"
_PAIRS = st.tuples(magnitudes(), magnitudes())

CLAIMS = (
    PaperClaim(
        "chen-bound-real",
        PAPER,
        "Theorem 1(iv)",
        "The largest delay margin is at most atan(w/p)/w for each pole p, with w = sqrt(2 p1 p2). "
        + PD_AS_PRINTED,
        "all p1, p2 > 0",
        "argued",
        _proof(
            Positive(
                "w tau-hat is below atan(w/p1), and by symmetry below atan(w/p2)",
                lambda: _lead_surplus(p1, sp.S.Zero, {a: p1 + p2, stiffness: p1 * p2}),
            ),
            Identity(
                "At w = sqrt(2b) that over w is a term of (24). The bound reported is the term "
                "of the faster pole",
                _real_bound_forms,
            ),
            Positive("Which is the smaller term", lambda: -sp.atan(omega / p1).diff(p1)),
        ),
        [Property(_TEST, _PAIRS, _real_bound_holds, 0.5)],
        ("Theorem 1", *equations(24)),
    ),
    PaperClaim(
        "chen-bound-complex",
        PAPER,
        "Theorem 2(iv)",
        "The largest delay margin is at most atan((w + beta)/alpha)/w, with w = sqrt(2) |p|. "
        + PD_AS_PRINTED,
        "all poles p = alpha +- j beta with beta > 0 and alpha >= 0, where atan(1/0) is pi/2",
        "argued",
        _proof(
            Positive(
                "w tau-hat is below atan2(w + beta, alpha)",
                lambda: _lead_surplus(x, beta, {a: 2 * x}),
            ),
            Identity(
                "At w = sqrt(2b) that over w is (41), which is the bound reported",
                _complex_bound_forms,
            ),
        ),
        [Property(_TEST, _PAIRS, _complex_bound_holds, 0.5)],
        ("Theorem 2", *equations(41)),
    ),
)
