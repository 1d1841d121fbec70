"""Judges the arithmetic, comparisons and printed digits of enclosures, in exact fractions.

An enclosure stands for every number in it. So a result must hold for both ends of each operand, and
an answer may be withheld only where the ends disagree.
"""

import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

import delaymargin as dm

from .judging import Disagreement, asking, same
from .oracle import exact, mp, real

_ARITHMETIC = operator.add, operator.sub, operator.mul, operator.truediv
_COMPARISONS = operator.lt, operator.le, operator.gt, operator.ge
_PI = exact(+mp.pi)


class Operand(NamedTuple):
    value: Any
    ends: tuple[Fraction, ...]
    """The least and the greatest number that it stands for."""

    def __str__(self) -> str:
        return f"the {type(self.value).__name__} {self.value}"


def _binary(number: Fraction) -> Any:
    return mpmath.mp.make_mpf(real(number)._mpf_)


def _enclosure(rng: Random, inside: Fraction) -> Operand:
    digits = rng.choice((3, 6, 15, 15, 15, 30))
    size = inside.numerator.bit_length() - inside.denominator.bit_length()
    unit = Fraction(2) ** (size - int(digits * 3.33) - rng.choice((6, 20, 60)))
    low, high = inside // unit * unit, -(-inside // unit) * unit
    return Operand(dm.Enclosure(_binary(low), _binary(high), digits), (low, high))


def _decimal(rng: Random) -> Fraction:
    """Short ones lie on the boundaries of rounding."""
    size = rng.choice((0, 0, rng.randint(-6, 6), rng.randint(-40, 40)))
    places = rng.choice((1, 2, 4, 12))
    digits = rng.choice((rng.randint(1, 10**places), 10**places - 1, 10**places - 5))
    return rng.choice((-1, 1)) * digits * Fraction(10) ** (size + 1 - places)


def random_enclosure(rng: Random) -> Operand:
    return _enclosure(rng, _decimal(rng) * rng.choice((1, 1, _PI)))


def _other(rng: Random, first: Operand) -> Operand:
    """Any kind of real number. At times it is so near the first that most digits cancel."""
    near = first.ends[0] * (1 + Fraction(rng.choice((-1, 1)), 10 ** rng.randint(1, 40)))
    number, whole = rng.choice((_decimal(rng), _decimal(rng), near)), rng.randint(1, 99)
    short = float(number)
    return rng.choice((
        lambda: _enclosure(rng, number),
        lambda: _enclosure(rng, number),
        lambda: Operand(number, (number,)),
        lambda: Operand(rng.choice((int, np.int64, sp.Integer))(whole), (Fraction(whole),)),
        lambda: Operand(rng.choice((float, np.float64))(short), (Fraction(repr(short)),)),
        lambda: Operand(mpmath.mpf(short), (Fraction(short),)),
        lambda: Operand(sp.Rational(number), (number,)),
        lambda: Operand(whole * sp.pi, (whole * _PI,)),
    ))()  # fmt: skip


def _judge_text(text: str, values: list[Fraction]) -> None:
    """Each value rounds to the digits shown, or lies in the interval shown."""
    if text.startswith("["):
        low, high = map(Fraction, text[1:-1].split(","))
    else:
        half = Fraction(10) ** Decimal(text).as_tuple().exponent / 2
        low, high = Fraction(text) - half, Fraction(text) + half
    same(f"every digit of {text} is right", True, low <= min(values) and max(values) <= high)


def _judge_result(result: Any, values: list[Fraction]) -> None:
    if isinstance(result, dm.Enclosure):
        low, high = exact(result.lower), exact(result.upper)
        same(f"{result} holds every result", True, low <= min(values) and max(values) <= high)
        if result.digits > 1:  # one digit is also the mark of a result that has none
            is_narrow = (high - low) * 10**result.digits <= max(abs(low), abs(high))
            same(f"{result} has {result.digits} digits", True, is_narrow)
        _judge_text(str(result), values)
    elif isinstance(result, sp.Float):
        _judge_text(str(result), values)
    elif isinstance(result, sp.Expr):
        worst = max(abs(Fraction(str(result.evalf(120))) - value) for value in values)
        same(f"{result} is exact", True, worst <= abs(values[0]) / 10**100)
    elif isinstance(result, mpmath.mpf):
        worst = max(abs(exact(result) - value) for value in values)
        same(f"{result} is right to its last bit or two", True, worst <= abs(values[0]) / 2**51)
    else:
        raise Disagreement(f"the result is the {type(result).__name__} {result}")


def _answer(ask: Callable[[], Any], is_open: bool) -> Any:
    """None if it is withheld with reason."""
    try:
        return ask()
    except dm.UndecidedError:
        if is_open:
            return None
        raise


def _calculate(operation: Any, left: Operand, right: Operand, exactly: Any = None) -> None:
    values = [(exactly or operation)(x, y) for x in left.ends for y in right.ends]
    has_no_digit = 20 * (max(values) - min(values)) >= min(map(abs, values))
    with asking(f"{operation.__name__} of {left} and {right}"):
        result = _answer(lambda: operation(left.value, right.value), has_no_digit)
        if result is not None:
            _judge_result(result, values)


def _arithmetic(first: Operand, rng: Random) -> None:
    _calculate(rng.choice(_ARITHMETIC), *rng.sample((first, _other(rng, first)), 2))


def _power(first: Operand, rng: Random) -> None:
    if min(first.ends) < 0 or rng.random() < 0.5:
        whole = rng.randint(-5, 9)
        _calculate(operator.pow, first, Operand(whole, (Fraction(whole),)))
        return
    part = Fraction(2 * rng.randint(-9, 9) + 1, rng.choice((2, 6, 10)))
    exponent = rng.choice((Operand(part, (part,)), _enclosure(rng, part)))

    def power(base: Fraction, exponent: Fraction) -> Fraction:
        return exact(real(base) ** real(exponent))

    _calculate(operator.pow, first, exponent, power)


def _compare(first: Operand, rng: Random) -> None:
    relation, (left, right) = rng.choice(_COMPARISONS), rng.sample((first, _other(rng, first)), 2)
    truths = {relation(x, y) for x in left.ends for y in right.ends}
    with asking(f"{relation.__name__} of {left} and {right}"):
        ours = _answer(lambda: bool(relation(left.value, right.value)), len(truths) > 1)
        same("the comparison", truths if ours is None else {ours}, truths)


def _show(first: Operand, rng: Random) -> None:
    number, ends, places = first.value, list(first.ends), rng.randint(0, 18)
    _judge_result(number, ends)
    _judge_result(-number, [-end for end in ends])
    _judge_result(abs(number), [abs(end) for end in ends])
    with asking(spec := f".{places}{rng.choice('efg')}"):
        _judge_text(format(number, spec), ends)
        rounded = {round(end, places) for end in ends}
        if (ours := _answer(lambda: round(number, places), len(rounded) > 1)) is not None:
            same("rounded", [ours], [float(value) for value in rounded])
    same("as a float", True, float(ends[0]) <= float(number) <= float(ends[1]))


def judge(first: Operand, rng: Random) -> None:
    for check in (_arithmetic, _power, _compare, _show):
        check(first, rng)
