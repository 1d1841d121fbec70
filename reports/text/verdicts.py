"""Verdicts in plain words, and as a page of the manual."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ...derivations.base.result import describe
from ...verify.evidence.claims import OWN, Verdict
from ...verify.evidence.coverage import Coverage, Paper
from ...verify.user.claim import ClaimVerdict
from .margins import aligned

_INTRODUCTION = """\
# Verdicts

`delaymargin verify --markdown` writes this page, and `delaymargin verify ID --steps` prints the
evidence for one claim. [checking.md](checking.md) says what each status needs.

A proved statement is shown as the proof kernel read it, and a note beside it is not checked. The
other statements are in our words. The texts checked were extracted from PDF, so a misprint may be
the extraction's and not the authors'. A refuted claim is often a sound idea stated too widely, and
the correction says what holds. Only what a paper claims, under its own assumptions, counts against
it. The last section holds this package's own results and remarks, which are tallied apart.
"""


@describe.register
def _(verdict: Verdict) -> str:
    steps = (
        f"  {number}. [{step.outcome}] {step.step}\n       {step.detail}".rstrip()
        for number, step in enumerate(verdict.steps, start=1)
    )
    heading = [f"{verdict.id}: {verdict.status}", f"{verdict.paper}, {verdict.where}"]
    stated = list(verdict.theorems) or [verdict.statement, f"Domain: {verdict.domain}."]
    stated += (f"  {each}" for each in verdict.definitions)
    return "\n".join([*heading, *stated, *steps, *_remarks(verdict)])


def _remarks(verdict: Verdict) -> list[str]:
    remarks = {"Note": verdict.note, "Corrected": verdict.correction}
    return [f"{word}: {text}" for word, text in remarks.items() if text]


@describe.register
def _(verdict: ClaimVerdict) -> str:
    claim = verdict.statement + (f" for {verdict.domain}" if verdict.domain else "")
    replay = [f"  Replay: {verdict.replay}"] if verdict.replay else []
    evidence = verdict.evidence[0].upper() + verdict.evidence[1:]
    return "\n".join([f"{verdict.status}: {claim}", f"  {evidence}.", *replay])


def claim_text(verdict: ClaimVerdict, with_steps: bool) -> str:
    steps = enumerate(verdict.steps if with_steps else (), start=1)
    return "\n".join([str(verdict), *(f"  {number}. {step}" for number, step in steps)])


def tally(verdicts: Iterable[Verdict]) -> str:
    counts = Counter(each.status for each in verdicts)
    return ", ".join(f"{count} {status}" for status, count in counts.most_common())


def _totals(verdicts: Sequence[Verdict]) -> str:
    groups = {
        "The papers' claims": [each for each in verdicts if each.paper != OWN],
        "This package's own": [each for each in verdicts if each.paper == OWN],
    }
    return " ".join(f"{name}: {tally(group)}." for name, group in groups.items() if group)


def verdict_table(verdicts: Sequence[Verdict]) -> str:
    rows = [(each.id, each.status, each.where) for each in verdicts]
    changed = [
        f"CHANGED: {each.id} was {each.recorded} and is now {each.status}: {each.evidence}"
        for each in verdicts
        if each.status != each.recorded
    ]
    closing = [_totals(verdicts), "For the steps of one claim, run: delaymargin verify ID --steps"]
    return "\n".join([*aligned([("claim", "status", "where"), *rows], ""), "", *changed, *closing])


def _answer(row: Coverage) -> str:
    return ", ".join(row.claims) or f"no claim: {row.reason}"


def coverage_table(papers: Sequence[Paper]) -> str:
    return "\n\n".join(
        "\n".join([paper.authors, *aligned((row.result, _answer(row)) for row in paper.coverage())])
        for paper in papers
        if paper.numbered
    )


def _escaped(text: str) -> str:
    return re.sub(r"([|*_\\]|<(?=\w))", r"\\\1", text)


def _stated(verdict: Verdict) -> str:
    """Theorems are shown as the kernel read them."""
    theorems = [f"`{each}`." for each in verdict.theorems] or [_escaped(verdict.statement)]
    return " ".join([*theorems, *map(_escaped, _remarks(verdict))])


def _markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)]) + "\n"


def verdict_page(papers: Sequence[Paper], verdicts: Sequence[Verdict]) -> str:
    blocks = [_INTRODUCTION, f"{_totals(verdicts)}\n"]
    for paper in papers:
        ids = {claim.id for claim in paper.claims}
        own = [each for each in verdicts if each.id in ids]
        rows = ((each.id, _escaped(each.where), each.status, _stated(each)) for each in own)
        blocks += [f"## {paper.authors}\n", f'"{paper.title}": {tally(own)}.\n']
        blocks.append(_markdown_table(("Claim", "Where", "Status", "Statement"), rows))
        if definitions := dict.fromkeys(line for each in own for line in each.definitions):
            blocks.append(
                "\n".join(["The theorems use these names.\n", "```text", *definitions, "```\n"])
            )
        results: dict[str, list[str]] = {}
        for row in paper.coverage():
            results.setdefault(_answer(row), []).append(row.result)
        if results:
            covered = ((", ".join(labels), answer) for answer, labels in results.items())
            blocks.append(_markdown_table(("Numbered result", "Claims"), covered))
    return "\n".join(blocks)
