"""Puts one user's claim to the kernel, and to a search for a counterexample."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from random import Random
from typing import Any, NamedTuple

import sympy as sp

from ...derivations.base.errors import DelayMarginError, InputError, quoted
from ...numerics.arithmetic.enclosure import Enclosure, certain_digits
from ...numerics.arithmetic.progress import report
from ...numerics.loops.margins import Stability
from ..evidence.claims import Status
from ..language.loops import LoopTerm
from ..language.statements import (
    Comparison,
    Statement,
    all_of,
    cases,
    comparisons,
    conjuncts,
    is_quantified,
    opposite,
    substituted,
    symbols_of,
)
from ..provers.algebra import Algebra
from ..provers.domains import EmptyDomain, nested_ranges
from ..provers.loop_facts import is_stable
from ..provers.points import Point, PointJudge, landmarks, roundings
from ..provers.procedures import Procedures
from .coordinates import Chart, Place
from .counterexamples import Search

EXAMPLES = 300
_FIRST = 30
_QUICK = 0.125
"""The effort of the first search for a proof."""
_MAX_CASES = 12
_FORMULA_SPAN = (140.0, 231.0)
_LOOP_SPAN = (21.0, 21.0)
"""A chart's depth and reach. The solvers are slow on loops of extreme sizes."""
_NO_VERDICT = "no proof was found, and the sides could not be told apart"
_NO_STABLE_LOOP = "it holds only because its loop is never stable, and so has a margin of 0"
_WEAKEST_FIRST = ("undecided", "tested", "proved")

Outcome = tuple[Status, str, Point | None]
"""The status, the evidence, and a counterexample if there is one."""


class Attempt(NamedTuple):
    """What the search for a proof found. ``suspects`` are points at which it got stuck."""

    proof: str | None = None
    suspects: Sequence[Point] = ()
    boxes: int = 0


class _Broken(Exception):
    """Ends a search at a certified counterexample."""


@dataclass
class Trial:
    """A claim with a symbol for each of its ``quantities``, or a function to ``test``."""

    claim: Statement
    premise: Statement
    variables: set[sp.Symbol]
    quantities: dict[sp.Symbol, LoopTerm]
    test: Callable[..., Any] | None
    has_derivative: bool = False
    _corners: list[Point] = field(default_factory=list)
    _errors: list[DelayMarginError] = field(default_factory=list)
    _ties: int = 0
    _tally: Counter[bool | None] = field(default_factory=Counter)
    _tried: Iterator[int] = field(default_factory=count)

    def run(self, prove: Callable[[float], Attempt], effort: int, seed: int) -> Outcome:
        """A domain with "or" is searched case by case."""
        premises, searches, empty = cases(self.premise, _MAX_CASES), [], []
        try:
            for premise in premises:
                case = replace(self, premise=premise, _errors=[], _tally=Counter())
                search = case._search(effort / len(premises), seed)
                try:
                    next(search)  # a few examples spare the kernel most false claims
                    searches.append((case, search))
                except EmptyDomain as error:
                    empty.append(error)
            if not searches:
                raise empty[0]
            is_met = any(case._tally[True] or case._ties for case, _ in searches)
            if not is_met and Procedures().refutation([self.premise], "algebra"):
                raise EmptyDomain("the domain is empty: its conditions contradict one another")
            if not (attempt := prove(_QUICK)).proof:  # a long search for a proof comes last
                for _, search in searches:
                    next(search)
                if (point := self._algebraic_counterexample()) is not None:
                    return "refuted", ", as exact algebra shows", point
                attempt = prove(effort)
            if attempt.proof:
                is_met = is_met or any(case._tally[True] for case, _ in searches)
                if not is_met and self._is_about_no_stable_loop():
                    return "undecided", _NO_STABLE_LOOP, None
                doubt = "; no example met the premises, so they may be contradictory"
                return "proved", attempt.proof + doubt * (not is_met), None
            outcomes = [search.send(attempt) for _, search in searches]
        except _Broken as broken:
            return self._refuted(broken.args[0])
        for corner in self._corners[:1]:
            place = ", ".join(f"{x} = {corner[x]}" for x in sorted(corner, key=str))
            return (
                "undecided",
                f"a part of the function is not smooth at {place}; leave it out",
                None,
            )
        status = min((each[0] for each in outcomes), key=_WEAKEST_FIRST.index)
        return status, "; ".join(dict.fromkeys(x[1] for x in outcomes if x[0] == status)), None

    def _is_about_no_stable_loop(self) -> bool:
        """Unless it says just that, a bound on such a margin is surely not what was meant."""
        bounds = (x for x in conjuncts(self.claim) if isinstance(x, Comparison))
        names = {name for x in bounds if x.relation != "==" for name in x.side_symbols}
        premise = substituted(self.premise, self.quantities)
        return any(
            Procedures().refutation([premise, is_stable(loop)], rule)
            for name, loop in self.quantities.items()
            if name in names and loop.kind == "margin"
            for rule in ("routh", "families")
        )

    def _search(self, effort: float, seed: int) -> Generator[Any, Attempt, None]:
        """It pauses for each search for a proof, and is sent what the last one found."""
        plain = (each for each in conjuncts(self.premise) if symbols_of(each) <= self.variables)
        outer = nested_ranges(plain, self.variables)
        if all(x.low is not None and x.low == x.high and not x.end_symbols for x in outer):
            point = {each.symbol: each.low for each in outer}
            verdict = self._at_one_point(point)
            yield
            yield
            how = f"by evaluation at its one point{self._reason(point)}"
            yield ("tested", how, None) if verdict else ("undecided", _NO_VERDICT, None)
        computed = {
            symbol: {sp.Symbol(name, real=True) for name in quantity.names}
            for symbol, quantity in self.quantities.items()
            if symbol in symbols_of(self.premise) and quantity.kind != "stable"
        }
        ranges = nested_ranges(conjuncts(self.premise), self.variables, computed)
        span = _LOOP_SPAN if self.quantities or self.test else _FORMULA_SPAN
        chart, random = Chart(ranges, self.quantities, *span), Random(seed)
        samples = [chart.sample(random) for _ in range(max(round(EXAMPLES * effort), _FIRST))]
        samples = list(dict.fromkeys(samples))

        def try_all(places: Iterable[Place]) -> None:
            for place in places:
                try:
                    point = chart.point(place)
                except DelayMarginError as error:
                    self._errors.append(error)
                    point = None
                self._tally[None if point is None else self._attempt(point)] += 1

        try_all(samples[:_FIRST])
        yield
        try_all(samples[_FIRST:])
        held, skipped, ties = self._tally[True], self._tally[None], self._ties
        if self.test:
            try_all(chart.outline(random, _FIRST))
        else:
            for mark in landmarks(outer, self.claim, is_cheap=not self.quantities):
                self._attempt(mark)
            search = Search(self.claim, self.premise, chart, self._attempt, random, effort)
            search.run(samples[: max(_FIRST, len(samples) // 3)])
        attempt = yield
        for suspect in filter(None, map(self._completed, attempt.suspects)):
            self._attempt(suspect)
        yield self._from_examples(held, skipped, ties, attempt.boxes, seed)

    def _algebraic_counterexample(self) -> Point | None:
        """It may be irrational, and then no sample would hit it."""
        algebra, failure = Algebra(), [self.premise, opposite(self.claim)]
        if self.test or self.quantities or is_quantified(all_of(*failure)):
            return None
        if (found := algebra.point(failure)) is None:
            return None
        point = {symbol: found[0].get(symbol, sp.S.One) for symbol in self.variables}
        if found[1] and not self.has_derivative:
            return point
        is_plain = not any(value.has(sp.CRootOf) for value in point.values())
        return point if is_plain and self._holds_at(point) is False else None

    def _from_examples(self, held: int, skipped: int, ties: int, boxes: int, seed: int) -> Outcome:
        """The verdict when neither a proof nor a counterexample was found."""
        tried = "no proof was found" + (
            f" in {boxes} boxes of interval arithmetic" if boxes else ""
        )
        if any(
            each.relation == "!=" for each in conjuncts(self.claim) if isinstance(each, Comparison)
        ):
            return (
                "undecided",
                f"{tried}, and samples say nothing about !=, which can fail at a single point",
                None,
            )
        if held + ties > skipped - ties:
            level = f" (in {ties} the sides agree to every digit computed)" if ties else ""
            return (
                "tested",
                f"{tried}; {held + ties} examples held{level}, seed {seed}",
                None,
            )
        if self._errors and isinstance(self._errors[0], InputError) and not held:
            raise self._errors[0]
        missed = f"{skipped} missed the premises, had an unstable loop or could not be judged"
        return "undecided", f"{tried}; {held} examples held, but {missed}, seed {seed}", None

    def _refuted(self, point: Point) -> Outcome:
        """With each value as short as it can be while the claim still fails."""
        for symbol in sorted(point, key=str):
            shorter = (point | {symbol: value} for value in roundings(point[symbol]))
            point = next((each for each in shorter if self._holds_at(each) is False), point)
        return "refuted", self._reason(point), point

    def _at_one_point(self, point: Point) -> bool | None:
        judge = PointJudge(point, self.quantities)
        if (applies := judge.holds(self.premise)) is False:
            raise EmptyDomain("the domain is empty: its one point does not meet the premises")
        verdict = self._judged(point, judge)
        if applies and verdict is False:
            raise _Broken(point)
        self._tally[True] += bool(applies)
        return verdict

    def _completed(self, suspect: Point) -> Point | None:
        is_whole = set(suspect) == self.variables and all(x.is_Rational for x in suspect.values())
        return suspect if is_whole else None

    def _judged(self, point: Point, judge: PointJudge) -> bool | None:
        if self.test is None:
            return judge.holds(self.claim)
        if not all(value.is_Rational for value in point.values()):
            return None
        result = self.test(**{symbol.name: Fraction(x.p, x.q) for symbol, x in point.items()})
        if result is None:
            return None
        if not (isinstance(result, Stability) or str(result) in ("True", "False")):
            raise InputError(f"a claim's function must return True or False, not {quoted(result)}")
        return bool(result)

    @cached_property
    def _lenient(self) -> set[Comparison]:
        """The comparisons whose ties can neither break the claim nor hide a failure."""
        found = set(comparisons(self.claim))
        needs = {x for each in found for need in each.needs for x in comparisons(need)}
        return {each for each in found - needs if each.relation in (">=", "==")}

    def _attempt(self, point: Point) -> bool | None:
        if (verdict := self._holds_at(point)) is False:
            raise _Broken(point)
        return verdict

    def _holds_at(self, point: Point) -> bool | None:
        report("Trying examples", next(self._tried))
        judge = PointJudge(point, self.quantities)
        try:
            if judge.holds(self.premise) is not True:
                return None
            judge.may_tie = self._lenient
            verdict = self._judged(point, judge)
        except DelayMarginError as error:
            self._errors.append(error)
            return None
        if verdict is False and self.has_derivative and self._is_a_corner(point):
            self._corners.append(point)
            return None
        self._ties += verdict is None and judge.is_tie
        return None if verdict and judge.unstable else verdict

    def _is_a_corner(self, point: Point) -> bool:
        """A function may have a derivative where one of its parts has none, as x |x| has at 0."""
        judge = PointJudge(point, self.quantities)
        needs = (x for each in comparisons(self.claim) for x in comparisons(all_of(*each.needs)))
        edges = (replace(x, relation="==") for x in needs if x.relation in (">", "!="))
        return any(map(judge.holds, edges))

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
