"""The pinned subgroups, and for one of them the facts, the team's answers and its decisions."""

import json
from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.shell import watching, widgets
from app.storage.store import Decision
from app.workspace import Workspace
from engine import InputError
from engine.core.cache import content_key
from subfunnel import wording
from subfunnel.wording import credibility
from subfunnel.wording.findings import overall, shrinking

_READERS = " Whoever can open this trial can read a decision, and what it quotes of a second trial."
_FIELDS = [f"decision-{name}" for name in (*credibility.QUESTIONS, "reasons")]


def layout(workspace: Workspace) -> html.Section:
    questions = [
        dmc.RadioGroup(
            dmc.Stack([dmc.Radio(one, value=one) for one in question.answers], gap=5),
            id=f"decision-{key}",
            label=question.text,
        )
        for key, question in credibility.QUESTIONS.items()
    ]
    form = [
        html.H3("What only the team knows"),
        html.Div(questions, className="questions"),
        dmc.Textarea(id="decision-reasons", label="Why?", value="", autosize=True, minRows=2),
        html.Div(id="decision-problem", role="alert"),
        html.Div(dmc.Button("Record the decision", id="decision-add"), className="row"),
    ]
    about = credibility.ABOUT + _READERS * workspace.settings.has_accounts
    facts = [html.Div(id="decision-facts"), html.P(about, className="muted")]
    return widgets.card(
        credibility.QUESTION,
        *(dcc.Store(id=f"decision-{name}") for name in ("subject", "recorded", "read", "shown")),
        html.Div(id="pins"),
        html.Div(id="decisions"),
        html.Div(
            [html.Div(facts), html.Div(form)],
            id="decision-form",
            className="assessment",
            hidden=True,
        ),
    )


def _pins(workspace: Workspace, analysis: str, subject: str | None) -> Any:
    screen, record, rows = workspace.analyses.result(analysis), workspace.records.get(analysis), []
    scale = wording.Scale.of(screen)
    pins = workspace.records.pins(analysis)
    for pin, row in pins:
        opens: dict[str, Any] = {
            "data-assess": pin.expression,
            "aria-current": json.dumps(pin.expression == subject),
        }
        decided = record.decisions_on(pin.expression)
        rows.append(
            [
                html.Button(row["label"] if row else pin.label, className="link", **opens),
                f"{row['n_treated'] + row['n_control']:,}" if row else "–",
                *(credibility.interval(scale, row or {}, key) for key in ("estimate", "shrunken")),
                decided[-1].conclusion if decided else "None yet",
            ]
        )
    if not rows:
        return html.P("Pin a subgroup beside the funnel to assess it here.", className="muted")
    header = [
        "Pinned subgroup",
        "Patients",
        f"{overall.measure(screen)} (95% CI)",
        "Shrunken",
        "Decision",
    ]
    cautions = shrinking.caution(row for _, row in pins if row)
    return [widgets.numbers(header, rows), *(html.P(text, className="muted") for text in cautions)]


def _topics(entries: Sequence[tuple[str, str]]) -> html.Dl:
    return html.Dl([widgets.fact(*entry) for entry in entries], className="topics")


def _decision(decision: Decision) -> html.Div:
    basis = [html.Summary("What it rested on"), _topics([*decision.facts, *decision.answers])]
    return html.Div(
        [
            html.Strong(decision.conclusion),
            html.P(decision.reasons, className="reasons"),
            html.P(credibility.signature(decision), className="muted"),
            html.Details(basis),
        ],
        className="decision",
    )


def _decided(decisions: Sequence[Decision]) -> list[Any]:
    """The decision that stands, and folded away those that it replaced."""
    views = [_decision(one) for one in reversed(decisions)]
    title = html.Summary(wording.count(len(views) - 1, "earlier decision"))
    return [*views[:1], html.Details([title, *views[1:]]) if views[1:] else None]


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        ClientsideFunction("meeting", "draft"),
        *(Output(field, "value") for field in _FIELDS),
        Input("decision-subject", "data"),
        Input("decision-recorded", "data"),
        *(Input(field, "value") for field in _FIELDS),
        State("analysis", "data"),
    )

    @app.callback(
        Output("decision-subject", "data"),
        Output("pins", "children"),
        Output("decisions", "children"),
        Output("decision-facts", "children"),
        Output("decision-read", "data"),
        Output("decision-form", "hidden"),
        Output("decision-add", "children"),
        Output("decision-shown", "data"),
        Input("decision-subject", "data"),
        Input("decision-recorded", "data"),
        Input("decision-problem", "children"),
        *watching.inputs("record"),
        State("decision-shown", "data"),
        State("analysis", "data"),
    )
    def show(asked: str | None, *values: Any) -> Any:
        shown, analysis = values[-2:]
        record, pins = workspace.records.get(analysis), workspace.records.pins(analysis)
        rows = {pin.expression: row for pin, row in pins}
        subject = asked if asked in rows else next(iter(rows), None)
        row, decided = rows.get(subject or ""), record.decisions_on(subject or "")
        facts = workspace.decisions.facts(analysis, subject) if subject and row else []
        # What has not changed is not sent again, which would fold up whatever is being read.
        state = content_key("shown", [subject, list(rows), len(record.decisions), facts])
        if state == shown and subject == asked:
            return no_update
        title = html.H3(f"What subfunnel knows about {row['label']}") if row else None
        return (
            no_update if subject == asked else subject,
            _pins(workspace, analysis, subject),
            _decided(decided),
            [title, _topics(facts)],
            facts,
            row is None,
            "Record a revised decision" if decided else "Record the decision",
            state,
        )

    @app.callback(
        Output("decision-recorded", "data"),
        Output("decision-problem", "children"),
        Input("decision-add", "n_clicks"),
        State("decision-subject", "data"),
        State("decision-read", "data"),
        *(State(field, "value") for field in _FIELDS),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def add(clicks: int | None, subject: str, read: Any, *values: Any) -> tuple[Any, Any]:
        *answers, reasons, analysis = values
        if not clicks:
            return no_update, no_update
        try:
            workspace.decisions.add(
                analysis,
                subject,
                dict(zip(credibility.QUESTIONS, answers, strict=True)),
                reasons or "",
                read,
            )
        except InputError as error:
            return no_update, widgets.problem(str(error))
        return {"expression": subject, "values": [*answers, reasons], "clicks": clicks}, None
