"""The set-up page: confirm the roles, see the crude result, and run.

assets/setup.js keeps the draft and records the user's edits. It sends both to `apply_edits`, and
shows the answer. The summary is drawn from the draft alone, and only `run` stores anything.
"""

import secrets
from dataclasses import asdict
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.features.setup import edits, files, form, hints, levels, names, summary
from app.features.setup.draft import FORMAT, Draft, new_draft
from app.hosting import addresses
from app.shell import widgets
from app.workspace import Workspace
from app.workspace.identity import unnamed
from engine import InputError
from engine.options.flat import FlatOptions
from engine.reading.source import UnsettledError
from engine.table.expressions import EVERYONE, select
from engine.table.naming import without_column
from engine.table.table import Table
from subfunnel.wording.help import CONTROLS

Json = dict[str, Any]

_RUN = "Run the screen"
# The stores through which assets/setup.js and the callbacks talk.
_MESSAGES = ("draft", "edits", "answer", "run", "remedy", "leave")


def layout(
    workspace: Workspace, trial: str, options: Json | None, analysis: str | None = None
) -> html.Div:
    """With the options of an earlier `analysis`, or else with roles proposed from the data."""
    stored = workspace.library.trial(trial)

    def page(draft: Draft | None, lead: str, *parts: Any) -> html.Div:
        start = {"format": FORMAT, "visit": secrets.token_hex(8), "trial": trial}
        opened = {"analysis": analysis, "draft": draft and asdict(draft), "choosers": form.CHOOSERS}
        stores = [
            dcc.Store(id="trial", data=trial),
            dcc.Store(id="setup-start", data=start | opened),
            *(dcc.Store(id=f"setup-{name}") for name in _MESSAGES),
        ]
        head = [html.H1("Set up the screen"), html.P(lead, className="lead")]
        # With a new id, no store or control keeps what it held on the previous set-up page.
        return html.Div([*stores, *head, *parts], id=f"setup-{start['visit']}", className="setup")

    try:
        frame = workspace.library.table(trial)
    except UnsettledError as error:
        lead = "The files are kept, but one thing has to be settled first."
        return page(None, lead, files.card(stored, None, error))
    draft, proposal = new_draft(frame, options, _known_names(workspace, trial))
    side = widgets.card(
        "What will be analysed",
        html.Div("Counting…", id="plan", role="status", tabIndex=0),
        html.Div(id="next", role="status"),
        html.Div(id="run-problem", role="alert"),
        dmc.Button(_RUN, id="run", fullWidth=True, size="md", disabled=True),
    )
    discard = html.Button("Discard them", id="setup-discard", className="link")
    cards = [files.card(stored, frame), *form.cards(frame, draft, proposal)]
    return page(
        draft,
        "Running a changed set-up makes a new analysis and keeps the earlier one. Display names "
        "alone change it in place."
        if options
        else "Check what is proposed from the data, fill in what is open, and remove any variable "
        "that was measured after randomisation.",
        html.P(
            ["Your changes were kept, and have not been run. ", discard], id="kept", hidden=True
        ),
        html.Div([html.Div(cards, className="stack"), html.Aside(side)], className="split"),
    )


def visible_trials(workspace: Workspace) -> dcc.Store:
    """A store for every page. On seeing it, the browser deletes its drafts of all other trials."""
    return dcc.Store(id="visible-trials", data=[trial.id for trial in workspace.library.trials()])


def _known_names(workspace: Workspace, trial: str) -> dict[str, str]:
    """The display names of the trial's newest analysis, except those that depend on its rows."""
    own = (other.options for other in workspace.analyses.visible() if other.trial == trial)
    last = next(own, FlatOptions())
    known = last.get("display_names") or {}
    return without_column(known, last["outcome"] or "") if last.get("where") else known


def _only_renames(draft: Draft, start: Json) -> bool:
    """Whether the draft differs from the analysis that it began with in its names alone."""
    now, then = draft.options(), Draft(**start["draft"]).options()
    return bool(start["analysis"]) and now != then and unnamed(now) == unnamed(then)


def register(app: Dash, workspace: Workspace) -> None:
    files.register(app, workspace)
    hints.register(app)
    names.register(app)
    in_the_browser: dict[str, list[Any]] = {
        "open": [Output("setup-draft", "data"), Input("setup-start", "data")],
        "collect": [Input(control, own["property"]) for control, own in form.CHOOSERS.items()],
        "show": [Input("setup-answer", "data")],
        "leave": [Input("setup-leave", "data")],
        # Without an output, Dash would not call it when the store appears.
        "prune": [Output("visible-trials", "clear_data"), Input("visible-trials", "data")],
    }
    for function, dependencies in in_the_browser.items():
        app.clientside_callback(ClientsideFunction("setup", function), *dependencies)

    @app.callback(
        Output("setup-answer", "data"),
        Input("setup-edits", "data"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def apply_edits(request: Json, trial: str) -> Json:
        """A request repeats every unanswered edit, since Dash drops a call that is overtaken."""
        table = Table(frame := workspace.library.table(trial))
        draft, proposal = edits.apply(
            frame, Draft.from_json(table, request["draft"]), request["edits"]
        )
        shown = form.properties(table, draft, proposal)
        return {"serial": request["serial"], "draft": asdict(draft), "properties": shown}

    @app.callback(
        Output("plan", "children"),
        Output("next", "children"),
        Output("run", "children"),
        Output("run", "disabled"),
        Output("levels", "children"),
        Output("nameable", "data"),
        Input("setup-draft", "data"),
        State("nameable", "data"),
        State("setup-start", "data"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def summarise(data: Json, known: Any, start: Json, trial: str) -> tuple[Any, ...]:
        table, draft = Table(workspace.library.table(trial)), Draft(**data)

        def blocked(content: list[Any], step: html.P | None = None) -> tuple[Any, ...]:
            return content, step, no_update, True, [], no_update

        try:
            select(table, draft.options()["where"] or EVERYONE)
            draft.check_cuts()
        except InputError as error:
            return blocked([widgets.problem(error)])
        step = summary.next_step(draft)
        if summary.open_role(draft):
            return blocked([], step)
        try:
            plan = workspace.runs.plan(trial, draft.options())
        except InputError as error:
            if draft.rows_open:
                return blocked([], summary.rows_step())
            crude = summary.without_variables(table, draft)
            if crude and not draft.values["covariates"]:
                return blocked(crude, step)
            return blocked([widgets.problem(error), *crude])
        step, label = (None, "Apply the names") if _only_renames(draft, start) else (step, _RUN)
        nameable = no_update if (found := names.nameable(plan)) == known else found
        content = summary.of_plan(plan, draft)
        return content, step, label, step is not None, levels.describe(plan), nameable

    @app.callback(
        Output("setup-leave", "data", allow_duplicate=True),
        Output("run-problem", "children"),
        Input("setup-run", "data"),
        State("setup-start", "data"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def run(request: Json, start: Json, trial: str) -> tuple[Any, Any]:
        """Run the draft with the edits that were made up to the click."""
        seen = Draft.from_json(Table(frame := workspace.library.table(trial)), request["draft"])
        draft, _ = edits.apply(frame, seen, request["edits"])
        options, only_renames = draft.options(), _only_renames(draft, start)
        try:
            draft.check_cuts()
            if unseen := edits.side_effects(seen, draft, request["edits"]):
                changed = ", ".join(f"“{CONTROLS[name]}”" for name in unseen)
                raise InputError(f"Your last edit also changed {changed}. Check that, then run.")
            if summary.next_step(draft) is not None and not only_renames:
                raise InputError("Nothing was run, because a question is still open.")
            analysis = start["analysis"] if only_renames else workspace.runs.analyse(trial, options)
            workspace.runs.rename(analysis, options["display_names"])
        except InputError as error:
            return no_update, widgets.problem(str(error))
        places = {"address": addresses.analysis(analysis), "back": addresses.setup(analysis)}
        return places | {"serial": request["serial"]}, None
