"""This package against its peers, on the same loops, with the answers compared."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import count
from typing import NamedTuple

import control
import mpmath
import numpy as np

import delaymargin as dm

from .loops import LAGS_GAINS, UNSTABLE, UNSTABLE_GAINS, lags, polynomials, random_gains
from .timing import duration, python, race

HEADER = "Work", "Peer", "Ours", "Theirs", "Times faster", "Target", "Answers differ by"

_ROOT_CASES = [
    ("exp(-s)/(s+1)", dm.PID(1), -1),
    ("exp(-2s)/(s+1)^4", dm.PID(0.6, 0.2, 0.5), -1),
    ("exp(-s)/(s+1)", dm.PID(1), -3),
    ("exp(-0.3s)/((s-1)(s-0.5))", dm.PID(0.8, 0, 3), -10),
    ("2exp(-0.5s)/(s^2+5s-0.5)", dm.PID(1.5, 1, 2), -5),
    ("exp(-2s)/(s+1)^4", dm.PID(0.6, 0.2, 0.5), -5),
    ("exp(-10s)/((s+1)(s^2+0.2s+1))", dm.PID(0.1, 0.03), -0.7),
]


class Comparison(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    difference: float | None

    def cells(self) -> list[str]:
        ratio = self.theirs / self.ours
        return [
            self.work,
            self.peer,
            duration(self.ours),
            duration(self.theirs),
            f"{ratio:.1f}" if ratio < 100 else f"{ratio:.0f}",
            f"{self.target:g}, {'met' if ratio >= self.target else 'MISSED'}",
            ""
            if self.difference is None
            else mpmath.nstr(mpmath.mpf(self.difference), 1, min_fixed=0).replace(".0", ""),
        ]


def _control_loops(
    plant: tuple[list[float], list[float]], gains: np.ndarray
) -> list[control.TransferFunction]:
    return [control.tf(*plant) * control.tf([kd, kp, ki], [1, 0]) for kp, ki, kd in gains.T]


def _control_margin(loop: control.TransferFunction) -> float:
    _, phase_margins, _, _, crossovers, _ = control.stability_margins(loop, returnall=True)
    return np.min(np.radians(phase_margins) % (2 * np.pi) / crossovers, initial=np.inf)


def _against_control(ours: np.ndarray, loops: list[control.TransferFunction]) -> float:
    theirs = [
        _control_margin(loop) if loop.feedback().poles().real.max() < 0 else np.nan
        for loop in loops
    ]
    return (
        np.nanmax(np.abs(ours / theirs - 1))
        if (np.isnan(ours) == np.isnan(theirs)).all()
        else np.inf
    )


def one_margin(order: int, calls: int = 200) -> Comparison:
    """Ours includes making the controller and deciding stability; theirs is given each loop."""
    plant, gains, seeds = dm.Plant(*lags(order)), random_gains(LAGS_GAINS, calls), count(1)
    loops = _control_loops(lags(order), gains)

    def margins(rows: np.ndarray) -> list[dm.Enclosure | None]:
        return [dm.delay_margin(plant, dm.PID(*row)).value for row in rows.T.tolist()]

    ours, theirs = race(
        lambda: margins(random_gains(LAGS_GAINS, calls, next(seeds))),
        lambda: [control.stability_margins(loop) for loop in loops],
    )
    found = np.array([np.nan if value is None else float(value) for value in margins(gains)])
    difference = _against_control(found, loops)
    return Comparison(
        f"Margin, order {order}", "python-control", ours / calls, theirs / calls, 1, difference
    )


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
        ours, theirs = race(
            lambda: dm.delay_margin(plant, pid, digits), lambda: _mpmath_margin(*sides)
        )
        gap = abs(dm.delay_margin(plant, pid, digits).value.upper / _mpmath_margin(*sides) - 1)
    return Comparison(f"Margin, order {order}, {digits:,} digits", "mpmath", ours, theirs, 3, gap)


def sweep(
    name: str,
    plant: tuple[list[float], list[float]],
    ranges: tuple[tuple[float, float], ...],
    target: int,
) -> Comparison:
    points, sample = 1_000_000, 300
    gains = random_gains(ranges, points)
    loops = _control_loops(plant, gains[:, :sample])
    ours, theirs = race(
        lambda: dm.sweep(plant, *gains),
        lambda: [control.stability_margins(x) for x in loops],
        rounds=3,
    )
    difference = _against_control(dm.sweep(plant, *gains[:, :sample]), loops)
    return Comparison(
        f"Sweep, {name}, per point",
        "python-control",
        ours / points,
        theirs / sample,
        target,
        difference,
    )


def rightmost_roots(text: str, pid: dm.PID, line: float) -> Comparison:
    """qpmr is told a rectangle that just holds the roots."""
    import qpmr
    import tdcpy

    plant = dm.Plant(text)
    found = np.array([complex(root) for root in dm.roots(plant, pid, line).roots])
    num, den = polynomials(plant, pid)
    rows = np.array([den[::-1], np.pad(num[::-1], (0, len(den) - len(num)))]) / den[0]
    delays, order = np.array([0, float(plant.delay)]), len(den) - 1
    matrices = np.zeros((order, order, 2))
    matrices[:, :, 0], matrices[-1] = np.eye(order, k=1), -rows[:, :-1].T
    region = line, max(found.real.max(), 0) + 1, 0, found.imag.max() + 1
    peers = {
        "tdcpy": lambda: tdcpy.roots(tdcpy.RDDE(matrices, delays), r=line)[0],
        "qpmr": lambda: qpmr.qpmr(rows, delays, region=region)[0],
    }
    ours, *times = race(lambda: dm.roots(plant, pid, line), *peers.values(), rounds=9)
    theirs, name = min(zip(times, peers, strict=True))
    other = peers[name]()
    difference = max(np.abs(other - root).min(initial=np.inf) for root in found if root.imag >= 0)
    return Comparison(f"{len(found)} roots, order {order}", name, ours, theirs, 1, difference)


def whole_process() -> Comparison:
    command = (
        "-m",
        "delaymargin",
        "margin",
        "exp(-0.3*s)/((s-1)*(s-0.5))",
        "--kp",
        "0.8",
        "--kd",
        "3",
    )
    ours, theirs = race(lambda: python(*command), lambda: python("-c", "import control"))
    return Comparison(
        "`delaymargin margin`, the process", "`import control`", ours, theirs, 2, None
    )


def comparisons() -> Iterator[Comparison]:
    yield from map(one_margin, (2, 4, 6, 8, 10))
    yield from map(long_margin, (2, 6))
    yield sweep("order 2", UNSTABLE, UNSTABLE_GAINS, 1_000)
    yield sweep("order 6", lags(6), LAGS_GAINS, 100)
    if find_spec("tdcpy") and find_spec("qpmr"):
        yield from (rightmost_roots(*case) for case in _ROOT_CASES)
    yield whole_process()
