"""A set of real numbers, as certified intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from ..derivations.errors import UndecidedError
from ..derivations.result import DrawableResult
from ..derivations.scalars import exact
from .enclosure import Enclosure

Interval = tuple[Enclosure, Enclosure]


@dataclass(frozen=True)
class Intervals(DrawableResult, Sequence[Interval]):
    """A sequence of open intervals (start, end), rising and disjoint. ``x in`` works.

    Attributes
    ----------
    variable
        What the numbers are: "kp", "ki", "kd" or "delay".
    meaning
        What holds on the intervals, in words.
    undecided
        Stretches on which neither that nor its opposite could be certified.
    notes
        What a reader should know besides.
    """

    intervals: tuple[Interval, ...]
    variable: str
    meaning: str
    undecided: tuple[tuple[float, float], ...] = ()
    notes: tuple[str, ...] = ()

    @overload
    def __getitem__(self, index: int) -> Interval: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Interval]: ...
    def __getitem__(self, index: Any) -> Any:
        return self.intervals[index]

    def __len__(self) -> int:
        return len(self.intervals)

    def contains(self, value: Any) -> bool:
        """Whether a number is inside an interval; undecided within rounding of an end."""
        if any(start < value < end for start, end in self.intervals):
            return True
        if any(low <= float(exact(value, "the value")) <= high for low, high in self.undecided):
            raise UndecidedError(f"that {self.variable} is in a stretch that is undecided")
        return False

    def __contains__(self, value: Any) -> bool:
        return value in self.intervals if isinstance(value, tuple) else self.contains(value)
