"""Timing, and tables of results."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence

Clock = Callable[[], float]


def seconds(work: Callable[[], object], clock: Clock = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def race(
    *works: Callable[[], object], rounds: int = 5, clock: Clock = time.perf_counter
) -> list[float]:
    """The best time of each. They take turns, so that a busy machine slows them alike."""
    turns = ([seconds(work, clock) for work in works] for _ in range(rounds))
    return [min(times) for times in zip(*turns, strict=True)]


def python(*arguments: str) -> str:
    """Run a new interpreter, and return what it printed."""
    return subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, text=True
    ).stdout


def duration(time: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if time >= size:
            return f"{time / size:.3g} {unit}"
    return f"{time * 1e9:.3g} ns"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
