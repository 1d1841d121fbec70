"""Certified H-infinity norms of rational functions and of quotients of quasi-polynomials."""

from collections.abc import Iterable
from functools import reduce
from itertools import pairwise

from flint import arb, fmpq, fmpq_poly

from ...derivations.base.errors import UndecidedError
from ...derivations.base.inputs import PlantLike
from ...derivations.formulas.frequency import CROSSOVER, QUOTIENT_SLOPE, SQUARED_MODULI
from ...derivations.models.systems import as_controller, as_plant
from ..arithmetic.enclosure import Enclosure, enclose, infinite, zero
from ..arithmetic.evaluators import compiled
from ..arithmetic.precision import (
    DEFAULT_DIGITS,
    TIE_BITS,
    bits_for,
    certify,
    checked_digits,
    exact_ends,
)
from ..arithmetic.real_polynomials import as_arb_poly, as_polynomial, polynomial_gcd
from ..arithmetic.reals import as_arb, binary_exponent, common_step
from ..polynomials.exact import disc_to_half_plane, on_axis, positive_roots
from ..polynomials.quasi import MAX_FACTORED_DEGREE, QuasiPolynomial
from ..polynomials.trig import TrigPolynomial
from ..polynomials.trig_roots import BallTrigPolynomial, TrigRootFinder, without_content
from ..polynomials.trig_tails import dominates_oscillation, is_positive_at_every_phase
from ..spectrum.chains import Chains
from ..spectrum.difference_equation import DifferenceEquation
from .characteristic import loop_fraction
from .root_count import count_quasi_roots

_MAX_TURNS = 2**17
"""How many turns of the longest delay are searched for a peak."""
_CHEAP_TURNS = 32
"""Up to here, searching on costs less than the exact proof that no peak follows."""
_MAX_CHAIN_MULTIPLE = 200
_SAMPLES = [0.76**k for k in range(10)]
"""Shares of the top of a range of frequencies. Their gains spare most of the search in it."""


def hinf_norm(system: PlantLike, digits: int = DEFAULT_DIGITS) -> Enclosure:
    """Compute the H-infinity norm of a transfer function, certified.

    For a stable system this is the peak of its gain over all frequencies.

    Parameters
    ----------
    system : PlantLike
        The transfer function. It may have internal delays. Factors that cancel are not poles.
    digits : int, optional
        The number of significant digits to certify.

    Returns
    -------
    Enclosure
        The norm, which is infinite if the system is unstable or improper.

    Raises
    ------
    InputError
        If the system cannot be read.
    UndecidedError
        If the peak cannot be certified, as when poles close in on the imaginary axis.

    See Also
    --------
    delay_margin : Its result has the sensitivity peaks of a loop.

    Examples
    --------
    >>> print(hinf_norm("(1 - exp(-2s))/(s(s^2 + 0.2s + 1))", digits=10))
    8.492769012
    """
    return norm_of(*loop_fraction(as_plant(system), as_controller(None)), checked_digits(digits))


def norm_of(
    num: QuasiPolynomial,
    den: QuasiPolynomial,
    digits: int,
    invert: bool = False,
    is_stable: bool = False,
) -> Enclosure:
    """The norm of num/den, or its reciprocal. ``is_stable`` says that den is proved stable."""
    if not num.terms:
        return infinite(digits) if invert else zero(digits)
    is_causal = num.terms[0][0] >= den.terms[0][0]
    num, den = _coprime(num.undelayed(), den.undelayed())

    def compute() -> Enclosure:
        is_proper = num.degree <= den.degree and _is_bounded_at_the_origin(num, den)
        if not (is_causal and is_proper and (is_stable or _has_stable_poles(num, den))):
            return zero(digits) if invert else infinite(digits)
        if len(num.terms) == len(den.terms) == 1:
            square = _rational_peak(num.terms[0][1], den.terms[0][1])
        else:
            square = _delayed_peak(num, den, fmpq(1, 2 ** (bits_for(digits) + 20)))
        return enclose(square.rsqrt() if invert else square.sqrt(), digits, "a norm")

    return certify(compute, digits, TIE_BITS)


def _coprime(num: QuasiPolynomial, den: QuasiPolynomial) -> tuple[QuasiPolynomial, QuasiPolynomial]:
    """Cancel common factors. With rational numbers no root but 0 stays shared (Lindemann)."""
    if len(num.terms) == 1 or len(den.terms) == 1:
        shared = polynomial_gcd(num.content(), den.content())
        return num.divided(shared), den.divided(shared)
    parts = num.common_factor(den)
    if parts is None:
        shared = polynomial_gcd(num.content(), den.content())
        num, den = num.divided(shared), den.divided(shared)
    else:
        _, num, den = parts
    if parts is not None and num.is_rational and den.is_rational:
        return num, den
    if not _is_bounded_at_the_origin(num, den) or certify(
        lambda: count_quasi_roots(den).unstable == 0, max_extra=TIE_BITS
    ):
        return num, den
    raise UndecidedError(
        "a zero may cancel an unstable pole; to tell, the numbers must be rational, and the "
        f"longest delay at most {MAX_FACTORED_DEGREE} times the delays' greatest common divisor"
    )


def _is_bounded_at_the_origin(num: QuasiPolynomial, den: QuasiPolynomial) -> bool:
    return num.at_origin()[0] >= den.at_origin()[0]


def _has_stable_poles(num: QuasiPolynomial, den: QuasiPolynomial) -> bool:
    """Whether num/den, which is proper, finite at 0 and in lowest terms, is bounded right of 0."""
    # Roots that are mirrored in the axis are on it, or else half of them are right of it.
    if len(den.mirrored_part()[0].terms) > 1:
        return False
    counts = count_quasi_roots(den)
    if counts.unstable is None and not _grows_along_the_chain(num, den):
        raise UndecidedError("a chain of poles closes in on the axis, so the norm is not certified")
    return counts.unstable == 0 and counts.axis == den.at_origin()[0]


def _grows_along_the_chain(num: QuasiPolynomial, den: QuasiPolynomial) -> bool:
    """Whether poles that close in on the axis are proved to make the norm infinite."""
    # At its dips |den| is of a lower order than w^degree. With one delay it is ||D| - |N|| there.
    dip_order = den.degree - 1
    if len(den.terms) == 2:
        (_, first), (_, second) = den.terms
        excess = compiled(CROSSOVER)(*on_axis(second), *on_axis(first))
        if excess.leading_coefficient() < 0:  # the chain comes from the right
            return True
        dip_order = excess.degree() - den.degree
    top, bottom = _leading_polynomials(num, den)
    uncancelled = [
        (fmpq(k), c) for k, c in enumerate((bottom // polynomial_gcd(bottom, top)).coeffs()) if c
    ]
    return num.degree > dip_order and DifferenceEquation(uncancelled).side_of_axis() >= 0


def _rational_peak(num: fmpq_poly, den: fmpq_poly) -> arb:
    """The largest squared gain: at 0, at infinity, or where the slope vanishes."""
    top, bottom = compiled(SQUARED_MODULI)(*on_axis(num), *on_axis(den))
    slope = compiled(QUOTIENT_SLOPE)(top, top.derivative(), bottom, bottom.derivative())
    ends = as_arb(top[0] / bottom[0]), as_arb(top[bottom.degree()] / bottom.leading_coefficient())
    stationary = (as_arb_poly(top)(w) / as_arb_poly(bottom)(w) for w, _ in positive_roots(slope))
    return reduce(arb.max, [*ends, *stationary])


def _peak_at_infinity(num: QuasiPolynomial, den: QuasiPolynomial) -> arb:
    """The upper limit of the squared gain: the peak of the leading terms on the unit circle."""
    if num.degree < den.degree:
        return arb(0)
    top, bottom = _leading_polynomials(num, den)
    if (degree := max(top.degree(), bottom.degree())) == 0:
        return as_arb((top[0] / bottom[0]) ** 2)
    return _rational_peak(disc_to_half_plane(top, degree), disc_to_half_plane(bottom, degree))


def _leading_polynomials(num: QuasiPolynomial, den: QuasiPolynomial) -> tuple[fmpq_poly, fmpq_poly]:
    """The terms of highest degree of each, in powers of one delay."""
    sides = []
    for quasi in (num, den):
        leading = Chains(quasi).leading
        first_delay = leading[0][0]
        sides.append([(delay - first_delay, value) for delay, value in leading])
    step = common_step((delay for side in sides for delay, _ in side), _MAX_CHAIN_MULTIPLE)
    if step is None:
        raise UndecidedError(
            "this norm depends on the exact ratios of the delays, and is certified only if the "
            f"longest is at most {_MAX_CHAIN_MULTIPLE} times their greatest common divisor"
        )
    top, bottom = (
        sum((as_polynomial([c]).left_shift(int(d / step)) for d, c in side), fmpq_poly())
        for side in sides
    )
    return top, bottom


def _delayed_peak(num: QuasiPolynomial, den: QuasiPolynomial, slack: fmpq) -> arb:
    """The largest squared gain, to within the relative error ``slack``.

    It is reached at 0, at infinity or where the slope vanishes. Each octave of frequency is
    searched for such points, leaving out the parts on which the gain is proved to be below the best
    so far. That goes on until the same is proved of all higher frequencies.
    """
    top, bottom = compiled(SQUARED_MODULI)(*num.axis_parts(), *den.axis_parts())
    slope = compiled(QUOTIENT_SLOPE)(top, top.derivative(), bottom, bottom.derivative())
    longest = max(num.terms[-1][0], den.terms[-1][0])
    (num_order, first), (den_order, second) = num.at_origin(), den.at_origin()
    best = as_arb((first / second) ** 2 if num_order == den_order else 0)
    if slope.is_zero() or den.degree == 0:  # constant or periodic
        return _peak_at_infinity(num, den)
    above, below = BallTrigPolynomial(top), BallTrigPolynomial(bottom)
    reduced, content = without_content(slope)
    stationary = TrigRootFinder(reduced)

    def highest(frequencies: Iterable[arb]) -> arb:
        return reduce(arb.max, (above(w) / below(w) for w in frequencies), best)

    best = highest(w for w, _ in positive_roots(content)).max(_peak_at_infinity(num, den))
    low, high = arb(0), arb(2) ** -binary_exponent(longest)
    while high * longest < 6 * _MAX_TURNS:
        samples = [w for share in _SAMPLES if (w := (high * share).mid()) > low]
        gains = [above(w) / below(w) for w in samples]
        place = max(range(len(gains)), key=lambda k: gains[k].mid())
        # The search is shortest if a likely peak has a narrow piece to itself.
        beside = samples[max(place - 1, 0) : place + 2] if gains[place] > best else []
        cuts = [w for w in reversed(beside) if w is not samples[place] and w < high]
        best = reduce(arb.max, gains, best)
        level = exact_ends((best * (1 + slack)).upper())[0]
        headroom = bottom * level - top
        searched = exact_ends(low)[0]
        if searched and _is_positive_beyond(headroom, searched, longest):
            return best.union(as_arb(level))
        unless = BallTrigPolynomial(headroom)
        for piece in pairwise([low, *cuts, high]):
            best = highest(stationary.between(*piece, unless))
        low, high = high, 2 * high
    raise UndecidedError(
        f"the gain has no certain peak within {_MAX_TURNS} turns of the delay's phase, so the "
        "norm is not certified; a plot of the frequency response gives an estimate"
    )


def _is_positive_beyond(function: TrigPolynomial, start: fmpq, longest_delay: fmpq) -> bool:
    """Whether that is proved: by a quick bound, or by elimination once searching on costs more."""
    if dominates_oscillation(function, start):
        return True
    return start * longest_delay > 6 * _CHEAP_TURNS and is_positive_at_every_phase(function, start)
