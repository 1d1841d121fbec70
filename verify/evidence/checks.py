"""The kinds of evidence for a claim. Each check runs afresh and can fail."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Protocol

import sympy as sp

from ..kernel.kernel import Step
from ..language.phrases import statement_and_plain_domain
from ..proofs.scripts import own_script, own_theorem
from ..proofs.search import ProofSearch
from ..provers import symbolic

Outcome = Literal[
    "proved",
    "defined",
    "checked",
    "cited",
    "tested",
    "reproduced",
    "misprint",
    "refuted",
    "undecided",
]
"""Only a step of the kernel is "proved". "checked" is exact, but its role is given in words."""
_LONGEST_FORMULA = 2_000


@dataclass(frozen=True)
class Finding:
    """What one check showed."""

    outcome: Outcome
    step: str
    detail: str


@dataclass(frozen=True)
class Effort:
    """How hard to search for counterexamples."""

    examples: int = 60
    seed: int = 0


class Check(Protocol):
    def run(self, effort: Effort) -> Finding: ...


Lazy = Any | Callable[[], Any]
"""An expression, or a function that builds it when the check runs."""


def built(value: Lazy) -> Any:
    return value() if callable(value) and not isinstance(value, sp.Basic) else value


def _items(lazy: Lazy) -> list[sp.Expr]:
    value = built(lazy)
    return list(value) if isinstance(value, list | tuple | sp.Tuple) else [value]


def _shown(items: list[sp.Expr], relation: str) -> str:
    texts = (sp.sstr(item, order="none").replace("**", "^") for item in items)
    short = (x if len(x) < _LONGEST_FORMULA else f"{x[:_LONGEST_FORMULA]}..." for x in texts)
    return "; ".join(f"{text} {relation} 0" for text in short)


@cache
def _identity(difference: Lazy) -> str | None:
    """The formula, if it holds. Cached, since several claims share a lemma."""
    items = _items(difference)
    return _shown(items, "==") if items and all(map(symbolic.is_zero, items)) else None


@dataclass(frozen=True)
class Identity:
    """``difference``, or each item of it, is zero for all values of its symbols."""

    step: str
    difference: Lazy

    def run(self, effort: Effort) -> Finding:
        if formula := _identity(self.difference):
            return Finding("checked", self.step, formula)
        return Finding("undecided", self.step, "the two sides did not reduce to the same form")


@dataclass(frozen=True)
class Positive:
    """``value``, or each item of it, is positive wherever its symbols have their declared signs."""

    step: str
    value: Lazy
    or_zero: bool = False

    def run(self, effort: Effort) -> Finding:
        found = list(map(symbolic.signs, items := _items(self.value)))
        if found and not any(each.negative or (each.zero and not self.or_zero) for each in found):
            return Finding("checked", self.step, _shown(items, ">=" if self.or_zero else ">"))
        return Finding("undecided", self.step, "no sign certificate was found")


@dataclass(frozen=True)
class Cited:
    """A step that follows from the earlier ones by a named classical theorem."""

    step: str
    theorem: str

    def run(self, effort: Effort) -> Finding:
        return Finding("cited", self.step, f"by {self.theorem}")


@dataclass(frozen=True)
class Lemma:
    """A statement that the kernel checks, with the definitions of one file in verify/proofs.

    ``text`` names a lemma of that file, or builds a statement, such as that a solver's formula is
    the one in a theorem.
    """

    step: str
    source: str
    text: str | Callable[[], str]

    def run(self, effort: Effort) -> Finding:
        script = own_script(self.source)
        if isinstance(self.text, str):
            theorem = script.theorem(self.text)
        else:
            step = Step("", *statement_and_plain_domain(self.text(), script.definitions), "")
            theorem = ProofSearch(script.language, own_theorem).prove(step, {})
        if theorem is None:
            return Finding("undecided", self.step, "the kernel did not accept it")
        return Finding("checked", self.step, str(theorem))
