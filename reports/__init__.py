"""Results as text, LaTeX, JSON and figures."""

from . import figures, text, text_sets, verdicts

__all__ = ["figures", "text", "text_sets", "verdicts"]
