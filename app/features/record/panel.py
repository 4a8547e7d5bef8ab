"""What the team takes away: pins, notes, every look at the trial, and how to reproduce it."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from app.hosting import addresses
from app.shell import widgets
from app.storage.store import Note
from app.workspace import Workspace
from subfunnel import wording
from subfunnel.report import reproduce
from subfunnel.wording.findings import subgroup

QUESTION = "The record"


def note_view(note: Note, subject: str | None = None) -> html.Div:
    about = " · ".join(filter(None, [subject, note.author, wording.when(note.created)]))
    return html.Div([html.P(note.text), html.P(about, className="muted")], className="note")


def layout(workspace: Workspace, analysis: str) -> html.Div:
    stored = workspace.analysis(analysis)
    trial = workspace.library.trial(stored.trial)
    options = workspace.result(analysis).options
    names = [name for name, _ in workspace.library.hashes(trial.id)]
    downloads = {
        "Report (HTML)": "review.html",
        "Subgroups (CSV)": "subgroups.csv",
        "Subgroups (Excel)": "subgroups.xlsx",
    }
    files = [
        html.A(name, href=addresses.download(analysis, f"files/{number}"), download="")
        for number, name in enumerate(names)
    ]
    writing = [
        dmc.Textarea(
            id="remark",
            value="",
            placeholder="A note on the whole analysis",
            autosize=True,
            minRows=2,
            mt=10,
            **widgets.named("Note"),
        ),
        dmc.Button("Add the note", id="remark-add", size="xs", mt=6),
    ]
    reproduction = [
        html.Div(
            [
                html.A("spec.json", href=addresses.download(analysis, "spec.json"), download=""),
                *files,
            ],
            className="row",
        ),
        html.Pre(reproduce.command("screen", names), id="command", tabIndex=0),
        html.Pre(
            reproduce.python("screen", names, trial.reading, options), id="python", tabIndex=0
        ),
    ]
    return html.Div(
        [
            dcc.Interval(id="record-poll", interval=3000),
            html.Div(
                [widgets.download(analysis, file, text) for text, file in downloads.items()],
                className="row",
            ),
            html.Div(
                [
                    widgets.card("Which subgroups are pinned?", html.Div(id="pins")),
                    widgets.card("What was noted?", html.Div(id="all-notes"), *writing),
                ],
                className="two",
            ),
            html.Div(
                [
                    widgets.card("How often was this trial looked at?", html.Div(id="history")),
                    widgets.card("How is it reproduced?", *reproduction),
                ],
                className="two",
            ),
        ],
        className="stack",
    )


def _pins(workspace: Workspace, analysis: str) -> Any:
    result, rows = workspace.result(analysis), []
    for pin, row in workspace.pins(analysis):
        if row is None:
            rows.append([pin.label, "–", "–", subgroup.NOT_SCREENED])
            continue
        s_value = (
            subgroup.NOT_SCREENED if row["rank"] is None else subgroup.evidence(result, row)["S"]
        )
        effect = wording.Scale.of(result).text(row["estimate"])
        rows.append(
            [
                widgets.subgroup_link(pin.label, row["rank"]),
                f"{row['n_treated'] + row['n_control']:,}",
                effect,
                s_value,
            ]
        )
    if not rows:
        return html.P("None yet. Pin the selected subgroup beside the funnel.", className="muted")
    return widgets.numbers(["Subgroup", "Patients", "Effect", "S"], rows)


def _history(workspace: Workspace, analysis: str) -> list[Any]:
    looks = workspace.history(analysis)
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
    return [html.P(lead), widgets.numbers(["Run", "When"], rows)]


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        "(tab) => tab !== 'record'", Output("record-poll", "disabled"), Input("tabs", "value")
    )

    @app.callback(
        Output("pins", "children"),
        Output("all-notes", "children"),
        Output("history", "children"),
        Output("remark", "value"),
        Input("record-poll", "n_intervals"),
        Input("record-poll", "disabled"),
        Input("remark-add", "n_clicks"),
        State("remark", "value"),
        State("analysis", "data"),
    )
    def show(
        _: int | None, __: bool, clicks: int | None, text: str, analysis: str
    ) -> tuple[Any, ...]:
        if added := bool(clicks and "remark-add" in ctx.triggered_prop_ids.values()):
            workspace.add_note(analysis, None, text)
        notes = [note_view(note, note.label) for note in workspace.record(analysis).notes]
        return (
            _pins(workspace, analysis),
            notes,
            _history(workspace, analysis),
            "" if added else no_update,
        )
