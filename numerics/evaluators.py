"""The one lambdify layer: any derived expression as a NumPy, mpmath or Arb function."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any, Literal

import mpmath
import sympy as sp
from flint import arb, fmpq
from sympy.printing.pycode import PythonCodePrinter

from ..derivations.algebra import float_as_written
from ..derivations.errors import InputError, UndecidedError, quoted
from ..derivations.formula import Formula
from ..derivations.scalars import rational
from .enclosure import Enclosure, rational_ends

Backend = Literal["numpy", "mpmath", "arb"]
Evaluator = Callable[..., Any]


def _whole_power(base: Any, exponent: int) -> Any:
    """By products: Arb's own power is NaN on a ball that holds zero."""
    if exponent < 0:
        return 1 / _whole_power(base, -exponent)
    if exponent == 1:
        return base
    half = _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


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


_BALL_FUNCTIONS = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log sqrt floor"
_BALL_NAMES: dict[str, Any] = {name: getattr(arb, name) for name in _BALL_FUNCTIONS.split()} | {
    "Abs": abs,
    "Max": lambda *balls: reduce(arb.max, balls),
    "Min": lambda *balls: reduce(arb.min, balls),
    "Mod": lambda ball, modulus: ball - modulus * (ball / modulus).floor(),
    "ball": arb,
    "compare": _compare,
    "fraction": fmpq,
    "power": _whole_power,
}


class _BallPrinter(PythonCodePrinter):  # type: ignore[misc]
    """Prints code in which no constant passes through a float.

    A polynomial prints as plain sums and products, so it also runs on exact polynomials.
    """

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Function | sp.Max | sp.Min):
            name = type(expr).__name__
            if name not in _BALL_NAMES:
                raise InputError(f"the function {quoted(name)} has no Arb evaluator")
            return f"{name}({', '.join(f'ball({self._print(part)})' for part in expr.args)})"
        return str(super()._print(expr, **settings))

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"fraction({expr.p}, {expr.q})"

    _print_Half = _print_Rational

    def _print_Mul(self, expr: sp.Mul) -> str:
        if expr.args[0].is_negative and expr.args[0].is_Rational:
            return f"-({self._print(-expr)})"
        return "*".join(f"({self._print(factor)})" for factor in expr.args)

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = self._print(expr.base), expr.exp
        if exponent.is_Integer:
            return f"power({base}, {exponent})"
        if exponent.is_Rational and exponent.q == 2:
            return f"power(sqrt(ball({base})), {exponent.p})"
        return f"(ball({base})**ball({self._print(exponent)}))"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "ball.pi()"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "ball.const_e()"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"compare(ball({self._print(expr.lhs - expr.rhs)}), {expr.rel_op!r})"

    def _print_NumberSymbol(self, expr: sp.Expr) -> str:
        raise InputError(f"{quoted(expr)} has no Arb evaluator")

    _print_ImaginaryUnit = _print_Infinity = _print_NegativeInfinity = _print_NumberSymbol
    _print_NaN = _print_ComplexInfinity = _print_NumberSymbol


def _lambdified(arguments: Sequence[sp.Symbol], expression: Any, backend: Backend) -> Evaluator:
    # Users' names never reach the generated code.
    plain = sp.symbols(f"argument:{len(arguments)}")
    renaming = dict(zip(arguments, plain, strict=True))
    renaming |= {number: float_as_written(number) for number in expression.atoms(sp.Float)}
    with sp.evaluate(False):
        expression = expression.xreplace(renaming)
    if isinstance(expression, sp.MatrixBase):
        expression = sp.Tuple(*(sp.Tuple(*row) for row in expression.tolist()))
    options: dict[str, Any] = {"modules": backend}
    if backend == "arb":
        options = {"modules": [_BALL_NAMES], "printer": _BallPrinter()}
    function: Evaluator = sp.lambdify(plain, expression, docstring_limit=0, **options)
    return function


@cache
def compiled(formula: Formula, backend: Backend = "arb") -> Evaluator:
    """The evaluator of a derived formula. Its arguments must be the backend's own numbers."""
    return _lambdified(formula.arguments, formula.expression, backend)


def evaluator(expression: Any, arguments: Sequence[Any], backend: Backend = "numpy") -> Evaluator:
    """Turn a SymPy expression, tuple or matrix into a function of ``arguments``.

    Parameters
    ----------
    expression : SymPy object
        For instance a formula from :func:`derive`.
    arguments : sequence of symbols or their names
    backend : {"numpy", "mpmath", "arb"}
        Floats on arrays; ``mpf`` at ``mpmath.mp.prec``; or balls at ``flint.ctx.prec`` that
        hold the true value. Only the last is certified.

    Examples
    --------
    >>> from delaymargin import derive
    >>> gain = evaluator(derive("1/(s+1)", "P").magnitude, ["kp", "omega"], "arb")
    >>> gain(5, 0.75).contains(4)
    True
    """
    if backend not in _CONVERTERS:
        raise InputError(f"unknown backend {quoted(backend)}; choose numpy, mpmath or arb")
    if not isinstance(expression, sp.Basic | sp.MatrixBase | tuple | list):
        raise InputError(f"expected a SymPy expression, not {quoted(expression)}")
    expression = _as_sympy(expression)
    by_name = {str(symbol): symbol for symbol in expression.free_symbols}
    names = [arguments] if isinstance(arguments, str | sp.Symbol) else list(arguments)
    symbols = [by_name.get(str(name), sp.Dummy()) for name in names]
    if missing := expression.free_symbols - set(symbols):
        raise InputError(f"unknown symbol {quoted(min(missing, key=str))}; list it in arguments")
    if len(set(symbols)) < len(symbols):
        raise InputError("an argument is listed twice")
    function, convert = _lambdified(symbols, expression, backend), _CONVERTERS[backend]

    def evaluate(*values: Any) -> Any:
        if len(values) != len(symbols):
            raise InputError(f"expected {len(symbols)} arguments, not {len(values)}")
        result = function(*map(convert, values))
        return result if backend == "numpy" else _converted_deeply(result, convert)

    return evaluate


def _as_sympy(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return sp.Tuple(*map(_as_sympy, value))
    if isinstance(value, sp.Basic | sp.MatrixBase):
        return value
    raise InputError(f"expected a SymPy expression, not {quoted(value)}")


def _converted_deeply(value: Any, convert: Evaluator) -> Any:
    if isinstance(value, tuple | list):
        return tuple(_converted_deeply(item, convert) for item in value)
    return value if isinstance(value, bool) else convert(value)


def _to_array(value: Any) -> Any:
    import numpy as np

    array = np.asarray(value)
    return array if array.dtype.kind in "fc" else array.astype(float)


def _to_mpmath(value: Any) -> Any:
    if isinstance(value, mpmath.mpf | mpmath.mpc | complex | Enclosure):
        return mpmath.mpmathify(value)
    number = rational(value, "an argument")
    return mpmath.mpf(int(number.p)) / int(number.q)


def _to_ball(value: Any) -> arb:
    if isinstance(value, Enclosure) and mpmath.isfinite(value.lower):
        low, high = rational_ends(value)
        return arb(low).union(arb(high))
    return value if isinstance(value, arb) else arb(rational(value, "an argument"))


_CONVERTERS: dict[str, Evaluator] = {"numpy": _to_array, "mpmath": _to_mpmath, "arb": _to_ball}
