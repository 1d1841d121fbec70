"""Raises Arb's working precision until an answer is certain, or gives up and says so."""

import math
import numbers
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from flint import arb, ctx, fmpq

from ...derivations.base.errors import InputError, UndecidedError, quoted
from ...derivations.base.input_limits import MAX_DIGITS

T = TypeVar("T")

DEFAULT_DIGITS = 15
GUARD_BITS = 48
MAX_EXTRA_BITS = 40_000
TIE_BITS = 2_000
"""A lower cap for searches that can meet exact ties, which no precision would break."""

_ZERO = arb(0)
_BITS_PER_DIGIT = math.log2(10)
# Arb's precision is one global for all threads.
_PRECISION_LOCK = threading.RLock()


class NeedsPrecision(UndecidedError):
    """The balls are too wide to settle a question. The message names the question."""


class working_precision:
    """Holds the lock and sets the precision. It is a class because a generator is slower."""

    __slots__ = "_bits", "_saved"

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        _PRECISION_LOCK.acquire()
        self._saved = ctx.prec
        try:
            ctx.prec = self._bits
        except BaseException:
            _PRECISION_LOCK.release()
            raise

    def __exit__(self, *_: object) -> None:
        ctx.prec = self._saved
        _PRECISION_LOCK.release()


def checked_digits(digits: Any) -> int:
    is_whole = isinstance(digits, (int, numbers.Integral)) and not isinstance(digits, bool)
    if not is_whole or not 1 <= int(digits) <= MAX_DIGITS:
        raise InputError(
            f"digits must be a whole number from 1 to {MAX_DIGITS}, not {quoted(digits)}"
        )
    return int(digits)


@cache
def bits_for(digits: int) -> int:
    return math.ceil(digits * _BITS_PER_DIGIT)


def certify(
    compute: Callable[[], T], digits: int = DEFAULT_DIGITS, max_extra: int = MAX_EXTRA_BITS
) -> T:
    """Run ``compute`` at rising precision until it stops raising NeedsPrecision."""
    extra = GUARD_BITS
    while True:
        bits = bits_for(digits) + extra
        try:
            with working_precision(bits):
                return compute()
        except NeedsPrecision as open_question:
            if extra >= max_extra:
                raise UndecidedError(
                    f"could not settle {open_question} with {bits} bits of precision; "
                    "the input may lie exactly on the boundary between two answers"
                ) from None
            extra = min(3 * extra, max_extra)


def sign(ball: arb, what: str = "a sign") -> int:
    """The sign of a number that is known not to be zero."""
    if ball > _ZERO:
        return 1
    if ball < _ZERO:
        return -1
    raise NeedsPrecision(what)


def floor(ball: arb, what: str) -> int:
    whole = ball.floor().unique_fmpz()
    if whole is None:
        raise NeedsPrecision(what)
    return int(whole)


def exact_value(point: arb) -> fmpq:
    """The rational number that a ball of radius zero is."""
    mantissa, exponent = point.man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def exact_ends(ball: arb) -> tuple[fmpq, fmpq]:
    if not ball.is_finite():
        raise NeedsPrecision("a finite value")
    if ball.is_exact():
        return (point := exact_value(ball)), point
    middle, radius = exact_value(ball.mid()), exact_value(ball.rad())
    return middle - radius, middle + radius
