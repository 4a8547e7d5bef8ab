"""Choose or upload a second trial, match its columns, and test the findings in it."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from app.features.replicate import matching, view
from app.hosting import addresses
from app.shell import job, watching, widgets
from app.workspace import Workspace
from engine import InputError
from engine.options.flat import FlatOptions
from engine.reading.source import UnsettledError
from subfunnel import wording

QUESTION = "Does it hold in a second trial?"

_STORES = ("uploaded", "matching", "asked", "shown", "done", "displayed")
_ABOUT = (
    "Tests this trial's findings and pinned subgroups, with their cut points fixed, in another "
    "trial of the same treatment."
)


def layout(workspace: Workspace, analysis: str) -> html.Div:
    last = next(iter(workspace.replications.visible(analysis)), None)
    status = workspace.runs.status(analysis, last.task) if last else job.IDLE
    choice = [
        dmc.Select(
            id="second-trial",
            label="Second trial",
            placeholder="Choose one of your trials",
            nothingFoundMessage="No other trial. Upload one.",
            data=_choices(workspace, analysis),
            value=last.second if last else None,
            searchable=True,
            allowDeselect=False,
        ),
        widgets.upload_button(
            "Upload it", className="button", **widgets.data(into="second-uploaded")
        ),
        dmc.Button("Run", id="second-run", px=28),
    ]
    controls = [
        html.Div(choice, className="second"),
        html.P(id="upload-status", role="status"),
        html.Div(id="second-unmatched", role="status"),
        html.Div(id="second-form"),
    ]
    finding = html.Div(id="second-finding", className="finding")
    return watching.layout(
        "second",
        html.H2(QUESTION),
        html.P(_ABOUT, className="muted"),
        *(dcc.Store(id=f"second-{name}") for name in _STORES),
        html.Div(controls, className="controls"),
        html.Div(id="second-problem", role="alert"),
        job.layout("second", last.task if last else None, status),
        widgets.changeable("second-changes", watching.measured("second", finding)),
        html.Div(id="second-remarks"),
        className="card formal",
    )


def _choices(workspace: Workspace, analysis: str) -> list[dict[str, str]]:
    return [
        {"value": trial.id, "label": f"{trial.name} · {wording.when(trial.created)}"}
        for trial in workspace.replications.candidates(analysis)
    ]


def _matching(
    workspace: Workspace, analysis: str, second: str, form: Mapping[str, Any] | None
) -> FlatOptions:
    """What the form says of this second trial, or else what its last run had."""
    if form and form["second"] == second:
        return form["matching"]
    for test in workspace.replications.visible(analysis):
        if test.second == second:
            return test.options["matching"] | {"second_overrule": []}
    return {}


def _problem(error: InputError, second: str | None) -> html.Div:
    if isinstance(error, UnsettledError) and second:
        link = html.A("Say how to read it", href=addresses.trial(second), target="_blank")
        advice: list[Any] = [str(error), " ", link, ", and then choose the trial that this gives."]
        return html.Div(advice, className="problem")
    return widgets.problem(matching.worded(str(error)))


def register(app: Dash, workspace: Workspace) -> None:
    job.register(app, workspace, "second")
    view.register(app, workspace)
    app.clientside_callback(
        ClientsideFunction("meeting", "match"),
        Output("second-matching", "data"),
        Output("second-asked", "data"),
        Input({"match": ALL}, "value"),
        Input("second-where", "value", allow_optional=True),
        Input("second-run", "n_clicks"),
        State("second-shown", "data"),
    )

    @app.callback(
        Output("second-trial", "data"),
        Output("second-trial", "value"),
        Output("upload-status", "children"),
        Input("second-uploaded", "data"),
        *watching.inputs("second"),
        State("second-trial", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def offer(
        uploaded: Any, _: int | None, __: bool, offered: list[Any], analysis: str
    ) -> tuple[Any, ...]:
        choices = _choices(workspace, analysis)
        if not uploaded or "second-uploaded" not in ctx.triggered_prop_ids.values():
            return no_update if choices == offered else choices, no_update, no_update
        trial = uploaded["address"].rpartition("/")[2]
        if trial not in (choice["value"] for choice in choices):
            return choices, no_update, widgets.problem("That is this trial. Upload another.")
        return choices, trial, None

    @app.callback(
        Output("second-form", "children"),
        Output("second-unmatched", "children"),
        Output("second-shown", "data"),
        Input("second-trial", "value"),
        Input("second-matching", "data"),
        State("second-shown", "data"),
        State("analysis", "data"),
    )
    def match(second: str | None, form: Any, shown: Any, analysis: str) -> tuple[Any, ...]:
        where = workspace.analyses.get(analysis).options["where"]
        if second is None:
            return None, None, None
        chosen = _matching(workspace, analysis, second, form)
        drawn = {"second": second, "columns": chosen.get("second_columns") or {}}
        if shown and shown["second"] == second:
            chosen = matching.for_columns(chosen, shown["columns"])
        try:
            columns = workspace.replications.columns(analysis, second, chosen)
        except InputError as error:
            is_drawn = shown and shown["second"] == second
            return (no_update if is_drawn else None), _problem(error, second), is_drawn and shown
        problems = [matching.worded(entry["problem"]) for entry in columns if entry["problem"]]
        if drawn == shown:  # drawing it again would close the list in which someone is choosing
            return no_update, widgets.cautions(problems), no_update
        names = [str(name) for name in workspace.library.table(second).columns]
        return matching.form(columns, names, chosen, where), widgets.cautions(problems), drawn

    @app.callback(
        Output("second-task", "data"),
        Output("second-problem", "children"),
        Input("second-asked", "data"),
        Input("second-changes", "data"),
        State("second-trial", "value"),
        State("second-displayed", "data"),
        State("analysis", "data"),
    )
    def run(
        asked: Any, changes: list[Any], second: Any, task: Any, analysis: str
    ) -> tuple[Any, Any]:
        workspace.analyses.get(analysis)
        try:
            if changes and ctx.triggered_id == "second-changes":
                return view.overruled(workspace, analysis, task, changes[-1]), None
            if not asked:
                last = next(iter(workspace.replications.visible(analysis)), None)
                return last.task if last else None, None
            if second is None:
                raise InputError("No second trial is chosen. Choose one, or upload it.")
            chosen = _matching(workspace, analysis, second, asked["form"])
            return workspace.replications.request(analysis, second, chosen), None
        except InputError as error:
            return no_update, _problem(error, second)
