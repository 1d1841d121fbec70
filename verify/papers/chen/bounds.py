"""The a priori bounds (24) and (41) on the limit among high gains."""

import math
from fractions import Fraction

from hypothesis import strategies as st

from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.claims import ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes
from .sampling import Poles, are_close, plant_with
from .solver_formulas import COMPLEX_BOUND, REAL_BOUND
from .theorems import PAPER, PD_AS_PRINTED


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
    ProvedClaim(
        "chen-bound-real",
        PAPER,
        "Theorem 1(iv)",
        "two_poles real_bound",
        [REAL_BOUND, Property(_TEST, _PAIRS, _real_bound_holds, 0.5)],
        ("Theorem 1", *equations(24)),
        note=PD_AS_PRINTED,
    ),
    ProvedClaim(
        "chen-bound-complex",
        PAPER,
        "Theorem 2(iv)",
        "two_poles complex_bound",
        [COMPLEX_BOUND, Property(_TEST, _PAIRS, _complex_bound_holds, 0.5)],
        ("Theorem 2", *equations(41)),
        note=PD_AS_PRINTED,
    ),
)
