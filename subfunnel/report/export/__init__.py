"""A result's table as a file for spreadsheets, in which users' text stays text.

The result's own columns come first and keep its keys and units, so a ratio is a logarithm there.
The values that people see follow them, under plain headings.
"""

import csv
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

import engine
from engine.core.progress import Tick, no_tick
from engine.doubts import other_warnings, standing
from subfunnel import wording
from subfunnel.report.export import following, formal, screen, workbook
from subfunnel.report.export.columns import ExportColumn, Sheets
from subfunnel.wording.findings import doubts
from subfunnel.wording.help import worded

FORMAT = 1

# Programs find the first sheet by this name, or by its place.
_OWN, _SHOWN = "subfunnel", "Results"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEETS: dict[type, Callable[[Any], Sheets]] = {
    engine.ScreenResult: screen.sheets,
    engine.OmnibusResult: formal.of_omnibus,
    engine.SimultaneousResult: formal.of_simultaneous,
    engine.AdjustResult: formal.of_adjust,
    engine.ForestResult: following.of_forest,
    engine.ReplicateResult: following.of_replicate,
}


def _distinct(columns: Sequence[ExportColumn]) -> list[ExportColumn]:
    """A heading may be a user's name, which could be another column's."""
    found: dict[str, ExportColumn] = {}
    for column in columns:
        while column.heading in found:
            column = replace(column, heading=f"{column.heading} (shown)")
        found[column.heading] = column
    return list(found.values())


def columns_of(result: Any) -> tuple[list[ExportColumn], list[ExportColumn]]:
    """The columns for programs, with the shown values after them, and the columns for people."""
    sheets = _SHEETS[type(result)](result)
    own = [
        ExportColumn(
            str(key),
            sheets.meanings.get(str(key), ""),
            ["; ".join(value) if isinstance(value, list) else value for value in values.tolist()],
        )
        for key, values in sheets.own.items()
    ]
    shown = list(sheets.shown)
    if standing(result.doubts):
        meaning = "The sheet About gives the reasons not to believe this result."
        shown.insert(1, ExportColumn("Caution", meaning, ["In doubt"] * len(sheets.own)))
    return _distinct([*own, *(column for column in shown if not column.is_copy)]), _distinct(shown)


def as_csv(result: Any) -> bytes:
    """At full precision and in UTF-8, with the mark by which Excel recognises that."""

    def inert(cell: Any) -> Any:
        return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    table = pd.DataFrame(
        {inert(column.heading): list(map(inert, column.values)) for column in columns_of(result)[0]}
    )
    # Quoted text stays one cell even where a spreadsheet splits at semicolons.
    return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode("utf-8-sig")


def _about(result: Any) -> list[tuple[str, str]]:
    options, arms = wording.titled(result), ("treated", "control")
    lines = [(side.capitalize(), wording.arm_name(options, side)) for side in arms]
    if not isinstance(result, engine.SimultaneousResult):  # its rows name their endpoints
        lines += [
            ("Outcome", f"{wording.outcome_name(options)}. {wording.good_direction(options)}")
        ]
    lines += [("Rows", where)] if (where := options.get("where")) else []
    lines += [(doubts.NO_VERDICT, worded(doubt["message"])) for doubt in standing(result.doubts)]
    cautions = [*doubts.overruled(result.doubts), *other_warnings(result.warnings, result.doubts)]
    return [
        *lines,
        *(("Caution", worded(text)) for text in cautions),
        (f"Sheet {_SHOWN}", "The values as the page shows them. A ratio is a ratio."),
        (f"Sheet {_OWN}", "For programs, like the CSV file. A ratio is first its logarithm."),
        ("Computed by", f"subfunnel {result.versions['subfunnel']}"),
        ("Format", str(FORMAT)),
    ]


def _listed(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[ExportColumn]:
    return [
        ExportColumn(heading, "", [row[at] for row in rows]) for at, heading in enumerate(headings)
    ]


def as_workbook(result: Any, tick: Tick = no_tick) -> bytes:
    """An Excel file that opens on the values that people see, and explains every column."""
    own, shown = columns_of(result)
    explained = [
        (name, column.heading, column.meaning)
        for name, columns in ((_SHOWN, shown), (_OWN, own))
        for column in columns
    ]
    sheets = {
        _OWN: own,
        _SHOWN: shown,
        "Columns": _listed(("Sheet", "Column", "Meaning"), explained),
        "About": _listed(("Topic", "Text"), _about(result)),
    }
    return workbook.write(sheets, _SHOWN, tick)
