"""Asks the ordinary questions of loops that are unusual in one way."""

from random import Random

import sympy as sp

from . import gain_sets, questions, tables
from .cases import Case
from .judging import asking

CONSTANTS = (
    sp.pi / 3,
    sp.sqrt(2) * 5 / 7,
    sp.E * 3 / 8,
    sp.log(3),
    2 * sp.cos(1),
    sp.cbrt(2) * 4 / 5,
    sp.sqrt(3 + 2 * sp.sqrt(2)) * 2 / 5,
)
"""Each is near 1, so that a tuned loop most often stays stable."""


def any_question(case: Case, rng: Random) -> None:
    """The margins, and one other."""
    questions.margins(case, rng)
    others = [questions.stability, questions.roots]
    others += [questions.gain_margins] if case.stable else []
    others += [questions.windows, gain_sets.gain_intervals] if case.has_one_delay else []
    others += [tables.sweep] if case.written is None else []
    with asking((other := rng.choice(others)).__name__):
        other(case, rng)


def irrational_numbers(case: Case, rng: Random) -> None:
    """With irrational factors on the loop's gain, delays and poles."""
    case = case.with_constants(*rng.sample(CONSTANTS, 3))
    with asking(case):
        any_question(case, rng)
