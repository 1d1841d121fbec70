"""The parts of a page, and the page as HTML. The template escapes all text."""

import base64
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any, TypeVar

from ...derivations.base.errors import DelayMarginError
from ..figures.canvas import blank_figure, rendered

T = TypeVar("T")
_WIDTH, _HEIGHT = 5.6, 4.2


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
    is_wide: bool = False

    @staticmethod
    def drawn(
        caption: str, *panels: Callable[[Any], object], projection: str | None = None
    ) -> "Picture":
        """Each of ``panels`` is given new axes. Several take the width of the page."""
        is_wide = len(panels) > 1
        rows = 2 if len(panels) > 3 else 1
        columns = math.ceil(len(panels) / rows)
        figure = blank_figure((2 * _WIDTH if is_wide else _WIDTH, _HEIGHT * rows))
        for place, paint in enumerate(panels, start=1):
            paint(figure.add_subplot(rows, columns, place, projection=projection))
        return Picture(caption, rendered(figure, "svg"), is_wide)

    @staticmethod
    def of_figure(caption: str, paint: Callable[[Any], object]) -> "Picture":
        """``paint`` is given an empty figure, for several axes."""
        figure = blank_figure((_WIDTH, _HEIGHT))
        paint(figure)
        return Picture(caption, rendered(figure, "svg"))

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Ruling:
    """The verdict on one claim, with the commands that show it again."""

    status: str
    where: str
    statement: str
    domain: str
    correction: str | None
    commands: Sequence[str]
    formal: Sequence[str] = ()
    """Its theorems and their definitions, as the kernel read them."""


@dataclass(frozen=True)
class Rulings:
    rows: Sequence[Ruling]


@dataclass(frozen=True)
class Rating:
    """A rounded number, a word on whether it is good, and the rule that the word follows."""

    name: str
    value: str
    word: str
    rule: str


@dataclass(frozen=True)
class Ratings:
    rows: Sequence[Rating]


Block = str | Heading | Table | Ratings | Rulings | Formulas | Picture


def attempted(name: str, make: Callable[[], Iterable[T]]) -> Iterator[T | str]:
    """What can be made, then a sentence if the rest cannot: no part may lose the whole page."""
    try:
        yield from make()
    except DelayMarginError as error:
        yield f"There is no {name}: {error}."
    except Exception as error:
        yield f"There is no {name}, because delaymargin failed, which is a bug: {error!r}."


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
