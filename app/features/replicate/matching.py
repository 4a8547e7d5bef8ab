"""The form that matches a second trial's columns, values and units to those of the first.

Each field's id names its option and its column. assets/meeting.js gathers them.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import html

from app.shell import widgets
from engine.analyses.replicate.matching import WITHOUT, ColumnMatch
from engine.options.flat import FlatOptions, lookup
from subfunnel import wording

_WORDS = {
    "give `second_columns`, `second_values` or `second_where`": "match them in the form",
    "Give its name there in `second_columns`": "Choose its column in the form",
    "Give its name in `second_columns`": "Choose its column in the form",
    "`second_columns`": "the form",
    "`second_values`": "the form",
    "`second_factors`": "the form",
    "`second_where`": "the row filter",
}


def worded(message: str) -> str:
    """A message of the engine's, which points to this form instead of an option."""
    for option, words in _WORDS.items():
        message = message.replace(option, words)
    return message


def _id(option: str, column: str, own: str | None = None) -> dict[str, str]:
    """`own` is the first trial's value that is matched, or what needs no saying."""
    return {"match": json.dumps([option, column, own])}


def _line(entry: ColumnMatch, names: Sequence[str], matching: FlatOptions) -> html.Div:
    column, chosen = entry["column"], (matching.get("second_columns") or {}).get(entry["column"])
    data = [{"value": name, "label": name} for name in names]
    if not entry["required"] and WITHOUT not in names:
        data.insert(0, {"value": WITHOUT, "label": "Do without it"})
    source = dmc.Select(
        id=_id("second_columns", column, column),
        data=data,
        value=chosen or entry["second"],
        label="Column in the second trial",
        placeholder="Choose",
        searchable=True,
        allowDeselect=False,
        size="xs",
        **widgets.named(f"The second trial's {column}"),
    )
    name = html.Div([html.Strong(column), html.P(entry["role"], className="muted")])
    fields = _values(entry, matching) if entry["second"] else []
    return html.Div([name, source, html.Div(fields, className="values")], className="match")


def _values(entry: ColumnMatch, matching: FlatOptions) -> list[Any]:
    """A list for each of the first trial's values, or a factor for a measurement."""
    column, theirs = entry["column"], entry["second_values"]
    if not entry["values"]:
        factor = dmc.TextInput(
            id=_id("second_factors", column),
            value=str((matching.get("second_factors") or {}).get(column, "")),
            label="Multiply it by",
            placeholder="Same unit",
            size="xs",
            debounce=True,
            **widgets.named(f"The factor of {column}"),
        )
        return [] if theirs else [factor]
    pairs = (matching.get("second_values") or {}).get(column)
    return [
        dmc.MultiSelect(
            id=_id("second_values", column, value),
            data=theirs,
            value=pairs.get(value, []) if pairs else [value] * (value in theirs),
            label=f"Its values for {value}",
            size="xs",
            **widgets.named(f"The second trial's {column} = {value}"),
        )
        for value in entry["values"]
    ]


def form(
    columns: Sequence[ColumnMatch], names: Sequence[str], matching: FlatOptions, where: str | None
) -> list[Any]:
    """The columns that differ, and folded away those that agree. `where` is the first's filter."""
    touched = {
        name for key in matching if key != "second_where" for name in lookup(matching, key) or ()
    }
    differing = [entry for entry in columns if entry["problem"] or entry["column"] in touched]
    agreeing = [entry for entry in columns if entry not in differing]
    rows = dmc.TextInput(
        id="second-where",
        label="Row filter of the second trial, in its own names",
        description="Type “all” for every row." if where else None,
        placeholder=where or "Every row",
        value=matching.get("second_where") or "",
        size="xs",
        debounce=True,
    )
    title = (
        f"{wording.count(len(agreeing), 'column')} found under the same name, and the row filter"
    )
    return [
        *(_line(entry, names, matching) for entry in differing),
        html.Details(
            [html.Summary(title), *(_line(entry, names, matching) for entry in agreeing), rows]
        ),
    ]


def for_columns(matching: FlatOptions, before: Mapping[str, str]) -> FlatOptions:
    """The matching without the values and factors of a column whose source has just changed."""
    now = matching.get("second_columns") or {}

    def kept[Entry](entries: dict[str, Entry] | None) -> dict[str, Entry]:
        return {
            name: own for name, own in (entries or {}).items() if now.get(name) == before.get(name)
        }

    values, factors = kept(matching.get("second_values")), kept(matching.get("second_factors"))
    return matching | {"second_values": values, "second_factors": factors}
