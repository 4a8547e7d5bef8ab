"""The panel of covariate adjustment."""

from typing import Any, cast

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html

from app.shell import formal, widgets
from app.workspace import Workspace
from engine import AdjustResult, ScreenResult
from engine.options.flat import FlatOptions
from engine.outcomes import Measure, kind_of, measure_of
from engine.trial.prognosis import most_prognostic
from subfunnel.plots.formal import balance_figure, estimators_figure
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import ANALYSES

_PROPOSED = 5
_HELP = {
    "selected": "The subgroup that is selected in the funnel. Click another point to change it.",
    "adjust_for": "The variables to balance. Those that say most about the outcome are proposed.",
    "subgroups": "More subgroups to examine. Bonferroni's adjustment is shown for all of them.",
}


def _measure(screen: ScreenResult) -> Measure:
    """The screen's own measure, or in place of a ratio its outcome's first difference."""
    measures = (measure_of(screen.options), *kind_of(screen.options).measures)
    return next(measure for measure in measures if not measure.is_ratio)


def _controls(workspace: Workspace, analysis: str, last: FlatOptions) -> list[Any]:
    screen, stored = workspace.analyses.result(analysis), workspace.analyses.get(analysis)
    named = last.get("adjust_for") or most_prognostic(
        workspace.runs.plan(stored.trial, stored.options).trial, _PROPOSED
    )
    more, measure = last.get("subgroups", []), _measure(screen)
    instead = f"This analysis has no ratios, so it shows the {measure.title.lower()}."
    choices = formal.simple_subgroups(screen, more)
    fields = formal.fields(
        PANEL.control(dmc.TextInput, "selected", "Subgroup", _HELP["selected"], readOnly=True),
        PANEL.select("adjust_for", _HELP["adjust_for"], formal.variables(screen), named),
        PANEL.select("subgroups", _HELP["subgroups"], choices, more, label="More subgroups"),
    )
    remark = html.Span(instead, className="lead") if measure.name != screen.measure else None
    return [fields, [PANEL.checkbox("joint", last.get("joint", False)), remark]]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    return {**cast(FlatOptions, values), "subgroup": selected, "measure": _measure(screen).name}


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
    {"adjust_for": "value", "subgroups": "value", "joint": "checked"},
    _controls,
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
