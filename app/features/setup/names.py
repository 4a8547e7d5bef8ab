"""The editor of display names, which fills the store `display_names`."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from app.shell import widgets
from engine.analyses.screen.analysis import PreparedScreen
from engine.table.expressions import Comparison, parse, written
from subfunnel import wording

Nameable = dict[str, list[list[str]]]
"""For each column: the key and the plain label of the column itself, and then of its levels."""

_FIELDS = {"display-name": ALL}


def editor(values: Mapping[str, Any]) -> html.Details:
    about = "Names appear in every label, figure and report. They change no number."
    return html.Details(
        [
            html.Summary("Give display names"),
            dcc.Store(id="display_names", data=values["display_names"]),
            dcc.Store(id="nameable"),
            html.Div(
                dmc.Select(
                    id="name-variable",
                    label=widgets.with_help("Variable, arm or outcome", about),
                    placeholder="Choose",
                    nothingFoundMessage="Those of the analysis are listed once it can be counted.",
                    searchable=True,
                    allowDeselect=False,
                ),
                className="whole-row",
            ),
            html.Div(id="name-fields", className="fields spaced"),
        ],
        id="names",
    )


def nameable(plan: PreparedScreen) -> Nameable:
    """What a set-up can give names to: its variables, its arms and its outcome."""
    options, plain = plan.options, plan.trial.naming.renamed(None)
    levels = {one.name: [parse(x.expression) for x in one.levels] for one in plan.family.variables}
    for column, values in (
        (options.arm, [*options.treated, *options.control]),
        *[(options.outcome, options.events)] * (not options.occurs),
        *((column, ()) for column in (options.time, options.exposure) if column),
    ):
        levels[column] = [Comparison(column, "=", value) for value in values]
    return {
        column: [
            [column, wording.labelled(column, plain.title(column))],
            *([written(node), plain.words(node)] for node in nodes),
        ]
        for column, nodes in levels.items()
    }


def register(app: Dash) -> None:
    @app.callback(Output("name-variable", "data"), Input("nameable", "data"))
    def offer(columns: Nameable | None) -> list[dict[str, str]]:
        return [{"value": name, "label": own[0][1]} for name, own in (columns or {}).items()]

    @app.callback(
        Output("name-fields", "children"),
        Input("name-variable", "value"),
        Input("nameable", "data"),
        Input("changes-applied", "data"),
        State("display_names", "data"),
        State(_FIELDS, "id"),
        State(_FIELDS, "value"),
    )
    def show(
        column: str | None,
        columns: Nameable | None,
        _: int,
        names: dict[str, str],
        shown: list[dict[str, str]],
        texts: list[str],
    ) -> Any:
        """The fields stay while they are right, so that typing in them is not interrupted."""
        own = (columns or {}).get(column or "", [])
        held = [(one["display-name"], text.strip()) for one, text in zip(shown, texts, strict=True)]
        if ctx.triggered_id and held == [(key, names.get(key, "")) for key, _ in own]:
            return no_update
        return [
            dmc.TextInput(
                id={"display-name": key},
                label=label if number else f"The column {label}",
                value=names.get(key, ""),
                placeholder="As it is",
                debounce=True,
                className="" if number else "whole-row",
            )
            for number, (key, label) in enumerate(own)
        ]

    app.clientside_callback(
        ClientsideFunction("setup", "name"),
        Output("display_names", "data", allow_duplicate=True),
        Input(_FIELDS, "value"),
        State("display_names", "data"),
        prevent_initial_call=True,
    )
