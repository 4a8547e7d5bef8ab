"""Build any subgroup, by choosing levels or by writing its label, and make it the selected one."""

from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import Dash, Input, Output, State, ctx, html, no_update

from app.shell import widgets
from app.workspace import Workspace
from engine import Explorer, InputError, ScreenResult
from engine.table.expressions import conjunction
from subfunnel import wording

TITLE = "Build a subgroup"

_MANY_LEVELS = 6


def _levels(result: ScreenResult) -> dict[str, tuple[str, str]]:
    """Each choice's variable and label. Sites and the like come last."""
    variables = sorted(result.variables, key=lambda one: len(one["levels"]) > _MANY_LEVELS)
    pairs = [(one["name"], label) for one in variables for label in one["levels"]]
    return {str(number): pair for number, pair in enumerate(pairs)}


def layout(workspace: Workspace, analysis: str) -> dmc.Popover:
    """A button, and the form that it opens."""
    result = workspace.analyses.result(analysis)
    groups: dict[str, list[dict[str, str]]] = {}
    for value, (name, label) in _levels(result).items():
        groups.setdefault(result.titles[name], []).append({"value": value, "label": label})
    choices: Any = [{"group": title, "items": items} for title, items in groups.items()]
    form = [
        dmc.MultiSelect(
            id="builder-levels",
            label="Choose levels",
            description="Patients need one of the chosen levels of each variable.",
            data=choices,
            value=[],
            placeholder="Type to search",
            searchable=True,
            maxDropdownHeight=320,
            clearable=True,
            nothingFoundMessage="No level has these words",
            comboboxProps={"withinPortal": False},
        ),
        html.Div(
            [
                dmc.TextInput(
                    id="builder",
                    label="Or write it",
                    description="Like a label, with any cut point or column.",
                    value="",
                    placeholder=result.subgroups["label"][0],
                    debounce=True,
                ),
                dmc.Button("Show", id="builder-show"),
            ],
            className="builder-text",
        ),
        html.Div(id="builder-problem", role="status"),
    ]
    button = dmc.Button(TITLE, id="builder-open", size="compact-sm", variant="light")
    return dmc.Popover(
        [dmc.PopoverTarget(button), dmc.PopoverDropdown(form, className="builder")],
        id="builder-form",
        width=440,
        position="bottom-end",
        shadow="md",
        trapFocus=True,
        returnFocus=True,
        keepMounted=True,
        withRoles=False,  # they would go on a wrapper, and not on the button
    )


def _chosen(explorer: Explorer, values: list[str]) -> str:
    """The expression for some choices: any of one variable's levels, and all of the variables."""
    levels = _levels(explorer.result)
    labels: dict[str, list[str]] = {}
    for name, label in (levels[value] for value in values if value in levels):
        labels.setdefault(name, []).append(label)
    return conjunction(*(_any_of(explorer, name, own) for name, own in labels.items())) or ""


def _any_of(explorer: Explorer, name: str, labels: list[str]) -> str:
    variable = explorer.variable(name)
    codes = [code for code, level in enumerate(variable.levels) if level.label in labels]
    if len(codes) < len(labels):  # a result of an earlier version may word its levels otherwise
        return " | ".join(map(explorer.trial.naming.expression, labels))
    expression = variable.any_of(codes)
    if (explorer.trial.select(expression) != np.isin(variable.codes, codes)).any():
        raise InputError(
            f"'{name}' has levels that are spelled almost alike, and a built subgroup cannot tell "
            "them apart. Choose all of them, or spell them apart in the file."
        )
    return expression


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("selected", "data", allow_duplicate=True),
        Output("builder", "value"),
        Output("builder-levels", "value"),
        Output("builder-problem", "children"),
        Input("builder-levels", "value"),
        Input("builder", "n_submit"),
        Input("builder-show", "n_clicks"),
        State("builder", "value"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def build(
        values: list[str], submitted: int | None, clicks: int | None, text: str, analysis: str
    ) -> tuple[Any, ...]:
        is_typed = ctx.triggered_id != "builder-levels"
        if not (text.strip() and (submitted or clicks) if is_typed else values):
            return no_update, no_update if is_typed else "", no_update, None
        label: Any = no_update
        levels: Any = [] if is_typed and values else no_update
        try:
            explorer = workspace.analyses.explorer(analysis)
            naming = explorer.trial.naming
            expression = naming.expression(text.strip()) if is_typed else _chosen(explorer, values)
            label = no_update if is_typed else naming.label(expression)
            row = workspace.analyses.subgroup(analysis, expression)
        except InputError as error:
            return no_update, label, levels, widgets.problem(str(error))
        size = wording.count(row["n_treated"] + row["n_control"], "patient")
        said = html.P(f"Selected: {row['label']} ({size}).", className="muted")
        return expression if row["rank"] is None else row["rank"], label, levels, said
