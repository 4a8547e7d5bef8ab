"""What a second trial says of the findings, and overruling a doubt about that trial."""

from collections.abc import Mapping
from typing import Any

from dash import Dash, Input, Output, State, html

from app.features.replicate.matching import worded
from app.shell import doubts, watching, widgets
from app.storage.store import NotFoundError, Replication
from app.workspace import Workspace
from subfunnel import wording
from subfunnel.plots.replicate import replication_figure
from subfunnel.wording import findings


def _stored(workspace: Workspace, analysis: str, task: str) -> Replication:
    for one in workspace.replications.finished(analysis):
        if one.task == task:
            return one
    raise NotFoundError("result")


def overruled(workspace: Workspace, analysis: str, task: str, change: Mapping[str, Any]) -> str:
    """Run a task again without its doubts. The record keeps the reason. Gives the new task."""
    one, result = _stored(workspace, analysis, task), workspace.replications.result(analysis, task)
    matching = one.options["matching"]
    earlier = {"overrule": matching.get("second_overrule", [])}
    options, notes = doubts.applied(earlier, result.doubts, change)
    matching = {**matching, "second_overrule": options["overrule"]}
    again = workspace.replications.request(analysis, one.second or "", matching)
    for note in notes:
        workspace.add_note(analysis, None, note)
    return again


def _result(workspace: Workspace, analysis: str, task: str, width: int) -> list[Any]:
    one, result = _stored(workspace, analysis, task), workspace.replications.result(analysis, task)
    screen = workspace.result(analysis)
    finding = findings.of(result, screen)
    workspace.replications.audit("view", one)
    about = [workspace.replications.second(one).name, one.author, wording.when(one.created)]
    doubted = [doubt.copy() for doubt in finding.doubts]
    for doubt in doubted:
        doubt["message"] = worded(doubt["message"])
    return [
        html.P(finding.answer, className="answer"),
        doubts.of_test(doubted, screen.doubts)
        if doubted
        else html.P(finding.explanation, className="lead"),
        widgets.cautions([worded(text) for text in findings.own_warnings(result, screen)]),
        watching.fitted("second-plot", replication_figure(result, width=width), width),
        *(html.P(worded(note), className="muted") for note in finding.notes),
        html.Div(
            [
                *(
                    widgets.download(analysis, f"replication.{suffix}", text)
                    for suffix, text in widgets.EXPORTS.items()
                ),
                html.Span(" · ".join(filter(None, about)), className="muted"),
            ],
            className="row",
        ),
    ]


def _remarks(workspace: Workspace, analysis: str) -> list[str]:
    """The other tests in second trials, and the pins that are newer than the result."""
    remarks = workspace.replications.remarks(analysis)
    if untested := workspace.replications.untested(analysis):
        remarks.append(f"Pinned since: {'; '.join(untested)}. Run it again to test that too.")
    return remarks


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("second-finding", "children"),
        Input("second-task", "data"),
        Input("second-done", "data"),
        Input("second-width", "data"),
        State("analysis", "data"),
    )
    def show(task: str | None, done: str | None, width: int, analysis: str) -> list[Any]:
        return _result(workspace, analysis, task, width) if task and task == done else []

    @app.callback(
        Output("second-remarks", "children"),
        Input("second-done", "data"),
        *watching.inputs("second"),
        State("analysis", "data"),
    )
    def remark(*values: Any) -> list[html.P]:
        return [html.P(text, className="muted") for text in _remarks(workspace, values[-1])]
