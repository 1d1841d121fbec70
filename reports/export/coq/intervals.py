"""Arrays of intervals, rounded more widely than Coq's Interval library rounds them.

An end that is not a number stands for no bound at all, and passes no test.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ROUNDING, _UNDERFLOW = 2.0**-50, 1e-150
_FUNCTION_ERROR = 2e-13
"""Bounds the relative error of the library's exp, ln and cos, per unit of 1 + |argument|."""


@dataclass(frozen=True, slots=True)
class Intervals:
    low: Any
    high: Any

    @staticmethod
    def at(point: Any) -> "Intervals":
        return Intervals(np.asarray(point, float), np.asarray(point, float))

    @staticmethod
    def around(low: Any, high: Any, error: Any = _ROUNDING) -> "Intervals":
        return Intervals(
            low - (abs(low) * error + _UNDERFLOW), high + (abs(high) * error + _UNDERFLOW)
        )

    @staticmethod
    def of_integer(value: int) -> "Intervals":
        near = np.float64(value if value.bit_length() < 1000 else math.nan)
        return Intervals.at(near) if abs(value) < 2**53 else Intervals.around(near, near)

    @property
    def middle(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def width(self) -> Any:
        return self.high - self.low

    def __getitem__(self, key: Any) -> "Intervals":
        return Intervals(self.low[key], self.high[key])

    def __neg__(self) -> "Intervals":
        return Intervals(-self.high, -self.low)

    def __add__(self, other: "Intervals") -> "Intervals":
        return Intervals.around(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Intervals") -> "Intervals":
        return self + -other

    def __mul__(self, other: "Intervals") -> "Intervals":
        a, b = self.low * other.low, self.low * other.high
        c, d = self.high * other.low, self.high * other.high
        return Intervals.around(
            np.minimum(np.minimum(a, b), np.minimum(c, d)),
            np.maximum(np.maximum(a, b), np.maximum(c, d)),
        )

    def __abs__(self) -> "Intervals":
        least = np.maximum(np.maximum(self.low, -self.high), 0)
        return Intervals(least, np.maximum(-self.low, self.high))

    def join(self, other: "Intervals") -> "Intervals":
        return Intervals(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def total(self) -> "Intervals":
        """The sum of the rows."""
        error = len(self.low) * _ROUNDING * abs(self).high.sum(axis=0)
        return Intervals(self.low.sum(axis=0) - error, self.high.sum(axis=0) + error)

    def square(self) -> "Intervals":
        size = abs(self)
        return Intervals.around(size.low**2, size.high**2)

    def inverse(self) -> "Intervals":
        one = np.where((self.low > 0) | (self.high < 0), 1, np.nan)
        return Intervals.around(one / self.high, one / self.low)

    def sqrt(self) -> "Intervals":
        return Intervals.around(np.sqrt(self.low), np.sqrt(self.high))

    def exp(self) -> "Intervals":
        error = _FUNCTION_ERROR * (1 + np.minimum(abs(self).high, 1e3))
        return Intervals.around(np.exp(self.low), np.exp(self.high), error)

    def log(self) -> "Intervals":
        ends = Intervals.around(np.log(self.low), np.log(self.high), 10 * _FUNCTION_ERROR)
        return ends + SIGNS * Intervals.at(10 * _FUNCTION_ERROR)

    def clipped(self) -> "Intervals":
        return Intervals(np.maximum(self.low, -1), np.minimum(self.high, 1))


SIGNS, ZERO, ONE = Intervals(np.float64(-1), np.float64(1)), Intervals.at(0), Intervals.at(1)
PI = Intervals.around(np.float64(np.pi), np.float64(np.pi), _FUNCTION_ERROR)


def cosine_and_sine(angle: Floats) -> tuple[Intervals, Intervals]:
    error = _FUNCTION_ERROR * (1 + abs(angle))
    cosine, sine = np.cos(angle), np.sin(angle)
    return Intervals(cosine - error, cosine + error), Intervals(sine - error, sine + error)
