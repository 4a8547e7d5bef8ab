"""Write sheets of columns as an Excel file, in which no text is ever taken for a formula.

XlsxWriter makes the workbook with its styles and headings. The rows are added to its XML here,
since the library is several times slower at that and holds every cell in memory.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
lazy import xlsxwriter

from engine.core.progress import Tick, no_tick
from subfunnel.report.export.columns import ExportColumn

_LONGEST_TEXT = 32_767
_SAMPLED = 200
_ROWS_AT_ONCE = 500
# Excel writes a character that XML cannot hold as _xHHHH_, and so too the start of such a code.
_CODED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def write(sheets: Mapping[str, Sequence[ExportColumn]], opened: str, tick: Tick = no_tick) -> bytes:
    """The sheets in this order. The workbook opens on the one that is named by `opened`."""
    parts = {f"xl/worksheets/sheet{n}.xml": own for n, own in enumerate(sheets.values(), 1)}
    cells = sum(len(column.values) for columns in sheets.values() for column in columns)
    buffer, written = io.BytesIO(), 0
    with (
        zipfile.ZipFile(_without_rows(sheets, opened)) as empty,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as book,
    ):
        for name in empty.namelist():
            with book.open(name, "w") as part:
                if name not in parts:
                    part.write(empty.read(name))
                    continue
                for xml, count in _with_rows(empty.read(name).decode(), parts[name]):
                    part.write(xml.encode())
                    written += count
                    tick(written / max(cells, 1))
    return buffer.getvalue()


def _without_rows(sheets: Mapping[str, Sequence[ExportColumn]], opened: str) -> io.BytesIO:
    """A workbook whose sheets have two rows of empty cells: a heading's style, and a value's."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        head = book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"})
        for name, columns in sheets.items():
            sheet = book.add_worksheet(name)
            for number, column in enumerate(columns):
                width, look = _layout(column)
                style = book.add_format(look)
                sheet.set_column(number, number, width, style)
                sheet.write_blank(0, number, None, head)
                sheet.write_blank(1, number, None, style)
            sheet.freeze_panes(1, 1)
        book.get_worksheet_by_name(opened).activate()
    return buffer


def _layout(column: ExportColumn) -> tuple[float, dict[str, str | bool]]:
    """A column's width, and the format of its values."""
    texts = [value for value in column.values[:_SAMPLED] if isinstance(value, str)]
    longest = max(map(len, texts), default=0)
    word = max(map(len, column.heading.split()), default=0)
    look: dict[str, str | bool] = {"valign": "top", "text_wrap": longest > 100}
    if column.decimals is not None:
        look["num_format"] = f"{0:.{column.decimals}f}"
    return min(100, max(11, longest, word, len(column.heading) / 2.5)) + 2, look


def _with_rows(sheet: str, columns: Sequence[ExportColumn]) -> Iterator[tuple[str, int]]:
    """The XML of a sheet of `_without_rows` when filled, in pieces with their numbers of values."""
    before, empty_rows, after = re.split("</?sheetData>", sheet)
    heads, bodies = (re.findall(rf'<c r="([A-Z]+){n}" s="(\d+)"', empty_rows) for n in (1, 2))
    length = len(columns[0].values)
    yield re.sub(r'(<dimension ref="A1:[A-Z]+)2', rf"\g<1>{length + 1}", before), 0
    yield "<sheetData>" + _rows(1, heads, [[column.heading] for column in columns]), 0
    for start in range(0, length, _ROWS_AT_ONCE):
        block = [column.values[start : start + _ROWS_AT_ONCE] for column in columns]
        yield _rows(start + 2, bodies, block), sum(map(len, block))
    yield "</sheetData>" + after, 0


def _rows(first: int, places: Sequence[tuple[str, str]], block: Sequence[Sequence[Any]]) -> str:
    """Rows from number `first` on. `places` has the letters and the style of each column."""
    numbers = [str(first + offset) for offset in range(len(block[0]))]
    columns = [
        [
            f'<c r="{letters}{row}" s="{style}"{content}</c>' if content else ""
            for row, content in zip(numbers, map(_content, values), strict=True)
        ]
        for (letters, style), values in zip(places, block, strict=True)
    ]
    rows = zip(numbers, *columns, strict=True)
    return "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, *cells in rows)


def _content(value: Any) -> str:
    """The end of a cell's opening tag and its value, or nothing for a missing value."""
    if isinstance(value, str):
        text = value if len(value) <= _LONGEST_TEXT else value[: _LONGEST_TEXT - 1] + "…"
        text = escape(_CODED.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    is_number = isinstance(value, (float, int, Real)) and math.isfinite(value)
    return f"><v>{value:.16G}</v>" if is_number else ""
