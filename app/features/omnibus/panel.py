"""The panel of the omnibus test."""

from typing import Any

import dash_mantine_components as dmc
from dash import html

from app.shell import formal, widgets
from app.workspace import Workspace
from engine import InputError, OmnibusResult, ScreenResult
from engine.options.flat import FlatOptions
from subfunnel.plots.formal import omnibus_figure
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import ANALYSES, CONTROLS, OPTIONS

_ADJUSTMENTS = {"data": "Chosen from the data", "given": "The variables beside", "none": "None"}
_CALIBRATIONS = {"auto": "Automatic", "bootstrap": "Bootstrap", "rerandomization": "Shuffled arms"}
_HELP = {
    "adjustment": "Adjusting for variables that predict the outcome gives the test more power. "
    "It stays valid whichever are chosen.",
    "adjust_for": "The variables to adjust for, if you choose them yourself.",
    "calibration": "The published bootstrap raises false alarms with events, or with a skewed "
    "outcome and unequal arms. There the automatic choice shuffles the arms.",
    "draws": "More draws resolve smaller p-values, and take longer.",
}


def _controls(workspace: Workspace, analysis: str, last: FlatOptions) -> list[Any]:
    own, named = workspace.analyses.result(analysis).options, last.get("adjust_for")
    return [
        formal.fields(
            PANEL.control(
                dmc.Select,
                "adjustment",
                "Adjustment",
                _HELP["adjustment"],
                data=[{"value": key, "label": text} for key, text in _ADJUSTMENTS.items()],
                value="data" if named is None else "given" if named else "none",
            ),
            PANEL.control(
                dmc.MultiSelect,
                "adjust_for",
                CONTROLS["adjust_for"],
                _HELP["adjust_for"],
                data=formal.variables(workspace.analyses.result(analysis)),
                value=named or [],
                searchable=True,
            ),
            PANEL.control(
                dmc.Select,
                "calibration",
                "Calibration",
                _HELP["calibration"],
                data=[{"value": key, "label": text} for key, text in _CALIBRATIONS.items()],
                value=last.get("calibration") or "auto",
            ),
            PANEL.control(
                dmc.TextInput,
                "draws",
                "Draws",
                _HELP["draws"],
                value=str(last.get("draws") or (500 if own["time"] else 2000)),
            ),
        ),
        [
            PANEL.control(
                dmc.Checkbox,
                "unions",
                "Add pairs joined with “or”",
                OPTIONS["unions"],
                checked=last.get("unions", own["unions"]),
            )
        ],
    ]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    named = values["adjust_for"]
    if (values["adjustment"] == "given") != bool(named):
        raise InputError(
            f"The adjustment and the variables disagree. Choose “{_ADJUSTMENTS['given']}” with at "
            "least one variable, or another adjustment with none."
        )
    adjust_for = None if values["adjustment"] == "data" else named
    calibration = None if values["calibration"] == "auto" else values["calibration"]
    return {
        "adjust_for": adjust_for,
        "calibration": calibration,
        "draws": values["draws"],
        "unions": values["unions"],
    }


def _view(result: OmnibusResult, finding: Finding, screen: ScreenResult) -> list[Any]:
    ranks = {label: rank for rank, label in enumerate(screen.subgroups["label"])}
    (table,) = finding.tables
    rows = [[widgets.subgroup_link(label, ranks.get(label)), *rest] for label, *rest in table.rows]
    plot = widgets.graph("omnibus-plot", omnibus_figure(result))
    return [html.Div([plot, widgets.numbers(table.header, rows)], className="two narrow-left")]


PANEL = formal.Panel(
    "omnibus",
    ANALYSES["omnibus"][0],
    "The funnel asks whether subgroups differ from the overall effect. This test asks whether the "
    "treatment helps anyone: an equal benefit for all is found here, and not in the funnel.",
    {
        "adjustment": "value",
        "adjust_for": "value",
        "calibration": "value",
        "draws": "value",
        "unions": "checked",
    },
    _controls,
    _options,
    _view,
    lambda kind: kind.no_omnibus,
)
