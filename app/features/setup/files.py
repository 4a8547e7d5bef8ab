"""The set-up's first card: what was read from the files, and the controls that settle how."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Dash, Input, Output, State, ctx, html, no_update

from app.hosting import addresses
from app.shell import widgets
from app.storage.store import StoredTrial
from app.workspace import Workspace
from engine import InputError, inspect
from engine.options.reading import DECIMALS, DELIMITERS, DETECTION_LIMITS
from engine.reading.missing import missing_text
from engine.reading.source import with_reading
from subfunnel import wording
from subfunnel.wording.help import CONTROLS, READING, worded

_MOST_PREVIEWED = 300
_FIELDS = (
    "sheet",
    "header_row",
    "encoding",
    "delimiter",
    "decimal",
    "detection_limit",
    "missing",
    "keep_na",
    "frequency",
    "derive",
    "id",
    "keep_case",
)
_CHOICES = {"delimiter": DELIMITERS, "decimal": DECIMALS, "detection_limit": DETECTION_LIMITS}


def card(
    trial: StoredTrial, table: pd.DataFrame | None, problem: InputError | None = None
) -> html.Section:
    """Without a table, the `problem` says which control has to be set."""
    attrs: dict[Any, Any] = {} if table is None else table.attrs
    choices: dict[str, Any] = _CHOICES | ({"sheet": attrs["sheets"]} if attrs.get("sheets") else {})

    def control(name: str) -> Any:
        value = trial.reading.get(name)
        label = widgets.with_help(CONTROLS[name], READING[name])
        shared: dict[str, Any] = {"id": f"read-{name}", "label": label}
        if name == "keep_case":
            return dmc.Checkbox(**shared, checked=bool(value))
        if name in choices:
            shared |= {"placeholder": "From the file", "clearable": True}
            return dmc.Select(**shared, data=list(choices[name]), value=value)
        text = ", ".join(value) if isinstance(value, list) else str(value or "")
        return dmc.TextInput(**shared, value=missing_text(value) if name == "missing" else text)

    *fields, switch = map(control, _FIELDS)
    settings = [
        html.Summary("Change how the files are read"),
        html.Div(fields, className="fields"),
        html.Div([dmc.Button("Read again", id="read-again"), switch], className="row spaced"),
    ]
    size = "" if table is None else f": {len(table):,} rows and {len(table.columns):,} columns"
    heading = [
        html.Span(trial.name + size),
        widgets.upload_button("Add a file", trial.id, className="button"),
    ]
    notes = [html.Li(worded(note)) for note in attrs.get("notes", [])]
    return widgets.card(
        "What was read?",
        html.Div(heading, className="row between"),
        html.P(id="upload-status", role="status"),
        html.Ul(notes, className="notes", id="notes"),
        widgets.cautions(attrs.get("warnings", [])),
        html.Div(widgets.problem(problem) if problem else None, id="read-problem", role="alert"),
        None
        if table is None
        else html.Details([html.Summary("Preview the columns"), _preview(table)]),
        html.Details(settings, open=bool(problem)),
        id="files",
    )


def _preview(table: pd.DataFrame) -> html.Div:
    rows = []
    for column in inspect(table.iloc[:, :_MOST_PREVIEWED])["columns"]:
        spread, counts = column["distribution"], column["distribution"]["counts"]
        if "median" in spread:
            text = "{minimum:.6g} to {maximum:.6g}, median {median:.6g}".format(**spread)
        else:
            text = ", ".join(
                f"{v[:30]} ({n:,})" for v, n in zip(spread["values"][:3], counts, strict=False)
            )
            text += f" and {column['distinct'] - 3:,} more" if column["distinct"] > 3 else ""
        bars = "".join("▁▂▃▄▅▆▇█"[7 * count // max(counts)] for count in counts)
        name = wording.labelled(column["name"], column["label"])
        spark, missing = html.Span(bars, className="spark"), column["missing"] / len(table)
        rows.append([name, column["kind"], spark, text, f"{missing:.1%}"])
    rest = f"The first {_MOST_PREVIEWED} columns; subfunnel inspect lists all."
    note = html.P(rest) if len(table.columns) > _MOST_PREVIEWED else None
    header = ["Column", "Kind", "Distribution", "Values", "Missing"]
    return html.Div([widgets.numbers(header, rows), note], id="preview", tabIndex=0)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("setup-leave", "data"),
        Output("read-problem", "children"),
        Input("read-again", "n_clicks"),
        Input("setup-remedy", "data"),
        State("trial", "data"),
        *(State(f"read-{name}", "checked" if name == "keep_case" else "value") for name in _FIELDS),
        running=[(Output("read-again", "loading"), True, False)],
        prevent_initial_call=True,
    )
    def read_again(_: int, remedy: dict[str, Any], trial: str, *values: Any) -> tuple[Any, Any]:
        """Read the files as the controls or a remedy say. The browser takes the draft along."""
        reading, options = dict(zip(_FIELDS, values, strict=True)), None
        try:
            if ctx.triggered_id == "setup-remedy":
                reading = with_reading(workspace.library.trial(trial).reading, remedy["reading"])
                options = remedy["options"] or None
            other = workspace.library.read_again(trial, reading)
        except InputError as error:
            return no_update, widgets.problem(error)
        if other == trial:
            return no_update, html.P("The files were already read in this way.", className="muted")
        return {"address": addresses.trial(other), "options": options}, None
