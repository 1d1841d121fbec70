"""The result of ``roots``."""

from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from flint import acb

from ...derivations.base.result import DrawableResult
from ..arithmetic.enclosure import Enclosure, enclose
from .chains import Kind

Found = list[tuple[acb, int]]


@dataclass(frozen=True)
class Root:
    """A closed-loop root, or several that coincide. ``complex(root)`` works.

    Attributes
    ----------
    real : Enclosure
        Its real part.
    imag : Enclosure
        Its imaginary part.
    count : int
        Its multiplicity.
    """

    real: Enclosure
    imag: Enclosure
    count: int

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))


@dataclass(frozen=True)
class Roots(DrawableResult):
    """The closed-loop roots right of a vertical line in the complex plane.

    A loop with delay has infinitely many roots, which far from the origin line up in *chains*. In
    a retarded loop the chains run off to the left, in a neutral loop they approach vertical lines,
    and in an advanced loop they run off to the right.

    Attributes
    ----------
    roots : tuple of Root
        Rightmost first, with both roots of each conjugate pair.
    count : int, float or None
        How many there are right of the line, with multiplicity; ``math.inf`` if a chain is,
        and ``None`` if a chain closes in on the line itself.
    abscissa : Enclosure or None
        The supremum of the real parts of all roots, wherever the line is. ``None`` if it is
        not certified, which happens only near the chain of a neutral loop.
    right_of : float
        The real part of the line.
    height : float
        Infinite if ``roots`` is complete. Otherwise only the roots whose imaginary part is smaller
        than this in size are listed.
    kind : {"polynomial", "retarded", "neutral", "advanced"}
        The type of the characteristic function.
    chain : Enclosure or None
        For a neutral loop, the real part that its rightmost chain of roots approaches. ``None``
        if the delays have too small a common divisor for that to be certified.
    notes : tuple of str
        Remarks that explain or qualify the result.
    strong_chain : Enclosure or None
        For a neutral loop with several delays: how far right ``chain`` can jump under arbitrarily
        small changes of the delays.
    strong_abscissa : Enclosure or None
        The same for ``abscissa``. It has fewer digits where roots crowd up against
        ``strong_chain``, and is ``None`` if it is not certified.
    """

    roots: tuple[Root, ...]
    count: int | float | None
    abscissa: Enclosure | None
    right_of: float
    height: float
    kind: Kind
    chain: Enclosure | None
    notes: tuple[str, ...]
    strong_chain: Enclosure | None = None
    strong_abscissa: Enclosure | None = None


def fragility_note(strong_abscissa: Enclosure) -> str:
    return (
        "the loop is stable only for these exact ratios of its delays, and so is not strongly "
        "stable: the least change of one delay can destabilize it, by moving roots as far right "
        f"as the strong abscissa, {strong_abscissa}"
    )


def listed_roots(found: Found, digits: int) -> tuple[Root, ...]:
    """Rightmost first. Conjugates share one real part, so that they compare as equal."""
    real_parts: dict[tuple[Any, ...], tuple[Enclosure, Any]] = {}
    ranked = []
    for ball, multiplicity in found:
        real, imaginary = ball.real, ball.imag
        pair = real.mid().man_exp(), abs(imaginary).mid().man_exp()
        if (known := real_parts.get(pair)) is None:
            part = enclose(real, digits, "a root")
            known = real_parts[pair] = part, -part.lower  # rounded, so that equal parts tie
        root = Root(known[0], enclose(imaginary, digits, "a root"), multiplicity)
        # The float only spares most of the slow comparisons.
        ranked.append(((-float(real), known[1], -imaginary.mid()), root))
    return tuple(root for _, root in sorted(ranked, key=itemgetter(0)))
