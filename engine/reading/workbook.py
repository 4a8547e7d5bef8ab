"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from engine.data.identifiers import is_identifier_name
from engine.data.values import as_text
from engine.errors import InputError, listing
from engine.limits import UNPACKED_FACTOR, check_shape, most_bytes, too_large
from engine.progress import Tick
from engine.reading.grid import Row, tabulate
from engine.reading.source import ReadOptions, Source, UnsettledError, damaged

_KIND = "a workbook"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>/]*>')


def read_workbook(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    from python_calamine import CalamineError, CalamineWorkbook

    if content.startswith(b"PK"):
        _check_size(name, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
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
            f"'{name}' has no sheet '{title}'. Set `sheet` to one of {listing(filled, 20)}."
        )
    if len(filled) > 1 and not options.sheet:
        others = listing((other for other in filled if other != title), 20)
        source.warnings.append(f"The sheet '{title}' was read. For {others}, set `sheet`.")
    check_shape(name, filled[title].height - 30, filled[title].width)  # with room for titles
    tabulate(source, _rows(filled[title]), options.header_row)
    return source


def _promise(sheet: Any) -> tuple[bool, int]:
    """The first sheet with a column of patient identifiers is the likeliest; else the longest."""
    top = (cell for row in sheet.to_python(nrows=8) for cell in row if isinstance(cell, str))
    has_patients = sheet.height > 10 and any(map(is_identifier_name, top))
    return has_patients, 0 if has_patients else sheet.height * (sheet.width > 1)


def _rows(sheet: Any) -> Iterator[Row]:
    def text(cell: Any) -> str:
        # With an exponent, a stored 1.234 cannot be taken for a thousand.
        if isinstance(cell, float) and not cell.is_integer() and "e" not in repr(cell):
            return f"{cell!r}e0"
        return as_text(cell)

    for line, cells in enumerate(sheet.to_python(), sheet.start[0] + 1):
        yield line, [text(cell) for cell in cells]


def _check_size(name: str, content: bytes) -> None:
    """The reader holds a sheet as a full rectangle, however few of its cells are filled."""
    room = UNPACKED_FACTOR * most_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > room:
                raise InputError(too_large(name))
            for entry in archive.infolist():
                rows, letters, tail = 0, b"", b""
                with archive.open(entry) as part:
                    while chunk := part.read(2**22):
                        cells = _FILLED_CELL.findall(tail + chunk)
                        rows = max([rows, *map(int, {row for _, row in cells})])
                        letters = max({letters, *(c for c, _ in cells)}, key=lambda c: (len(c), c))
                        tail = chunk[-200:]
                columns = sum((c - 64) * 26**place for place, c in enumerate(letters[::-1]))
                check_shape(name, rows - 30, columns)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError):
        raise damaged(name, _KIND) from None
