"""The editor of levels, which fills the stores `cuts`, `merge` and `categorical`."""

import math
from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from app.features.setup.choices import MOST_CHOICES, value_choices
from app.features.setup.state import LEVELS
from app.shell import widgets
from app.workspace import Workspace
from engine import InputError
from engine.analyses.screen.analysis import PreparedScreen
from engine.options.parsers import parse_cuts, parse_merge
from engine.table.ordering import is_measurement
from engine.table.table import Table
from engine.table.values import as_text
from subfunnel.wording.help import CONTROLS, OPTIONS

_MOST_LEVELS = 30


def editor(values: Mapping[str, Any]) -> html.Details:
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
                CONTROLS["cuts"], "Such as 40, 65. Each level includes its upper end."
            ),
            value="",
            placeholder="Tertiles",
        ),
        dmc.MultiSelect(
            id="level-merge",
            label=widgets.with_help(CONTROLS["merge"], "Two or more levels that count as one."),
            searchable=True,
            value=[],
        ),
    ]
    buttons = [
        dmc.Checkbox(
            id="level-categorical",
            label=widgets.with_help(CONTROLS["categorical"], OPTIONS["categorical"]),
            checked=False,
        ),
        dmc.Button("Apply", id="level-apply"),
        dmc.Button("Reset this variable", id="level-reset", variant="default"),
    ]
    return html.Details(
        [
            html.Summary("See and change the levels"),
            *(dcc.Store(id=name, data=values[name]) for name in LEVELS),
            html.Div(fields, className="fields"),
            html.Div(buttons, className="row spaced"),
            html.Div(id="level-problem", role="alert"),
            html.Dl(id="levels", className="settings wide-terms"),
        ]
    )


def describe(plan: PreparedScreen) -> list[html.Div]:
    """Each variable's levels with their numbers of patients."""
    entries = []
    for variable in plan.family.variables:
        counts = np.bincount(variable.codes + 1, minlength=len(variable.levels) + 1)[1:]
        levels = [
            f"{level.label} ({n:,})" for level, n in zip(variable.levels, counts, strict=True)
        ]
        shown: list[Any] = ["; ".join(levels[:_MOST_LEVELS])]
        if rest := levels[_MOST_LEVELS:]:
            shown.append(html.Details([html.Summary(f"and {len(rest):,} more"), "; ".join(rest)]))
        entries.append(widgets.fact(variable.name, shown))
    return entries


def merge_choices(
    table: Table, name: str, identifier: str | None, is_categorical: bool
) -> list[dict[str, str]]:
    """Every level of a variable. A measurement with many values has none: it is cut."""
    is_cut = is_measurement(table.column(name)) and not is_categorical
    return value_choices(table, name, identifier, most=MOST_CHOICES if is_cut else math.inf)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(Output("level-variable", "data"), Input("covariates", "value"))
    def offer_variables(covariates: list[str]) -> list[str]:
        return covariates

    @app.callback(
        Output("level-cuts", "value"),
        Output("level-merge", "data"),
        Output("level-merge", "value"),
        Output("level-merge", "disabled"),
        Output("level-categorical", "checked"),
        Output("level-categorical", "disabled"),
        Input("level-variable", "value"),
        Input("cuts", "data"),
        Input("categorical", "data"),
        State("id", "value"),
        State("trial", "data"),
    )
    def show(
        name: str | None,
        cuts: dict[str, list[float]],
        categorical: list[str],
        identifier: str | None,
        trial: str,
    ) -> tuple[Any, ...]:
        if not name:
            return "", [], [], True, False, True
        table = Table(workspace.library.table(trial))
        is_number = is_measurement(table.column(name))
        choices = merge_choices(table, name, identifier, name in categorical)
        return (
            ", ".join(map(as_text, cuts.get(name, []))),
            choices,
            [],
            is_number and not choices,
            name in categorical,
            not is_number,
        )

    @app.callback(
        *(Output(name, "data", allow_duplicate=True) for name in LEVELS),
        Output("level-problem", "children"),
        Input("level-apply", "n_clicks"),
        Input("level-reset", "n_clicks"),
        *(State(name, "value") for name in ("level-variable", "level-cuts", "level-merge")),
        State("level-categorical", "checked"),
        *(State(name, "data") for name in LEVELS),
        prevent_initial_call=True,
    )
    def change(
        _: int,
        __: int,
        name: str | None,
        points: str,
        merged: list[str],
        as_levels: bool,
        cuts: dict[str, Any],
        merge: dict[str, Any],
        categorical: list[str],
    ) -> tuple[Any, ...]:
        unchanged = [no_update] * len(LEVELS)
        if not name:
            return *unchanged, widgets.problem("No variable is chosen. Choose one.")
        cuts.pop(name, None)
        others = [group for group in merge.pop(name, []) if not set(group) & set(merged)]
        categorical = [one for one in categorical if one != name]
        if ctx.triggered_id != "level-apply":
            return cuts, merge, categorical, None
        try:
            if merged:
                merge |= parse_merge("merge", {name: [*others, merged]})
            elif points.strip() and not as_levels:
                cuts |= parse_cuts("cuts", {name: points.replace(",", " ").split()})
        except InputError as error:
            return *unchanged, widgets.problem(str(error))
        return cuts, merge, categorical + [name] * as_levels, None
