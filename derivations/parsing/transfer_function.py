"""Reads a typed transfer function. Text that has two readings is refused, never guessed."""

import re

import sympy as sp

from ..base.errors import InputError, quoted
from ..base.transfer_algebra import Generators, Ratio, s
from .grammar import TokenReader
from .implicit_products import refuse_joined_name, separated, whole_names
from .tokens import CLOSERS, decimal_value, normalised, tokenize

_CONSTANTS = {"s": s, "S": s, "e": sp.E, "pi": sp.pi, "π": sp.pi, "i": sp.I, "j": sp.I}
_NOT_FINITE = {"nan", "inf", "infinity", "oo", "zoo"}
_OTHER_FUNCTIONS = re.compile(
    r"(a|arc)?(sin|cos|tan|cot)h?|log[0-9]*|ln|abs|tf|zpk|pade|pow|floor|ceil|round|min|max|sign"
)
_LABEL = re.compile(r"\s*(?![sS]\b)[A-Za-zΑ-Ωα-ω]\w*\s*(\(\s*[sS]\s*\)\s*)?=")
_EQUALS_ZERO = re.compile(r"=\s*0(\.0*)?$")


def parse(text: str, generators: Generators) -> Ratio:
    """The value of ``text``, which may open with a label such as ``G(s) =``."""
    text = _unterminated(text)
    if label := _LABEL.match(text):
        text = " " * label.end() + text[label.end() :]
    if not text.strip():
        raise InputError("the text is empty; type something like 1/(s-1)")
    return _Parser(text, generators).whole()


def left_of_equation(text: str) -> str | None:
    """What stands before ``= 0``, or None if the text is no such equation."""
    text = _unterminated(text)
    found = _EQUALS_ZERO.search(text)
    if not found or _LABEL.fullmatch(text[: found.start() + 1]):
        return None
    return text[: found.start()]


def _unterminated(text: str) -> str:
    return normalised(text).rstrip().removesuffix(";").rstrip()


class _Parser(TokenReader):
    """Recursive descent: a sum of products of powers of operands."""

    def __init__(self, text: str, generators: Generators) -> None:
        tokens = tokenize(text)
        self._known = generators.names | whole_names(tokens)
        super().__init__(text, separated(tokens, text, self._known))
        self._generators = generators

    def _unexpected(self, wanted: str) -> InputError:
        token = self._next
        if token.kind == "end":
            return InputError(f"syntax error: the text ends where {wanted} should follow")
        return InputError(
            f"syntax error: expected {wanted} at position {token.start + 1}, "
            f"found {quoted(token.text)}"
        )

    def whole(self) -> Ratio:
        value = self._sum()
        if self._next.text in CLOSERS.values():
            raise InputError(
                f"syntax error: the bracket at position {self._next.start + 1} was never opened"
            )
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return value

    def _sum(self) -> Ratio:
        value = self._product()
        while self._next.text in ("+", "-"):
            value = self._generators.counted(value + self._product())
        return value

    def _product(self) -> Ratio:
        first = self._next
        value = self._signed_power()
        after_division = False
        while True:
            self._generators.counted(value)
            if operator := self._accept("*", "/"):
                after_division = operator == "/"
                factor = self._signed_power()
                value = value / factor if after_division else value * factor
            elif self._next.kind == "number":
                self._take()
                raise InputError(
                    f"{self._since(first)} is ambiguous: no operator stands before the last "
                    "number; write * or ^"
                )
            elif self._next.kind == "name" or self._next.text in CLOSERS:
                factor = self._power()
                if after_division and not self._is_delay(factor):
                    raise self._product_after_division(first, "s")
                value = value * factor
            else:
                return value

    def _is_delay(self, factor: Ratio) -> bool:
        """In 1/(s+1) exp(-s) the delay multiplies: dividing by it would predict the future."""
        if len(factor.num) + len(factor.den) > 2:
            return False
        value = self._generators.expression(factor)
        return isinstance(value, sp.exp) and value.has(s) and value.exp.could_extract_minus_sign()

    def _signed_power(self) -> Ratio:
        return -self._power() if self._is_negated() else self._power()

    def _power(self) -> Ratio:
        first = self._next
        base = self._operand()
        if self._next.text != "^":
            return base
        self._take()
        negated = self._is_negated()
        bracketed = self._next.text in CLOSERS
        exponent = self._generators.power_part(-self._operand() if negated else self._operand())
        self._refuse_repeated_power(first)
        is_exponential = first.text == "e" or (first.text == "E" and exponent.has(s))
        if not is_exponential:
            return self._generators.counted(self._generators.power(base, exponent))
        # In e^-2s or e^-2*s, the writer may have meant s to be part of the exponent.
        runs_on = self._next.kind == "name" or (
            self._next.text == "*" and (not exponent.has(s) or self._is_name_after_next())
        )
        if runs_on and not bracketed:
            raise InputError(
                f"where the exponent of {self._since(first)} ends is ambiguous; "
                "use brackets, as in e^(-0.3*s)"
            )
        return self._generators.exponential(exponent)

    def _is_name_after_next(self) -> bool:
        return self._tokens[self._position + 1].kind == "name"

    def _operand(self) -> Ratio:
        if self._next.kind == "number":
            return Ratio.constant(decimal_value(self._take().text))
        if self._next.kind == "name":
            return self._named(self._take().text)
        if self._next.text in CLOSERS:
            return self._bracketed()
        raise self._unexpected("a number, a name or a bracket")

    def _bracketed(self) -> Ratio:
        opener = self._take()
        value = self._sum()
        closer = CLOSERS[opener.text]
        if not self._accept(closer):
            raise self._unexpected(f"'{closer}' for the bracket at position {opener.start + 1}")
        return value

    def _named(self, name: str) -> Ratio:
        generators = self._generators
        if name in _CONSTANTS:
            return generators.atom(_CONSTANTS[name])
        if name.lower() in _NOT_FINITE:
            raise InputError(f"{name} is not allowed: NaN and infinity are not finite numbers")
        if name.lower() in ("exp", "sqrt"):
            if self._next.text not in CLOSERS:
                raise self._unexpected(f"a bracket after {name}")
            argument = self._bracketed()
            if name.lower() == "sqrt":
                return generators.power(argument, sp.S.Half)
            return generators.exponential_of(argument)
        ahead = "".join(token.text for token in self._tokens[self._position : self._position + 3])
        if ahead.startswith("(") and (
            ahead.lower() == "(s)" or _OTHER_FUNCTIONS.fullmatch(name.lower()) or "exp" in name
        ):
            raise InputError(
                f"unknown function {quoted(name)}: only exp and sqrt are known; "
                "write * for a product"
            )
        before = self._tokens[self._position - 2] if self._position > 1 else None
        if name not in self._known:
            refuse_joined_name(name, before, self._next)
        return generators.atom(sp.Symbol(name))
