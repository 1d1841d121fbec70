"""Proofs of the two theorems, for all poles r1, r2 >= 0 and every positive delay.

The Nyquist contour passes left of the origin, so poles there count as unstable ones. The plant's
phase g is the function of Step 1 of the algorithms.
"""

import sympy as sp

from ....derivations.base.transfer_algebra import s
from ....derivations.models.systems import PID
from ...evidence.checks import Check, Cited, Identity, Lemma, Positive
from ...evidence.cited_theorems import INTERMEDIATE_VALUE, MEAN_VALUE, NYQUIST
from . import formulas as f
from .formulas import CLOSED_HALF_LINE, PD, kd, ki, kp, p1, r1, r2, t, tau, w, y


def _phase() -> sp.Expr:
    return f.plant_phase() + f.controller_phase()


def _squared_magnitude() -> sp.Expr:
    return f.squared_magnitude().subs(CLOSED_HALF_LINE)


def _left_of_origin(integral: sp.Expr) -> sp.Expr:
    """The loop at s = -y, without the delay's positive factor."""
    return (PID(kp, integral, kd).to_sympy() / ((s - r1) * (s - r2))).subs(s, -y)


_RESPONSE: tuple[Check, ...] = (
    Lemma("(37) and (38) hold, also with poles at 0", "sun_ma", "any_response"),
    Positive(
        "g is concave, starts at 0 or above, and stays below pi",
        lambda: -f.plant_phase().diff(w, 2),
        or_zero=True,
    ),
    Identity(
        "The magnitude tends to 0",
        lambda: sp.cancel(_squared_magnitude().subs(w, 1 / y)).subs(y, 0),
    ),
)

THEOREM_1: tuple[Check, ...] = (
    *_RESPONSE,
    Positive(
        "The PD phase is strictly concave, below 3 pi/2, and falls without bound. So it passes pi "
        "upward at wc1 and downward at wc2, or not at all, and -pi, -3 pi, ... only downward",
        lambda: -_phase().subs(PD).diff(w, 2),
    ),
    Lemma("w_s is below each frequency where it is pi", "sun_ma", "peak_is_early"),
    Lemma("And the magnitude falls from wc1 on", "sun_ma", "magnitude_falls"),
    Positive(
        "The curve starts on the positive real axis",
        lambda: _left_of_origin(sp.S.Zero).subs(kp, kd * y + t),
    ),
    Cited(
        "Each crossing left of -1 counts twice, and only wc1 counts anticlockwise. So there are "
        "the two turns needed exactly when the magnitude is above 1 at wc1 and below 1 after it",
        NYQUIST,
    ),
)

THEOREM_2: tuple[Check, ...] = (
    *_RESPONSE,
    Lemma(
        "A phase of pi needs a positive controller phase, and there the phase is strictly concave. "
        "So it passes pi just at wc1 and wc2, and then falls",
        "sun_ma",
        "bends_down_late",
    ),
    Cited(
        "At wc1, g > pi/2. So g > 0 before it, and the phase stays in (-pi/2, pi) until then",
        "Jensen's inequality",
    ),
    Positive(
        "Left of the origin the curve crosses the negative real axis, far out and anticlockwise",
        lambda: -_left_of_origin(kp * y + t),
    ),
    Cited(
        "Past w_s the magnitude falls, so by (41) and (42) only wc1 and its mirror image add to "
        "that crossing: three turns, for the two poles and the integrator",
        NYQUIST,
    ),
)

ALGORITHM_1: tuple[Check, ...] = (
    *THEOREM_1,
    Positive("The phase rises with kd/kp", lambda: _phase().diff(kd)),
    Identity(
        "At any w and any ki/kp, some kd/kp gives the controller the phase atan(t), for any t > 0. "
        "So some ratio takes the phase above pi exactly when g is above pi/2 somewhere",
        lambda: sp.tan(f.controller_phase()).subs(kd, (kp * t + ki / w) / w) - t,
    ),
    Identity(
        "At a fixed kd/kp the phase is fixed and the magnitude is proportional to kp, so (19) "
        "holds exactly between the two bounds of Step 4",
        lambda: [
            _phase().subs({**PD, kd: t * kp}).diff(kp),
            (_squared_magnitude().subs({**PD, kd: t * kp}) / kp**2).diff(kp),
        ],
    ),
)

COROLLARY_1: tuple[Check, ...] = (
    *ALGORITHM_1,
    Identity(
        "With p2 = 0, g starts at pi/2 with the slope 1/p1 - tau",
        lambda: [
            (plant := f.plant_phase().subs({r1: p1, r2: 0})).subs(w, 0) - sp.pi / 2,
            plant.diff(w).subs(w, 0) - (1 / p1 - tau),
        ],
    ),
    Cited("g is concave, so it gets above pi/2 exactly when that slope is positive", MEAN_VALUE),
)

HIGHEST_CROSSOVER: tuple[Check, ...] = (
    *THEOREM_1,
    Cited(
        "The magnitude falls from wc1 on, so (19) holds exactly when its last crossover lies "
        "between wc1 and wc2, which is where the phase is above pi",
        INTERMEDIATE_VALUE,
    ),
)
