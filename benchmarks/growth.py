"""How the time grows with the size of the question."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import delaymargin as dm

from .loops import UNSTABLE, UNSTABLE_GAINS, lags, random_gains
from .timing import duration, race

HEADER = "Work", "Size", "Times"

_PID = dm.PID(0.5, 0.01, 0.25)


def _row(
    work: str, sizes: Iterable[float], prepare: Callable[..., Callable[[], object]]
) -> list[str]:
    times = (race(prepare(size), rounds=2)[0] for size in sizes)
    return [work, " / ".join(f"{size:,}" for size in sizes), " / ".join(map(duration, times))]


def _slow_loop(delay: int) -> tuple[dm.Plant, dm.PID]:
    return dm.Plant("1/((s+1)(0.5s+1))", delay=delay), dm.PID(0.3, f"0.3/{delay}")


def rows() -> Iterator[list[str]]:
    orders, delays = (6, 20, 40, 60), (1, 100, 1_000, 10_000)
    yield _row(
        "Margin, by order", orders, lambda n: partial(dm.delay_margin, dm.Plant(*lags(n), 1), _PID)
    )
    yield _row(
        "Polygon, by order",
        orders,
        lambda n: partial(dm.stabilizing_set, dm.Plant(*lags(n), 1), 0.5),
    )
    yield _row(
        "Margin, by digits",
        (15, 100, 1_000, 10_000),
        lambda n: partial(dm.delay_margin, dm.Plant(*lags(4), 1), _PID, n),
    )
    yield _row(
        "Margin, by delay in time constants",
        delays,
        lambda n: partial(dm.delay_margin, *_slow_loop(n)),
    )
    yield _row("Rightmost roots, by delay", delays, lambda n: partial(dm.roots, *_slow_loop(n)))
    yield _row(
        "Polygon, by delay", delays, lambda n: partial(dm.stabilizing_set, _slow_loop(n)[0], 0.3)
    )
    yield _row(
        "Sweep, by points",
        (10**4, 10**5, 10**6, 10**7),
        lambda n: partial(dm.sweep, UNSTABLE, *random_gains(UNSTABLE_GAINS, n)),
    )
