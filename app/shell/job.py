"""Follow a task of an analysis: its progress, a way to cancel it, and a way to run it again.

Each place on a page that does so has a name. The store `f"{name}-task"` says which task it follows.
`f"{name}-done"`, which the place's owner provides, gets that task once it has its result.
"""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from app.jobs.pool import Status
from app.shell import widgets
from app.workspace import Workspace, agreement
from app.workspace.forests import Forests

IDLE = Status("done")

_ENDINGS = {
    "cancelled": "This run was cancelled.",
    "absent": "This run was interrupted, or never started: the server stopped or was busy.",
}


def _view(status: Status) -> tuple[float, str, str, bool, bool]:
    """The bar's value, the text and its class, and whether cancel and run again are hidden."""
    text = _ENDINGS.get(status.state, status.message)
    style = "problem" if status.state in ("failed", "busy") else ""
    is_futile = status.message == agreement.REFITTED  # which names the way on
    hide_again = status.live or status.state == "done" or is_futile
    return 100 * status.fraction, text, style, not status.live, hide_again


def layout(name: str, task: str | None, status: Status) -> html.Div:
    value, text, style, hide_cancel, hide_again = _view(status)
    return html.Div(
        [
            dcc.Store(id=f"{name}-task", data=task),
            dcc.Store(id=f"{name}-pressed"),
            dcc.Interval(id=f"{name}-poll", interval=350, disabled=not status.live),
            html.P(text, id=f"{name}-text", className=style, role="status"),
            html.Div(
                [
                    dmc.Progress(
                        id=f"{name}-bar",
                        value=value,
                        size="lg",
                        flex=1,
                        **widgets.named("Progress"),
                    ),
                    dmc.Button("Cancel", id=f"{name}-cancel", variant="default"),
                ],
                id=f"{name}-live",
                className="row",
                hidden=hide_cancel,
            ),
            html.Div(
                dmc.Button("Run again", id=f"{name}-again"), id=f"{name}-ended", hidden=hide_again
            ),
        ],
        className="job",
    )


def register(app: Dash, workspace: Workspace, name: str, owner: Forests | None = None) -> None:
    """The task is one of `workspace.runs`, unless it has another `owner`."""
    jobs = owner or workspace.runs

    @app.callback(
        Output(f"{name}-pressed", "data"),
        Input(f"{name}-cancel", "n_clicks"),
        Input(f"{name}-again", "n_clicks"),
        State(f"{name}-task", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def press(cancel: int | None, again: int | None, task: str | None, analysis: str) -> Any:
        pressed = ctx.triggered_prop_ids.values()
        if task and cancel and f"{name}-cancel" in pressed:
            jobs.cancel(analysis, task)
        if task and again and f"{name}-again" in pressed:
            jobs.start(analysis, task)
        return [cancel, again]

    @app.callback(
        Output(f"{name}-bar", "value"),
        Output(f"{name}-text", "children"),
        Output(f"{name}-text", "className"),
        Output(f"{name}-live", "hidden"),
        Output(f"{name}-ended", "hidden"),
        Output(f"{name}-poll", "disabled"),
        Output(f"{name}-done", "data"),
        Input(f"{name}-task", "data"),
        Input(f"{name}-poll", "n_intervals"),
        Input(f"{name}-pressed", "data"),
        State("analysis", "data"),
    )
    def follow(task: str | None, _: int, __: object, analysis: str) -> tuple[Any, ...]:
        if task is None:
            return *_view(IDLE), True, no_update
        status = jobs.status(analysis, task)
        return *_view(status), not status.live, task if status.state == "done" else no_update
