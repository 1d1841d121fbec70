"""The derived equations. Each printed form is also compared with the loop in complex floats."""

import cmath
from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.formula import Formula
from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.formulas.frequency import real_and_imaginary
from ....numerics.arithmetic.evaluators import evaluator
from ...evidence.checks import Lemma
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Misprint, misprinted_formula
from ...evidence.strategies import magnitudes, signed
from ...methods.farkh_sets import INTERCEPT, KI_BOUND, KP_AT, SLOPE, TANGENCY, K, L, a0, a1, z
from .cases import PAPER, PLANTS

kp, ki, kd = sp.symbols("Kp Ki Kd", real=True)
s, advance = sp.symbols("s exp_Ls")
omega = sp.Symbol("omega", positive=True)
sin, cos = sp.sin(z), sp.cos(z)


@cache
def closed_loop() -> sp.Expr:
    """delta*, where ``advance`` stands for exp(L s)."""
    loop = CHARACTERISTIC(K * (kp * s + ki + kd * s**2), s * (s**2 + a1 * s + a0), 1 / advance)
    return sp.expand(advance * loop)


@cache
def on_axis() -> sp.Tuple:
    """delta_r and delta_i, in z = L omega."""
    return real_and_imaginary(closed_loop().subs({s: sp.I * z / L, advance: cos + sp.I * sin}))


def _real() -> sp.Expr:
    return on_axis()[0]


def _pi_real() -> sp.Expr:
    return _real().subs(kd, 0)


def _imaginary() -> sp.Expr:
    return on_axis()[1]


def _in_omega(part: Callable[[], sp.Expr]) -> Callable[[], sp.Expr]:
    return lambda: part().subs(z, L * omega)


def _kp_at_root() -> sp.Expr:
    return -_imaginary().subs(kp, 0) / _imaginary().diff(kp)


def _tangency() -> sp.Expr:
    return K * L**2 * _kp_at_root().diff(z)


class _Floats:
    """delta* in complex floats, straight from the plant and the controller."""

    def __init__(self, *values: float) -> None:
        self.gain, self.a1, self.a0, self.delay, self.kp, self.ki, self.kd, self.z = values
        self.s = 1j * self.z / self.delay

    def inverse(self, z: float) -> complex:
        """1/G(jz/L)."""
        s = 1j * z / self.delay
        return (s * s + self.a1 * s + self.a0) * cmath.exp(self.delay * s) / self.gain

    def star(self, kd: float) -> complex:
        controller = self.kp + self.ki / self.s + kd * self.s
        return self.gain * self.s * (controller + self.inverse(self.z))

    def kp_slope(self) -> float:
        return (self.inverse(self.z - 1e-5) - self.inverse(self.z + 1e-5)).real / 2e-5

    def wronskian(self) -> float:
        """By a difference quotient, since delta_i(0) = 0."""
        near = _Floats(self.gain, self.a1, self.a0, self.delay, self.kp, self.ki, self.kd, 1e-6)
        return near.star(0).imag / near.z * near.star(0).real


_SIZE, _ANY = magnitudes(-1, 1), signed(-1, 1)
_POINTS = st.tuples(_SIZE, _ANY, _ANY, _SIZE, _ANY, _ANY, _ANY, _SIZE)

Row = tuple[sp.Expr, Callable[[_Floats], complex]]
"""A printed form, and its value in floats."""


def _float_test(*rows: Row) -> Property:
    @cache
    def printed() -> Any:
        arguments = K, a1, a0, L, kp, ki, kd, z, omega, s, advance
        return evaluator([row[0] for row in rows], arguments)

    def holds(*point: Any) -> bool:
        at = _Floats(*(values := [float(value) for value in point]))
        found = printed()(*values, at.s.imag, at.s, cmath.exp(1j * at.z))
        return all(
            cmath.isclose(value, row[1](at), rel_tol=1e-5, abs_tol=1e-5)
            for value, row in zip(found, rows, strict=True)
        )

    return Property("The printed forms match the loop in complex floats", _POINTS, holds)


def _as_in_the_method(**formulas: Formula) -> Lemma:
    def text() -> str:
        equal = (f"{name}(z) == {each.expression}" for name, each in formulas.items())
        return f"{' and '.join(equal)} for K, L, z > 0"

    return Lemma("The method here uses these formulas", "farkh", text)


def _misprint(
    name: str, where: str, statement: str, check: Misprint, correction: str
) -> PaperClaim:
    return PaperClaim(
        f"farkh-{name}", PAPER, where, statement, PLANTS, "misprint", (), [check], (), correction
    )


def _slope(term: sp.Expr) -> sp.Expr:
    """The derivative of delta_i, with ``term`` where the paper has a0 beside sin z."""
    return (
        K * kp / L
        - sin * (term + 2 * a1 * z / L**2 - z**3 / L**3)
        + cos * (a0 / L - 3 * z**2 / L**3 - a1 * z**2 / L**2)
    )


_den = s * (s**2 + a1 * s + a0)
_sin_w, _cos_w = sp.sin(L * omega), sp.cos(L * omega)
_free_in_omega = (omega**3 - a0 * omega) * _sin_w - a1 * omega**2 * _cos_w
_free = sin * (z**3 / L**3 - a0 * z / L) - a1 * z**2 / L**2 * cos

CLAIMS = (
    ProvedClaim(
        "farkh-characteristic-equations",
        PAPER,
        "(6)-(8), (12), (21), (22)",
        "farkh characteristic advanced rescaled cubic",
        [
            _float_test(
                (K * (ki + kp * s + kd * s**2) + _den * advance, lambda at: at.star(at.kd)),
                (K * (ki + kp * s) + _den * advance, lambda at: at.star(0)),
                (
                    s**3 + (a1 + K * kd) * s**2 + (a0 + K * kp) * s + K * ki,
                    lambda at: (
                        at.star(at.kd)
                        + at.gain * at.s * at.inverse(at.z) * (cmath.exp(-1j * at.z) - 1)
                    ),
                ),
            )
        ],
        equations(6, 7, 8, 12, 21, 22),
        note="s is real here. Both sides are analytic, so the identities hold for complex s too.",
    ),
    ProvedClaim(
        "farkh-real-and-imaginary-parts",
        PAPER,
        "(10), (11), (24)",
        "farkh parts_in_w parts_in_z",
        [
            _float_test(
                (K * ki + _free_in_omega, lambda at: at.star(0).real),
                (
                    omega * (K * kp + (a0 - omega**2) * _cos_w - a1 * omega * _sin_w),
                    lambda at: at.star(0).imag,
                ),
                (K * ki + _free, lambda at: at.star(0).real),
                (
                    z / L * (K * kp + cos * (a0 - z**2 / L**2) - a1 * z / L * sin),
                    lambda at: at.star(at.kd).imag,
                ),
                (K * ki - K * kd * z**2 / L**2 + _free, lambda at: at.star(at.kd).real),
            )
        ],
        equations(10, 11, 24),
    ),
    _misprint(
        "real-part-in-omega",
        "After (23)",
        "In the real part under PID control, kd is multiplied by -K omega.",
        misprinted_formula(
            "The term in kd",
            -K * kd * omega,
            -K * kd * omega**2,
            _in_omega(lambda: _real() - _pi_real()),
        ),
        "The factor is -K omega^2. Equation (24) has it, so nothing later is affected.",
    ),
    _misprint(
        "slope-of-imaginary-part",
        "After (11)",
        "The derivative of delta_i has the term -a0 sin z.",
        misprinted_formula(
            "d delta_i/dz", _slope(a0), _slope(a0 * z / L), lambda: _imaginary().diff(z)
        ),
        "The term is -a0 (z/L) sin z. It is used only at z = 0, where both vanish.",
    ),
    ProvedClaim(
        "farkh-values-at-zero",
        PAPER,
        "Proof of Theorem 3, (16), (27)",
        "farkh at_zero",
        [
            _float_test(
                (K * ki, lambda at: (at.star(0) - at.gain * at.s * at.inverse(at.z)).real),
                ((K * kp + a0) / L * K * ki, _Floats.wronskian),
            )
        ],
        equations(16, 27),
    ),
    ProvedClaim(
        "farkh-tangency",
        PAPER,
        "(13), (14)",
        "farkh tangent_at",
        [
            _as_in_the_method(K_u=KP_AT, tangency=TANGENCY),
            _float_test(
                (KP_AT.expression, lambda at: -at.inverse(at.z).real),
                (TANGENCY.expression, lambda at: at.gain * at.delay**2 * at.kp_slope()),
            ),
        ],
        equations(13, 14),
        note="(13) is cleared of fractions, and z is the paper's alpha.",
    ),
    _misprint(
        "tangency-middle-line",
        "(13), middle line",
        "In the tangency condition cos alpha is multiplied by -2 alpha (1 + a1 L).",
        misprinted_formula(
            "The factor of cos z",
            -2 * z * (1 + a1 * L),
            -z * (2 + a1 * L),
            lambda: -sp.expand(_tangency()).coeff(cos),
        ),
        "The factor is -alpha (2 + a1 L), as in the last line of (13).",
    ),
    ProvedClaim(
        "farkh-boundary-lines",
        PAPER,
        "(15), (17), (25), (26), (28)",
        "farkh pi_bound pid_line",
        [
            _as_in_the_method(a=KI_BOUND, m=SLOPE, b=INTERCEPT),
            _float_test(
                (K * (ki - KI_BOUND.expression), lambda at: at.star(0).real),
                (
                    K * z**2 / L**2 * (-kd + SLOPE.expression * ki + INTERCEPT.expression),
                    lambda at: at.star(at.kd).real,
                ),
            ),
        ],
        equations(15, 17, 25, 26, 28),
    ),
)
