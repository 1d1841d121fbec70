"""The one place where text, lists and foreign objects become delayed polynomials."""

from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from ..base.errors import InputError, quoted
from ..base.input_limits import MAX_ORDER
from ..base.size_checks import TOO_HIGH, check_tree
from ..base.transfer_algebra import Generators, Ratio, Terms, polynomial_in_s, s
from .dialects import dialect_of
from .interop import is_system, system_parts
from .latex import plain_text
from .matlab.program import read_program
from .named_values import NamedValues
from .scalars import coefficient_list, exact, is_sequence, real
from .sympy_systems import diagram_ratio
from .transfer_function import left_of_equation, parse


class Fraction(NamedTuple):
    """A transfer function, with nothing cancelled."""

    top: Terms
    bottom: Terms
    removable: int = 0
    """How many of the zeros that both share at s = 0 come from holds, and are no modes."""


def read_fraction(num: Any, den: Any, what: str, values: NamedValues | None = None) -> Fraction:
    """The numerator and denominator of a transfer function, with nothing cancelled."""
    if left_side(num) is not None:
        raise InputError(
            f"{what} must be a transfer function, not an equation; stability, roots and windows "
            "take an equation without a controller"
        )
    is_diagram = den is None and is_system(num) and isinstance(num, sp.Basic)
    if den is None and is_system(num) and not is_diagram:
        num, den = system_parts(num)
    elif den is None and isinstance(num, tuple) and len(num) == 2 and all(map(is_sequence, num)):
        num, den = num
    elif den is None and is_sequence(num) and not is_diagram:
        if isinstance(num, sp.MatrixBase):
            raise InputError("MIMO systems are not supported; pick one input and one output")
        raise InputError(f"{what} needs two lists of coefficients: numerator, denominator")
    den, removable = 1 if den is None else den, 0
    if is_diagram or values is not None or _is_formula(num) or _is_formula(den):
        generators = Generators() if values is None else values.generators(_value_ratio)
        read = partial(_ratio, generators=generators, what=what)
        ratio = diagram_ratio(num, read) if is_diagram else read(num) / read(den)
        top, bottom = generators.terms(ratio.num), generators.terms(ratio.den)
        for delay, coefficients in (*top.items(), *bottom.items()):
            real(delay, "a delay")
            for coefficient in coefficients:
                real(coefficient, f"each coefficient of {what}")
        removable = ratio.removable
    else:
        top = _undelayed(num, f"the numerator of {what}")
        bottom = _undelayed(den, f"the denominator of {what}")
    if not bottom:
        raise InputError(f"the denominator of {what} is zero")
    return Fraction(top, bottom, removable)


def read_number(value: Any, what: str, values: NamedValues | None) -> sp.Expr:
    """As ``exact``, with values for its symbols."""
    if values is None or not isinstance(value, str | sp.Expr):
        return exact(value, what)
    generators = values.generators(_value_ratio)
    return exact(generators.expression(_value_ratio(value, generators, what)), what)


def _value_ratio(value: Any, generators: Generators, what: str) -> Ratio:
    if not _is_formula(value):
        return generators.ratio(exact(value, what))
    try:
        return _ratio(value, generators, what)
    except InputError as error:
        is_named = str(error).startswith(("the value of", "the values"))
        raise (error if is_named else InputError(f"{what}: {error}")) from None


def read_terms(value: Any, what: str) -> Terms:
    """A polynomial or quasi-polynomial, from coefficients, text or SymPy."""
    left = left_side(value)
    top, bottom, _ = read_fraction(value if left is None else left, 1, what)
    (shift, divisor), *others = bottom.items()
    if others or len(divisor) > 1:
        raise InputError(f"{what} must have no s in a denominator")
    if not top:
        raise InputError(f"{what} is zero")
    return {
        delay - shift: tuple(value / divisor[0] for value in coefficients)
        for delay, coefficients in top.items()
    }


def left_side(value: Any) -> Any:
    """What an equation sets to zero; None for anything else."""
    if isinstance(value, sp.Eq) and value.rhs == 0:
        return value.lhs
    if not isinstance(value, str):
        return None
    dialect = dialect_of(value)
    if dialect == "matlab":  # G.InputDelay = 0 is no equation
        return None
    return left_of_equation(plain_text(value) if dialect == "latex" else value)


def matlab_gains(text: str, values: NamedValues | None) -> dict[str, sp.Expr] | None:
    """The gains in parallel form, if ``text`` is MATLAB that ends in a pid or a pidstd."""
    if "pid" not in text or dialect_of(text) != "matlab":
        return None
    generators = Generators() if values is None else values.generators(_value_ratio)
    gains = read_program(text, generators).gains
    return None if gains is None else dict(gains)


def _text_ratio(text: str, generators: Generators) -> Ratio:
    dialect = dialect_of(text)
    if dialect == "plain":
        return parse(text, generators)
    if dialect == "matlab":
        return read_program(text, generators).ratio
    plain = plain_text(text, generators.names)
    try:
        return parse(plain, generators)
    except InputError as error:
        raise InputError(f"the LaTeX reads as {quoted(plain)}: {error}") from None


def _from_poly(polynomial: sp.Poly, what: str) -> sp.Expr:
    if max(polynomial.degree_list()) > MAX_ORDER:
        raise InputError(TOO_HIGH)
    value = polynomial.as_expr()
    if not polynomial.is_ground and not {"s", "S"} & set(map(str, value.free_symbols)):
        raise InputError(f"{what} is a polynomial in {quoted(polynomial.gen)}; write it in s")
    return value


def _is_formula(value: Any) -> bool:
    return isinstance(value, str | sp.Expr | sp.Poly) and not isinstance(value, sp.MatrixBase)


def _undelayed(values: Any, what: str) -> Terms:
    coefficients = coefficient_list(values, what)
    return {sp.S.Zero: coefficients} if coefficients else {}


def _ratio(value: Any, generators: Generators, what: str) -> Ratio:
    if isinstance(value, str):
        return _text_ratio(value, generators)
    if type(value) is int and value == 1:  # the denominator of a whole transfer function
        return Ratio.constant(1)
    if isinstance(value, sp.Poly):
        value = _from_poly(value, what)
    if not _is_formula(value):
        return generators.ratio(polynomial_in_s(coefficient_list(value, what)))
    check_tree(value)
    laplace = [symbol for symbol in value.free_symbols if str(symbol) in ("s", "S")]
    if len(laplace) > 1:
        raise InputError(f"{what} holds two different symbols for s: {quoted(laplace)}")
    with sp.evaluate(False):  # renaming must not cancel a factor
        renamed = value.xreplace({symbol: s for symbol in laplace if symbol != s})
    return generators.ratio(renamed)
