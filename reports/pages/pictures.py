"""The pictures that apply to one loop."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ...derivations.errors import DelayMarginError
from ...derivations.models import PID, Controller, Plant
from ...numerics.gain_sets import gain_intervals, stabilizing_set
from ...numerics.limits import MaxDelayMargin
from ...numerics.margins import DelayMargin
from ...numerics.progress import tracked
from ...numerics.regions import stabilizing_region
from ...numerics.roots import roots
from ...numerics.windows import delay_windows
from ..figures.canvas import ACCENT, legend_below, padded
from ..figures.designs import draw_responses
from ..figures.frequency import draw_bode
from ..figures.gains import draw_set, mark_gains
from ..figures.margins import draw_margin_curve, draw_margin_map, draw_tau_hat
from ..text_designs import STEPS
from .page import Block, Picture

Maker = Callable[[], list[Picture]]


def structure_of(controller: Controller | None) -> str | None:
    """The simplest named structure that holds a PID."""
    if not isinstance(controller, PID):
        return None
    has_integral, has_derivative = bool(controller.ki), bool(controller.kd)
    return (
        "P"
        + "I" * has_integral
        + "D" * has_derivative
        + "F" * (has_derivative and bool(controller.tf))
    )


def pictures(
    plant: Plant, loop: DelayMargin | None, limits: list[MaxDelayMargin]
) -> Iterator[Block]:
    """One that cannot be made gives a sentence that says why, after the others."""
    makers: dict[str, Maker] = {}
    if loop is not None and isinstance(loop.controller, PID) and not plant.has_internal_delay:
        makers["the stabilizing gains"] = partial(_gains, plant, loop.controller)
    for limit in (each for each in limits if each.best_kd is not None):
        caption = "The margin of the PD at the edge of the high gains. Its maximum is their limit."
        makers["τ̂"] = partial(_single, caption, partial(draw_tau_hat, plant=plant, limit=limit))
    if loop is not None:
        makers |= _of_the_loop(loop)
    failures = []
    for name in tracked(list(makers), "Drawing"):
        try:
            yield from makers[name]()
        except DelayMarginError as error:
            failures.append(f"There is no picture of {name}: {error}.")
    yield from failures


def _single(caption: str, paint: Callable[[Any], object]) -> list[Picture]:
    return [Picture.drawn(caption, paint)]


def _of_the_loop(loop: DelayMargin) -> dict[str, Maker]:
    plant, controller = loop.plant, loop.controller
    bode = "The loop's gain and phase, with the plant's own delay."
    makers: dict[str, Maker] = {
        "the Nyquist curve": partial(
            _single, "Extra delay turns each crossover clockwise toward −1.", loop.plot
        ),
        "the Bode plot": lambda: [Picture.of_figure(bode, partial(draw_bode, loop))],
        "the roots": lambda: _single(
            "Every root right of the dotted line, each certified.",
            roots(plant, controller, digits=6).plot,
        ),
    }
    if not plant.has_internal_delay:
        makers["the delay windows"] = partial(
            _single,
            "The total delays at which this loop is stable.",
            partial(_draw_windows, loop=loop),
        )
    extra = f"{float(loop.value) / 2:.3g}" if loop.value and loop.value < float("inf") else 0
    for step, name in STEPS.items():
        paint = partial(draw_responses, plant=plant, controller=controller, step=step, extra=extra)
        makers[f"a step in the {name}"] = partial(
            _single, f"A unit step in the {name}, simulated with the exact delay.", paint
        )
    return makers


def _draw_windows(ax: Any, loop: DelayMargin) -> None:
    delay_windows(loop.plant, loop.controller, digits=6).plot(ax)
    own = float(loop.plant.delay)
    ax.axvline(own, color=ACCENT, linestyle="--", label="the plant's own delay", clip_on=False)
    ax.set_xlim(right=max(ax.get_xlim()[1], 1.08 * own))
    legend_below(ax)


def _gains(plant: Plant, pid: PID) -> list[Picture]:
    """The stabilizing region with these gains marked, and the margin on the same window."""
    name = (structure_of(pid) or "PID").removesuffix("F")
    names = {"P": ("kp", ""), "PI": ("kp", "ki"), "PD": ("kp", "kd"), "PID": ("ki", "kd")}[name]
    point = float(getattr(pid, names[0])), float(getattr(pid, names[1], 0.5))
    windows = []

    def draw_region(ax: Any) -> None:
        if name == "PID":
            draw_set(stabilizing_set(plant, pid.kp, digits=6), ax, point)
        else:
            (
                gain_intervals(plant, digits=6)
                if name == "P"
                else stabilizing_region(plant, name, digits=5)
            ).plot(ax)
            mark_gains(ax, point)
            ax.set_xlim(padded([*ax.get_xlim(), point[0]], 0.03))
            ax.set_ylim(padded([*ax.get_ylim(), point[1]], 0.03))
            legend_below(ax)
        windows.append((ax.get_xlim(), ax.get_ylim()))

    def draw_margins(ax: Any) -> None:
        if name == "P":
            draw_margin_curve(ax, plant, pid, windows[0][0])
        else:
            draw_margin_map(ax, plant, pid, names, windows[0])

    proviso = " It is for a derivative without its filter." if pid.tf != 0 and pid.kd != 0 else ""
    return [
        Picture.drawn(f"The gains that stabilize at the plant's own delay.{proviso}", draw_region),
        Picture.drawn("How much more delay each choice of gains survives.", draw_margins),
    ]
