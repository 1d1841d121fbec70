"""The claims of the published papers, and this package's own."""

from collections.abc import Sequence

from ...derivations.errors import InputError, quoted
from ..claims import PaperClaim
from . import chen_limits

CLAIMS: tuple[PaperClaim, ...] = (*chen_limits.CLAIMS,)


def selected(patterns: Sequence[str]) -> list[PaperClaim]:
    """The claims whose id starts with one of ``patterns``; all of them if there is none."""
    for pattern in patterns:
        if not any(claim.id.startswith(pattern.lower()) for claim in CLAIMS):
            raise InputError(f"no claim's id starts with {quoted(pattern)}; see verify --list")
    prefixes = tuple(pattern.lower() for pattern in patterns) or ("",)
    return [claim for claim in CLAIMS if claim.id.startswith(prefixes)]
