"""The tokens of a claim, in their usual spelling."""

import re

from ...derivations.base.errors import InputError
from ...derivations.parsing.tokens import NUMBER, Kind, Token

_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?:(?:np|numpy|math|sp)\.)?[^\W\d]\w*"
    r"|\*\*|<=>|==?>|&&|[<>=!~]=|\S"
)
_SPELLINGS = {
    "**": "^",
    "=": "==",
    "≤": "<=",
    "≥": ">=",
    "∈": "in",
    **dict.fromkeys(("≠", "~="), "!="),
    **dict.fromkeys(("&", "&&", "∧", "AND"), "and"),
    **dict.fromkeys(("∨", "OR"), "or"),
    **dict.fromkeys(("<=>", "⇔"), "iff"),
    **dict.fromkeys(("==>", "⇒", "implies"), "=>"),
    "∀": "forall",
    "∃": "exists",
    **dict.fromkeys(("∞", "oo", "Inf", "infinity", "Infinity"), "inf"),
}
_KEYWORDS = {"and", "or", "not", "in", "inf", "iff", "forall", "exists"}
_MAX_TOKENS = 2_000


def tokenize(text: str) -> list[Token]:
    """The last is an end token."""
    tokens = []
    for found in _TOKEN.finditer(text):
        word = re.sub(r"^[a-z]+\.", "", found[0])  # np.sin is sin
        word = _SPELLINGS.get(word, word)
        kind: Kind = "sign"
        if found["number"]:
            kind = "number"
        elif word.isidentifier() and word not in _KEYWORDS:
            kind = "name"
        tokens.append(Token(kind, word, found.start()))
    if len(tokens) > _MAX_TOKENS:
        raise InputError(f"the claim is longer than the limit of {_MAX_TOKENS} tokens")
    return [*tokens, Token("end", "", len(text))]
