"""The characteristic roots right of a line, each enclosed, with their number certified."""

import math
from contextlib import suppress
from functools import reduce

from flint import acb, arb, fmpq, fmpq_poly

from ...derivations.base.errors import InputError, UndecidedError
from ..arithmetic.decimals import nearest_float, shortest_between
from ..arithmetic.enclosure import Enclosure, digits_of, enclose, enclose_between, infinite
from ..arithmetic.precision import NeedsPrecision, exact_ends, exact_value, sign
from ..arithmetic.real_polynomials import as_polynomial, evaluated
from ..arithmetic.reals import as_arb
from ..polynomials.exact import complex_roots, count_roots, origin_order
from ..polynomials.quasi import QuasiPolynomial
from .chains import Chains, chain_side, is_crowded
from .difference_equation import MAX_DEGREE, DifferenceEquation
from .results import Found, Roots, fragility_note, listed_roots
from .root_search import Hints, Rectangle, RootSearch
from .winding import count_right_of

MAX_ROOTS = 5_000
_CHAIN_ROOTS_SHOWN = 10
_HIGHEST_SEARCH = 20_000
"""In radians of the longest delay: how far up roots are sought for the strong abscissa."""
_UNKNOWN_CHAIN = (
    "the ratios of the delays are too fine for the chain of roots to be located; a line right of "
    "the strong chain (the furthest right that any chain can lie) gives a complete list"
)


class Spectrum:
    """The roots of quasi(s)/s^removable, at the working precision.

    ``several_delays`` holds its leading terms if strong stability is in question.
    """

    def __init__(
        self,
        quasi: QuasiPolynomial,
        removable: int,
        several_delays: DifferenceEquation | None,
        hints: Hints | None = None,
    ) -> None:
        self._several_delays = several_delays
        content = quasi.content()
        plain = min(removable, origin_order(content))
        self._content, self._removable = content.right_shift(plain), removable - plain
        self._chains = Chains(quasi.undelayed().divided(content))
        moving = self._chains.quasi
        is_delayed = self._chains.kind in ("retarded", "neutral")
        factors = []
        if is_delayed:
            factors = moving.factors() if len(moving.terms) > 2 else [(moving, 1)]
        self._factors = [(Chains(each), RootSearch(each, hints), power) for each, power in factors]
        self._scale = 1 / moving.terms[-1][0] if is_delayed else fmpq(1)
        difference = self._chains.difference
        self._knows_chain = difference.degree <= MAX_DEGREE
        # Where the chain is not known, its bound serves as well: right of it the roots are few.
        edge = difference.abscissa if self._knows_chain else difference.strong_abscissa
        self._chain = edge() if self._chains.kind == "neutral" else None

    def result(self, line: fmpq | None, digits: int, notes: list[str]) -> Roots:
        kind, chain = self._chains.kind, self._chain
        if kind == "advanced":
            note = "the loop gain grows with frequency, so a chain of roots runs off to the right"
            return Roots(
                (), math.inf, infinite(digits), nearest_float(line or 0), 0, kind, None, (note,)
            )
        if line is None and self._factors:
            line = self._default_line()
        height = None if line is None or self._is_right_of_chain(line) else self._chain_height()
        found = (
            _polynomial_roots(self._content, None) if line is None else self._roots(line, height)
        )
        abscissa = self._abscissa(found, line or fmpq(0), height)
        count: int | float | None = sum(order for _, order in found)
        if height is not None:
            count, note = self._chain_count(line)
            notes = [*notes, note]
        strong_chain = strong_abscissa = None
        if self._several_delays is not None:
            strong_chain = self._several_delays.strong_abscissa()
            with suppress(InputError):  # too many roots
                strong_abscissa = self.strong_abscissa(digits, abscissa)
            if abscissa is not None and abscissa < 0 and strong_chain >= 0:
                notes = [*notes, fragility_note(enclose(strong_chain, digits))]
        return Roots(
            listed_roots(found, digits),
            count,
            _enclosed(abscissa, digits),
            -math.inf if line is None else nearest_float(line),
            math.inf if height is None else float(height),
            kind,
            _enclosed(chain, digits) if self._knows_chain else None,
            tuple(notes),
            _enclosed(strong_chain, digits),
            strong_abscissa,
        )

    def _chain_count(self, line: fmpq | None) -> tuple[float | None, str]:
        """The number of roots, and a note, where the line is not known to be right of the chain."""
        if not self._knows_chain:
            difference = self._chains.difference
            is_right = line is not None and line <= 0 and difference.finds_unstable_root()
            return (math.inf if is_right else None), _UNKNOWN_CHAIN
        if line == 0 and self._chain is not None and self._chain.is_zero():
            return None, "a chain closes in on the line, so there is no count"
        return math.inf, "a chain of roots is right of the line"

    def strong_abscissa(self, digits: int, abscissa: arb | None = None) -> Enclosure | None:
        """For a neutral loop: the larger of the abscissa and the bound on its chains.

        Where roots crowd up against that bound, fewer digits than asked for may be certain.
        """
        assert self._several_delays is not None
        bound = self._several_delays.strong_abscissa()
        if abscissa is None and self._chain is None:  # equal delays have cancelled each other
            abscissa = self._abscissa([], fmpq(0), None)
        if abscissa is not None:
            return _enclosed(abscissa.max(bound), digits)
        lines = [bound + self._scale / 10**power for power in range(4)]
        if self._chain is not None and bound - self._chain > self._scale / 1000:
            lines.append(bound - (bound - self._chain).min(self._scale) / 16)
        clear = None
        for line in (exact_value(ball.mid()) for ball in lines):
            if self._chains.radius(as_arb(line)) > _HIGHEST_SEARCH * self._scale:
                continue  # the search grows without bound as the line nears a chain
            reals = [ball.real for ball, _ in self._roots(line, None)]
            if reals or line < bound:
                return _enclosed(reduce(arb.max, reals, bound), digits)
            clear = line
        if clear is None:
            return None
        certain = digits_of(bound.union(as_arb(clear)))
        return enclose_between(exact_ends(bound)[0], clear, max(1, min(digits, certain)))

    def _is_right_of_chain(self, line: fmpq) -> bool:
        chain = self._chain
        return chain is None or (not (chain.is_zero() and line == 0) and sign(line - chain) > 0)

    def _default_line(self) -> fmpq:
        """A round number with a few roots right of it."""
        if self._chain is not None:
            chain = exact_value(self._chain.mid())
            return shortest_between(chain - 2 * self._scale, chain - self._scale / 2)
        return self._line_with_roots(5)

    def _line_with_roots(self, fewest: int) -> fmpq:
        """For a retarded loop: a line with some roots right of it, by doubling and bisection."""

        most = 10 * fewest + 20

        def count_at(line: fmpq) -> float:
            left = self._nudged(line)
            if any(is_crowded(chains, left, self._scale, most) for chains, *_ in self._factors):
                return math.inf  # an estimate, which only steers the search
            try:
                found = sum(self._count(each, left) * power for each, _, power in self._factors)
                return found - self._removable if left < 0 else found
            except InputError:
                return math.inf

        crowded = sparse = None
        line, step = fmpq(0), self._scale
        for attempt in range(400):
            # Beside a long, flat chain no line may have so many roots without having far more.
            enough = fewest if attempt < 12 else 1
            count = count_at(line)
            if enough <= count <= most:
                return line
            if count > most:
                crowded, direction = line, 1
            else:
                sparse, direction = line, -1
            if crowded is None or sparse is None:
                line = shortest_between(line + direction * step, line + 2 * direction * step)
                step *= 2
            elif (sparse - crowded) * 10**9 < self._scale:
                break
            else:
                line = shortest_between((2 * crowded + sparse) / 3, (crowded + 2 * sparse) / 3)
        if crowded is None:
            raise UndecidedError("no root was found; give a line to search right of")
        return crowded

    def _count(self, chains: Chains, left: arb) -> int:
        is_hopeless = is_crowded(chains, left, self._scale, MAX_ROOTS)
        if is_hopeless or (count := count_right_of(chains, left)) > MAX_ROOTS:
            raise _too_many()
        return count

    def _nudged(self, line: fmpq) -> arb:
        """An exact line no further right, which passes by any root on the axis."""
        if line != 0:
            return as_arb(line).lower()
        shift = as_arb(self._scale) / 1009
        if self._chain is not None and self._is_right_of_chain(line):
            shift = shift.min(-self._chain / 17)
        return -shift.mid()

    def _chain_height(self) -> arb:
        return (arb.pi() * self._scale * (2 * _CHAIN_ROOTS_SHOWN + 0.37)).mid()

    def _roots(self, line: fmpq, height: arb | None) -> Found:
        found = _polynomial_roots(self._content, line)
        left = self._nudged(line)
        for chains, search, power in self._factors:
            if height is None:
                count, size = self._count(chains, left), chains.radius(left)
                if chains.is_dense:
                    size = size.min(chains.root_bound(left) + abs(left)).upper()
                box = Rectangle(left, (left + size).upper(), -size, size)
            elif (as_arb(self._chain or 0) - left) > MAX_ROOTS * self._scale:
                raise _too_many()
            else:
                right = (as_arb(self._chain or 0).max(left) + self._scale).mid()
                box = Rectangle(left, (right + chains.radius(right)).upper(), -height, height)
                count = search.count_in(box)
            found += [
                (ball, order * power)
                for ball, order in search.roots_in(box, count)
                if not (ball.real.is_zero() and line == 0)
                and sign(ball.real - line, "a root's side") > 0
            ]
        at_origin = sum(count for ball, count in found if ball.is_zero())
        found = [(ball, count) for ball, count in found if not ball.is_zero()]
        if at_origin > self._removable:
            found.append((acb(0), at_origin - self._removable))
        return [root for root in found if height is None or sign(abs(root[0].imag) - height) < 0]

    def _abscissa(self, found: Found, line: fmpq, height: arb | None) -> arb | None:
        if height is None and found:
            return reduce(arb.max, (ball.real for ball, _ in found))
        if self._chain is not None:
            with suppress(InputError):  # too many roots lie just right of the chain
                return self._neutral_abscissa(self._chain)
            return None
        if not self._factors:
            every = _polynomial_roots(self._content, None)
            return reduce(arb.max, (ball.real for ball, _ in every)) if every else arb.neg_inf()
        line = self._line_with_roots(1) or -self._scale / 500
        return self._abscissa(self._roots(line, None), line, None)

    def _neutral_abscissa(self, chain: arb) -> arb | None:
        settled_height, stays_left = chain_side(self._chains.quasi, chain) or (arb(0), False)
        height = self._chain_height().max(settled_height * 1.013).mid()
        if height > MAX_ROOTS * self._scale:
            return None
        near = self._roots(exact_value((chain - self._scale / 8).mid()), height)
        near += _polynomial_roots(self._content, exact_value((chain - self._scale).mid()))
        best = reduce(arb.max, (ball.real for ball, _ in near), chain)
        if best > chain:
            line = exact_value((best - (best - chain) / 16).mid())
            return self._abscissa(self._roots(line, None), line, None)
        return best if stays_left else None


def _enclosed(ball: arb | None, digits: int) -> Enclosure | None:
    if ball is None:
        return None
    return infinite(digits, -1) if ball == arb.neg_inf() else enclose(ball, digits, "the abscissa")


def _too_many() -> InputError:
    return InputError(f"over {MAX_ROOTS} roots are right of that line; move it to the right")


def _polynomial_roots(polynomial: fmpq_poly, line: fmpq | None) -> Found:
    """Exact counts settle which roots lie on the line, and which on the axis."""
    if not (every := complex_roots(polynomial)):
        return []
    for place in {fmpq(0), line or fmpq(0)}:
        near = [(ball, count) for ball, count in every if ball.real.overlaps(as_arb(place))]
        if not near:
            continue
        shifted = evaluated(polynomial, as_polynomial([place, 1]))
        if sum(count for _, count in near) != count_roots(shifted).axis:
            raise NeedsPrecision("whether a root lies on a line")
    on_axis = [
        (acb(0, ball.imag) if ball.real.contains(0) else ball, count) for ball, count in every
    ]
    return [(ball, count) for ball, count in on_axis if line is None or ball.real > as_arb(line)]
