"""Exact polynomials and their certified real roots."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, cast

from flint import acb, arb, arb_poly, fmpq, fmpq_poly, fmpz_poly
from sympy import Rational

from ...derivations.base.transfer_algebra import Coefficients
from ...derivations.formulas import routh
from ...derivations.formulas.frequency import axis_parts
from ..arithmetic.precision import NeedsPrecision, sign, working_precision
from ..arithmetic.real_polynomials import as_arb_poly, as_polynomial, evaluated, polynomial_gcd
from ..arithmetic.reals import as_arb, exact_real
from .isolation import simple_positive_ball_roots, simple_positive_roots

_NO_ROOTS = routh.HalfPlaneCount(0, 0)
_ZERO = arb(0)


class RealRoot(NamedTuple):
    ball: arb
    multiplicity: int


def exact_polynomial(coefficients: Coefficients, what: str) -> fmpq_poly:
    return as_polynomial(
        [
            fmpq(value.p, value.q) if isinstance(value, Rational) else exact_real(value, what)
            for value in reversed(coefficients)
        ]
    )


def on_axis(polynomial: fmpq_poly) -> tuple[fmpq_poly, fmpq_poly]:
    """The real and imaginary parts of p(jw), as polynomials in w."""
    real, imaginary = axis_parts(polynomial.numer().coeffs())
    if isinstance(polynomial, fmpq_poly):  # whole numbers are far quicker than fractions
        common = polynomial.denom()
        return fmpq_poly(fmpz_poly(real), common), fmpq_poly(fmpz_poly(imaginary), common)
    return as_polynomial(real), as_polynomial(imaginary)


def origin_order(polynomial: fmpq_poly) -> int:
    """The multiplicity of the root 0 of a polynomial that is not zero."""
    power = 0
    while not polynomial[power] and power < polynomial.degree():
        power += 1
    return power


def count_roots(polynomial: fmpq_poly) -> routh.HalfPlaneCount:
    """How many roots are right of the axis and on it, by Routh's table.

    Exact entries swell, so the table is first made of balls. That serves unless a pivot may be 0.
    It starts from the lowest power, since 1/s is on the same side of the axis as s.
    """
    if (degree := polynomial.degree()) == 0:
        return _NO_ROOTS
    if degree > 0:
        at_origin = origin_order(polynomial)
        bits = 4 if isinstance(polynomial, fmpq_poly) else 30
        with working_precision(bits * (degree + 16)):
            # Two rows, interleaved.
            rows, changes = as_arb_poly(polynomial.numer()).coeffs()[at_origin:], 0
            for top in range(last := len(rows) - 1):
                ratio = rows[top] / rows[top + 1]
                if not ratio > _ZERO:
                    if not ratio < _ZERO:
                        break
                    changes += 1
                for k in range(top + 2, last, 2):
                    rows[k] -= ratio * rows[k + 1]
            else:
                return routh.HalfPlaneCount(changes, at_origin)
    return routh.count_roots(polynomial)


def complex_roots(polynomial: fmpq_poly) -> list[tuple[acb, int]]:
    """Every distinct root in a ball of its own, with its multiplicity."""
    return cast(list[tuple[acb, int]], polynomial.numer().complex_roots())


def positive_roots(polynomial: fmpq_poly) -> list[RealRoot]:
    """The positive roots of an even or odd polynomial, rising, in disjoint balls."""
    if polynomial.degree() < 1:
        return []
    if isinstance(polynomial, fmpq_poly):
        squares = simple_positive_roots(_whole_in_square(polynomial))
    elif isinstance(halved := _in_square(polynomial), fmpq_poly):
        squares = simple_positive_roots(halved.numer())
    else:
        squares = simple_positive_ball_roots(halved) if halved.degree() > 1 else None
    if squares is not None:
        return _in_order([RealRoot(square.sqrt(), 1) for square in squares])
    # FLINT proves which roots are real, and gives just those an imaginary part of exactly zero.
    return rising(
        RealRoot(root.real.sqrt(), int(multiplicity))
        for root, multiplicity in complex_roots(_in_square(polynomial))
        if root.imag.is_zero() and sign(root.real, "the sign of a root") > 0
    )


def _in_square(polynomial: fmpq_poly) -> fmpq_poly:
    """An even or odd polynomial without its roots at 0, in the square of its variable."""
    return as_polynomial(polynomial.coeffs()[origin_order(polynomial) :: 2])


def _whole_in_square(polynomial: fmpq_poly) -> fmpz_poly:
    """A positive multiple of that, for rational coefficients that are not all 0. It is quicker."""
    whole = polynomial.numer()
    while not whole[0]:
        whole = whole.right_shift(1)
    return whole.deflate(2)


def values_at_roots(
    other: fmpq_poly, polynomial: fmpq_poly, roots: list[RealRoot], what: str
) -> list[arb]:
    """``other`` at all the ``positive_roots`` of a polynomial: each exactly 0, or of certain sign.

    No ball can show a zero. But a root of their gcd is one of ``roots``, and if its ball meets only
    one of theirs, it is that one.
    """
    function = as_arb_poly(other)
    values = [function(root.ball) for root in roots]
    if all(map(_ZERO.__lt__, map(abs, values))):
        return values
    for shared, _ in positive_roots(polynomial_gcd(polynomial, other)):
        near = [k for k, root in enumerate(roots) if root.ball.overlaps(shared)]
        if len(near) == 1:
            values[near[0]] = arb(0)
    if not all(value > 0 or value < 0 or value.is_zero() for value in values):
        raise NeedsPrecision(what)
    return values


def rising(roots: Iterable[RealRoot]) -> list[RealRoot]:
    """Distinct roots in certain order."""
    return _in_order(sorted(roots, key=lambda root: root.ball.mid()))


def _in_order(roots: list[RealRoot]) -> list[RealRoot]:
    for below, above in pairwise(roots):
        if not below.ball < above.ball:
            raise NeedsPrecision("the order of two close roots")
    return roots


def disc_to_half_plane(polynomial: fmpq_poly, degree: int) -> fmpq_poly:
    """(1 + w)^degree p((1 - w)/(1 + w)): roots in the unit disc go right, and -1 to infinity."""
    lag, lead = fmpq_poly([1, -1]), fmpq_poly([1, 1])
    terms = (c * lag**k * lead ** (degree - k) for k, c in enumerate(polynomial.coeffs()) if c)
    return sum(terms, fmpq_poly())


def square_free(polynomial: fmpq_poly) -> fmpq_poly:
    return polynomial // polynomial_gcd(polynomial, polynomial.derivative())


def is_positive_beyond(polynomial: fmpq_poly, start: fmpq) -> bool:
    """Whether an even or odd polynomial is certainly positive from ``start`` > 0 on."""
    if not (polynomial.leading_coefficient() > 0 and evaluated(polynomial, start) > 0):
        return False
    if isinstance(polynomial, fmpq_poly):
        in_square = as_arb_poly(_whole_in_square(polynomial))
    else:
        in_square = as_arb_poly(_in_square(polynomial))
    if all(value >= _ZERO for value in in_square(arb_poly([as_arb(start**2), 1])).coeffs()):
        return True  # Descartes' rule of signs
    return all(root.ball < as_arb(start) for root in positive_roots(polynomial))
