"""The claims of the published papers, and this package's own. Each subpackage has a PAPER."""

import re
import unicodedata
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

from ...derivations.base.errors import InputError, quoted
from ..evidence.claims import OWN, AnyClaim
from ..evidence.coverage import Paper

_FOUND: list[Paper] = [
    import_module(f".{module.name}", __name__).PAPER
    for module in iter_modules(__path__)
    if module.ispkg
]
PAPERS = tuple(sorted(_FOUND, key=lambda paper: paper.authors == OWN))
CLAIMS: tuple[AnyClaim, ...] = tuple(claim for paper in PAPERS for claim in paper.claims)


def papers_named(names: Sequence[str]) -> list[Paper]:
    """The papers with these keys or authors; all of them if there is no name."""

    def words(text: str) -> set[str]:
        letters = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
        return set(re.findall("[a-z]+", letters))

    keys = set()
    for name in names:
        by_key = [paper for paper in PAPERS if words(name) == words(paper.key)]
        by_author = [paper for paper in PAPERS if set() < words(name) <= words(paper.authors)]
        if not (by_key or by_author):
            known = ", ".join(paper.key for paper in PAPERS)
            raise InputError(f"unknown paper {quoted(name)}; choose {known}")
        keys |= {paper.key for paper in by_key or by_author}
    return [paper for paper in PAPERS if paper.key in keys or not names]


def selected(patterns: Sequence[str], papers: Sequence[Paper]) -> list[AnyClaim]:
    """The papers' claims whose id starts with one of ``patterns``; all if there is none."""
    claims = {claim.id: claim for paper in papers for claim in paper.claims}
    chosen = set()
    for pattern in (each.lower() for each in patterns):
        found = {pattern} & set(claims) or {name for name in claims if name.startswith(pattern)}
        if not found:
            raise InputError(f"no claim's id starts with {quoted(pattern)}; see verify --list")
        chosen |= found
    return [claim for name, claim in claims.items() if name in chosen or not patterns]
