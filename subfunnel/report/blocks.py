"""What a document is made of, whatever it is written as. All text is plain text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from subfunnel.plots.schema import PlotlyFigure

Role = Literal["plain", "answer", "small", "caution", "doubt", "note", "code"]

# The width of the text, in a figure's pixels. A wider figure is scaled down to it.
WIDTH = 760
INDENT = "\N{EM SPACE}"

_NUMBER = re.compile(r"[≤<>− ]*[\d∞–]|not estimable|[a-z ]{,12}[\d.,]+$")


@dataclass(frozen=True)
class Paragraph:
    text: str
    role: Role = "plain"


@dataclass(frozen=True)
class Heading:
    """The title of a part of a section."""

    text: str


@dataclass(frozen=True)
class DocumentTable:
    """The first column names the rows. Those that start with `INDENT` belong to the one above."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footnotes: Sequence[str] = ()

    def is_heading(self, row: int) -> bool:
        """Whether a row stands above indented ones."""
        indented = [cells[0].startswith(INDENT) for cells in self.rows[row : row + 2]]
        return indented == [False, True]

    def is_prose(self, column: int) -> bool:
        """Whether a column holds words, which are set flush left, rather than numbers."""
        cells = [row[column] for row in self.rows if row[column]]
        return column == 0 or 2 * sum(bool(_NUMBER.match(cell)) for cell in cells) < len(cells)


@dataclass(frozen=True)
class Figure:
    """`content` is a Plotly figure whose layout has a width and a height."""

    content: PlotlyFigure
    title: str
    footnotes: Sequence[str] = ()
    pages: Sequence[PlotlyFigure] = ()
    """The content in parts that each fit a page, if it might not."""
    is_sideways: bool = False
    """Whether those pages are in landscape."""


Block = Paragraph | Heading | DocumentTable | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """The first section is the summary, and has the first page to itself."""

    title: str
    subtitle: str
    sections: Sequence[Section]


def paragraphs(texts: Sequence[str | None], role: Role = "plain") -> list[Block]:
    """A paragraph for each text that is not empty."""
    return [Paragraph(text, role) for text in texts if text]
