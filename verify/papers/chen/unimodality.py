"""The paper's own route to the pseudo-concavity of tau-hat for real poles, formula by formula."""

from fractions import Fraction
from functools import cache

import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas.margin_limits import omega
from ....derivations.models.systems import PID
from ....numerics.arithmetic.evaluators import Evaluator, evaluator
from ....numerics.arithmetic.precision import working_precision
from ....numerics.loops.margins import delay_margin
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample
from ...evidence.strategies import magnitudes
from ...proofs.scripts import own_script
from .sampling import are_close, plant_with
from .theorems import PAPER


@cache
def _in_balls() -> Evaluator:
    """n, s and s' as the theorems state them."""
    read = own_script("chen_formulas").language.number
    stated = [read(text).value for text in ("n(w)", "S(w)", "diff(S(w), w)")]
    return evaluator(stated, sp.symbols("p1 p2 w", real=True), "arb")


def _agrees_with_margins(order: int, first: Fraction, second: Fraction, excess: Fraction) -> bool:
    """Against certified margins at three close values of kd, and their divided differences."""
    total, product = first + second, first * second
    points = []
    with working_precision(200):
        for step in range(2 * order + 1):
            gain = total * (1 + excess + Fraction(step, 10**13))
            found = delay_margin(plant_with((total, product)), PID(product, 0, gain), digits=50)
            points.append([_ball()(each) for each in (found.frequency, found.value)])
        (w, margin), (n, s, s_slope) = points[0], _in_balls()(first, second, points[0][0])
        if not order:
            return are_close(n, margin)
        (w1, margin1), (w2, margin2) = points[1:]
        early = w * w1 * (margin1 - margin) / (w1 - w)
        late = w1 * w2 * (margin2 - margin1) / (w2 - w1)
        return are_close(s, early) and are_close(s_slope, 2 * (late - early) / (w2 - w))


@cache
def _ball() -> Evaluator:
    return evaluator(omega, [omega], "arb")


def _falls_without_a_maximum() -> bool:
    """A differentiable function with a negative slope is pseudo-concave and quasi-concave."""
    margin = sp.pi / 2 / omega
    return bool(margin.diff(omega).is_negative) and max_delay_margin("1/s").value > 10**100


_SAMPLES = (magnitudes(), magnitudes(), magnitudes())

CLAIMS = (
    ProvedClaim(
        "chen-tau-hat-formula",
        PAPER,
        "(32)",
        "two_poles tau_is_the_margin tau_as_printed",
        [
            Property(
                "The formula gives the certified margin",
                st.tuples(st.just(0), *_SAMPLES),
                _agrees_with_margins,
            )
        ],
        equations(32),
    ),
    ProvedClaim(
        "chen-tau-hat-derivatives",
        PAPER,
        "proof of Theorem 1(iii)",
        "chen_formulas printed_slopes printed_signs far_value",
        [
            Property(
                "Divided differences of certified margins give s and s'",
                st.tuples(st.just(1), *_SAMPLES),
                _agrees_with_margins,
                0.5,
            )
        ],
    ),
    PaperClaim(
        "chen-unique-maximum",
        PAPER,
        "Section 3.2",
        "Every quasi-concave or pseudo-concave function has a unique maximum.",
        "differentiable functions on a convex set",
        "refuted",
        checks=[
            Counterexample(
                "The margin pi/(2 kp) of 1/s falls strictly on kp > 0, so it is both, and has no "
                "maximum",
                _falls_without_a_maximum,
                'limit "1/s"',
                "there is no limit",
            )
        ],
        covers=("Definition 1", "Definition 2"),
        correction="A stationary point of a pseudo-concave function is a global maximum, but there "
        "may be none, or many. For tau-hat the paper proves that there is exactly one.",
    ),
)
