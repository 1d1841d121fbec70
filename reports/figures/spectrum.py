"""A picture of characteristic roots."""

import math
from typing import Any

from ...derivations.base.result import draw
from ...numerics.spectrum.results import Roots
from .canvas import ACCENT, FAINT, INK, axes, finish, padded, say


@draw.register
def _(result: Roots, ax: Any) -> Any:
    ax, lines = axes(ax), [0.0]
    ax.axvline(0, color="black", linewidth=0.8)
    for root in result.roots:
        point, is_stable = complex(root), root.real.upper < 0
        marker, color, label = (
            ("x", INK, "stable root") if is_stable else ("o", ACCENT, "unstable root")
        )
        ax.plot(point.real, point.imag, marker, color=color, label=label)
        if root.count > 1:
            place = point.real, point.imag
            ax.annotate(f"×{root.count}", place, xytext=(5, 5), textcoords="offset points")
    if math.isfinite(result.right_of):
        lines.append(result.right_of)
        ax.axvline(result.right_of, color=FAINT, linestyle=":", label="searched right of here")
    if result.chain is not None:
        lines.append(float(result.chain))
        ax.axvline(lines[-1], color=ACCENT, linestyle="--", label="limit of the chain")
    if not result.roots:
        say(ax, "no roots here" if result.count == 0 else "a chain of roots runs off to the right")
    ax.set_xlim(padded([*lines, *(float(root.real) for root in result.roots)]))
    return finish(ax, "Closed-loop roots", "real part", "imaginary part")
