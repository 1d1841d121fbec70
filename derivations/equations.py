"""Tells a characteristic function from a plant, in the same way for every question."""

from typing import Any

from .algebra import Terms
from .errors import InputError
from .models import as_plant
from .reading import left_side

OWN_ROOTS = "the input has no denominator, so it is taken as the characteristic function itself"


def characteristic_terms(value: Any, controller: Any) -> Terms | None:
    """The terms of a sum with no denominator that is given without a controller, or else None."""
    if controller is not None:
        return None
    left = left_side(value)
    top, bottom = as_plant(value if left is None else left)._terms()
    (delay, first), *others = top.items()
    is_sum = bool(others) or (delay == 0 and len(first) > 1)
    if is_sum and [len(coefficients) for coefficients in bottom.values()] == [1]:
        return top
    if left is not None:
        raise InputError("an equation must have no s in a denominator; or give the plant alone")
    return None
