"""Section 4: controllers for G/s^k, where G is stable."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.transfer_algebra import s
from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.formulas.tuning import chain_controller
from ....numerics.loops.roots import roots
from ....numerics.tuning.guaranteed import design_for_integrators
from ...evidence.checks import Check, Cited, Identity, Positive
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.crosschecks import count_right_of, floats
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, misprinted_formula
from ...evidence.strategies import magnitudes, shares, signed
from .small_gain import AXIS, DELAY_NORM, LEMMA, MAXIMUM_MODULUS, PAPER, SMALL_GAIN, h, z

G, Q, K, phi, power = sp.symbols("G Q K phi s_k")
"""``power`` stands for s^k, so that an identity holds for every k."""
G0, tf, alpha, first_norm, second_norm = sp.symbols("G0 tau_d alpha B1 B2", positive=True)
b1, b2, b3 = sp.symbols("beta_1:4", positive=True)
LEAD = 1 / G0 + K * s / (tf * s + 1)


def _unit(wanted: sp.Expr, own: sp.Expr) -> sp.Expr:
    """The right side of (36) and of (39)."""
    return 1 + s * (wanted - own) / wanted * ((G * Q - 1) / s + (z - 1) / (h * s) * h * G * Q)


def _unit_forms() -> list[sp.Expr]:
    longer = phi * (s + b1)
    integral = (longer - s * power) / s * Q
    return [
        G / power - (power / phi) ** -1 * (power / phi * G / power),
        CHARACTERISTIC((phi - power) * Q * G, power, z) / phi - _unit(phi, power),
        integral - ((phi - power) * Q + b1 * phi / s * Q),
        integral - (s / (s + b1)) ** -1 * (longer - s * power) / (s + b1) * Q,
        CHARACTERISTIC(s * integral * G, s * power, z) / longer - _unit(longer, s * power),
    ]


def _derived_controllers() -> list[sp.Expr]:
    rates = sp.symbols("beta_1:5", positive=True)
    return [
        chain_controller(rates[: k + extra], k)
        - (sp.prod(s + rate for rate in rates[: k + extra]) - s ** (k + extra)) / s**extra
        for k in (1, 2, 3)
        for extra in (0, 1)
    ]


_UNIT = Identity(
    "The characteristic function over phi is M = 1 + s (1 - s^n/phi) W, for n = k or k + 1, "
    "where W = (G Q - 1)/s + h G Q (exp(-h s) - 1)/(h s)",
    _unit_forms,
)
_RISING = Positive("B rises with h", lambda: (first_norm + h * second_norm).diff(h))
_PROPOSITION: tuple[Check, ...] = (
    _UNIT,
    *DELAY_NORM,
    *LEMMA,
    _RISING,
    Cited(
        "So at every delay up to h, ||W|| <= B and ||M - 1|| <= B sum(beta) < 1, and M has a "
        "bounded inverse. Each closed-loop map is a bounded function over M",
        SMALL_GAIN,
    ),
)


def _at_infinity(value: sp.Expr) -> sp.Expr:
    return sp.cancel(value.subs(s, 1 / s)).subs(s, 0)


def _first_corollary() -> list[sp.Expr]:
    return [
        LEAD.subs(s, 0) - 1 / G0,
        _at_infinity(LEAD) - (1 / G0 + K / tf),
        (G * LEAD - 1) / s - ((G / G0 - 1) / s + G * K / (tf * s + 1)),
        chain_controller((b1,), 1) - b1,
        chain_controller((b1, b2), 1) - (b1 + b2 + b1 * b2 / s),
    ]


def _second_corollary() -> list[sp.Expr]:
    shaping = LEAD / (alpha * s + 1)
    return [
        shaping.subs(s, 0) - 1 / G0,
        _at_infinity(s * shaping) - (1 / G0 + K / tf) / alpha,
        chain_controller((b1, b2), 2) * shaping
        - ((b1 + b2) * s + b1 * b2) / (alpha * s + 1) * LEAD,
    ]


class _Case(NamedTuple):
    """G = (s - zero) exp(-delay s)/((s + pole)(s + pole + echo pole exp(-s))), and a design."""

    zero: Fraction
    pole: Fraction
    echo: Fraction
    delay: Fraction
    margin: Fraction
    lead: Fraction
    lag: Fraction
    share: Fraction
    weights: list[Fraction]


_CASES = st.builds(
    _Case,
    signed(-1),
    magnitudes(-1),
    shares,
    shares,
    magnitudes(-1),
    signed(-2, 0),
    magnitudes(-1, 0),
    shares,
    st.lists(magnitudes(-1), min_size=5, max_size=5),
)


def _chain_holds(case: _Case, k: int, integral: bool) -> bool | None:
    """B comes from a grid, and stability from the argument principle."""
    zero, pole, echo, delay, margin, lead, lag, share = floats(case[:-1])
    inverse_gain = -(pole**2) * (1 + echo) / zero
    top = np.polymul([1, -zero], inverse_gain * np.array([lead + lag, 1]))
    filters = np.polymul([1, pole], np.poly([-1 / lag] * k) * lag**k)
    shaped = np.polyval(top, AXIS) * np.exp(-delay * AXIS) / np.polyval(filters, AXIS)
    shaped /= AXIS + pole + echo * pole * np.exp(-AXIS)
    bound = np.abs((shaped - 1) / AXIS).max() + margin * np.abs(shaped).max()
    weights = floats(case.weights[: k + integral])
    wanted = np.poly(-weights / weights.sum() * 0.99 * share / bound)
    bottom = np.polymul(filters, [1] + [0] * len(weights))
    terms: Any = [
        (0, np.polymul(bottom, [1, pole])),
        (1, bottom * echo * pole),
        (delay + margin, np.polymul(top, wanted[1:])),
    ]
    count = count_right_of(terms)
    return None if count is None else count == 0 and np.abs(shaped).max() > 1 - 1e-6


def _chain_test(*counts: int) -> Property:
    return Property(
        "With dead time and an internal delay, |G Q| reaches 1 and no root is unstable at delay h",
        st.tuples(_CASES, st.sampled_from(counts), st.booleans()),
        _chain_holds,
        0.5,
    )


def _has_the_order(k: int, integral: bool, pole: Fraction, margin: Fraction) -> bool:
    plant = [1], [Fraction(1), pole, *[Fraction(0)] * k]
    controller = design_for_integrators(plant, margin, integral, digits=4).controller
    return len(controller.num) <= len(controller.den) == k + integral


def _poles_are_far_from_the_chosen_one() -> bool:
    plant = "exp(-0.001s)/s"
    found = design_for_integrators("1/s", "0.001", False, poles=900).details
    is_small = found["guaranteed"] and found["B"] < Fraction(1, 999)
    dominant = roots(plant, 900, right_of=-900).roots
    return bool(is_small and dominant) and all(
        root.imag > 1000 or root.imag < -1000 for root in dominant
    )


_DOMAIN = (
    "a proper plant G/s^k with G stable, delays allowed; Q(0) G(0) = 1, with Q, s^(k-1) Q, G Q "
    "and (G Q - 1)/s stable and bounded; all h > 0 and beta_i > 0"
)

CLAIMS = (
    PaperClaim(
        "ozbay-integrators",
        PAPER,
        "Proposition 2",
        "Let B = ||(G Q - 1)/s|| + h ||G Q||. If k rates sum to less than 1/B, (phi - s^k) Q "
        "tolerates the delay h. With k + 1 rates, so does (phi - s^(k+1)) Q/s.",
        f"every k; {_DOMAIN}",
        "argued",
        _PROPOSITION,
        [
            Identity("For k <= 3 these are the controllers derived", _derived_controllers),
            _chain_test(1, 2, 3, 4),
        ],
        ("Proposition 2", "Remark 2", *equations(range(31, 37), 38, 39)),
    ),
    PaperClaim(
        "ozbay-remark-poles",
        PAPER,
        "Remark 2",
        "If B is much smaller than 1, the dominant closed-loop poles are near the -beta_i.",
        "the designs of Proposition 2",
        "refuted",
        checks=[
            Counterexample(
                "For 1/s, Q = 1 and h = 0.001, B is 0.001 and beta = 900 is allowed, but the "
                "dominant poles at delay h are over 1000 from the real axis",
                _poles_are_far_from_the_chosen_one,
                'roots "exp(-0.001s)/s" --kp 900 --right-of -900',
                "There are 2 roots",
            )
        ],
        covers=("Remark 2",),
        correction="B is a time. It is B times the sum of the rates that bounds ||M - 1||, and "
        "that has to be much smaller than 1.",
    ),
    PaperClaim(
        "ozbay-remark-budget",
        PAPER,
        "Remark 3",
        "||G Q|| is at least 1, and the bound 1/B on the sum of the rates falls as h grows.",
        _DOMAIN,
        "argued",
        [
            Identity(
                "With R = (G Q - 1)/s bounded, G Q = 1 + s R is 1 at the origin",
                lambda: sp.solve((G * Q - 1) / s - K, Q)[0].subs(s, 0) * G - 1,
            ),
            Cited("The norm is at least the gain there", MAXIMUM_MODULUS),
            _RISING,
        ],
        [_chain_test(1, 2, 3)],
        ("Remark 3",),
    ),
    PaperClaim(
        "ozbay-remark-order",
        PAPER,
        "Remark 4",
        "A proper controller of order k - 1 will do, or of order k with integral action.",
        "1/(s^k (s + p)) with k up to 5",
        "tested",
        checks=[
            Property(
                "The certified design has that order",
                st.tuples(st.integers(1, 5), st.booleans(), magnitudes(), magnitudes()),
                _has_the_order,
                0.4,
            )
        ],
        covers=("Remark 4",),
    ),
    PaperClaim(
        "ozbay-one-integrator",
        PAPER,
        "Corollary 1",
        "For one integrator, Q = 1/G(0) + K s/(1 + tau_d s) gives the PD (44) and the PID (45), "
        "which tolerate the delay h if their rates sum to less than 1/B.",
        "s P stable and bounded; all real K, and all tau_d, h, beta_i > 0",
        "argued",
        [
            Identity(
                "Q is 1/G(0) at 0 and finite at infinity, and (43) to (45) are B and the "
                "controllers of Proposition 2",
                _first_corollary,
            ),
            *_PROPOSITION,
        ],
        [_chain_test(1)],
        ("Corollary 1", *equations(range(42, 46))),
    ),
    PaperClaim(
        "ozbay-two-integrators",
        PAPER,
        "Corollary 2",
        "For two integrators, that Q over 1 + alpha s gives (47), and by (34) a controller with "
        "integral action. Both tolerate the delay h if their rates sum to less than 1/B.",
        "s^2 P/(1 + s) stable and bounded; all real K, and all alpha, tau_d, h, beta_i > 0",
        "argued",
        [
            Identity(
                "Q is 1/G(0) at 0, s Q is finite at infinity, and (47) is the controller of "
                "Proposition 2",
                _second_corollary,
            ),
            *_PROPOSITION,
        ],
        [_chain_test(2)],
        ("Corollary 2", *equations(46, 47)),
    ),
    PaperClaim(
        "ozbay-two-integrators-formula",
        PAPER,
        "Corollary 2(b), (48)",
        "The controller with integral action is (((beta_1 + beta_2) s + beta_1 beta_2)"
        "(1 + beta_3/s) + beta_3) Q.",
        "all beta_i > 0",
        "misprint",
        checks=[
            misprinted_formula(
                "The factor of Q",
                ((b1 + b2) * s + b1 * b2) * (1 + b3 / s) + b3,
                ((b1 + b2) * s + b1 * b2) * (1 + b3 / s) + b3 * s,
                lambda: chain_controller((b1, b2, b3), 2),
            )
        ],
        covers=("Corollary 2", *equations(48)),
        correction="The last term in the bracket is beta_3 s, not beta_3.",
    ),
)
