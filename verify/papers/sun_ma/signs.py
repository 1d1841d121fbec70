"""What is lost by the paper's assumption of positive gains."""

from flint import fmpq

from ....derivations.models import PID
from ....numerics.margins import stability
from ...claims import PaperClaim
from ...methods.sun_ma_regions import corners, first_step
from ...printed import Counterexample
from ..chen.fixed_gains import STABLE
from .examples import FIRST, poles_of
from .formulas import PAPER

_SLOWER = "exp(-0.6*s)/((s-1)*(s-0.5))"


def _for_any_sign(
    name: str, place: str, statement: str, case: Counterexample, mend: str
) -> PaperClaim:
    where = f"{place}, read without the assumption of positive gains"
    domain = "exp(-tau s)/((s - p1)(s - p2)) with p1, p2 >= 0"
    return PaperClaim(
        f"sun-ma-{name}", PAPER, where, statement, domain, "refuted", (), [case], (), mend
    )


CLAIMS = (
    _for_any_sign(
        "region-for-any-sign",
        "Algorithm 1",
        "The region found holds all stabilizing gains, of either sign.",
        Counterexample(
            "PD(-0.3, 2) stabilizes the plant of Example 1, and is outside the region",
            lambda: (
                stability(FIRST, PID("-0.3", 0, 2)).stable
                and not corners(poles_of(FIRST), fmpq(-3, 10))
            ),
            f'margin "{FIRST}" --kp -0.3 --kd 2',
            STABLE,
        ),
        "It is complete among positive gains, which the paper assumes throughout. When "
        "p1 p2 > 0, some kp between -p1 p2 and 0 can stabilize too.",
    ),
    _for_any_sign(
        "unstabilizable-for-any-sign",
        "Step 1 of Algorithms 1 and 2",
        "If the plant's phase stays below pi/2, no gains of either sign stabilize it.",
        Counterexample(
            "At delay 0.6 the plant of Example 1 fails Step 1, yet PD(-0.45, 1.45) is stable",
            lambda: (
                not first_step(poles_of(_SLOWER))[1]
                and stability(_SLOWER, PID("-0.45", 0, "1.45")).stable
            ),
            f'margin "{_SLOWER}" --kp -0.45 --kd 1.45',
            STABLE,
        ),
        "No positive gains do, and the paper assumes positive gains throughout.",
    ),
)
