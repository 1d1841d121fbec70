"""A set of points given by comparisons: its ranges, its slices and some samples of it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise, product
from random import Random

import sympy as sp
from flint import arb

from ...derivations.base.errors import InputError
from ..language.constants import is_misjudged, put_in, sign_of
from ..language.statements import Comparison, is_plainly_true
from .branch_and_bound import ball_expression, decided
from .domains import EmptyDomain, Range, nested_ranges
from .forms import is_real

_SAMPLES = 28
_MAX_SLICES = 3
Bound = tuple[sp.Expr, bool]
"""An end, and whether it is left out."""


@dataclass(frozen=True)
class Slice:
    """For each point of ``base``, an open range of one more variable."""

    variable: sp.Symbol
    low: Bound | None
    high: Bound | None
    base: "Region"

    def end(self, side: int) -> sp.Expr | None:
        """The low one for side 1, which is the way inward from it. None is infinite."""
        bound = self.low if side > 0 else self.high
        return None if bound is None else bound[0]

    @property
    def held_ends(self) -> list[sp.Expr]:
        return [bound[0] for bound in (self.low, self.high) if bound and not bound[1]]

    @cached_property
    def inside(self) -> "Region":
        ends = ((side, self.end(side)) for side in (1, -1))
        return self.base.given(
            *(
                Comparison(side * (self.variable - end), ">")
                for side, end in ends
                if end is not None
            )
        )


@dataclass(frozen=True)
class Region:
    """A comparison that is left out makes it larger, which can only hide a proof."""

    comparisons: tuple[Comparison, ...] = ()

    def given(self, *more: Comparison) -> "Region":
        plain = (Comparison(each.difference, each.relation) for each in more)
        kept = (each for each in plain if is_real(each.left) and not is_plainly_true(each))
        return Region(tuple(dict.fromkeys((*self.comparisons, *kept))))

    def at(self, x: sp.Symbol, value: sp.Expr) -> "Region":
        moved = (
            Comparison(put_in(each.left, {x: value}), each.relation) for each in self.comparisons
        )
        return Region().given(*moved)

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        return {x for each in self.comparisons for x in each.left.free_symbols}

    @cached_property
    def ranges(self) -> list[Range] | None:
        """They hold the region, and may hold more. None if it is found to be empty."""
        sure = [each for each in self.comparisons if not is_misjudged(each.left)]
        try:
            return nested_ranges(sure, self.symbols)
        except EmptyDomain:
            return None

    def ranges_of(self, claim: Comparison) -> list[Range]:
        """Those of its symbols, and of the symbols that their ends depend on."""
        symbols = set(claim.side_symbols)
        for each in reversed(self.ranges or []):
            symbols |= each.end_symbols if each.symbol in symbols else set()
        free = [Range(x) for x in sorted(symbols - self.symbols, key=str)]
        return free + [each for each in self.ranges or [] if each.symbol in symbols]

    def rank(self, x: sp.Symbol) -> int:
        """How many other variables its ends hold."""
        return next((len(each.end_symbols) for each in self.ranges or [] if each.symbol == x), 0)

    def about(self, symbols: set[sp.Symbol]) -> "Region":
        """Without the other variables, where they stand only in linear bounds."""
        region = self
        for x in sorted(self.symbols - symbols, key=str):
            lows, highs, rest, others = region._parted(
                x, lambda slope, _: sign_of(slope) if slope.is_number else None
            )
            if not any(each.left.free_symbols & symbols for each in others):
                region = rest.given(*_between(lows, highs))
        return region

    def slices(
        self, x: sp.Symbol, is_proved: Callable[[Comparison, "Region"], bool]
    ) -> Iterator[Slice]:
        """Each covers the region, with its held ends."""

        def sign(slope: sp.Expr, rest: Region) -> int | None:
            return next((k for k in (1, -1) if is_proved(Comparison(k * slope, ">"), rest)), None)

        lows, highs, rest, _ = self._parted(x, sign)
        base = rest.given(*_between(lows, highs))

        def tightest(bounds: list[Bound], side: int) -> list[Bound | None]:
            for bound in sorted(bounds, key=lambda each: not each[1]):
                gaps = (Comparison(side * (bound[0] - other), ">=") for other, _ in bounds)
                if all(gap.left == 0 or is_proved(gap, base) for gap in gaps):
                    return [bound]
            return [*bounds] or [None]

        for low, high in islice(product(tightest(lows, 1), tightest(highs, -1)), _MAX_SLICES):
            yield Slice(x, low, high, base)

    def _parted(
        self, x: sp.Symbol, sign: Callable[[sp.Expr, "Region"], int | None]
    ) -> tuple[list[Bound], list[Bound], "Region", list[Comparison]]:
        """The lower and upper bounds on x, what is free of x, and the rest."""
        rest = Region(tuple(each for each in self.comparisons if not each.left.has(x)))
        ends: dict[int, list[Bound]] = {1: [], -1: []}
        others = []
        for each in (each for each in self.comparisons if each.left.has(x)):
            is_linear = (
                each.relation != "!="
                and each.left.is_polynomial(x)
                and not each.left.diff(x).has(x)
            )
            side = sign(slope := each.left.diff(x), rest) if is_linear else None
            if not side:
                others.append(each)
            for k in ((1, -1) if each.relation == "==" else (side,)) if side else ():
                ends[k].append((-each.left.xreplace({x: sp.S.Zero}) / slope, each.relation == ">"))
        return ends[1], ends[-1], rest, others

    def cut(self, x: sp.Symbol, points: list[sp.Expr]) -> list["Region"]:
        """Closed pieces that cover it, whatever the order of the points."""
        whole = self.ranges_of(Comparison(x, ">"))[-1]
        low, high = (c if c is not None and c.is_number else None for c in (whole.low, whole.high))
        ends = Range(x, low, high)
        inner = [c for c in points if c.free_symbols or len(ends.split(c)) > 1]
        inner.sort(key=lambda c: 0 if c.free_symbols else c.evalf(20))
        if not inner:
            return [self]
        between = ([Comparison(x, ">=", a), Comparison(b, ">=", x)] for a, b in pairwise(inner))
        bounds = [Comparison(inner[0], ">=", x)], *between, [Comparison(x, ">=", inner[-1])]
        return [self.given(*each) for each in bounds]

    def has_counterexample(self, claim: Comparison) -> bool:
        """Whether a few samples show that no proof need be sought."""
        ranges = self.ranges_of(Comparison(sp.Add(*self.symbols, *claim.side_symbols), ">"))
        symbols = tuple(each.symbol for each in ranges)
        try:
            if symbols not in self._samples:
                self._samples[symbols] = list(self._sampled(ranges, symbols))
            if not self._samples[symbols]:
                return False
            value = ball_expression(claim.difference, symbols)
            return any(decided(value(x), claim.relation) is False for x in self._samples[symbols])
        except InputError:
            return False

    @cached_property
    def _samples(self) -> dict[tuple[sp.Symbol, ...], list[list[arb]]]:
        return {}

    def _sampled(self, ranges: list[Range], symbols: tuple[sp.Symbol, ...]) -> Iterator[list[arb]]:
        if self.ranges is None:
            return
        random = Random(0)
        tests = [(ball_expression(x.left, symbols), x.relation) for x in self.comparisons]
        for _ in range(_SAMPLES):
            point = [arb(0)] * len(symbols)
            for place, each in enumerate(ranges):
                low, high = (
                    x if x is None else ball_expression(x, symbols)(point)
                    for x in (each.low, each.high)
                )
                size = arb(2 ** random.uniform(-6, 6))
                if low is not None:
                    point[place] = low + size if high is None else (low + high * size) / (1 + size)
                else:
                    point[place] = size * random.choice((1, -1)) if high is None else high - size
            if all(decided(test(point), relation) for test, relation in tests):
                yield point


def _between(lows: Iterable[Bound], highs: list[Bound]) -> Iterator[Comparison]:
    for (low, is_above), (high, is_below) in product(lows, highs):
        yield Comparison(high, ">" if is_above or is_below else ">=", low)
