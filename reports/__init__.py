"""Results as text, LaTeX, JSON and figures."""

from . import figures, text, text_designs, text_sets, verdicts

__all__ = ["figures", "text", "text_designs", "text_sets", "verdicts"]
