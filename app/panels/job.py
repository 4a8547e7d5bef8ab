"""Follow one task of an analysis: its progress, a way to cancel it, and a way to run it again.

`f"{task}-done"` is a store that turns true when the task has its result. The page that shows the
result owns it.
"""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from app.jobs import Status
from app.workspace import Workspace

_ENDINGS = {
    "cancelled": "This run was cancelled.",
    "absent": "This run was interrupted, because the server stopped.",
}


def _view(status: Status) -> tuple[float, str, str, bool, bool]:
    """The bar's value, the text and its class, and whether cancel and run again are hidden."""
    text = _ENDINGS.get(status.state, status.message)
    style = "problem" if status.state == "failed" else ""
    return (
        100 * status.fraction,
        text,
        style,
        not status.live,
        status.live or status.state == "done",
    )


def layout(task: str, status: Status) -> html.Div:
    value, text, style, hide_cancel, hide_again = _view(status)
    name: dict[str, Any] = {"aria-label": "Progress"}
    return html.Div(
        [
            dcc.Interval(id=f"{task}-poll", interval=350, disabled=not status.live),
            html.P(text, id=f"{task}-text", className=style, role="status"),
            html.Div(
                [
                    dmc.Progress(id=f"{task}-bar", value=value, size="lg", flex=1, **name),
                    dmc.Button("Cancel", id=f"{task}-cancel", variant="default"),
                ],
                id=f"{task}-live",
                className="row",
                hidden=hide_cancel,
            ),
            html.Div(
                dmc.Button("Run again", id=f"{task}-again"), id=f"{task}-ended", hidden=hide_again
            ),
        ],
        className="job",
    )


def register(app: Dash, workspace: Workspace, task: str) -> None:
    @app.callback(
        Output(f"{task}-bar", "value"),
        Output(f"{task}-text", "children"),
        Output(f"{task}-text", "className"),
        Output(f"{task}-live", "hidden"),
        Output(f"{task}-ended", "hidden"),
        Output(f"{task}-poll", "disabled"),
        Output(f"{task}-done", "data"),
        Input(f"{task}-poll", "n_intervals"),
        Input(f"{task}-cancel", "n_clicks"),
        Input(f"{task}-again", "n_clicks"),
        State("analysis", "data"),
    )
    def follow(_: int, cancel: int | None, again: int | None, analysis: str) -> tuple[Any, ...]:
        pressed = ctx.triggered_prop_ids.values()
        if cancel and f"{task}-cancel" in pressed:
            workspace.cancel(analysis, task)
        if again and f"{task}-again" in pressed:
            workspace.start(analysis, task)
        status = workspace.status(analysis, task)
        return *_view(status), not status.live, status.state == "done" or no_update
