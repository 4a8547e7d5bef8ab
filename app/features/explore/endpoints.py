"""A second endpoint beside the first: linked funnels and a bubble plot."""

import json
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, html

from app.shell import endpoint_choices, formal, widgets
from app.workspace import Workspace
from engine import InputError, ScreenResult
from subfunnel import wording
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.overview import bubble_figure, linked
from subfunnel.wording import findings
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import OPTIONS

_ROLES = ("outcome", "event", "time")


def _controls(workspace: Workspace, analysis: str, last: dict[str, Any]) -> list[Any]:
    offered = [one for one in endpoint_choices.offered(workspace, analysis) if "model" not in one]
    offered += [{name: last[name] for name in _ROLES}] if last else []
    chosen = (
        endpoint_choices.choice({name: last[name] for name in _ROLES})["value"] if last else None
    )
    data = [
        {**one, "label": one["label"].rpartition(" (")[0]}
        for one in endpoint_choices.choices(offered)
    ]
    where = (last or workspace.result(analysis).options)["where"]
    directions = [
        {"value": "higher", "label": "Higher values, more events or a later event"},
        {"value": "lower", "label": "Lower values, fewer events or an earlier event"},
    ]
    return [
        formal.fields(
            PANEL.control(
                dmc.Select,
                "outcome",
                "Second endpoint",
                "It is screened in the same subgroups.",
                data=data,
                value=chosen,
                searchable=True,
                limit=200,
            ),
            PANEL.control(
                dmc.Select,
                "better",
                "Good for the patient",
                OPTIONS["better"],
                data=directions,
                value=None if wording.is_assumed(last) else last.get("better"),
                placeholder="Choose",
            ),
            PANEL.control(
                dmc.TextInput,
                "where",
                "Row filter",
                "Change it to take another parameter or visit.",
                value=where or "",
            ),
        ),
        [],
    ]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> dict[str, Any]:
    if not values["outcome"]:
        raise InputError("No second endpoint is chosen. Choose one.")
    endpoint = {name: json.loads(values["outcome"])[name] for name in _ROLES}
    if not values["better"]:
        raise InputError(
            "Only the team knows what is good on this endpoint. Choose it in `better`."
        )
    return {
        **endpoint,
        "where": values["where"],
        "better": values["better"],
        "assumed": None,
        "horizon": None,
        "scale": screen.options["scale"] if endpoint["event"] else None,
        "draws": screen.options["draws"],
        "cuts": {one["name"]: one["cuts"] for one in screen.variables if one["cuts"]},
    }


def _view(result: ScreenResult, finding: Finding, screen: ScreenResult) -> list[Any]:
    funnels = [
        html.Div(
            [
                html.H3(wording.outcome_name(wording.titled(one))),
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
    dict.fromkeys(("outcome", "better", "where"), "value"),
    _controls,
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
