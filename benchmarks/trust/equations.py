"""Random families of delay equations, as characteristic functions and as matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

import delaymargin as dm

from . import boxes
from .boxes import ONE, Boxed, Values, near
from .cases import ZERO, Case
from .oracle import Terms, total

_DELAY = "tau"


@dataclass(frozen=True)
class Shape:
    source: Callable[[], Any]
    centres: dict[str, float]
    sides: Callable[..., tuple[list[Terms], list[Terms]]]
    """The terms that hold the delay tau, and the others, multiplied out by hand."""
    has_margin: bool = True
    """The oracle finds none where multiples of tau appear."""


SHAPES = [
    Shape(
        lambda: "s + a + b*exp(-tau*s)",
        {"a": 0.5, "b": 1},
        lambda tau, a, b: ([{tau: [b]}], [{ZERO: [a, ONE]}]),
    ),
    Shape(
        lambda: "s^2 + a*s + b + (c + d*s)*exp(-tau*s)",
        {"a": 0.6, "b": 2, "c": 1, "d": 0.3},
        lambda tau, a, b, c, d: ([{tau: [c, d]}], [{ZERO: [b, a, ONE]}]),
    ),
    Shape(
        lambda: "s + a + (b + n*s)*exp(-tau*s)",
        {"a": 0.5, "b": 1.5, "n": 0.25},
        lambda tau, a, b, n: ([{tau: [b, n]}], [{ZERO: [a, ONE]}]),
    ),
    Shape(
        lambda: "s + a + b*exp(-tau*s) + c*exp(-h*s)",
        {"a": 0.6, "b": 1.5, "c": 0.3, "h": 0.8},
        lambda tau, a, b, c, h: ([{tau: [b]}], [{ZERO: [a, ONE]}, {h: [c]}]),
    ),
    Shape(
        lambda: dm.DelaySystem([[["-a", 1], ["-b", -1]], [[0, 0], ["-c", "-d"]]], [0, _DELAY]),
        {"a": 0.4, "b": 0.5, "c": 2, "d": 0.5},
        lambda tau, a, b, c, d: ([{tau: [a * d + c, d]}], [{ZERO: [a + b, a + 1, ONE]}]),
    ),
    Shape(
        lambda: dm.DelaySystem([[["-a", 1], [0, -1]], [["-b", 0], ["-c", "-b"]]], [0, _DELAY]),
        {"a": 0.5, "b": 0.7, "c": 0.5},
        lambda tau, a, b, c: (
            [{tau: [b * (a + 1) + c, 2 * b]}, {2 * tau: [b * b]}],
            [{ZERO: [a, a + 1, ONE]}],
        ),
        has_margin=False,
    ),
]


@dataclass(frozen=True)
class Equations(Boxed):
    shape: Shape
    box: boxes.Box
    pid = None

    @property
    def plant(self) -> Any:
        return self.shape.source()

    @property
    def has_margin(self) -> bool:
        return _DELAY not in self.box

    def member(self, values: Values) -> Case:
        """As a loop whose dead time is tau. If that is free, the margin is counted from 0."""
        values = {_DELAY: ZERO} | {name: low for name, (low, _) in self.box.items()} | values
        return Case(*(total(*side) for side in self.shape.sides(**values)))


def random_equations(rng: Random, size: int, may_be_free: bool = False) -> Equations:
    shape = rng.choice(SHAPES)
    is_free = may_be_free and shape.has_margin and rng.random() < 0.8
    centres = shape.centres | ({} if is_free else {_DELAY: 0.5})
    box: dict[str, tuple[Fraction, Fraction]] = {}
    chosen = rng.sample(sorted(centres), min(size, len(centres)))
    for name, centre in centres.items():
        value, spread = near(rng, centre), near(rng, 1.25, 1.15) if name in chosen else 1
        box[name] = value / spread, value * spread
    return Equations(shape, box)
