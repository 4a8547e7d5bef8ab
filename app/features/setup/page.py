"""The set-up page: confirm the roles, see the crude result, and run."""

from dataclasses import asdict
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.features.setup import files as setup_files
from app.features.setup import form as setup_form
from app.features.setup import hints as setup_hints
from app.features.setup import levels as setup_levels
from app.features.setup import names as setup_names
from app.features.setup import plan as setup_plan
from app.features.setup import state as setup_state
from app.features.setup.state import CONTROLS, Setup
from app.hosting import addresses
from app.shell import widgets
from app.workspace import Workspace, naming
from engine import InputError
from engine.options.flat import FlatOptions
from engine.proposing import Proposal
from engine.reading.source import UnsettledError
from engine.table.naming import without_column
from engine.table.table import Table

_RUN = "Run the screen"
_RENAME = "Apply the names"


def layout(
    workspace: Workspace, trial: str, options: dict[str, Any] | None, analysis: str | None = None
) -> html.Div:
    """With the options of an earlier `analysis`, or else with roles proposed from the data."""
    stored = workspace.library.trial(trial)

    def page(changes: str, lead: str, *parts: Any) -> html.Div:
        head = [dcc.Store(id="trial", data=trial), html.H1("Set up the screen")]
        lead_text = html.P(lead, className="lead")
        return widgets.changeable(changes, *head, lead_text, *parts, className="setup")

    try:
        table = workspace.library.table(trial)
    except UnsettledError as error:
        lead = "The files are kept, but one thing has to be settled first."
        return page("reading-changes", lead, setup_files.card(stored, None, error))
    setup, proposal = setup_state.begin(table, options, _known_names(workspace, trial))
    opened = analysis and {"analysis": analysis, "options": setup.options()}
    summary = widgets.card(
        "What will be analysed",
        html.Div("Counting…", id="plan", role="status", tabIndex=0),
        html.Div(id="next", role="status"),
        dmc.Button(_RUN, id="run", fullWidth=True, size="md", disabled=True),
    )
    cards = [setup_files.card(stored, table), *setup_form.form(table, setup, proposal)]
    return page(
        "setup-changes",
        "Running a changed set-up makes a new analysis and keeps the earlier one. Display names "
        "alone change it in place."
        if options
        else "Check what is proposed from the data, fill in what is open, and remove any variable "
        "that was measured after randomisation.",
        dcc.Store(id="setup", data=asdict(setup)),
        dcc.Store(id="setup-opened", data=opened),
        dcc.Store(id="setup-kept"),
        dcc.Store(id="setup-path"),
        dcc.Store(id="changes-applied"),
        # Takes the set-up along to the page of the same files when they are read again.
        dcc.Store(id="carried", storage_type="session"),
        html.Div([html.Div(cards, className="stack"), html.Aside(summary)], className="split"),
    )


def _known_names(workspace: Workspace, trial: str) -> dict[str, str]:
    """The display names of the trial's newest analysis, but for what depends on its rows."""
    own = (other.options for other in workspace.analyses.visible() if other.trial == trial)
    last = next(own, FlatOptions())
    names = last.get(naming.OPTION) or {}
    return without_column(names, last["outcome"] or "") if last.get("where") else names


def _only_renames(setup: Setup, opened: dict[str, Any] | None) -> bool:
    """Whether the set-up differs from the analysis that it began with in its names, and no more."""
    now, then = setup.options(), opened["options"] if opened else {}
    return now != then and naming.unnamed(now) == naming.unnamed(then)


def _controls(dependency: Any) -> dict[str, Any]:
    return {
        name: dependency(setup_form.identifier(name), setup_form.value_property(name))
        for name in CONTROLS
    }


def register(app: Dash, workspace: Workspace) -> None:
    setup_files.register(app, workspace)
    setup_hints.register(app)
    setup_levels.register(app, workspace)
    setup_names.register(app)
    app.clientside_callback(
        ClientsideFunction("setup", "kept"),
        Output("setup-kept", "data"),
        Output("setup-path", "data"),
        Input("setup-opened", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("setup", "keep"), Input("setup", "data"), State("setup-path", "data")
    )

    @app.callback(
        output={
            "values": _controls(Output),
            "around": [
                Output(setup_form.identifier(one), name) for one, name in setup_form.SURROUNDINGS
            ],
            "setup": Output("setup", "data"),
            "applied": Output("changes-applied", "data"),
            "carried": Output("carried", "data"),
        },
        inputs={
            "values": _controls(Input),
            "changes": Input("setup-changes", "data"),
            "carried": Input("carried", "data"),
            "kept": Input("setup-kept", "data"),
        },
        state={
            "before": State("setup", "data"),
            "applied": State("changes-applied", "data"),
            "trial": State("trial", "data"),
        },
    )
    def steer(
        values: dict[str, Any],
        changes: list[dict[str, Any]],
        carried: dict[str, Any] | None,
        kept: dict[str, Any] | None,
        before: dict[str, Any],
        applied: int | None,
        trial: str,
    ) -> dict[str, Any]:
        """Bring the form in line with what the user has done since it was last in line.

        That is found by comparison, since Dash drops a call that a later one overtakes.
        """
        frame, given = workspace.library.table(trial), values
        clicked: set[str] = set()
        table, proposal = Table(frame), None
        start, pending, arrived = Setup(**before), changes[applied:], False
        if carried and carried["trial"] == trial:
            start, proposal = setup_state.carried_to(frame, Setup(**carried["setup"]))
            given, pending, arrived = start.values, [carried["change"]], True
        elif applied is None and kept and (found := setup_state.resumed(frame, kept)):
            start, proposal = found
            given = start.values
        for change in pending:
            given = setup_state.changed(table, given, change)
            clicked |= change.get("options", {}).keys()
        setup, newer = setup_state.follow(frame, start, given, clicked)
        return {
            "values": {n: no_update if v == values[n] else v for n, v in setup.values.items()},
            "around": _around(table, setup, newer or proposal),
            "setup": asdict(setup),
            "applied": no_update if applied == len(changes) else len(changes),
            "carried": None if arrived else no_update,
        }

    @app.callback(
        Output("plan", "children"),
        Output("next", "children"),
        Output("run", "disabled"),
        Output("levels", "children"),
        Output("nameable", "data"),
        Input("setup", "data"),
        State("nameable", "data"),
        State("setup-opened", "data"),
        State("trial", "data"),
    )
    def count(
        state: dict[str, Any], before: Any, opened: dict[str, Any] | None, trial: str
    ) -> tuple[Any, ...]:
        frame, setup = workspace.library.table(trial), Setup(**state)
        step = setup_plan.next_step(setup)
        if setup_plan.open_role(setup):
            return [], step, True, [], no_update
        try:
            plan = workspace.runs.plan(trial, setup.options())
        except InputError as error:
            if setup.rows_open:
                return [], setup_plan.rows_step(), True, [], no_update
            crude = setup_plan.without_variables(frame, setup)
            if crude and not setup.values["covariates"]:
                return crude, step, True, [], no_update
            return [widgets.problem(error), *crude], None, True, [], no_update
        nameable = setup_names.nameable(plan)
        step = None if _only_renames(setup, opened) else step
        return (
            setup_plan.summary(plan, setup),
            step,
            step is not None,
            setup_levels.describe(plan),
            no_update if nameable == before else nameable,
        )

    @app.callback(Output("run", "children"), Input("setup", "data"), State("setup-opened", "data"))
    def name_the_button(state: dict[str, Any], opened: dict[str, Any] | None) -> str:
        return _RENAME if _only_renames(Setup(**state), opened) else _RUN

    @app.callback(
        output=[
            Output("go", "href", allow_duplicate=True),
            Output("next", "children", allow_duplicate=True),
        ],
        inputs={"clicks": Input("run", "n_clicks")},
        state={
            "values": _controls(State),
            "before": State("setup", "data"),
            "opened": State("setup-opened", "data"),
            "trial": State("trial", "data"),
        },
        prevent_initial_call=True,
    )
    def run(
        clicks: int | None,
        values: dict[str, Any],
        before: dict[str, Any],
        opened: dict[str, Any] | None,
        trial: str,
    ) -> tuple[Any, Any]:
        if not clicks:
            return no_update, no_update
        setup, _ = setup_state.follow(workspace.library.table(trial), Setup(**before), values)
        renames = _only_renames(setup, opened)
        if setup.values != values or (setup_plan.next_step(setup) is not None and not renames):
            return no_update, no_update  # the form is about to change: the user must see that first
        try:
            options = setup.options()
            analysis = (
                opened["analysis"] if opened and renames else workspace.runs.analyse(trial, options)
            )
            workspace.runs.rename(analysis, options[naming.OPTION])
            return addresses.analysis(analysis), no_update
        except InputError as error:
            return no_update, widgets.problem(error)


def _around(table: Table, setup: Setup, proposal: Proposal | None) -> list[Any]:
    around = setup_form.surroundings(table, setup, proposal) if proposal else None
    return [around[one][name] if around else no_update for one, name in setup_form.SURROUNDINGS]
