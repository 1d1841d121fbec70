"""With the theorems of Chen et al., these cover every limit that is reported as exact."""

import math
from fractions import Fraction

from hypothesis import strategies as st

from ....derivations.models.systems import PID, Plant
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.claims import OWN, PaperClaim
from ...evidence.crosschecks import count_right_of, loop_terms
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes, signed, unstable_poles
from ..chen.sampling import Poles, are_close, is_hurwitz, plant_with, pole_and_zero, supremum_test
from ..chen.second_order_proofs import HIGH_GAIN_LIMIT
from . import degenerate_proofs, edge_proofs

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


CLAIMS = (
    PaperClaim(
        "own-all-gains-limit",
        OWN,
        'gains="all"',
        "Over all stabilizing gains the limit is the maximum over 0 < u <= b of "
        "2 atan(u/(a sqrt(b + u)))/sqrt(b + u), approached at kp = -u, ki = 0, kd = a.",
        "1/(s^2 - a s + b) with a, b > 0",
        "argued",
        edge_proofs.ALL_GAINS_LIMIT,
        [
            supremum_test("all", unstable_poles),
            Property(
                "The stated formula, maximised on a grid in floats, gives the limit",
                st.tuples(unstable_poles),
                _is_the_stated_maximum,
                0.5,
            ),
        ],
    ),
    PaperClaim(
        "own-undamped-all-gains",
        OWN,
        'gains="all"',
        "Over all stabilizing gains an undamped oscillator has the limit pi/sqrt(b).",
        "1/(s^2 + b) with b > 0",
        "argued",
        edge_proofs.UNDAMPED_LIMIT,
        [supremum_test("all", _UNDAMPED)],
    ),
    PaperClaim(
        "own-undamped-high-gains",
        OWN,
        'gains="high"',
        "Among high gains the limit of an undamped oscillator is the single maximum of tau-hat.",
        "1/(s^2 + b) with b > 0",
        "argued",
        HIGH_GAIN_LIMIT,
        [supremum_test("high", _UNDAMPED)],
    ),
    PaperClaim(
        "own-origin-pole-limit",
        OWN,
        'gains="high" and "all"',
        "An unstable pole with an integrator has the limit 1/a. Every stabilizing gain is high.",
        "1/(s (s - a)) with a > 0",
        "argued",
        edge_proofs.ORIGIN_POLE_LIMIT,
        [supremum_test("high", _AT_ORIGIN), supremum_test("all", _AT_ORIGIN)],
    ),
    PaperClaim(
        "own-integrators-have-no-limit",
        OWN,
        'gains="high" and "all"',
        "The margin grows without bound as the gains fall, and every such gain is high.",
        "1/s, 1/s^2, and (z - s)/((z + s) s) with z > 0",
        "argued",
        degenerate_proofs.NO_LIMIT,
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
        degenerate_proofs.GAIN_AND_SHARED_FACTOR,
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
