"""Proofs that an even trigonometric polynomial is never negative above some frequency."""

from collections.abc import Iterator
from itertools import count, islice, pairwise

from flint import fmpq, fmpq_poly

from ..arithmetic.precision import exact_ends, exact_value
from ..arithmetic.real_polynomials import as_arb_poly, as_polynomial
from ..arithmetic.reals import as_arb, common_step, is_rational
from .exact import is_positive_beyond, on_axis, positive_roots
from .trig import TrigPolynomial

_MAX_ELIMINATED = 128
"""The largest product of a function's highest harmonic and its degree that is eliminated."""


def dominates_oscillation(function: TrigPolynomial, start: fmpq) -> bool:
    """Whether the part that does not oscillate exceeds the sum of the amplitudes from ``start`` on.

    That sum of square roots is bounded by the Cauchy-Schwarz inequality.
    """
    steady = function.polynomial()
    squares = [cosine * cosine + sine * sine for rate, cosine, sine in function.terms if rate]
    point = as_arb(start)
    amplitudes = [as_arb_poly(square)(point).mid().max(0).sqrt().mid() for square in squares]
    if as_arb_poly(steady)(point) < sum(amplitudes):  # a cheap way to most refusals
        return False
    if steady.is_zero() or not is_positive_beyond(steady, start):
        return False
    weights = [exact_value(amplitude) or fmpq(1) for amplitude in amplitudes]
    shares = (square / weight for square, weight in zip(squares, weights, strict=True))
    return is_positive_beyond(steady**2 - sum(weights, fmpq(0)) * sum(shares, fmpq_poly()), start)


def is_positive_at_every_phase(function: TrigPolynomial, start: fmpq) -> bool:
    """A slower proof, which also serves harmonics that never reach their minima together.

    With the phase taken as independent of the frequency w, the function is a polynomial in w and t,
    the tangent of half the phase. Its real roots in t change in number only at the roots of its
    discriminant, so one frequency between each two of those is tested.
    """
    step = common_step(rate for rate, _, _ in function.terms)
    if step is None or not all(is_rational(*part.coeffs()) for part in function.polynomials()):
        return False
    highest = int(function.terms[-1][0] / step)
    degree = max(part.degree() for part in function.polynomials())
    if not 0 < highest * degree <= _MAX_ELIMINATED:
        return False
    parts = list(_in_half_tangents(function, step, highest))

    def at(frequency: fmpq) -> fmpq_poly:
        return sum((part * weight(frequency) for part, weight in parts), fmpq_poly())

    def is_positive_at(frequency: fmpq) -> bool:
        in_tangent = at(frequency)
        return in_tangent[0] > 0 and not positive_roots(in_tangent * in_tangent(fmpq_poly([0, -1])))

    leading = sum((part[2 * highest] * weight for part, weight in parts), fmpq_poly())
    if leading.is_zero() or not (is_positive_at(start) and is_positive_at(4 * start)):
        return False
    # Interpolation is far quicker than a resultant in two variables.
    regular = (fmpq(k) for k in count() if leading(k) != 0)
    critical = _even_through(
        (w, at(w).resultant(at(w).derivative())) for w in islice(regular, 2 * highest * degree + 1)
    )
    if critical.is_zero():
        return False
    roots = [exact_ends(ball) for ball, _ in positive_roots(critical) if not ball < as_arb(start)]
    between = [(below[1] + above[0]) / 2 for below, above in pairwise(roots)]
    return all(map(is_positive_at, [*between, *(2 * high for _, high in roots[-1:])]))


def _in_half_tangents(
    function: TrigPolynomial, step: fmpq, highest: int
) -> Iterator[tuple[fmpq_poly, fmpq_poly]]:
    """Polynomials in t and in w, whose products sum to the function times (1 + t^2)^highest."""
    for rate, *weights in function.terms:
        harmonic = int(rate / step)
        spare = fmpq_poly([1, 0, 1]) ** (highest - harmonic)
        # exp(j phase) is (1 + j t)^2/(1 + t^2).
        for part, weight in zip(on_axis(fmpq_poly([1, 1]) ** (2 * harmonic)), weights, strict=True):
            yield part * spare, weight


def _even_through(points: Iterator[tuple[fmpq, fmpq]]) -> fmpq_poly:
    """The even polynomial of least degree through these points, in Newton's form."""
    found, vanishing = fmpq_poly(), fmpq_poly([1])
    for x, value in points:
        found += vanishing * ((value - found(x)) / vanishing(x))
        vanishing *= as_polynomial([-x * x, 0, 1])
    return found
