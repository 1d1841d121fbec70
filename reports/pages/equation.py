"""The report on a delay equation: a DelaySystem, or a characteristic function."""

import math
import os
from collections.abc import Iterator
from functools import partial

from ...derivations.base.printing import formula_latex, latex_names
from ...derivations.catalog.derive import derive
from ...derivations.models.characteristic_input import Equation
from ...derivations.models.delay_system import DelaySystem
from ...derivations.models.varying_delay import free_delay, with_z_as_a_delay
from ...numerics.arithmetic.intervals import Intervals
from ...numerics.loops.equation_margin import equation_margin
from ...numerics.loops.margins import stability
from ...numerics.loops.roots import roots
from ...numerics.loops.windows import delay_windows
from ...numerics.spectrum.results import Roots
from ..figures.equations import draw_equation_windows
from ..text.equations import equation_margin_rows, margin_sentence
from ..text.files import require_writable, write_atomically
from ..text.margins import stability_sentence
from .formulas import derivation_blocks, in_decimals, sentences
from .page import Block, Formulas, Picture, Section, Table, attempted, page_html

_MOST_STATES_SHOWN = 8
_MOST_ROWS = 20


def equation_report(
    equation: Equation, path: str | os.PathLike[str] | None, title: str | None, digits: int
) -> str:
    """With a delay symbol the page is about its windows, and otherwise about the roots."""
    if path is not None:
        require_writable(path)
    model = equation.model
    has_free_delay = with_z_as_a_delay(equation).delay_symbols
    answer = _over_the_delay if has_free_delay else _at_fixed_delays
    verdict, numbers, pictures = answer(equation, digits)
    formulas = attempted("derivation", lambda: derivation_blocks(derive(model, None)))
    sections = [
        Section("Pictures", pictures),
        Section("The system", list(_matrices(model)) if isinstance(model, DelaySystem) else []),
        Section("Derivation", list(formulas)),
        Section("Certified numbers", numbers),
    ]
    shown = model._form if isinstance(model, DelaySystem) else model._echo
    heading = str(title or f"Stability of {shown}")
    html = page_html(heading, verdict, [section for section in sections if section.blocks])
    if path is not None:
        write_atomically(path, html)
    return html


def _over_the_delay(equation: Equation, digits: int) -> tuple[list[str], list[Block], list[Block]]:
    name = str(free_delay(with_z_as_a_delay(equation)))
    margin = equation_margin(equation, digits)
    verdict = [margin_sentence(margin)]
    if margin.value == math.inf:
        verdict.append(f"It stays stable for every {name}.")
    elif margin.value:
        verdict.append(f"It stays stable for {name} up to {margin.value:.6g}.")
    numbers: list[Block] = [Table(equation_margin_rows(margin), caption="The delay margin")]
    pictures: list[Block] = []
    (windows,) = attempted(
        "list of windows", lambda: [delay_windows(equation.model, digits=digits)]
    )
    if isinstance(windows, str):
        numbers.append(windows)
    else:
        if later := sum(start > 0 for start, _ in windows):
            count = "a later window" if later == 1 else f"{later} later windows"
            verdict.append(f"It is stable in {count} of {name}, listed below.")
        numbers += _window_table(windows, name)
        paint = partial(draw_equation_windows, windows, name)
        caption = f"The windows of {name}: the delays at which the roots are stable."
        pictures += attempted("picture of the windows", lambda: [Picture.drawn(caption, paint)])
    return [*verdict, *sentences(margin.notes)], numbers, pictures


def _window_table(windows: Intervals, name: str) -> Iterator[Block]:
    what = "the equation is stable"
    if windows.apart_from_origin is not None:
        windows, what = windows.apart_from_origin, "every root but those at 0 is stable"
    if not windows:
        yield f"There is no interval of {name} on which {what}."
        return
    rows = [(str(start), str(end)) for start, end in windows[:_MOST_ROWS]]
    yield Table(rows, ("from", "to"), f"The windows of {name} in which {what}")
    if len(windows) > _MOST_ROWS:
        yield f"These are the first of {len(windows)} windows; delaymargin windows lists them all."


def _at_fixed_delays(equation: Equation, digits: int) -> tuple[list[str], list[Block], list[Block]]:
    result = stability(equation.model)
    opening = stability_sentence(result).replace("The loop", "The equation")
    verdict = [opening, *sentences(result.notes)]
    (found,) = attempted("list of roots", lambda: [roots(equation.model, digits=digits)])
    if isinstance(found, str):
        return verdict, [found], []
    if found.abscissa is not None and math.isfinite(found.abscissa):
        verdict.insert(1, f"The largest real part of a root is {found.abscissa:.6g}.")
    caption = "The rightmost roots, each certified."
    pictures = attempted("picture of the roots", lambda: [Picture.drawn(caption, found.plot)])
    return verdict, list(_root_table(found)), list(pictures)


def _root_table(found: Roots) -> Iterator[Block]:
    rows = [
        (str(root.real), f"±{root.imag}" if root.imag else "0", str(root.count))
        for root in found.roots
        if root.imag.lower >= 0
    ]
    if rows:
        header = "real part", "imaginary part", "multiplicity"
        yield Table(rows[:_MOST_ROWS], header, "The rightmost roots")
    yield from sentences(tuple(note for note in found.notes if "chain" in note))


def _matrices(system: DelaySystem) -> Iterator[Block]:
    yield f"The equation is {system._form}."
    if system.states > _MOST_STATES_SHOWN:
        yield f"It has {system.states} states, which is too many to show the matrices."
        return
    names = latex_names(system.symbols)
    for name, matrix in system._named_matrices.items():
        rows = [[formula_latex(in_decimals(x), names) for x in row] for row in matrix.tolist()]
        yield Formulas(name, "", rows)
