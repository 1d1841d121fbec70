"""The loop N/D on the imaginary axis: magnitude, phase, crossovers and their delays.

The formulas are derived on the real and imaginary parts of N(jw) and D(jw). They hold for every
degree, and take numbers, balls, polynomials in w or SymPy expressions as those parts.
"""

from collections.abc import Sequence
from functools import cache
from operator import neg
from typing import Any

import sympy as sp

from ..base.formula import Formula

_num_re, _num_im, _den_re, _den_im = _PARTS = sp.symbols("N_re N_im D_re D_im", real=True)
_re, _im, _lag, _angle = sp.symbols("re im lag angle", real=True)
_omega, _delay, _time = sp.symbols("omega tau T", positive=True)
_num = _num_re + sp.I * _num_im
_den = _den_re + sp.I * _den_im


def axis_parts(ascending: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """The real and imaginary parts of p(jw), as ascending coefficients in w."""
    real: list[Any] = [0] * len(ascending)
    imaginary = real.copy()
    real[0::4], imaginary[1::4] = ascending[0::4], ascending[1::4]
    real[2::4], imaginary[3::4] = map(neg, ascending[2::4]), map(neg, ascending[3::4])
    return real, imaginary


def symbolic_axis_parts(descending: Sequence[sp.Expr], omega: sp.Symbol) -> list[sp.Expr]:
    """The real and imaginary parts of p(jw), for real coefficients."""
    parts = axis_parts(descending[::-1])
    return [sp.Add(*(value * omega**power for power, value in enumerate(part))) for part in parts]


def real_and_imaginary(value: sp.Expr) -> sp.Tuple:
    """Both parts of an expression that is polynomial in real symbols and I."""
    expanded = sp.expand(value)
    return sp.Tuple(expanded.coeff(sp.I, 0), expanded.coeff(sp.I, 1))


def _root_of_linear(value: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    slope = value.diff(unknown)
    return sp.factor_terms(sp.expand_mul(-value.xreplace({unknown: 0}) / slope))


def _squared_modulus(value: sp.Expr) -> sp.Expr:
    return sp.expand(value * sp.conjugate(value))


SQUARED_MODULI = Formula(_PARTS, sp.Tuple(_squared_modulus(_num), _squared_modulus(_den)))
"""|N|^2 and |D|^2."""

MAGNITUDE = Formula(_PARTS, sp.sqrt(_squared_modulus(_num) / _squared_modulus(_den)))
"""|N/D|."""

CROSSOVER = Formula(_PARTS, _squared_modulus(_den) - _squared_modulus(_num))
"""Zero at a gain crossover, and positive where the loop gain is below 1."""

RESPONSE = Formula(_PARTS, real_and_imaginary(_num * sp.conjugate(_den)))
"""The real and imaginary parts of N/D, times |D|^2."""

PHASE = Formula((_re, _im, _omega, _delay), sp.atan2(_im, _re) - _omega * _delay)
"""The phase of the delayed loop, from the two parts of RESPONSE."""


@cache
def phase_slope() -> Formula:
    """The derivative of PHASE by the frequency, as a numerator and a positive denominator.

    It takes both parts of RESPONSE, their derivatives, and the delay.
    """
    re_slope, im_slope = sp.symbols("dre dim", real=True)
    phase, size = PHASE.expression, _re**2 + _im**2
    by_re, by_im, by_omega = (phase.diff(each) * size for each in (_re, _im, _omega))
    slope = by_re * re_slope + by_im * im_slope + by_omega
    return Formula((_re, _im, re_slope, im_slope, _delay), sp.Tuple(slope, size))


PHASE_MARGIN = Formula((_re, _im), sp.atan2(-_im, -_re))
"""The angle in (-pi, pi] from -1 to the response: the argument of its negative."""

TURNS = Formula((_angle, _lag), (_angle - _lag) / (2 * sp.pi))
"""The angle left after a lag, in turns. It is whole exactly when a root is on the axis."""

_turn = sp.Symbol("k", integer=True)
CROSSING_DELAY = Formula(
    (_angle, _omega, _turn), _root_of_linear(TURNS(_angle, _omega * _delay) + _turn, _delay)
)
"""The delay that puts a root at a crossover with delay-free margin ``angle``, k turns later."""

CROSSOVER_DELAY = Formula(
    (_angle, _omega, _delay),
    CROSSING_DELAY(sp.Mod(_angle - _omega * _delay, 2 * sp.pi, evaluate=False), _omega, 0),
)
"""The least extra delay that does so, for a loop that has some delay already."""

ALL_PASS_LAG = Formula((_omega, _time), 2 * sp.atan(_omega * _time))
"""The lag of (1 - T s)/(1 + T s)."""


def _quotient_slope() -> Formula:
    top, bottom = (sp.Function(name)(_omega) for name in "AB")
    functions = (top, top.diff(_omega), bottom, bottom.diff(_omega))
    names = sp.symbols("A dA B dB")
    slope = sp.expand((top / bottom).diff(_omega) * bottom**2)
    return Formula(names, slope.xreplace(dict(zip(functions, names, strict=True))))


QUOTIENT_SLOPE = _quotient_slope()
"""The slope of A/B, times B^2, from A, A', B and B'."""
