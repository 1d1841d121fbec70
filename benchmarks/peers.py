"""Margins against python-control and mpmath, on the same loops, with the answers compared."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import control
import mpmath
import numpy as np

import delaymargin as dm

from .comparison import Comparison, processor_race
from .loops import (
    LAGS_GAINS,
    UNSTABLE,
    UNSTABLE_GAINS,
    lags,
    polynomials,
    random_gains,
    random_table,
)
from .timing import python, race

Fraction = tuple[list[float], list[float]]

_ORDERS = 2, 4, 6, 8, 10
_DELAY = 0.5
_FREQUENCIES = np.geomspace(0.005, 20, 200)
"""For frequency data. They span the crossovers of these loops, which a user must know first."""


def _control_loops(plant: Fraction, gains: np.ndarray) -> list[control.TransferFunction]:
    return [control.tf(*plant) * control.tf([kd, kp, ki], [1, 0]) for kp, ki, kd in gains.T]


def _on_a_grid(loop: control.TransferFunction, delay: float) -> control.FrequencyResponseData:
    """The only way in which python-control holds a delay exactly."""
    s = 1j * _FREQUENCIES
    return control.frd(loop(s) * np.exp(-delay * s), _FREQUENCIES, smooth=True)


def _their_margins(loop: Any, delay: float = 0) -> tuple[float, float, float]:
    """The delay margin beyond ``delay``, the least phase margin, and the upper gain margin."""
    factors, phases, _, _, crossovers, _ = control.stability_margins(loop, returnall=True)
    extra = (np.radians(phases) - delay * crossovers) % (2 * np.pi) / crossovers
    return extra.min(), min(phases, key=abs), np.min(factors[factors > 1], initial=np.inf)


def _our_margins(found: dm.DelayMargin) -> tuple[float, float, float]:
    """The same, as floats too. The lower gain margin is computed with the upper."""
    phases = [float(each.phase_margin) for each in found.crossovers]
    return float(found.value), min(phases, key=abs), float(found.upper_gain_margin)


def _relative_gap(ours: Any, theirs: Any) -> float:
    ours, theirs = np.array(ours, dtype=float), np.array(theirs, dtype=float)
    agree = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    with np.errstate(invalid="ignore"):
        return np.where(agree, 0, np.nan_to_num(np.abs(ours / theirs - 1), nan=np.inf)).max()


def _margin_gap(plant: dm.Plant, gains: np.ndarray, loops: list[Any]) -> float:
    ours = [_our_margins(dm.delay_margin(plant, dm.PID(*row))) for row in gains.T.tolist()]
    return _relative_gap(ours, list(map(_their_margins, loops)))


def _asking(
    question: Callable[[dm.DelayMargin], object], plant: dm.Plant, calls: int
) -> Callable[[], object]:
    """New gains at every call, so that no cache can help."""
    seeds = count(1)
    return lambda: [
        question(dm.delay_margin(plant, dm.PID(*row)))
        for row in random_gains(LAGS_GAINS, calls, next(seeds)).T.tolist()
    ]


def all_margins(order: int, calls: int = 60) -> Iterator[Comparison]:
    """Ours includes making the controller and deciding stability; theirs is given each loop."""
    plant, delayed = dm.Plant(*lags(order)), dm.Plant(*lags(order), _DELAY)
    gains, few = random_gains(LAGS_GAINS, calls), 3
    loops = _control_loops(lags(order), gains)
    grids = [_on_a_grid(loop, _DELAY) for loop in loops[:few]]
    ours, ours_delayed, theirs, by_grid = processor_race(
        _asking(_our_margins, plant, calls),
        _asking(_our_margins, delayed, calls),
        lambda: list(map(control.stability_margins, loops)),
        lambda: list(map(control.stability_margins, grids)),
        rounds=7,
    )
    ours, ours_delayed, theirs = ours / calls, ours_delayed / calls, theirs / calls
    gap = _margin_gap(plant, gains, loops)
    yield Comparison(f"All margins, order {order}", "python-control", ours, theirs, 3, gap)
    work = f"All margins, order {order}, delayed"
    yield Comparison(work, "python-control, without the delay", ours_delayed, theirs, 1, None)
    gap = _margin_gap(delayed, gains[:, :few], grids)
    yield Comparison(work, "python-control, on a grid", ours_delayed, by_grid / few, None, gap)


def peak_sensitivity(order: int, target: float, calls: int = 10) -> Comparison:
    """Both find the margins too. The peer's stability margin is one over the peak."""
    plant, gains = dm.Plant(*lags(order), _DELAY), random_gains(LAGS_GAINS, 3)
    grids = [_on_a_grid(loop, _DELAY) for loop in _control_loops(lags(order), gains)]
    ours, theirs = processor_race(
        _asking(lambda found: (_our_margins(found), found.peak_sensitivity), plant, calls),
        lambda: list(map(control.stability_margins, grids)),
    )
    gap = _relative_gap(
        [dm.delay_margin(plant, dm.PID(*row)).peak_sensitivity for row in gains.T.tolist()],
        [1 / control.stability_margins(grid)[2] for grid in grids],
    )
    work = f"All margins and the peak sensitivity, order {order}, delayed"
    return Comparison(
        work, "python-control, on a grid", ours / calls, theirs / len(grids), target, gap
    )


def batch(rows: int = 100, many: int = 2_000) -> Iterator[Comparison]:
    """Every row has a new plant, as text, with a delay. The peer gets lists, and no delay."""
    seeds, (_, loops) = count(1), random_table(rows, 0)

    def solving(size: int, rounds: int, jobs: int | None = None) -> Callable[[], object]:
        tables = [random_table(size, next(seeds))[0] for _ in range(rounds)]
        return lambda: dm.batch(tables.pop(), jobs=jobs)

    ours, theirs = processor_race(
        solving(rows, 5), lambda: [control.stability_margins(control.tf(*x)) for x in loops]
    )
    peer = "python-control, without the delay"
    yield Comparison("`batch`, per row", peer, ours / rows, theirs / rows, 1, None)
    two, one = race(solving(many, 2, jobs=2), solving(many, 2), rounds=2)
    yield Comparison("`batch`, per row, two jobs", "one job", two / many, one / many, 2, None)


def _mpmath_margin(num: np.ndarray, den: np.ndarray) -> mpmath.mpf:
    def squared_gain(p: np.ndarray) -> np.ndarray:
        mirrored = np.polymul(p, p * (-1) ** np.arange(len(p))[::-1])[::2]
        return mirrored * (-1) ** np.arange(len(mirrored))[::-1]

    squares = mpmath.polyroots(
        list(np.polysub(squared_gain(den), squared_gain(num))), maxsteps=200, extraprec=60
    )
    return min(
        mpmath.arg(-mpmath.polyval(list(num), 1j * w) / mpmath.polyval(list(den), 1j * w))
        % (2 * mpmath.pi)
        / w
        for w in (mpmath.sqrt(x) for x in squares if x.imag == 0 and x.real > 0)
    )


def long_margin(order: int, digits: int = 1_000) -> Comparison:
    plant, pid = dm.Plant(*lags(order)), dm.PID(0.75, 0.0625, 0.25)  # exact in floats too
    with mpmath.workdps(digits):
        sides = [
            np.array([mpmath.mpf(value) for value in side]) for side in polynomials(plant, pid)
        ]
        ours, theirs = processor_race(
            lambda: dm.delay_margin(plant, pid, digits), lambda: _mpmath_margin(*sides)
        )
        gap = abs(dm.delay_margin(plant, pid, digits).value.upper / _mpmath_margin(*sides) - 1)
    work = f"Delay margin, order {order}, {digits:,} digits"
    return Comparison(work, "mpmath", ours, theirs, 3, gap)


def sweep(plant: Fraction, ranges: tuple[tuple[float, float], ...], delay: float) -> Comparison:
    """The peer is timed without the delay, which is its quicker way."""
    points, sample, model = 1_000_000, 300, dm.Plant(*plant, delay)
    gains = random_gains(ranges, points)
    loops = _control_loops(plant, gains[:, :sample])
    ours, theirs = processor_race(
        lambda: dm.sweep(model, *gains),
        lambda: list(map(control.stability_margins, loops)),
        rounds=3,
    )
    found = dm.sweep(model, *gains[:, :sample])
    if delay:  # the peer cannot tell which delayed loops are stable
        stable = ~np.isnan(found)
    else:
        stable = [loop.feedback().poles().real.max() < 0 for loop in loops]
    margins = [
        _their_margins(loop, delay)[0] if is_stable else np.nan
        for loop, is_stable in zip(loops, stable, strict=True)
    ]
    work = f"Sweep, order {len(plant[1]) - 1}{', delayed' if delay else ''}, per point"
    peer = "python-control, without the delay" if delay else "python-control"
    return Comparison(
        work, peer, ours / points, theirs / sample, 1_000, _relative_gap(found, margins)
    )


def whole_process() -> Comparison:
    command = "-m delaymargin margin exp(-0.3*s)/((s-1)*(s-0.5)) --kp 0.8 --kd 3"
    ours, theirs = race(lambda: python(*command.split()), lambda: python("-c", "import control"))
    return Comparison(
        "`delaymargin margin`, the process", "`import control`", ours, theirs, 2, None
    )


def comparisons() -> Iterator[Comparison]:
    for kind in zip(*map(all_margins, _ORDERS), strict=True):
        yield from kind
    yield from map(peak_sensitivity, (2, 6), (6, 4.2))
    yield from map(long_margin, (2, 6))
    yield from batch()
    for delay in (0, 0.1):
        yield sweep(UNSTABLE, UNSTABLE_GAINS, delay)
        yield sweep(lags(6), LAGS_GAINS, delay)
    yield whole_process()
