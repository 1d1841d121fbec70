"""Rightmost roots against tdcpy and qpmr, which are optional."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

import delaymargin as dm

from .comparison import Comparison, processor_race
from .loops import polynomials
from .timing import seconds

_MOST_FOR_TDCPY = 100
"""Its time grows as the cube of the number of roots, and beyond this qpmr is far quicker."""

_GAINS = "0.9 -0.4 0.7 0.3 -0.6 0.5 0.2 -0.3 0.4"
_DELAYS = "0.31 0.57 0.83 1.09 1.42 1.73 2.11 2.47 2.9"
_NINE = " + ".join(f"{k}*exp(-{h}*s)" for k, h in zip(_GAINS.split(), _DELAYS.split(), strict=True))
CASES = [
    ("exp(-s)/(s+1)", dm.PID(1), -1),
    ("exp(-2s)/(s+1)^4", dm.PID(0.6, 0.2, 0.5), -1),
    ("exp(-s)/(s+1)", dm.PID(1), -3),
    ("exp(-0.3s)/((s-1)(s-0.5))", dm.PID(0.8, 0, 3), -10),
    ("2exp(-0.5s)/(s^2+5s-0.5)", dm.PID(1.5, 1, 2), -5),
    ("exp(-2s)/(s+1)^4", dm.PID(0.6, 0.2, 0.5), -5),
    ("exp(-10s)/((s+1)(s^2+0.2s+1))", dm.PID(0.1, 0.03), -0.7),
    ("exp(-s)/(s+1)", dm.PID(1), -5.05),
    ("exp(-s)/(s+1)", dm.PID(1), -6.44),
    ("2exp(-0.5s)/(s^2+5s-0.5)", dm.PID(1.5, 1, 2), -11.5),
    (f"({_NINE})/(s+1)", dm.PID(1), -1),
    (f"({_NINE})/(s^2+2s+2)", dm.PID(1, 0.2), -1.5),
]


def _coefficients(plant: dm.Plant, pid: dm.PID) -> tuple[np.ndarray, np.ndarray]:
    """The delays of the characteristic function, and a row of rising coefficients for each."""
    top, _ = plant._terms()
    ((_, den),) = plant._den_terms
    sides = [polynomials(dm.Plant(num, den), pid) for num in top.values()]
    den = sides[0][1]
    rows = [den[::-1], *(np.pad(num[::-1], (0, len(den) - len(num))) for num, _ in sides)]
    return np.array([0, *map(float, top)]), np.array(rows) / den[0]


def _distance(found: np.ndarray, other: np.ndarray) -> float:
    return max(np.abs(other - root).min(initial=np.inf) for root in found if root.imag >= 0)


def peers_of(plant: dm.Plant, pid: dm.PID, line: float, found: np.ndarray) -> dict[str, Callable]:
    """qpmr is told a rectangle that just holds the roots."""
    import qpmr
    import tdcpy

    delays, rows = _coefficients(plant, pid)
    order = rows.shape[1] - 1
    matrices = np.zeros((order, order, len(delays)))
    matrices[:, :, 0], matrices[-1] = np.eye(order, k=1), -rows[:, :-1].T
    region = line, max(found.real.max(), 0) + 1, 0, found.imag.max() + 1
    return {
        "tdcpy": lambda: tdcpy.roots(tdcpy.RDDE(matrices, delays), r=line)[0],
        "qpmr": lambda: qpmr.qpmr(rows, delays, region=region)[0],
    }


def rightmost_roots(text: str, pid: dm.PID, line: float) -> Comparison:
    """Against the faster peer among those that find every root, or the faster if none does."""
    plant = dm.Plant(text)
    found = np.array([complex(root) for root in dm.roots(plant, pid, line).roots])
    peers = peers_of(plant, pid, line, found)
    errors = {}

    def check(name: str) -> None:
        errors[name] = _distance(found, np.asarray(peers[name]()))

    with warnings.catch_warnings(action="ignore"):
        if len(found) > _MOST_FOR_TDCPY:
            del peers["tdcpy"]
        times = {name: seconds(partial(check, name), time.process_time) for name in peers}
        complete = [name for name in peers if errors[name] < 1e-6]
        least = min(times[name] for name in complete or peers)
        rivals = [name for name in complete or peers if times[name] < 3 * least]
        ours, *best = processor_race(
            partial(dm.roots, plant, pid, line), *map(peers.get, rivals), rounds=7
        )
    theirs, name = min(zip(best, rivals, strict=True))
    delays, rows = _coefficients(plant, pid)
    work = f"{len(found)} roots, order {rows.shape[1] - 1}"
    work += f", {len(delays) - 1} delays" if len(delays) > 2 else ""
    if not complete:
        return Comparison(work, f"{name}, which misses some", ours, theirs, None, None)
    return Comparison(work, name, ours, theirs, 1, errors[name])


def comparisons() -> Iterator[Comparison]:
    if find_spec("tdcpy") and find_spec("qpmr"):
        yield from (rightmost_roots(*case) for case in CASES)
