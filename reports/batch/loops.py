"""Finds the loop that each row describes."""

import re
from collections import Counter
from typing import Any

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.pid_law import structure_name
from .columns import FORMULAS, GAINS, NUMBERS, SURPLUS, roles_of
from .notation import MARKS, Notation, inferred, marks_in
from .sources import Table

Parts = dict[str, Any]
"""The plant, and the gains, controller and delay that are given, by name."""

_USUAL_MARKS = {",": ".", ";": ","}
_SHEET_ERROR = re.compile(r"#[^\s#]+[!?]|#N/?[AVD]|#+|Err:[0-9]+")


class LoopReader:
    """Reads rows in the notation of their table.

    A spreadsheet writes numbers in its locale but leaves text as it was typed, so gains and
    formulas each have their own notation.
    """

    def __init__(self, table: Table, decimal: str | None) -> None:
        if decimal not in (None, *MARKS):
            raise InputError(f"decimal must be 'point' or 'comma', not {quoted(decimal)}")
        self._table, self._roles = table, roles_of(table.headers, table.rows)
        usual = _USUAL_MARKS.get(table.separator)
        numbers, formulas = self._marks(NUMBERS), self._marks(FORMULAS)
        if decimal is not None:
            self._numbers = self._formulas = Notation(MARKS[decimal], is_declared=True)
        else:
            self._numbers = inferred(numbers, usual, _hint(formulas, usual))
            self._formulas = inferred(formulas, usual, self._numbers.decimal or ".")
        if set(formulas) == {"."}:
            self._formulas = Notation(".", is_declared=decimal == "point")
        elif decimal == "comma" and set(formulas) != {","}:
            self._formulas = Notation(",")  # 1.250 may yet be typed with a decimal point
        is_plain = usual == "." and decimal is None
        self.decimal_mark = "." if is_plain else self._numbers.decimal or usual or "."

    def _marks(self, roles: tuple[str, ...]) -> Counter[str]:
        places = [index for role in roles for index in self._roles.get(role, ())]
        return marks_in(row[index] for row in self._table.rows for index in places)

    def parts(self, row: list[Any]) -> Parts:
        cells = {role: cell for role in self._roles if (cell := self._cell(row, role)) is not None}
        if SURPLUS in cells:
            raise InputError(
                "the row has more cells than the header; put quotes around any cell that holds "
                f"the separator, then clear {SURPLUS}"
            )
        if "plant" not in cells:
            raise InputError("the row has no plant")
        _check_controller(cells)
        # A blank ki or kd is how people write a PD or a PI, but a blank kp is likelier a slip.
        is_typed = any(isinstance(row[index], str) for index in self._roles.get("kp", ()))
        if is_typed and not cells.keys() & {"kp", "controller"}:
            raise InputError("kp is blank; write 0 if the controller has no proportional part")
        return {role: self._plain(role, cell) for role, cell in cells.items()}

    def _cell(self, row: list[Any], role: str) -> Any:
        if len(places := self._roles[role]) == 1:
            return _trimmed(row[places[0]])
        cells = [cell for index in places if (cell := _trimmed(row[index])) is not None]
        if role != SURPLUS and len(cells) > 1 and len(set(map(str, cells))) > 1:
            names = " and ".join(quoted(self._table.headers[index]) for index in places[:3])
            raise InputError(f"the columns {names} disagree about {role}; rename all but one")
        return cells[0] if cells else None

    def _plain(self, role: str, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        try:
            if _SHEET_ERROR.fullmatch(cell):
                raise InputError(
                    f"{quoted(cell)} is a spreadsheet's error; mend the cell, and type ' before "
                    "text that starts with a minus"
                )
            return self._formulas.formula(cell) if role in FORMULAS else self._numbers.number(cell)
        except InputError as error:
            raise InputError(f"{role}: {error}") from None


def _hint(formulas: Counter[str], usual: str | None) -> str | None:
    """The decimal mark of gains that show none. Points in a formula say nothing of the locale."""
    if usual == ".":
        return "."
    return "," if set(formulas) == {","} else None


def _trimmed(cell: Any) -> Any:
    """None for a blank. The apostrophe is the one that keeps a cell from being a formula."""
    if not isinstance(cell, str):
        return cell
    return cell.strip("\0").strip().removeprefix("'").strip() or None


def _check_controller(cells: Parts) -> None:
    gains = cells.keys() & set(GAINS)
    label = cells.get("controller")
    if gains and isinstance(label, str) and structure_name(label):
        del cells["controller"]  # "PI" beside its gains only names their kind
    if gains and "controller" in cells:
        raise InputError("give either a controller or gains such as kp, not both")
    if gains <= {"tf"} and "controller" not in cells:
        raise InputError("the row has no gains; give kp, ki, kd, kc or a controller")
