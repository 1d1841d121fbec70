"""Rewrites the numbers in a cell with a decimal point and no thousands separators.

Most numbers can be read one way only. One like 1,250 or 1.250 is a decimal where the numbers
around it use that mark for decimals, and is refused otherwise.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.input_limits import MAX_TEXT_LENGTH
from ...derivations.parsing.dialects import dialect_of
from ...derivations.parsing.tokens import PASTED_MINUS, normalised

MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_DIGITS = re.compile(r"(?<![0-9])[0-9]+(?:[.,][0-9]+)+")
_SPACED = re.compile(r"(?<![\w.,^])[1-9][0-9]{0,2}(?:[ \xa0\u2009\u202f'’][0-9]{3})+(?![0-9])")
_TWO_READINGS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PLAIN = re.compile(rf"-?(?!{_TWO_READINGS.pattern}$)[0-9]{{1,40}}(?:\.[0-9]{{1,40}})?")
"""Nearly every number is such, and reads the same in every notation."""
_ONE_READING = {
    mark: re.compile(rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+)(?:[{mark}][0-9]+)?")
    for mark, other in _OTHER.items()
}
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FACTOR = rf"(?:{_NUMBER}|[-+]?(?:pi|π|(?:sqrt|exp)\({_NUMBER}\)))"
_PRODUCT = re.compile(rf"{_FACTOR}(?:\s*(?:[*/^]|\*\*)\s*{_FACTOR}|\^\({_NUMBER}\))*")
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}")
_ACCOUNTING = re.compile(r"\([0-9.,]+\)|[0-9.,]+-")
# Numbers in square brackets, or in round ones where the text has no letter.
_LIST = re.compile(r"\[[-−+0-9.,;eE\s]*\]|^[^a-zA-Z(]*\([^a-zA-Z]*$")
_PID_WITHOUT_POINTS = re.compile(r"pid\s*\([^.()]*[0-9],[0-9][^.()]*\)")


@dataclass(frozen=True)
class Notation:
    """How to read a number such as 1,250.

    Attributes
    ----------
    decimal
        The mark that makes it a decimal, if either does.
    is_declared
        Whether the user named that mark, so that the other one separates thousands.
    """

    decimal: str | None
    is_declared: bool = False

    def number(self, cell: str) -> str:
        """A gain or a delay. Sums are refused, since a date or a range would pass for one."""
        if _PLAIN.fullmatch(cell):
            return cell
        text = normalised(cell).replace(PASTED_MINUS, "-").strip()
        if _DATE.fullmatch(text):
            raise InputError(f"{quoted(cell)} looks like a date; format the column as numbers")
        if _ACCOUNTING.fullmatch(text):
            raise InputError(f"{quoted(cell)} may be negative; write it with a leading minus")
        text = _DIGITS.sub(self._pointed, _unspaced(text))
        if not _PRODUCT.fullmatch(text):
            raise InputError(f"{quoted(cell)} is not a number; write one such as 0.5, 2e-3 or 1/3")
        return text

    def formula(self, cell: str) -> str:
        """A transfer function. Lists such as [1,2] are left for the parser to refuse."""
        text = normalised(cell)
        if dialect_of(text) != "matlab":
            return text if _LIST.search(text) else _DIGITS.sub(self._pointed, text)
        # MATLAB's commas separate arguments, but pid(1,5) may also be typed with a decimal comma.
        if _PID_WITHOUT_POINTS.fullmatch(text) and (self.decimal == "," or ", " in text):
            raise InputError(
                f"{quoted(cell)} is ambiguous: a comma may mark decimals or separate gains; write "
                "decimals with a point, and put a space after each comma"
            )
        return text

    def _pointed(self, found: re.Match[str]) -> str:
        if _PLAIN.fullmatch(digits := found[0]):
            return digits
        mark = _sure_mark(digits)
        if doubt := _TWO_READINGS.fullmatch(digits):
            if doubt[1] != self.decimal and not self.is_declared:
                raise InputError(
                    f"{quoted(digits)} is ambiguous: its mark may be for decimals or for "
                    "thousands; add a 0 to a decimal, take the mark out of a whole number, or "
                    "name the decimal mark with --decimal point or --decimal comma"
                )
            mark = self.decimal
        if mark is None:
            raise InputError(f"{quoted(digits)} is no number with a decimal point or comma")
        return digits.replace(_OTHER[mark], "").replace(mark, ".")


def _unspaced(text: str) -> str:
    return _SPACED.sub(lambda found: re.sub("[^0-9]", "", found[0]), text)


def _sure_mark(digits: str) -> str | None:
    if _PLAIN.fullmatch(digits):
        return "."
    fitting = [mark for mark, pattern in _ONE_READING.items() if pattern.fullmatch(digits)]
    return fitting[0] if len(fitting) == 1 else None


def marks_in(cells: Iterable[object]) -> Counter[str]:
    """How often each decimal mark is used beyond doubt."""
    texts = (cell for cell in cells if isinstance(cell, str) and len(cell) <= MAX_TEXT_LENGTH)
    runs = []
    for text in texts:
        if _PLAIN.fullmatch(text) or not (_LIST.search(text) or dialect_of(text) == "matlab"):
            runs += _DIGITS.findall(text)
    return Counter(filter(None, map(_sure_mark, runs)))


def inferred(seen: Counter[str], usual: str | None, default: str | None) -> Notation:
    """Where both marks are seen, only the one usual for the separator is trusted."""
    if len(seen) == 2:
        return Notation(usual if usual and seen[usual] >= seen[_OTHER[usual]] else None)
    return Notation(next(iter(seen), default))
