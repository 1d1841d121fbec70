"""Reads the arguments of margin(), stable() and limit() in a typed claim."""

import re
from itertools import pairwise

from .errors import InputError, quoted
from .models import PID, Controller, Plant
from .statements import LoopQuantity

_GAINS = ("kp", "ki", "kd", "tf")


def loop_quantity(kind: str, texts: list[str]) -> LoopQuantity:
    """The plant is followed by a controller, or by gains as in ``kp=2, kd=1``."""
    plant, *rest = texts
    if rest and all("=" in each and _gain_name(each.split("=")[0]) in _GAINS for each in rest):
        rest = [f"PID({', '.join(rest)})"]
    if len(rest) > (kind != "limit"):
        raise InputError(
            "write margin(plant, controller), stable(plant, controller) or limit(plant)"
        )
    return LoopQuantity(kind, Plant(plant), _controller(*rest))


def _gain_name(text: str) -> str:
    return text.strip().lower().replace("_", "")


def call_arguments(text: str, start: int) -> tuple[list[str], int]:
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
    if not (call := re.match(r"(PID|PI|PD|P|pid|pd)\s*\(", text)):
        return Controller(text)
    order = [f"k{letter.lower()}" for letter in call[1]] + ["tf"] * ("d" in call[1].lower())
    texts, end = call_arguments(text, call.end())
    gains = {}
    for name, each in zip(order, texts, strict=False):
        key, _, value = each.rpartition("=")
        gains[_gain_name(key) or name] = value
    if text[end:] or len(gains) != len(texts) or not set(gains) <= set(order):
        raise InputError(
            f"write the controller as {call[1]}({', '.join(order)}), not {quoted(text)}"
        )
    return PID(**gains)
