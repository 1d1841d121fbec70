"""Tempting extensions of published results that fail. The papers do not claim them."""

from flint import fmpq

from ....derivations.models import PID
from ....numerics.margins import stability
from ...claims import PaperClaim
from ...methods.almodaresi_lines import Transformed
from ...printed import Counterexample
from ..almodaresi.cases import Case
from ..chen.fixed_gains import STABLE
from ..sun_ma.examples import FIRST, SECOND, phase_margin
from .limits import PAPER

_LONG_DELAY = Case("exp(-100s)/(s+1)^4", "0.01")
_TWO_POLES = "exp(-tau s)/((s - p1)(s - p2)) with p1, p2 >= 0"
_WITH_EPSILON = "every strictly proper plant, with the least l that (36) allows"


def _a_later_line_cuts(found: Transformed) -> bool:
    """Even with the line of the periodicity frequency itself, no line parts these two loops."""
    lines = found.lines(found.up_to_periodicity())
    is_unmarked = all(
        line.at(fmpq(7, 1000), fmpq(kd)) * line.good_side > 0 for line in lines for kd in (0, 8)
    )
    return is_unmarked and [_LONG_DELAY.is_stable("0.007", kd) for kd in "08"] == [True, False]


def _extension(
    name: str, where: str, statement: str, domain: str, case: Counterexample, correction: str
) -> PaperClaim:
    where = f"beyond {where}"
    return PaperClaim(
        f"own-{name}", PAPER, where, statement, domain, "refuted", (), [case], (), correction
    )


CLAIMS = (
    _extension(
        "pid-region-within-pd",
        "Sun and Ma, Example 2",
        "Projected on the plane of kp and kd, the PID region lies within the PD region.",
        f"{_TWO_POLES}, and positive gains",
        Counterexample(
            "On the plant of Example 2, PID(1, 7, 6.5) is stable and PD(1, 6.5) is not",
            lambda: (
                stability(SECOND, PID(1, 7, "6.5")).stable
                and not stability(SECOND, PID(1, 0, "6.5")).stable
            ),
            f'margin "{SECOND}" --kp 1 --ki 7 --kd 6.5',
            STABLE,
        ),
        "The paper says only that the region is largest at ki = 0. As ki grows the range of kd "
        "narrows but also rises, so it takes in values that no PD with that kp allows.",
    ),
    _extension(
        "phase-margin-rises-with-kd",
        "Sun and Ma, observation (iv)",
        "At a fixed kp the phase margin rises with kd.",
        f"{_TWO_POLES}, and stabilizing positive gains",
        Counterexample(
            "In Example 1, raising kd from point B to 3.6 lowers the phase margin",
            lambda: (
                all(stability(FIRST, PID("0.8", 0, kd)).stable for kd in ("3", "3.6"))
                and phase_margin("3.6") < phase_margin("3")
            ),
            f'margin "{FIRST}" --kp 0.8 --kd 3.6',
            "2.817427241",
        ),
        "It vanishes at both ends of the range of kd. The paper speaks only of the lower end.",
    ),
    _extension(
        "count-at-fixed-epsilon",
        "Almodaresi et al., (38)",
        "With the case study's epsilon of 0.2, the count (38) is necessary for stability.",
        _WITH_EPSILON,
        Counterexample(
            f"{_LONG_DELAY.plant} is evenly spaced from the start, so 1 frequency is counted "
            "where 3 are needed, yet a PI is stable",
            lambda: (
                _LONG_DELAY.of_slice(lambda found: not found.passes_count)
                and _LONG_DELAY.is_stable("0.007", "0")
            ),
            _LONG_DELAY.margin_command("0.007", "0"),
            STABLE,
        ),
        "The paper asks for a small enough epsilon and gives no rule for it. Count up to a "
        "frequency beyond which the plant's own phase is near its limit too.",
    ),
    _extension(
        "few-lines-at-fixed-epsilon",
        "Almodaresi et al., Remark 3",
        "With the case study's epsilon of 0.2, the lines below the periodicity frequency bound "
        "the stable region.",
        _WITH_EPSILON,
        Counterexample(
            f"For {_LONG_DELAY.plant} none of them parts the stable PID(0.01, 0.007, 0) from "
            "the unstable PID(0.01, 0.007, 8)",
            lambda: _LONG_DELAY.decide(_a_later_line_cuts),
            _LONG_DELAY.margin_command("0.007", "8"),
            "The loop is not stable",
        ),
        "The paper asks for a small enough epsilon and gives no rule for it. Go on until the "
        "loop gain stays below 1 at every corner.",
    ),
)
