"""Puts a comparison on bounded ranges to branch and bound, within one budget of boxes."""

import sympy as sp

from ...derivations.base.errors import InputError
from ...derivations.base.transfer_algebra import from_fmpq
from ...numerics.arithmetic.decimals import shortest_between, simplest_between
from ...numerics.arithmetic.precision import NeedsPrecision
from ..language.statements import Comparison, all_of
from .branch_and_bound import search_box
from .domains import as_a_box
from .regions import Region


class Boxes:
    """``suspects`` collects the points at which it got stuck, to be tried as counterexamples."""

    def __init__(self, most: int) -> None:
        self._most, self.used = most, 0
        self.suspects: list[dict[sp.Symbol, sp.Expr]] = []

    def prove(self, claim: Comparison, known: Region, share: int = 20) -> str | None:
        """One search gets one ``share``-th of the budget."""
        ranges = known.ranges_of(claim)
        allowed = min(self._most // share, 2 * self._most - self.used)
        if allowed < 1 or (box := as_a_box(ranges)) is None:
            return None
        values, ends = box
        covered = {each.symbol for each in ranges}
        premise = all_of(*(x for x in known.comparisons if x.side_symbols <= covered))
        try:
            found = search_box(claim, premise, values, ends, allowed)
        except (InputError, NeedsPrecision, ZeroDivisionError):  # no finite ball stands for it
            return None
        self.used += found.boxes
        if found.is_proved:
            return f"ball arithmetic on {found.boxes} {'box' if found.boxes == 1 else 'boxes'}"
        for choose in (shortest_between, simplest_between):
            inside = (low if low == high else choose(low, high) for low, high in found.suspect)
            point = dict(zip(ends, map(from_fmpq, inside), strict=True))
            self.suspects.append({s: values.get(s, s).xreplace(point) for s in covered})
        return None
