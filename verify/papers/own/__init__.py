"""What no paper states: results that this package relies on, and extensions that fail."""

from ...coverage import Paper
from . import extensions, limits

PAPER = Paper(
    "own",
    limits.PAPER,
    "Beyond the published results",
    {},
    (*limits.CLAIMS, *extensions.CLAIMS),
    {},
)
