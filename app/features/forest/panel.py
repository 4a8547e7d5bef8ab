"""The forest plot beside its plan. Every control adds a change to the store `forest-changes`."""

import secrets
from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.features.forest import editor, regions
from app.shell import doubts, formal, job, watching, widgets
from app.workspace import Workspace
from app.workspace.forest_plan import PlanChange
from engine import ForestResult, InputError, ScreenResult
from subfunnel import wording
from subfunnel.plots.forest import planned_figure
from subfunnel.wording import findings
from subfunnel.wording.findings.forest import regions_sentence

QUESTION = "What is the effect in the planned subgroups?"

_DOWNLOADS = {"forest.svg": "Slide (SVG)", "forest.png": "Slide (PNG)", "forest.xlsx": "Excel"}
_IN_DOUBT = "{} Until that column is removed from the plan, the forest plot is in doubt."
_OF_REGIONS = {"region", "pool", "unpool"}


def layout(workspace: Workspace, analysis: str) -> html.Div:
    explorer, plan = workspace.analyses.explorer(analysis), workspace.forests.plan(analysis)
    others = editor.unscreened(explorer)
    tools = [
        html.H2(QUESTION),
        dmc.Switch(id="forest-shrunken", label="Shrunken estimates", checked=plan.shrunken),
        *(widgets.download(analysis, file, text) for file, text in _DOWNLOADS.items()),
    ]
    adding = [
        dmc.Select(
            id="forest-add",
            placeholder="Add a variable or a pin",
            searchable=True,
            size="xs",
            **widgets.named("Add a variable or a pinned subgroup"),
        ),
        dmc.TextInput(
            id="forest-typed",
            value="",
            placeholder="Or type one, such as age >= 65",
            size="xs",
            **widgets.named("Add a subgroup by its definition"),
        ),
        html.Div(id="forest-problem", role="alert"),
        html.Div(id="forest-items"),
        html.Div(id="forest-about"),
    ]
    view = html.Div(id="forest-view", className="finding")
    fitting = html.Div(job.layout("forest", None, job.IDLE), className="fitting")
    plot = [html.Div(tools, className="toolbar"), fitting, watching.measured("forest", view)]
    both = [html.Section(plot, className="card"), widgets.card("Planned subgroups", *adding)]
    return widgets.changeable(
        "forest-changes",
        dcc.Store(id="forest-changes-applied", data=0),
        dcc.Store(id="forest-listed"),
        dcc.Store(id="forest-done"),
        dcc.Store(id="forest-others", data=list(others)),
        watching.layout("forest", *both, className="forest"),
        regions.layout(explorer, plan, others),
        className="stack",
        **widgets.data(applied="forest-changes-applied"),
    )


def _view(result: ForestResult, screen: ScreenResult, width: int) -> tuple[list[Any], list[Any]]:
    """The plot with its words, and the regions' table."""
    finding, whole = findings.of(replace(result, regions=None), screen), findings.of(result, screen)
    own = [doubt for doubt in finding.doubts if doubt not in screen.doubts]
    plot = [
        doubts.reminder(screen.doubts),
        widgets.cautions([_IN_DOUBT.format(doubt["message"]) for doubt in own]),
        watching.fitted("forest-plot", planned_figure(result, width=width), width),
        html.P(f"{finding.answer} {finding.explanation}", className="lead"),
        widgets.cautions(findings.own_warnings(result, screen)),
        *widgets.small_print(finding.notes),
    ]
    if result.regions is None:
        return plot, []
    return plot, [
        None if whole.doubts else html.P(regions_sentence(result)),
        *map(formal.table_view, whole.tables[1:]),
        *(html.P(note, className="muted") for note in whole.notes if note not in finding.notes),
    ]


def _about(workspace: Workspace, analysis: str) -> list[Any]:
    """Whose plan it is, and which of the screen's variables it leaves out."""
    stored, screen = workspace.forests.stored(analysis), workspace.analyses.result(analysis)
    plan = workspace.forests.plan(analysis)
    whose = "A proposal: the variables with few levels, as far as a slide has room."
    if stored:
        whose = f"Stored {' · '.join(filter(None, [wording.when(stored.changed), stored.author]))}."
    names = [variable["name"] for variable in screen.variables]
    left = [screen.titles[name] for name in names if name not in (*plan.planned, plan.region)]
    adopt = widgets.change_button("Take the plan of this trial's other analysis", adopt=True)
    return [
        html.P(f"{whose} Not shown: {', '.join(left)}." if left else whose, className="muted"),
        html.Div(adopt, className="remedies") if workspace.forests.earlier(analysis) else None,
    ]


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        ClientsideFunction("meeting", "plan"),
        Output("forest-changes", "data"),
        Output("forest-add", "value"),
        Input("forest-add", "value"),
        Input("forest-typed", "n_submit"),
        Input("forest-shrunken", "checked"),
        Input("forest-region", "value"),
        Input("forest-pool", "n_clicks"),
        State("forest-pooled", "value"),
        State("forest-changes", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("forest-add", "data"),
        Input("forest-changes-applied", "data"),
        *watching.inputs("forest"),
        State("forest-add", "data"),
        State("forest-others", "data"),
        State("selected", "data"),
        State("analysis", "data"),
    )
    def offer(*values: Any) -> Any:
        offered, others, selected, analysis = values[-4:]
        choices = editor.choices(workspace, analysis, selected, others)
        return no_update if choices == offered else choices

    job.register(app, workspace, "forest", workspace.forests)

    @app.callback(
        Output("forest-changes-applied", "data"),
        Output("forest-task", "data"),
        Output("forest-problem", "children"),
        Output("forest-region-problem", "children"),
        Output("forest-typed", "value"),
        Output("forest-pooled", "value"),
        Output("forest-pool-name", "value"),
        Input("forest-changes", "data"),
        State("forest-changes-applied", "data"),
        State("forest-task", "data"),
        State("analysis", "data"),
    )
    def apply_changes(
        changes: list[PlanChange], applied: int, ticket: str | None, analysis: str
    ) -> tuple[Any, ...]:
        """Store the new changes, empty the fields that they came from, and have the plan fitted."""
        workspace.analyses.allowed(analysis)
        problems: list[html.Div | None] = [None, None]
        typed: Any = no_update
        pool: list[Any] = [no_update, no_update]
        for change in changes[applied:]:
            is_of_regions = bool(_OF_REGIONS & change.keys())
            try:
                workspace.forests.change(analysis, change)
            except InputError as error:
                problems[is_of_regions] = widgets.problem(str(error))
                continue
            typed = "" if change.get("typed") else typed
            pool = [[], ""] if is_of_regions else pool
        ticket = ticket or secrets.token_hex(8)
        workspace.forests.start(analysis, ticket)
        return len(changes), ticket, *problems, typed, *pool

    @app.callback(
        Output("forest-listed", "data"),
        Output("forest-items", "children"),
        Output("forest-about", "children"),
        Output("forest-pooling", "hidden"),
        Output("forest-pooled", "data"),
        Output("forest-pools", "children"),
        Input("forest-changes-applied", "data"),
        State("forest-changes", "data"),
        State("forest-listed", "data"),
        State("analysis", "data"),
    )
    def show_plan(_: int, changes: list[PlanChange], listed: Any, analysis: str) -> tuple[Any, ...]:
        explorer, plan = workspace.analyses.explorer(analysis), workspace.forests.plan(analysis)
        outline = workspace.forests.outline(analysis, plan)
        lines = [[item, *outline.labels.get(item, {})] for item in plan.planned]
        # A new name leaves the list as it is, since someone may be typing the next one.
        is_new = lines != listed or any("adopt" in change for change in changes[-1:])
        return (
            lines,
            editor.items(explorer, plan, outline) if is_new else no_update,
            _about(workspace, analysis),
            plan.region is None,
            regions.values(explorer, plan),
            regions.pools(plan),
        )

    @app.callback(
        Output("forest-view", "children"),
        Output("forest-regions", "children"),
        Input("forest-done", "data"),
        Input("forest-width", "data"),
        State("analysis", "data"),
    )
    def show_plot(_: str | None, width: int, analysis: str) -> tuple[Any, Any]:
        """Until the present plan is fitted, the last plot stays."""
        if (result := workspace.forests.result(analysis)) is None:
            return no_update, no_update
        return _view(result, workspace.analyses.result(analysis), width)
