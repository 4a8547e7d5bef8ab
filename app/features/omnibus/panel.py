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
from subfunnel.wording.help import ANALYSES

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
    screen, named = workspace.analyses.result(analysis), last.get("adjust_for")
    adjustment = "data" if named is None else "given" if named else "none"
    adjustments, calibrations = (
        [{"value": key, "label": text} for key, text in choices.items()]
        for choices in (_ADJUSTMENTS, _CALIBRATIONS)
    )
    calibration = last.get("calibration") or "auto"
    draws = last.get("draws") or (500 if screen.options["time"] else 2000)
    fields = formal.fields(
        PANEL.select(
            "adjustment", _HELP["adjustment"], adjustments, adjustment, label="Adjustment"
        ),
        PANEL.select("adjust_for", _HELP["adjust_for"], formal.variables(screen), named or []),
        PANEL.select("calibration", _HELP["calibration"], calibrations, calibration),
        PANEL.control(dmc.TextInput, "draws", "Draws", _HELP["draws"], value=str(draws)),
    )
    return [fields, [PANEL.checkbox("unions", last.get("unions", screen.options["unions"]))]]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    named = values["adjust_for"]
    if (values["adjustment"] == "given") != bool(named):
        raise InputError(
            f"The adjustment and the variables disagree. Choose “{_ADJUSTMENTS['given']}” with at "
            "least one variable, or another adjustment with none."
        )
    return {
        "adjust_for": None if values["adjustment"] == "data" else named,
        "calibration": None if values["calibration"] == "auto" else values["calibration"],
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
    dict.fromkeys(("adjustment", "adjust_for", "calibration", "draws"), "value")
    | {"unions": "checked"},
    _controls,
    _options,
    _view,
    lambda kind: kind.no_omnibus,
)
