"""Proofs about y(z), the kp for which z is a root of delta_i, and about the intercepts b(z)."""

import sympy as sp

from ...evidence.checks import Check, Cited, Identity, Lemma, Positive
from ...evidence.cited_theorems import INTERMEDIATE_VALUE
from ...methods.farkh_sets import INTERCEPT, KP_AT, TANGENCY, K, L, a1, z
from .formulas import advance, closed_loop, cos, ki, kp, s, sin

_y, _b = KP_AT.expression, INTERCEPT.expression
_room, _gap, _sine, _u = sp.symbols("room gap sine u", positive=True)

_ROOTS_ARE_LEVELS = Lemma("The roots of delta_i are where kp is y(z) = K_u(z)", "farkh", "levels")

KP_IS_IN_RANGE: tuple[Check, ...] = (
    _ROOTS_ARE_LEVELS,
    Identity(
        "delta*(0) = K ki, and the leading term of delta* is s^3 exp(L s)",
        lambda: [closed_loop().subs(s, 0) - K * ki, closed_loop().coeff(s, 3) - advance],
    ),
    Cited("So a stable loop has ki > 0, or else a real root s >= 0", INTERMEDIATE_VALUE),
    Lemma("The Wronskian of delta_r and delta_i at 0 is K^2 ki (kp - y(0))/L", "farkh", "at_zero"),
    Cited(
        "For a stable loop that is positive, so kp > y(0); and kp - y has only real, simple zeros",
        "Pontryagin's form of the Hermite-Biehler theorem",
    ),
    Cited(
        "kp - y is real and entire of order 1, so y' has exactly one zero between neighbouring "
        "zeros. Between -z_1 and z_1 that is 0; so the first positive one lies between z_1 and "
        "z_2, where y > kp",
        "Laguerre's theorem on the separation of zeros",
    ),
    Lemma("The positive zeros of y' are the solutions of (13)", "farkh", "turning"),
    Identity(
        "K L^2 y'(pi) = -pi (2 + a1 L)",
        lambda: TANGENCY.expression.subs(z, sp.pi) + sp.pi * (2 + a1 * L),
    ),
    Identity(
        "gap = z - sin z cos z starts at 0 and has the slope 2 sin(z)^2, so it is positive",
        lambda: [(z - sin * cos).subs(z, 0), (z - sin * cos).diff(z) - 2 * sin**2],
    ),
    Identity(
        "K L^2 y'/sin z has the slope -(2 + a1 L) gap/sin(z)^2 - 2 z",
        lambda: (
            (TANGENCY.expression / sin).diff(z) + (2 + a1 * L) * (z - sin * cos) / sin**2 + 2 * z
        ),
    ),
    Positive("which is negative on (0, pi) if 2 + a1 L > 0", _room * _gap / _sine**2 + 2 * z),
    Cited(
        "y rises up to z_1 and falls at pi, so that first zero is the one solution alpha of (13) "
        "in (0, pi), and kp < y(alpha) = K_u",
        "the intermediate value and mean value theorems",
    ),
)


SLOPES_FALL: tuple[Check, ...] = (
    Lemma("m(z) is positive, and falls to 0 as z grows", "farkh", "slopes"),
    Cited(
        "delta_i is entire and not zero, so its roots have no finite limit point",
        "the identity theorem",
    ),
)


def _at_infinity(value: sp.Expr) -> sp.Expr:
    """The constant term of a polynomial in 1/z whose coefficients are bounded."""
    bounded = dict(zip((sin, cos), sp.symbols("sine cosine", real=True), strict=True))
    return sp.Poly(sp.expand(value.subs(bounded).subs(z, 1 / _u)), _u).coeff_monomial(1)


LIMITS: tuple[Check, ...] = (
    _ROOTS_ARE_LEVELS,
    Identity(
        "K L^2 (y - kp)/z^2 - cos z is O(1/z), so cos z_j tends to 0 and |sin z_j| to 1",
        lambda: _at_infinity(K * L**2 * (_y - kp) / z**2 - cos),
    ),
    Identity(
        "K L^2 y'/z^2 + sin z and K L b/z - sin z are O(1/z)",
        lambda: [
            _at_infinity(K * L**2 * _y.diff(z) / z**2 + sin),
            _at_infinity(K * L * _b / z - sin),
        ],
    ),
    Cited(
        "So late roots are simple. As y(0) < kp, y rises through those of odd index, where "
        "sin z_j tends to -1, and falls through the others, where it tends to 1",
        INTERMEDIATE_VALUE,
    ),
)
