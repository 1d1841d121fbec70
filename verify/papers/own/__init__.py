"""The results that this package relies on and that no paper states."""

from ...coverage import Paper
from . import limits

PAPER = Paper("own", limits.PAPER, "Limits beyond the published ones", {}, limits.CLAIMS, {})
