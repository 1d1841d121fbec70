"""Checks one step of a proof, and makes a theorem of it.

A step holds for all values of its free variables. To check it, the kernel supposes that it fails,
adds instances of the theorems that it cites, and asks a decision procedure for a contradiction.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ..language.loops import LoopTerm
from ..language.notions import Number
from ..language.parser import Language
from ..language.statements import (
    TRUE,
    Comparison,
    ForAll,
    Junction,
    Statement,
    all_of,
    implies,
    nodes,
    opposite,
    sides_of,
    substituted,
    symbols_of,
)
from ..provers.limits import Approach
from ..provers.procedures import RULES, Procedures, literals
from ..provers.symbolic import is_zero
from .classical import CLASSICAL

GOAL = "goal"
"""What a step cites to give values to the variables that it says exist."""
LANGUAGE = Language()
_SEAL = object()
_REFINEMENTS = 4


class Use(NamedTuple):
    """A citation. ``values`` gives a variable its value, or the name of a witness.

    A value such as "-> 0+", "-> p-" or "-> inf" lets the variable tend there.
    """

    name: str
    values: Mapping[str, str] = {}


class Step(NamedTuple):
    """``statement`` holds wherever ``domain`` does. The kernel reads both texts itself."""

    name: str
    statement: str
    domain: str
    rule: str
    uses: Sequence[Use] = ()

    def __str__(self) -> str:
        return self.statement + (f" for {self.domain}" if self.domain else "")


@dataclass(frozen=True, eq=False)
class Theorem:
    """A step that has been checked."""

    step: Step
    meaning: Statement
    how: str
    cited: tuple["Theorem", ...]
    seal: object = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.seal is not _SEAL:
            raise TypeError("only the kernel makes theorems")
        object.__setattr__(self, "seal", None)  # or a copy with other fields would pass

    def __str__(self) -> str:
        return str(self.step)


def meaning_of(statement: str, domain: str, language: Language) -> Statement:
    return implies(*_premise_and_claim(statement, domain, language))


def _premise_and_claim(
    statement: str, domain: str, language: Language
) -> tuple[Statement, Statement]:
    premise = language.statement(domain)
    return premise, language.statement(statement, premise)


def check(
    step: Step, language: Language, known: Mapping[str, Theorem], procedures: Procedures
) -> Theorem | None:
    """None if the step was not shown to follow. Raises InputError if it cannot be read."""
    if step.rule not in RULES:
        raise InputError(f"unknown rule {quoted(step.rule)}; choose from {', '.join(RULES)}")
    premise, claim = _premise_and_claim(step.statement, step.domain, language)
    problem = _Problem(language, procedures, all_of(premise, opposite(claim)))
    says_values = any(use.name == GOAL for use in step.uses)
    for use in step.uses if says_values else (*step.uses, Use(GOAL)):
        if use.name == GOAL:
            problem.add_to_denial(use.values)
        elif use.name in CLASSICAL:
            problem.add(*_classical(use, language))
        elif isinstance(theorem := known.get(use.name), Theorem):
            problem.add(theorem.meaning, use.values)
        else:
            raise InputError(f"{quoted(use.name)} is not an earlier step or a classical theorem")
    if (how := procedures.refutation(problem.statements, step.rule)) is None:
        return None
    cited = (known[use.name] for use in step.uses if use.name not in (GOAL, *CLASSICAL))
    return Theorem(step, implies(premise, claim), how, tuple(dict.fromkeys(cited)), _SEAL)


def _classical(use: Use, language: Language) -> tuple[Statement, dict[str, str]]:
    """The theorem with its names filled in, and the values that are left for its variables."""
    theorem, values = CLASSICAL[use.name], dict(use.values)
    given = {name: language.definition((), values.pop(name, name)) for name in theorem.names}
    # A u inside f is a constant to diff(f(u), u), so it goes by another name meanwhile.
    aliases = {x: sp.Dummy(x.name, real=True) for each in given.values() for x in each.symbols}
    hidden = {name: each.renamed(aliases) for name, each in given.items()}
    meaning = meaning_of(theorem.statement, theorem.domain, LANGUAGE.with_names(**hidden))
    return substituted(meaning, {alias: x for x, alias in aliases.items()}), values


Values = Mapping[str, Number | str]


class _Problem:
    """Statements that would all be true at some point, if the step failed."""

    def __init__(self, language: Language, procedures: Procedures, denial: Statement) -> None:
        self._language, self._procedures = language, procedures
        self._taken = symbols_of(denial)
        self._denial = self._opened(denial, None)
        self.statements = [self._denial]

    def add(self, theorem: Statement, texts: Mapping[str, str]) -> None:
        """An instance of it, where the values are defined."""
        free = {x.name: x for x in symbols_of(theorem)}
        values = self._read(texts, theorem, free)
        given = {
            free[name]: x for name, x in values.items() if name in free and isinstance(x, Number)
        }
        instance = substituted(theorem, {symbol: x.value for symbol, x in given.items()})
        needs = all_of(*(need for x in given.values() for need in x.needs))
        self._taken |= symbols_of(all_of(instance, needs))
        self.statements.insert(-1, implies(needs, self._opened(instance, values)))

    def add_to_denial(self, texts: Mapping[str, str]) -> None:
        """Its free variables are fixed, and it has its witnesses already."""
        more = self._opened(self._denial, self._read(texts, self._denial, ()), is_new=False)
        self.statements.insert(-1, more)

    def _read(self, texts: Mapping[str, str], statement: Statement, free: Iterable[str]) -> Values:
        bound = {each.variable.name for each in nodes(statement) if isinstance(each, ForAll)}
        for name in sorted(set(texts) - bound - set(free)):
            raise InputError(f"there is no variable {quoted(name)} to give a value to")
        return {k: x if x.startswith("->") else self._language.number(x) for k, x in texts.items()}

    def _opened(
        self, statement: Statement, values: Values | None, is_new: bool = True
    ) -> Statement:
        """With a witness for each "exists" and an instance for each "for all" within reach.

        A variable without a value stands for the one of its name, if there is one.
        """
        if isinstance(statement, Comparison):
            return statement
        if isinstance(statement, Junction):
            parts = (self._opened(part, values, is_new) for part in statement.parts)
            return Junction(statement.word, tuple(parts))
        own = sp.Symbol(statement.variable.name, real=True)
        value = (values or {}).get(own.name, Number(own))
        if statement.is_denied:
            if not is_new:
                return statement
            witness = value.value if isinstance(value, Number) and value.value.is_Symbol else own
            while witness in self._taken:  # nothing may be known of a witness beforehand
                witness = sp.Symbol(f"{witness.name}_", real=True)
            value = Number(witness)
        elif values is None or (own.name not in values and own not in self._taken):
            return statement
        elif isinstance(value, str):
            return all_of(statement, self._in_the_limit(statement, value))
        self._taken |= value.value.free_symbols | symbols_of(all_of(*value.needs))
        instance = self._opened(statement.at(value.value), values)
        return all_of(statement, implies(all_of(*value.needs), instance))

    def _in_the_limit(self, node: ForAll, arrow: str) -> Statement:
        """What holds for all values holds along a sequence, and so weakly of its leading term."""
        text, end = arrow.removeprefix("->").strip(), None
        if text in ("inf", "-inf"):
            side = -1 if text == "inf" else 1
        elif text.endswith(("+", "-")):
            side, end = 1 if text[-1] == "+" else -1, self._language.number(text[:-1])
        else:
            raise InputError(f"write the side from which {quoted(text)} is neared, as in -> 0+")
        where, known = all_of(*end.needs) if end else TRUE, list(literals([self._denial]))
        self._taken |= symbols_of(where) | (end.value.free_symbols if end else set())
        approach = Approach(
            node.variable, end and end.value, side, lambda x: self._procedures.follows(x, known)
        )

        def weakened(each: Statement) -> Statement:
            if isinstance(each, Junction):
                return Junction(each.word, tuple(map(weakened, each.parts)))
            if node.variable not in sides_of([each]).free_symbols:
                return each
            if isinstance(each, ForAll):
                return TRUE
            needs = map(weakened, each.needs)
            if is_zero(each.difference):
                return all_of(*needs, Comparison(sp.S.Zero, each.relation))
            found = (
                None
                if sides_of([each]).has(LoopTerm)
                else approach.leading(each.difference, _REFINEMENTS)
            )
            if found is None or each.relation == "!=":
                return all_of(*needs)
            return all_of(*needs, Comparison(found.factor, "==" if each.relation == "==" else ">="))

        return implies(where, weakened(node.body))
