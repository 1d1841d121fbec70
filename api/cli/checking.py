"""Subcommands that check claims. They import Hypothesis only when run."""

from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import click

from ..derivations.base.errors import InputError
from ..numerics.arithmetic.progress import tracked
from ..reports.text.verdicts import claim_text, coverage_table, verdict_page, verdict_table
from ..verify.evidence.checks import Effort
from ..verify.user.claim import Claim, ClaimVerdict
from ..verify.user.lemmas import lemma_verdicts
from .inputs import given_values
from .options import (
    FAILED_CHECK,
    UNDECIDED,
    Lets,
    json_option,
    let_option,
    show,
    stacked,
    subcommand,
)
from .progress import shown_progress

_FEW = 20
"""So many claims are not worth starting other processes for."""
_search_options = stacked(
    click.option(
        "--thorough", is_flag=True, help="Search twenty times as long for a counterexample."
    ),
    click.option(
        "--seed", type=int, default=0, show_default=True, help="The seed of the random examples."
    ),
)


@subcommand("verify --paper farkh", "verify chen-pseudo-concave-complex --steps")
@click.argument("ids", nargs=-1)
@click.option(
    "--paper",
    "papers",
    multiple=True,
    metavar="NAME",
    help="Check only the claims of this paper, named by its first author.",
)
@click.option(
    "--claim",
    "more_ids",
    multiple=True,
    metavar="ID",
    help="Check this claim; the same as giving it in IDS.",
)
@click.option("--steps", is_flag=True, help="Print every step of the evidence.")
@click.option("--list", "only_list", is_flag=True, help="List the claims without checking them.")
@click.option(
    "--coverage",
    is_flag=True,
    help="List each numbered theorem or lemma of the papers with the claims that check it.",
)
@click.option("--markdown", is_flag=True, help="Print the verdicts as a Markdown page.")
@_search_options
@json_option
def verify(
    ids: tuple[str, ...],
    more_ids: tuple[str, ...],
    papers: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> int:
    """Check the claims of published papers.

    IDS are the names of claims, or their beginnings; --list shows them. With none, all are checked.

    A claim is proved (by the proof kernel), argued (exact steps, linked in words), tested (on
    random examples), reproduced (a worked example), refuted (by a certified counterexample), a
    misprint, or undecided. The exit status is 1 if a verdict differs from the one recorded in this
    package.
    """
    from ..verify.papers import papers_named, selected
    from ..verify.papers.workers import checking

    if as_json and options["markdown"]:
        raise InputError("give only one of --json and --markdown")
    sources = papers_named(papers)
    chosen = selected([*ids, *more_ids], sources)
    sources = [paper for paper in sources if any(claim in chosen for claim in paper.claims)]
    if options["coverage"]:
        rows = {paper.key: [row._asdict() for row in paper.coverage()] for paper in sources}
        show(rows if as_json else coverage_table(sources), as_json)
        return 0
    if options["only_list"]:
        listing = {claim.id: claim.statement for claim in chosen}
        show(listing if as_json else "\n".join(map(": ".join, listing.items())), as_json)
        return 0
    effort = Effort(Effort.examples * (20 if options["thorough"] else 1), options["seed"])
    here = nullcontext(claim.verify(effort) for claim in chosen)
    with shown_progress(), checking(chosen, effort) if len(chosen) > _FEW else here as coming:
        found = {each.id: each for each in tracked(coming, "Checking claims", len(chosen))}
    verdicts = [found[claim.id] for claim in chosen]
    if options["markdown"]:
        click.echo(verdict_page(sources, verdicts), nl=False)
    else:
        text = "\n\n".join(map(str, verdicts)) if options["steps"] else verdict_table(verdicts)
        show(verdicts if as_json else text, as_json)
    return FAILED_CHECK if any(each.status != each.recorded for each in verdicts) else 0


@subcommand(
    'check "atan(x) < x" --for "x in [0.01, 100]"',
    'check "margin(1/(s-p), kp) < 1/p for p > 0, kp > p"',
)
@click.argument("statement", required=False)
@click.option(
    "--for",
    "--domain",
    "domain",
    multiple=True,
    metavar="TEXT",
    help='The values for which it is claimed, such as "x in [0, 1]" or "p > 0". May be repeated.',
)
@click.option(
    "--lemmas",
    metavar="FILE",
    help="A file of definitions and lemmas for the proof. With no STATEMENT, check each of them.",
)
@click.option("--steps", is_flag=True, help="Print each statement that the proof kernel checked.")
@let_option
@_search_options
@json_option
def check(
    statement: str | None,
    domain: tuple[str, ...],
    lemmas: str | None,
    let: Lets,
    steps: bool,
    as_json: bool,
    **search: Any,
) -> int:
    """Prove, test or refute a claim of your own.

    STATEMENT is an identity or inequality in real variables, perhaps with forall or exists.
    It may use margin(plant, controller) for a delay margin, stable(plant, controller) for
    stability, and limit(plant) for the largest delay margin of any PID.

    "Proved" covers every value; "tested" means only that no counterexample was found. The exit
    status is 1 if the claim is refuted, and 3 if it is undecided.
    """
    if statement is not None:
        with given_values(let) as given:
            statement, domain = given.text(statement), tuple(map(given.text, domain))
        with shown_progress():
            verdict = Claim(statement, domain, lemmas=lemmas).check(**search)
        show(verdict if as_json else claim_text(verdict, steps), as_json)
        return _exit_status([verdict])
    if lemmas is None or domain or let:
        raise InputError('give a statement, such as "atan(x) < x for x > 0", or only --lemmas')
    with shown_progress():
        verdicts = lemma_verdicts(lemmas, **search)
    texts = (f"{name} is {claim_text(each, steps)}" for name, each in verdicts.items())
    show(verdicts if as_json else "\n".join(texts), as_json)
    return _exit_status(verdicts.values())


def _exit_status(verdicts: Iterable[ClaimVerdict]) -> int:
    found = {each.status for each in verdicts}
    return FAILED_CHECK if "refuted" in found else UNDECIDED if "undecided" in found else 0
