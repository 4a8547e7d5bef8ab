"""The editor of display names."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html

from app.features.setup.choices import typed
from app.shell import widgets
from engine.analyses.screen.analysis import PreparedScreen
from engine.table.expressions import Comparison, parse, written
from subfunnel import wording

Nameable = dict[str, list[list[str]]]
"""For each column: the key and the plain label of the column itself, and then of its levels."""


def editor() -> html.Details:
    about = "Names appear in every label, figure and report. They change no number."
    return html.Details(
        [
            html.Summary("Give display names"),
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
    levels = {
        v.name: [parse(level.expression) for level in v.levels] for v in plan.family.variables
    }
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
        State("setup-draft", "data"),
        prevent_initial_call=True,
    )
    def show_fields(column: str | None, columns: Nameable | None, draft: dict[str, Any]) -> Any:
        return [
            dmc.TextInput(
                id={"display-name": key},
                label=label if number else f"The column {label}",
                value=draft["values"]["display_names"].get(key, ""),
                placeholder="As it is",
                className="" if number else "whole-row",
                **typed(display_name=key),
            )
            for number, (key, label) in enumerate((columns or {}).get(column or "", []))
        ]
