"""Section 3: the delay-free loop, Theorem 3 and Algorithm 1."""

from fractions import Fraction
from functools import partial
from itertools import takewhile

from flint import arb, fmpq
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ....numerics.arithmetic.decimals import shortest_between
from ....numerics.arithmetic.precision import exact_ends, sign
from ....numerics.regions.feasibility import StructureName
from ....numerics.regions.inverse_response import InversePlant
from ....numerics.regions.kp_ranges import stabilizing_gains
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes, shares
from ...methods.farkh_sets import KI_BOUND, Process, least_odd
from . import proofs
from .cases import (
    EXAMPLE_2,
    FOUR_CORNERS,
    IN_RANGE,
    PAPER,
    PI_PLANTS,
    PLANTS,
    certified,
    exactly,
    in_range,
    is_stable,
    loop_case,
    pi_processes,
    process_of,
    range_case,
    roots,
    seems_stable,
)

_NO_DELAY = process_of(1, 1, -1, 0)
_SHORT_DELAY = process_of(1, 1, -1, "0.25")
_DAMPED = process_of(1, 20, -1, 1)
_TURNS = 6


def _without_delay(process: Process) -> Process:
    return process._replace(delay=fmpq(0))


def _has_positive_coefficients(process: Process, kp: int, ki: int) -> bool:
    return min(process.a1, process.a0 + process.gain * kp, process.gain * ki) > 0


def range_test(structure: StructureName, processes: SearchStrategy[Process]) -> Property:
    def holds(process: Process, excess: Fraction) -> bool | None:
        if (highest := certified(process.highest_kp)) is None:
            return None
        inverse, low, high = (
            InversePlant.of(process.plant),
            process.lowest_kp,
            exact_ends(highest)[1],
        )
        step = (high - low) * exactly(excess)
        outside = (
            shortest_between(end + way, end + 2 * way) for end, way in ((low, -step), (high, step))
        )
        return not any(
            certified(partial(stabilizing_gains, inverse, kp, structure)) for kp in outside
        )

    return Property(
        f"The general engine finds no stable {structure} at a kp below the range or above it",
        st.tuples(processes, magnitudes(-4, 0)),
        holds,
        weight=0.5,
    )


def _ki_range_is_exact(process: Process, kp: Fraction, share: Fraction) -> bool | None:
    top = float(certified(lambda: least_odd(process.ki_bounds(exactly(kp)))))
    trials = [factor * top for factor in (share, 0.999, 1.001, 1 / share, -share)]
    found = [seems_stable(process, kp, ki) for ki in trials]
    return None if None in found else found == [0 < ki < top for ki in trials]


def _window_count(process: Process, kp: Fraction | int, turns: int) -> int:
    """The roots of delta_i in (-2 l pi + pi/4, 2 l pi + pi/4); they are symmetric about 0."""

    def below(end: arb) -> int:
        return sum(
            1 for _ in takewhile(lambda root: sign(end - root) > 0, process.roots(exactly(kp)))
        )

    return certified(lambda: 1 + sum(below(arb.pi() * (8 * turns + k) / 4) for k in (-1, 1)))


def _later_signs_alternate(process: Process, kp: Fraction) -> bool:
    later = list(roots(process, kp, 10).items())[1:]
    return all(process.at(KI_BOUND, root) * (-1) ** j < 0 for j, root in later)


CLAIMS = (
    PaperClaim(
        "farkh-delay-keeps-stability",
        PAPER,
        "Section 3, before (6)",
        "A loop that is stable without delay is stable at every delay.",
        f"{PLANTS}, under PI control",
        "refuted",
        checks=[
            loop_case(
                "is stable without the delay",
                process_of(1, 1, -1, 1),
                ("3", "1"),
                False,
                lambda: is_stable(_NO_DELAY, 3, 1),
            )
        ],
        correction="It is stable for the delays below its delay margin.",
    ),
    PaperClaim(
        "farkh-delay-keeps-instability",
        PAPER,
        "Section 3, before (6)",
        "A loop that is unstable without delay is unstable at every delay.",
        f"{PLANTS}, under PI control",
        "refuted",
        checks=[
            loop_case(
                "is unstable without the delay",
                FOUR_CORNERS,
                ("0.36", "1"),
                True,
                lambda: not is_stable(_without_delay(FOUR_CORNERS), "0.36", 1),
            )
        ],
        correction="A delay can stabilize a plant with complex poles. The paper makes the remark "
        "for every plant (5), and relies on it in Section 4, which allows such poles. Theorem 3 "
        "assumes a0 < 0 and is not affected.",
    ),
    PaperClaim(
        "farkh-cubic-signs",
        PAPER,
        "After (6), and Section 4",
        "The delay-free cubic is stable exactly when its coefficients have one sign.",
        "K/(s^2 + a1 s + a0) with K > 0, under PI or PID control",
        "refuted",
        checks=[
            loop_case(
                "gives a cubic with positive coefficients",
                _NO_DELAY,
                ("2", "2"),
                False,
                lambda: _has_positive_coefficients(_NO_DELAY, 2, 2),
            )
        ],
        correction="Routh's test also needs (a1 + K kd)(a0 + K kp) > K ki.",
    ),
    PaperClaim(
        "farkh-pi-kp-range",
        PAPER,
        "Theorem 3",
        "A stabilizing PI with an integrator has ki > 0 and -a0/K < kp < K_u, where alpha is the "
        "only solution of (13) in (0, pi). The range is necessary, and need not be sufficient.",
        PI_PLANTS,
        "argued",
        proofs.KP_IS_IN_RANGE,
        [range_test("PI", pi_processes)],
        ["Theorem 3"],
    ),
    PaperClaim(
        "farkh-pi-ki-range",
        PAPER,
        "Theorem 3, (18), (19), Algorithm 1",
        "A PI stabilizes exactly when ki is positive and below every a_j of odd index.",
        PI_PLANTS + IN_RANGE,
        "tested",
        checks=[
            Property(
                "The argument principle agrees on both sides of both ends",
                in_range(pi_processes, shares),
                _ki_range_is_exact,
                weight=0.5,
            )
        ],
        covers=["Theorem 3", "Algorithm 1", *equations(18, 19)],
    ),
    PaperClaim(
        "farkh-pi-root-intervals",
        PAPER,
        "Proof of Theorem 3, Case 1",
        "z_1 is at most pi/2, and each later z_j lies between (2j - 3) pi/2 and (j - 1) pi.",
        PI_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "z_2 = 1.486 is below pi/2",
                _SHORT_DELAY,
                "9",
                lambda: roots(_SHORT_DELAY, 9)[2] < arb.pi() / 2,
                "1.48",
                "PI",
            )
        ],
        correction="alpha separates the first two roots: 0 < z_1 < alpha < z_2.",
    ),
    PaperClaim(
        "farkh-pi-real-roots",
        PAPER,
        "Proof of Theorem 3, after (12)",
        "delta_i has only real roots: it has 4 l + 3 of them within 2 l pi of pi/4, for large l.",
        PI_PLANTS + IN_RANGE,
        "tested",
        checks=[
            Property(
                f"The certified count is {4 * _TURNS + 3} for l = {_TURNS}",
                in_range(pi_processes),
                lambda process, kp: _window_count(process, kp, _TURNS) == 4 * _TURNS + 3,
                weight=0.5,
            )
        ],
    ),
    PaperClaim(
        "farkh-pi-seven-roots",
        PAPER,
        "Proof of Theorem 3, after (12)",
        "delta_i has seven roots between -7 pi/4 and 9 pi/4.",
        PI_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "z_3 = 6.00003 is above 7 pi/4, and there are six",
                _DAMPED,
                "2",
                lambda: _window_count(_DAMPED, 2, 1) == 6,
                "6.0000",
                "PI",
            )
        ],
        correction="Theorem 2 needs a large l, and l = 1 is too small when a1 L is large.",
    ),
    PaperClaim(
        "farkh-pi-signs",
        PAPER,
        "(20)",
        "a(z_j) is positive for each odd j and negative for each even j.",
        PI_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "a(z_1) = -3.106 is negative",
                EXAMPLE_2,
                "7",
                lambda: EXAMPLE_2.at(KI_BOUND, roots(EXAMPLE_2, 7)[1]) < 0,
                "-3.1055",
                "PI",
            )
        ],
        covers=equations(20),
        correction="a(z_1) turns negative before kp reaches K_u, and then no PI stabilizes. "
        "The paper's Example 1 notes this for its own plant.",
    ),
    PaperClaim(
        "farkh-pi-later-signs",
        PAPER,
        "(20), for j >= 2",
        "From j = 2 on, a(z_j) is negative for each even j and positive for each odd j.",
        PI_PLANTS + IN_RANGE,
        "tested",
        checks=[
            Property("It holds up to j = 10", in_range(pi_processes), _later_signs_alternate, 0.5)
        ],
        covers=equations(20),
    ),
)
