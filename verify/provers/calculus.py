"""Proves a comparison from others: by algebra, on boxes, or through its derivatives.

"Proved" here means: at every point where the known comparisons hold and the claim is defined.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import sympy as sp

from ...derivations.base.printing import formula_text
from ..language.constants import put_in
from ..language.functions import definedness, derivative, smoothness
from ..language.statements import ZERO, Comparison, Statement, substituted
from .algebra import Algebra
from .boxes import Boxes
from .certificates import exact_proof
from .forms import forms_of, is_real, stripped, transcendental_parts
from .limits import FINITE, Approach, Leading
from .regions import Region, Slice
from .singularities import exact_zeros
from .symbolic import is_zero

_DERIVATIVES = 5
_CUTS = 2
_FAR = 30
_MAX_OPERATIONS = 160
_MAX_POINTS = 6
_REFINEMENTS = 5


class Calculus:
    """``work`` limits the search. It counts operations and not time, so that verdicts repeat."""

    def __init__(self, algebra: Algebra, boxes: Boxes, work: int) -> None:
        self._algebra, self._boxes, self._work = algebra, boxes, work
        self._found: dict[tuple[Comparison, Region], tuple[str | None, int, int]] = {}

    def prove(
        self, claim: Comparison, known: Region, depth: int = _DERIVATIVES, cuts: int = _CUTS
    ) -> str | None:
        """How it was proved, in words; None if it was not."""
        claim = Comparison(claim.difference, claim.relation)
        if not is_real(claim.left):
            return "real algebra" if self._algebra.refutes(known.comparisons) else None
        proof, *tried = self._found.get((claim, known), (None, -1, -1))
        if proof is None and (depth > tried[0] or cuts > tried[1]):
            self._found[claim, known] = None, depth, cuts  # so that no proof leans on itself
            if not known.has_counterexample(claim):
                proof = (tried[0] < 0 and self._directly(claim, known)) or None
                proof = proof or (self._by_analysis(claim, known, depth, cuts) if depth else None)
            self._found[claim, known] = proof, depth, cuts
        return proof

    def at_length(self, claim: Comparison, known: Region) -> str | None:
        """As ``prove``, and failing that with the whole budget of boxes."""
        if (proof := self.prove(claim, known)) or known.has_counterexample(claim):
            return proof
        return self._boxes.prove(claim, known, share=1)

    def _is_spent(self, size: int) -> bool:
        self._work -= size
        return self._work < 10 * self._algebra.work

    def _by_algebra(self, claim: Statement, known: Region) -> bool:
        if isinstance(claim, Comparison):
            if known.has_counterexample(claim):
                return False
            if not claim.difference.free_symbols and exact_proof(claim, []):
                return True
        return self._algebra.refutes([*known.comparisons, claim.negated()])

    def _directly(self, claim: Comparison, known: Region) -> str | None:
        if self._is_spent(size := 10 + sp.count_ops(claim.left)):
            return None
        if known.ranges is None:
            return "an empty range"
        used = self._boxes.used
        proof = (
            exact_proof(claim, known.ranges_of(claim))
            or self._boxes.prove(claim, known, share=100)
            or ("real algebra" if self._by_algebra(claim, known) else None)
            or self._boxes.prove(claim, known)
        )
        self._work -= (self._boxes.used - used) * size // 400
        return proof

    def _by_analysis(self, claim: Comparison, known: Region, depth: int, cuts: int) -> str | None:
        if sp.count_ops(claim.left) > _MAX_OPERATIONS or self._is_spent(1):
            return None
        known = known.about(claim.left.free_symbols)
        if claim.relation == "!=":
            sides = (Comparison(sign * claim.left, ">") for sign in (1, -1))
            proofs = (self.prove(side, known, depth, cuts) for side in sides)
            return _first(proofs) or self._by_cuts(claim, known, depth, cuts)
        if corner := next(iter(sorted(claim.left.atoms(sp.Abs, sp.Max, sp.Min), key=_size)), None):
            return joined(
                self.prove(substituted(claim, {corner: value}), known.given(*case), depth, cuts)  # type: ignore[arg-type]
                for value, case in _pieces(corner)
            )
        rest = stripped(claim, lambda each: self._by_algebra(each, known))
        if rest.left.free_symbols < claim.left.free_symbols:
            return self.prove(rest, known, depth, cuts)
        if not transcendental_parts(claim.left):
            return None
        variables = sorted(
            claim.left.free_symbols, key=lambda x: (_left_by(claim.left, x), -known.rank(x), x.name)
        )
        if depth == _DERIVATIVES and (proof := self._with_tails_apart(claim, known)):
            return proof
        proofs = (self._along(claim, known, x, depth, cuts) for x in variables)
        return _first(proofs) or self._by_cuts(claim, known, depth, cuts)

    def _along(
        self, claim: Comparison, known: Region, x: sp.Symbol, depth: int, cuts: int
    ) -> str | None:
        """With the other variables held: inside the range of x, and at each end that it holds."""
        for line in known.slices(x, self._by_algebra):
            forms = forms_of(claim, x, lambda each: self._by_algebra(each, line.inside))  # noqa: B023
            proof = _first(self._inside(form, line, depth, cuts) for form in forms)
            ends = (
                self.prove(
                    Comparison(put_in(claim.left, {x: end}), claim.relation),
                    known.at(x, end),
                    depth - 1,
                )
                for end in line.held_ends
            )
            if proof and joined(ends):
                return proof
        return None

    def _inside(self, claim: Comparison, line: Slice, depth: int, cuts: int) -> str | None:
        value, x, inside = claim.left, line.variable, line.inside
        if self._is_spent(sp.count_ops(value)) or not self._is_smooth(value, line, depth):
            return None
        slope = derivative(value, x)
        if claim.relation == "==":
            is_level = self.prove(Comparison(slope, "=="), inside, depth - 1, 0)
            is_met = is_level and self._vanishes_somewhere(value, line, depth)
            return "a derivative of 0" if is_met else None
        starts = {side: self._start(value, line, side, depth) for side in (1, -1)}
        for side, start in starts.items():
            rise = Comparison(side * slope, ">=" if start == ">" else claim.relation)
            proof = start and self._rises(rise, line, depth, cuts)
            if proof:
                end = (
                    formula_text(line.end(side))
                    if line.end(side) is not None
                    else f"{'-' * (side > 0)}inf"
                )
                step = f"the mean value theorem from {x.name} = {end}"
                return proof if proof.startswith(step) else f"{step}, with {proof} for a derivative"
        if not all(starts.values()):
            return None
        # If it failed inside, it would fail at a least value, where it is level and bends up.
        bend = derivative(slope, x)
        at_least = inside.given(Comparison(slope, "=="), Comparison(bend, ">="))
        if self._by_algebra(claim, at_least):
            return "its limits at both ends, and real algebra at each minimum"
        proof = self.prove(Comparison(-bend, claim.relation), inside, depth - 1, 0)
        return proof and f"concavity, with {proof} for the second derivative"

    def _rises(self, rise: Comparison, line: Slice, depth: int, cuts: int) -> str | None:
        """A slope that is 0 only at isolated points is as good as a positive one."""
        proof = self.prove(rise, line.inside, depth - 1, min(cuts, 1))
        if proof or rise.relation == ">=":
            return proof
        bend = derivative(rise.left, line.variable)
        flat = line.inside.given(Comparison(rise.left, "=="), Comparison(bend, "=="))
        if line.inside.has_counterexample(weak := replace(rise, relation=">=")):
            return None
        is_isolated = self._by_algebra(Comparison(derivative(bend, line.variable), "!="), flat)
        return self.prove(weak, line.inside, depth - 1, 0) if is_isolated else None

    def _is_smooth(self, value: sp.Expr, line: Slice, depth: int) -> bool:
        """All along the slice: a pole that the premises leave out still parts it."""
        conditions = smoothness(value, line.variable)
        return conditions is not None and all(
            self.prove(each, line.inside, depth - 1, 0)
            if isinstance(each, Comparison)
            else self._by_algebra(each, line.inside)
            for each in (*definedness(value), *conditions)
        )

    def _leading(self, value: sp.Expr, line: Slice, side: int, refinements: int) -> Leading | None:
        approach = Approach(
            line.variable, line.end(side), side, lambda x: self._by_algebra(x, line.base)
        )
        found = (
            None if self._is_spent(sp.count_ops(value)) else approach.leading(value, refinements)
        )
        self._is_spent(approach.work)
        return found

    def _start(self, value: sp.Expr, line: Slice, side: int, depth: int) -> str | None:
        """ ">" if it is positive near that end, and ">=" if at least its limit is not negative."""
        for refinements in (0, _REFINEMENTS):
            if (found := self._leading(value, line, side, refinements)) is None:
                continue
            if found.factor != 0 and self.prove(
                Comparison(found.factor, ">"), line.base, depth - 1, 0
            ):
                return ">"
            if found.size < FINITE or (
                found.size == FINITE
                and self.prove(Comparison(found.factor, ">="), line.base, depth - 1, 1)
            ):
                return ">="
            if found.factor != 0:
                break
        return None

    def _vanishes_somewhere(self, value: sp.Expr, line: Slice, depth: int) -> bool:
        """For a value that is constant on the slice."""
        for side in (1, -1):
            found = self._leading(value, line, side, 1)
            if found and found.size <= FINITE:
                limit = found.factor if found.size == FINITE else ZERO
                if self.prove(Comparison(limit, "=="), line.base, depth - 1, 0):
                    return True
        return any(
            self._is_within(sp.S(point), line)
            and self.prove(
                Comparison(put_in(value, {line.variable: sp.S(point)}), "=="),
                line.base,
                depth - 1,
                0,
            )
            for point in (0, 1)
        )

    def _is_within(self, point: sp.Expr, line: Slice) -> bool:
        ends = ((side, line.end(side)) for side in (1, -1))
        bounds = (Comparison(side * (point - end), ">") for side, end in ends if end is not None)
        return all(self._by_algebra(bound, line.base) for bound in bounds)

    def _with_tails_apart(self, claim: Comparison, known: Region) -> str | None:
        """A bound with room to spare needs no derivative: balls, and algebra far out."""
        ranges = known.ranges_of(claim)
        if ranges[1:] or None not in (ranges[0].low, ranges[0].high):
            return None
        pieces = known.cut(ranges[0].symbol, [sp.S(-_FAR), sp.S(_FAR)])
        return joined(self.prove(claim, piece, 0, 0) for piece in pieces[::-1])

    def _by_cuts(self, claim: Comparison, known: Region, depth: int, cuts: int) -> str | None:
        """Any cut is sound, since the pieces cover the line. Good ones are guessed."""
        for x, points in _cuts(claim.left, known) if cuts else ():
            pieces = known.cut(x, points)
            if len(pieces) > 1 and (
                proof := joined(self.prove(claim, piece, depth, cuts - 1) for piece in pieces)
            ):
                return proof
        return None


def _left_by(value: sp.Expr, x: sp.Symbol) -> int:
    """How many variables its derivative holds."""
    return len(sp.Tuple(*(each for each in sp.Add.make_args(value) if each.has(x))).free_symbols)


def _cuts(value: sp.Expr, known: Region) -> Iterator[tuple[sp.Symbol, list[sp.Expr]]]:
    """At poles, gaps and turning points, where two variables meet, and then ever further out."""
    variables = sorted(value.free_symbols, key=str)
    for x in variables:
        marks = [each.difference for each in known.comparisons]
        marks += [
            each.difference for each in smoothness(value, x) or () if isinstance(each, Comparison)
        ]
        zeros = [zero for each in marks for zero in exact_zeros(each, x)]
        yield x, list(dict.fromkeys(zeros))[: 2 * _MAX_POINTS]
        turns = (
            exact_zeros(sp.factor_terms(sp.together(derivative(value, x))), x)
            if smoothness(value, x) is not None
            else ()
        )
        touches = [
            c
            for c in (*turns, ZERO, sp.S.One, *variables)
            if c != x and is_zero(put_in(value, {x: c}))
        ]
        yield from ((x, [point]) for point in touches[:2] if point.free_symbols)
        yield (
            x,
            list(
                dict.fromkeys([*(c for c in touches if not c.free_symbols), *turns[:_MAX_POINTS]])
            ),
        )
        yield x, [ZERO]
    if len(variables) == 1 and known.ranges:
        (x,) = variables
        whole = known.ranges_of(Comparison(x, ">"))[-1]
        if whole.low is not None and whole.high is not None:
            for share in (2, 8):
                step = (whole.high - whole.low) / share
                yield x, list(dict.fromkeys([whole.low + step, whole.high - step]))
        near = [] if whole.low is None else [whole.low + sp.S.Half]
        for far in (1, _FAR, 1000):
            yield x, [sp.S(-far), ZERO, *near[: far > 1], sp.S(far)]


def _pieces(corner: sp.Expr) -> Iterator[tuple[sp.Expr, list[Comparison]]]:
    """Each value that abs, max or min may take, and where it does."""
    options = (corner.args[0], -corner.args[0]) if isinstance(corner, sp.Abs) else corner.args
    side = -1 if isinstance(corner, sp.Min) else 1
    for value in options:
        yield (
            value,
            [Comparison(side * (value - other), ">=") for other in options if other != value],
        )


def _size(value: sp.Expr) -> tuple[int, str]:
    return sp.count_ops(value), str(value)


def _first(proofs: Iterable[str | None]) -> str | None:
    return next(filter(None, proofs), None)


def joined(proofs: Iterable[str | None]) -> str | None:
    """The distinct steps of all the proofs, as one text; None as soon as a proof is missing."""
    found: list[str] = []
    for proof in proofs:
        if proof is None:
            return None
        found += proof.split("; ")
    return "; ".join(dict.fromkeys(found)) or "no case"
