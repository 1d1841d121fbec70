"""Looks for a proof of a statement on a domain: exact first, then in ball arithmetic."""

from dataclasses import replace

import sympy as sp

from ..derivations.algebra import from_fmpq
from ..derivations.errors import InputError
from ..derivations.printing import formula_text
from ..derivations.statements import Comparison, Junction, Statement, conjuncts, symbols_of
from ..numerics.decimals import shortest_between, simplest_between
from ..numerics.precision import NeedsPrecision, working_precision
from .boxes import ROUGH, BallExpression, search_box
from .certificates import exact_proof, inner_root
from .domains import Range, nested_ranges

_MAX_DERIVATIVES = 5
_MAX_OPERATIONS = 60
_BOXES_PER_OPERATION = 25
_ANYWHERE = Junction("and", ())


class Prover:
    """``suspects`` collects points at which a search stuck, to be tried as counterexamples."""

    def __init__(self, premise: Statement, variables: set[sp.Symbol], boxes: int) -> None:
        self._premises = [each for each in conjuncts(premise) if symbols_of(each) <= variables]
        self._premise_count = len(list(conjuncts(premise)))
        self._variables, self._budget = variables, boxes
        self.ranges = nested_ranges(self._premises, variables)
        self.suspects: list[dict[sp.Symbol, sp.Expr]] = []
        self.boxes = self._operations = 0

    def prove(self, statement: Statement) -> str | None:
        """How the statement was proved, in words; None if it was not."""
        with working_precision(128):
            parts = []
            for part in conjuncts(statement):
                if (proof := self._prove_one(part)) is None:
                    return None
                parts.append(proof)
            return "; ".join(dict.fromkeys(parts))

    def irrational_counterexample(self, statement: Statement) -> dict[sp.Symbol, sp.Expr] | None:
        """A root that breaks a strict comparison in one variable, which no sample would hit."""
        if len(self.ranges) != 1 or len(self._premises) != self._premise_count:
            return None
        (whole,) = self.ranges
        if not all(map(_is_linear_bound, self._premises)):
            return None
        parts = (each for each in conjuncts(statement) if isinstance(each, Comparison))
        roots = (
            inner_root(x, whole)
            for each in parts
            for x in (*each.needs, each)
            if isinstance(x, Comparison)
        )
        return next(({whole.symbol: root} for root in roots if root is not None), None)

    def _prove_one(self, statement: Statement) -> str | None:
        if isinstance(statement, Junction):
            proofs = (self.prove(part) for part in statement.parts)
            return next(filter(None, proofs), None) or self._on_boxes(statement, self.ranges)
        bare = replace(statement, needs=())
        if any(
            (bare.difference, bare.relation) == (each.difference, each.relation)
            for each in self._premises
            if isinstance(each, Comparison) and each.needs == statement.needs
        ):
            return "it is one of the premises"
        if not all(map(self._prove_one, statement.needs)):
            return self._on_boxes(statement, self.ranges)
        if not symbols_of(bare) <= self._variables:
            return None
        ranges = self._relevant(symbols_of(bare))
        return (
            exact_proof(bare, ranges)
            or self._on_boxes(bare, self.ranges if self._has_other_premises else ranges)
            or (self._in_one_variable(bare, ranges[0]) if len(ranges) == 1 else None)
        )

    @property
    def _has_other_premises(self) -> bool:
        return any(len(symbols_of(each)) > 1 for each in self._premises)

    def _relevant(self, symbols: set[sp.Symbol]) -> list[Range]:
        for each in reversed(self.ranges):
            symbols = symbols | each.end_symbols if each.symbol in symbols else symbols
        return [each for each in self.ranges if each.symbol in symbols]

    def _on_boxes(self, claim: Statement, ranges: list[Range], is_step: bool = False) -> str | None:
        values: dict[sp.Symbol, sp.Expr] = {}
        ends: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}
        for each in ranges:
            if each.low is None or each.high is None:
                return None
            if each.end_symbols or each.low == each.high:
                share = sp.Dummy(real=True)
                values[each.symbol] = (each.low + (each.high - each.low) * share).xreplace(values)
                ends |= {share: (sp.S.Zero, sp.S.One)} if each.low != each.high else {}
            else:
                ends[each.symbol] = each.low, each.high
        covered = {each.symbol for each in ranges}
        if not symbols_of(claim) <= covered:
            return None
        premises = Junction("and", tuple(p for p in self._premises if symbols_of(p) <= covered))
        budget = min(self._budget // (20 if is_step else 1), 2 * self._budget - self.boxes)
        if budget < 1:
            return None
        try:
            found = search_box(claim, _ANYWHERE if is_step else premises, values, ends, budget)
        except (InputError, NeedsPrecision, ZeroDivisionError):  # no finite ball stands for it
            return None
        self.boxes += found.boxes
        if found.is_proved:
            return f"ball arithmetic on {found.boxes} box{'es' * (found.boxes > 1)}"
        for choose in (shortest_between, simplest_between):
            inside = (low if low == high else choose(low, high) for low, high in found.suspect)
            point = dict(zip(ends, map(from_fmpq, inside), strict=True))
            self.suspects.append({s: values.get(s, s).xreplace(point) for s in covered})
        return None

    def _in_one_variable(self, claim: Comparison, whole: Range) -> str | None:
        """Cut at 0, and for an endless range further out, and prove each piece in its own way."""
        if claim.relation == "==":
            return None
        if claim.relation == "!=":
            above = replace(claim, relation=">")
            below = Comparison(claim.right, ">", claim.left)
            return self._in_one_variable(above, whole) or self._in_one_variable(below, whole)
        middle = [] if whole.low is None or whole.high is None else [(whole.low + whole.high) / 2]
        for cuts in ([0], [0, -1, 1, *middle], [0, -30, 30], [0, -1000, 1000]):
            pieces = [whole]
            for cut in cuts:
                pieces = [part for piece in pieces for part in piece.split(sp.S(cut))]
            proofs = []
            for piece in pieces:
                if (proof := self._on_piece(claim, piece, _MAX_DERIVATIVES)) is None:
                    break
                proofs.append(proof)
            else:
                return "; ".join(dict.fromkeys(proofs))
        return None

    def _on_piece(self, claim: Comparison, piece: Range, derivatives: int) -> str | None:
        size = sp.count_ops(claim.difference)  # derivatives swell fast
        if size > _MAX_OPERATIONS or self._operations * _BOXES_PER_OPERATION > self._budget:
            return None
        self._operations += size
        if proof := exact_proof(claim, [piece]) or self._on_boxes(claim, [piece], is_step=True):
            return proof
        value, symbol = claim.difference, piece.symbol
        inside = replace(piece, holds_low=False, holds_high=False)
        if not (derivatives and _is_smooth(value, inside)):
            return None
        for end, is_held, inward in (
            (piece.low, piece.holds_low, 1),
            (piece.high, piece.holds_high, -1),
        ):
            # A finite ball at the end shows that every part of the function is continuous there.
            if (
                end is None
                or not BallExpression(value, [symbol])([BallExpression(end, [])([])]).is_finite()
            ):
                continue
            start = Comparison(
                value.xreplace({symbol: end}), claim.relation if is_held else ">=", sp.S.Zero
            )
            rise = Comparison(inward * value.diff(symbol), claim.relation, sp.S.Zero)
            if exact_proof(start, []) and (proof := self._on_piece(rise, inside, derivatives - 1)):
                step = f"the mean value theorem from {symbol} = {formula_text(end)}"
                return proof if proof.startswith(step) else f"{step}, with {proof} for a derivative"
        return None


def _is_linear_bound(premise: Statement) -> bool:
    """Such premises say no more than the range does."""
    if not isinstance(premise, Comparison) or premise.needs or premise.relation == "!=":
        return False
    if not premise.difference.free_symbols:
        return exact_proof(premise, []) is not None
    return bool(premise.difference.as_coeff_Add()[1].as_coeff_Mul()[1].is_Symbol)


def _is_smooth(value: sp.Expr, inside: Range) -> bool:
    bases = (power.base for power in value.atoms(sp.Pow) if not power.exp.is_Integer)
    positive = (exact_proof(Comparison(base, ">", sp.S.Zero), [inside]) for base in bases)
    return not value.has(*ROUGH) and all(positive)
