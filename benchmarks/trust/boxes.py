"""Judges worst cases, stable ranges and charts for families of loops.

Each family is drawn with symbols. Its members are multiplied out here, in fractions, and put to the
oracle: at random, at the corners, and where a float optimiser finds the least margin.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import product
from random import Random
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

import delaymargin as dm

from . import oracle, robustness
from .cases import ZERO, Case
from .judging import Disagreement, same, settled
from .oracle import exact
from .polynomials import Polynomial, times

ONE = Fraction(1)
_FREQUENCIES, _SHARES = np.geomspace(1e-3, 1e3, 900), np.linspace(0, 1, 129)
Values = dict[str, Fraction]
Box = dict[str, tuple[Fraction, Fraction]]


class Factor(NamedTuple):
    text: str
    rising: Callable[[Values], Polynomial]


LAG = Factor("(T*s+1)", lambda v: [ONE, v["T"]])
SECOND_LAG = Factor("(s/U+1)", lambda v: [ONE, 1 / v["U"]])
UNSTABLE = Factor("(s-p)", lambda v: [-v["p"], ONE])
INTEGRATOR = Factor("s", lambda v: [ZERO, ONE])
RESONANCE = Factor("(s^2/w^2+2*d*s/w+1)", lambda v: [ONE, 2 * v["d"] / v["w"], v["w"] ** -2])
INVERSE = Factor("(1-c*s)", lambda v: [ONE, -v["c"]])
GAIN = Factor("K", lambda v: [v["K"]])
HUMPED_GAIN = Factor("K*(4-K)/3", lambda v: [v["K"] * (4 - v["K"]) / 3])
"""It is largest inside a range around 2."""


class Boxed:
    """A family has a ``plant`` and a ``pid`` for the package, and a ``member`` for the oracle."""

    box: Box
    has_margin = True

    def __str__(self) -> str:
        ranges = {name: tuple(map(str, ends)) for name, ends in self.box.items()}
        return f"{self.plant!r}, {self.pid!r}, {ranges}"

    @property
    def ranges(self) -> list[str]:
        return [name for name, (low, high) in self.box.items() if low < high]

    def at(self, shares: Any) -> Values:
        """Each share runs from 0 to 1 over the range of one symbol."""
        ends = (self.box[name] for name in self.ranges)
        return {
            name: low + (high - low) * Fraction(round(share * 10**9), 10**9)
            for name, (low, high), share in zip(self.ranges, ends, shares, strict=True)
        }

    def samples(self, rng: Random, count: int = 12) -> Iterator[Values]:
        yield from map(self.at, product((0, 1), repeat=len(self.ranges)))
        yield from (self.at([rng.random() for _ in self.ranges]) for _ in range(count))


@dataclass(frozen=True)
class Family(Boxed):
    num: list[Factor]
    den: list[Factor]
    gains: Values
    box: Box
    """Of every symbol, the gains included. Most ranges have no width."""

    @property
    def plant(self) -> str:
        top, bottom = ("*".join(factor.text for factor in side) for side in (self.num, self.den))
        return f"{top}*exp(-L*s)/({bottom})"

    @property
    def pid(self) -> dm.PID:
        return dm.PID(**{name: name if name in self.box else x for name, x in self.gains.items()})

    def member(self, values: Values) -> Case:
        values = {name: low for name, (low, _) in self.box.items()} | values
        num, den = (
            reduce(times, (x.rising(values) for x in side)) for side in (self.num, self.den)
        )
        while not den[-1]:
            den = den[:-1]
        gains = {name: values.get(name, gain) for name, gain in self.gains.items()}
        return Case({values["L"]: num}, {ZERO: den}, **gains)


def near(rng: Random, centre: float, spread: float = 2) -> Fraction:
    return Fraction(f"{centre * spread ** rng.uniform(-1, 1):.2g}")


def random_family(rng: Random, size: int, varies_gains: bool = True) -> Family:
    den = rng.choice([
        [LAG], [LAG, SECOND_LAG], [LAG, RESONANCE], [INTEGRATOR, RESONANCE], [INTEGRATOR, LAG],
        [UNSTABLE], [UNSTABLE, SECOND_LAG], [RESONANCE], [LAG, SECOND_LAG, RESONANCE],
    ])  # fmt: skip
    num = [rng.choice((GAIN, GAIN, HUMPED_GAIN))] + [INVERSE] * (
        len(den) > 1 and rng.random() < 0.3
    )
    centres = {"K": 2 if num[0] == HUMPED_GAIN else 1, "L": 0.5, "T": 3, "U": 4, "p": 0.2}
    centres |= {"w": 4, "d": 0.08, "c": 0.2}
    letters = "L" + "".join(factor.text for factor in num + den)
    values = {
        x: near(rng, centre, 1.2 if x == "K" else 2)
        for x, centre in centres.items()
        if x in letters
    }
    kp = near(rng, 0.2 if INTEGRATOR in den or den == [RESONANCE] else 0.8)
    gains = {
        "kp": kp,
        "ki": kp * rng.choice((0, near(rng, 0.1))),
        "kd": kp * rng.choice((0, near(rng, 0.2))),
    }
    values |= {name: gain for name, gain in gains.items() if gain and varies_gains}
    chosen = rng.sample(sorted(values), min(size, len(values)))
    if chosen and "w" in values and "w" not in chosen and rng.random() < 0.7:
        chosen[0] = "w"
    box = {name: (x, x) for name, x in values.items() if name not in gains}
    for name in chosen:
        starts_at_zero = name in ("L", "T", "c", "ki", "kd") and rng.random() < 0.15
        spread = near(rng, 1.4 if name in ("w", "L") else 1.25, 1.15)
        box[name] = (ZERO if starts_at_zero else values[name] / spread, values[name] * spread)
    return Family(num, den, gains, box)


def rough_margin(case: Case) -> float:
    """In floats, and blind to stability. It only guides an optimiser."""
    num, den = map(oracle.Function, case.loop)
    w = _FREQUENCIES[None]
    for _ in range(3):
        is_high = abs(num.rough(1j * w, np.exp)) > abs(den.rough(1j * w, np.exp))
        rows, columns = np.nonzero(np.diff(is_high))
        w = w[rows, columns, None] + (w[rows, columns + 1] - w[rows, columns])[:, None] * _SHARES
    s = 1j * w[:, len(_SHARES) // 2]
    lag = np.angle(-num.rough(s, np.exp) / den.rough(s, np.exp))
    return float(np.min(lag % math.tau / s.imag, initial=1e6))


def _optimised(family: Boxed, cost: Callable[[Case], float], rng: Random) -> Values:
    def at(shares: Any) -> float:
        return cost(family.member(family.at(shares)))

    size = len(family.ranges)
    inside = ([rng.random() for _ in range(size)] for _ in range(8 * size))
    start = min((*product((0.02, 0.98), repeat=size), *inside), key=at)
    options = {"maxfev": 40 * size, "xatol": 1e-5}
    found = minimize(at, start, method="Nelder-Mead", bounds=[(0, 1)] * size, options=options)
    return family.at(found.x)


def _values(named: Any) -> Values:
    return {name: Fraction(int(value.p), int(value.q)) for name, value in named.items()}


def _worst_case(family: Boxed) -> tuple[dm.WorstCase, Case]:
    answer = dm.worst_case(family.plant, family.pid, family.box)
    at = _values(answer.at)
    same("the loop is in the box", True, all(x <= at[k] <= y for k, (x, y) in family.box.items()))
    same(f"stable at {at}", answer.stable, (named := family.member(at)).stable)
    return answer, named


def judge_worst_case(family: Boxed, rng: Random) -> None:
    answer, named = _worst_case(family)
    same("it has a margin", answer.value is not None, answer.stable and family.has_margin)
    if not answer.stable:
        return
    for values in (*family.samples(rng, 4), _optimised(family, rough_margin, rng)):
        same(f"stable at {values}", True, (member := family.member(values)).stable)
        if family.has_margin:
            is_above = member.margin >= answer.value.lower
            same(f"the margin at {values} is at least {answer.value}", True, is_above)
    if family.has_margin:
        is_reached = answer.value.lower <= named.margin <= answer.value.upper
        same(f"{answer.value} is reached", True, is_reached)
    if not answer.tight:
        raise dm.UndecidedError("the bounds on the least margin are loose")


def judge_peaks(family: Family, rng: Random) -> None:
    """No loop that is sampled or searched for has a higher peak, and one comes near it."""
    answer, _ = _worst_case(family)
    is_complementary = rng.random() < 0.6
    name = "peak_complementary_sensitivity" if is_complementary else "peak_sensitivity"
    ours = getattr(answer, name)
    same(f"it has a {name}", ours is not None, answer.stable)
    if ours is None:
        return
    found = _optimised(family, lambda x: -robustness.peak(x, is_complementary, 1_001), rng)
    members = map(family.member, (found, *family.samples(rng, 1)))
    highest = max(robustness.peak(member, is_complementary) for member in members)
    if not ours.lower * (1 - 1e-3) <= highest <= ours.upper * (1 + robustness.TOLERANCE):
        raise Disagreement(f"{name}: {ours}, but the oracle has {highest}")
    if ours.digits < 4:
        raise dm.UndecidedError(f"the bounds on {name} are loose")


def judge_set(family: Boxed, rng: Random) -> None:
    is_chart = len(family.ranges) == 2 and rng.random() < 0.7
    (judge_chart if is_chart else judge_range)(family, rng)


def judge_range(family: Boxed, rng: Random) -> None:
    name, *others = rng.sample(family.ranges, len(family.ranges))
    low, high = family.box[name]
    within = (-high if name in ("kp", "ki", "kd", "p") else low / 4), 8 * high
    for_all = {other: ends for other, ends in family.box.items() if other != name}
    answer = dm.stable_range(family.plant, family.pid, name, within, for_all, digits=4)
    ends = [exact(end.lower) for interval in answer for end in interval]
    probes = [end + side * (abs(end) or high) / 500 for end in ends for side in (-1, 1)]
    probes += [within[0] + (within[1] - within[0]) * Fraction(rng.random()) for _ in range(6)]
    for value in (x for x in probes if within[0] < x < within[1]):
        rest = replace(family, box=family.box | {name: (value, value)})
        with suppress(dm.UndecidedError):
            ours = value in answer
            theirs = all(rest.member(x).stable for x in rest.samples(rng, 4 * bool(others)))
            if theirs and not ours:  # the samples may have missed the unstable loop
                witness = dm.worst_case(rest.plant, rest.pid, rest.box, digits=1).at
                theirs = rest.member(_values(witness)).stable
            same(f"stable at {name} = {value}", ours, theirs)
    settled(answer)


def judge_chart(family: Boxed, rng: Random) -> None:
    """At the corners of its smallest cells, which are nearest to a boundary, and of others."""
    wide = {name: (family.box[name][0] / 3, 5 * family.box[name][1]) for name in family.ranges}
    family = replace(family, box=family.box | wide)
    answer = dm.stability_chart(family.plant, family.pid, family.box, undecided_share=0.05)
    areas = {cell: (cell.right - cell.left) * (cell.top - cell.bottom) for cell in answer.cells}
    whole = math.prod(high - low for low, high in wide.values())
    same("the cells cover the box", True, math.isclose(sum(areas.values()), whole))
    decided = sorted((cell for cell in areas if cell.unstable_roots is not None), key=areas.get)
    for cell in (*decided[:8], *rng.sample(decided, min(12, len(decided))), *decided[-2:]):
        corner = (Fraction(rng.choice(sides)) for sides in (cell[:2], cell[2:4]))
        values = {x: min(max(v, wide[x][0]), wide[x][1]) for x, v in zip(wide, corner, strict=True)}
        same(f"unstable roots at {values}", cell.unstable_roots, family.member(values).not_left)
        same(f"the chart at {values}", answer.at(values), cell.unstable_roots == 0)
    if answer.undecided_share >= 0.05:
        raise dm.UndecidedError("too much of the chart")
