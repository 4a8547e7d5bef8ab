"""Excel and OpenDocument workbooks."""

import io
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

lazy from python_calamine import CalamineError, CalamineWorkbook, MergedCellsNotSupported

from engine.core.errors import Advice, InputError, listing
from engine.core.limits import check_shape
from engine.core.progress import Tick
from engine.options.reading import ReadOptions
from engine.reading.extent import SPARE_ROWS, check_extent
from engine.reading.grid import tabulate
from engine.reading.header import Row
from engine.reading.numbers import STORED
from engine.reading.source import Source, UnsettledError, sheet_remedies
from engine.table.identifiers import is_identifier_name
from engine.table.values import as_text


def read_workbook(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    if content.startswith(b"PK"):
        check_extent(name, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {title: _sheet(book, title) for title in book.sheet_names}
    except CalamineError:
        raise InputError(
            f"'{name}' cannot be read as a workbook. If it is a zip archive, unpack it; if it has "
            "a password, remove it; otherwise save it again."
        ) from None
    filled = {title: sheet for title, sheet in sheets.items() if sheet.height}
    source = Source(name, typed=False, sheets=list(filled))
    if not filled:
        raise InputError(f"'{name}' has no rows of data. Choose a workbook with patients in it.")
    title = options.sheet or max(filled, key=lambda title: _promise(filled[title]))
    if title not in filled:
        raise UnsettledError(
            f"'{name}' has no sheet '{title}'. Set `sheet` to one of {listing(filled, 20)}.",
            *sheet_remedies(filled),
        )
    if len(filled) > 1 and not options.sheet:
        others = [other for other in filled if other != title]
        text = f"The sheet '{title}' was read. For {listing(others, 20)}, set `sheet`."
        source.warnings.append(Advice(text, *sheet_remedies(others)))
    check_shape(name, filled[title].height - SPARE_ROWS, filled[title].width)
    tabulate(source, _rows(source, filled[title], tick), options.header_row)
    return source


def _sheet(book: Any, title: str) -> Any:
    """A sheet, with its merged cells unless it is OpenDocument's, where calamine finds none."""
    try:
        return book.get_sheet_by_name(title, load_merged_cells=True)
    except MergedCellsNotSupported:
        return book.get_sheet_by_name(title, load_merged_cells=False)


def _merged_ranges(sheet: Any) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """The first and the last cell of each merged range, as (row, column)."""
    try:
        return list(sheet.merged_cell_ranges)
    except MergedCellsNotSupported:
        return []


def _promise(sheet: Any) -> tuple[bool, int]:
    """How likely a sheet is to hold the patients, as a key for sorting.

    The first sheet with a column of identifiers is the likeliest, and otherwise the longest.
    """
    top = (cell for row in sheet.to_python(nrows=8) for cell in row if isinstance(cell, str))
    has_patients = sheet.height > 10 and any(map(is_identifier_name, top))
    return has_patients, 0 if has_patients else sheet.height * (sheet.width > 1)


def _text(cell: Any) -> str:
    if isinstance(cell, float) and not cell.is_integer() and "e" not in repr(cell):
        return f"{cell!r}{STORED}"
    if isinstance(cell, timedelta):
        return f"{as_text(round(cell.total_seconds(), 3))} seconds"
    return as_text(cell)


def _rows(source: Source, sheet: Any, tick: Tick) -> Iterator[Row]:
    """A sheet's rows.

    A cell that is merged downwards is repeated in each of its rows that has anything else in it.
    """
    top, left = sheet.start
    merged = defaultdict(list)
    for (row, column), (end, _) in _merged_ranges(sheet):
        if end > row and 0 <= column - left < sheet.width:
            merged[row].append((column - left, end))
    carried: dict[int, tuple[int, str]] = {}
    copies = 0
    for row, stored in enumerate(sheet.to_python(), top):
        if row % 1000 == 0:
            tick((row - top) / sheet.height)
        if stored.count("") == len(stored):
            continue
        cells = [_text(cell) for cell in stored]
        for column, (end, text) in carried.items():
            if row <= end and text and not cells[column]:
                cells[column] = text
                copies += 1
        carried |= {column: (end, cells[column]) for column, end in merged.get(row, [])}
        yield row + 1, cells
    if copies:
        source.notes.append("Cells that are merged downwards were read in each of their rows.")
