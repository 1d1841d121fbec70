"""The derived equations. Each printed form is compared with one derived from the closed loop."""

import cmath
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import sympy as sp
from hypothesis import strategies as st

from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.formulas.frequency import real_and_imaginary
from ....numerics.arithmetic.evaluators import evaluator
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Misprint, PrintedFormula, misprinted_formula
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


def wronskian_at_zero() -> sp.Expr:
    return (_imaginary().diff(z) * _real() - _imaginary() * _real().diff(z)).subs(z, 0)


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

Row = tuple[str, sp.Expr, Callable[[], sp.Expr], Callable[[_Floats], complex]]
"""A step, the printed form, the derived one, and its value in floats."""


def _float_test(rows: Sequence[Row]) -> Property:
    @cache
    def printed() -> Any:
        arguments = K, a1, a0, L, kp, ki, kd, z, omega, s, advance
        return evaluator([row[1] for row in rows], arguments)

    def holds(*point: Any) -> bool:
        at = _Floats(*(values := [float(value) for value in point]))
        found = printed()(*values, at.s.imag, at.s, cmath.exp(1j * at.z))
        return all(
            cmath.isclose(value, row[3](at), rel_tol=1e-5, abs_tol=1e-5)
            for value, row in zip(found, rows, strict=True)
        )

    return Property("The printed forms match the loop in complex floats", _POINTS, holds)


def _identities(
    name: str, where: str, statement: str, covers: Sequence[str], *rows: Row
) -> PaperClaim:
    proof = [PrintedFormula(*row[:3]) for row in rows]
    checks = [_float_test(rows)]
    return PaperClaim(
        f"farkh-{name}", PAPER, where, statement, PLANTS, "argued", proof, checks, covers
    )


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
    _identities(
        "characteristic-equations",
        "(6)-(8), (12), (21), (22)",
        "Under PID control exp(L s) times the characteristic function is "
        "K (ki + kp s + kd s^2) + s (s^2 + a1 s + a0) exp(L s), a cubic at L = 0. PI has kd = 0.",
        equations(6, 7, 8, 12, 21, 22),
        (
            "(21) and (22)",
            K * (ki + kp * s + kd * s**2) + _den * advance,
            closed_loop,
            lambda at: at.star(at.kd),
        ),
        (
            "(7) and (8), and (12) with s1 = L s",
            K * (ki + kp * s) + _den * advance,
            lambda: closed_loop().subs(kd, 0),
            lambda at: at.star(0),
        ),
        (
            "(6), and the PID cubic of Section 4",
            s**3 + (a1 + K * kd) * s**2 + (a0 + K * kp) * s + K * ki,
            lambda: closed_loop().subs(advance, 1),
            lambda at: (
                at.star(at.kd) + at.gain * at.s * at.inverse(at.z) * (cmath.exp(-1j * at.z) - 1)
            ),
        ),
    ),
    _identities(
        "real-and-imaginary-parts",
        "(10), (11), (24)",
        "On the axis the imaginary part holds only kp, and the real part only ki and kd, "
        "in the forms printed.",
        equations(10, 11, 24),
        (
            "delta_r in (10)",
            K * ki + _free_in_omega,
            _in_omega(_pi_real),
            lambda at: at.star(0).real,
        ),
        (
            "delta_i in (10)",
            omega * (K * kp + (a0 - omega**2) * _cos_w - a1 * omega * _sin_w),
            _in_omega(_imaginary),
            lambda at: at.star(0).imag,
        ),
        ("delta_r in (11)", K * ki + _free, _pi_real, lambda at: at.star(0).real),
        (
            "delta_i in (11) and (24)",
            z / L * (K * kp + cos * (a0 - z**2 / L**2) - a1 * z / L * sin),
            _imaginary,
            lambda at: at.star(at.kd).imag,
        ),
        (
            "delta_r in (24)",
            K * ki - K * kd * z**2 / L**2 + _free,
            _real,
            lambda at: at.star(at.kd).real,
        ),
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
    _identities(
        "values-at-zero",
        "Proof of Theorem 3, (16), (27)",
        "At z = 0 the real part is K ki, and delta_i' delta_r - delta_i delta_r' is "
        "K ki (K kp + a0)/L.",
        equations(16, 27),
        (
            "delta_r(0)",
            K * ki,
            lambda: _real().subs(z, 0),
            lambda at: (at.star(0) - at.gain * at.s * at.inverse(at.z)).real,
        ),
        ("E(0)", (K * kp + a0) / L * K * ki, wronskian_at_zero, _Floats.wronskian),
    ),
    _identities(
        "tangency",
        "(13), (14)",
        "delta_i has a double root at alpha > 0 exactly when kp is the K_u of (14) and "
        "(alpha^2 - a1 L - a0 L^2) sin alpha = alpha (2 + a1 L) cos alpha.",
        equations(13, 14),
        (
            "(14) is the kp that makes z a root",
            KP_AT.expression,
            _kp_at_root,
            lambda at: -at.inverse(at.z).real,
        ),
        (
            "(13), cleared of fractions, is K L^2 times its derivative",
            TANGENCY.expression,
            _tangency,
            lambda at: at.gain * at.delay**2 * at.kp_slope(),
        ),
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
    _identities(
        "boundary-lines",
        "(15), (17), (25), (26), (28)",
        "The real part is K (ki - a(z)) under PI control, and K (z/L)^2 (m(z) ki + b(z) - kd) "
        "under PID control.",
        equations(15, 17, 25, 26, 28),
        ("(15) and (17)", K * (ki - KI_BOUND.expression), _pi_real, lambda at: at.star(0).real),
        (
            "(25), (26) and (28)",
            K * z**2 / L**2 * (-kd + SLOPE.expression * ki + INTERCEPT.expression),
            _real,
            lambda at: at.star(at.kd).real,
        ),
    ),
)
