"""The panel of covariate adjustment."""

from typing import Any, cast

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html

from app.shell import formal, widgets
from app.shell.formal import Control
from app.workspace import Workspace
from engine import AdjustResult, ScreenResult
from engine.options.flat import FlatOptions
from engine.outcomes import Measure, kind_of, measure_of
from engine.trial.prognosis import most_prognostic
from subfunnel.plots.formal import balance_figure, estimators_figure
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import ANALYSES

_PROPOSED = 5
_SELECTED = "The subgroup that is selected in the funnel. Click another point to change it."
_BALANCED = "The variables to balance. Those that say most about the outcome are proposed."
_MORE = "More subgroups to examine. Bonferroni's adjustment is shown for all of them."
_CONTROLS = {
    "selected": Control(dmc.TextInput, "Subgroup", _SELECTED),
    "adjust_for": Control(dmc.MultiSelect, help=_BALANCED),
    "subgroups": Control(dmc.MultiSelect, "More subgroups", _MORE),
    "joint": Control(dmc.Checkbox),
}


def _measure(screen: ScreenResult) -> Measure:
    """The screen's own measure, or in place of a ratio its outcome's first difference."""
    measures = (measure_of(screen.options), *kind_of(screen.options).measures)
    return next(measure for measure in measures if not measure.is_ratio)


def _form(workspace: Workspace, analysis: str, last: FlatOptions) -> tuple[list[Any], list[Any]]:
    screen, stored = workspace.analyses.result(analysis), workspace.analyses.get(analysis)
    named = last.get("adjust_for") or most_prognostic(
        workspace.runs.plan(stored.trial, stored.options).trial, _PROPOSED
    )
    more, measure = last.get("subgroups", []), _measure(screen)
    instead = f"This analysis has no ratios, so it shows the {measure.title.lower()}."
    fields = [
        PANEL.control("selected", "", readOnly=True),
        PANEL.control("adjust_for", named, data=formal.variables(screen)),
        PANEL.control("subgroups", more, data=formal.simple_subgroups(screen, more)),
    ]
    remark = html.Span(instead, className="lead") if measure.name != screen.measure else None
    return fields, [PANEL.control("joint", last.get("joint", False)), remark]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    chosen = {name: value for name, value in values.items() if name != "selected"}
    return {**cast(FlatOptions, chosen), "subgroup": selected, "measure": _measure(screen).name}


def _view(result: AdjustResult, finding: Finding, screen: ScreenResult) -> list[Any]:
    parts = []
    for index, table in enumerate(finding.tables):
        plots = [
            widgets.graph(f"estimators-{index}", estimators_figure(result, index)),
            widgets.graph(f"balance-{index}", balance_figure(result, index)),
        ]
        parts += [formal.table_view(table), html.Div(plots, className="two")]
    return parts


PANEL = formal.Panel(
    "adjust",
    ANALYSES["adjust"][0],
    "The funnel asks whether a subgroup stands out among all that were searched. This asks of one "
    "subgroup whether its arms happened to differ at baseline, and what is left of its effect "
    "once they are made alike.",
    _CONTROLS,
    _form,
    _options,
    _view,
    lambda kind: kind.no_adjust,
)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("adjust-selected", "value"), Input("selected", "data"), State("analysis", "data")
    )
    def name_selected(selected: int | str, analysis: str) -> str:
        return str(workspace.analyses.subgroup(analysis, selected)["label"])
