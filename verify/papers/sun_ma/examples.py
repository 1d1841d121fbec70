"""The two worked examples, and the conclusions drawn from them."""

from fractions import Fraction
from functools import partial
from itertools import pairwise

from flint import fmpq

from ....derivations.models import PID, Plant
from ....derivations.scalars import rational
from ....numerics.gain_sets import gain_intervals
from ....numerics.margins import delay_margin, stability
from ...claims import PaperClaim
from ...coverage import equations
from ...methods.sun_ma_curve import Curve, TwoPoles, conditions
from ...methods.sun_ma_regions import corners, first_step, kp_bounds, kp_reach, least_kd_ratio
from ...printed import Counterexample, PrintedFact
from .formulas import PAPER

FIRST = "exp(-0.3*s)/((s-1)*(s-0.5))"
FIRST_SLOWER = "exp(-0.6*s)/((s-1)*(s-0.5))"
FIRST_FASTER = "exp(-0.1*s)/((s-1)*(s-0.5))"
FIRST_FARTHER_POLE = "exp(-0.1*s)/((s-1)*(s-2))"
SECOND = "2*exp(-0.3*s)/((3*s-1)*(s-1))"
STABLE = "The loop is stable."

_TABLE_1 = (
    ("A", "0.8", "1.5", 0),
    ("B", "0.8", "3", 2),
    ("C", "0.8", "4.2", 0),
    ("D", "1.4", "3", 2),
)
"""Each point's name, kp and kd, and the anticlockwise turns that the text reports."""


def _poles(plant: str) -> TwoPoles:
    return TwoPoles.of(Plant(plant))


def _is_accepted(plant: str, controller: PID) -> bool:
    gains = (rational(gain, "a gain") for gain in (controller.kp, controller.ki, controller.kd))
    return conditions(_poles(plant), *gains).hold


def _has_turns(kp: str, kd: str, turns: int) -> bool:
    found = stability(FIRST, controller := PID(kp, 0, kd))
    is_counted = (found.unstable_roots, found.axis_roots) == (2 - turns, 0)
    return is_counted and _is_accepted(FIRST, controller) == found.stable


def _is_smaller(small: str, large: str) -> bool:
    (inner,), (outer,) = (gain_intervals(plant, "kd", kp=1) for plant in (small, large))
    near, far = (kp_reach(_poles(plant)) for plant in (small, large))
    is_nested = outer[0] < inner[0] and inner[1] < outer[1]
    return is_nested and near is not None and far is not None and near[1] < far[1]


def _published_pid() -> PID:
    return PID("0.881", Fraction("0.881") / Fraction("5.1103"), "3.013")


def _least_ratio_rises(*ki_ratios: int) -> bool:
    least = [least_kd_ratio(_poles(SECOND), fmpq(ratio)) for ratio in ki_ratios]
    return all(low is not None and high is not None and low < high for low, high in pairwise(least))


def _kp_range_narrows() -> bool:
    wide, narrow = (kp_bounds(Curve(_poles(SECOND), fmpq(4), fmpq(ratio))) for ratio in (0, 4))
    if wide is None or narrow is None:
        return False
    return bool(narrow[1].upper - narrow[0].lower < wide[1].lower - wide[0].upper)


def _phase_margin_falls() -> bool:
    lower, higher = (delay_margin(FIRST, PID("0.8", 0, kd)) for kd in ("3", "3.6"))
    (first,), (second,) = lower.crossovers, higher.crossovers
    return lower.stable and higher.stable and second.phase_margin < first.phase_margin


CLAIMS = (
    PaperClaim(
        "sun-ma-example-1",
        PAPER,
        "Example 1 and Table 1",
        "Points B and D stabilize the plant (45), and at A and C the curve makes no net turn. The "
        "region grows with a shorter delay, and shrinks when a pole moves right.",
        FIRST,
        "reproduced",
        checks=[
            PrintedFact("Step 1 passes", lambda: first_step(_poles(FIRST))[1]),
            *(
                PrintedFact(f"Point {name} has {turns} turns", partial(_has_turns, kp, kd, turns))
                for name, kp, kd, turns in _TABLE_1
            ),
            PrintedFact(
                "With delay 0.1 the largest kp, and the range of kd at kp = 1, are larger",
                partial(_is_smaller, FIRST, FIRST_FASTER),
            ),
            PrintedFact(
                "With p2 = 2 both are smaller again",
                partial(_is_smaller, FIRST_FARTHER_POLE, FIRST_FASTER),
            ),
        ],
        covers=("Example 1", "Table 1", *equations(45)),
    ),
    PaperClaim(
        "sun-ma-example-2",
        PAPER,
        "Example 2",
        "Panda's PID lies in the region and stabilizes the plant (46). A larger ki/kp takes gains "
        "out of the region (Figure 12, whose second ratio is given both as 7 and as 8).",
        SECOND,
        "reproduced",
        checks=[
            PrintedFact("It meets Theorem 2", lambda: _is_accepted(SECOND, _published_pid())),
            PrintedFact("The loop is stable", lambda: stability(SECOND, _published_pid()).stable),
            PrintedFact(
                "The least kd/kp rises over ki/kp = 0, 4, 7 and 8",
                partial(_least_ratio_rises, 0, 4, 7, 8),
            ),
            PrintedFact("At kd/kp = 4, ki/kp = 4 narrows the range of kp", _kp_range_narrows),
        ],
        covers=("Example 2", *equations(46)),
    ),
    PaperClaim(
        "sun-ma-complete-region",
        PAPER,
        "Step 5 of Algorithm 1, and Section 5",
        "The region found is the complete set of stabilizing gains.",
        "gains of any sign; Section 2 of the paper assumes positive ones",
        "refuted",
        checks=[
            Counterexample(
                "PD(-0.3, 2) stabilizes the plant of Example 1, and is outside the region",
                lambda: (
                    stability(FIRST, PID("-0.3", 0, 2)).stable
                    and not corners(_poles(FIRST), fmpq(-3, 10))
                ),
                f'margin "{FIRST}" --kp -0.3 --kd 2',
                STABLE,
            )
        ],
        covers=["Algorithm 1"],
        correction="It is complete among positive gains, as the paper's assumption allows. When "
        "p1 p2 > 0, some kp between -p1 p2 and 0 can stabilize too.",
    ),
    PaperClaim(
        "sun-ma-unstabilizable",
        PAPER,
        "Step 1 of Algorithms 1 and 2",
        "If the plant's phase stays below pi/2, the plant cannot be stabilized.",
        "gains of any sign; Section 2 of the paper assumes positive ones",
        "refuted",
        checks=[
            Counterexample(
                "At delay 0.6 the plant of Example 1 fails Step 1, yet PD(-0.45, 1.45) is stable",
                lambda: (
                    not first_step(_poles(FIRST_SLOWER))[1]
                    and stability(FIRST_SLOWER, PID("-0.45", 0, "1.45")).stable
                ),
                f'margin "{FIRST_SLOWER}" --kp -0.45 --kd 1.45',
                STABLE,
            )
        ],
        covers=["Algorithm 1", "Algorithm 2"],
        correction="It cannot be stabilized with positive gains.",
    ),
    PaperClaim(
        "sun-ma-largest-projection",
        PAPER,
        "Example 2, after Figure 11",
        "Projected on the plane of kp and kd, the PID region is largest at ki = 0: it lies within "
        "the PD region.",
        "p1, p2 >= 0, a positive delay, and positive gains",
        "refuted",
        checks=[
            Counterexample(
                "On the plant of Example 2, PID(1, 7, 6.5) is stable and PD(1, 6.5) is not",
                lambda: (
                    stability(SECOND, PID(1, 7, "6.5")).stable
                    and not stability(SECOND, PID(1, 0, "6.5")).stable
                ),
                f'margin "{SECOND}" --kp 1 --ki 7 --kd 6.5',
                STABLE,
            )
        ],
        covers=["Example 2"],
        correction="At a fixed kp the range of kd narrows as ki grows, but both its ends rise. So "
        "integral action admits values of kd that no PD with that kp does.",
    ),
    PaperClaim(
        "sun-ma-phase-margin",
        PAPER,
        "Section 5, observation (iv)",
        "A smaller kd/kp goes with a smaller phase margin.",
        "stabilizing positive gains, read as a rule at a fixed kp",
        "refuted",
        checks=[
            Counterexample(
                "In Example 1, raising kd from point B to 3.6 lowers the phase margin",
                _phase_margin_falls,
                f'margin "{FIRST}" --kp 0.8 --kd 3.6',
                "2.817427241",
            )
        ],
        correction="It holds at a fixed crossover frequency. At a fixed kp the phase margin "
        "vanishes at both ends of the range of kd.",
    ),
)
