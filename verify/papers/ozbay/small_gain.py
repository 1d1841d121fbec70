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
from ...evidence.checks import Check, Cited, Identity, Lemma
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.crosschecks import count_right_of, floats, loop_terms
from ...evidence.properties import Property
from ...evidence.strategies import magnitudes, shares, signed

PAPER = "Özbay and Gündeş"
SMALL_GAIN = "the small-gain theorem"
MAXIMUM_MODULUS = "the maximum modulus principle"
ON_THE_AXIS = "The norm is read as the supremum of the gain on the axis."
AXIS: Any = 1j * np.geomspace(1e-5, 1e5, 3_000)
"""Where the property tests look at a gain."""

h = sp.Symbol("h", positive=True)
z = sp.Symbol("z")
"""The delay's transfer function."""
_num, _den = sp.symbols("N D")


DELAY_NORM: tuple[Check, ...] = (
    Lemma("On the axis (exp(-h s) - 1)/(h s) has the peak gain 1", "small_gain", "delay_norm"),
    Cited("It is analytic and bounded right of the axis, so its norm is 1", MAXIMUM_MODULUS),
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

LEMMA: tuple[Check, ...] = (
    Lemma("On the axis s (1 - s^k/phi) peaks at sum(beta)", "small_gain", "norm_of_the_product"),
    Cited("It is proper and stable, so that is its norm", MAXIMUM_MODULUS),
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
    ProvedClaim(
        "ozbay-delay-norm",
        PAPER,
        "(2) and (37)",
        "small_gain delay_norm",
        [Property("The certified norm holds 1", st.tuples(magnitudes()), _delay_norm_is_one, 0.2)],
        equations(2, 37),
        note=ON_THE_AXIS,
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
    ProvedClaim(
        "ozbay-lemma",
        PAPER,
        "Lemma 1",
        "small_gain norm_of_the_product",
        [
            Property(
                "The peak on a grid is that sum",
                st.tuples(st.lists(magnitudes(), min_size=1, max_size=8)),
                _lemma_holds,
            )
        ],
        ("Lemma 1", *equations(28)),
        note=f"{ON_THE_AXIS} The rates are the beta_i, and x + jy is s^k/phi at s = jw.",
    ),
)
