"""Judges designs and limits: what is said of each controller holds, and no rival beats a bound."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, minimize

import delaymargin as dm

from . import oracle, questions
from .boxes import Family, random_family, rough_margin
from .cases import ZERO, Case
from .families import ONE, factors, random_delay, random_sign, random_size
from .judging import Disagreement, asking, close, encloses, fraction, same
from .oracle import real
from .polynomials import times
from .robustness import TOLERANCE, peak

_MARGIN = ONE / 20
_PEAKS = "max_sensitivity", "max_complementary_sensitivity"


def judge_requirements(loop: Case, margin: Fraction, bounds: dict[str, Any], rng: Random) -> None:
    same(f"{loop} tolerates {margin}", True, loop.stable and loop.margin > real(margin))
    for is_complementary, name in enumerate(_PEAKS):
        if name in bounds:
            same(name, True, peak(loop, is_complementary) <= bounds[name] * (1 + TOLERANCE))
    same("min_phase_margin", True, loop.phase_margin >= bounds.get("min_phase_margin", 0))
    for share in (1, rng.random()) if "min_gain_margin" in bounds else ():
        factor = Fraction(bounds["min_gain_margin"] ** (share * (1 - TOLERANCE)))
        same("min_gain_margin", True, all(loop.with_gain(x).stable for x in (factor, 1 / factor)))


def _judge_measures(loop: Case, found: dm.Design, rng: Random) -> None:
    encloses("the margin", found.margin, loop.margin)
    if found.phase_margin is not None:
        encloses("the phase margin", abs(found.phase_margin), loop.phase_margin)
    margins = found.lower_gain_margin, found.upper_gain_margin
    if None not in margins:
        questions.judge_gain_margins(loop, *margins, rng)


def design(case: Case, rng: Random) -> None:
    """Whether a design meets its bounds. That none is better is not claimed, nor judged."""
    asked = rng.choice([
        {},
        {"max_sensitivity": 2, "max_complementary_sensitivity": 1.5},
        {"min_phase_margin": 45, "min_gain_margin": 2},
    ])  # fmt: skip
    margin = Fraction(rng.choice((1, 3, 10)), 100) * case.time
    structure = rng.choice(("PI", "PID", "PID"))
    with asking((str(margin), structure, asked)):
        found = dm.design(case.plant, margin, structure, **asked)
        loop, bounds = case.under(found.controller), {k: float(x) for k, x in found.bounds.items()}
        same("the bounds", bounds, asked or bounds)
        judge_requirements(loop, margin, bounds, rng)
        _judge_measures(loop, found, rng)


class Request(NamedTuple):
    family: Family
    structure: str
    bounds: dict[str, float]

    def __str__(self) -> str:
        return f"{self.family}, {self.structure}, {self.bounds}"


def _seems_possible(family: Family, bounds: dict[str, float], rng: Random) -> bool:
    """Whether a plain PI meets the request at the corners, and at some other plants."""
    plants = [family.member(values) for values in family.samples(rng, 2 * len(family.ranges))]
    for kp in (family.gains["kp"] / share for share in (1, 4, 16, 64)):
        with suppress(Disagreement):
            for plant in plants:
                judge_requirements(
                    replace(plant, kp=kp, ki=kp / 100, kd=ZERO), _MARGIN, bounds, rng
                )
            return True
    return False


def _request(
    rng: Random, sizes: tuple[int, ...], choose: Callable[[], dict[str, float]]
) -> Request:
    """A request that cannot be met would only time the search for something else to offer."""
    while True:
        family, bounds = random_family(rng, rng.choice(sizes), varies_gains=False), choose()
        if _seems_possible(family, bounds, rng):
            return Request(family, rng.choice(("PI", "PID")), bounds)


def peak_request(rng: Random) -> Request:
    return _request(rng, (0, 0, 1, 2), lambda: {"max_sensitivity": rng.choice((1.6, 2))})


def margin_request(rng: Random) -> Request:
    def choose() -> dict[str, float]:
        both = (
            ("min_phase_margin", rng.choice((30, 45, 60))),
            ("min_gain_margin", rng.choice((2, 3))),
        )
        return dict(rng.sample(both, rng.choice((1, 2, 2))))

    return _request(rng, (1, 2), choose)


def for_all(request: Request, rng: Random) -> tuple[dm.Design, Case]:
    """Every sampled plant meets the requirements, and has no less than the margin given."""
    family, structure, bounds = request
    found = dm.design(family.plant, _MARGIN, structure, for_all=family.box, **bounds)
    for values in family.samples(rng, 3 * bool(family.ranges)):
        judge_requirements(
            loop := family.member(values).under(found.controller), _MARGIN, bounds, rng
        )
        same(f"no margin is below {found.margin}", True, loop.margin >= found.margin.lower)
    return found, loop


def optimum(request: Request, rng: Random) -> None:
    """For one plant, a float search cannot beat it."""
    (found, loop), (family, structure, bounds) = for_all(request, rng), request
    most = bounds["max_sensitivity"]
    if found.optimum is None:
        raise dm.UndecidedError("the best integral gain")
    same("the optimum holds the design's own gain", True, loop.ki in found.optimum)
    if not family.ranges and (rival := _rival(loop, most, structure, rng)) is not None:
        meets = rival.stable and rival.margin > real(_MARGIN) and peak(rival, False) < most
        if meets and real(rival.ki) > found.optimum.upper:
            raise Disagreement(f"{rival.pid} beats the optimum {found.optimum.upper}")


def _rival(case: Case, most: float, structure: str, rng: Random) -> Case | None:
    """The most integral action near these gains whose peak, on a grid, is within the bound."""
    s = 1j * np.geomspace(1e-3, 1e3, 3000)
    plant = oracle.Function(case.num).rough(s, np.exp) / oracle.Function(case.den).rough(s, np.exp)
    parts = np.array([plant, plant / s, plant * s])
    own = [float(case.kp), float(case.ki), float(case.kd) * (structure == "PID")]

    def cost(gains: Any) -> float:
        excess = 1.0005 / most - abs(1 + gains @ parts).min()
        return -gains[1] if excess < 0 else excess

    ranges = [sorted((0.6 * x, 1.5 * x + 1e-12)) for x in own]
    best = differential_evolution(cost, ranges, seed=rng.randrange(99), maxiter=40, polish=False)
    kp, ki, kd = (Fraction(f"{gain:.6f}") for gain in best.x)
    return replace(case, kp=kp, ki=ki, kd=kd) if best.fun < 0 else None


def special_plant(rng: Random) -> Case:
    """Two unstable poles, or integrators beside a stable part."""
    gain = [random_sign(rng) * random_size(rng)]
    if rng.random() < 0.5:
        den = [random_size(rng), -random_size(rng) * rng.randint(0, 1), ONE]
        return Case({random_delay(rng) / 100: gain}, {ZERO: den})
    order = rng.randint(0, 2)
    num = times(factors(rng, rng.randint(0, order), 0.2), gain)
    return Case({random_delay(rng): num}, {ZERO: [ZERO] * rng.randint(1, 3) + factors(rng, order)})


def by_formula(case: Case, rng: Random) -> None:
    (den,) = case.den.values()
    if den[0]:
        margin = Fraction(f"{rng.uniform(0.01, 0.2) / (math.sqrt(den[0]) - den[1]):.2g}")
        found = dm.place_poles(case.plant, margin)
    else:
        margin = random_size(rng, 0.05, 2)
        found = dm.design_for_integrators(case.plant, margin, integral=rng.random() < 0.5)
    num, den = (
        {ZERO: list(map(fraction, p[::-1]))} for p in (found.controller.num, found.controller.den)
    )
    loop = case.in_series(Case(num, den))
    judge_requirements(loop, margin, {}, rng)
    _judge_measures(loop, found, rng)


def unstable_plant(rng: Random) -> Case:
    """Most often of a shape whose limit is a theorem."""
    p, q, gain = random_size(rng), random_size(rng), random_sign(rng) * random_size(rng)
    proved = [
        ([ONE], [-p, ONE]),
        ([ONE], [p * q, -p - q, ONE]),
        ([ONE], [p, -q * rng.choice((0, 1, 1)), ONE]),
        ([ONE], [ZERO, -p, ONE]),
        ([-q, ONE], [-p * q, q - p, ONE]),
    ]
    searched = [([ONE], [-p * q, q - p, ONE]), ([q, ONE], times([-p, ONE], factors(rng, 2)))]
    num, den = rng.choice(proved if rng.random() < 0.95 else searched)
    return Case({ZERO: times(num, [gain])}, {ZERO: den})


def largest_margin(case: Case, rng: Random) -> None:
    """Its controller comes as near as is said, and a search from there cannot pass a theorem."""
    with asking(gains := rng.choice(("high", "all"))):
        found = dm.max_delay_margin(case.plant, gains)
        if found.controller is None:
            same("the limit without a controller", found.value, 0)
            start = replace(case, kp=-case.den[ZERO][0] / case.num[ZERO][0] * Fraction(11, 10))
        else:
            start = case.under(found.controller)
            encloses("the margin attained", found.attained, start.margin)
            if math.isfinite(found.value):
                close("the limit", float(found.value), float(start.margin), 1.001e-3)
                same("the limit is not passed", True, start.margin <= found.value.upper)
        if found.exact and (rival := _longest_lived(start, gains == "high", rng)).stable:
            same(f"{rival.pid} passes {found.value}", False, rival.margin > found.value.upper)


def _longest_lived(start: Case, is_high: bool, rng: Random) -> Case:
    """A PD, since an integrator only takes from the margin of these plants."""
    least = abs(start.den[ZERO][0] / start.num[ZERO][0]) * is_high

    def loop(x: Any) -> Case:
        kd = (start.kd or start.kp / 10) * Fraction(x[1])
        return replace(start, kp=start.kp * Fraction(x[0]), ki=ZERO, kd=kd)

    def cost(x: Any) -> float:
        case = loop(x)
        if abs(case.kp) <= least or case.gain_at_infinity >= 1:
            return 0
        closed = np.array(case.characteristic[ZERO][::-1], float)
        return -rough_margin(case) * (np.roots(closed).real.max() < 0)

    first = min(([1, 1], *([2 ** rng.gauss(0, 1) for _ in "xy"] for _ in range(15))), key=cost)
    return loop(minimize(cost, first, method="Nelder-Mead", options={"maxfev": 40}).x)


def tradeoff(case: Case, rng: Random) -> None:
    """A point has the margin and the property that it is said to have."""
    against = rng.choice(("ki", "tf", "sensitivity"))
    ki, most = case.ki, Fraction(f"{1.2 * peak(case, False):.3g}")  # so its own gains will do
    value = {"ki": ki, "tf": case.tf or case.time / 1000, "sensitivity": most}[against]
    with asking((against, str(value), str(ki))):
        held = {} if against == "ki" else {"ki": ki}
        (point,) = dm.tradeoff(case.plant, against, [value], **held).points
        if point.controller is None:
            raise dm.UndecidedError("no controller was found")
        loop = case.under(point.controller)
        encloses("the margin", point.margin, loop.margin)
        same("what is held", (loop.ki, loop.tf), (ki, value * (against == "tf" and loop.kd != 0)))
        if against == "sensitivity":
            same("the peak is kept", True, peak(loop, False) <= value * (1 + TOLERANCE))
