"""The Fritz John conditions (26) to (31), and the cases that the proof of Theorem 1 rules out."""

from fractions import Fraction
from functools import cache

import mpmath
import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas.frequency import CROSSOVER, symbolic_axis_parts
from ....derivations.formulas.margin_limits import omega
from ....derivations.models.systems import PID
from ....numerics.arithmetic.evaluators import Evaluator, evaluator
from ...evidence.checks import Cited, Lemma
from ...evidence.cited_theorems import CONTINUITY
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import misprinted_formula
from ...evidence.strategies import magnitudes, real_unstable_poles
from .sampling import Poles, are_close, margin_of, plant_with, response
from .theorems import PAPER

a, b = sp.symbols("a b", positive=True)
kp, ki, kd = sp.symbols("kp ki kd", real=True)
_MULTIPLIERS = l0, l1, l2, l3, l4 = sp.symbols("lambda0:5", real=True)
_VARIABLES = (a, b, omega, kp, ki, kd, *_MULTIPLIERS)


@cache
def _printed() -> dict[int, sp.Expr]:
    """The left side of each equation, and the right side of (29), with a and b for the poles."""
    square = omega**2
    weight, lead = l0 / (1 + ((kd * omega - ki / omega) / kp) ** 2), kd * square - ki
    by_kp = weight * (kd - ki / square) / kp**2 + l3 * (a - kd)
    shared = weight * square + weight * lead**2 / kp**2 + l3 * (a - kd) * lead * square
    return {
        26: weight / kp + l1 + l3 * (kp - b) + 2 * l4 * lead * square,
        27: weight / kp - l2 * square + l3 * square + 2 * l4 * lead * square,
        28: by_kp - 2 * l4 * kp * square,
        29: by_kp / (2 * kp * square),
        30: shared + l1 * kp * square + l3 * (kp - b) * kp * square,
        31: shared + (l3 - l2) * kp * square**2,
    }


@cache
def _printed_in_mpmath() -> Evaluator:
    return evaluator(list(_printed().values()), _VARIABLES, "mpmath")


def _differences_agree(poles: Poles, values: list[Fraction]) -> bool:
    """Against numerical derivatives of a Lagrangian in complex arithmetic."""
    with mpmath.workdps(40):
        total, product, w, *rest = (
            mpmath.mpf(x.numerator) / x.denominator for x in (*poles, *values)
        )
        gains, weights, s = rest[:3], rest[3:], mpmath.mpc(0, w)

        def lagrangian(*point: mpmath.mpf) -> mpmath.mpf:
            top, bottom = (
                point[2] * s * s + point[0] * s + point[1],
                s * (s * s - total * s + product),
            )
            room = (point[0] - product) * (point[2] - total)
            terms = (-mpmath.arg(top / s) / w, total - point[2], -point[1], point[1] - room)
            return mpmath.fdot(weights, (*terms, abs(bottom) ** 2 - abs(top) ** 2))

        def gradient() -> list[mpmath.mpf]:
            return [
                mpmath.diff(lagrangian, gains, order) for order in ((0, 0, 1), (0, 1, 0), (1, 0, 0))
            ]

        printed = _printed_in_mpmath()(total, product, w, *rest)
        by_kd, by_ki, by_kp = gradient()
        weights[4] = printed[3]
        kd_rest, ki_rest, kp_rest = gradient()
        scale = gains[0] * w * w
        expected = (-by_kd, w * w * by_ki, by_kp, -scale * kd_rest, scale * w * w * ki_rest)
        return abs(kp_rest) < 1e-20 and all(map(are_close, printed[:3] + printed[4:], expected))


def _on_third_constraint() -> sp.Expr:
    """h where w^2 = kp - b and g3 = 0."""
    sides = (symbolic_axis_parts(side, omega) for side in ([kd, kp, ki], [1, -a, b, 0]))
    crossover = CROSSOVER(*next(sides), *next(sides))
    return sp.factor(crossover.subs({kp: omega**2 + b, ki: omega**2 * (kd - a)}))


def _gain_exceeds_one(poles: Poles, frequency: Fraction, excess: Fraction) -> bool:
    total, product = poles
    pid = PID(product + frequency**2, frequency**2 * total * excess, total * (1 + excess))
    return abs(response(plant_with(poles), pid, float(frequency))) > 1


def _margin_vanishes(poles: Poles, size: Fraction) -> bool:
    total, product = poles
    near, nearer = (
        margin_of(plant_with(poles), PID(product * size, 0, total * (1 + Fraction(1, 10**power))))
        for power in (12, 15)
    )
    return nearer > 0 and nearer < float(near) / 500


_DOMAIN = "all a, b > 0, gains with kp > 0, and multipliers"

CLAIMS = (
    ProvedClaim(
        "chen-fritz-john-equations",
        PAPER,
        "(26) to (31)",
        "chen_formulas stationarity elimination",
        [
            Property(
                "Numerical derivatives of a Lagrangian in complex arithmetic agree",
                st.tuples(
                    real_unstable_poles,
                    st.lists(magnitudes(-1), min_size=9, max_size=9, unique=True),
                ),
                _differences_agree,
                0.5,
            )
        ],
        equations(range(26, 32)),
    ),
    ProvedClaim(
        "chen-fritz-john-cases",
        PAPER,
        "proof of Theorem 1, after (31)",
        "chen_formulas multipliers",
        [
            Property(
                "In complex floats the loop gain exceeds 1 there",
                st.tuples(real_unstable_poles, magnitudes(), magnitudes()),
                _gain_exceeds_one,
            )
        ],
    ),
    PaperClaim(
        "chen-fritz-john-residual",
        PAPER,
        "proof of Theorem 1, after (31)",
        "With g3 = 0 and w^2 = kp - b, the constraint h equals -4 b w^2, where b = p1 p2.",
        _DOMAIN,
        "misprint",
        checks=[
            misprinted_formula(
                "The value of h", -4 * b * omega**2, -4 * b * omega**4, _on_third_constraint
            )
        ],
        correction="It is -4 b w^4. The proof uses only that it is not 0.",
    ),
    PaperClaim(
        "chen-no-margin-at-least-kd",
        PAPER,
        "proof of Theorem 1, quoted from Ma and Chen",
        "The margin of a PD with kp > 0 is positive for kd > a, and tends to 0 as kd falls to a.",
        "1/(s^2 - a s + b) with a, b > 0",
        "argued",
        [
            Lemma("The margin is the delay at the upper crossover", "two_poles", "pd_formula"),
            Lemma("Which is positive", "two_poles", "delay_is_positive"),
            Lemma(
                "At kd = a that crossover has w^2 = b + kp, and no delay",
                "two_poles",
                "no_delay_left",
            ),
            Cited("So the margin tends to 0", CONTINUITY),
        ],
        [
            Property(
                "Certified margins shrink in step with kd - a",
                st.tuples(real_unstable_poles, magnitudes()),
                _margin_vanishes,
            )
        ],
    ),
)
