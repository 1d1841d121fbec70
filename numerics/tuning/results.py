"""A designed controller, with its certificate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from ...derivations.errors import UndecidedError
from ...derivations.models import Controller, Plant
from ...derivations.result import DrawableResult
from ...derivations.tuning import StandardForm, standard_form
from ..enclosure import Enclosure
from ..margins import DelayMargin


@dataclass(frozen=True)
class Design(DrawableResult):
    """A controller that meets a required delay margin. Its picture is of its step responses.

    Attributes
    ----------
    controller
        Its gains are exact as printed, and every number here is certified for them.
    margin
        Its delay margin, beyond the plant's own delay. It is at least ``required``.
    margin_bound
        The small-gain lower bound 1/||sT|| on the margin; ``None`` if that is undecided.
    peak_sensitivity
        The largest gain of 1/(1 + L); ``None`` if that is undecided.
    details
        What the method found on the way, by name.
    notes
        What a reader should know besides.
    """

    controller: Controller
    margin: Enclosure
    required: sp.Expr
    margin_bound: Enclosure | None
    peak_sensitivity: Enclosure | None
    plant: Plant
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def standard_form(self) -> StandardForm | None:
        """(K, Ti, Td) of a PID whose kp is not 0; otherwise ``None``."""
        return standard_form(self.controller)


def certified_or_none(loop: DelayMargin, name: str) -> Enclosure | None:
    try:
        value: Enclosure | None = getattr(loop, name)
    except UndecidedError:
        return None
    return value


def tolerates(loop: DelayMargin, required: sp.Expr) -> bool:
    """Whether the margin is certainly above the required one."""
    return loop.value is not None and required not in loop.value and loop.value > required


def design_from(
    loop: DelayMargin, required: sp.Expr, details: Mapping[str, Any], *notes: str
) -> Design:
    assert loop.value is not None
    bound, peak = (certified_or_none(loop, name) for name in ("margin_bound", "peak_sensitivity"))
    return Design(loop.controller, loop.value, required, bound, peak, loop.plant, details, notes)
