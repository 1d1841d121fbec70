"""Sets of gains, delays and roots in plain words."""

import math
from typing import Any

import sympy as sp

from ...derivations.base.result import describe
from ...derivations.parsing.scalars import number_text
from ...numerics.arithmetic.decimals import decimal_text
from ...numerics.arithmetic.enclosure import Enclosure, certain_digits, rational_ends
from ...numerics.arithmetic.intervals import Intervals
from ...numerics.geometry.polygons import Polygon
from ...numerics.regions.gain_sets import StabilizingSet
from ...numerics.regions.robust import RobustSet
from ...numerics.regions.slices import Region
from ...numerics.spectrum.results import Roots
from ...verify.methods.comparison import MethodComparison
from .margins import STRONG_ABSCISSA, aligned, noted, plural, quantity_text, short

_SLICE_DIGITS = 6
_KINDS = {
    "retarded": " (finitely many roots lie right of any vertical line)",
    "neutral": " (an endless chain of roots lies near a vertical line)",
    "advanced": " (there are roots with arbitrarily large real parts)",
}


def _brief(pairs: Any) -> str:
    return " ".join(
        "({}, {})".format(*(certain_digits(end, _SLICE_DIGITS) for end in pair)) for pair in pairs
    )


@describe.register
def _(result: Intervals) -> str:
    sentence = result.meaning[0].upper() + result.meaning[1:]
    lines = [f"{sentence} for {result.variable} in:", *_interval_lines(result)]
    if not result:
        qualifier = "certified " if result.undecided else ""
        lines = [f"There is no {qualifier}interval of {result.variable} on which {result.meaning}."]
    ends = [end for interval in result for end in interval]
    lines += [
        f"{sentence} at {result.variable} = {number_text(point)}."
        for point in result.points
        if not any(point in end for end in ends)
    ]
    lines += [f"Undecided from {low:.10g} to {high:.10g}." for low, high in result.undecided]
    others = [] if result.apart_from_origin is None else [str(result.apart_from_origin)]
    return "\n".join(lines + noted(result.notes) + others)


def _interval_lines(result: Intervals) -> list[str]:
    """A square bracket marks an end that belongs to the set."""

    def is_included(end: Enclosure) -> bool:
        return any(point in end for point in result.points)

    def shown(end: Enclosure) -> str:
        if end and end.lower <= 0 <= end.upper:
            return f"0±{decimal_text(rational_ends(abs(end))[1], 1, 'up')}"
        return str(end)

    lines = []
    for low, high in result:
        opener = "[" if is_included(low) else "("
        closer = "]" if is_included(high) else ")"
        lines.append(f"  {opener}{shown(low)}, {shown(high)}{closer}")
    return lines


def _polygon_lines(polygons: tuple[Polygon, ...]) -> list[str]:
    lines = []
    for number, polygon in enumerate(polygons, start=1):
        kind = "" if polygon.bounded else "unbounded, "
        corners = plural(len(polygon.vertices), "corner")
        lines.append(f"Polygon {number}: {kind}{corners}, for example {polygon.example}")
        if polygon.vertices:
            lines += aligned([("ki", "kd"), *((str(u), str(v)) for u, v in polygon.vertices)])
        if not polygon.bounded:
            rules = (f"{short(a)}*ki + {short(b)}*kd > {short(c)}" for a, b, c in polygon.edges)
            lines += [f"  {rule.replace('+ -', '- ')}" for rule in rules]
    return lines


def _set_heading(polygons: tuple[Polygon, ...], kp: sp.Expr, when: str = "") -> str:
    if not polygons:
        return f"At kp = {number_text(kp)} no (ki, kd) is stable{when}."
    shapes = plural(len(polygons), "polygon")
    return f"At kp = {number_text(kp)} the (ki, kd) that are stable{when} fill {shapes}."


@describe.register
def _(result: StabilizingSet) -> str:
    heading = _set_heading(result.polygons, result.kp)
    return "\n".join([heading, *_polygon_lines(result.polygons), *noted(result.notes)])


@describe.register
def _(result: RobustSet) -> str:
    when = " for every delay from {} to {}".format(*map(number_text, result.delays))
    notes = list(result.notes)
    if result.polygons:
        notes.append(
            "these polygons lie inside the exact set, "
            f"which is at most {100 * result.tolerance:g}% larger across"
        )
    heading = _set_heading(result.polygons, result.kp, when)
    return "\n".join([heading, *_polygon_lines(result.polygons), *noted(notes)])


def _slice_text(gains: StabilizingSet | Intervals) -> str:
    if isinstance(gains, Intervals):
        return _brief(gains) or "none"
    shapes = (
        _brief(polygon.vertices) + ("" if polygon.bounded else " unbounded")
        for polygon in gains.polygons
    )
    return " | ".join(shapes) or "none"


@describe.register
def _(result: Region) -> str:
    if not result.slices:
        return str(result.ranges)
    column = {"PI": "ki", "PD": "kd", "PID": "corners (ki, kd)"}[result.controller]
    rows = ((number_text(each.at), _slice_text(each.gains)) for each in result.slices)
    return "\n".join(
        [str(result.ranges), "Slices:", *aligned([(result.ranges.variable, column), *rows])]
    )


@describe.register
def _(result: Roots) -> str:
    where = f" right of Re s = {result.right_of:g}" if math.isfinite(result.right_of) else ""
    amount = (
        "an undecided number of roots" if result.count is None else plural(result.count, "root")
    )
    lines = [f"There {'is' if result.count == 1 else 'are'} {amount}{where}."]
    abscissa = "undecided" if result.abscissa is None else str(result.abscissa)
    facts = [
        ("kind", result.kind + _KINDS.get(result.kind, "")),
        ("abscissa", f"{abscissa} (the largest real part of any root)"),
    ]
    if result.chain is not None:
        facts.append(("chain of roots", f"approaches Re s = {result.chain}"))
    if result.strong_chain is not None:
        strong = "undecided" if result.strong_abscissa is None else str(result.strong_abscissa)
        shift = "how far right a chain can jump if the delays change slightly"
        facts.append(("strong chain", f"{result.strong_chain} ({shift})"))
        facts.append(("strong abscissa", f"{strong} ({STRONG_ABSCISSA})"))
    lines += aligned(facts)
    if result.roots:
        lines.append(
            "Roots:" if math.isinf(result.height) else f"Roots below |Im s| = {result.height:.6g}:"
        )
        rows = (
            (str(root.real), f"+-{root.imag}" if root.imag else "0", str(root.count))
            for root in result.roots
            if root.imag.lower >= 0
        )
        lines += aligned([("real", "imaginary", "count"), *rows])
    return "\n".join(lines + noted(result.notes))


@describe.register
def _(result: MethodComparison) -> str:
    verdict = {
        True: "agrees with this answer",
        False: "is wrong or incomplete for this plant",
        None: "could not be fully compared with this answer",
    }[result.agrees]
    rows = ((name, quantity_text(value)) for name, value in result.quantities.items())
    warnings = (f"Warning: {each.rstrip('.')}." for each in result.differences)
    heading = f"The method {result.method!r} {verdict}. It gives:"
    return "\n".join([str(result.answer), "", heading, *aligned(rows), *warnings])
