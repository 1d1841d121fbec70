"""Subcommands that certify the margins of a loop."""

import re
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..derivations.base.errors import InputError, quoted
from ..derivations.base.pid_law import PID_PARAMETERS
from ..numerics.families.worst_case import FAMILY_DIGITS, WorstCase, worst_case
from ..numerics.loops.margins import DelayMargin, delay_margin
from ..numerics.tuning.closed_form_limits import GainClass
from ..numerics.tuning.max_margin import max_delay_margin
from ..reports.text.families import peak_text
from ..reports.text.files import require_writable, write_atomically
from ..reports.text.json_output import plain
from .inputs import given_values
from .options import (
    Lets,
    controller_options,
    digits_option,
    gain_options,
    json_option,
    plant_options,
    show,
    structure_option,
    subcommand,
)
from .progress import shown_progress


def _checked_coq_file(
    context: click.Context, option: click.Parameter, path: str | None
) -> str | None:
    if path is not None:
        require_writable(path)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*\.v", name := Path(path).name):
            raise InputError(
                f"Coq cannot check a file named {quoted(name)}; begin with a letter, use only "
                "letters, digits and underscores, and end in .v"
            )
    return path


@subcommand(
    'margin "exp(-0.3*s)/((s-1)*(s-0.5))" --kp 0.8 --kd 3',
    'margin "K*exp(-s)/(T*s+1)" --let K=2 --let T=5 --kc 1.2 --ti T',
    'margin "K*exp(-L*s)/(5s+1)" --let K=1±20% --let L=0.8..1.2 --kp 2 --ki 0.4',
)
@plant_options
@controller_options
@click.option(
    "--peak", "peaks", is_flag=True, help="With ranges: also find the highest peak sensitivity."
)
@click.option(
    "--certificate",
    metavar="FILE.v",
    callback=_checked_coq_file,
    help="Also write a proof of the delay margin, for the Coq proof assistant to check.",
)
@digits_option
@json_option
def margin(
    plant: str,
    delay: str,
    let: Lets,
    peaks: bool,
    certificate: str | None,
    digits: int,
    as_json: bool,
    **gains: Any,
) -> None:
    """How much more delay a loop survives.

    PLANT is a transfer function in s, under unity negative feedback. With no gains and no
    controller, it is taken as the whole loop. It may also be a delay equation, as for the
    subcommand windows; the margin is then that of its one delay symbol, counted from 0.

    The delay margin is the extra delay at which the loop stops being stable. The lower and upper
    gain margins are the factors between which the loop gain may be scaled; at each, the loop
    oscillates at the frequency shown. With no controller, the upper one is the ultimate gain. A
    gain crossover is a frequency at which the loop gain is 1. Its direction says whether more
    delay moves roots there into the right half-plane or out of it.

    Frequencies are in radians per time unit. The hertz beside them hold if time is in seconds.

    If symbols or gains have ranges, it proves that every loop within them is stable, or names one
    that is not. It then gives the least delay margin of them all, by default to 6 digits.
    """
    with given_values(let, takes_ranges=True) as given:
        loop = given.model(plant, delay), given.controller(**gains)
    if peaks and not given.box:
        raise InputError("--peak goes with ranges; for one loop, report gives the peaks")
    result: DelayMargin | WorstCase
    extras: dict[str, Any] = {}
    lines = []
    with shown_progress():
        if not given.box:
            result = delay_margin(*loop, digits)
        else:
            source = click.get_current_context().get_parameter_source("digits")
            digits = FAMILY_DIGITS if source == ParameterSource.DEFAULT else digits
            result = worst_case(*loop, given.box, digits)
            if peaks and (peak := result.peak_sensitivity) is not None:
                extras["peak_sensitivity"] = peak
                lines.append(f"The highest peak sensitivity of any loop is {peak_text(peak)}.")
        if certificate is not None:
            extras["certificate"], line = _write_certificate(certificate, *loop, given.box)
            lines.append(line)
    show(plain(result) | extras if as_json else "\n".join([str(result), *lines]), as_json)


def _write_certificate(path: str, plant: Any, controller: Any, box: Any) -> tuple[Any, str]:
    """Returns what it proves, for JSON and in words."""
    from ..reports.export.coq.certificate import certificate  # it needs NumPy

    text, lower, upper = certificate(plant, controller, box)
    write_atomically(path, text)
    claim = "infinite" if upper is None else f"between {lower} and {upper}"
    line = f"Wrote {path}: a proof for Coq that the {'least ' * bool(box)}delay margin is {claim}."
    return {"file": path, "lower": lower or "inf", "upper": upper or "inf"}, line


@subcommand('limit "1/((s-0.2)*(s-0.8))" --digits 50')
@plant_options
@click.option(
    "--gains",
    type=click.Choice(["high", "all"]),
    help="Print only one of the two limits: over the controllers that make the loop gain at "
    "zero frequency exceed 1, not counting the integrator (high), or over every stabilizing "
    "controller (all).",
)
@structure_option
@gain_options
@click.option(
    "--search", is_flag=True, help="Search numerically, even where a formula gives the limit."
)
@digits_option
@json_option
def limit(
    plant: str,
    delay: str,
    let: Lets,
    gains: GainClass | None,
    search: bool,
    digits: int,
    as_json: bool,
    **structure: Any,
) -> None:
    """The most delay that any PID could survive.

    PLANT is a transfer function in s. The limit is the largest total delay, the plant's own
    included, up to which one controller keeps the loop stable. It is printed with a controller
    that comes close to it. Where no formula is known, a search gives the "best found" instead,
    and a better controller may exist. Gains that you give are held fixed.
    """
    with given_values(let) as given:
        model, structure = given.plant(plant, delay), given.numbers(structure, *PID_PARAMETERS)
    wanted: list[GainClass] = [gains] if gains else ["high", "all"]
    with shown_progress():
        limits = {
            each: max_delay_margin(model, each, digits, closed_forms=not search, **structure)
            for each in wanted
        }
    show(limits if as_json else "\n\n".join(map(str, limits.values())), as_json)
