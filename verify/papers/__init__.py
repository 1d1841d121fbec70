"""The claims of the published papers, and this package's own. Each subpackage has a PAPER."""

from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

from ...derivations.errors import InputError, quoted
from ..claims import PaperClaim
from ..coverage import Paper

PAPERS: tuple[Paper, ...] = tuple(
    import_module(f".{module.name}", __name__).PAPER
    for module in iter_modules(__path__)
    if module.ispkg
)
CLAIMS: tuple[PaperClaim, ...] = tuple(claim for paper in PAPERS for claim in paper.claims)


def selected(patterns: Sequence[str]) -> list[PaperClaim]:
    """The claims whose id starts with one of ``patterns``; all of them if there is none."""
    for pattern in patterns:
        if not any(claim.id.startswith(pattern.lower()) for claim in CLAIMS):
            raise InputError(f"no claim's id starts with {quoted(pattern)}; see verify --list")
    prefixes = tuple(pattern.lower() for pattern in patterns) or ("",)
    return [claim for claim in CLAIMS if claim.id.startswith(prefixes)]
