"""Derivations as LaTeX to paste into a paper."""

from ..derivations.derive import Derivation


def _comment(text: str) -> str:
    return "% " + " ".join(text.split())


def derivation_latex(derivation: Derivation) -> str:
    """One displayed equation per formula, each under a comment that says what it is."""
    blocks = [
        f"{_comment(f'{name}: {derivation.meanings[name]}')}\n\\[ {derivation.latex(name)} \\]"
        for name in derivation
    ]
    return "\n\n".join([*blocks, *map(_comment, derivation.notes)])
