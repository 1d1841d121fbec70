"""Certifies one row. This is all that runs in a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ...derivations.base.errors import InputError, UndecidedError
from ...derivations.models.systems import Controller, Plant, as_controller, as_plant, pid_of
from ...derivations.parsing.named_values import NamedValues
from ...numerics.loops.margins import DelayMargin, delay_margin
from .columns import GAINS
from .loops import Parts


@dataclass(frozen=True)
class Outcome:
    """The result cells of a row that are not empty."""

    cells: dict[str, Any]
    failure: Literal["bad", "undecided"] | None = None


def bad(cause: object) -> Outcome:
    return Outcome({"error": " ".join(str(cause).split())}, "bad")


def undecided(cause: object, **known: Any) -> Outcome:
    return Outcome(known | {"error": " ".join(f"undecided: {cause}".split())}, "undecided")


def solve(parts: Parts, digits: int) -> Outcome:
    """Whatever goes wrong stays in the row, and what was certified before that is kept."""
    cells: dict[str, Any] = {}
    try:
        result = delay_margin(*_models(parts), digits)
        cells = _cells(result)
        cells["lower_gain_margin"] = result.lower_gain_margin
        cells["upper_gain_margin"] = result.upper_gain_margin
    except InputError as error:
        return undecided(error, **cells) if cells else bad(error)
    except UndecidedError as error:
        return undecided(error, **cells)
    except Exception as error:
        return undecided(f"unexpected {type(error).__name__}: {error}", **cells)
    return Outcome(cells)


def _models(parts: Parts) -> tuple[Plant, Controller]:
    plant = _model(as_plant, parts, "plant")
    if "delay" in parts:
        plant = Plant(plant, delay=parts["delay"])
    if "controller" in parts:
        return plant, _model(as_controller, parts, "controller")
    return plant, pid_of({name: parts[name] for name in GAINS if name in parts})


def _model(kind: Callable[[Any, NamedValues | None], Any], parts: Parts, column: str) -> Any:
    try:
        return kind(parts[column], NamedValues(parts["values"]) if "values" in parts else None)
    except InputError as error:
        raise InputError(f"{column}: {error}") from None


def _cells(result: DelayMargin) -> dict[str, Any]:
    phases = [each.phase_margin for each in result.crossovers if result.stable]
    if len(phases) > 1:
        phases.sort(key=lambda phase: abs(phase.lower))
    return {
        "stable": result.stable,
        "unstable_roots": result.unstable_roots,
        "axis_roots": result.axis_roots,
        "delay_margin": result.value,
        "frequency": result.frequency,
        "phase_margin": phases[0] if phases else None,
        "loop_notes": "; ".join(result.notes) or None,
    }
