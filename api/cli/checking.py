"""Subcommands that check claims. They import Hypothesis only when run."""

import click

from ..numerics.progress import tracked
from .options import FAILED_CHECK, json_option, show, subcommand
from .progress import shown_progress


@subcommand("verify", "verify chen-pseudo-concave-complex --steps")
@click.argument("claims", nargs=-1)
@click.option("--steps", is_flag=True, help="Print every step of the evidence.")
@click.option("--list", "only_list", is_flag=True, help="List the claims without checking them.")
@click.option("--thorough", is_flag=True, help="Search twenty times as long for counterexamples.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the search.")
@json_option
def verify(
    claims: tuple[str, ...], steps: bool, only_list: bool, thorough: bool, seed: int, as_json: bool
) -> int:
    """Check the published theorems, by proof and by property tests.

    CLAIMS are ids, or their beginnings. The exit status is 1 if a verdict is not the recorded one.
    """
    from ..reports.verdicts import verdict_table
    from ..verify.checks import Effort
    from ..verify.papers import selected

    chosen = selected(claims)
    if only_list:
        listing = {claim.id: claim.statement for claim in chosen}
        show(listing if as_json else "\n".join(map(": ".join, listing.items())), as_json)
        return 0
    effort = Effort(Effort.examples * (20 if thorough else 1), seed)
    with shown_progress():
        verdicts = [claim.verify(effort) for claim in tracked(chosen, "Checking claims")]
    text = "\n\n".join(map(str, verdicts)) if steps else verdict_table(verdicts)
    show(verdicts if as_json else text, as_json)
    return FAILED_CHECK if any(each.status != each.recorded for each in verdicts) else 0
