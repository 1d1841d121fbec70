"""Sections 2 and 6: one unstable pole, without and with a non-minimum-phase zero."""

from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.transfer_algebra import s
from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.formulas.margin_limits import p, z
from ....derivations.models.systems import PID, Plant
from ....numerics.tuning.closed_form_limits import GainClass
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.checks import Cited, Identity, Lemma
from ...evidence.cited_theorems import CONTINUITY
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, misprinted_formula
from ...evidence.strategies import magnitudes, shares, signed
from ...proofs.scripts import own_script
from .sampling import SUPREMUM, is_hurwitz, is_the_supremum, margin_of, pole_and_zero
from .solver_formulas import ONE_POLE, POLE_AND_ZERO
from .theorems import PAPER

kp, ki, kd = sp.symbols("kp ki kd", real=True)
_SIGN = "The numerator s - z of (42) is read as z - s, which only negates the gains."
_EITHER_GAINS = st.sampled_from(["high", "all"])
_SMALL_KD = shares.map(lambda share: 2 * share - 1)


def _one_pole_routh(pole: Fraction, *gains: Fraction) -> bool | None:
    if gains[0] == pole:
        return None
    expected = gains[0] > pole and gains[1] > 0
    return is_hurwitz(Plant([1], [1, -pole]), PID(*gains)) == expected


def _one_pole_supremum(
    gains: GainClass, pole: Fraction, excess: Fraction, *rest: Fraction
) -> bool | None:
    return is_the_supremum(Plant([1], [1, -pole]), gains, [PID(pole * (1 + excess), *rest)])


def _printed_controller_nears_limit(pole: Fraction, size: Fraction) -> bool:
    small = size * min(pole, 1 / pole) / 1000
    margin = margin_of(Plant([1], [1, -pole]), PID(pole + small**2, small**3, 1 - small))
    return margin > Fraction(199, 100) / pole and margin < 2 / pole


def _zero_supremum(
    gains: GainClass, pole: Fraction, spread: Fraction, *parts: Fraction
) -> bool | None:
    """The rival's gains are shares of the room that c2, c1 and c2 c1 - c3 c0 leave in turn."""
    zero = pole * (1 + spread)
    derivative = 1 - parts[0] * 2 * (1 - pole / zero)
    proportional = pole + parts[1] * ((1 + derivative) * zero - 2 * pole)
    second = (1 + derivative) * zero - proportional - pole
    most = second * zero * (proportional - pole) / (second + (1 - derivative) * zero)
    rival = PID(proportional, parts[2] * most, derivative)
    return is_the_supremum(pole_and_zero(pole, zero), gains, [rival])


def _printed_conditions(pole: sp.Expr, zero: sp.Expr, *gains: sp.Expr) -> list[sp.Expr]:
    proportional, integral, derivative = gains
    second = (1 + derivative) * zero - (proportional + pole)
    first = zero * (proportional - pole) - integral
    return [integral, second, second * first - (1 - derivative) * zero * integral]


def _second_coefficient(numerator: sp.Expr) -> sp.Expr:
    closed = CHARACTERISTIC(numerator * (kd * s**2 + kp * s + ki), s * (s + z) * (s - p), 1)
    return sp.Poly(closed, s).nth(2)


def _approach() -> list[sp.Expr]:
    """At e = 0: w^2/e is p, and then twice the tangent over w is 2/p."""
    e, t = sp.symbols("e t", positive=True)
    ratio = sp.cancel(
        own_script("one_pole")
        .language.number("printed_w(t)^2/t")
        .value.subs(sp.Symbol("t", real=True), e)
    )
    tangent = (2 - e - e**2 / t) / (2 * p + e**2)
    return [
        ratio.subs(sp.Symbol("p", real=True), p).subs(e, 0) - p,
        2 * tangent.subs({e: 0, t: p}) - 2 / p,
    ]


def _conditions_decide(pole: Fraction, spread: Fraction, *parts: Fraction) -> bool | None:
    zero, gains = pole * (1 + spread), (pole * (1 + parts[0]), pole**2 * parts[1], parts[2])
    conditions = _printed_conditions(pole, zero, *gains)
    if 0 in conditions:
        return None
    return is_hurwitz(pole_and_zero(pole, zero), PID(*gains)) == bool(min(conditions) > 0)


def _slow_zero_is_hopeless(pole: Fraction, share: Fraction, *gains: Fraction) -> bool:
    plant = pole_and_zero(pole, pole * share)
    return not is_hurwitz(plant, PID(*gains)) and not max_delay_margin(plant).value


CLAIMS = (
    ProvedClaim(
        "chen-one-pole-gains",
        PAPER,
        "Section 2, after (5)",
        "one_pole one_pole_gains",
        [
            Property(
                "Roots found in floats agree",
                st.tuples(magnitudes(), signed(), signed(), _SMALL_KD),
                _one_pole_routh,
            )
        ],
    ),
    ProvedClaim(
        "chen-one-pole-limit",
        PAPER,
        "(6)",
        "one_pole one_pole_pid one_pole_pd one_pole_limit",
        [
            ONE_POLE,
            Property(
                SUPREMUM,
                st.tuples(_EITHER_GAINS, magnitudes(), magnitudes(-4), magnitudes(-6), _SMALL_KD),
                _one_pole_supremum,
            ),
        ],
        equations(6),
        note="That no other linear controller does better is quoted from Middleton and Miller, and "
        "is not checked here.",
    ),
    PaperClaim(
        "chen-one-pole-controller",
        PAPER,
        "(7)",
        "The margin of PID(p + e^2, e^3, 1 - e) on 1/(s - p) tends to 2/p as e vanishes.",
        "p > 0",
        "argued",
        [
            Lemma("The margin at a crossover", "one_pole", "formula"),
            Lemma("The crossover w under (7)", "one_pole", "printed_crossover"),
            Identity("w^2/e tends to p, and then twice the tangent over w tends to 2/p", _approach),
            Cited("So the margin tends to 2/p", CONTINUITY),
        ],
        [
            Property(
                "For small e the certified margin is within 0.5% below 2/p",
                st.tuples(magnitudes(), shares),
                _printed_controller_nears_limit,
            )
        ],
        equations(7),
    ),
    ProvedClaim(
        "chen-zero-limit",
        PAPER,
        "Theorem 3",
        "one_pole pole_and_zero_pid pole_and_zero_pd pole_and_zero_limit",
        [
            POLE_AND_ZERO,
            Property(
                SUPREMUM,
                st.tuples(_EITHER_GAINS, magnitudes(), magnitudes(-2, 2), shares, shares, shares),
                _zero_supremum,
            ),
        ],
        ("Theorem 3", *equations(43)),
        note=_SIGN,
    ),
    ProvedClaim(
        "chen-zero-too-slow",
        PAPER,
        "Section 6, last paragraph",
        "one_pole slow_zero",
        [
            Property(
                "Roots found in floats are not all stable, and the limit is 0",
                st.tuples(magnitudes(), shares, signed(), signed(), _SMALL_KD),
                _slow_zero_is_hopeless,
            )
        ],
        note=_SIGN,
    ),
    ProvedClaim(
        "chen-zero-routh",
        PAPER,
        "Section 6, last paragraph",
        "one_pole pole_and_zero_gains",
        [
            Property(
                "Roots found in floats agree",
                st.tuples(magnitudes(), magnitudes(-1, 2), signed(), signed(-3, 0), _SMALL_KD),
                _conditions_decide,
            )
        ],
        note=_SIGN,
    ),
    PaperClaim(
        "chen-zero-plant-sign",
        PAPER,
        "(42) and Section 6, last paragraph",
        "The stability inequalities of Section 6 belong to plant (42), whose numerator is s - z.",
        "p, z > 0",
        "misprint",
        checks=[
            misprinted_formula(
                "The coefficient of s^2, from the plant's numerator and in the inequalities",
                lambda: _second_coefficient(s - z),
                lambda: _second_coefficient(z - s),
                lambda: _printed_conditions(p, z, kp, ki, kd)[1],
            )
        ],
        covers=equations(42),
        correction="Write z - s in (42), or negate each gain. Theorem 3 is unaffected.",
    ),
    PaperClaim(
        "chen-zero-positive-kd",
        PAPER,
        "Section 6, last paragraph",
        "Stability and Assumption 1 confine the derivative gain to 0 < kd < 1.",
        "(z - s)/((s + z)(s - p)) with p, z > 0",
        "refuted",
        checks=[
            Counterexample(
                "PID(2, 0.1, -0.5) tolerates delay for p = 1 and z = 10",
                lambda: margin_of(Plant("(10-s)/((s+10)*(s-1))"), PID(2, "0.1", "-0.5")) > 0,
                'margin "(10-s)/((s+10)*(s-1))" --kp 2 --ki 0.1 --kd -0.5',
                "The loop is stable.",
            )
        ],
        correction="The range is -1 < kd < 1. Theorem 3 holds over that wider set too, and so "
        "does the paper's conclusion that the set is empty for z <= p.",
    ),
)
