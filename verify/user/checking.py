"""Joins the kernel and the search for counterexamples, for a claim that may hold quantifiers."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ...derivations.base.errors import DelayMarginError, InputError
from ..kernel.kernel import Step, Theorem
from ..language.loops import LoopTerm
from ..language.statements import (
    ForAll,
    Junction,
    Statement,
    all_of,
    conjuncts,
    is_quantified,
    opposite,
    sides_of,
)
from ..proofs.scripts import Script, own_theorem
from ..proofs.search import ProofSearch
from ..proofs.wording import listing, summary
from ..provers.domains import EmptyDomain
from ..provers.points import PointJudge, with_named_loops
from .decide import Attempt, Outcome, Trial

_PLAIN_VALUES = tuple(map(sp.Rational, ("1", "0", "-1", "1/2", "2", "-2", "10", "1/10")))
_MOST_POINTS = 8
_DERIVATIVE = re.compile(r"\b(diff|smooth|pseudocon\w+)\s*\(", re.IGNORECASE)


@dataclass
class Checking:
    step: Step
    script: Script
    effort: int
    seed: int
    steps: tuple[str, ...] = ()
    """Of the proof, once there is one."""

    def run(
        self,
        claim: Statement,
        premise: Statement,
        variables: set[sp.Symbol],
        test: Callable[..., Any] | None,
    ) -> Outcome:
        given, names, loops = premise, set(variables), dict[sp.Symbol, LoopTerm]()
        claim, premise = _without_for_all(claim, premise, names)
        both = all_of(claim, premise)
        if not (is_quantified(both) or sides_of([both]).has(AppliedUndef)):
            texts = " ".join([self.step.statement, *self.script.definitions.values()])
            claim, premise = (with_named_loops(each, loops) for each in (claim, premise))
            trial = Trial(claim, premise, names, loops, test, bool(_DERIVATIVE.search(texts)))
            try:
                prove = (lambda _: Attempt()) if test else self._attempt
                return self._noted(trial.run(prove, self.effort, self.seed))
            except EmptyDomain:
                if names == variables:
                    raise
        if proof := self._attempt(self.effort).proof:
            return "proved", proof, None
        unproved = "no proof was found, and examples cannot test such a claim"
        return self._disproved(given, variables) or self._noted(("undecided", unproved, None))

    def _noted(self, outcome: Outcome) -> Outcome:
        """With the lemmas that were of no use, since they are not proved."""
        status, evidence, point = outcome
        failed = [name for name in self.script.steps if not self.script.theorem(name, self.effort)]
        note = f"; these lemmas were not proved, and not used: {', '.join(failed)}"
        return status, evidence + note * bool(failed), point

    def _proof(self, step: Step, effort: float) -> tuple[Theorem | None, ProofSearch]:
        checked = {name: self.script.theorem(name, self.effort) for name in self.script.steps}
        search = ProofSearch(self.script.language, own_theorem, effort)
        return search.prove(step, {name: x for name, x in checked.items() if x}), search

    def _attempt(self, effort: float) -> Attempt:
        theorem, search = self._proof(self.step, effort)
        self.steps = listing(theorem) if theorem else ()
        return Attempt(summary(theorem) if theorem else None, search.suspects, search.boxes)

    def _disproved(self, premise: Statement, variables: set[sp.Symbol]) -> Outcome | None:
        """By a proof of the opposite, at one of a few plain points."""
        symbols, loops = sorted(variables, key=str), dict[sp.Symbol, LoopTerm]()
        if is_quantified(premise) or sides_of([premise]).has(AppliedUndef):
            return None
        named = with_named_loops(premise, loops)

        def is_in_domain(point: dict[sp.Symbol, sp.Expr]) -> bool:
            try:
                return PointJudge(point, loops).holds(named) is True
            except DelayMarginError:
                return False

        grid = islice(product(_PLAIN_VALUES, repeat=len(symbols)), 4096)
        points = (dict(zip(symbols, values, strict=True)) for values in grid)
        for point in islice(filter(is_in_domain, points), _MOST_POINTS):
            place = " and ".join(f"{x} == {value}" for x, value in point.items()) or "0 == 0"
            denial = f"({place}) => not ({self.step.statement})"
            with suppress(InputError):  # a shape cannot be denied
                if theorem := self._proof(self.step._replace(statement=denial), self.effort / 4)[0]:
                    return "refuted", f", since its opposite is proved {summary(theorem)}", point
        return None


def _without_for_all(
    claim: Statement, premise: Statement, names: set[sp.Symbol]
) -> tuple[Statement, Statement]:
    """With more variables, which are added to ``names``. What refutes it refutes the claim."""
    parts = []
    for part in conjuncts(claim):
        if isinstance(part, ForAll) and not part.is_denied:
            name = sp.Symbol(part.variable.name, real=True)
            while name in names:
                name = sp.Symbol(f"{name}_", real=True)
            names.add(name)
            part = part.at(name)
            while isinstance(part, Junction) and part.word == "or" and len(part.parts) == 2:
                if is_quantified(part.parts[0]):
                    break
                premise, part = all_of(premise, opposite(part.parts[0])), part.parts[1]
            part, premise = _without_for_all(part, premise, names)
        parts.append(part)
    return all_of(*parts), premise
