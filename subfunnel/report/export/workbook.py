"""Write sheets of columns as an Excel file, in which no text is ever taken for a formula."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from subfunnel.report.export.columns import Column

_LONGEST_TEXT = 32_767
_SAMPLED = 200


def _put(sheet: Any, row: int, column: int, cell: Any, look: Any = None) -> None:
    if isinstance(cell, str):
        text = cell if len(cell) <= _LONGEST_TEXT else cell[: _LONGEST_TEXT - 1] + "…"
        if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would copy it as XML
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [look]))
        else:
            sheet.write_string(row, column, text, look)
    elif isinstance(cell, float):
        if math.isfinite(cell):
            sheet.write_number(row, column, cell)
    elif not pd.isna(cell):
        sheet.write(row, column, cell)


def _fill(book: Any, sheet: Any, columns: Sequence[Column]) -> None:
    head = book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"})
    for number, column in enumerate(columns):
        longest = max((len(v) for v in column.values[:_SAMPLED] if isinstance(v, str)), default=0)
        words = max(map(len, column.heading.split()), default=0)
        look: dict[str, Any] = {"valign": "top", "text_wrap": longest > 100}
        if column.decimals is not None:
            look["num_format"] = f"{0:.{column.decimals}f}"
        width = min(100, max(11, longest, words, len(column.heading) / 2.5)) + 2
        sheet.set_column(number, number, width, book.add_format(look))
        _put(sheet, 0, number, column.heading, head)
        for row, cell in enumerate(column.values, 1):
            _put(sheet, row, number, cell)
    sheet.freeze_panes(1, 1)


def write(sheets: Mapping[str, Sequence[Column]], opened: str) -> bytes:
    """The sheets in this order. The workbook opens on the one that is named by `opened`."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, columns in sheets.items():
            _fill(book, book.add_worksheet(name), columns)
        book.get_worksheet_by_name(opened).activate()
    return buffer.getvalue()
