"""Guesses the rule and the citations of a step, until the kernel accepts one."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from ...derivations.base.errors import DelayMarginError, InputError
from ...derivations.parsing.pid_text import call_arguments
from ..kernel.kernel import GOAL, Step, Theorem, Use, check, meaning_of
from ..language.functions import derivative, smoothness
from ..language.loops import LoopTerm
from ..language.parser import Language
from ..language.statements import ForAll, Statement, comparisons, nodes, sides_of, symbols_of
from ..provers.forms import transcendental_parts
from ..provers.procedures import Procedures
from ..provers.singularities import exact_zeros

_SHAPE = re.compile(r"\b(pseudo)?(concave|convex)\s*\(")
_MAX_INSTANCES = 12
_PLAIN = 16


@dataclass
class ProofSearch:
    """``library`` gives this package's theorems by name. ``suspects`` may be counterexamples."""

    language: Language
    library: Callable[[str], Theorem | None]
    effort: float = 1
    suspects: list[dict[sp.Symbol, sp.Expr]] = field(default_factory=list)
    boxes: int = 0

    def prove(self, step: Step, lemmas: Mapping[str, Theorem]) -> Theorem | None:
        """The step's own citations are kept. With none, each lemma is fitted to it."""
        meaning, known = meaning_of(step.statement, step.domain, self.language), dict(lemmas)
        loops = sides_of([meaning]).atoms(LoopTerm)
        cited = list(step.uses) or [
            use for each in lemmas.values() for use in _fitted(each, meaning)
        ]
        cited += [*self._about_limits(loops, known), *_approaches(meaning)]

        def guesses() -> Iterator[tuple[str, Language, list[Use]]]:
            for rule in ("evaluation", "routh", "families") if loops else ("evaluation",):
                yield rule, self.language, cited
            if bounds := list(self._about_margins(loops, known)):
                yield "routh", self.language, cited + bounds
            yield from (("algebra", *each) for each in self._about_shape(step, known))
            yield "closed_forms" if loops else "calculus", self.language, cited
            if cited or sum(map(sp.count_ops, transcendental_parts(sides_of([meaning])))) < _PLAIN:
                yield "algebra", self.language, cited  # which searches longer than within calculus

        for rule, language, uses in guesses():
            procedures = Procedures(self.effort)
            theorem = check(step._replace(rule=rule, uses=uses), language, known, procedures)
            self.suspects += procedures.boxes.suspects
            self.boxes += procedures.boxes.used
            if theorem:
                return theorem
        return None

    def _about_shape(
        self, step: Step, known: dict[str, Theorem]
    ) -> Iterator[tuple[Language, list[Use]]]:
        """From the second derivative, by a classical theorem."""
        if not (found := _SHAPE.search(step.statement)):
            return
        text, *rest = call_arguments(step.statement, found.end())[0]
        x = rest[0] if rest else str(*self.language.number(text).value.free_symbols)
        text = f"({text})" if found[2] == "concave" else f"-({text})"
        test = f"diff({text}, {x}, 2) <= 0"
        if found[1]:
            test = f"diff({text}, {x}) != 0 or diff({text}, {x}, 2) < 0"
        try:
            lemma = self.prove(Step("bend", test, step.domain, ""), known)
            function = self.language.definition([x], text)
        except InputError:
            return
        if lemma:
            known["bend"] = lemma
            values = {"f": "shaped", "u": x, "v": f"{x}_2", "xi": "between"}
            uses = [
                Use("single_peak" if found[1] else "concavity", values),
                Use("bend", {x: "between"}),
            ]
            yield self.language.with_names(shaped=function), uses

    def _about_limits(self, loops: set[LoopTerm], known: dict[str, Theorem]) -> Iterator[Use]:
        for loop in sorted((x for x in loops if x.kind == "limit"), key=sp.default_sort_key):
            try:
                plant = loop.models()[0]
                num, den = ([x / side[0] for x in side] for side in (plant.num, plant.den))
            except DelayMarginError:
                continue
            shapes = {
                (1, 2): ("one_pole_limit", {"p": -den[-1]}),
                (2, 3): ("pole_and_zero_limit", {"z": -num[-1], "p": -num[-1] - den[1 % len(den)]}),
            }
            name, values = shapes.get((len(num), len(den)), (None, {}))
            if name and (theorem := self.library(name)):
                known[name] = theorem
                yield Use(name, {key: _text(value) for key, value in values.items()})

    def _about_margins(self, loops: set[LoopTerm], known: dict[str, Theorem]) -> Iterator[Use]:
        """The bounds for one unstable pole, which are hard to get from the closed form."""
        for loop in sorted((x for x in loops if x.kind == "margin"), key=sp.default_sort_key):
            if self.effort < 1 or [form.sizes for form in loop.forms] != [(1, 2), ()]:
                continue
            *plant, pole, delay, kp, ki, kd, tf = loop.args
            if (*plant, delay, tf) != (1, 1, 0, 0) or ki == kd == 0 or pole.is_positive:
                continue
            values = {"p": -pole, "kp": kp, "ki": ki} | ({"kd": kd} if kd != 0 else {})
            if theorem := self.library(name := "upper" if kd != 0 else "upper_pi"):
                known[name] = theorem
                yield Use(name, {key: _text(value) for key, value in values.items()})


def _text(value: sp.Expr) -> str:
    return str(value.xreplace({sp.E: sp.Symbol("e")}))


def _fitted(lemma: Theorem, goal: Statement) -> list[Use]:
    """With the values that turn as many of its functions as can be into those of the goal."""
    wild = {x: sp.Wild(x.name) for x in symbols_of(lemma.meaning)}
    targets, fits = transcendental_parts(sides_of([goal])), [dict[str, str]()]
    for pattern in transcendental_parts(sides_of([lemma.meaning])):
        matches = (x.match(pattern.xreplace(wild)) for x in targets if x.func == pattern.func)
        options = [
            {name.name: _text(value) for name, value in match.items()}
            for match in matches
            if match and not any(value.has(sp.Dummy, LoopTerm) for value in match.values())
        ]
        agreed = [a | b for a in fits for b in options if a | b == b | a]
        fits = agreed[:_MAX_INSTANCES] or fits
    distinct = {tuple(sorted(x for x in each.items() if x[0] != x[1])) for each in fits}
    return [Use(lemma.step.name, dict(each)) for each in sorted(distinct | {()})]


def _approaches(meaning: Statement) -> Sequence[Use]:
    """A value that is said to exist may lie near an end of its range, or near a turning point."""
    found = []
    for node in (x for x in nodes(meaning) if isinstance(x, ForAll) and x.is_denied):
        x, ends = node.variable, ["inf", "-inf"]
        for each in (c.difference for c in comparisons(node) if c.difference.has(x)):
            points = []
            if each.is_polynomial(x) and not each.diff(x).free_symbols and each.diff(x) != 0:
                points.append(x - each / each.diff(x))
            elif smoothness(each, x) is not None:
                points += exact_zeros(sp.factor_terms(sp.together(derivative(each, x))), x)
            ends += [
                f"{_text(c)}{side}"
                for c in points
                if not c.has(sp.Dummy, LoopTerm)
                for side in "+-"
            ]
        found += [
            Use(GOAL, {x.name: f"-> {end}"}) for end in list(dict.fromkeys(ends))[:_MAX_INSTANCES]
        ]
    return [*found, Use(GOAL)] if found else []
