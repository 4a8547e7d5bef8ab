"""A second endpoint beside the first: linked funnels and a bubble plot."""

import json
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, html

from app.shell import endpoint_choices, formal, widgets
from app.shell.formal import Control
from app.workspace import Workspace
from engine import InputError, ScreenResult
from engine.options import REFERENCES
from engine.options.flat import FlatOptions
from engine.outcomes import Measure, kind_of, measure_of
from subfunnel import wording
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.overview import bubble_figure, linked
from subfunnel.wording import findings
from subfunnel.wording.findings.endpoints import titles
from subfunnel.wording.findings.finding import Finding

_CONTROLS = {
    "outcome": Control(dmc.Select, "Second endpoint", "It is screened in the same subgroups."),
    "better": Control(dmc.Select),
    "where": Control(dmc.TextInput, help="Change it to take another parameter or visit."),
}
_DIRECTIONS = {
    "higher": "Higher values, more events or a later event",
    "lower": "Lower values, fewer events or an earlier event",
}


def _form(workspace: Workspace, analysis: str, last: FlatOptions) -> tuple[list[Any], list[Any]]:
    before = [endpoint_choices.outcome_of(last)] if last else []
    offered = [*before, *endpoint_choices.offered(workspace, analysis)]
    data = endpoint_choices.choices(offered, modelled=False)
    chosen = data[0]["value"] if last else None
    where = (last or workspace.analyses.result(analysis).options)["where"]
    better = None if wording.is_assumed(last) else last.get("better")
    fields = [
        PANEL.control("outcome", chosen, data=data, searchable=True, limit=200),
        PANEL.control("better", better, data=widgets.choices(_DIRECTIONS), placeholder="Choose"),
        PANEL.control("where", where or ""),
    ]
    return fields, []


def _measure(endpoint: FlatOptions, screen: ScreenResult) -> Measure:
    """The screen's own measure for an endpoint of its kind. Another kind has its first ratio if
    the screen has a ratio, and otherwise its default."""
    kind, own = kind_of(endpoint), measure_of(screen.options)
    if own in kind.measures:
        return own
    return next((one for one in kind.measures if one.is_ratio and own.is_ratio), kind.measures[0])


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    if not values["outcome"]:
        raise InputError("No second endpoint is chosen. Choose one.")
    endpoint = endpoint_choices.outcome_of(json.loads(values["outcome"]))
    if not values["better"]:
        raise InputError(
            "Only the team knows what is good on this endpoint. Choose it in `better`."
        )
    measure = _measure(endpoint, screen)
    return {
        **endpoint,
        "where": values["where"],
        "better": values["better"],
        "assumed": [],
        "measure": measure.name,
        "reference": screen.options["reference"] if measure.has_pseudo_outcomes else REFERENCES[0],
        "draws": screen.options["draws"],
        "cuts": {one["name"]: one["cuts"] for one in screen.variables if one["cuts"]},
    }


def _view(result: ScreenResult, finding: Finding, screen: ScreenResult) -> list[Any]:
    funnels = [
        html.Div(
            [
                html.H3(titles(screen, result)[number]),
                widgets.graph(
                    f"linked-{number}",
                    linked(funnel_figure(one, contours=()), one.subgroups["expression"], screen),
                ),
            ]
        )
        for number, one in enumerate((screen, result))
    ]
    return [
        html.Div(funnels, className="two"),
        widgets.graph("bubbles", bubble_figure(screen, result)),
    ]


PANEL = formal.Panel(
    "endpoints",
    findings.ENDPOINTS_QUESTION,
    "Screens a second endpoint in the same subgroups. A point that you click in any plot is "
    "ringed in all of them.",
    _CONTROLS,
    _form,
    _options,
    _view,
)


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        "() => null",
        Output("endpoints-better", "value"),
        Input("endpoints-outcome", "value"),
        prevent_initial_call=True,
    )
