"""Check a workbook's size before it is opened.

The library holds a sheet as a full rectangle, however few of its cells are filled.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Collection
from typing import IO

from engine.core.errors import InputError
from engine.core.limits import UNPACKED_FACTOR, check_shape, limit, most_bytes, too_large
from engine.reading.source import damaged

# Room for titles and footnotes beside the limit on rows.
SPARE_ROWS = 30

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>/]*>(?!</)')
_HARMLESS_CELLS = 2_000_000


def check_extent(name: str, content: bytes) -> None:
    """Refuse a zipped workbook that is too large to load, as one stray cell far from the table can
    make it.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(one.file_size for one in archive.infolist()) > UNPACKED_FACTOR * most_bytes():
                raise InputError(too_large(name))
            for entry in archive.infolist():
                with archive.open(entry) as part:
                    _check_sheet(name, entry.filename, part)
    except zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError:
        raise damaged(name, "a workbook") from None


def _check_sheet(name: str, path: str, part: IO[bytes]) -> None:
    by_row: dict[bytes, bytes] = {}
    by_column: dict[bytes, bytes] = {}
    tail = b""
    while chunk := part.read(2**20):
        cells = _FILLED_CELL.findall(tail + chunk)
        by_column.update(cells)
        by_row.update((row, letters) for letters, row in cells)
        tail = chunk[-200:]
    if not by_row:
        return
    rows = {int(row): letters + row for row, letters in by_row.items()}
    columns = {_number(letters): letters + row for letters, row in by_column.items()}
    height, width = _span(rows), _span(columns)
    is_large = (
        height * width > _HARMLESS_CELLS
        or height > limit("SUBFUNNEL_MAX_ROWS")
        or width > limit("SUBFUNNEL_MAX_COLUMNS")
    )
    if is_large and height * width > 5 * len(rows) * len(columns):
        stretched = rows if height / len(rows) > width / len(columns) else columns
        sheet = f" of sheet {found[1]}" if (found := re.search(r"(\d+)\.xml$", path)) else ""
        raise InputError(
            f"In '{name}', the cell {stretched[max(stretched)].decode()}{sheet} lies far outside "
            f"the table, and stretches the sheet to {height:,} rows and {width:,} columns. Delete "
            "that cell, or copy the table to a new workbook."
        )
    check_shape(name, height - SPARE_ROWS, width, cell_bytes=32)


def _span(positions: Collection[int]) -> int:
    return max(positions) - min(positions) + 1


def _number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
