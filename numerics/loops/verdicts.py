"""Turns root counts into a verdict on stability, with the notes that explain it."""

from dataclasses import replace

from ...derivations.base.errors import UndecidedError
from ...derivations.base.holds import HOLD_NOTE
from ...derivations.models.characteristic_input import Equation
from ..arithmetic.precision import DEFAULT_DIGITS
from ..polynomials.quasi import QuasiPolynomial
from ..spectrum.results import fragility_note
from .loop import Loop, RootCount
from .matrix_neutrality import STRONG_STABILITY_OPEN, is_strong_stability_open, neutral_part
from .results import NeutralSpectrum, Stability


def loop_remarks(
    loop: Loop, counts: RootCount, digits: int
) -> tuple[tuple[str, ...], NeutralSpectrum | None]:
    """The notes on a loop, and its spectrum if it is neutral with several delays."""
    notes = [counts.obstacle] if counts.obstacle else []
    if loop.has_hidden_mode:
        notes.append(
            "a zero cancels a pole on or right of the axis, and no feedback can move that pole"
        )
    if counts.stable and not loop.delay and _any_delay_destabilizes(loop):
        notes.append("the loop gain is 1 or more at high frequency, so any delay destabilizes")
    elif loop.is_neutral and not counts.obstacle:
        notes.append("the loop is neutral: its gain does not fall to 0 at high frequency")
    neutral = None
    if loop.several_delays is not None:
        neutral = NeutralSpectrum(loop.characteristic, loop.removable, loop.several_delays, digits)
    return _completed(notes, counts, neutral, loop.removable), neutral


def function_verdict(equation: Equation, quasi: QuasiPolynomial, counts: RootCount) -> Stability:
    """For an equation that was given as such, with no loop."""
    notes, removable = equation.notes, equation.removable
    if counts.obstacle:
        notes.append(counts.obstacle)
    neutral = None
    if (difference := neutral_part(equation, quasi)) is not None:
        neutral = NeutralSpectrum(quasi, removable, difference, DEFAULT_DIGITS)
    if is_open := counts.stable and is_strong_stability_open(equation.model):
        notes.append(STRONG_STABILITY_OPEN)
    found = verdict(counts, _completed(notes, counts, neutral, removable), neutral)
    return replace(found, _is_strong_open=is_open)


def verdict(
    counts: RootCount, notes: tuple[str, ...], neutral: NeutralSpectrum | None
) -> Stability:
    return Stability(counts.stable, counts.unstable, counts.axis, notes, _neutral=neutral)


def _completed(
    notes: list[str], counts: RootCount, neutral: NeutralSpectrum | None, removable: int
) -> tuple[str, ...]:
    if neutral is not None and counts.stable and not neutral.difference.is_strongly_stable:
        abscissa = neutral.strong_abscissa(is_stable=True)
        if abscissa is not None:
            notes.append(fragility_note(abscissa))
    if removable > 0:
        notes.append(HOLD_NOTE)
    return tuple(notes)


def _any_delay_destabilizes(loop: Loop) -> bool:
    try:
        return not loop.tolerates_delay
    except UndecidedError:
        return False
