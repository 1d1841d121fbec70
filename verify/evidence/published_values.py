"""Checks of what a paper prints: its numbers, its formulas and its worked examples."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from itertools import count, islice
from typing import Any, ClassVar

import sympy as sp
from flint import arb, fmpq

from ...derivations.base.printing import formula_text
from ...derivations.parsing.scalars import rational
from ...numerics.arithmetic.decimals import decimal_text
from ...numerics.arithmetic.enclosure import Enclosure, rational_ends
from ...numerics.arithmetic.evaluators import evaluator
from ...numerics.arithmetic.precision import exact_ends, working_precision
from ..provers import symbolic
from .checks import Check, Effort, Finding, Lazy, Outcome, built


def _ends(value: Any) -> tuple[fmpq, fmpq]:
    if isinstance(value, Enclosure):
        return rational_ends(value)
    if isinstance(value, sp.Expr) and not value.is_Rational:
        value = evaluator(value, [], "arb")()
    return exact_ends(value) if isinstance(value, arb) else (rational(value, "a value"),) * 2


@dataclass(frozen=True)
class PrintedNumber:
    """A printed decimal is ours, rounded or cut off.

    ``ours`` gives an enclosure, a ball or an exact number; a float can agree but cannot refute.
    ``within`` replaces one unit of the last digit as the tolerance, for a number that the paper
    read from a plot or computed from rounded ones.
    """

    step: str
    printed: str
    ours: Lazy
    within: str | None = None

    def run(self, effort: Effort) -> Finding:
        with working_precision(128):
            low, high = _ends(ours := built(self.ours))
        _, figures, exponent = Decimal(self.printed).as_tuple()
        printed, reach = rational(self.printed, "a number"), fmpq(10) ** int(exponent)
        both = f"printed {self.printed}, ours {decimal_text((low + high) / 2, len(figures) + 3)}"
        if self.within:
            reach, both = rational(self.within, "a tolerance"), f"{both}, tolerance {self.within}"
        if printed - reach < low and high < printed + reach:
            return Finding("reproduced", self.step, both)
        if (high <= printed - reach or printed + reach <= low) and not isinstance(ours, float):
            return Finding("refuted", self.step, both)
        return Finding("undecided", self.step, f"{both}, which is not accurate enough to tell")


@dataclass(frozen=True)
class PrintedFormula:
    """A printed formula is the derived one. A difference is certified at a rational point."""

    step: str
    printed: Lazy
    derived: Lazy

    def run(self, effort: Effort) -> Finding:
        printed, derived = sp.S(built(self.printed)), sp.S(built(self.derived))
        if symbolic.is_zero(printed - derived):
            return Finding(
                "checked", self.step, f"{formula_text(printed)} == {formula_text(derived)}"
            )
        if _differs_somewhere(printed - derived):
            both = f"printed {formula_text(printed)}, derived {formula_text(derived)}"
            return Finding("refuted", self.step, both)
        return Finding("undecided", self.step, "the two sides did not reduce to the same form")


def _differs_somewhere(difference: sp.Expr) -> bool:
    symbols = sorted(difference.free_symbols, key=str)
    function = evaluator(difference, symbols, "arb")
    sizes = (fmpq(k * k * 37 % 101 + 1, 1 + k % 7 * 9) for k in count(1))
    with working_precision(128):
        for _ in range(40):
            point = [
                (size.ceil() if symbol.is_integer else size) * (-1 if symbol.is_nonpositive else 1)
                for symbol, size in zip(symbols, islice(sizes, len(symbols)), strict=True)
            ]
            if (value := function(*point)).is_finite() and not value.contains(0):
                return True
    return False


@dataclass(frozen=True)
class PrintedFact:
    """A statement about one worked example, such as that its loop is stable.

    ``holds`` must be true only if that is certified. If a false answer is certified too,
    ``otherwise`` says what is so instead; without it a false answer refutes nothing.
    """

    step: str
    holds: Callable[[], bool]
    otherwise: str | None = None

    def run(self, effort: Effort) -> Finding:
        if self.holds():
            return Finding("reproduced", self.step, "certified")
        if self.otherwise:
            return Finding("refuted", self.step, self.otherwise)
        return Finding("undecided", self.step, "it was not confirmed")


@dataclass(frozen=True)
class Misprint:
    """A slip of the pen: ``printed`` is refuted, and what the authors ``meant`` holds.

    No other check gives the outcome "misprint".
    """

    printed: Check
    meant: Check

    def run(self, effort: Effort) -> Finding:
        found = self.printed.run(effort)
        if found.outcome != "refuted":
            return found
        mended = self.meant.run(effort)
        both = f"in the text checked: {found.detail}. {mended.step}: {mended.detail}"
        if mended.outcome in ("checked", "reproduced"):
            return Finding("misprint", found.step, both)
        return Finding("refuted" if mended.outcome == "refuted" else "undecided", found.step, both)


def misprinted_formula(step: str, printed: Lazy, meant: Lazy, derived: Lazy) -> Misprint:
    return Misprint(
        PrintedFormula(step, printed, derived), PrintedFormula("As corrected", meant, derived)
    )


def misprinted_number(step: str, printed: str, meant: str, ours: Lazy) -> Misprint:
    return Misprint(PrintedNumber(step, printed, ours), PrintedNumber("As corrected", meant, ours))


@dataclass(frozen=True)
class Witness:
    """One case that shows a statement of the form "there is".

    ``holds`` must decide it with certified functions. ``replay`` holds the arguments of a
    command that shows the case, and ``shows`` is text that the command prints.
    """

    step: str
    holds: Callable[[], bool]
    replay: str
    shows: str
    outcome: ClassVar[Outcome] = "checked"

    def run(self, effort: Effort) -> Finding:
        if self.holds():
            return Finding(self.outcome, self.step, f"certified; replay: delaymargin {self.replay}")
        return Finding("undecided", self.step, "this case was not confirmed")


class Counterexample(Witness):
    """One case that meets all the paper's assumptions, and breaks a claim's conclusion."""

    outcome = "refuted"
