"""The forest plot beside its plan. Every control adds a change to the store `forest-changes`."""

from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.features.forest import editor, regions
from app.shell import doubts, formal, watching, widgets
from app.workspace import Workspace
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
    plot = [html.Div(tools, className="toolbar"), watching.measured("forest", view)]
    both = [html.Section(plot, className="card"), widgets.card("Planned subgroups", *adding)]
    return widgets.changeable(
        "forest-changes",
        dcc.Store(id="forest-shown", data={"changes": 0}),
        dcc.Store(id="forest-others", data=list(others)),
        watching.layout("forest", *both, className="forest"),
        regions.layout(explorer, plan, others),
        className="stack",
    )


def _view(result: ForestResult, screen: ScreenResult, width: int) -> tuple[list[Any], list[Any]]:
    """The plot with its words, and the regions' table."""
    finding, whole = findings.of(replace(result, regions=None), screen), findings.of(result, screen)
    own = [one for one in finding.doubts if one not in screen.doubts]
    plot = [
        doubts.reminder(screen.doubts),
        widgets.cautions([_IN_DOUBT.format(one["message"]) for one in own]),
        watching.fitted("forest-plot", planned_figure(result, width=width), width),
        html.P(f"{finding.answer} {finding.explanation}", className="lead"),
        widgets.cautions(findings.own_warnings(result, screen)),
        *(html.P(note, className="muted") for note in finding.notes),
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
    names = [one["name"] for one in screen.variables]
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
        Input("forest-shown", "data"),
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

    outputs = {
        "shown": "forest-shown.data",
        "view": "forest-view.children",
        "items": "forest-items.children",
        "about": "forest-about.children",
        "problem": "forest-problem.children",
        "typed": "forest-typed.value",
        "regions": "forest-regions.children",
        "region_problem": "forest-region-problem.children",
        "no_pooling": "forest-pooling.hidden",
        "values": "forest-pooled.data",
        "pooled": "forest-pooled.value",
        "pool_name": "forest-pool-name.value",
        "pools": "forest-pools.children",
    }

    @app.callback(
        output={key: Output(*target.partition(".")[::2]) for key, target in outputs.items()},
        inputs={"changes": Input("forest-changes", "data"), "width": Input("forest-width", "data")},
        state={"shown": State("forest-shown", "data"), "analysis": State("analysis", "data")},
    )
    def show(
        changes: list[Any], width: int, shown: dict[str, Any], analysis: str
    ) -> dict[str, Any]:
        explorer = workspace.analyses.explorer(analysis)
        new: dict[str, Any] = {"problem": None, "region_problem": None}
        for change in changes[shown["changes"] :]:
            try:
                workspace.forests.change(analysis, change)
            except InputError as error:
                place = "region_problem" if _OF_REGIONS & change.keys() else "problem"
                new[place] = widgets.problem(str(error))
                continue
            new |= {"typed": ""} if change.get("typed") else {}
            new |= {"pooled": [], "pool_name": ""} if _OF_REGIONS & change.keys() else {}
        plan, result = workspace.forests.plan(analysis), workspace.forests.result(analysis)
        # A new name leaves the list as it is, since someone may be typing the next one.
        lines = [plan.planned, list(result.rows["expression"])]
        if lines != shown.get("lines") or any("adopt" in one for one in changes[-1:]):
            new["items"] = editor.items(explorer, plan, result)
        new["view"], new["regions"] = _view(result, explorer.result, width)
        return dict.fromkeys(outputs, no_update) | {
            **new,
            "shown": {"changes": len(changes), "lines": lines},
            "about": _about(workspace, analysis),
            "no_pooling": plan.region is None,
            "values": regions.values(explorer, plan),
            "pools": regions.pools(plan),
        }
