"""Where a set of strict polynomial inequalities holds, exactly."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpq_mpoly, fmpq_poly

from .real_algebra import RealAlgebra
from .transfer_algebra import Generators, from_fmpq

ExactInterval = tuple[sp.Expr, sp.Expr]
"""An open interval. Its ends are algebraic numbers, or infinite."""

_MAX_DEGREE = 300


def intervals_of(positive: Sequence[sp.Expr], symbol: sp.Symbol) -> list[ExactInterval] | None:
    """Where all these are positive; None unless they are rational functions of the one symbol."""
    generators = Generators()
    generators.atom(symbol)
    signs = _sign_polynomials(positive, generators)
    if any(any(each.degrees()[2:]) for each in signs):
        return None
    polynomials = [
        sum((fmpq_poly([c]).left_shift(int(k[1])) for k, c in each.terms()), fmpq_poly())
        for each in signs
    ]
    irreducible = {str(f): f for each in polynomials for f, _ in each.factor()[1]}.values()
    if sum(factor.degree() for factor in irreducible) > _MAX_DEGREE:
        return None
    # One test point between each two real roots, and one beyond each end.
    points = _separating_points(reduce(fmpq_poly.__mul__, irreducible, fmpq_poly([1])))

    def root_below(place: int) -> sp.Expr:
        if not 0 < place < len(points):
            return sp.oo if place else -sp.oo
        factor = next(f for f in irreducible if f(points[place - 1]) * f(points[place]) < 0)
        index = sum(factor(a) * factor(b) < 0 for a, b in pairwise(points[:place]))
        in_sympy = sp.Poly([from_fmpq(c) for c in factor.coeffs()[::-1]], sp.Symbol(symbol.name))
        return sp.CRootOf(in_sympy, index, radicals=factor.degree() <= 2)

    return [
        (root_below(place), root_below(place + 1))
        for place, point in enumerate(points)
        if all(each(point) > 0 for each in polynomials)
    ]


def _separating_points(square_free: fmpq_poly) -> list[fmpq]:
    """FLINT isolates the roots in disjoint balls at any precision."""

    def exact(point: arb) -> fmpq:
        mantissa, exponent = point.man_exp()
        return fmpq(mantissa) * fmpq(2) ** int(exponent)

    roots: Any = square_free.numer().complex_roots()
    ends = sorted(
        (exact(z.real.mid()) - exact(z.real.rad()), exact(z.real.mid()) + exact(z.real.rad()))
        for z, _ in roots
        if z.imag.is_zero()
    )
    if not ends:
        return [fmpq(0)]
    between = [(below[1] + above[0]) / 2 for below, above in pairwise(ends)]
    return [ends[0][0] - 1, *between, ends[-1][1] + 1]


def are_contradictory(positive: Sequence[sp.Expr]) -> bool:
    """Whether it is proved that no real values of the symbols make all of these positive."""
    return RealAlgebra().refutes([sp.Gt(each, 0, evaluate=False) for each in positive])


def _sign_polynomials(values: Sequence[sp.Expr], generators: Generators) -> list[fmpq_mpoly]:
    return [ratio.num * ratio.den for ratio in map(generators.ratio, values)]
