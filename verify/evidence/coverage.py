"""A paper, and which claim answers for each of its numbered results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .claims import AnyClaim


def equations(*numbers: int | range) -> tuple[str, ...]:
    """The labels of numbered equations."""
    spans = (each if isinstance(each, range) else [each] for each in numbers)
    return tuple(f"({number})" for span in spans for number in span)


class Coverage(NamedTuple):
    """One numbered result, with the ids of its claims or the reason that it has none."""

    result: str
    claims: tuple[str, ...]
    reason: str | None


@dataclass(frozen=True)
class Paper:
    """``numbered`` counts each kind of result, as in {"Theorem": 3, "Equation": 41}.

    ``unclaimed`` maps a reason for having no claim to the labels that it applies to.
    """

    key: str
    authors: str
    title: str
    numbered: Mapping[str, int]
    claims: Sequence[AnyClaim]
    unclaimed: Mapping[str, Sequence[str]]

    def labels(self) -> Iterator[str]:
        for kind, last in self.numbered.items():
            numbers = range(1, last + 1)
            yield from (
                equations(numbers) if kind == "Equation" else (f"{kind} {k}" for k in numbers)
            )

    def coverage(self) -> list[Coverage]:
        reasons = {label: reason for reason, labels in self.unclaimed.items() for label in labels}
        return [
            Coverage(
                label,
                tuple(claim.id for claim in self.claims if label in claim.covers),
                reasons.get(label),
            )
            for label in self.labels()
        ]
