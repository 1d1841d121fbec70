"""Reads a typed identity or inequality, and its domain. Nothing is executed."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import sympy as sp

from .algebra import from_fmpq
from .caps import MAX_NESTING, MAX_NUMBER_BITS, MAX_ORDER
from .errors import InputError, quoted
from .models import PID, Controller, Plant
from .statements import Comparison, Junction, LoopQuantity, Relation, Statement
from .tokens import decimal_value, normalised

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")
_SPELLINGS = {
    "**": "^",
    "=": "==",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "∈": "in",
    "∞": "inf",
    "oo": "inf",
}
_CONSTANTS = {"pi": sp.pi, "π": sp.pi, "e": sp.E}
_RELATIONS: dict[str, Relation] = {
    "<": ">",
    "<=": ">=",
    ">": ">",
    ">=": ">=",
    "==": "==",
    "!=": "!=",
}
_KEYWORDS = {"and", "or", "not", "in", "inf"}
_FUNCTIONS: dict[str, Any] = {
    name: getattr(sp, name)
    for name in (
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "atan2",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "log",
    )
} | {"sqrt": sp.sqrt, "ln": sp.log, "abs": sp.Abs, "min": sp.Min, "max": sp.Max}
_LOOP_FUNCTIONS = {
    "margin": "margin",
    "delay_margin": "margin",
    "stable": "stable",
    "limit": "limit",
    "max_delay_margin": "limit",
}
_MAX_TOKENS = 2_000
_ZERO, _ONE = sp.S.Zero, sp.S.One


def parse_statement(text: str, quantities: dict[sp.Symbol, LoopQuantity]) -> Statement:
    """Commas mean "and". A symbol is added to ``quantities`` for each margin or the like."""
    return _Parser(normalised(text), quantities).whole()


class _Parser:
    """Recursive descent. A bracket may hold a number or a statement, so each level passes both."""

    def __init__(self, text: str, quantities: dict[sp.Symbol, LoopQuantity]) -> None:
        self._text, self._quantities = text, quantities
        self._found = list(_TOKEN.finditer(text))
        if len(self._found) > _MAX_TOKENS:
            raise InputError(f"the claim is longer than the limit of {_MAX_TOKENS} tokens")
        self._words = [*(_SPELLINGS.get(each[0], each[0]) for each in self._found), ""]
        self._position = self._depth = 0
        self._needs: list[Comparison] = []

    @property
    def _next(self) -> str:
        return self._words[self._position]

    def _accept(self, *words: str) -> str | None:
        if self._next not in words:
            return None
        self._position += 1
        return self._words[self._position - 1]

    def _expect(self, *words: str) -> str:
        if (word := self._accept(*words)) is None:
            raise self._unexpected(" or ".join(map(repr, words)))
        return word

    def _unexpected(self, wanted: str) -> InputError:
        found = quoted(self._next) if self._next else "the end"
        return InputError(f"syntax error in {quoted(self._text)}: expected {wanted}, found {found}")

    def whole(self) -> Statement:
        parts = [self._statement(self._either())]
        while self._accept(",", ";"):
            parts.append(self._statement(self._either()))
        if self._next:
            raise self._unexpected("an operator")
        return Junction("and", tuple(parts))

    def _statement(self, value: Any) -> Statement:
        if isinstance(value, Comparison | Junction):
            return value
        raise self._unexpected("a comparison such as <, <= or ==")

    @staticmethod
    def _number(value: Any) -> sp.Expr:
        if not isinstance(value, sp.Expr):
            raise InputError("a comparison cannot be used as a number")
        if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise InputError("the claim divides by zero, or holds a value that is not finite")
        if any(max(abs(r.p), r.q).bit_length() > MAX_NUMBER_BITS for r in value.atoms(sp.Rational)):
            raise InputError(f"a number needs over {MAX_NUMBER_BITS} bits; round it or rescale")
        if _tower_height(value) > 2:
            raise InputError("exponentials nest deeper than the limit of 2; take logarithms")
        return value

    def _joined(self, word: Any, part: Callable[[], Any]) -> Any:
        parts = [part()]
        while self._accept(word):
            parts.append(part())
        return parts[0] if len(parts) == 1 else Junction(word, tuple(map(self._statement, parts)))

    def _either(self) -> Any:
        self._depth += 1
        if self._depth > MAX_NESTING // 2:
            raise InputError(f"brackets nest deeper than the limit of {MAX_NESTING // 2}")
        value = self._joined("or", lambda: self._joined("and", self._comparison))
        self._depth -= 1
        return value

    def _comparison(self) -> Any:
        negations = 0
        while self._accept("not"):
            negations += 1
        mark = len(self._needs)
        sides, words = [self._sum()], []
        while word := self._accept(*_RELATIONS):
            words.append(word)
            sides.append(self._sum())
        links = list(zip(words, pairwise(sides), strict=True))
        if not words and self._accept("in"):
            links = self._interval(sides[0])
        value = self._chain(links, mark) if links else sides[0]
        return self._statement(value).negated() if negations % 2 else value

    def _chain(self, links: list[tuple[str, tuple[Any, Any]]], mark: int) -> Junction:
        needs = tuple(dict.fromkeys(self._needs[mark:]))
        del self._needs[mark:]
        parts = []
        for word, pair in links:
            left, right = map(self._number, pair[::-1] if word[0] == "<" else pair)
            parts.append(Comparison(left, _RELATIONS[word], right, needs))
        return Junction("and", tuple(parts))

    def _interval(self, value: Any) -> list[tuple[str, tuple[Any, Any]]]:
        opener, low = self._expect("[", "("), self._end("-")
        self._expect(",")
        high, closer = self._end("+"), self._expect("]", ")")
        links = [
            ("<=" if opener == "[" else "<", (low, value)),
            ("<=" if closer == "]" else "<", (value, high)),
        ]
        return [link for link in links if None not in link[1]] or [("==", (value, value))]

    def _end(self, sign: str) -> Any:
        """An end of an interval; None for infinity."""
        for spelling in ([sign, "inf"], ["inf"] if sign == "+" else None):
            if (
                spelling
                and self._words[self._position : self._position + len(spelling)] == spelling
            ):
                self._position += len(spelling)
                return None
        return self._sum()

    def _sum(self) -> Any:
        value = self._product()
        while self._next in ("+", "-"):
            value = self._number(value) + self._number(self._product())
        return value

    def _product(self) -> Any:
        value, word = self._signed(), None
        while True:
            if self._next in ("*", "/"):
                word, factor = self._expect("*", "/"), self._number(self._signed())
            elif self._next == "(" or (self._next.isidentifier() and self._next not in _KEYWORDS):
                if word == "/":
                    raise InputError("a product after / is ambiguous; write 1/(2*x) or (1/2)*x")
                factor = self._number(self._power())
            else:
                return value
            self._needs += [Comparison(factor, "!=", _ZERO)] if word == "/" else []
            value = self._number(self._number(value) * factor ** (-1 if word == "/" else 1))

    def _signed(self, read: Callable[[], Any] | None = None) -> Any:
        signs = []
        while sign := self._accept("+", "-"):
            signs.append(sign)
        value = (read or self._power)()
        return -self._number(value) if signs.count("-") % 2 else value

    def _power(self) -> Any:
        base = self._operand()
        if not self._accept("^"):
            return base
        base, exponent = self._number(base), self._number(self._signed(self._operand))
        if self._next == "^":
            raise InputError("a repeated power is ambiguous; write (a^b)^c or a^(b^c)")
        return self._raised(base, exponent)

    def _raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer:
            self._needs += [Comparison(base, "!=", _ZERO)] if exponent < 0 else []
        else:
            is_root = exponent.is_Rational and exponent > 0
            self._needs.append(Comparison(base, ">=" if is_root else ">", _ZERO))
        self._require_modest(exponent)
        return self._number(base**exponent)

    @staticmethod
    def _require_modest(exponent: sp.Expr) -> None:
        """SymPy works out 9^(9^9), and exp(9^9 log 9), on sight."""
        if any(abs(term.as_coeff_Mul()[0]) > MAX_ORDER for term in sp.Add.make_args(exponent)):
            raise InputError(f"an exponent is above the limit of {MAX_ORDER}")

    def _operand(self) -> Any:
        word = self._next
        if self._accept("("):
            value = self._either()
            self._expect(")")
            return value
        if re.match(r"\.?[0-9]", word):
            self._position += 1
            return from_fmpq(decimal_value(word))
        if not word.isidentifier() or word in _KEYWORDS:
            raise self._unexpected("a number, a name or a bracket")
        self._position += 1
        name = re.sub("^arc", "a", word.lower())
        if name in _LOOP_FUNCTIONS and self._next == "(":
            return self._loop_quantity(_LOOP_FUNCTIONS[name])
        if name in _FUNCTIONS:
            return self._call(name)
        if (
            self._next == "("
            and self._found[self._position].start() == self._found[self._position - 1].end()
        ):
            known = ", ".join([*_FUNCTIONS, "margin", "stable", "limit"])
            raise InputError(
                f"unknown function {quoted(word)}; write * for a product, or use {known}"
            )
        return _CONSTANTS.get(word) or sp.Symbol(word, real=True)

    def _call(self, name: str) -> sp.Expr:
        self._expect("(")
        arguments = [self._number(self._either())]
        while self._accept(","):
            arguments.append(self._number(self._either()))
        self._expect(")")
        first, last = arguments[0], arguments[-1]
        if name not in ("min", "max") and len(arguments) != (2 if name == "atan2" else 1):
            raise InputError(f"{name} has the wrong number of arguments")
        if name == "sqrt":
            return self._raised(first, sp.S.Half)
        if name in ("exp", "sinh", "cosh") and (first.has(sp.log) or not first.free_symbols):
            self._require_modest(first)
        self._needs += {
            "tan": [Comparison(sp.cos(first), "!=", _ZERO)],
            "log": [Comparison(first, ">", _ZERO)],
            "ln": [Comparison(first, ">", _ZERO)],
            "asin": [Comparison(_ONE, ">=", first**2)],
            "acos": [Comparison(_ONE, ">=", first**2)],
            "atan2": [Comparison(first**2 + last**2, ">", _ZERO)],
        }.get(name, [])
        try:
            value = _FUNCTIONS[name](*arguments)
        except (TypeError, ValueError):
            raise InputError(f"{name} needs real, finite arguments") from None
        return self._number(value)

    def _loop_quantity(self, kind: str) -> Any:
        start = self._found[self._position].end()
        texts, end = _arguments(self._text, start)
        while self._next and self._found[self._position].start() < end:
            self._position += 1
        if len(texts) > (1 if kind == "limit" else 2):
            raise InputError(
                "write margin(plant, controller), stable(plant, controller) or limit(plant)"
            )
        symbol = sp.Symbol(f"{kind}({self._text[start:end]}", real=True)
        self._quantities[symbol] = LoopQuantity(kind, Plant(texts[0]), _controller(*texts[1:]))
        return Comparison(symbol, ">", _ZERO) if kind == "stable" else symbol


def _tower_height(value: sp.Expr) -> int:
    """SymPy never returns from asking the sign of exp(exp(exp(30)))."""
    grows = isinstance(value, sp.exp | sp.sinh | sp.cosh) or (
        value.is_Pow and not value.exp.is_Rational
    )
    return int(grows) + max(map(_tower_height, value.args), default=0)


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """The texts between commas, up to the bracket that closes the one before ``start``."""
    depth, cuts = 0, [start - 1]
    for index, letter in enumerate(text[start:], start):
        depth += (letter in "([{") - (letter in ")]}")
        if depth < 0 or (letter == "," and depth == 0):
            cuts.append(index)
        if depth < 0:
            return [text[a + 1 : b].strip(" '\"") for a, b in pairwise(cuts)], index + 1
    raise InputError(f"syntax error in {quoted(text)}: a bracket is never closed")


def _controller(text: str = "1") -> Controller:
    if not (call := re.match(r"(PID|PI|PD|P)\s*\(", text)):
        return Controller(text)
    order = [f"k{letter.lower()}" for letter in call[1]] + ["tf"] * ("D" in call[1])
    texts, end = _arguments(text, call.end())
    gains = {}
    for name, each in zip(order, texts, strict=False):
        key, _, value = each.rpartition("=")
        gains[key.strip() or name] = value
    if text[end:] or len(gains) != len(texts) or not set(gains) <= set(order):
        raise InputError(
            f"write the controller as {call[1]}({', '.join(order)}), not {quoted(text)}"
        )
    return PID(**gains)
