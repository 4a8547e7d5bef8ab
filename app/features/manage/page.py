"""A trial's page for its owner: who else sees it, and deleting it."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update

from app.hosting import addresses
from app.hosting.accounts import EVERYONE
from app.shell import widgets
from app.storage.store import StoredTrial
from app.workspace import Workspace
from subfunnel import wording


def layout(workspace: Workspace, trial: str) -> html.Section:
    shares, days = workspace.library.shares(trial), workspace.settings.retention_days
    about = (
        "Colleagues can see the patient data, run analyses, pin, and write notes and decisions. "
        "Only you can share or delete. A test in a second trial is shown only to those who can "
        "open both trials."
    )
    sharing = [
        html.H2("Who else can open it?"),
        html.P(about, className="muted"),
        dmc.TagsInput(
            id="share-with",
            label="Colleagues, by the name they sign in with",
            value=[account for account in shares if account != EVERYONE],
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
            label="Delete its files, analyses, pins, notes and decisions for good",
            checked=False,
        ),
        _relatives(workspace, trial),
        html.P(_what_remains(workspace), id="delete-remains", className="muted"),
        html.Div(dmc.Button("Delete", id="delete", color="#b3261e", disabled=True)),
    )


def _relatives(workspace: Workspace, trial: str) -> html.Div:
    """A box to tick for each of the owner's other trials that would keep the patients."""
    analysed = [analysis.trial for analysis in workspace.analyses.visible()]

    def box(other: StoredTrial) -> dmc.Checkbox:
        number = analysed.count(other.id)
        about = [
            wording.when(other.created),
            {0: "not analysed", 1: "1 analysis"}.get(number, f"{number:,} analyses"),
            f"read with {', '.join(other.reading).replace('_', ' ')} set" if other.reading else "",
        ]
        return dmc.Checkbox(
            value=other.id, label=other.name, description=" · ".join(filter(None, about))
        )

    boxes = [box(other) for other in workspace.library.relatives(trial)]
    warning = (
        "The same patients are in other trials of yours, and stay stored unless you delete those "
        "too. Adding a file and reading again each make such a trial."
    )
    group = dmc.CheckboxGroup(
        dmc.Stack(boxes, gap="xs", mt="xs"),
        id="delete-also",
        label="Also delete",
        value=[],
        mt="sm",
    )
    return html.Div([widgets.cautions([warning]), group], hidden=not boxes)


def _what_remains(workspace: Workspace) -> str:
    """The same for everyone, so that it reveals nobody else's upload."""
    places = "backups and downloaded files"
    if workspace.settings.has_accounts:
        places = "backups, downloaded files and anything that a colleague uploaded themselves"
    text = (
        "Where it was the second trial of another analysis, that result goes too, but not what "
        f"notes and decisions there say about it. Deleting does not reach {places}."
    )
    if workspace.library.leaves_scraps():
        text += (
            " The store is large or its disk is nearly full, so scraps of a few kilobytes may stay "
            "in its file until subfunnel is next started with room to rewrite it."
        )
    if copies := workspace.library.copies():
        text += f" The data folder holds these copies of the store: {', '.join(copies)}."
    return text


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
        State("delete-also", "value"),
        running=[(Output("delete", "loading"), True, False)],
        prevent_initial_call=True,
    )
    def delete(clicks: int | None, trial: str, also: list[str] | None) -> Any:
        if not clicks:
            return no_update
        for other in workspace.library.relatives(trial):
            if other.id in (also or []):
                workspace.library.delete(other.id)
        workspace.library.delete(trial)
        return addresses.start()
