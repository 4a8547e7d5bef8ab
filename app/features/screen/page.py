"""An analysis's page: its progress while it runs, and then its result."""

from typing import Any

import dash_ag_grid as dag
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.features.explore import builder, detail
from app.features.screen import funnel, sections, summary, table
from app.hosting import addresses
from app.jobs import tasks
from app.shell import doubts, job, widgets
from app.shell.view_state import CONTROLS, View
from app.workspace import Workspace
from subfunnel import wording


def layout(workspace: Workspace, analysis: str, view: View) -> list[Any]:
    status = workspace.runs.status(analysis, tasks.SCREEN)
    if status.state == "done":
        body = _result(workspace, analysis, view)
    else:
        body = widgets.notice(
            wording.comparison(workspace.analyses.get(analysis).options),
            job.layout(tasks.SCREEN, tasks.SCREEN, status),
            html.P("You can reload this page, or leave it and come back.", className="muted"),
            dcc.Link("Change the set-up", href=addresses.setup(analysis)),
            # The browser loads the code of the plot and of the table while it has to wait anyway.
            html.Div([widgets.graph("preload"), dag.AgGrid()], hidden=True),
        )
    return [
        dcc.Store(id="analysis", data=analysis),
        dcc.Store(id=f"{tasks.SCREEN}-done"),
        html.Div(body, id="analysis-body"),
    ]


def _result(workspace: Workspace, analysis: str, view: View) -> Any:
    main = [funnel.layout(workspace, analysis, view), table.layout(analysis, view)]
    first = [html.Div(main, className="stack"), detail.layout(workspace, analysis, view)]
    return html.Div(
        [
            summary.layout(workspace, analysis),
            sections.layout(
                view, html.Div(first, className="split"), summary.actions(analysis, view)
            ),
        ],
        className="result",
    )


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("analysis-body", "children"),
        Input(f"{tasks.SCREEN}-done", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def show_result(done: bool | None, analysis: str) -> Any:
        # After a remedy, the store may still say that the previous analysis is done.
        is_done = done and workspace.runs.status(analysis, tasks.SCREEN).state == "done"
        return _result(workspace, analysis, View(None)) if is_done else no_update

    app.clientside_callback(
        ClientsideFunction("view", "keep"), *(Input(*control) for control in CONTROLS.items())
    )
    job.register(app, workspace, tasks.SCREEN)
    for panel in (doubts, funnel, table, builder, detail, sections):
        panel.register(app, workspace)
