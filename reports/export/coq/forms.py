"""Rehearses the arithmetic of ``forms.v``, on many cells at once. Change the two together.

The steps are the same and the rounding is wider, so a test that passes here passes in Coq.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .formulas import Data
from .intervals import ONE, PI, SIGNS, ZERO, Intervals, cosine_and_sine

_HALF = Intervals.at(2).inverse()


class Form(NamedTuple):
    """A constant, plus a slope (a row) times each variable's offset from the middle of its cell."""

    constant: Intervals
    slopes: Intervals | None = None

    def plus(self, other: "Form") -> "Form":
        a, b = self.slopes, other.slopes
        return Form(self.constant + other.constant, a + b if a and b else a or b)

    def scaled(self, factor: Intervals) -> "Form":
        return Form(factor * self.constant, self.slopes and factor * self.slopes)

    def negated(self) -> "Form":
        return self.scaled(-ONE)


Pair = tuple[Form, Form]
"""A real and an imaginary part."""


class Arithmetic:
    """On cells with a row for each of Re s, Im s, the extra delay and the parameters."""

    def __init__(self, cells: Sequence[Intervals] | Intervals, is_linear: bool = False) -> None:
        self._known: dict[Data, Pair] = {}
        if not isinstance(cells, Intervals):
            variables = [Form(side) for side in cells]
        elif is_linear:
            middle, rows = Intervals.at(cells.middle), np.eye(len(cells.low))[:, :, None]
            self.offsets = cells - middle
            variables = [Form(middle[k], Intervals.at(row)) for k, row in enumerate(rows)]
        else:
            variables = [Form(cells[k]) for k in range(len(cells.low))]
        self._x, self._y, self._tau, *self._parameters = variables

    def _spread(self, a: Form) -> Intervals:
        return ZERO if a.slopes is None else (a.slopes * self.offsets).total()

    def range(self, a: Form) -> Intervals:
        return a.constant + self._spread(a)

    def _times(self, a: Form, b: Form) -> Form:
        left, right = a.scaled(b.constant), b.slopes and a.constant * b.slopes
        rest = self._spread(a) * self._spread(b) if a.slopes and b.slopes else ZERO
        return left.plus(Form(rest, right))

    def _square(self, a: Form) -> Form:
        slopes = a.slopes and (a.constant + a.constant) * a.slopes
        return Form(a.constant.square() + self._spread(a).square(), slopes)

    def _taylor(self, value: Intervals, slope: Intervals, bend: Intervals, offset: Form) -> Form:
        rest = bend * (self.range(offset).square() * _HALF)
        return Form(value + rest).plus(offset.scaled(slope))

    def _inverse(self, a: Form) -> Form:
        whole = self.range(a).inverse()
        if a.slopes is None:
            return Form(whole)
        middle, offset = _about_middle(a)
        square = middle.inverse().square()
        return self._taylor(middle.inverse(), -square, (square + square) * whole, offset)

    def _exp(self, a: Form) -> Form:
        if a.slopes is None:
            return Form(self.range(a).exp())
        middle, offset = _about_middle(a)
        return self._taylor(middle.exp(), middle.exp(), middle.join(self.range(a)).exp(), offset)

    def _wave(self, value: Intervals, slope: Intervals, offset: Form) -> Form:
        whole = (value + SIGNS * self.range(offset)).clipped()
        return Form(whole) if offset.slopes is None else self._taylor(value, slope, -whole, offset)

    def _delay(self, time: Form) -> Pair:
        size = self._exp(self._times(time.negated(), self._x))
        middle, offset = _about_middle(self._times(time.negated(), self._y))
        cosine, sine = cosine_and_sine(middle.low)
        real, imaginary = self._wave(cosine, -sine, offset), self._wave(sine, cosine, offset)
        return self._times(size, real), self._times(size, imaginary)

    def product(self, a: Pair, b: Pair) -> Pair:
        real = self._times(a[0], b[0]).plus(self._times(a[1], b[1]).negated())
        return real, self._times(a[0], b[1]).plus(self._times(a[1], b[0]))

    def real(self, data: Data) -> Form:
        match data:
            case ("Int", value):
                return Form(Intervals.of_integer(value))
            case ("Var", index):
                return self._parameters[int(index)]
            case ("Plus", a, b):
                return self.real(a).plus(self.real(b))
            case ("Times", a, b):
                return self._times(self.real(a), self.real(b))
            case ("Neg", a):
                return self.real(a).negated()
            case ("Inv", a):
                return self._inverse(self.real(a))
            case ("Exp", a):
                return self._exp(self.real(a))
            case ("Sqrt", a):
                return Form(self.range(self.real(a)).sqrt())
            case ("Ln", a):
                return Form(self.range(self.real(a)).log())
        return Form(PI)

    def parts(self, data: Data) -> Pair:
        if data not in self._known:
            self._known[data] = self._parts(data)
        return self._known[data]

    def _parts(self, data: Data) -> Pair:
        match data:
            case ("Real", a):
                return self.real(a), Form(ZERO)
            case ("Delay", time):
                return self._delay(self.real(time))
            case ("Add", a, b):
                return pair_sum(self.parts(a), self.parts(b))
            case ("Mul", a, b):
                return self.product(self.parts(a), self.parts(b))
            case ("Opp", a):
                return self.parts(a)[0].negated(), self.parts(a)[1].negated()
        return self._x, self._y

    def squared_size(self, data: Data) -> Form:
        if data[0] == "Mul":
            return self._times(self.squared_size(data[1]), self.squared_size(data[2]))
        real, imaginary = self.parts(data)
        return self._square(real).plus(self._square(imaginary))

    def gap(self, loop: "LoopData") -> Intervals:
        """|D|^2 - |N|^2."""
        return self.range(self.squared_size(loop.den).plus(self.squared_size(loop.num).negated()))

    def delayed(self, loop: "LoopData") -> Pair:
        """N with its whole delay."""
        time = self.real(loop.lag).plus(self._times(self.real(loop.rate), self._tau))
        return self.product(self.parts(loop.num), self._delay(time))


class LoopData(NamedTuple):
    num: Data
    den: Data
    lag: Data
    rate: Data


def pair_sum(a: Pair, b: Pair) -> Pair:
    return a[0].plus(b[0]), a[1].plus(b[1])


def bound(data: Data, box: Sequence[Intervals] = ()) -> Intervals:
    """Of a real formula over a box of parameters."""
    arithmetic = Arithmetic([ZERO, ZERO, ZERO, *box])
    return arithmetic.range(arithmetic.real(data))


def _about_middle(a: Form) -> tuple[Intervals, Form]:
    middle = Intervals.at(a.constant.middle)
    return middle, Form(-middle).plus(a)
