"""Timing, and tables of results."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The best time of each. They take turns, so that a busy machine slows them alike."""
    return [
        min(times)
        for times in zip(*([seconds(work) for work in works] for _ in range(rounds)), strict=True)
    ]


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
