"""Puts one user's claim to the prover, and then to a search for a counterexample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy as sp

from ..derivations.errors import DelayMarginError, InputError
from ..derivations.statements import Comparison, LoopQuantity, Statement, conjuncts
from ..numerics.enclosure import Enclosure, certain_digits
from .claims import Status
from .points import Draw, Point, PointJudge, draws, placed
from .properties import search
from .prover import Prover

BOXES = 20_000
EXAMPLES = 300


@dataclass
class Trial:
    claim: Statement
    premise: Statement
    variables: set[sp.Symbol]
    quantities: dict[sp.Symbol, LoopQuantity]
    test: Callable[..., Any] | None
    _errors: list[DelayMarginError] = field(default_factory=list)
    _ties: int = 0

    def run(self, effort: int, seed: int) -> tuple[Status, str, Point | None]:
        """The status, the evidence, and a counterexample if there is one."""
        prover = Prover(self.premise, self.variables, BOXES * effort)
        if all(
            each.low is not None and each.low == each.high and each.low.is_Rational
            for each in prover.ranges
        ):
            return self._at_one_point({each.symbol: each.low for each in prover.ranges})
        proof = None if self.test else prover.prove(self.claim)

        def holds(drawn: list[Draw]) -> bool | None:
            point = placed(prover.ranges, drawn)
            return None if point is None else self._holds_at(point)

        examples = EXAMPLES // 10 if proof else EXAMPLES * effort
        found = search(draws(len(prover.ranges)), holds, examples, seed)
        candidates = [placed(prover.ranges, drawn) for drawn in found.failing]
        for point in [*candidates, *map(self._completed, prover.suspects)]:
            if point is not None and self._holds_at(point) is False:
                return "refuted", self._reason(point), point
        if proof:
            unseen = (
                ""
                if found.held or self._ties
                else "; no example met the premises, so they may be contradictory"
            )
            return "proved", f"by {proof}{unseen}", None
        if (root := prover.irrational_counterexample(self.claim)) is not None:
            return "refuted", ", where the sides are equal or not defined", root
        tried = f"no proof was found{f' in {prover.boxes} boxes' if prover.boxes else ''}"
        if any(
            each.relation == "!=" for each in conjuncts(self.claim) if isinstance(each, Comparison)
        ):
            return "undecided", f"{tried}, and samples say nothing about !=", None
        if found.held + self._ties > found.skipped - self._ties:
            ties = (
                f" (in {self._ties} the sides agree to every digit computed)" if self._ties else ""
            )
            return (
                "tested",
                f"{tried}; {found.held + self._ties} examples held{ties}, seed {seed}",
                None,
            )
        if self._errors and isinstance(self._errors[0], InputError) and not found.held:
            raise self._errors[0]
        missed = f"{found.skipped} missed the premises, had an unstable loop or could not be judged"
        return "undecided", f"{tried}; {found.held} examples held, but {missed}, seed {seed}", None

    def _at_one_point(self, point: Point) -> tuple[Status, str, Point | None]:
        judge = PointJudge(point, self.quantities)
        if judge.holds(self.premise) is False:
            raise InputError("the domain is empty: its one point does not meet the premises")
        verdict = self._judged(point, judge)
        if verdict is None:
            return "undecided", "the two sides agree to every digit computed", None
        if verdict:
            return "tested" if self.test else "proved", "by evaluation at its one point", None
        return "refuted", self._reason(point), point

    def _completed(self, suspect: Point) -> Point | None:
        is_whole = set(suspect) == self.variables and all(x.is_Rational for x in suspect.values())
        return suspect if is_whole else None

    def _judged(self, point: Point, judge: PointJudge) -> bool | None:
        if self.test is None:
            return judge.holds(self.claim)
        result = self.test(**{symbol.name: Fraction(x.p, x.q) for symbol, x in point.items()})
        return None if result is None else bool(result)

    def _holds_at(self, point: Point) -> bool | None:
        judge = PointJudge(point, self.quantities)
        try:
            if judge.holds(self.premise) is not True:
                return None
            verdict = self._judged(point, judge)
        except DelayMarginError as error:
            self._errors.append(error)
            return None
        self._ties += verdict is None and judge.is_tie
        return None if verdict and judge.unstable else verdict

    def _reason(self, point: Point) -> str:
        judge = PointJudge(point, self.quantities)
        broken = (each for each in conjuncts(self.claim) if isinstance(each, Comparison))
        needs = (need for each in broken for need in each.needs if judge.holds(need) is False)
        if (need := next(needs, None)) is not None:
            return f", where a side is not defined: that needs {need}"
        judge.holds(self.claim)
        values = [
            f"{symbol} = {certain_digits(value, 10)}"
            if isinstance(value, Enclosure)
            else f"the loop of {symbol} is {'' if value else 'not '}stable"
            for symbol, value in judge.values.items()
        ]
        return f", where {' and '.join(values)}" if values else ""
