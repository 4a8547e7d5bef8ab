"""Display names belong to an analysis, and can change without making another one.

A stored result keeps the names with which it was computed, and gets the present ones when read.
"""

from collections.abc import Mapping
from typing import Any, Final

from app.storage.store import Analysis
from app.workspace.library import Library
from engine.subgroups.renaming import renamed
from engine.table.naming import without_column

OPTION: Final = "display_names"


def unnamed(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that tell one run from another."""
    return {name: value for name, value in options.items() if name != OPTION}


def as_named(record: dict[str, Any], analysis: Analysis, library: Library) -> dict[str, Any]:
    """The stored record of any of an analysis's tasks, with the analysis's display names."""
    screen, own = analysis.options, record["options"]
    names = screen.get(OPTION) or {}
    if own.get("where") != screen["where"]:  # other rows of a stacked file hold another endpoint
        names = without_column(names, screen["outcome"] or "")
    if names == (own.get(OPTION) or {}):
        return record
    return renamed(record, library.table(analysis.trial), screen, names)
