"""With the theorems of Chen et al., these cover every limit that is reported as exact."""

import math
from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.models.systems import PID, Plant
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.checks import Identity
from ...evidence.claims import OWN, PaperClaim, ProvedClaim
from ...evidence.crosschecks import count_right_of, loop_terms
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes, signed, unstable_poles
from ..chen.sampling import Poles, are_close, is_hurwitz, plant_with, pole_and_zero, supremum_test
from ..chen.solver_formulas import EDGE_CURVE, HIGH_GAIN_CURVE, ORIGIN_POLE, UNDAMPED

_UNDAMPED = st.tuples(st.just(Fraction(0)), magnitudes())
_AT_ORIGIN = st.tuples(magnitudes(), st.just(Fraction(0)))


def _is_the_stated_maximum(poles: Poles) -> bool:
    a, b = map(float, poles)
    grid = (b * 10 ** (-k / 200) for k in range(1000))
    best = max(2 * math.atan(u / (a * math.sqrt(b + u))) / math.sqrt(b + u) for u in grid)
    return are_close(float(max_delay_margin(plant_with(poles), "all").value), best, 1e-4)


def _low_gains_survive(delay: Fraction, zero: Fraction) -> bool | None:
    slow = 1 / (2 * delay + 4 / zero)
    loops = (
        (Plant([1], [1, 0]), PID(slow)),
        (pole_and_zero(Fraction(0), zero), PID(slow)),
        (Plant([1], [1, 0, 0]), PID(slow**2 / 2, 0, slow)),
    )
    counts = {count_right_of(loop_terms(*loop, float(delay))) for loop in loops}
    unbounded = all(math.isinf(max_delay_margin(plant).value) for plant, _ in loops)
    return None if None in counts else unbounded and counts == {0}


def _only_hidden_modes_matter(
    pole: Fraction, shared: Fraction, gain: Fraction, *gains: Fraction
) -> bool:
    plant = Plant([gain, -gain * shared], [1, -pole - shared, pole * shared])
    limit = max_delay_margin(plant)
    if shared > 0:
        return not limit.value and not is_hurwitz(plant, PID(*gains))
    stabilizes = limit.controller is not None and is_hurwitz(plant, limit.controller)
    return stabilizes and are_close(float(limit.value), 2 / pole)


def _scaled_and_shared() -> sp.Expr:
    num, den, shared, gain, delay, top, bottom = sp.symbols("N D H K z n d")
    whole = CHARACTERISTIC(gain * shared * num * top, shared * den * bottom, delay)
    return whole - shared * CHARACTERISTIC(num * (gain * top), den * bottom, delay)


CLAIMS = (
    ProvedClaim(
        "own-all-gains-limit",
        OWN,
        'gains="all"',
        "two_poles all_gains_limit edge_is_pseudoconcave",
        [
            *EDGE_CURVE,
            supremum_test("all", unstable_poles),
            Property(
                "The stated formula, maximised on a grid in floats, gives the limit",
                st.tuples(unstable_poles),
                _is_the_stated_maximum,
                0.5,
            ),
        ],
    ),
    ProvedClaim(
        "own-undamped-all-gains",
        OWN,
        'gains="all"',
        "two_poles undamped_limit",
        [UNDAMPED, supremum_test("all", _UNDAMPED)],
    ),
    ProvedClaim(
        "own-undamped-high-gains",
        OWN,
        'gains="high"',
        "two_poles tau_has_a_peak high_gain_limit",
        [*HIGH_GAIN_CURVE, supremum_test("high", _UNDAMPED)],
        note="An undamped oscillator is the case a = 0.",
    ),
    ProvedClaim(
        "own-origin-pole-limit",
        OWN,
        'gains="high" and "all"',
        "two_poles origin_pole_limit stable_gains_are_high",
        [ORIGIN_POLE, supremum_test("high", _AT_ORIGIN), supremum_test("all", _AT_ORIGIN)],
    ),
    ProvedClaim(
        "own-integrators-have-no-limit",
        OWN,
        'gains="high" and "all"',
        "remarks integrator_has_no_limit double_integrator_has_no_limit zero_has_no_limit",
        [
            Property(
                "By the argument principle, low gains are stable at a sampled delay of up to 1000",
                st.tuples(magnitudes(-1, 3), magnitudes()),
                _low_gains_survive,
                0.5,
            )
        ],
    ),
    PaperClaim(
        "own-gain-and-shared-factor",
        OWN,
        'gains="high" and "all"',
        "A plant's gain K only rescales the controller. A factor that its numerator and "
        "denominator share leaves the limit alone if it is stable, and makes it 0 if not.",
        "every rational plant, with K other than 0",
        "argued",
        [
            Identity(
                "With controller n/d, the plant K H N/(H D) has the characteristic function H "
                "times that of N/D under K n/d, at every delay",
                _scaled_and_shared,
            )
        ],
        [
            Property(
                "The limit and roots found in floats agree, for a first-order plant",
                st.tuples(magnitudes(), *[signed()] * 5),
                _only_hidden_modes_matter,
                0.5,
            )
        ],
    ),
)
