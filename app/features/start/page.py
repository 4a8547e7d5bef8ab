"""The start page: upload a file, open a demo, or return to earlier work."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, ctx, dcc, html, no_update

from app.hosting import addresses
from app.jobs import tasks
from app.shell import widgets
from app.storage.store import Analysis
from app.workspace import Workspace
from engine.simulate import DEMOS
from subfunnel import wording

_RECENT = 8
_STATES = {"done": "", "absent": "interrupted"}
_ABOUT_DEMOS = {
    DEMOS["cardiovascular"].trial: "5,491 patients and 19 baseline variables. "
    "The treatment does more at high BMI: see whether the funnel finds it.",
    DEMOS["visits"].trial: "900 patients. Anxiety predicts more benefit.",
    DEMOS["counts"].trial: "1,500 patients. High eosinophils predict more benefit.",
    DEMOS["homogeneous"].trial: "1,200 patients who all have the same effect. "
    "This is what chance alone looks like.",
}


def layout(workspace: Workspace) -> html.Div:
    return html.Div(
        [
            html.H1("Is that subgroup real, or is it chance?"),
            html.P(
                "See the treatment effect in every subgroup of a randomised trial in one plot, "
                "with bands that show how far chance alone would scatter them.",
                className="lead",
            ),
            html.Div([_upload(), _demos()], className="two"),
            _earlier(workspace),
        ],
        className="start",
    )


def _upload() -> html.Section:
    invitation = [
        html.Strong("Drop your trial's files here, or choose them"),
        html.Span("CSV, Excel, SAS, Stata, SPSS, R, Parquet or Dataset-JSON."),
        html.Span("Several files, such as ADSL and ADTTE, are joined by patient."),
        html.Span("They stay on the computer that runs subfunnel."),
    ]
    button = widgets.upload_button(invitation, className="drop")
    return widgets.card("Screen your trial", button, html.P(id="upload-status", role="status"))


def _demos() -> html.Section:
    groups = []
    for trial, about in _ABOUT_DEMOS.items():
        buttons = [
            dmc.Button(demo.endpoint, id={"demo": key}, variant="light")
            for key, demo in DEMOS.items()
            if demo.trial == trial
        ]
        parts = [html.Div([html.H3(trial), html.P(about)]), html.Div(buttons, className="row")]
        groups.append(html.Div(parts, className="demo"))
    return widgets.card("Or open a demo", *groups)


def _earlier(workspace: Workspace) -> html.Section | None:
    analyses = workspace.analyses.current()
    analysed = {analysis.trial for analysis in analyses}
    entries = [(analysis.created, _analysis_entry(workspace, analysis)) for analysis in analyses]
    entries += [
        (
            trial.created,
            _entry(addresses.trial(trial.id), trial.name, "Not analysed yet", trial.created),
        )
        for trial in workspace.library.trials()
        if trial.id not in analysed
    ]
    if not entries:
        return None
    links = [link for _, link in sorted(entries, key=lambda entry: entry[0], reverse=True)]
    older = links[_RECENT:]
    more = html.Details([html.Summary(f"{len(older):,} older"), *older]) if older else None
    return widgets.card("Return to earlier work", *links[:_RECENT], more, id="earlier")


def _analysis_entry(workspace: Workspace, analysis: Analysis) -> dcc.Link:
    state = workspace.runs.status(analysis.id, tasks.SCREEN).state
    options = analysis.options
    parts = [
        wording.comparison(options),
        wording.count(len(options["covariates"]), "variable"),
        f"depth {options['depth']}",
        options["reference"],
        _STATES.get(state, state),
    ]
    about = " · ".join(filter(None, parts))
    return _entry(addresses.analysis(analysis.id), analysis.trial_name, about, analysis.created)


def _entry(address: str, name: str, about: str, created: str) -> dcc.Link:
    when = wording.when(created)
    parts = [html.Strong(name), html.Span(about), html.Time(when, dateTime=created)]
    return dcc.Link(parts, href=address, className="entry")


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("go", "href", allow_duplicate=True),
        Input({"demo": ALL}, "n_clicks"),
        prevent_initial_call=True,
    )
    def open_demo(clicks: list[int | None]) -> Any:
        if not any(clicks):
            return no_update
        return addresses.analysis(workspace.runs.open_demo(ctx.triggered_id["demo"]))
