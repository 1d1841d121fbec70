"""Verdicts in plain words."""

from collections import Counter
from collections.abc import Sequence

from ..derivations.result import describe
from ..verify.claims import Verdict
from .text import aligned


@describe.register
def _(verdict: Verdict) -> str:
    steps = (
        f"  {number}. [{step.outcome}] {step.step} ({step.detail})."
        for number, step in enumerate(verdict.steps, start=1)
    )
    heading = f"{verdict.id}: {verdict.status}"
    place = f"{verdict.paper}, {verdict.where}"
    return "\n".join([heading, place, verdict.statement, f"Domain: {verdict.domain}.", *steps])


def verdict_table(verdicts: Sequence[Verdict]) -> str:
    rows = [(each.id, each.where, each.status) for each in verdicts]
    tally = Counter(each.status for each in verdicts)
    changed = [
        f"CHANGED: {each.id} was {each.recorded} and is now {each.status}: {each.evidence}"
        for each in verdicts
        if each.status != each.recorded
    ]
    summary = ", ".join(f"{count} {status}" for status, count in tally.most_common())
    closing = f"{summary}. For the steps of one claim, run: delaymargin verify ID --steps"
    return "\n".join([*aligned([("claim", "where", "status"), *rows], ""), "", *changed, closing])
