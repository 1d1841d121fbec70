"""Chen, Ma, Xu and Chen, "Exact Computation of Delay Margin by PID Control": the main theorems.

The property tests judge by the certified margins of single loops, which use none of them.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ....derivations.models.systems import PID
from ....derivations.parsing.scalars import exact
from ....numerics.loops.margins import delay_margin
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.claims import ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.strategies import complex_unstable_poles, magnitudes, real_unstable_poles, shares
from .sampling import Poles, margin_of, plant_with, stabilizing_pid, supremum_test
from .solver_formulas import HIGH_GAIN_CURVE

PAPER = "Chen, Ma, Xu and Chen"
AMENDED = (
    "Assumption 1(i) is amended here: it is asked of the loop without its integrator, so that "
    "kp > b, the product of the poles."
)
PD_AS_PRINTED = f"For PD, kp > b is Assumption 1 as printed. For PID, {AMENDED}"


def _some_pd_does_as_well(poles: Poles, *gains: Fraction) -> bool:
    plant, pid = plant_with(poles), stabilizing_pid(poles, *gains)
    with_integral = delay_margin(plant, pid, digits=40)
    crossover = exact(with_integral.crossovers[-1].frequency.upper, "a crossover")
    rival = margin_of(plant, PID(pid.kp, 0, pid.kd - pid.ki / crossover**2))
    return with_integral.value is not None and rival.upper >= with_integral.value.lower


def _small_ki_costs_little(poles: Poles, kp_excess: Fraction, kd_excess: Fraction) -> bool:
    plant, pid = plant_with(poles), stabilizing_pid(poles, kp_excess, kd_excess, Fraction(1, 10**9))
    return margin_of(plant, pid) > 0.999 * float(margin_of(plant, PID(pid.kp, 0, pid.kd)))


def _rises_then_falls(poles: Poles, excesses: list[Fraction]) -> bool:
    (a, b), plant = poles, plant_with(poles)
    peak = max_delay_margin(plant).best_kd
    gains = sorted(a * (1 + excess) for excess in excesses)
    margins = [margin_of(plant, PID(b, 0, kd)) for kd in gains]
    return peak is not None and all(
        margins[k] < margins[k + 1] if peak > gains[k + 1] else margins[k] > margins[k + 1]
        for k in range(len(gains) - 1)
        if not (peak > gains[k] and peak < gains[k + 1])
    )


def _theorem(
    number: int, first: int, kind: str, poles: SearchStrategy[Any]
) -> Iterator[ProvedClaim]:
    """``first`` is the number of the equation in part (i)."""
    yield ProvedClaim(
        f"chen-pid-equals-pd-{kind}",
        PAPER,
        f"Theorem {number}(i)",
        "two_poles pid_equals_pd",
        [
            Property(
                "A PD with the same kp has at least the margin of any stabilizing PID",
                st.tuples(poles, magnitudes(), magnitudes(), shares),
                _some_pd_does_as_well,
            ),
            Property(
                "A PID with a tiny ki has nearly the margin of its PD",
                st.tuples(poles, magnitudes(), magnitudes()),
                _small_ki_costs_little,
            ),
        ],
        (f"Theorem {number}", *equations(first)),
        f"{AMENDED} Under Assumption 1 as printed the equality fails, since a PID may then have a "
        "lower kp than any PD (see chen-omega-holds-the-best).",
    )
    yield ProvedClaim(
        f"chen-best-kp-{kind}",
        PAPER,
        f"Theorem {number}(ii)",
        "two_poles tau_is_the_margin tau_has_a_peak high_gain_limit",
        [*HIGH_GAIN_CURVE, supremum_test("high", poles)],
        (f"Theorem {number}", *equations(first + 1, first + 2)),
        PD_AS_PRINTED,
    )
    yield ProvedClaim(
        f"chen-pseudo-concave-{kind}",
        PAPER,
        f"Theorem {number}(iii)",
        "two_poles tau_is_pseudoconcave tau_has_a_peak",
        [
            Property(
                "Certified margins at kp = b rise before the computed peak and fall after it",
                st.tuples(poles, st.lists(magnitudes(-3, 2), min_size=6, max_size=6, unique=True)),
                _rises_then_falls,
            )
        ],
        (f"Theorem {number}",),
    )


CLAIMS = (
    *_theorem(1, 18, "real", real_unstable_poles),
    *_theorem(2, 35, "complex", complex_unstable_poles),
)
