"""One PID on two unstable poles: when it is stabilizing, and where its crossovers are."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from ....derivations.models.systems import PID, Plant
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample
from ...evidence.strategies import magnitudes, shares, signed, unstable_poles
from .sampling import (
    Poles,
    are_close,
    crossovers_of,
    gains_of,
    is_hurwitz,
    margin_of,
    pid_in_omega,
    plant_with,
    response,
)
from .theorems import PAPER

_IN_OMEGA = st.tuples(unstable_poles, magnitudes(), magnitudes(), shares)
STABLE = "The loop is stable."


def printed_crossover(square_sum: Any, product: Any, w: Any, *gains: Any) -> Any:
    """(23) and (40), by the sum of the squared poles and their product."""
    proportional, integral, derivative = gains
    return (
        w**6
        - (derivative**2 - square_sum) * w**4
        - (proportional**2 - product**2 - 2 * derivative * integral) * w**2
        - integral**2
    )


def _crossovers_solve_it(poles: Poles, *parts: Fraction) -> bool:
    (total, product), plant, pid = poles, plant_with(poles), pid_in_omega(poles, *parts)
    gains = [Fraction(gain) for gain in gains_of(pid)]

    def changes_sign(w: float) -> bool:
        below, above = (
            printed_crossover(total**2 - 2 * product, product, Fraction(w * factor), *gains)
            for factor in (1 - 1e-9, 1 + 1e-9)
        )
        return bool(below * above < 0) and are_close(abs(response(plant, pid, w)), 1)

    return all(map(changes_sign, crossovers_of(plant, pid)))


def _routh_decides(
    poles: Poles, kp_part: Fraction, kd_part: Fraction, ki_part: Fraction
) -> bool | None:
    total, product = poles
    room = (product * kp_part) * (total * kd_part)
    pid = PID(product * (kp_part - 1), room * ki_part, total * (1 + kd_part))
    expected = kd_part > 0 and room > room * ki_part > 0
    return None if ki_part == 1 else is_hurwitz(plant_with(poles), pid) == expected


def _low_gain(plant: str, derivative: str, beats_limit: bool) -> Counterexample:
    """kp = 0 is outside the paper's sets, and the integrator meets Assumption 1(i)."""

    def refutes() -> bool:
        rival = max_delay_margin(plant).value if beats_limit else 0
        return margin_of(Plant(plant), PID(0, "0.001", derivative)) > rival

    outcome = "has a margin above the maximum of tau-hat" if beats_limit else "is stabilizing"
    return Counterexample(
        f"On {plant}, PID(0, 0.001, {derivative}) meets Assumption 1 and {outcome}",
        refutes,
        f'margin "{plant}" --kp 0 --ki 0.001 --kd {derivative}',
        STABLE,
    )


def _high_gain_is_left_out() -> bool:
    poles, gains = (Fraction(1), Fraction(4, 25)), (Fraction(1, 5), Fraction(1, 5), Fraction(2))
    room = (gains[0] - poles[1]) * (gains[2] - poles[0])
    return 0 < room < gains[1] and margin_of(plant_with(poles), PID(*gains)) > 0


_LOW_GAINS = (("1/((s-0.2)*(s-0.8))", "1.3"), ("1/(s^2-2*s+2)", "2.5"))

CLAIMS = (
    ProvedClaim(
        "chen-routh",
        PAPER,
        "proof of Theorem 1",
        "chen_formulas characteristic stable_gains printed_gains",
        [
            Property(
                "Roots found in floats agree",
                st.tuples(unstable_poles, signed(), signed(), signed(-1)),
                _routh_decides,
            )
        ],
        equations(17, 34),
    ),
    PaperClaim(
        "chen-omega-is-every-gain",
        PAPER,
        "(17), (34) and the proof of Theorem 1",
        "The sets Omega and Lambda hold every stabilizing PID that meets Assumption 1 as printed.",
        "real or complex poles right of the axis",
        "refuted",
        checks=[
            *(_low_gain(*case, beats_limit=False) for case in _LOW_GAINS),
            Counterexample(
                "For poles 0.2 and 0.8, PID(0.2, 0.2, 2) has kp > b and is stabilizing, yet is "
                "outside Omega",
                _high_gain_is_left_out,
                'margin "1/((s-0.2)*(s-0.8))" --kp 0.2 --ki 0.2 --kd 2',
                STABLE,
            ),
        ],
        covers=("Assumption 1", *equations(17, 34)),
        correction="With ki > 0 the gain at zero frequency is infinite whatever kp is. For the "
        "plant 1/(s^2 - a s + b) the set is kd > a and (kp + b)(kd - a) > ki > 0, with kp + b "
        "where the paper has kp - b. The paper's sets also leave out some gains with kp > b.",
    ),
    PaperClaim(
        "chen-omega-holds-the-best",
        PAPER,
        "(25), first line",
        "The largest delay margin over all PIDs that meet Assumption 1 as printed is the largest "
        "over Omega or Lambda.",
        "real or complex poles right of the axis",
        "refuted",
        checks=[_low_gain(*case, beats_limit=True) for case in _LOW_GAINS],
        covers=("Assumption 1", *equations(25)),
        correction="Theorems 1 and 2 hold if Assumption 1(i) is asked of the loop without its "
        "integrator, that is, for kp > b. For all gains see own-all-gains-limit.",
    ),
    ProvedClaim(
        "chen-crossovers",
        PAPER,
        "(23), (40) and the magnitude in the proof of Theorem 1",
        "chen_formulas magnitude real_crossovers complex_crossovers",
        [
            Property(
                "At each certified crossover the polynomial changes sign, and |L| is 1 in floats",
                _IN_OMEGA,
                _crossovers_solve_it,
            )
        ],
        equations(23, 40),
    ),
)
