"""Prints an expression as code on Arb balls, real or complex, and names what that code calls."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq
from sympy.printing.pycode import PythonCodePrinter

from ...derivations.base.errors import InputError, UndecidedError, quoted
from ...derivations.base.transfer_algebra import to_fmpq


def _whole_power(base: Any, exponent: int) -> Any:
    """By products: Arb's own power is NaN on a ball that holds zero."""
    if exponent < 0:
        base = fmpq(base) if isinstance(base, int) else base
        return 1 / (base if exponent == -1 else _whole_power(base, -exponent))
    if exponent == 0:
        return 1
    if exponent == 1:
        return base
    half = _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _general_power(base: Any, exponent: Any) -> Any:
    """Arb takes even NaN to the power 0 as 1, which would hide a pole in the base."""
    return base**exponent if base.is_finite() or not exponent.is_zero() else base * 0


def _compare(difference: arb, relation: str) -> bool:
    """In Arb a false comparison only means "not certainly", so ask both ways."""
    below, above, level = difference < 0, difference > 0, difference == 0
    holds, fails = {
        "<": (below, difference >= 0),
        "<=": (difference <= 0, above),
        ">": (above, difference <= 0),
        ">=": (difference >= 0, below),
        "==": (level, below or above),
        "!=": (below or above, level),
    }[relation]
    if not (holds or fails):
        raise UndecidedError("the balls are too wide to compare; raise flint.ctx.prec")
    return bool(holds)


def _junction(decisive: bool, *parts: Callable[[], bool]) -> bool:
    """One true part decides "or" and one false part "and", even if another is too close to call."""
    undecided = None
    for part in parts:
        try:
            if part() == decisive:
                return decisive
        except UndecidedError as error:
            undecided = error
    if undecided:
        raise undecided
    return not decisive


_BALL_FUNCTIONS = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log sqrt floor"
REAL_NAMES: dict[str, Any] = {name: getattr(arb, name) for name in _BALL_FUNCTIONS.split()} | {
    "Abs": abs,
    "Max": lambda *balls: reduce(arb.max, balls),
    "Min": lambda *balls: reduce(arb.min, balls),
    "Mod": lambda ball, modulus: ball - modulus * (ball / modulus).floor(),
    "arg": lambda ball: arb.atan2(arb(0), ball),
    "re": lambda ball: ball.real,
    "im": lambda ball: ball.imag,
    "ball": arb,
    "pi": arb.pi,
    "compare": _compare,
    "junction": _junction,
    "fraction": fmpq,
    "general_power": _general_power,
    "imaginary_unit": acb(0, 1),
    "power": _whole_power,
}


def _on_real_balls(name: str) -> Callable[..., Any]:
    def function(*values: Any) -> Any:
        if any(isinstance(value, acb) and not value.imag.is_zero() for value in values):
            raise InputError("a comparison, atan2, floor, Max, Min or Mod met a complex number")
        return REAL_NAMES[name](*(each.real if isinstance(each, acb) else each for each in values))

    return function


_REAL_ONLY = ("atan2", "floor", "Max", "Min", "Mod", "compare")
COMPLEX_NAMES: dict[str, Any] = (
    REAL_NAMES
    | {name: getattr(acb, name) for name in _BALL_FUNCTIONS.split() if name not in _REAL_ONLY}
    | {name: _on_real_balls(name) for name in _REAL_ONLY}
    | {"ball": acb, "pi": acb.pi, "arg": acb.arg}
)


class BallPrinter(PythonCodePrinter):  # type: ignore[misc]
    """Prints code in which no constant passes through a float.

    A polynomial prints as plain sums and products, so it also runs on exact polynomials.
    """

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Piecewise):
            # Only the chosen piece is evaluated, since the others may not be real.
            pieces = (f"({self._print(x)}) if ({self._print(test)}) else " for x, test in expr.args)
            return f"({''.join(pieces)}ball('nan'))"
        if isinstance(expr, sp.Function | sp.Max | sp.Min):
            name = type(expr).__name__
            if name not in REAL_NAMES:
                raise InputError(f"the function {quoted(name)} has no Arb evaluator")
            return f"{name}({', '.join(f'ball({self._print(part)})' for part in expr.args)})"
        return str(super()._print(expr, **settings))

    def _print_And(self, expr: sp.And | sp.Or) -> str:
        parts = ", ".join(f"lambda: {self._print(part)}" for part in expr.args)
        return f"junction({isinstance(expr, sp.Or)}, {parts})"

    _print_Or = _print_And

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"fraction({expr.p}, {expr.q})"

    _print_Half = _print_Rational

    def _print_Mul(self, expr: sp.Mul) -> str:
        if expr.args[0].is_negative and expr.args[0].is_Rational:
            return f"-({self._print(-expr)})"
        return "*".join(f"({self._print(factor)})" for factor in expr.args)

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = self._print(expr.base), expr.exp
        if exponent == 2 and expr.base.is_Symbol:
            return f"({base}*{base})"
        if exponent == -1 and expr.base is sp.pi:
            return f"(1/{base})"
        if exponent.is_Integer:
            return f"power({base}, {exponent})"
        if exponent in (sp.S.Half, -sp.S.Half):
            return f"({'' if exponent > 0 else '1/'}sqrt(ball({base})))"
        if exponent.is_Rational and exponent.q == 2:
            return f"power(sqrt(ball({base})), {exponent.p})"
        return f"general_power(ball({base}), ball({self._print(exponent)}))"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "pi()"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "ball(1).exp()"

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "imaginary_unit"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"compare(ball({self._print(expr.lhs - expr.rhs)}), {expr.rel_op!r})"

    def _print_NumberSymbol(self, expr: sp.Expr) -> str:
        raise InputError(f"{quoted(expr)} has no Arb evaluator")

    _print_Infinity = _print_NegativeInfinity = _print_NumberSymbol
    _print_NaN = _print_ComplexInfinity = _print_NumberSymbol


def constant_ball(number: sp.Expr) -> arb:
    """A ball around a real number of SymPy, at the working precision."""
    roots = {root: sp.Dummy() for root in number.atoms(sp.CRootOf)}
    printer = BallPrinter({"order": "none"})
    code = sp.lambdify(list(roots.values()), number.xreplace(roots), [REAL_NAMES], printer)
    reach = sp.Rational(1, 2**ctx.prec)  # SymPy refines an isolating interval, in exact arithmetic
    return arb(code(*(arb(to_fmpq(x.eval_rational(reach)), to_fmpq(reach)) for x in roots)))
