"""What the judges share: how they compare numbers, choose probes, and object."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from random import Random
from typing import Any

import delaymargin as dm

from .oracle import exact, mp

STEP = Fraction(1, 10**18)
"""How far beyond an enclosure, relative to it, the two sides of a boundary are probed."""


class Disagreement(Exception):
    """The package and the oracle differ."""


def same(what: str, ours: Any, theirs: Any) -> None:
    if ours != theirs:
        raise Disagreement(f"{what}: {ours}, but the oracle has {theirs}")


def close(what: str, ours: Any, theirs: float, relative: float, absolute: float = 0) -> None:
    if ours is None or not math.isclose(ours, theirs, rel_tol=relative, abs_tol=absolute):
        raise Disagreement(f"{what}: {ours}, but the oracle has {theirs}")


def holds(enclosure: dm.Enclosure, value: Any, slack: Any = 0) -> bool:
    """Whether it holds the value, up to the oracle's own error, and has 15 digits."""
    low, high = mp.mpf(enclosure.lower), mp.mpf(enclosure.upper)
    if mp.isinf(value) or mp.isinf(low):
        return low == value == high
    slack += abs(value) * 1e-55
    return low - slack <= value <= high + slack and high - low <= abs(value) * 1e-15 + slack


def encloses(what: str, enclosure: dm.Enclosure | None, value: Any) -> None:
    if enclosure is None or value is None:
        same(what, enclosure, value)
    elif not holds(enclosure, value):
        raise Disagreement(f"{what}: {enclosure}, but the oracle has {mp.nstr(value, 25)}")


def around(
    enclosure: dm.Enclosure, unit: Fraction, step: Fraction = STEP
) -> tuple[Fraction, Fraction]:
    low, high = exact(enclosure.lower), exact(enclosure.upper)
    step *= abs(low) or unit * step
    return low - step, high + step


def between(rng: Random, low: Fraction, high: Fraction) -> Fraction:
    return low + (high - low) * Fraction(rng.randrange(1, 10007), 10007)


def fraction(number: Any) -> Fraction:
    """Of one of SymPy's rationals, or of the decimal that a float prints."""
    return Fraction(str(number))


def settled(answer: dm.Intervals) -> None:
    """A set with a stretch left open counts as undecided, once the rest of it has been judged."""
    if answer.undecided:
        raise dm.UndecidedError(f"the stretches {answer.undecided}")


@contextmanager
def asking(what: object) -> Iterator[None]:
    """Adds to any error a part of the question that the judge chose."""
    try:
        yield
    except Exception as error:
        error.add_note(str(what))
        raise
