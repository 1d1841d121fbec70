"""Ties the formulas that the solvers compile to those in the theorems, through the kernel."""

from collections.abc import Callable

import sympy as sp

from ....derivations.formulas import margin_limits as limits
from ...evidence.checks import Lemma

a, b, p, z, k, u, p1, p2, alpha, beta = sp.symbols("a b p z k u p1 p2 alpha beta", positive=True)
_SAME = "The formula that the solvers use is this one"


def is_formula(formula: Callable[[], sp.Expr], stated: str, source: str = "two_poles") -> Lemma:
    """``stated`` is the theorem's formula, and its domain."""
    return Lemma(_SAME, source, lambda: f"{formula()} == {stated}")


def _is_curve(
    curve: Callable[[], limits.MarginCurve], x: sp.Symbol, frequency: str, value: str, domain: str
) -> list[Lemma]:
    def derivatives() -> str:
        _, margin, slope, curvature = (each(x, a, b) for each in curve())
        return f"{slope} == diff({margin}, {x}) and {curvature} == diff({slope}, {x}) for {domain}"

    return [
        is_formula(lambda: curve().frequency(x, a, b), f"{frequency} for {domain}"),
        is_formula(lambda: curve().value(x, a, b), f"{value} for {domain}"),
        Lemma("The solvers have its slope and its curvature", "two_poles", derivatives),
    ]


HIGH_GAIN_CURVE = _is_curve(
    lambda: limits.high_gain_curve(), k, "omega(k)", "tau(k)", "k > a >= 0, b > 0"
)
EDGE_CURVE = _is_curve(
    lambda: limits.stability_edge_curve(), u, "sqrt(b + u)", "edge(u)", "a, b, u > 0"
)
ONE_POLE = is_formula(lambda: limits.one_pole_limit()(p), "2/p for p > 0", "one_pole")
POLE_AND_ZERO = is_formula(
    lambda: limits.pole_and_zero_limit()(p, z), "2/p - 2/z for z > p > 0", "one_pole"
)
ORIGIN_POLE = is_formula(lambda: limits.origin_pole_limit()(a), "1/a for a > 0")
UNDAMPED = is_formula(lambda: limits.undamped_limit()(b), "pi/sqrt(b) for b > 0")
REAL_BOUND = is_formula(
    lambda: limits.real_poles_bound()(p1 + p2, p1 * p2),
    "atan(sqrt(2*p1*p2)/p1)/sqrt(2*p1*p2) for p1 >= p2 > 0",
)
COMPLEX_BOUND = is_formula(
    lambda: limits.complex_poles_bound()(2 * alpha, alpha**2 + beta**2),
    "atan2(sqrt(2*(alpha^2 + beta^2)) + beta, alpha)/sqrt(2*(alpha^2 + beta^2)) "
    "for alpha, beta > 0",
)
