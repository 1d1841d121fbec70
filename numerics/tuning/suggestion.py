"""A sensible PID for a user who has asked for nothing in particular."""

from flint import fmpq

from ...derivations.models import Controller, Plant
from ...derivations.scalars import rational
from ..quasi_loop import loop_fraction
from .optimal import best_loop
from .structure import Structure

_USUAL_PEAK = 1.6


def suggested_controller(plant: Plant) -> Controller | None:
    """The most integral action at a third of the margin that can be had, with a modest peak."""
    from ..floats.frequency import FrequencyResponse

    def short(value: float) -> fmpq:
        return rational(f"{value:.2g}", "a requirement")

    structure = Structure.of(
        "PID" if loop_fraction(plant, Controller(1))[0].at_origin()[0] == 0 else "PD"
    )
    widest = best_loop(plant, structure, "margin")
    if widest is None or widest.value is None:
        return None
    usual = float(plant.delay) or 1 / max(FrequencyResponse(plant).rates, default=1)
    margin = short(min(float(widest.value) / 3, usual))
    calmest = best_loop(plant, structure, "calm", margin=margin) or widest
    peak = short(max(_USUAL_PEAK, 1.4 * float(calmest.peak_sensitivity or 1)))
    best = best_loop(
        plant,
        structure,
        "integral" if "ki" in structure.free else "decay",
        margin=margin,
        peak=peak,
    )
    return (best or calmest).controller
