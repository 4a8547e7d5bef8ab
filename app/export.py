"""A result's subgroups as a CSV file for spreadsheets."""

import csv

from engine import ScreenResult

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will show and not evaluate."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def subgroups_csv(result: ScreenResult) -> bytes:
    """Every subgroup at full precision, in UTF-8 with the mark by which Excel recognises it."""
    table = result.subgroups.copy()
    for name in ("variables", "aliases"):
        table[name] = table[name].map("; ".join)
    for name in ("label", "variables", "aliases", "expression"):
        table[name] = table[name].map(spreadsheet_text)
    # Quoted text stays one cell even where a spreadsheet splits at semicolons.
    return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode("utf-8-sig")
