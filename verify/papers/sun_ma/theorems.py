"""The theorems, corollaries and algorithms."""

from fractions import Fraction

from hypothesis import strategies as st

from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes, shares, signed
from . import proofs, trials
from .formulas import PAPER
from .samples import any_loops, any_pd_loops, pd_loops, pid_loops
from .samples import stabilizable_plants as plants

POSITIVE_GAINS = "p1, p2 >= 0, a positive delay, and positive gains"
_ZERO = Fraction(0)


CLAIMS = (
    ProvedClaim(
        "sun-ma-needs-derivative",
        PAPER,
        "Section 3",
        "sun_ma needs_derivative",
        [
            Property(
                "The argument principle finds a root right of the axis",
                st.tuples(any_loops, signed(), st.just(_ZERO) | signed()),
                lambda loop, kp, ki: loop._replace(kp=kp, ki=ki, kd=_ZERO).has_stability(False),
                weight=0.5,
            )
        ],
    ),
    PaperClaim(
        "sun-ma-pd-conditions",
        PAPER,
        "Theorem 1",
        "A PD stabilizes exactly when the phase passes pi, at wc1 and wc2, the magnitude peaks "
        "before wc2, and it is above 1 at wc1 and below 1 at wc2. With two poles at 0, wc1 is 0.",
        POSITIVE_GAINS,
        "argued",
        proofs.THEOREM_1,
        [
            Property(
                "The conditions agree with a count of roots by the argument principle",
                st.tuples(pd_loops),
                trials.conditions_decide,
            )
        ],
        ("Theorem 1", *equations(range(17, 20), range(22, 25))),
    ),
    ProvedClaim(
        "sun-ma-magnitudes-fall",
        PAPER,
        "(18), (36) and Section 3.2",
        "sun_ma magnitude_falls peak_is_early",
        [
            Property(
                "The modulus of the response falls along a grid from wc1 on",
                st.tuples(pd_loops),
                trials.magnitudes_fall,
                weight=0.5,
            )
        ],
        equations(18, 36),
        note="v is wc1 for (36), and wc2 for (18).",
    ),
    PaperClaim(
        "sun-ma-integrating-plant",
        PAPER,
        "Corollary 1",
        "Some PD stabilizes exp(-tau s)/(s (s - p1)) exactly when tau < 1/p1.",
        "p1 > 0, a positive delay, and positive gains",
        "argued",
        proofs.COROLLARY_1,
        [
            Property(
                "Below that delay an explicit PD is stable",
                st.tuples(magnitudes(), shares),
                trials.short_delay_is_stabilizable,
                weight=0.5,
            ),
            Property(
                "From that delay on no sampled PD is",
                st.tuples(magnitudes(), st.just(_ZERO) | shares, magnitudes(-4, 0), shares),
                trials.long_delay_is_not,
                weight=0.5,
            ),
        ],
        ("Corollary 1", *equations(29, 30)),
    ),
    ProvedClaim(
        "sun-ma-double-integrator",
        PAPER,
        "Corollary 2 and Remark 2",
        "sun_ma double_integrator starts_above_pi starts_far_out",
        [
            Property(
                "Small gains with kd/kp > tau are stable",
                st.tuples(magnitudes(-1, 4), magnitudes(-1, 1), shares),
                trials.small_gains_stabilize,
                weight=0.5,
            )
        ],
        ("Corollary 2", "Remark 2", *equations(34)),
        note="So some PD stabilizes for each delay, however long.",
    ),
    PaperClaim(
        "sun-ma-last-crossover",
        PAPER,
        "(35)",
        "A PD stabilizes exactly when the phase is above pi at w_c, read as the last frequency at "
        "which the magnitude is 1.",
        POSITIVE_GAINS,
        "argued",
        proofs.HIGHEST_CROSSOVER,
        [
            Property(
                "The inequality agrees with a count of roots",
                st.tuples(pd_loops),
                trials.last_crossover_decides,
                weight=0.5,
            )
        ],
        equations(35),
    ),
    PaperClaim(
        "sun-ma-pd-region",
        PAPER,
        "Algorithm 1",
        "No PD stabilizes if Step 1 fails. Otherwise the stabilizing PDs are those with kd/kp "
        "above the least ratio and kp between the bounds at wc1 and wc2 (Step 3 names wc1 twice).",
        POSITIVE_GAINS,
        "argued",
        proofs.ALGORITHM_1,
        [
            Property(
                "Gains 0.1% inside each bound are stable, and 0.1% outside are not",
                st.tuples(plants, st.just(_ZERO), magnitudes(-2, 2)),
                trials.bounds_are_exact,
                weight=0.5,
            ),
            Property(
                "No sampled PD stabilizes a plant that fails Step 1",
                st.tuples(any_pd_loops),
                trials.failing_step_1_is_unstable,
                weight=0.5,
            ),
        ],
        ["Algorithm 1"],
    ),
    PaperClaim(
        "sun-ma-pid-conditions",
        PAPER,
        "Theorem 2",
        "A PID stabilizes if the phase passes pi, at wc1 and wc2, the magnitude last turns before "
        "wc2, and it is above 1 at wc1 and below 1 at wc2.",
        POSITIVE_GAINS,
        "argued",
        proofs.THEOREM_2,
        [
            Property(
                "The argument principle finds no unstable root where the conditions hold",
                st.tuples(pid_loops),
                trials.conditions_suffice,
            )
        ],
        ("Theorem 2", *equations(range(40, 45))),
    ),
    PaperClaim(
        "sun-ma-pid-phase-is-necessary",
        PAPER,
        "(40), and Step 1 of Algorithm 2",
        "The phase of every stable PID loop passes pi, so none exists if Step 1 fails.",
        POSITIVE_GAINS,
        "tested",
        checks=[
            Property(
                "Each polygon of the general engine has a centre whose phase passes pi",
                st.tuples(plants, st.just(_ZERO) | magnitudes(-2, 1), magnitudes(-4, -1)),
                trials.only_high_phase_is_stable,
                weight=0.5,
            )
        ],
        covers=equations(40),
    ),
    PaperClaim(
        "sun-ma-pid-region",
        PAPER,
        "Algorithm 2",
        "At each ki/kp and kd/kp the stabilizing kp are those between the bounds at wc1 and wc2. "
        "This goes beyond Theorem 2, which is only sufficient and also asks for (41).",
        POSITIVE_GAINS,
        "tested",
        checks=[
            Property(
                "Gains 0.1% inside each bound are stable, and 0.1% outside are not",
                st.tuples(plants, magnitudes(-2, 1), magnitudes(-2, 2)),
                trials.bounds_are_exact,
                weight=0.7,
            )
        ],
        covers=["Algorithm 2"],
    ),
    ProvedClaim(
        "sun-ma-any-integral-ratio",
        PAPER,
        "Remark 3",
        "sun_ma any_integral_ratio",
        [
            Property(
                "With a large kd/kp the sampled curve enters the third quadrant",
                st.tuples(plants, magnitudes(-1, 3)),
                trials.large_ratio_passes_pi,
                weight=0.5,
            )
        ],
        ["Remark 3"],
        note="ratio_i is ki/kp and ratio_d is kd/kp. Step 1 passes if there is such a w.",
    ),
)
