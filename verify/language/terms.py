"""Reads the terms of a claim: names, functions, definitions, derivatives and loops."""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.transfer_algebra import from_fmpq
from ...derivations.parsing.pid_text import call_arguments
from ...derivations.parsing.tokens import PASTED_MINUS, decimal_value, normalised
from . import notions
from .arithmetic import ArithmeticReader
from .constants import put_in
from .functions import FUNCTIONS, definedness
from .loops import USAGE, LoopTerm, read_loop
from .notions import Binder, Number, Supremum
from .phrases import NAME, clauses
from .statements import (
    INFINITY,
    TRUE,
    ZERO,
    Comparison,
    Statement,
    is_plainly_true,
    needing,
    sides_of,
    substituted,
    symbols_of,
)

_CONSTANTS = {"pi": sp.pi, "Pi": sp.pi, "π": sp.pi, "e": sp.E}
_LOOP_WORDS = {
    **dict.fromkeys(("margin", "delay_margin"), "margin"),
    **dict.fromkeys(("stable", "is_stable", "unstable"), "stable"),
    **dict.fromkeys(("limit", "max_delay_margin"), "limit"),
    **{word: word for word in ("dead_time", *notions.AT_A_FREQUENCY)},
}
_NOTIONS = ("diff", "smooth", "re", "im", "sup", *notions.SHAPES)
_MAX_DERIVATIVE = 8
_MAX_SIZE = 20_000


@dataclass(frozen=True)
class Definition:
    """What a name stands for. A plant or a controller keeps its ``text``, for the model reader."""

    meaning: Number | Statement | None
    parameters: tuple[sp.Dummy, ...] = ()
    text: str | None = None

    @property
    def body(self) -> Statement:
        """A number is held by a comparison, so that both kinds can be handled alike."""
        if isinstance(self.meaning, Number):
            return Comparison(self.meaning.value, "==", ZERO, self.meaning.needs)
        return self.meaning or TRUE

    @property
    def symbols(self) -> set[sp.Symbol]:
        return symbols_of(self.body) - set(self.parameters)

    def renamed(self, names: Mapping[sp.Expr, sp.Expr]) -> "Definition":
        return replace(self, meaning=self.meaning and self.like(substituted(self.body, names)))

    def like(self, body: Any) -> Number | Statement:
        """The way back from a ``body``."""
        meaning: Statement = body
        return Number(body.left, body.needs) if isinstance(self.meaning, Number) else meaning


def is_reserved(word: str) -> bool:
    return word in _CONSTANTS or word == "s" or _function_name(word) is not None


def _function_name(word: str) -> str | None:
    name = re.sub("^arc", "a", word.lower())
    return name if name in FUNCTIONS or name in _LOOP_WORDS or name in _NOTIONS else None


def finite(number: Number) -> Number:
    margins = (x for x in number.value.atoms(LoopTerm) if x.kind != "stable")
    bounds = (Comparison(INFINITY, ">", x) for x in sorted(margins, key=sp.default_sort_key))
    return Number(number.value, (*bounds, *number.needs))


class TermReader(ArithmeticReader):
    """A term may hold a statement or bind a variable, which a subclass reads."""

    def __init__(
        self, text: str, definitions: Mapping[str, Definition], domain: Statement | None = None
    ) -> None:
        super().__init__(normalised(text).replace(PASTED_MINUS, "-"))
        self._definitions, self._domain = definitions, domain
        self._bound: dict[str, sp.Dummy] = {}
        self._shapes: list[Statement] = []

    def _either(self) -> Any:
        raise NotImplementedError

    def _binders(self) -> AbstractContextManager[list[Binder]]:
        raise NotImplementedError

    def _closed(self, value: sp.Expr, mark: int) -> Number:
        """With the needs that were collected since the mark."""
        needs = tuple(dict.fromkeys(x for x in self._needs[mark:] if not is_plainly_true(x)))
        del self._needs[mark:]
        return Number(value, needs)

    def _argument(self) -> Number:
        mark = len(self._needs)
        return self._closed(self._number(self._either()), mark)

    def _opened(self, value: Number | Statement) -> Any:
        if not isinstance(value, Number):
            return value
        self._needs += value.needs
        return self._number(value.value)

    def _is_known(self, word: str) -> bool:
        return word in self._definitions or _function_name(word) is not None

    def _operand(self) -> Any:
        if self._accept("("):
            value = self._either()
            self._expect(")")
            return value
        if self._accept("|"):
            value = self._number(self._either())
            self._expect("|")
            return self._applied("abs", [value])
        if self._accept("inf"):
            return INFINITY
        if self._next.kind == "number":
            return from_fmpq(decimal_value(self._take().text))
        if self._next.kind != "name":
            raise self._unexpected("a number, a name or a bracket")
        word = self._take().text
        name, is_call = _function_name(word), self._next.text == "("
        if word in self._definitions:
            return self._opened(self._defined(word))
        if name in FUNCTIONS:
            return self._applied(name, [self._opened(each) for each in self._arguments()])
        if name in _LOOP_WORDS and is_call:
            value = self._opened(self._of_a_loop(_LOOP_WORDS[name]))
            return value.negated() if name == "unstable" else value
        if name and is_call:
            return self._supremum() if name == "sup" else self._opened(self._notion(name))
        if is_call and self._is_joined_on:
            known = ", ".join([*FUNCTIONS, "diff", "margin", "stable", "limit"])
            raise InputError(
                f"unknown function {quoted(word)}; write * for a product, or use {known}"
            )
        return self._bound.get(word) or _CONSTANTS.get(word) or sp.Symbol(word, real=True)

    def _arguments(self) -> list[Number]:
        self._expect("(")
        arguments = [self._argument()]
        while self._accept(","):
            arguments.append(self._argument())
        self._expect(")")
        return arguments

    def _defined(self, word: str) -> Number | Statement:
        named = self._definitions[word]
        arguments = [finite(each) for each in self._arguments()] if named.parameters else []
        if named.meaning is None or len(arguments) != len(named.parameters):
            raise InputError(f"{quoted(word)} is not used as it was defined")
        values = {name: x.value for name, x in zip(named.parameters, arguments, strict=True)}
        needs = tuple(need for each in arguments for need in each.needs)
        self._refuse_hidden_names(word, named.symbols)
        body = needing(substituted(named.body, values), needs)
        sides = sides_of([body])
        if next((1 for k, _ in enumerate(sp.preorder_traversal(sides)) if k > _MAX_SIZE), 0):
            raise InputError(f"{quoted(word)} is too long once it is written out")
        return named.like(body)

    def _refuse_hidden_names(self, word: str, symbols: Any) -> None:
        """A reader would take such a name for the bound one, which it is not."""
        for name in sorted({symbol.name for symbol in symbols} & set(self._bound)):
            raise InputError(f"{quoted(word)} holds {name}, which is bound here; rename one")

    def _supremum(self) -> Supremum:
        self._expect("(")
        with self._binders() as binders:
            value = self._argument()
        self._expect(")")
        return Supremum(tuple(binders), value)

    def _notion(self, name: str) -> Number | Statement:
        function, *rest = self._arguments()
        if name in ("re", "im"):
            if len(rest) != 1:
                raise InputError(f"write {name}(F, w) for a part of F(s) at s = jw")
            part = notions.axis_part(name, function, rest[0].value)
            return Number(part.value, rest[0].needs + part.needs)
        if not rest and len(function.value.free_symbols) == 1:
            rest = [Number(*function.value.free_symbols)]
        if not (rest and rest[0].value.is_Symbol) or (rest[1:] and name != "diff"):
            raise InputError(f"write {name}(f, x), where x is a variable of f")
        if name == "smooth":
            return Comparison(ZERO, "==", ZERO, notions.smooth(function, rest[0].value))
        if name != "diff":
            if self._domain is None:
                raise InputError(notions.SHAPE_USAGE)
            self._shapes.append(notions.shaped(name, function, rest[0].value, self._domain))
            return self._shapes[-1]
        for variable, order in _orders([each.value for each in rest]):
            function = notions.differentiated(function, variable, order)
        return function

    def _of_a_loop(self, kind: str) -> Number | Statement:
        texts, end = call_arguments(self._text, self._next.end)
        frequency = texts.pop() if kind in notions.AT_A_FREQUENCY and texts[1:] else None
        if frequency is None and kind in notions.AT_A_FREQUENCY:
            raise InputError(f"write {kind}(plant, controller, w)")
        if kind == "limit" and texts[1:]:
            raise InputError(USAGE)
        loop, needs = self._loop(kind, texts)
        if frequency is None:
            while self._next.kind != "end" and self._next.start < end:
                self._take()
            if kind == "dead_time":
                return Number(notions.rational_models(kind, loop)[0].delay, needs)
            if kind == "stable":
                return Comparison(loop, ">", ZERO, needs)
            # Always true, but it keeps a trace of a margin that SymPy cancels.
            return Number(loop, (*needs, Comparison(loop, ">=")))
        start = self._text.rindex(frequency, 0, end - 1)
        while self._next.start < start:
            self._take()
        point = Number(INFINITY) if self._accept("inf") else finite(self._argument())
        self._expect(")")
        found, needs = notions.at_frequency(kind, loop, point.value), needs + point.needs
        if isinstance(found, Number):
            return Number(found.value, needs + found.needs)
        return needing(found, needs)

    def _loop(self, kind: str, texts: list[str]) -> tuple[LoopTerm, tuple[Statement, ...]]:
        """Its symbols are real, and stand for what their names do here."""
        sources = [self._definitions.get(text, Definition(None)).text or text for text in texts]
        models = read_loop(sources)
        for text, model in zip(texts, models, strict=False):
            if text in self._definitions:
                self._refuse_hidden_names(text, model.symbols)
        loop, values, mark = LoopTerm.of(kind, *models), {}, len(self._needs)
        for word in re.findall(NAME, " ".join(sources)):
            is_lost = word in self._definitions and sp.Symbol(word) not in loop.free_symbols
            if is_lost and word not in ("P", "PI", "PD", "PID"):
                raise InputError(f"{quoted(word)} cannot be used inside a plant or controller")
        for symbol in sorted(loop.free_symbols, key=str):
            if (named := self._definitions.get(symbol.name)) is None:
                values[symbol] = self._bound.get(symbol.name) or sp.Symbol(symbol.name, real=True)
                continue
            meaning = None if named.parameters else self._defined(symbol.name)
            if not isinstance(meaning, Number) or {"s", "S"} & set(
                map(str, meaning.value.free_symbols)
            ):
                raise InputError(f"{quoted(symbol)} cannot be used inside a plant or controller")
            values[symbol] = self._opened(finite(meaning))
        loop = put_in(loop, values)
        typed = (x for text in sources for x in self._needs_of_model(text))
        self._needs += (x for x in typed if symbols_of(x) <= loop.free_symbols)
        return loop, self._closed(ZERO, mark).needs + definedness(*loop.args)

    def _needs_of_model(self, text: str) -> Iterator[Statement]:
        """The model reader clears fractions, and so forgets that 1/(s + 1/T) needs T != 0."""
        gains = re.fullmatch(r"\s*(?:P|PI|PD|PID)\s*\((.*)\)\s*", text, re.IGNORECASE)
        for part in clauses(gains[1]) if gains else [text]:
            with suppress(InputError):  # a model has more spellings than a number
                reader = type(self)(part.rpartition("=")[2], self._definitions)
                reader._bound = dict(self._bound)
                yield from reader._argument().needs


def _orders(arguments: list[sp.Expr]) -> list[tuple[sp.Symbol, int]]:
    """From x, 2, y, as SymPy reads them."""
    found: list[tuple[sp.Symbol, int]] = []
    for before, each in pairwise([ZERO, *arguments]):
        if each.is_Symbol:
            found.append((each, 1))
        elif before.is_Symbol and each.is_Integer and each >= 0:
            found[-1] = before, int(each)
        else:
            raise InputError("write diff(f, x), or diff(f, x, 2) for a second derivative")
    if sum(order for _, order in found) > _MAX_DERIVATIVE:
        raise InputError(f"a derivative's order is above the limit of {_MAX_DERIVATIVE}")
    return found
