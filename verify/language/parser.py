"""Reads a typed statement, or a definition. Nothing is executed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.input_limits import MAX_NESTING
from ...derivations.parsing.pid_text import typed_gains
from . import notions
from .loops import LoopTerm
from .notions import Binder, Number, Side, Supremum
from .statements import (
    INFINITY,
    ONE,
    TRUE,
    ZERO,
    Comparison,
    Junction,
    Statement,
    all_of,
    any_of,
    iff,
    implies,
    substituted,
    symbols_of,
)
from .terms import Definition, TermReader, finite, is_reserved

_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass(frozen=True)
class Language:
    """The claim language, with some names defined."""

    definitions: Mapping[str, Definition] = field(default_factory=dict)

    def statement(self, text: str, domain: Statement | None = None) -> Statement:
        """Commas mean "and". The ``domain`` is where a function is to be convex, or the like."""
        return _Parser(text, self.definitions, domain).whole() if text.strip() else TRUE

    def number(self, text: str) -> Number:
        """A real number: a margin in it must be finite."""
        meaning = _Parser(text, self.definitions).meaning(())[0]
        if not isinstance(meaning, Number):
            raise InputError(f"{quoted(text)} is a statement, where a number is needed")
        return finite(meaning)

    def definition(self, parameters: Sequence[str], text: str) -> Definition:
        if not parameters and text in self.definitions:
            return self.definitions[text]
        if not parameters and typed_gains(text) is not None:
            return Definition(None, text=text)
        return Definition(
            *_Parser(text, self.definitions).meaning(parameters), None if parameters else text
        )

    def with_names(self, **definitions: Definition) -> "Language":
        return replace(self, definitions={**self.definitions, **definitions})


def _asserted(statement: Statement) -> Iterator[Statement]:
    yield statement
    if isinstance(statement, Junction) and statement.word == "and":
        for part in statement.parts:
            yield from _asserted(part)


def _compared(left: Number, word: str, right: Number) -> Comparison:
    """Only a margin can be infinite. Any other side compares with inf as 0 does with 1."""
    endless = {INFINITY: ONE, -INFINITY: -ONE}
    sides = [left.value, right.value]
    if any(side in endless for side in sides) and not any(side.has(LoopTerm) for side in sides):
        sides = [endless.get(side, ZERO) for side in sides]
    first, second = sides[::-1] if word[0] == "<" else sides
    relation: Any = word.replace("<", ">")
    return Comparison(first, relation, second, tuple(dict.fromkeys(left.needs + right.needs)))


class _Parser(TermReader):
    """Recursive descent. A bracket may hold a number or a statement, so each level passes both."""

    _depth = 0

    def whole(self) -> Statement:
        parts = [self._statement(self._either())]
        while self._accept(",", ";"):
            parts.append(self._statement(self._either()))
        self._expect_end()
        asserted = {id(x) for each in parts for x in _asserted(each)}
        if any(id(shape) not in asserted for shape in self._shapes):
            raise InputError(notions.SHAPE_USAGE)
        return all_of(*parts)

    def meaning(self, names: Sequence[str]) -> tuple[Number | Statement, tuple[sp.Dummy, ...]]:
        parameters, value = tuple(map(self._bind, names)), self._either()
        self._expect_end()
        is_statement = isinstance(value, Statement)
        return value if is_statement else self._closed(self._number(value), 0), parameters

    def _expect_end(self) -> None:
        if self._next.kind != "end":
            raise self._unexpected("an operator")

    def _statement(self, value: Any) -> Statement:
        if isinstance(value, Statement):
            return value
        raise self._unexpected("a comparison such as <, <= or ==")

    def _joined(self, word: Any, part: Callable[[], Any]) -> Any:
        parts = [part()]
        while self._accept(word):
            parts.append(part())
        return parts[0] if len(parts) == 1 else Junction(word, tuple(map(self._statement, parts)))

    def _either(self) -> Any:
        self._depth += 1
        if self._depth > MAX_NESTING // 2:
            raise InputError(f"brackets nest deeper than the limit of {MAX_NESTING // 2}")
        value = self._joined("or", self._conjunction)
        if self._accept("iff"):
            other = self._statement(self._joined("or", self._conjunction))
            value = iff(self._statement(value), other)
        elif self._accept("=>"):
            value = implies(self._statement(value), self._statement(self._either()))
        self._depth -= 1
        return value

    def _conjunction(self) -> Any:
        return self._joined("and", self._negation)

    def _negation(self) -> Any:
        negations = 0
        while self._accept("not"):
            negations += 1
        if word := self._accept("forall", "exists"):
            with self._binders() as binders:
                quantified = notions.for_all if word == "forall" else notions.for_some
                value = quantified(binders, self._statement(self._either()))
        else:
            mark = len(self._needs)
            value = self._comparison(self._sum(), mark)
        return self._statement(value).negated() if negations % 2 else value

    def _bind(self, name: str) -> sp.Dummy:
        if name in self._bound or name in self._definitions or is_reserved(name):
            raise InputError(f"{quoted(name)} already has a meaning here; choose another name")
        return self._bound.setdefault(name, sp.Dummy(name, real=True))

    @contextmanager
    def _binders(self) -> Iterator[list[Binder]]:
        """As in "x, y > 0, z:", where a bare name takes the next condition, if there is one."""
        outer, binders, waiting = dict(self._bound), list[Binder](), list[sp.Dummy]()
        while True:
            if self._next.kind != "name":
                raise self._unexpected("the name of a variable")
            waiting.append(last := self._bind(self._take().text))
            if isinstance(found := self._comparison(last, len(self._needs)), Statement):
                if set(waiting[:-1]) & symbols_of(found):
                    raise InputError("a condition that variables share cannot hold one of them")
                binders += [(each, substituted(found, {last: each})) for each in waiting]
                waiting = []
            if self._expect(",", ":") == ":":
                break
        yield binders + [(each, TRUE) for each in waiting]
        self._bound = outer

    def _comparison(self, first: Any, mark: int) -> Any:
        sides, words = [first], []
        while word := self._accept(*_RELATIONS):
            words.append(word)
            sides.append(self._sum())
        links = list(zip(words, pairwise(sides), strict=True))
        if not words and self._accept("in"):
            if self._accept("{"):
                return any_of(*self._chain(self._one_of(first), mark))
            links = self._interval(first)
        return all_of(*self._chain(links, mark)) if links else first

    def _chain(self, links: list[tuple[str, tuple[Any, Any]]], mark: int) -> list[Statement]:
        needs = self._closed(ZERO, mark).needs

        def side(value: Any) -> Side:
            if isinstance(value, Supremum):
                return value
            return Number(value if value in (INFINITY, -INFINITY) else self._number(value), needs)

        parts = []
        for word, pair in links:
            left, right = map(side, pair[::-1] if word[0] == ">" else pair)
            parts.append(notions.with_suprema(left, word.replace(">", "<"), right, _compared))
        return parts

    def _interval(self, value: Any) -> list[tuple[str, tuple[Any, Any]]]:
        opener, low = self._expect("[", "("), self._sum()
        self._expect(",")
        high, closer = self._sum(), self._expect("]", ")")
        links = [
            ("<=" if opener == "[" else "<", (low, value)),
            ("<=" if closer == "]" else "<", (value, high)),
        ]
        is_finite = isinstance(value, sp.Expr) and not value.has(LoopTerm, INFINITY)
        is_any = is_finite and (low, high) == (-INFINITY, INFINITY)
        return [("==", (value, value))] if is_any else links

    def _one_of(self, value: Any) -> list[tuple[str, tuple[Any, Any]]]:
        links = [("==", (value, self._sum()))]
        while self._accept(","):
            links.append(("==", (value, self._sum())))
        self._expect("}")
        return links
