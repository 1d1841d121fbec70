"""The outcome of each question, as a line of JSON in a file, and the table that they add up to."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

OUTCOMES = "Agreed", "Wrong", "Undecided", "Refused", "Not judged"
AGREED, WRONG, UNDECIDED, REFUSED, UNJUDGED = OUTCOMES


class Question(NamedTuple):
    """All that it asks follows from these three."""

    seed: int
    kind: str
    index: int


class Record(NamedTuple):
    seed: int
    kind: str
    index: int
    outcome: str
    seconds: float
    """Of processor time, for drawing, answering and judging."""
    detail: str

    @property
    def question(self) -> Question:
        return Question(*self[:3])

    def __str__(self) -> str:
        heading = f"{self.outcome}: --seed {self.seed} --replay {self.kind} {self.index}"
        return "\n    ".join([heading, *self.detail.splitlines()])


def read(paths: Iterable[Path]) -> dict[Question, Record]:
    """A question counts once, with its last outcome. A line that was cut short is no outcome."""
    found = {}
    for path in paths:
        for line in path.read_text(encoding="utf-8").splitlines():
            with suppress(json.JSONDecodeError):
                record = Record(**json.loads(line))
                found[record.question] = record
    return found


def appended(records: Iterable[Record], path: Path) -> Iterator[Record]:
    """The same records, each written to the file before it is passed on."""
    is_cut_short = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
    with path.open("a", encoding="utf-8", buffering=1) as file:
        file.write("\n" * is_cut_short)
        for record in records:
            file.write(json.dumps(record._asdict()) + "\n")
            yield record


def table(records: Iterable[Record], titles: Mapping[str, str]) -> str:
    """A row for each title. ``titles`` gives that of each kind."""
    groups: dict[str, list[Record]] = {title: [] for title in titles.values()}
    for record in records:
        groups.setdefault(titles.get(record.kind, record.kind), []).append(record)
    everything = [record for group in groups.values() for record in group]
    rows = [_row(*pair) for pair in (*groups.items(), ("All", everything)) if pair[1]]
    return markdown(("Question", "Asked", *OUTCOMES, "Share undecided", "ms each"), rows)


def _row(title: str, records: list[Record]) -> list[str]:
    counts, asked = Counter(record.outcome for record in records), len(records)
    return [
        title,
        *(f"{count:,}" for count in (asked, *(counts[outcome] for outcome in OUTCOMES))),
        f"{counts[UNDECIDED] / asked:.3%}" if counts[UNDECIDED] else "0",
        f"{1000 * sum(record.seconds for record in records) / asked:,.1f}",
    ]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *others = ("| " + " | ".join(row) + " |" for row in (header, *rows))
    return "\n".join([first, "|" + "---|" * len(header), *others])
