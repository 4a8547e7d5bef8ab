"""How much room blocks take on an A4 page, in points. Estimates err on the large side."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence

from subfunnel.report.blocks import Block, DocumentTable, Figure, Heading, Paragraph

PAGE = (595.3, 841.9)
MARGIN = 56.7
WIDTH, HEIGHT = PAGE[0] - 2 * MARGIN, PAGE[1] - 2 * MARGIN

_AROUND_FIGURE = 70  # its title and footnotes
_CELL_MARGINS = 7
_LONGEST_WORD = 90
# The size of the type, and the space around a paragraph, as in word_styles.xml.
_TYPE = {"answer": (12, 8), "small": (8, 4), "caution": (9.3, 8), "doubt": (10.3, 8)}


def _ems(text: str) -> float:
    """The width of a text in Arial, in units of the type's size."""

    def width(one: str) -> float:
        if unicodedata.east_asian_width(one) in "WF" or one in "MWmw%@":
            return 1.0
        return 0.32 if one in " .,:;()/'fijlrtI" else 0.72 if one.isupper() else 0.57

    return sum(map(width, text))


def lines(text: str, size: float, width: float = WIDTH) -> int:
    """How many lines a text fills."""
    count = 0
    for line in text.splitlines() or [""]:
        letters = len(line) * width / (size * _ems(line)) if line else 1
        count += len(textwrap.wrap(line, max(1, math.floor(letters + 0.01)))) or 1
    return count


def is_dense(table: DocumentTable) -> bool:
    """Whether a table needs smaller type."""
    return len(table.header) > 7


def column_widths(table: DocumentTable) -> list[float]:
    """Every column has room for its longest word. Numbers get their lines before words do."""
    size = 7.5 if is_dense(table) else 8.5
    least, most = [], []
    for column, title in enumerate(table.header):
        cells = [row[column] for row in table.rows]
        words = [1.08 * _ems(word) for word in title.split()]
        words += [_ems(word) for cell in cells for word in cell.split()]
        word = min(size * max(words, default=0), _LONGEST_WORD) + _CELL_MARGINS
        whole = max(word, size * max(map(_ems, cells), default=0) + _CELL_MARGINS)
        least.append(max(word, min(whole, WIDTH / 5)) if table.is_prose(column) else word)
        most.append(whole)
    prose = [table.is_prose(column) for column in range(len(least))]
    numbers = [low if words else high for low, high, words in zip(least, most, prose, strict=True)]
    titled = [
        max(high, 1.08 * size * _ems(title) + _CELL_MARGINS)
        for high, title in zip(most, table.header, strict=True)
    ]
    # A long head takes two or three lines before a column of words gets all that it wants.
    halved = [max(width, whole / 2.4) for width, whole in zip(numbers, titled, strict=True)]
    widths = [0.0] * len(least)
    for wanted in (least, numbers, halved, most, titled, [WIDTH] * len(least)):
        more = [max(0.0, width - own) for width, own in zip(wanted, widths, strict=True)]
        share = min(1, (WIDTH - sum(widths)) / (sum(more) or 1))
        widths = [own + share * extra for own, extra in zip(widths, more, strict=True)]
    return widths


def room(is_sideways: bool) -> tuple[float, float]:
    """The width and the height that a page has for a figure."""
    across, down = (HEIGHT, WIDTH) if is_sideways else (WIDTH, HEIGHT)
    return across, down - _AROUND_FIGURE


def figure_size(figure: Figure) -> tuple[float, float]:
    """As wide as the text, unless it would then be too tall."""
    layout, (across, down) = figure.content["layout"], room(figure.is_sideways)
    scale = min(across / layout["width"], down / layout["height"])
    return scale * layout["width"], scale * layout["height"]


def height(blocks: Sequence[Block]) -> float:
    total = 0.0
    for block in blocks:
        if isinstance(block, Paragraph):
            size, space = _TYPE.get(block.role, (10, 8))
            total += space + 1.21 * size * lines(block.text, size)
        elif isinstance(block, Heading):
            total += 15 + 14 * lines(block.text, 12)
        else:
            total += 14 + 11 * lines(block.title, 9.6)
            total += height([Paragraph(text, "small") for text in block.footnotes])
            total += figure_size(block)[1] if isinstance(block, Figure) else _rows_height(block)
    return total


def _rows_height(table: DocumentTable) -> float:
    widths = [width - _CELL_MARGINS for width in column_widths(table)]
    sized = [(table.header, 9.18), *((row, 8.5) for row in table.rows)]
    return sum(
        3.5 + 9.9 * max(lines(cell, size, own) for cell, own in zip(row, widths, strict=True))
        for row, size in sized
    )
