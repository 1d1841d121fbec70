"""Example 1, and the remark on plants of higher order."""

from decimal import Decimal
from fractions import Fraction
from functools import partial

from hypothesis import strategies as st

from ....derivations.models.systems import PID, Plant
from ....numerics.arithmetic.enclosure import Enclosure
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.properties import Property
from ...evidence.published_values import PrintedFact, PrintedNumber
from ...evidence.strategies import magnitudes, shares, signed
from .sampling import is_hurwitz, margin_of, plant_with
from .theorems import AMENDED, PAPER

_READINGS = {"1/((s-0.2)*(s-0.8))": "0.6009", "1/(s^2-2*s+2)": "0.2311"}
_PLOTTED = st.one_of(
    shares.map(lambda share: (Fraction(1, 5) + 3 * share, 3 * share / 5)),
    shares.map(lambda share: (6 * share, 9 * share**2 + 1)),
)


def _limit(plant: str) -> Enclosure:
    return max_delay_margin(plant).value


def _reading(plant: str, exact: str) -> list[PrintedNumber]:
    printed, limit = _READINGS[plant], partial(_limit, plant)
    return [
        PrintedNumber(f"The limit for {plant}", printed, limit, within=str(Decimal(printed) / 100)),
        PrintedNumber("Our value, as stated", exact, limit),
    ]


def _reading_is_near(plant: str) -> PrintedFact:
    printed = Fraction(_READINGS[plant])
    return PrintedFact(
        f"{_READINGS[plant]} is less than 1% below the limit for {plant}",
        lambda: _limit(plant) > printed and _limit(plant) < printed / Fraction(99, 100),
    )


def _curves_overlap(poles: tuple[Fraction, Fraction]) -> bool:
    plant = plant_with(poles)
    limit = max_delay_margin(plant)
    if (pd := limit.controller) is None:
        return False
    margin = margin_of(plant, PID(pd.kp, (pd.kp - poles[1]) * (pd.kd - poles[0]) / 1000, pd.kd))
    return margin < limit.value and margin > 0.998 * float(limit.value)


def _is_never_stable(poles: tuple[Fraction, ...], *gains: Fraction) -> bool:
    x, y, z = poles
    return not is_hurwitz(
        Plant([1], [1, -x - y - z, x * y + y * z + z * x, -x * y * z]), PID(*gains)
    )


CLAIMS = (
    ProvedClaim(
        "chen-example-curves",
        PAPER,
        "Example 1, Figures 2 and 3",
        "two_poles pid_equals_pd",
        [
            Property(
                "A PID in the paper's set comes within 0.2% of the limit of PD control",
                st.tuples(_PLOTTED),
                _curves_overlap,
                0.5,
            )
        ],
        ("Example 1",),
        note=AMENDED,
    ),
    PaperClaim(
        "chen-example-readings",
        PAPER,
        "Example 1, Figures 4 and 5",
        "The maxima read from the plots, 0.6009 and 0.2311, are consistent with the exact maxima "
        "of tau-hat: each is below its maximum, by less than 1%.",
        "poles 0.2 and 0.8, and 1 +- j",
        "reproduced",
        checks=[_reading_is_near(plant) for plant in _READINGS],
        covers=("Example 1",),
    ),
    PaperClaim(
        "chen-example-digits",
        PAPER,
        "Example 1",
        "The maxima are given as 0.6009 and 0.2311, and the exact ones are 0.60605 and 0.23287. "
        "The paper reads them from plots, so we allow 1%.",
        "poles 0.2 and 0.8, and 1 +- j",
        "reproduced",
        checks=[*_reading("1/((s-0.2)*(s-0.8))", "0.60605"), *_reading("1/(s^2-2*s+2)", "0.23287")],
        covers=("Example 1",),
    ),
    ProvedClaim(
        "chen-third-order",
        PAPER,
        "Sections 1 and 8",
        "chen_formulas third_order",
        [
            Property(
                "Roots found in floats are not all stable",
                st.tuples(st.tuples(*[magnitudes()] * 3), signed(), signed(), signed()),
                _is_never_stable,
            )
        ],
    ),
)
