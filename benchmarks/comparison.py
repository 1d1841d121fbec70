"""One row of a table that sets this package against a peer."""

import time
from functools import partial
from typing import NamedTuple

import mpmath

from .timing import duration, race

HEADER = "Work", "Peer", "Ours", "Theirs", "Times faster", "Target", "Answers differ by"

processor_race = partial(race, clock=time.process_time)


class Comparison(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float
    target: float | None
    difference: float | None

    def cells(self) -> list[str]:
        ratio = self.theirs / self.ours
        return [
            self.work,
            self.peer,
            duration(self.ours),
            duration(self.theirs),
            f"{ratio:.{2 if ratio < 1 else 1 if ratio < 100 else 0}f}",
            ""
            if self.target is None
            else f"{self.target:g}, {'met' if ratio >= self.target else 'MISSED'}",
            ""
            if self.difference is None
            else mpmath.nstr(mpmath.mpf(self.difference), 1, min_fixed=0).replace(".0", ""),
        ]
