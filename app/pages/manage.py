"""A trial's page for its owner: who else sees it, and deleting it."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update

from app import addresses, widgets
from app.hosting.custody import EVERYONE
from app.workspace import Workspace


def layout(workspace: Workspace, trial: str) -> html.Section:
    shares, days = workspace.library.shares(trial), workspace.settings.retention_days
    about = (
        "Colleagues can see the patient data, run analyses, pin and write notes. Only you can "
        "share or delete."
    )
    sharing = [
        html.H2("Who else can open it?"),
        html.P(about, className="muted"),
        dmc.TagsInput(
            id="share-with",
            label="Colleagues, by the name they sign in with",
            value=[one for one in shares if one != EVERYONE],
        ),
        dmc.Checkbox(id="share-all", label="Everyone who is signed in", checked=EVERYONE in shares),
        html.Div(
            [dmc.Button("Save", id="share"), html.Span(id="share-status", role="status")],
            className="row",
        ),
    ]
    return widgets.notice(
        workspace.library.trial(trial).name,
        dcc.Store(id="trial", data=trial),
        html.Div(sharing, className="stack", hidden=not workspace.settings.has_accounts),
        html.H2("Delete it"),
        html.P(f"It is deleted automatically {days:,} days after its upload.") if days else None,
        dmc.Checkbox(
            id="delete-sure",
            label="Delete its files, analyses, pins and notes for good",
            checked=False,
        ),
        html.Div(dmc.Button("Delete", id="delete", color="#b3261e", disabled=True)),
    )


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        "(sure) => !sure", Output("delete", "disabled"), Input("delete-sure", "checked")
    )

    @app.callback(
        Output("share-status", "children"),
        Input("share", "n_clicks"),
        State("share-with", "value"),
        State("share-all", "checked"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def share(_: int, accounts: list[str], everyone: bool, trial: str) -> str:
        named = [account for account in accounts if account.strip() != EVERYONE]
        workspace.library.share(trial, [*named, EVERYONE] if everyone else named)
        return (
            "Shared with everyone signed in."
            if everyone
            else f"Shared with {', '.join(named) or 'nobody'}."
        )

    @app.callback(
        Output("go", "href", allow_duplicate=True),
        Input("delete", "n_clicks"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def delete(clicks: int | None, trial: str) -> Any:
        if not clicks:
            return no_update
        workspace.library.delete(trial)
        return addresses.start()
