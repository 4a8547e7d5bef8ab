"""What a second trial says of the findings, and overruling a doubt about that trial."""

from dataclasses import replace
from typing import Any

from dash import Dash, Input, Output, State, html

from app.features.replicate.matching import worded
from app.shell import doubts, formal, watching, widgets
from app.workspace import Workspace
from engine.options.flat import FlatOptions
from subfunnel import wording
from subfunnel.plots.replicate import replication_figure
from subfunnel.wording import findings


def overruled(workspace: Workspace, analysis: str, task: str, change: doubts.Change) -> str:
    """Run a task again without its doubts. The record keeps the reason. Gives the new task."""
    test, result = workspace.replications.result(analysis, task)
    matching = test.options["matching"]
    earlier: FlatOptions = {"overrule": matching.get("second_overrule", [])}
    options, notes = doubts.applied(earlier, result.doubts, change)
    matching = matching | {"second_overrule": options["overrule"]}
    again = workspace.replications.request(analysis, test.second or "", matching)
    for note in notes:
        workspace.records.add_note(analysis, None, note)
    return again


def _result(workspace: Workspace, analysis: str, width: int) -> tuple[list[Any], str]:
    test, result = workspace.replications.result(analysis)
    screen = workspace.analyses.result(analysis)
    finding = findings.of(result, screen)
    workspace.replications.audit("view", test)
    about = [workspace.replications.second(test).name, test.author, wording.when(test.created)]
    doubted = [doubt.copy() for doubt in finding.doubts]
    for doubt in doubted:
        doubt["message"] = worded(doubt["message"])
    finding = replace(finding, doubts=doubted, notes=[worded(note) for note in finding.notes])
    warnings = [worded(text) for text in findings.own_warnings(result, screen)]
    plot = watching.fitted("second-plot", replication_figure(result, width=width), width)
    return [
        html.P(f"In {' · '.join(filter(None, about))}", className="muted"),
        *formal.finding_view(finding, screen, warnings, [plot]),
        html.Div(widgets.exports(analysis, "replication"), className="row"),
    ], test.task


def _remarks(workspace: Workspace, analysis: str) -> list[str]:
    """The other tests in second trials, and the pins that are newer than the result."""
    remarks = workspace.replications.remarks(analysis)
    if untested := workspace.replications.untested(analysis):
        remarks.append(f"Pinned since: {'; '.join(untested)}. Run it again to test that too.")
    return remarks


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("second-finding", "children"),
        Output("second-displayed", "data"),
        Input("second-task", "data"),
        Input("second-done", "data"),
        Input("second-width", "data"),
        State("analysis", "data"),
    )
    def show(task: str | None, _: str | None, width: int, analysis: str) -> tuple[Any, Any]:
        """The newest result, which is an earlier one if the last run did not give any."""
        is_kept = bool(workspace.replications.finished(analysis))
        if not is_kept or (task and workspace.runs.status(analysis, task).live):
            return [], None
        return _result(workspace, analysis, width)

    @app.callback(
        Output("second-remarks", "children"),
        Input("second-done", "data"),
        *watching.inputs("second"),
        State("analysis", "data"),
    )
    def remark(*values: Any) -> list[html.P]:
        return widgets.small_print(_remarks(workspace, values[-1]))
