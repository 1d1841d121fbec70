"""The characteristic roots of a loop."""

from functools import partial

from ...derivations.base.errors import InputError
from ...derivations.base.holds import HOLD_NOTE
from ...derivations.base.inputs import ControllerLike, NumberLike, PlantLike
from ...derivations.models.characteristic_input import Equation, plant_or_equation
from ...derivations.models.delay_system import DelaySystem
from ...derivations.models.systems import as_controller
from ..arithmetic.precision import DEFAULT_DIGITS, TIE_BITS, certify, checked_digits
from ..arithmetic.reals import exact_real
from ..polynomials.quasi import QuasiPolynomial
from ..spectrum.chains import several_delays
from ..spectrum.results import Roots
from ..spectrum.root_enclosures import Spectrum
from .characteristic import characteristic_of, loop_fraction
from .loop import ZERO_CHARACTERISTIC
from .matrix_neutrality import neutral_part

_FEW_STATES = 6


def roots(
    plant: PlantLike,
    controller: ControllerLike | None = None,
    right_of: NumberLike | None = None,
    digits: int = DEFAULT_DIGITS,
) -> Roots:
    """Find all closed-loop roots with a real part above ``right_of``.

    Each root is enclosed, and the argument principle certifies that none is missed.

    Parameters
    ----------
    plant : PlantLike
        The process, such as ``"exp(-s)/(5s+1)"``. It may have internal delays. With no controller,
        a sum with no denominator, such as ``"s + exp(-s)"``, is the characteristic function itself.
        It may also be a :class:`DelaySystem`, with no controller.
    controller : ControllerLike, optional
        The controller, such as ``PID(2, 0.5)`` or a gain. The default is the gain 1.
    right_of : NumberLike, optional
        The real part above which roots are listed. The default leaves a few roots to list.
    digits : int, optional
        The number of significant digits to certify.

    Returns
    -------
    Roots
        The roots, rightmost first, with their count and their largest real part.

    Raises
    ------
    InputError
        If the loop cannot be read or is ill-posed, or too many roots are right of the line.
    UndecidedError
        If roots cannot be told apart from each other or from the line.

    See Also
    --------
    stability : Only count the unstable roots, which is quicker.

    Examples
    --------
    >>> print(roots("exp(-s)/s", 1, right_of=-1, digits=6).abscissa)
    -0.318132
    """
    digits = checked_digits(digits)
    line = None if right_of is None else exact_real(right_of, "right_of")
    model = plant_or_equation(plant, controller)
    if isinstance(model, Equation):
        quasi = QuasiPolynomial.of(model.terms, "the characteristic function")
        neutral, notes, removable = neutral_part(model, quasi), model.notes, model.removable
    else:
        num, den = loop_fraction(model, as_controller(controller))
        removable = model._removable + as_controller(controller)._removable
        quasi, neutral, notes = characteristic_of(num, den), several_delays(num, den), []
    if not quasi.terms:
        raise InputError(f"{ZERO_CHARACTERISTIC}; change the controller's gain")
    if removable > 0:
        notes.append(HOLD_NOTE)
    hints, lost_digits = None, 0
    if isinstance(plant, DelaySystem) and plant.states > _FEW_STATES:
        from ..floats.matrix_roots import matrix_root_guesses

        # The terms of a determinant cancel about one digit for each state.
        hints, lost_digits = partial(matrix_root_guesses, plant), plant.states
    return certify(
        lambda: Spectrum(quasi, removable, neutral, hints).result(line, digits, notes),
        digits + lost_digits,
        TIE_BITS,
    )
