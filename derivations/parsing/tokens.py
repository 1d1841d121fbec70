"""Splits typed mathematics into tokens, taking the characters that people paste."""

import re
import unicodedata
from typing import Any, Literal, NamedTuple

from flint import fmpq, fmpz

from ..base.errors import InputError, quoted
from ..base.input_limits import MAX_EXPONENT, MAX_NUMBER_DIGITS, MAX_TEXT_LENGTH

CLOSERS = {"(": ")", "[": "]", "{": "}"}
PASTED_MINUS = "−"
"""Every dash becomes this, and not a hyphen: it shows that the text came from a typeset page."""

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-−+]?[0-9]+)?"
"""The pattern of an unsigned decimal, such as 2, .5 or 1.5e-3."""

VECTOR_MEND = (
    "it looks like a list of coefficients; write the polynomial, as in 1/(s - 2), "
    "or pass Python lists, as in Plant([1], [1, -2])"
)

_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑‒—﹣－", PASTED_MINUS)
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{NUMBER})
      | (?P<name>[A-Za-zΑ-Ωα-ω][A-Za-zΑ-Ωα-ω0-9_]*)
      | (?P<sign>\*\*|[-−+*/^()\[\]{{}}])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)

Kind = Literal["number", "name", "sign", "end"]


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def normalised(text: str) -> str:
    """The text with look-alike characters replaced by their plain meaning."""
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"the text is longer than the limit of {MAX_TEXT_LENGTH} characters")
    if text.isascii():
        return text
    text = _SUPERSCRIPT.sub(lambda found: f"^({found[0].translate(_RAISED)})", text)
    # Letter by letter, so that "1½" is refused instead of becoming "11/2".
    return "".join(map(_plain_letter, text.translate(_PLAIN)))


def _plain_letter(character: str) -> str:
    plain = unicodedata.normalize("NFKC", character)
    is_variant = unicodedata.decomposition(character).startswith(("<font>", "<wide>", "<compat>"))
    return plain if is_variant and len(plain) == 1 else character


def tokenize(text: str) -> list[Token]:
    """The tokens of normalised text, closed by an end token."""
    tokens = []
    for found in _TOKEN.finditer(text.rstrip()):
        kind: Any = found.lastgroup
        if kind == "other":
            raise _stray_character(text, found.start(kind))
        plain = "^" if (word := found[kind]) == "**" else word.replace(PASTED_MINUS, "-")
        tokens.append(Token(kind, plain, found.start(kind)))
    return [*tokens, Token("end", "", len(text))]


def _stray_character(text: str, position: int) -> InputError:
    if text[position] == ",":
        number = re.search(r"[0-9.]{1,20}$", text[max(0, position - 20) : position])
        fraction = re.match(r"[0-9]{1,20}", text[position + 1 :])
        if number and fraction:
            return InputError(
                f"the comma in '{number[0]},{fraction[0]}' is ambiguous: it may mark decimals, "
                "thousands or a list; write decimals with a point, as in 0.5"
            )
    if text[position] in ",;" and text.rfind("[", 0, position) > text.rfind("]", 0, position):
        return InputError(f"the bracket around position {position + 1} is refused: {VECTOR_MEND}")
    return InputError(
        f"syntax error: unexpected character {quoted(text[position])} at position {position + 1}"
    )


def decimal_value(text: str) -> fmpq:
    """The exact value of a decimal such as -1.5e-3."""
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if len(mantissa) > MAX_NUMBER_DIGITS:
        raise InputError(f"a number has more digits than the limit of {MAX_NUMBER_DIGITS}")
    if not exponent:
        return fmpq(fmpz(whole + fraction), 10 ** len(fraction))
    if len(exponent) > 10 or abs(int(exponent)) > MAX_EXPONENT:
        raise InputError(f"the exponent of {quoted(text)} is above the limit of {MAX_EXPONENT}")
    return fmpq(fmpz(whole + fraction)) * fmpq(10) ** (int(exponent) - len(fraction))
