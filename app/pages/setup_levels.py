"""The editor of cuts and merged levels, which fills the stores `cuts` and `merge`."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from app import widgets
from app.pages.setup_choices import value_choices
from app.workspace import Workspace
from engine import InputError
from engine.data.ordering import is_measurement
from engine.data.table import Table
from engine.data.values import as_text
from engine.option_values import parse_cuts, parse_merge
from engine.screening import Plan

STORES = ("cuts", "merge")


def editor(given: Mapping[str, Any]) -> html.Details:
    fields = [
        dmc.Select(
            id="level-variable",
            label=widgets.with_help("Variable", "The variable whose levels to change."),
            searchable=True,
            allowDeselect=False,
        ),
        dmc.TextInput(
            id="level-cuts",
            label=widgets.with_help(
                "Cut points", "Such as 40, 65. Each level includes its upper end."
            ),
            value="",
            placeholder="Tertiles",
        ),
        dmc.MultiSelect(
            id="level-merge",
            label=widgets.with_help("Or levels to merge", "Two or more levels that count as one."),
            searchable=True,
            value=[],
        ),
    ]
    buttons = [
        dmc.Button("Apply", id="level-apply"),
        dmc.Button("Reset this variable", id="level-reset", variant="default"),
    ]
    return html.Details(
        [
            html.Summary("See and change the levels"),
            *(dcc.Store(id=name, data=given.get(name) or {}) for name in STORES),
            html.Div(fields, className="fields"),
            html.Div(buttons, className="row spaced"),
            html.Div(id="level-problem", role="alert"),
            html.Dl(id="levels", className="settings wide-terms"),
        ]
    )


def describe(plan: Plan) -> list[html.Div]:
    """Each variable's levels with their numbers of patients."""
    entries = []
    for variable in plan.family.variables:
        counts = np.bincount(variable.codes + 1, minlength=len(variable.levels) + 1)[1:]
        levels = [
            f"{level.label} ({n:,})" for level, n in zip(variable.levels, counts, strict=True)
        ]
        entries.append(widgets.fact(variable.name, "; ".join(levels[:30])))
    return entries


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(Output("level-variable", "data"), Input("covariates", "value"))
    def offer_variables(covariates: list[str]) -> list[str]:
        return covariates

    @app.callback(
        Output("level-cuts", "value"),
        Output("level-merge", "data"),
        Output("level-merge", "value"),
        Output("level-merge", "disabled"),
        Input("level-variable", "value"),
        Input("cuts", "data"),
        State("trial", "data"),
    )
    def show(name: str | None, cuts: dict[str, list[float]], trial: str) -> tuple[Any, ...]:
        if not name:
            return "", [], [], True
        column = Table(workspace.library.table(trial)).column(name)
        choices = value_choices(column)
        return (
            ", ".join(map(as_text, cuts.get(name, []))),
            choices,
            [],
            is_measurement(column) and not choices,
        )

    @app.callback(
        Output("cuts", "data"),
        Output("merge", "data"),
        Output("level-problem", "children"),
        Input("level-apply", "n_clicks"),
        Input("level-reset", "n_clicks"),
        *(State(name, "value") for name in ("level-variable", "level-cuts", "level-merge")),
        *(State(name, "data") for name in STORES),
        prevent_initial_call=True,
    )
    def change(
        _: int,
        __: int,
        name: str | None,
        points: str,
        merged: list[str],
        cuts: dict[str, Any],
        merge: dict[str, Any],
    ) -> tuple[Any, ...]:
        if not name:
            return no_update, no_update, widgets.problem("No variable is chosen. Choose one.")
        cuts.pop(name, None)
        others = [group for group in merge.pop(name, []) if not set(group) & set(merged)]
        try:
            if ctx.triggered_id == "level-apply" and merged:
                merge |= parse_merge("merge", {name: [*others, merged]})
            elif ctx.triggered_id == "level-apply" and points.strip():
                cuts |= parse_cuts("cuts", {name: points.replace(",", " ").split()})
        except InputError as error:
            return no_update, no_update, widgets.problem(str(error))
        return cuts, merge, None
