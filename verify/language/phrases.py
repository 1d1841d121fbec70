"""Finds the statement and the domain in a typed sentence, and turns phrases into comparisons."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

from ...derivations.base.errors import InputError, quoted
from ...derivations.parsing.tokens import normalised

_OPENER = (
    r"(?:∀|\b(?:for\s*all|for\s+(?:every|any|each)|for|where|whenever|when|(?<!only )if|with|on"
    r"|over|given|assuming|provided(?:\s+that)?|such\s+that)\b)"
)
_TRAILER = rf"(?!∀|forall){_OPENER}"
_ARROW = r"(?<!<)==?>|⇒|→|->|\b(?:implies|then|only if)\b"
NAME = r"[^\W\d]\w*"
_NAMES = rf"{NAME}(?:\s*(?:,|\band\b)\s*{NAME})*"
_START = r"(?:^|(?<=[,;])|(?<=\band\b))\s*"
_END = r"(?=\s*(?:$|[,;]|\band\b))"
_KINDS = {
    "positive": "> 0",
    "negative": "< 0",
    "nonnegative": ">= 0",
    "non-negative": ">= 0",
    "nonzero": "!= 0",
    "real": "in (-inf, inf)",
}
_KIND = "|".join(_KINDS)
_NO_COMMA = r"[^,;<>=]+?"


def statement_and_domain(text: str) -> tuple[str, list[str]]:
    """From "A for B", "for B: A", "if B then A", "B => A" and the like."""
    text = " ".join(normalised(text).split()).removesuffix(".")
    text = re.sub(r"\bif and only if\b", "iff", text)
    opening, *quantified = _cut(text, r"\bexists\b|∃")
    if quantified and len(_cut(text[len(opening) :], _TRAILER)) > 1:
        raise InputError(
            "after 'exists', a 'for' or 'if' has two readings; put the domain first, as in "
            "'for x > 0: exists y: y^2 == x', or write 'exists y: forall x > 0: ...'"
        )
    held = f"({text[len(opening) :]})" if quantified else ""
    *before, text = _cut(opening + held, f"{_ARROW}|:")
    for piece in (x for x in before if not re.match(rf"\s*{_OPENER}", x)):
        if _cut(piece, r"(?:,|\b(?:and|or|not|iff))\s*(?:∀|for\s*all\b)")[1:]:
            raise InputError("put brackets round a 'forall' that is only a part of the claim")
    if not before and re.match(_OPENER, text):
        *before, text = _cut(text, ",")
    statement, *after = _cut(text, _OPENER)
    _refuse_a_second_claim(text, after)
    if not statement.strip(" ,"):
        raise InputError("the claim has no statement; write it as in 'atan(x) < x for x > 0'")
    pieces = [*_cut(",".join(before), _OPENER), *after]
    return statement.strip(" ,"), [piece.strip(" ,") for piece in pieces if piece.strip(" ,")]


def _refuse_a_second_claim(text: str, pieces: list[str]) -> None:
    """In "A for x > 0 and B for x > 1", B would be assumed where it was meant to be claimed."""
    openers = [found[0] for found in _outside_brackets(text, _OPENER)]
    for piece, (first, second) in zip(pieces, pairwise(openers), strict=False):
        *others, last = _cut(piece.strip(" ,"), r"[,;]|\b(?:and|or)\b")
        is_bound = re.match(rf"\s*(?:[-+.0-9]+\s*<=?\s*)?{NAME}\s*(?:[<>≤≥∈]|in\b|$)", last)
        if others and (first == second or (re.match("for|if|when", second) and not is_bound)):
            raise InputError(
                f"{quoted(last.strip())} may be claimed or assumed; check one claim at a time, "
                "and give its whole domain after one 'for'"
            )


def statement_and_plain_domain(text: str, defined: Collection[str]) -> tuple[str, str]:
    statement, pieces = statement_and_domain(text)
    return statement, ", ".join(plain_domain(each, [], defined) for each in pieces)


def clauses(text: str) -> list[str]:
    return [clause.strip() for clause in _cut(text, "[,;]")]


def _cut(text: str, pattern: str) -> list[str]:
    """Split where the pattern stands outside all brackets."""
    pieces, start = [], 0
    for found in _outside_brackets(text, pattern):
        pieces.append(text[start : found.start()])
        start = found.end()
    return [*pieces, text[start:]]


def _outside_brackets(text: str, pattern: str) -> Iterator[re.Match[str]]:
    found = re.finditer(pattern, text)
    return (each for each in found if not sum(map(_nesting, text[: each.start()])))


def _nesting(letter: str) -> int:
    return (letter in "([{") - (letter in ")]}")


def plain_domain(text: str, names: list[str], defined: Collection[str]) -> str:
    """With "a, b > 0", "x from 0 to 1" and the like spelt out. ``names`` are the claim's.

    A ``defined`` name that stands alone is a condition, and not a variable.
    """
    text = normalised(text).strip()
    if all(each in defined for each in clauses(text)):
        return text
    if re.fullmatch(r"[\[(][^<>=]*,[^<>=]*[\])]", text) and not re.search(r"\bin\b", text):
        if len(names) != 1:
            raise InputError(f"say which variable lies in {quoted(text)}, as in 'x in [0, 1]'")
        return f"{names[0]} in {text}"
    found = re.search(rf"{_START}[-+.0-9][^,;<>=]*<=?\s*({NAME})\s*,\s*({NAME})\s*<", text)
    if found and found[1] != found[2]:
        raise InputError(
            f"{quoted(found[0].strip())} has two readings; "
            f"write '{found[1]}, {found[2]} in (low, high)', or part the bounds with 'and'"
        )
    for pattern, plain in (
        (rf"\b(?:is\s+)?between\s+({_NO_COMMA})\s+and\s+({_NO_COMMA}){_END}", r"in [\1, \2]"),
        (rf"\bfrom\s+({_NO_COMMA})\s+to\s+({_NO_COMMA}){_END}", r"in [\1, \2]"),
        (rf"(?:\bin\b|=)\s*([^,;<>=\[]+?)\s*\.\.\.?\s*({_NO_COMMA}){_END}", r" in [\1, \2]"),
        (rf"(?:\bin\b|∈)\s*(?:R|(?:the\s+)?reals){_END}", " real"),
        (rf"{_START}({_KIND})\s+(?:real\s+)?({_NAMES}){_END}", r" \2 \1"),
        (rf"^({_NAMES})$", r"\1 real"),
    ):
        text = re.sub(pattern, plain, text)
    text = re.sub(rf"\b(?:(?:is|are)\s+)?({_KIND}){_END}", lambda kind: _KINDS[kind[1]], text)
    return ", ".join(_shared(clauses(text), defined))


def _shared(parts: list[str], defined: Collection[str]) -> Iterator[str]:
    """A bare name takes the condition of the next clause."""
    waiting: list[str] = []
    for part in filter(None, parts):
        if re.fullmatch(NAME, part) and part not in defined:
            waiting.append(part)
            continue
        if found := re.match(rf"({NAME})\s+and\s+(?={NAME})", part):
            waiting, part = [*waiting, found[1]], part[found.end() :]
        if waiting:
            condition = re.fullmatch(rf"{NAME}\s*((?:[<>=!≤≥≠∈]|in\b).*?)(?:\sand\s.*)?", part)
            if not condition:
                raise InputError(f"the domain says nothing about {quoted(waiting[0])}")
            yield from (f"{name} {condition[1]}" for name in waiting)
        waiting = []
        yield part
    if waiting:
        raise InputError(f"the domain says nothing about {quoted(waiting[0])}; bound each alone")
