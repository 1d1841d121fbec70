"""Section 2 and Lemma 1: the norms on which both designs rest."""

from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.transfer_algebra import s
from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.models.systems import PID, Plant
from ....numerics.loops.margins import delay_margin
from ....numerics.loops.norms import hinf_norm
from ...evidence.checks import Check, Cited, Identity, Positive
from ...evidence.cited_theorems import MEAN_VALUE
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.crosschecks import count_right_of, floats, loop_terms
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes, shares, signed

PAPER = "Özbay and Gündeş"
SMALL_GAIN = "the small-gain theorem"
MAXIMUM_MODULUS = "the maximum modulus principle"
AXIS: Any = 1j * np.geomspace(1e-5, 1e5, 3_000)
"""Where the property tests look at a gain."""

h = sp.Symbol("h", positive=True)
z = sp.Symbol("z")
"""The delay's transfer function."""
_rate, _sigma = sp.symbols("beta sigma", nonnegative=True)
_w, _u = sp.symbols("w u", real=True)
_num, _den, _ratio = sp.symbols("N D r")


def _chord_gap() -> sp.Expr:
    """u^2 - |exp(-j u) - 1|^2."""
    return _u**2 - (sp.cos(_u) - 1) ** 2 - sp.sin(_u) ** 2


def _chord_curvature() -> sp.Expr:
    return (1 - sp.cos(_u)) ** 2 + sp.sin(_u) ** 2


DELAY_NORM: tuple[Check, ...] = (
    Identity(
        "u^2 - |exp(-j u) - 1|^2 and its slope are 0 at 0, and its curvature is a sum of squares",
        lambda: [
            *(_chord_gap().diff(_u, k).subs(_u, 0) for k in (0, 1)),
            _chord_gap().diff(_u, 2) - _chord_curvature(),
        ],
    ),
    Positive("Which is not negative", _chord_curvature, or_zero=True),
    Cited("So the gain of (exp(-h s) - 1)/(h s) on the axis is at most 1", MEAN_VALUE),
    Identity(
        "Its singularity at 0 is removable, with the value -1",
        lambda: [(sp.exp(-h * s) - 1).subs(s, 0), (sp.exp(-h * s) - 1).diff(s).subs(s, 0) / h + 1],
    ),
    Cited("It is bounded right of the axis, so its norm is 1", MAXIMUM_MODULUS),
)


def _factored_return_difference() -> sp.Expr:
    nominal = CHARACTERISTIC(_num, _den, 1)
    return CHARACTERISTIC(_num, _den, z) / nominal - (
        1 + (z - 1) / (h * s) * h * s * _num / nominal
    )


MARGIN_BOUND: tuple[Check, ...] = (
    *DELAY_NORM,
    Identity(
        "A delay h multiplies the characteristic function by 1 + h sT (exp(-h s) - 1)/(h s)",
        _factored_return_difference,
    ),
    Cited("That factor has a bounded inverse if h ||sT|| < 1", SMALL_GAIN),
)

_STAGE = s / (s + _rate)
LEMMA: tuple[Check, ...] = (
    Identity(
        "Let r = s^k/phi_k, which is 1 for k = 0. One more pole multiplies r by s/(s + beta), "
        "and adds beta times the new r to s (1 - r)",
        lambda: s * (1 - _ratio * _STAGE) - s * (1 - _ratio) - _rate * _ratio * _STAGE,
    ),
    Positive(
        "|s/(s + beta)| <= 1 on and right of the axis, so |r| <= 1",
        lambda: ((_sigma + _rate) ** 2 + _w**2) - (_sigma**2 + _w**2),
        or_zero=True,
    ),
    Identity(
        "s/(s + beta), and so r, tends to 1 at infinity",
        lambda: sp.cancel(_STAGE.subs(s, 1 / _u)).subs(_u, 0) - 1,
    ),
    Cited(
        "So |s (1 - r)| is at most the sum of the rates, and tends to it",
        "induction on k and the triangle inequality",
    ),
)


def _delay_norm_is_one(delay: Fraction) -> bool:
    return 1 in hinf_norm(f"(exp(-({delay})*s) - 1)/(({delay})*s)", 8)


def _is_stable_within_the_bound(
    pole: Fraction, lag: Fraction, excess: Fraction, kd: Fraction, share: Fraction
) -> bool | None:
    plant = Plant([1], [lag, 1 - lag * pole, -pole])
    pid = PID(pole + abs(pole) * excess, 0, kd + lag * max(pole, Fraction(0)))
    if not (bound := delay_margin(plant, pid, 6).margin_bound):
        return None
    count = count_right_of(loop_terms(plant, pid, float(bound) * float(share)))
    return None if count is None else count == 0


def _lemma_holds(rates: list[Fraction]) -> bool:
    phi = np.poly(-floats(rates))
    peak = np.abs(AXIS * np.polyval(phi[1:], AXIS) / np.polyval(phi, AXIS)).max()
    return bool(1 - 1e-5 < peak / float(sum(rates)) < 1 + 1e-12)


CLAIMS = (
    PaperClaim(
        "ozbay-delay-norm",
        PAPER,
        "(2) and (37)",
        "The norm of (exp(-h s) - 1)/(h s) is 1.",
        "all h > 0",
        "argued",
        DELAY_NORM,
        [Property("The certified norm holds 1", st.tuples(magnitudes()), _delay_norm_is_one, 0.2)],
        equations(2, 37),
    ),
    PaperClaim(
        "ozbay-margin-bound",
        PAPER,
        "(1) and (3)",
        "The delay margin is at least 1/||sT||, where T is the complementary sensitivity.",
        "every stable loop",
        "argued",
        MARGIN_BOUND,
        [
            Property(
                "The argument principle finds no unstable root at a delay below the bound",
                st.tuples(signed(-1), *[magnitudes(-1)] * 3, shares),
                _is_stable_within_the_bound,
            )
        ],
        equations(1, 3),
    ),
    PaperClaim(
        "ozbay-lemma",
        PAPER,
        "Lemma 1",
        "If phi is the product of k factors s + beta_i, the norm of s (1 - s^k/phi) is the sum "
        "of the beta_i.",
        "every k, and all beta_i >= 0",
        "argued",
        LEMMA,
        [
            Property(
                "The peak on a grid is that sum",
                st.tuples(st.lists(magnitudes(), min_size=1, max_size=8)),
                _lemma_holds,
            )
        ],
        ("Lemma 1", *equations(28)),
    ),
)
