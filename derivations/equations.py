"""Tells a characteristic function from a plant, in the same way for every question."""

from typing import Any

from .algebra import Terms
from .errors import InputError
from .models import Plant, as_plant
from .reading import left_side

OWN_ROOTS = "the input has no denominator, so it is taken as the characteristic function itself"


def plant_or_function(value: Any, controller: Any) -> tuple[Plant, Terms | None]:
    """The input as a plant, and its terms if it is a sum with no denominator and no controller."""
    if controller is not None:
        return as_plant(value), None
    left = left_side(value)
    plant = as_plant(value if left is None else left)
    top, bottom = plant._terms()
    (delay, first), *others = top.items()
    is_sum = bool(others) or (delay == 0 and len(first) > 1)
    if is_sum and [len(coefficients) for coefficients in bottom.values()] == [1]:
        return plant, top
    if left is not None:
        raise InputError("an equation must have no s in a denominator; or give the plant alone")
    return plant, None
