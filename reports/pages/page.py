"""The parts of a page, and the page as HTML. The template escapes all text."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

from ..figures.canvas import blank_figure, rendered


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    caption: str = ""


@dataclass(frozen=True)
class Formulas:
    """One formula in LaTeX, or rows of them, under a line that says what they are."""

    name: str
    meaning: str
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    caption: str
    svg: bytes

    @staticmethod
    def drawn(
        caption: str, paint: Callable[[Any], object], projection: str | None = None
    ) -> "Picture":
        """``paint`` is given new axes."""
        figure = blank_figure((5.6, 4.2))
        paint(figure.add_subplot(projection=projection))
        return Picture(caption, rendered(figure, "svg"))

    @staticmethod
    def of_figure(caption: str, paint: Callable[[Any], object]) -> "Picture":
        """``paint`` is given an empty figure, for several axes."""
        figure = blank_figure((5.6, 4.2))
        paint(figure)
        return Picture(caption, rendered(figure, "svg"))

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


Block = str | Table | Formulas | Picture


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]


def page_html(title: str, verdict: Sequence[str], sections: Sequence[Section]) -> str:
    import jinja2
    from latex2mathml.converter import convert

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    # The LaTeX comes from this package's printer, which lets no user's markup through.
    environment.filters["mathml"] = lambda latex: convert(latex, display="block").replace(
        ' xmlns="http://www.w3.org/1998/Math/MathML"', ""
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(title=title, verdict=verdict, sections=sections)
