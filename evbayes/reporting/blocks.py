"""The pieces of a report. They hold plain text: only the template writes HTML."""

import base64
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib.figure
import matplotlib.style

from evbayes._core.process import filtered
from evbayes.errors import EXCLUSIVE, InputError

_STYLE = {"font.size": 9.5, "svg.hashsalt": "evbayes", "svg.fonttype": "none"}
_FONTS = {"font.sans-serif": ["DejaVu Sans", "Verdana", "sans-serif"]}

WIDE, HALF, LOW = (7.4, 4.0), (3.7, 3.1), (7.4, 2.7)
"""Sizes of figures, in inches."""


@dataclass(frozen=True)
class Text:
    """``style`` is "", "lead", "aside", "good", "caution" or "failure".

    ``ending`` is kept on one line.
    """

    text: str
    style: str = ""
    ending: str = ""
    kind = "text"


@dataclass(frozen=True)
class Items:
    items: Sequence[str]
    style: str = ""
    kind = "items"


@dataclass(frozen=True)
class Table:
    """The first cell of a row is its heading. ``prose`` lists the columns that hold words."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: Sequence[int] = ()
    stressed: Sequence[int] = ()
    unreliable: bool = False
    kind = "table"


@dataclass(frozen=True)
class Figure:
    caption: str
    source: str
    half: bool
    unreliable: bool = False
    kind = "figure"


Block = Text | Items | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    parts: Sequence["Section"] = field(default_factory=tuple)


def figure(
    caption: str,
    plot: Callable[..., Any],
    *arguments: Any,
    size: tuple[float, float] = HALF,
    **options: Any,
) -> Figure | Text:
    """Draw a plot in the report's own style, whatever the user's is, and without pyplot."""
    with EXCLUSIVE, matplotlib.style.context(["default", _STYLE, _FONTS]):
        canvas, file = matplotlib.figure.Figure(size, layout="constrained"), io.BytesIO()
        try:
            plot(*arguments, ax=canvas.subplots(), **options)
        except InputError as error:
            return Text(f"A figure is left out ({caption.partition('.')[0]}). {error}", "aside")
        # The browser draws the text, with its own fonts for other scripts.
        with filtered("ignore", message="Glyph .* missing|Matplotlib currently does not"):
            canvas.savefig(file, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()
    return Figure(caption, source, half=size[0] < WIDE[0])


def discredited(lead: Text) -> Text:
    """The headline of a fit that failed."""
    return Text(f"UNRELIABLE, as the fit failed its checks: {lead.text}", "failure", lead.ending)


def attempted(what: str, blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, up to one that these data do not allow; then the reason."""
    try:
        yield from blocks
    except InputError as error:
        yield Text(f"{what} is left out. {error}", "aside")
