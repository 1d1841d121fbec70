"""Pictures of step responses and of what a margin costs."""

import math
from typing import Any

from ...derivations.errors import DelayMarginError
from ...derivations.models import Controller, Plant
from ...derivations.result import draw
from ...numerics.responses import StepResponse, step_response
from ...numerics.tuning.results import Design
from ...numerics.tuning.tradeoffs import AGAINST, Tradeoff
from ..text_designs import STEPS
from .canvas import ACCENT, FAINT, INK, axes, finish, say


@draw.register
def _(result: StepResponse, ax: Any) -> Any:
    ax = axes(ax)
    ax.plot(result.time, result.output, color=INK)
    if result.final_value is not None:
        ax.axhline(result.final_value, color=FAINT, linestyle=":", label="final value")
    return finish(ax, f"Response to a step in the {STEPS[result.step]}", "time", "output")


def draw_responses(ax: Any, plant: Plant, controller: Controller, step: str, extra: Any) -> Any:
    """The response as the plant is, and with ``extra`` more delay."""
    try:
        nominal = step_response(plant, controller, step)
        ax.plot(nominal.time, nominal.output, color=INK, label="as it is")
        if extra:
            late = step_response(Plant(plant, delay=extra), controller, step, times=nominal.time)
            label = f"with {float(extra):.3g} more delay"
            ax.plot(late.time, late.output, "--", color=ACCENT, linewidth=1.1, label=label)
    except DelayMarginError as error:
        if not ax.lines:
            say(ax, str(error).split(";")[0])
    return finish(ax, f"Response to a step in the {STEPS[step]}", "time", "output")


@draw.register
def draw_design(result: Design, ax: Any, step: str = "setpoint") -> Any:
    return draw_responses(axes(ax), result.plant, result.controller, step, result.required / 2)


@draw.register
def _(result: Tradeoff, ax: Any) -> Any:
    ax, points = (
        axes(ax),
        [(float(p.at), float(p.margin)) for p in result.points if p.margin is not None],
    )
    if finite := sorted(point for point in points if math.isfinite(point[1])):
        ax.plot(*zip(*finite, strict=True), "o-", color=INK)
        ax.set_ylim(0, 1.08 * max(margin for _, margin in finite))
    else:
        say(ax, "no limit to the margin" if points else "no stabilizing controller was found")
    name = AGAINST[result.against]
    return finish(ax, f"Largest margin found against {name}", name, "delay margin")
