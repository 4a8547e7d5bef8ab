"""The set-up page: confirm the roles, see the counts, and run."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update

from app import addresses, widgets, wording
from app.pages import setup_files, setup_form, setup_levels
from app.pages.setup_choices import value_choices
from app.workspace import Workspace
from engine import InputError, propose_roles
from engine.data.adam import is_censoring_flag
from engine.data.columns import column_kind
from engine.data.roles import propose_arms, propose_event
from engine.data.table import Table
from engine.data.values import as_text
from engine.reading.source import UnsettledError
from engine.screening import Plan


def layout(workspace: Workspace, trial: str, options: dict[str, Any] | None) -> html.Div:
    """With the options of an earlier analysis, or else with roles proposed from the data."""
    stored = workspace.library.trial(trial)
    head = [dcc.Store(id="trial", data=trial), html.H1("Set up the screen")]
    try:
        table = workspace.library.table(trial)
    except UnsettledError as error:
        lead = html.P(
            "The files are kept, but one thing has to be settled first.", className="lead"
        )
        return html.Div(
            [*head, lead, setup_files.card(stored, None, str(error))], className="setup"
        )
    advice = (
        "Running a changed set-up makes a new analysis and keeps the earlier one."
        if options
        else "The roles below are proposed from the data. Check them, and remove any variable "
        "that was measured after randomisation."
    )
    summary = widgets.card(
        "What will be analysed",
        html.Div("Counting…", id="plan", role="status"),
        dmc.Button("Run the screen", id="run", fullWidth=True, size="md", disabled=True),
    )
    cards = [
        setup_files.card(stored, table),
        *setup_form.form(Table(table), options or propose_roles(table)),
    ]
    body = html.Div([html.Div(cards, className="stack"), html.Aside(summary)], className="split")
    return html.Div([*head, html.P(advice, className="lead"), body], className="setup")


def _summary(plan: Plan) -> list[Any]:
    options, patients = (
        {**plan.options.to_dict(), "titles": plan.trial.titles},
        plan.trial.patients(),
    )
    facts = [widgets.fact("Rows read", f"{wording.rows_read(patients):,}")]
    facts += [
        widgets.fact(f"Excluded: {reason}", f"{rows:,}")
        for reason, rows in patients["excluded_by_reason"].items()
    ]
    facts.append(widgets.fact("Patients analysed", f"{plan.trial.size:,}"))
    facts += [
        widgets.fact(
            f"{side.capitalize()}: {wording.arm_name(options, side)}",
            wording.in_arm(patients[side], patients[f"events_{side}"]),
        )
        for side in ("treated", "control")
    ]
    if plan.options.horizon is not None:
        facts.append(widgets.fact(f"Horizon ({plan.options.time})", as_text(plan.options.horizon)))
    facts.append(widgets.fact("Subgroups", f"{len(plan.family):,}"))
    return [
        html.Dl(facts, className="counts"),
        html.P(wording.confirmation(options, patients), className="confirmation"),
        widgets.cautions(plan.warnings),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    setup_files.register(app, workspace)
    setup_levels.register(app, workspace)

    def controls(dependency: Any) -> dict[str, Any]:
        return {
            name: dependency(name, setup_form.value_property(name))
            for name in [*setup_form.NAMES, *setup_form.RECORDS]
        }

    @app.callback(
        Output("treated", "data"),
        Output("control", "data"),
        Output("treated", "value"),
        Output("control", "value"),
        Input("arm", "value"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def offer_arms(arm: str, trial: str) -> tuple[Any, ...]:
        column = Table(workspace.library.table(trial)).column(arm)
        choices = value_choices(column)
        return choices, choices, *propose_arms(column)

    @app.callback(
        Output("event", "data"),
        Output("event", "value"),
        Output("kind", "value"),
        Input("outcome", "value"),
        State("kind", "value"),
        State("trial", "data"),
        prevent_initial_call=True,
    )
    def offer_events(outcome: str, kind: str, trial: str) -> tuple[Any, ...]:
        column = Table(workspace.library.table(trial)).column(outcome)
        choices = value_choices(column)
        if is_censoring_flag(outcome):
            suited = "time_to_event"
        elif column_kind(outcome, column) not in ("binary", "categorical") or outcome == "AVAL":
            suited = "continuous"
        else:
            suited = "binary" if kind == "continuous" else kind
        event = propose_event(outcome, column) if choices else None
        return choices, event, no_update if suited == kind else suited

    @app.callback(
        Output("better", "data"),
        Output("better", "value"),
        *(Output(f"{name}-field", "hidden") for name in setup_form.CONDITIONAL),
        Input("kind", "value"),
        prevent_initial_call=True,
    )
    def show_fields(kind: str) -> tuple[Any, ...]:
        hidden = (name not in setup_form.KINDS[kind] for name in setup_form.CONDITIONAL)
        return setup_form.direction_choices(kind), setup_form.default_direction(kind), *hidden

    @app.callback(
        Output("covariates", "value"),
        *(Input(name, "value") for name in ("arm", "outcome", "time", "id")),
        State("covariates", "value"),
        prevent_initial_call=True,
    )
    def free_roles(*values: Any) -> Any:
        """A column that has just been given a role stops being a subgroup variable."""
        *roles, covariates = values
        kept = [name for name in covariates if name not in roles]
        return no_update if kept == covariates else kept

    @app.callback(
        output=[
            Output("plan", "children"),
            Output("run", "disabled"),
            Output("levels", "children"),
        ],
        inputs={"kind": Input("kind", "value"), "values": controls(Input)},
        state={"trial": State("trial", "data")},
    )
    def count(kind: str, values: dict[str, Any], trial: str) -> tuple[Any, bool, Any]:
        try:
            plan = workspace.plan(trial, setup_form.to_options(kind, values))
        except InputError as error:
            return widgets.problem(str(error)), True, []
        return _summary(plan), False, setup_levels.describe(plan)

    @app.callback(
        output=[
            Output("go", "href", allow_duplicate=True),
            Output("plan", "children", allow_duplicate=True),
        ],
        inputs={"clicks": Input("run", "n_clicks")},
        state={
            "kind": State("kind", "value"),
            "values": controls(State),
            "trial": State("trial", "data"),
        },
        prevent_initial_call=True,
    )
    def run(clicks: int | None, kind: str, values: dict[str, Any], trial: str) -> tuple[Any, Any]:
        if not clicks:
            return no_update, no_update
        try:
            analysis = workspace.analyse(trial, setup_form.to_options(kind, values))
        except InputError as error:
            return no_update, widgets.problem(str(error))
        return addresses.analysis(analysis), no_update
