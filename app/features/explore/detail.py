"""The selected subgroup: its numbers, its outcome, its context, and the team's pin and notes."""

from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update

from app.features.explore import relatives
from app.features.record.panel import note_form, note_view
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import InputError, ScreenResult
from engine.analyses.rows import SubgroupRow
from engine.table.ordering import is_measurement
from subfunnel import wording
from subfunnel.plots.outcome import outcome_figure
from subfunnel.plots.subgroup import smooth_figure
from subfunnel.wording.findings import subgroup

_ASPECTS = ("Numbers", "Outcome", "Context", "Notes")
_HELP = {
    "T": "How far the subgroup's effect lies from the overall effect, in standard errors. "
    "The complement has the same T with the other sign.",
    "p": "The chance that any screened subgroup lies this far out, if the effect is the same for "
    "all. It does not test whether the treatment works in this subgroup.",
    "S": "−log₂ p: as surprising as this many heads in a row.",
    "Others": "The complement: every other analysed patient, including those with a missing value.",
}


def layout(workspace: Workspace, analysis: str, view: View) -> html.Aside:
    selected = view.selected(len(workspace.analyses.result(analysis).subgroups))
    try:
        workspace.analyses.subgroup(analysis, selected)
    except InputError:
        selected = 0
    pin = dmc.Button("Pin", id="pin", size="compact-xs", variant="default")
    aspects = dmc.SegmentedControl(
        id="aspect",
        data=list(_ASPECTS),
        value=view.choice("aspect", _ASPECTS, _ASPECTS[0]),
        size="xs",
        fullWidth=True,
    )
    parts = [
        dcc.Store(id="selected", data=selected),
        *(dcc.Store(id=name) for name in ("marks", "is-pinned", "pin-recorded")),
        # The expression of the subgroup that the pane shows, to which a pin or a note goes.
        dcc.Store(id="note-subject"),
        dcc.Store(id="note-recorded"),
        html.Div([html.Span(id="detail-rank"), html.Span(id="band-side"), pin], className="row"),
        html.H2(id="detail-label"),
        html.Div(id="detail-lead"),
        html.Div(id="nearby"),
        aspects,
        html.Div(id="detail"),
        html.Div(note_form("note", "A note on this subgroup"), id="note-form", hidden=True),
    ]
    return html.Aside(
        html.Section(parts, className="card detail", tabIndex=0),
        **widgets.named("Selected subgroup"),
    )


def _lead(result: ScreenResult, row: SubgroupRow) -> list[Any]:
    """What is always in sight: the effect, the shrunken estimate, and then the test."""
    kinds = (("own", subgroup.INTERVAL_HELP), ("shrunken", subgroup.SHRUNKEN_HELP))
    estimates = [
        widgets.fact(
            widgets.with_help(one.name, text),
            [html.Strong(one.value), one.interval and f" ({one.interval})"],
            className=kind,
        )
        for one, (kind, text) in zip(subgroup.estimates(result, row), kinds, strict=False)
    ]
    tiles = [
        widgets.fact(widgets.with_help(key, _HELP[key]), text)
        for key, text in subgroup.evidence(result, row).items()
    ]
    return [
        html.Dl(estimates, className="estimates"),
        html.P(subgroup.caveat(row), className="caveat"),
        html.Dl(tiles, className="tiles"),
    ]


def _numbers(result: ScreenResult, row: SubgroupRow) -> list[Any]:
    rest = widgets.with_help("Others", _HELP["Others"])
    header = [html.Span("Measure", className="unseen"), "Subgroup", rest]
    return [
        widgets.numbers(header, subgroup.numbers(result, row), id="detail-numbers"),
        *(html.P(text, className="muted") for text in subgroup.notes(result, row)),
    ]


def _outcome(
    workspace: Workspace, analysis: str, selected: int | str, row: SubgroupRow
) -> list[Any]:
    explorer = workspace.analyses.explorer(analysis)
    parts: list[Any] = [
        widgets.graph("outcome-plot", outcome_figure(explorer, explorer.mask(selected)))
    ]
    numeric = [name for name in row["variables"] if is_measurement(explorer.trial.covariates[name])]
    for number, name in enumerate(numeric):
        parts.append(html.H3(f"The effect along {explorer.result.titles[name]}, in all patients"))
        parts.append(widgets.graph(f"curve-{number}", smooth_figure(explorer, name)))
    about = "The shade is a 95% interval at each value, and the dashes are the overall effect."
    return [*parts, html.P(about, className="muted") if numeric else None]


def _register_storing(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        ClientsideFunction("meeting", "noteDraft"),
        [Output("note", "value")],
        Input("note-subject", "data"),
        Input("note-recorded", "data"),
        Input("note", "value"),
        State("analysis", "data"),
    )

    @app.callback(
        Output("pin-recorded", "data"),
        Input("pin", "n_clicks"),
        State("is-pinned", "data"),
        State("note-subject", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def toggle_pin(clicks: int | None, is_pinned: bool, subject: str | None, analysis: str) -> Any:
        if not (clicks and subject):
            return no_update
        row = workspace.analyses.subgroup(analysis, subject)
        workspace.records.pin(analysis, row, not is_pinned)
        return clicks

    @app.callback(
        Output("note-recorded", "data"),
        Input("note-add", "n_clicks"),
        State("note", "value"),
        State("note-subject", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def add_note(clicks: int | None, text: str, subject: str | None, analysis: str) -> Any:
        if not (clicks and subject):
            return no_update
        workspace.records.add_note(analysis, workspace.analyses.subgroup(analysis, subject), text)
        return {"expression": subject, "values": [text], "clicks": clicks}


def register(app: Dash, workspace: Workspace) -> None:
    _register_storing(app, workspace)

    @app.callback(
        Output("detail-label", "children"),
        Output("detail-rank", "children"),
        Output("detail-lead", "children"),
        Output("detail", "children"),
        Output("marks", "data"),
        Output("pin", "children"),
        Output("is-pinned", "data"),
        Output("note-form", "hidden"),
        Output("note-subject", "data"),
        Input("selected", "data"),
        Input("aspect", "value"),
        Input("pin-recorded", "data"),
        Input("note-recorded", "data"),
        State("note-subject", "data"),
        State("analysis", "data"),
    )
    def show(
        selected: int | str, aspect: str, _: object, __: object, shown: str | None, analysis: str
    ) -> tuple[Any, ...]:
        result = workspace.analyses.result(analysis)
        row = workspace.analyses.subgroup(analysis, selected)
        record = workspace.records.get(analysis)
        marks: dict[str, Any] = {}
        try:
            if aspect == "Outcome":
                body = _outcome(workspace, analysis, selected, row)
            elif aspect == "Context":
                body, marks = relatives.view(workspace.analyses.explorer(analysis), row["rank"])
            elif aspect == "Notes":
                body = [note_view(n) for n in record.notes if n.expression == row["expression"]]
            else:
                body = _numbers(result, row)
        except InputError as error:  # the files do not give the patients of a stored result
            body = [widgets.problem(str(error))]
        if row["rank"] is None and "reason" not in row:
            scale, values = wording.Scale.of(result), dict[str, Any](row)
            marks["built"] = {"size": row["effective_size"]} | {
                key: scale.shown(values[key]) for key in ("estimate", "shrunken") if key in values
            }
        place = (
            "Built" if row["rank"] is None else f"{row['rank'] + 1:,} of {len(result.subgroups):,}"
        )
        pinned = any(pin.expression == row["expression"] for pin in record.pins)
        return (
            row["label"],
            place,
            _lead(result, row),
            body,
            marks,
            "Unpin" if pinned else "Pin",
            pinned,
            aspect != "Notes",
            no_update if row["expression"] == shown else row["expression"],
        )

    app.clientside_callback(
        ClientsideFunction("selection", "show"),
        Output("band-side", "children"),
        Output("band-side", "className"),
        Input("selected", "data"),
        Input("marks", "data"),
        Input("gamma", "value"),
        State("funnel-model", "data"),
    )
