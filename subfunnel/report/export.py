"""A result's table as a file for spreadsheets, in which users' text stays text."""

import csv
import io
from typing import Any

import pandas as pd

from engine import AdjustResult, SimultaneousResult

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def table_of(result: Any) -> pd.DataFrame:
    """A result's main table at full precision, with lists joined. Ratios stay logarithms."""
    if isinstance(result, AdjustResult):
        return result.table()
    table = result.rows if isinstance(result, SimultaneousResult) else result.subgroups
    return table.map(lambda cell: "; ".join(cell) if isinstance(cell, list) else cell)


def as_csv(table: pd.DataFrame) -> bytes:
    """The table as CSV in UTF-8, with the mark by which Excel recognises it."""

    def inert(cell: Any) -> Any:
        return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    # Quoted text stays one cell even where a spreadsheet splits at semicolons.
    return table.map(inert).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode("utf-8-sig")


def as_workbook(table: pd.DataFrame) -> bytes:
    """The table as an Excel file."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet("subfunnel")
        sheet.freeze_panes(1, 1)
        sheet.set_column(0, 0, 45)
        rows: list[Any] = [table.columns, *table.itertuples(index=False)]
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    sheet.write_string(row, column, cell)
                elif not pd.isna(cell):
                    sheet.write(row, column, cell)
    return buffer.getvalue()
