"""One loop of the campaign, in exact fractions, and what the oracle makes of it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp

import delaymargin as dm

from . import oracle
from .oracle import HAIR, Terms, product
from .polynomials import Polynomial, add, times

ZERO = Fraction(0)


def polynomial_text(p: Polynomial) -> str:
    return "+".join(f"({value})*s^{k}" for k, value in enumerate(p) if value)


@dataclass(frozen=True)
class Case:
    """A plant num/den under a PID whose gains are short decimals, so that floats can name them."""

    num: Terms
    den: Terms
    kp: Fraction = Fraction(1)
    ki: Fraction = ZERO
    kd: Fraction = ZERO
    tf: Fraction = ZERO
    time: Fraction = Fraction(1)
    """Its time constant, roughly."""
    known: tuple[int, int] | None = None
    """The roots right of the axis and on it, where the construction gives them."""
    holds: int = 0
    """How many factors (1 - exp(-T s))/s the plant has. Each adds a root at 0 that is no mode."""
    written: str | sp.Expr | None = None
    """The plant as the package gets it, if in another form or with irrational numbers."""

    @property
    def delay(self) -> Fraction:
        return min(self.num)

    @property
    def has_one_delay(self) -> bool:
        return len(self.num) == len(self.den) == 1

    @cached_property
    def plant(self) -> dm.Plant:
        if self.written is not None:
            return dm.Plant(self.written)
        if self.has_one_delay:
            return dm.Plant(self.num[self.delay][::-1], self.den[ZERO][::-1], self.delay)
        return dm.Plant(self.plant_text())

    @property
    def pid(self) -> dm.PID:
        return dm.PID(self.kp, self.ki, self.kd, self.tf)

    def plant_text(self) -> str:
        def side(terms: Terms) -> str:
            return "+".join(f"({polynomial_text(p)})*exp(-({d})*s)" for d, p in terms.items())

        return f"({side(self.num)})/({side(self.den)})"

    def __str__(self) -> str:
        gains = f"--kp {self.kp} --ki {self.ki} --kd {self.kd} --tf {self.tf}"
        return f'"{self.plant_text() if self.written is None else self.written}" {gains}'

    def with_delay(self, delay: Fraction) -> "Case":
        return replace(self, num={d - self.delay + delay: p for d, p in self.num.items()})

    def under(self, pid: dm.PID) -> "Case":
        gains = {name: Fraction(str(getattr(pid, name))) for name in ("kp", "ki", "kd", "tf")}
        return replace(self, known=None, **gains)

    def with_gain(self, factor: Fraction) -> "Case":
        return replace(self, num={d: times(p, [factor]) for d, p in self.num.items()})

    def with_constants(self, gain: sp.Expr, stretch: sp.Expr, shift: sp.Expr) -> "Case":
        """Factors on the numerator, on every delay, and on the denominator's constant terms."""
        s = sp.Symbol("s")
        num = {d * stretch: [gain * c for c in p] for d, p in self.num.items()}
        den = {d * stretch: [shift * p[0], *map(sp.S, p[1:])] for d, p in self.den.items()}
        top, bottom = (
            sum(c * s**k * sp.exp(-d * s) for d, p in side.items() for k, c in enumerate(p))
            for side in (num, den)
        )
        near = {each: Fraction(str(each.evalf(100))) for each in (gain, stretch, shift)}
        return replace(
            self,
            num={d * near[stretch]: times(p, [near[gain]]) for d, p in self.num.items()},
            den={d * near[stretch]: [near[shift] * p[0], *p[1:]] for d, p in self.den.items()},
            known=None,
            written=top / bottom,
        )

    def smith_predictor(self) -> "Case":
        """C/(1 + C G (1 - exp(-delay s))) for this PID C and this plant G exp(-delay s)."""
        (top,), (bottom,) = (side.values() for side in self.loop)
        (pid_top,) = replace(self, num={ZERO: self.den[ZERO]}).loop[0].values()
        return Case(
            {ZERO: pid_top}, oracle.total({ZERO: add(bottom, top), self.delay: times(top, [-1])})
        )

    def in_series(self, controller: "Case") -> "Case":
        """This plant under a controller, in place of its PID."""
        return Case(product(self.num, controller.num), product(self.den, controller.den))

    @cached_property
    def loop(self) -> tuple[Terms, Terms]:
        lag = [1, self.tf] if self.kd else [1]
        top, bottom = add(times([self.kp], lag), [0, self.kd]), lag
        if self.ki:
            top, bottom = add([0, *top], times([self.ki], lag)), [0, *lag]
        return (
            {d: times(p, top) for d, p in self.num.items()},
            {d: times(p, bottom) for d, p in self.den.items()},
        )

    @cached_property
    def characteristic(self) -> Terms:
        return oracle.total(*self.loop)

    @property
    def gain_at_infinity(self) -> Any:
        num, den = self.loop
        order = len(den[ZERO])
        if any(len(p) > order for p in num.values()):
            return math.inf
        return sum(abs(p[-1] / den[ZERO][-1]) for p in num.values() if len(p) == order)

    @cached_property
    def not_left(self) -> float:
        """How many roots are on the axis or right of it."""
        if not self.characteristic:
            return math.inf
        return self.count_right_of(-HAIR)

    def count_right_of(self, line: Fraction) -> float:
        return oracle.count_right_of(self.characteristic, line) - self.holds * (line < 0)

    @property
    def stable(self) -> bool:
        is_well_posed = len(self.characteristic.get(ZERO, [])) >= len(self.loop[1][ZERO])
        return is_well_posed and self.not_left == 0

    @cached_property
    def crossovers(self) -> list[oracle.Crossover]:
        return oracle.crossovers(*self.loop)

    @property
    def margin(self) -> Any:
        if not self.stable:
            return None
        if self.gain_at_infinity >= 1:
            return oracle.mp.zero
        return min((c.angle / c.frequency for c in self.crossovers), default=oracle.mp.inf)

    @property
    def phase_margin(self) -> Any:
        """The least in size of any crossover."""
        return min((abs(c.phase_margin) for c in self.crossovers), default=oracle.mp.inf)
