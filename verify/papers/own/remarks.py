"""Our remarks on what happens outside a paper's assumptions. None contradicts the paper."""

import cmath
from collections.abc import Callable
from fractions import Fraction

from flint import fmpq
from hypothesis import strategies as st

from ....derivations.models.systems import PID, Plant
from ....numerics.loops.margins import stability
from ...evidence.claims import OWN, PaperClaim, ProvedClaim
from ...evidence.crosschecks import count_right_of, loop_terms
from ...evidence.properties import Property
from ...evidence.published_values import Witness
from ...evidence.strategies import shares
from ...methods.almodaresi_lines import Transformed
from ...methods.sun_ma_regions import corners, first_step
from ..almodaresi.cases import Case
from ..chen.fixed_gains import STABLE
from ..chen.sampling import crossovers_of, response
from ..sun_ma.examples import FIRST, SECOND, phase_margin, poles_of

_SLOWER = "exp(-0.6*s)/((s-1)*(s-0.5))"
_LONG_DELAY = Case("exp(-100s)/(s+1)^4", "0.01")
_SMALL_ENOUGH = "The paper asks only for a small enough epsilon, and its case study takes 0.2."


def _a_later_line_cuts(found: Transformed) -> bool:
    """Even with the line of the periodicity frequency itself, no line parts these two loops."""
    lines = found.lines(found.up_to_periodicity())
    is_unmarked = all(
        line.at(fmpq(7, 1000), fmpq(kd)) * line.good_side > 0 for line in lines for kd in (0, 8)
    )
    return is_unmarked and [_LONG_DELAY.is_stable("0.007", kd) for kd in "08"] == [True, False]


def _nearby(step: str, holds: Callable[[Fraction], bool | None]) -> Property:
    """``holds`` takes a factor for the gains, within 0.1% of 1."""
    return Property(step, st.tuples(shares), lambda share: holds(1 + (2 * share - 1) / 1000), 0.1)


def _roots_agree(text: str, stable: str, unstable: str = "") -> Property:
    """Each controller is written as "kp ki kd"."""

    def holds(factor: Fraction) -> bool | None:
        plant = Plant(text)
        pids = [
            PID(*(factor * Fraction(gain) for gain in gains.split()))
            for gains in (stable, unstable)
            if gains
        ]
        counts = [count_right_of(loop_terms(plant, pid, float(plant.delay))) for pid in pids]
        return None if None in counts else counts[0] == 0 and all(counts[1:])

    return _nearby("In floats the argument principle agrees, at gains within 0.1% of these", holds)


def _phase_margin_falls(factor: Fraction) -> bool:
    plant = Plant(FIRST)
    low, high = (
        cmath.phase(-response(plant, pid, w) * cmath.exp(-1j * w * float(plant.delay)))
        for pid in (PID("0.8", 0, factor * Fraction(kd)) for kd in ("3", "3.6"))
        for w in crossovers_of(plant, pid)
    )
    return low > high > 0


def _remark(
    name: str, where: str, statement: str, plant: str, case: Witness, test: Property
) -> PaperClaim:
    return PaperClaim(name, OWN, f"beyond {where}", statement, plant, "argued", [case], [test])


CLAIMS = (
    _remark(
        "sun-ma-region-for-any-sign",
        "Sun and Ma, Algorithm 1",
        "Outside the paper's assumption of positive gains, a negative kp can stabilize too: "
        "PD(-0.3, 2) stabilizes the plant of Example 1. Among positive gains the paper's region "
        "is complete.",
        FIRST,
        Witness(
            "PD(-0.3, 2) stabilizes the plant of Example 1, and is outside the region",
            lambda: (
                stability(FIRST, PID("-0.3", 0, 2)).stable
                and not corners(poles_of(FIRST), fmpq(-3, 10))
            ),
            f'margin "{FIRST}" --kp -0.3 --kd 2',
            STABLE,
        ),
        _roots_agree(FIRST, "-0.3 0 2"),
    ),
    _remark(
        "sun-ma-unstabilizable-for-any-sign",
        "Sun and Ma, Step 1 of Algorithms 1 and 2",
        "Outside the paper's assumption of positive gains, a plant that fails Step 1 can still "
        "be stabilized: PD(-0.45, 1.45) stabilizes the plant of Example 1 at the delay 0.6.",
        _SLOWER,
        Witness(
            "At delay 0.6 the plant of Example 1 fails Step 1, yet PD(-0.45, 1.45) is stable",
            lambda: (
                not first_step(poles_of(_SLOWER))[1]
                and stability(_SLOWER, PID("-0.45", 0, "1.45")).stable
            ),
            f'margin "{_SLOWER}" --kp -0.45 --kd 1.45',
            STABLE,
        ),
        _roots_agree(_SLOWER, "-0.45 0 1.45"),
    ),
    ProvedClaim(
        "own-pid-region-within-pd",
        OWN,
        "beyond Sun and Ma, Example 2",
        "remarks pid_without_its_pd",
        [_roots_agree(SECOND, "1 7 6.5", "1 0 6.5")],
        note="So the PID region need not lie within the PD region. The paper says only that the "
        "region is largest at ki = 0.",
    ),
    _remark(
        "own-phase-margin-rises-with-kd",
        "Sun and Ma, observation (iv)",
        "At a fixed kp, raising a kd that is already large can lower the phase margin. The paper "
        "speaks only of a small kd/kp.",
        FIRST,
        Witness(
            "In Example 1, raising kd from point B to 3.6 lowers the phase margin",
            lambda: (
                all(stability(FIRST, PID("0.8", 0, kd)).stable for kd in ("3", "3.6"))
                and phase_margin("3.6") < phase_margin("3")
            ),
            f'margin "{FIRST}" --kp 0.8 --kd 3.6',
            "2.817427241",
        ),
        _nearby("The phase in complex floats agrees, within 0.1% of each kd", _phase_margin_falls),
    ),
    _remark(
        "own-count-at-fixed-epsilon",
        "Almodaresi et al., (38)",
        "With a long delay and epsilon = 0.2, the count (38) can fail although a PID is stable. "
        + _SMALL_ENOUGH,
        f"{_LONG_DELAY.plant} at kp = 0.01, with the least l that (36) allows",
        Witness(
            f"{_LONG_DELAY.plant} is evenly spaced from the start, so 1 frequency is counted "
            "where 3 are needed, yet a PI is stable",
            lambda: (
                _LONG_DELAY.of_slice(lambda found: not found.passes_count)
                and _LONG_DELAY.is_stable("0.007", "0")
            ),
            _LONG_DELAY.margin_command("0.007", "0"),
            STABLE,
        ),
        _roots_agree(_LONG_DELAY.plant, "0.01 0.007 0"),
    ),
    _remark(
        "own-few-lines-at-fixed-epsilon",
        "Almodaresi et al., Remark 3",
        "With a long delay and epsilon = 0.2, the lines below the periodicity frequency can be "
        f"too few to bound the stable region. {_SMALL_ENOUGH}",
        f"{_LONG_DELAY.plant} at kp = 0.01, with the least l that (36) allows",
        Witness(
            f"For {_LONG_DELAY.plant} none of them parts the stable PID(0.01, 0.007, 0) from "
            "the unstable PID(0.01, 0.007, 8)",
            lambda: _LONG_DELAY.decide(_a_later_line_cuts),
            _LONG_DELAY.margin_command("0.007", "8"),
            "The loop is not stable",
        ),
        _roots_agree(_LONG_DELAY.plant, "0.01 0.007 0", "0.01 0.007 8"),
    ),
)
