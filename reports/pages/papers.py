"""The report on the papers: their figures redrawn, beside the verdict on each claim."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ...numerics.arithmetic.progress import tracked
from ...verify.evidence.checks import Effort
from ...verify.evidence.claims import AnyClaim, Status, Verdict
from ...verify.evidence.coverage import Paper
from ...verify.evidence.published_values import Witness
from ...verify.papers import CLAIMS, PAPERS
from ...verify.papers.workers import checking
from ..figures.papers import GALLERIES
from ..figures.papers.gallery import Plate
from ..text.verdicts import tally
from .page import Block, Heading, Picture, Ruling, Rulings, Section, Table, attempted, page_html

_STATUSES: dict[Status, tuple[str, str]] = {
    "proved": ("proved", "The proof kernel checked the statement shown, and each step to it."),
    "argued": ("argued", "Each formula is checked exactly, but the links between them are words."),
    "tested": ("tested but not proved", "A seeded search found no counterexample."),
    "reproduced": ("reproduced", "We get what is printed, allowing for rounding and for plots."),
    "misprint": ("misprinted", "It is a slip of the pen, and the corrected reading holds."),
    "refuted": ("refuted as stated", "It has a certified counterexample, which can be replayed."),
    "undecided": ("left undecided", "The checks showed neither that it holds nor that it fails."),
}
_FAIRNESS = (
    "The texts checked were extracted from PDF, so a misprint may be the extraction's and not the "
    "authors'. A refuted claim is often a sound idea stated too widely, and its correction says "
    "what holds. Only what a paper claims, under its own assumptions, counts against it. The "
    "statements are in our words, or in the language of the proof kernel."
)
_SOURCE = (
    "The figures are computed here from each paper's text. Its own pictures were not available, so "
    "axes and views may differ, and a caption says where a parameter is a guess."
)


def papers_report(title: str | None = None, claims: Sequence[AnyClaim] = CLAIMS) -> str:
    """Every figure, with the verdicts on ``claims`` as computed on this run."""
    plates = [
        plate for each in GALLERIES.values() for topic in each.topics for plate in topic.plates
    ]
    with checking(claims, Effort()) as checked:
        drawn = {plate.caption: _drawn(plate) for plate in tracked(plates, "Drawing")}
        verdicts = {each.id: each for each in tracked(checked, "Checking claims", len(claims))}
    by_paper = [
        (paper, [verdicts[claim.id] for claim in paper.claims if claim.id in verdicts])
        for paper in PAPERS
    ]
    published = [(paper, own) for paper, own in by_paper if paper.key in GALLERIES]
    sections = [Section("The tally", list(_tables(published)))]
    for paper, own in by_paper:
        if paper.key in GALLERIES:
            sections.append(Section(paper.authors, list(_illustrated(paper, own, drawn))))
        elif own:
            opening = f"These are not the papers' claims, and are not in the tally: {tally(own)}."
            sections.append(Section("Beyond the papers", [opening, _rulings(paper, own)]))
    opening = _in_words([each for _, own in published for each in own], len(published))
    return page_html(title or "The papers, checked", [opening, _FAIRNESS, _SOURCE], sections)


def _in_words(verdicts: Sequence[Verdict], papers: int) -> str:
    counts = Counter(each.status for each in verdicts)
    parts = [f"{counts[key]} {words}" for key, (words, _) in _STATUSES.items() if counts[key]]
    return f"We checked {len(verdicts)} claims of {papers} papers: {', '.join(parts) or 'none'}."


def _tables(published: Sequence[tuple[Paper, list[Verdict]]]) -> Iterator[Table]:
    rows = [
        (paper.authors, *(str(sum(each.status == key for each in own)) for key in _STATUSES))
        for paper, own in published
    ]
    yield Table(rows, ("paper", *_STATUSES))
    yield Table([(key, meaning) for key, (_, meaning) in _STATUSES.items()], ("status", "meaning"))


def _illustrated(
    paper: Paper, verdicts: list[Verdict], drawn: Mapping[str, Block]
) -> Iterator[Block]:
    gallery = GALLERIES[paper.key]
    yield f"“{paper.title}”"
    yield f"Not redrawn: {gallery.left_out}."
    for topic in gallery.topics:
        yield Heading(topic.heading)
        yield from (drawn[plate.caption] for plate in topic.plates)
        if near := [each for each in verdicts if topic.bears_on(each.where)]:
            yield _rulings(paper, near)
        verdicts = [each for each in verdicts if each not in near]
    if verdicts:
        yield Heading("The other claims")
        yield _rulings(paper, verdicts)


def _drawn(plate: Plate) -> Block:
    (block,) = attempted(
        f"picture ({plate.caption.partition('. ')[0]})",
        lambda: [Picture.drawn(plate.caption, *plate.panels, projection=plate.projection)],
    )
    return block


def _rulings(paper: Paper, verdicts: Sequence[Verdict]) -> Rulings:
    claims = {claim.id: claim for claim in paper.claims}
    return Rulings([_ruling(claims[each.id], each) for each in verdicts])


def _ruling(claim: AnyClaim, verdict: Verdict) -> Ruling:
    is_confirmed = verdict.status == verdict.recorded
    replays = [each.replay for each in claim.evidence if isinstance(each, Witness) and is_confirmed]
    commands = [f"delaymargin {each}" for each in (*replays, f"verify {claim.id} --steps")]
    note = f"Note, not checked: {verdict.note}" if verdict.note else ""
    return Ruling(
        verdict.status,
        verdict.where,
        note if verdict.theorems else verdict.statement,
        "" if verdict.theorems else verdict.domain,
        verdict.correction,
        commands,
        (*verdict.theorems, *verdict.definitions),
    )
