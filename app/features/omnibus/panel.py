"""The panel of the omnibus test."""

from typing import Any

import dash_mantine_components as dmc
from dash import html

from app.shell import formal, widgets
from app.shell.formal import Control
from app.workspace import Workspace
from engine import InputError, OmnibusResult, ScreenResult
from engine.options.flat import FlatOptions
from subfunnel.plots.formal import omnibus_figure
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import ANALYSES

_ADJUSTMENTS = {"data": "Chosen from the data", "given": "The variables beside", "none": "None"}
_CALIBRATIONS = {"auto": "Automatic", "bootstrap": "Bootstrap", "rerandomization": "Shuffled arms"}
_ADJUSTING = (
    "Adjusting for variables that predict the outcome gives the test more power. It stays valid "
    "whichever are chosen."
)
_NAMING = "The variables to adjust for, if you choose them yourself."
_CALIBRATING = (
    "The published bootstrap raises false alarms with events, or with a skewed outcome and "
    "unequal arms. There the automatic choice shuffles the arms."
)
_CONTROLS = {
    "adjustment": Control(dmc.Select, "Adjustment", _ADJUSTING),
    "adjust_for": Control(dmc.MultiSelect, help=_NAMING),
    "calibration": Control(dmc.Select, help=_CALIBRATING),
    "draws": Control(dmc.TextInput, help="More draws resolve smaller p-values, and take longer."),
    "unions": Control(dmc.Checkbox),
}


def _form(workspace: Workspace, analysis: str, last: FlatOptions) -> tuple[list[Any], list[Any]]:
    screen, named = workspace.analyses.result(analysis), last.get("adjust_for")
    adjustment = "data" if named is None else "given" if named else "none"
    calibration = last.get("calibration") or "auto"
    draws = last.get("draws") or (500 if screen.options["time"] else 2000)
    fields = [
        PANEL.control("adjustment", adjustment, data=widgets.choices(_ADJUSTMENTS)),
        PANEL.control("adjust_for", named or [], data=formal.variables(screen)),
        PANEL.control("calibration", calibration, data=widgets.choices(_CALIBRATIONS)),
        PANEL.control("draws", str(draws)),
    ]
    return fields, [PANEL.control("unions", last.get("unions", screen.options["unions"]))]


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
    _CONTROLS,
    _form,
    _options,
    _view,
    lambda kind: kind.no_omnibus,
)
