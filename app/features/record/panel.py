"""What the team writes down and takes away: decisions, notes and documents."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update

from app.features.record import decisions
from app.hosting import addresses
from app.shell import watching, widgets
from app.storage.store import Note
from app.workspace import Workspace
from subfunnel import wording
from subfunnel.report import reproduce

QUESTION = "What do we write down?"

_DOWNLOADS = {
    "review.docx": "Report (Word)",
    "review.html": "Report (HTML)",
    "subgroups.xlsx": "Workbook (Excel)",
    "subgroups.csv": "Subgroups (CSV)",
}


def note_view(note: Note, subject: str | None = None) -> html.Div:
    about = " · ".join(filter(None, [subject, note.author, wording.when(note.created)]))
    return html.Div([html.P(note.text), html.P(about, className="muted")], className="note")


def note_form(name: str, placeholder: str, **properties: Any) -> list[Any]:
    """The field `name`, and the button `f"{name}-add"`."""
    properties |= widgets.named("Note") | {"autosize": True, "minRows": 2}
    return [
        dmc.Textarea(id=name, value="", placeholder=placeholder, **properties),
        dmc.Button("Add the note", id=f"{name}-add", size="xs", mt=6),
    ]


def layout(workspace: Workspace, analysis: str) -> html.Div:
    writing = note_form("remark", "A note on the whole analysis", mt=10)
    writing.append(dcc.Store(id="remark-added"))
    downloads = [widgets.download(analysis, file, text) for file, text in _DOWNLOADS.items()]
    below = [
        widgets.card("What was noted?", html.Div(id="all-notes"), *writing),
        widgets.card(
            "What do we take away?",
            html.Div(downloads, className="row"),
            html.Details([html.Summary("Every run on these files"), html.Div(id="history")]),
            html.Details([html.Summary("Reproduce it"), *_reproduction(workspace, analysis)]),
        ),
    ]
    return watching.layout(
        "record", decisions.layout(workspace), html.Div(below, className="two"), className="stack"
    )


def _reproduction(workspace: Workspace, analysis: str) -> list[Any]:
    trial = workspace.library.trial(workspace.analyses.get(analysis).trial)
    options = workspace.analyses.result(analysis).options
    names = [name for name, _ in workspace.library.hashes(trial.id)]
    files = {"spec.json": "spec.json"} | {f"files/{at}": name for at, name in enumerate(names)}
    links = [
        html.A(name, href=addresses.download(analysis, file), download="")
        for file, name in files.items()
    ]
    python = reproduce.python("screen", names, trial.reading, options)
    return [
        html.Div(links, className="row"),
        html.Pre(reproduce.command("screen", names), id="command", tabIndex=0),
        html.Pre(python, id="python", tabIndex=0),
    ]


def _history(workspace: Workspace, analysis: str) -> list[Any]:
    looks = workspace.records.history(analysis)
    rows = [
        [
            dcc.Link(
                wording.look(look.kind, look.options),
                href=addresses.analysis(look.analysis),
                refresh=True,
            ),
            wording.when(look.created),
        ]
        for look in looks
    ]
    lead = f"{wording.count(len(looks), 'run')} on these files. No p-value allows for the others."
    parts = [html.P(lead), widgets.numbers(["Run", "When"], rows)]
    if earlier := workspace.analyses.get(analysis).replaces:
        text = "This run's result before it was computed again"
        parts.append(html.P(dcc.Link(text, href=addresses.analysis(earlier), refresh=True)))
    return parts


def register(app: Dash, workspace: Workspace) -> None:
    decisions.register(app, workspace)

    @app.callback(
        Output("remark-added", "data"),
        Output("remark", "value"),
        Input("remark-add", "n_clicks"),
        State("remark", "value"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def add_note(clicks: int | None, text: str, analysis: str) -> tuple[Any, Any]:
        if not clicks:
            return no_update, no_update
        workspace.records.add_note(analysis, None, text)
        return clicks, ""

    @app.callback(
        Output("all-notes", "children"),
        Output("history", "children"),
        *watching.inputs("record"),
        Input("remark-added", "data"),
        State("analysis", "data"),
    )
    def show(_: int | None, __: bool, ___: int | None, analysis: str) -> tuple[Any, Any]:
        notes = [note_view(note, note.label) for note in workspace.records.get(analysis).notes]
        return notes, _history(workspace, analysis)
