"""The panel of simultaneous inference."""

import json
from typing import Any, cast

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html

from app.shell import endpoint_choices, formal, widgets
from app.shell.formal import Control
from app.workspace import Workspace
from engine import InputError, ScreenResult, SimultaneousResult
from engine.options import ALTERNATIVES, DF_RULES
from engine.options.flat import FlatOptions
from engine.options.parsers import parse_expressions
from engine.table.expressions import EVERYONE, complement, is_everyone
from engine.table.table import Table
from engine.table.values import value_counts, without_missing_words
from subfunnel.plots.formal import claims_figures
from subfunnel.wording import findings
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import ANALYSES

_PLANNED = "Subgroups that were named before the results were seen."
_ENDPOINTS = "Each gets its own model. The intervals hold for all endpoints together."
_TYPED = (
    "More planned subgroups as expressions, such as age>65 & sex=F. Separate them with semicolons."
)
_COMPLEMENTS = "For each subgroup, also test everyone else."
_CONTROLS = {
    "subgroups": Control(dmc.MultiSelect, "Planned subgroups", _PLANNED),
    "post_hoc": Control(dmc.MultiSelect),
    "endpoints": Control(dmc.MultiSelect, help=_ENDPOINTS),
    "treated": Control(dmc.MultiSelect, "Treated arms", "The arms to compare with the control."),
    "adjust_for": Control(dmc.MultiSelect, help="Baseline variables that every model adjusts for."),
    "typed": Control(dmc.TextInput, "More subgroups", _TYPED),
    "alternative": Control(dmc.Select),
    "df": Control(dmc.Select),
    "complements": Control(dmc.Checkbox, "Add complements", _COMPLEMENTS),
    "separate_arms": Control(dmc.Checkbox),
}


def _form(workspace: Workspace, analysis: str, last: FlatOptions) -> tuple[list[Any], list[Any]]:
    screen = workspace.analyses.result(analysis)
    own, table = screen.options, workspace.library.table(workspace.analyses.get(analysis).trial)
    chosen = last.get("endpoints") or endpoint_choices.screened(own)[:1]
    endpoints = endpoint_choices.choices([*chosen, *endpoint_choices.offered(workspace, analysis)])
    named = last.get("subgroups", [EVERYONE])
    added = {complement(expression) for expression in named} & set(named)
    picked = [expression for expression in last.get("post_hoc", []) if expression not in added]
    planned = [
        expression for expression in named if expression not in added and expression not in picked
    ]
    everyone = {"value": EVERYONE, "label": "All patients"}
    arms = value_counts(without_missing_words(Table(table).column(own["arm"])))
    simple = formal.simple_subgroups(screen, [text for text in planned if not is_everyone(text)])
    values = [endpoint_choices.choice(endpoint)["value"] for endpoint in chosen]
    treated = [arm for arm in arms if arm not in own["control"]]
    add = dmc.Button("Add the selected subgroup", id="simultaneous-add", variant="default")
    control = PANEL.control
    fields = [
        control("subgroups", planned, data=[everyone, *simple]),
        control("post_hoc", picked, data=_labelled(screen, picked)),
        html.Div(add),
        control("endpoints", values, data=endpoints, limit=200),
        control("treated", last.get("treated", own["treated"]), data=treated),
        control("adjust_for", last.get("adjust_for") or [], data=formal.variables(screen)),
        control("typed", ""),
        control("alternative", last.get("alternative", ALTERNATIVES[0]), data=list(ALTERNATIVES)),
        control("df", last.get("df", DF_RULES[0]), data=list(DF_RULES)),
    ]
    is_separate = last.get("separate_arms", False)
    return fields, [control("complements", bool(added)), control("separate_arms", is_separate)]


def _labelled(screen: ScreenResult, expressions: list[str]) -> list[dict[str, str]]:
    labels = findings.labels(screen)
    return [{"value": text, "label": labels.get(text, text)} for text in expressions]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    def completed(subgroups: list[str]) -> list[str]:
        found = []
        for expression in subgroups:
            is_paired = values["complements"] and not is_everyone(expression)
            found += [expression, complement(expression)] if is_paired else [expression]
        return found

    if not values["endpoints"]:
        raise InputError("No endpoint is chosen. Choose at least one.")
    planned = [*values["subgroups"], *parse_expressions("subgroups", values["typed"])]
    picked = completed(values["post_hoc"])
    same = ("treated", "adjust_for", "alternative", "df", "separate_arms")
    return {
        **cast(FlatOptions, {name: values[name] for name in same}),
        "endpoints": [json.loads(text) for text in values["endpoints"]],
        "subgroups": [*completed(planned), *picked],
        "post_hoc": picked,
    }


def _view(result: SimultaneousResult, finding: Finding, screen: ScreenResult) -> list[Any]:
    figures = claims_figures(result, findings.labels(screen))
    plots = [widgets.graph(f"claims-{number}", figure) for number, figure in enumerate(figures)]
    return [
        html.Div(plots, className="two" if len(plots) > 1 else ""),
        *map(formal.table_view, finding.tables),
    ]


PANEL = formal.Panel(
    "simultaneous",
    ANALYSES["simultaneous"][0],
    "The funnel searches every subgroup for a departure from the overall effect. Here you name a "
    "few subgroups and endpoints, and each effect is tested against no effect, with one error "
    "rate for them all.",
    _CONTROLS,
    _form,
    _options,
    _view,
)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("simultaneous-post_hoc", "data"),
        Output("simultaneous-post_hoc", "value"),
        Input("simultaneous-add", "n_clicks"),
        State("simultaneous-post_hoc", "value"),
        State("selected", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def add(_: int, picked: list[str], selected: int | str, analysis: str) -> tuple[Any, list[str]]:
        expression = workspace.analyses.subgroup(analysis, selected)["expression"]
        picked = list(dict.fromkeys([*picked, expression]))
        return _labelled(workspace.analyses.result(analysis), picked), picked
