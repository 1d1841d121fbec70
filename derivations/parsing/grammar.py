"""What the parsers of transfer functions and of claims share: a cursor, signs and refusals."""

from ..base.errors import InputError, quoted
from .tokens import Token


class TokenReader:
    """The base of a recursive-descent parser. The last of ``tokens`` must be an end token."""

    def __init__(self, text: str, tokens: list[Token]) -> None:
        self._text, self._tokens = text, tokens
        self._position, self._next = 0, tokens[0]

    def _take(self) -> Token:
        taken = self._next
        if taken.kind != "end":
            self._position += 1
            self._next = self._tokens[self._position]
        return taken

    def _accept(self, *words: str) -> str | None:
        """Take the next token if it is one of these, and return its text."""
        return self._take().text if self._next.text in words else None

    def _since(self, token: Token) -> str:
        """The text read from this token on, quoted for a message."""
        return quoted(self._text[token.start : self._next.start].strip())

    def _is_negated(self) -> bool:
        """Take any run of signs, and tell whether they amount to a minus."""
        negated = False
        while self._next.text in ("+", "-"):
            if self._take().text == "-":
                negated = not negated
        return negated

    def _refuse_repeated_power(self, first: Token) -> None:
        """MATLAB reads a^b^c from the left, and Python from the right."""
        if self._next.text == "^":
            raise InputError(
                f"the repeated power after {self._since(first)} is ambiguous; "
                "write (a^b)^c or a^(b^c)"
            )

    def _product_after_division(self, first: Token, variable: str) -> InputError:
        """The error for 1/2x, which people write for both 1/(2x) and x/2."""
        return InputError(
            f"{self._since(first)} is ambiguous: the last factor may multiply or divide; "
            f"use brackets, as in 1/(2*{variable}) or (1/2)*{variable}"
        )
