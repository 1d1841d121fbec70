"""Turns whatever a user passes as a number into an exact SymPy value, and back into text."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from itertools import islice
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from ..base.errors import InputError, quoted
from ..base.input_limits import MAX_NUMBER_BITS, MAX_ORDER
from ..base.size_checks import TOO_LONG, check_tree
from ..base.transfer_algebra import Coefficients, Generators, from_fmpq, s, to_fmpq, trimmed
from .tokens import decimal_value
from .transfer_function import parse

_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{0,40})?")


def exact(value: Any, what: str) -> sp.Expr:
    """``value`` as an exact real number or a formula in parameters; 0.1 means 1/10."""
    if type(value) is float and math.isfinite(value):  # the commonest, and within every limit
        return _as_typed(value)
    try:
        result = _converted(value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if result.is_Rational:
        if max(abs(result.p), result.q).bit_length() > MAX_NUMBER_BITS:
            raise InputError(f"{what} needs more than the limit of {MAX_NUMBER_BITS} bits")
    elif result.has(s):
        raise InputError(f"{what} must not depend on s")
    return real(result, what)


def real(value: sp.Expr, what: str) -> sp.Expr:
    if not value.is_Rational and (value.has(sp.I) or value.is_real is False):
        raise InputError(f"{what} must be real, not {quoted(value)} (i and j are imaginary)")
    return value


def _converted(value: Any) -> sp.Expr:
    if isinstance(value, sp.Rational):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return _as_typed(value)
    if type(value) is int and -(2**64) < value < 2**64:
        return sp.Integer(value)
    if isinstance(value, str) and _PLAIN_DECIMAL.fullmatch(value):
        return sp.Rational.from_coprime_ints(*Decimal(value).as_integer_ratio())
    if isinstance(value, str | sp.Expr) and not getattr(value, "is_Matrix", False):
        if not isinstance(value, str):
            check_tree(value)
        generators = Generators()
        ratio = parse(value, generators) if isinstance(value, str) else generators.ratio(value)
        return generators.expression(ratio)
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {value}")
    if isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if max(top.bit_length(), bottom.bit_length()) > MAX_NUMBER_BITS:
            raise InputError(TOO_LONG)
        return sp.Rational(top, bottom)
    if all(hasattr(value, name) for name in ("lower", "upper", "digits")):
        return _printed(value)
    if hasattr(value, "nearby"):  # an irrational number of the solvers
        return value.to_sympy()
    if isinstance(value, fmpq | fmpz):
        return from_fmpq(fmpq(value))
    if hasattr(value, "_mpf_"):
        return _binary(value._mpf_)
    if isinstance(value, numbers.Real | Decimal):
        if not (value.is_finite() if isinstance(value, Decimal) else math.isfinite(value)):
            raise InputError("NaN and infinity are not allowed; give a finite number")
        return from_fmpq(decimal_value(str(value)))
    if isinstance(value, numbers.Complex) and value.imag == 0:
        return _converted(value.real)
    if getattr(value, "shape", None) == () and hasattr(value, "ndim") and hasattr(value, "fill"):
        item = value[()]
        if type(item) is not type(value):
            return _converted(item)
    raise InputError(f"expected a real number, not {quoted(value)}")


def _as_typed(value: float) -> sp.Rational:
    """The shortest decimal that gives this float."""
    return sp.Rational.from_coprime_ints(*Decimal(float.__repr__(value)).as_integer_ratio())


def _printed(enclosure: Any) -> sp.Expr:
    """An enclosure stands for the decimal that it prints."""
    if (text := str(enclosure)).startswith("["):
        raise InputError(f"the enclosure {quoted(text)} has no certain digit; give one of its ends")
    return _converted(text)


def _binary(parts: tuple[int, int, int, int]) -> sp.Rational:
    """The exact value of an mpmath float, so that the end of an enclosure stays itself."""
    negative, mantissa, exponent, bits = parts
    if bits < 0:
        raise InputError("NaN and infinity are not allowed; give a finite number")
    if abs(exponent) > 2 * MAX_NUMBER_BITS:
        raise InputError(TOO_LONG)
    return sp.Integer(int(-mantissa if negative else mantissa)) * sp.Integer(2) ** int(exponent)


def is_sequence(value: Any) -> bool:
    if isinstance(value, str | bytes | Mapping | Set) or getattr(value, "shape", None) == ():
        return False
    return isinstance(value, Iterable | sp.MatrixBase)


def coefficient_list(values: Any, what: str) -> Coefficients:
    """Exact coefficients, highest power first, without leading zeros."""
    values = _descending(values, what)
    # Room for leading zeros, but not for an endless iterator.
    items = list(islice(values, 10 * MAX_ORDER)) if is_sequence(values) else [values]
    if len(items) == 10 * MAX_ORDER:
        raise InputError(f"the order of {what} is above the limit of {MAX_ORDER}")
    if not items:
        raise InputError(f"{what} has no coefficients")
    if any(map(is_sequence, items)):
        raise InputError(f"{what} must be one flat list; MIMO systems are not supported")
    result = trimmed([exact(item, f"a coefficient of {what}") for item in items])
    if len(result) > MAX_ORDER + 1:
        raise InputError(f"the order of {what} is above the limit of {MAX_ORDER}")
    return result


def _descending(values: Any, what: str) -> Any:
    """The polynomials of numpy.polynomial and of FLINT list their lowest power first."""
    if isinstance(values, fmpq_poly | fmpz_poly):
        return (values[power] for power in range(max(values.degree(), 0), -1, -1))
    if "z" in (getattr(values, "symbol", None), getattr(values, "variable", None)):
        raise InputError(f"{what} is in z; discrete-time models are not supported")
    if not all(hasattr(values, name) for name in ("coef", "domain", "window")):
        return values
    if values.basis_name is not None or list(values.domain) != list(values.window):
        raise InputError(
            f"{what} is not in plain powers; call convert(kind=numpy.polynomial.Polynomial) on it"
        )
    return values.coef[::-1]


def rational(value: Any, what: str) -> fmpq:
    """``value`` as the rational number that the certified solvers need."""
    number = value if isinstance(value, sp.Rational) else exact(value, what)
    if number.is_Rational:
        return to_fmpq(number)
    if names := sorted(symbol.name for symbol in number.free_symbols):
        hint = "; discrete-time models in z are not supported" if "z" in names else ""
        raise InputError(
            f"unknown symbol {', '.join(map(quoted, names))} in {what}: give it a value, with "
            f"subs or --let{hint}"
        )
    raise InputError(
        f"{what} holds the irrational number {quoted(number)}, and only rational numbers work "
        "here; an answer for a nearby decimal holds only for that decimal"
    )


def is_infinity(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in ("inf", "infinity", "oo", "∞")
    return isinstance(value, numbers.Real | sp.Number | Decimal) and value == math.inf


def number_text(value: sp.Expr) -> str:
    """The shortest plain text that reads back as exactly ``value``."""
    if not value.is_Rational:
        return str(value).replace("**", "^")
    places = max(sp.multiplicity(2, value.q), sp.multiplicity(5, value.q))
    if 10**places % value.q or (value.q > 1 and places > 20 + len(str(value))):
        return str(value)
    digits = str(fmpz(abs(value.p) * 10**places // value.q))
    significant = digits.rstrip("0") or "0"
    exponent = len(digits) - len(significant) - places
    number = Decimal((value.p < 0, tuple(map(int, significant)), exponent))
    return format(number, "f" if -7 < number.adjusted() < 16 else "e").replace("e+", "e")
