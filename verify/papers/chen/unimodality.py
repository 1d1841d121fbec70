"""The paper's own route to the pseudo-concavity of tau-hat for real poles, formula by formula."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas.margin_limits import omega
from ....derivations.models.systems import PID
from ....numerics.arithmetic.evaluators import Evaluator, evaluator
from ....numerics.arithmetic.precision import working_precision
from ....numerics.loops.margins import delay_margin
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.checks import Cited, Identity, Positive, same_direction
from ...evidence.cited_theorems import CONTINUITY
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample
from ...evidence.strategies import magnitudes
from .fixed_gains import p1, p2
from .loops import a, continued, e, kd, t, turned
from .sampling import are_close, plant_with
from .second_order_proofs import PD_MARGIN, TAU_HAT, high_direction, high_frequency, stiffness
from .theorems import PAPER

_SQUARES, _PRODUCT = p1**2 + p2**2, p1 * p2
_POLES = {a: p1 + p2, stiffness: _PRODUCT}


class _Printed(NamedTuple):
    """Functions of the crossover w, under the paper's names."""

    m1: sp.Expr
    n: sp.Expr
    s: sp.Expr
    s_slope: sp.Expr
    phi: sp.Expr
    phi_by_gamma: sp.Expr


@cache
def _printed() -> _Printed:
    root, ratios = sp.sqrt(omega**2 + _SQUARES), {pole: omega / pole for pole in (p1, p2)}
    m1, m2 = omega * root / _PRODUCT, omega**3 / (_PRODUCT * root)
    tangents = (*ratios.values(), m1)
    phi = (
        2 / _PRODUCT * m1**2 * (_PRODUCT * m1 / omega + omega**3 / (_PRODUCT * m1))
        - m2.diff(omega) * (1 + m1**2)
        + 2 * m2 * m1 * m1.diff(omega)
    )
    gamma = (
        6 * omega**6
        + 11 * _SQUARES * omega**4
        + (7 * p1**4 + 7 * p2**4 + 12 * _PRODUCT**2) * omega**2
        + (2 * p1**4 + 2 * p2**4 + _PRODUCT**2) * _SQUARES
    )
    return _Printed(
        m1,
        (sum(map(sp.atan, tangents)) - sp.pi) / omega,
        sum(x / (1 + x**2) - sp.atan(x) for x in tangents) + m2 / (1 + m1**2) + sp.pi,
        -sum(2 / pole * x**2 / (1 + x**2) ** 2 for pole, x in ratios.items())
        - phi / (1 + m1**2) ** 2,
        phi,
        omega**2 * gamma / (_PRODUCT**3 * root**3),
    )


def _printed_direction() -> sp.Tuple:
    point = turned((p1, omega), (p2, omega), (_PRODUCT, kd * omega), (-1, 0))
    return point.subs(omega, sp.sqrt(kd**2 - _SQUARES)).subs(kd, p1 + p2 + t)


def _far_values() -> list[sp.Expr]:
    """The squares of what must vanish: each cotangent, and each algebraic term of s."""
    algebraic = sp.Add.make_args(_printed().s.replace(sp.atan, lambda _: 0) - sp.pi)
    terms = (*algebraic, p1 / omega, p2 / omega, 1 / _printed().m1)
    return [continued((term**2).subs(omega, 1 / e), e) for term in terms]


@cache
def _in_balls() -> Evaluator:
    printed = _printed()
    return evaluator([printed.n, printed.s, printed.s_slope], [p1, p2, omega], "arb")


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
    margin = sp.pi / 2 / t
    return bool(margin.diff(t).is_negative) and max_delay_margin("1/s").value > 10**100


_SAMPLES = (magnitudes(), magnitudes(), magnitudes())
_DOMAIN = "all real poles p1, p2 > 0, and kd > p1 + p2"

CLAIMS = (
    PaperClaim(
        "chen-tau-hat-formula",
        PAPER,
        "(32)",
        "tau-hat is (atan(w/p1) + atan(w/p2) + atan(kd w/(p1 p2)) - pi)/w, where "
        "w^2 = kd^2 - p1^2 - p2^2.",
        _DOMAIN,
        "argued",
        [
            *PD_MARGIN,
            *TAU_HAT,
            Identity(
                "The printed w is that crossover, and the third tangent is m1(w)",
                lambda: [
                    high_frequency().subs(_POLES) - sp.sqrt(kd**2 - _SQUARES),
                    (_printed().m1 - t * omega / _PRODUCT).subs(omega, sp.sqrt(t**2 - _SQUARES)),
                ],
            ),
            *same_direction(
                "The printed angle lies in (-pi, pi/2) and points the same way, so it is the same",
                lambda: high_direction().subs(_POLES),
                _printed_direction,
            ),
        ],
        [
            Property(
                "The formula gives the certified margin",
                st.tuples(st.just(0), *_SAMPLES),
                _agrees_with_margins,
            )
        ],
        equations(32),
    ),
    PaperClaim(
        "chen-tau-hat-derivatives",
        PAPER,
        "proof of Theorem 1(iii)",
        "With n(w) for tau-hat, the printed n', s = w^2 n', s', Phi and gamma are right, s falls "
        "strictly, and it tends to -pi/2.",
        _DOMAIN,
        "argued",
        [
            Identity(
                "n', s' and both forms of Phi are as printed",
                lambda: [
                    omega**2 * _printed().n.diff(omega) - _printed().s,
                    _printed().s.diff(omega) - _printed().s_slope,
                    _printed().phi - _printed().phi_by_gamma,
                ],
            ),
            Positive("Phi and -s' are positive", lambda: [_printed().phi, -_printed().s_slope]),
            Identity(
                "The squares of the three cotangents and of the algebraic terms of s are rational "
                "in 1/w and vanish with it",
                _far_values,
            ),
            Cited("So s tends to pi - 3 pi/2", CONTINUITY),
        ],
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
