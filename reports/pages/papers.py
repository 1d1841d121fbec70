"""The report on the papers: the verdict on each claim."""

from ...numerics.progress import tracked
from ...verify.checks import Effort
from ...verify.papers import CLAIMS, PAPERS
from ..verdicts import tally
from .page import Section, Table, page_html


def papers_report(title: str | None = None) -> str:
    verdicts = {claim.id: claim.verify(Effort()) for claim in tracked(CLAIMS, "Checking claims")}
    sections = []
    for paper in PAPERS:
        own = [verdicts[claim.id] for claim in paper.claims]
        rows = [(each.where, each.status, each.statement) for each in own]
        sections.append(
            Section(paper.authors, [paper.title, Table(rows, ("where", "status", "statement"))])
        )
    return page_html(title or "The papers, checked", [f"{tally(verdicts.values())}."], sections)
