"""Tokens that run together: split where one reading is sensible, refused where two are.

Pasting from a paper loses superscripts and product signs, so e^(-2s) arrives as e-2s.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from ..base.errors import InputError, quoted
from ..base.input_limits import MAX_NESTING
from .tokens import CLOSERS, PASTED_MINUS, VECTOR_MEND, Token

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega"
)
_ONE_SYMBOL = rf"(?:[A-RT-Za-rt-zΑ-Ωα-ω]|(?i:{_GREEK}))(?:[0-9]*|_\w+)"
_WITH_S = re.compile(rf"([sS])({_ONE_SYMBOL})|({_ONE_SYMBOL})([sS])")
_GREEK_TIMES_S = re.compile("[α-ψ]s")  # not ωs, which often names a frequency
_GAIN = re.compile(rf"[sS]|[Kk][a-z]|{_ONE_SYMBOL}")
_WORD = re.compile(
    rf"{_GREEK}|eps|mass|bias|loss|radius|scale|slope|speed|spring|stiffness", re.IGNORECASE
)
_INNER_S = re.compile(r"[A-RT-Za-rt-z][a-z]{2,}[a-rt-z]")
_IMAGINARY = re.compile(r"[ij][0-9].*|j(w|ω|omega)[0-9n]?")
_LOST_POWER = re.compile(r"(?!1e)[0-9.]+e-[1-9][0-9]*")
_SIGNS = ("+", "-")
_CLOSING = frozenset(CLOSERS.values())
_NEVER_SPLIT = frozenset(["s", "exp"])


def separated(tokens: list[Token], text: str, known: frozenset[str]) -> list[Token]:
    """The tokens with names such as τs and Ke split into their factors.

    A name that is ``known`` is one symbol.
    """
    result: list[Token] = []
    exponents = [False]
    _refuse_vector(tokens[:-1], text, is_square=False)
    for position, token in enumerate(tokens):
        if token.kind != "sign":
            if not exponents[-1] and "e" in token.text:
                _refuse_lost_power(tokens, position, text)
        elif token.text in CLOSERS:
            exponents.append(exponents[-1] or _awaits_exponent(result))
            if len(exponents) > MAX_NESTING + 1:
                raise InputError(f"brackets nest deeper than the limit of {MAX_NESTING}")
            _refuse_vector(_inside(tokens, position), text, is_square=token.text == "[")
        elif token.text in _CLOSING and len(exponents) > 1:
            exponents.pop()
        if token.kind != "name" or token.text in _NEVER_SPLIT:
            result.append(token)
            continue
        start = token.start
        is_whole = token.text in known
        for name in [token.text] if is_whole else _factors(tokens, position, exponents[-1], known):
            result.append(Token("name", name, start))
            start += len(name)
    return result


def whole_names(tokens: list[Token]) -> frozenset[str]:
    """Names that stand in a product with s or pi, as in 1.5*Ts*s and 2*pi*fs, so hold no s."""
    if all(token.text in _NEVER_SPLIT for token in tokens if token.kind == "name"):
        return frozenset()
    products: list[list[str]] = [[]]
    for before, token in pairwise([tokens[-1], *tokens]):
        if token.kind == "name" and before.text == "*":
            products[-1].append(token.text)
        elif token.text != "*" and not (token.kind == "number" and before.text == "*"):
            products.append([token.text] if token.kind == "name" else [])
    telling = (each for each in products if {"s", "S", "pi", "π"} & set(each))
    return frozenset(name for each in telling for name in each if _hides_s(name))


def refuse_joined_name(name: str, before: Token | None, after: Token) -> None:
    """Refuse a name that may as well be a product."""
    if _hides_s(name):
        raise InputError(
            f"{quoted(name)} is ambiguous: it may be one symbol or a product with s; "
            "write an operator, as in T*s or s^2, or rename it, as in T_s"
        )
    if _IMAGINARY.fullmatch(name):
        raise InputError(
            f"{quoted(name)} is ambiguous: it may be one symbol or an imaginary number; "
            "write 2j, or rename it, as in j_2"
        )
    after_value = before is not None and (before.kind == "number" or before.text == ")")
    if re.fullmatch("[xXeE][0-9]+", name) and (
        after_value or (name[1:] == "10" and after.text == "^")
    ):
        raise InputError(
            f"{quoted(name)} is ambiguous: it may be one symbol or part of a number; "
            "write 2e-3 or 2*10^-3, or rename it, as in x_1"
        )


def _hides_s(name: str) -> bool:
    stem, _, subscript = name.partition("_")
    if re.fullmatch(r".*[^_][sS][0-9]*", subscript) and not _WORD.fullmatch(subscript):
        return True
    letters = stem.rstrip("0123456789")
    if "s" not in stem.lower() or stem.lower() in ("s", "sqrt") or _WORD.fullmatch(letters):
        return False
    return not _INNER_S.fullmatch(letters)


def _mentions_s(tokens: list[Token]) -> bool:
    return any(token.text in ("s", "S") or _hides_s(token.text) for token in tokens)


def _awaits_exponent(tokens: list[Token]) -> bool:
    """Whether the tokens end in exp, or in e^ and any signs."""
    earlier = (token.text for token in reversed(tokens) if token.text not in _SIGNS)
    if next(earlier, "") == "^":
        return next(earlier, "") in ("e", "E")
    return bool(tokens) and tokens[-1].text.lower() == "exp"


def _inside(tokens: list[Token], opener: int) -> list[Token]:
    depth = 0
    for position in range(opener, len(tokens)):
        if (text := tokens[position].text) in CLOSERS:
            depth += 1
        elif text in _CLOSING and (depth := depth - 1) == 0:
            return tokens[opener + 1 : position]
    return []


def _run(tokens: list[Token], start: int) -> list[Token]:
    """The first few factors of the product that starts here."""
    if tokens[start].text in CLOSERS:
        return _inside(tokens, start)
    end = start
    while end < start + 8 and (tokens[end].kind in ("number", "name") or tokens[end].text == "*"):
        end += 1
    return tokens[start:end]


def _factors(
    tokens: list[Token], position: int, in_exponent: bool, known: frozenset[str]
) -> Iterator[str]:
    name = tokens[position].text
    for ending in ("exp", "e"):
        gain = name.removesuffix(ending)
        if gain != name and _GAIN.fullmatch(gain) and _is_delay(tokens, position, ending):
            yield from (gain, ending)
            return
    found = _WITH_S.fullmatch(name)
    is_clear = (
        in_exponent or _GREEK_TIMES_S.fullmatch(name) or (found and known & {*found.groups()})
    )
    if found and _hides_s(name) and is_clear:
        yield from filter(None, found.groups())
    else:
        yield name


def _is_delay(tokens: list[Token], position: int, ending: str) -> bool:
    """Whether the name goes on as only an exponential can: Ke^2 is the square of Ke."""
    if ending == "exp":
        return tokens[position + 1].text in CLOSERS
    if tokens[position + 1].text != "^":
        return False
    if tokens[position + 2].text == "-":
        return _mentions_s(_run(tokens, position + 3))
    return tokens[position + 2].text in CLOSERS and _mentions_s(_inside(tokens, position + 2))


def _refuse_lost_power(tokens: list[Token], position: int, text: str) -> None:
    token = tokens[position]
    if token.kind == "name" and token.text.endswith("e") and tokens[position + 1].text == "-":
        run = _run(tokens, position + 2)
        touches = tokens[position + 1].start == token.end
        if token.text == "e" or (touches and _mentions_s(run)):
            shown = text[token.start : (run or [tokens[position + 1]])[-1].end]
            raise InputError(
                f"{quoted(shown)} is ambiguous: it may be a difference or a power of e that lost "
                "its ^; write a delay as exp(-2*s), and a difference as exp(1) - 2*s or Ke - 2*s"
            )
    if token.kind == "number" and "e-" in token.text and _may_be_delay(tokens, position, text):
        shown = text[token.start : _run(tokens, position)[-1].end]
        gain, delay = (part[:20] for part in token.text.split("e-"))
        raise InputError(
            f"{quoted(shown)} is ambiguous: it may be a small number times s or a delay that lost "
            f"its ^; write ({gain}e-{delay})*s or {gain}*exp(-{delay}*s)"
        )


def _may_be_delay(tokens: list[Token], position: int, text: str) -> bool:
    """Whether 5e-2s may be 5 exp(-2s). Typed as one term of a sum, as in 5e-2s + 1, it is not."""
    number, run = tokens[position], _run(tokens, position)
    after = tokens[position + len(run)]
    if not _mentions_s(run[1:]) or after.text == "^":
        return False
    if PASTED_MINUS in text[number.start : number.end]:
        return True
    if run[1].text == "*" or not _LOST_POWER.fullmatch(number.text):
        return False
    before = [token.text for token in tokens[max(0, position - 2) : position]]
    opens_term = not before or before[-1] in (*_SIGNS, *CLOSERS)
    follows_term = (
        len(before) == 2 and before[1] in _SIGNS and before[0] not in (*CLOSERS, "*", "/", "^")
    )
    closes_sum = after.kind == "end" or after.text in CLOSERS.values()
    return not ((opens_term and after.text in _SIGNS) or (follows_term and closes_sum))


def _refuse_vector(inside: list[Token], text: str, is_square: bool) -> None:
    """[1 -2] and [T K] are lists in MATLAB, and would be -1 and T*K here."""
    is_numeric = all(token.kind != "name" and token.text not in CLOSERS for token in inside)
    if not (is_numeric or is_square) or _mentions_s(inside):
        return
    for left, token, right in zip(inside, inside[1:], [*inside[2:], None], strict=False):
        if left.kind == "sign" and left.text not in CLOSERS.values():
            continue
        is_spaced = left.end < token.start
        if token.text in _SIGNS and right is not None:
            is_entry = (is_spaced and token.end == right.start) or (is_square and is_numeric)
        else:
            is_entry = is_square and is_spaced and (token.kind != "sign" or token.text in CLOSERS)
        if is_entry:
            shown = text[inside[0].start : inside[-1].end]
            raise InputError(f"{quoted(shown)} is ambiguous: {VECTOR_MEND}")
