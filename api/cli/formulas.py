"""The subcommand that derives formulas."""

import click

from ..derivations.derive import derive as derive_loop
from ..derivations.errors import InputError
from ..derivations.models import Plant
from ..reports.latex import derivation_latex
from .options import chosen_controller, gain_options, json_option, plant_options, show, subcommand


@subcommand('derive "1/((s-p1)*(s-p2))" --controller PID')
@plant_options
@click.option(
    "--controller",
    metavar="TEXT",
    help="P, PI, PD, PID (the default), PDF, PIDF, or a transfer function.",
)
@gain_options
@click.option("--to", "target", type=click.Choice(["text", "latex"]), help="The form of output.")
@click.option("--latex", is_flag=True, help="Short for --to latex.")
@json_option
def derive(
    plant: str,
    delay: str,
    controller: str | None,
    target: str | None,
    latex: bool,
    as_json: bool,
    **gains: str | None,
) -> None:
    """The formulas of a loop, which may hold symbols."""
    if as_json + latex + (target is not None) > 1:
        raise InputError("give only one of --json, --latex and --to")
    if any(gain is not None for gain in gains.values()):
        derivation = derive_loop(Plant(plant, delay=delay), chosen_controller(controller, **gains))
    else:
        derivation = derive_loop(Plant(plant, delay=delay), controller or "PID")
    show(derivation_latex(derivation) if latex or target == "latex" else derivation, as_json)
