"""Chen, Ma, Xu and Chen, "Exact Computation of Delay Margin by PID Control": the main theorems.

The property tests judge by the certified margins of single loops, which use none of them.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ....derivations.models import PID, Plant
from ....derivations.scalars import exact
from ....numerics.enclosure import Enclosure, infinite
from ....numerics.families import Gains
from ....numerics.limits import max_delay_margin
from ....numerics.margins import delay_margin
from ...claims import PaperClaim
from ...properties import Property
from ...strategies import (
    complex_unstable_poles,
    magnitudes,
    real_unstable_poles,
    shares,
    unstable_poles,
)
from . import second_order_proofs as proofs

PAPER = "Chen, Ma, Xu and Chen"
Poles = tuple[Fraction, Fraction]


def plant_with(poles: Poles) -> Plant:
    return Plant([1], [1, -poles[0], poles[1]])


def margin_of(plant: Plant, controller: PID) -> Enclosure:
    """The delay margin, with minus infinity for an unstable loop."""
    value = delay_margin(plant, controller).value
    return infinite(1, -1) if value is None else value


def stabilizing_pid(poles: Poles, kp_excess: Fraction, kd_excess: Fraction, share: Fraction) -> PID:
    a, b = poles
    return PID(b * (kp_excess - 1), share * b * kp_excess * a * kd_excess, a * (1 + kd_excess))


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


def _is_the_supremum(gains: Gains, poles: Poles, kp_excess: Fraction, *rest: Fraction) -> bool:
    plant = plant_with(poles)
    limit = max_delay_margin(plant, gains)
    rival = stabilizing_pid(poles, kp_excess + (2 if gains == "high" else 0), *rest)
    is_approached = limit.attained is not None and limit.attained > 0.998 * float(limit.value)
    return is_approached and margin_of(plant, rival) < limit.value > limit.attained


def _supremum_test(gains: Gains, poles: SearchStrategy[Any]) -> Property:
    return Property(
        "No sampled PID beats the limit, and a certified controller comes within 0.2% of it",
        st.tuples(st.just(gains), poles, magnitudes(-3, 1), magnitudes(-3, 1), shares),
        _is_the_supremum,
    )


def _theorem(number: int, kind: str, poles: SearchStrategy[Any]) -> Iterator[PaperClaim]:
    domain = f"1/(s^2 - a s + b) with {kind} poles right of the axis"
    yield PaperClaim(
        f"chen-pid-equals-pd-{kind}",
        PAPER,
        f"Theorem {number}(i)",
        "Integral action cannot raise the largest delay margin: PID and PD reach the same limit.",
        domain,
        "proved",
        proofs.PID_EQUALS_PD,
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
    )
    yield PaperClaim(
        f"chen-best-kp-{kind}",
        PAPER,
        f"Theorem {number}(ii)",
        "Among high gains the limit is the maximum of tau-hat(kd), the margin at kp = b, ki = 0.",
        domain,
        "proved",
        (*proofs.PID_EQUALS_PD, *proofs.LOWER_KP_IS_BETTER),
        [_supremum_test("high", poles)],
    )
    yield PaperClaim(
        f"chen-pseudo-concave-{kind}",
        PAPER,
        f"Theorem {number}(iii)",
        "tau-hat is pseudo-concave for kd > a: it rises to a single maximum and then falls.",
        domain,
        "proved",
        (*proofs.PD_MARGIN, *proofs.PSEUDO_CONCAVITY),
        [
            Property(
                "Certified margins at kp = b rise before the computed peak and fall after it",
                st.tuples(poles, st.lists(magnitudes(-3, 2), min_size=6, max_size=6, unique=True)),
                _rises_then_falls,
            )
        ],
    )


CLAIMS = (
    *_theorem(1, "real", real_unstable_poles),
    *_theorem(2, "complex", complex_unstable_poles),
    PaperClaim(
        "own-all-gains-limit",
        "delaymargin",
        'gains="all"',
        "Over all stabilizing gains the limit is the maximum over 0 < u <= b of "
        "2 atan(u/(a sqrt(b + u)))/sqrt(b + u), approached at kp = -u, ki = 0, kd = a.",
        "1/(s^2 - a s + b) with a, b > 0",
        "proved",
        (*proofs.PID_EQUALS_PD, *proofs.LOWER_KP_IS_BETTER, *proofs.STABILITY_EDGE),
        [_supremum_test("all", unstable_poles)],
    ),
)
