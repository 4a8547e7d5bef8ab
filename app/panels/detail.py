"""The selected subgroup, beside its complement."""

import math
from typing import Any

from dash import Dash, Input, Output, State, dcc, html

from app import widgets, wording
from app.workspace import Workspace
from engine import ScreenResult

_MOST_ALIASES = 5
_HELP = {
    "T": "How far the subgroup's effect lies from the overall effect, in standard errors. "
    "The complement has the same T with the other sign.",
    "p": "The chance that any screened subgroup lies this far out, if the effect is the same for "
    "all. It does not test whether the treatment works in this subgroup.",
    "S": "−log₂ p: as surprising as this many heads in a row.",
    "complement": "Every other analysed patient, including those with a missing value.",
    "adjusted": "Treated minus control, adjusted for the baseline variables. This is the point "
    "in the funnel.",
    "unadjusted": "The plain difference between the two arms' values above.",
}


def layout() -> html.Aside:
    return html.Aside(
        html.Section(
            [
                dcc.Store(id="selected", data=0),
                html.Div([html.Span(id="detail-rank"), html.Span(id="band-side")], className="row"),
                html.Div(id="detail"),
            ],
            className="card detail",
        )
    )


def describe(result: ScreenResult, index: int) -> list[Any]:
    row, scale = result.subgroups.iloc[index], wording.Scale.of(result)
    smallest, whole = result.homogeneity.distribution.smallest_p, result.patients
    evidence = {
        "T": wording.signed(row["t"], 2),
        "p": wording.p_text(row["p_value"], smallest),
        "S": wording.s_text(row["p_value"], smallest),
    }
    sides = ("treated", "control")

    def counts(name: str, field: str, total: str) -> list[list[str]]:
        return [
            [
                f"{name}, {side}",
                f"{row[field + side]:,.0f}",
                f"{whole[total + side] - row[field + side]:,.0f}",
            ]
            for side in sides
        ]

    def effect(name: Any, field: str) -> list[Any]:
        return [name, scale.text(row[field]), scale.text(row[f"complement_{field}"])]

    rows: list[list[Any]] = counts("Patients", "n_", "")
    if result.outcome_kind != "continuous":
        rows += counts("Events", "events_", "events_")
    rows += [effect(f"{scale.summary}, {side}", f"mean_{side}") for side in sides]
    rows.append(effect(widgets.with_help("Unadjusted effect", _HELP["unadjusted"]), "unadjusted"))
    if result.homogeneity.reference != "bonferroni_means":
        name = html.Strong(widgets.with_help("Adjusted effect", _HELP["adjusted"]))
        rows.append([name, *map(html.Strong, effect("", "estimate")[1:])])
    header = ["", "Subgroup", widgets.with_help("Complement", _HELP["complement"])]
    return [
        html.H2(row["label"], id="detail-label"),
        html.Dl(
            [
                widgets.fact(widgets.with_help(key, _HELP[key]), text)
                for key, text in evidence.items()
            ],
            className="tiles",
        ),
        widgets.numbers(header, rows, id="detail-numbers"),
        *(html.P(text, className="muted") for text in _notes(result, row)),
    ]


def _notes(result: ScreenResult, row: Any) -> list[str]:
    notes = []
    if math.isnan(row["unadjusted"]) or math.isnan(row["complement_unadjusted"]):
        reason = "an arm has no patients there"
        if result.outcome_kind == "time_to_event":
            reason = "in one arm, nobody there is followed to the horizon"
        notes.append(f"Not estimable: {reason}.")
    if aliases := row["aliases"]:
        more = (
            f"; and {len(aliases) - _MOST_ALIASES:,} more" if len(aliases) > _MOST_ALIASES else ""
        )
        notes.append(f"The same patients: {'; '.join(aliases[:_MOST_ALIASES])}{more}.")
    notes.append("A subgroup picked for being extreme tends to overstate its true difference.")
    return notes


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("detail", "children"),
        Output("detail-rank", "children"),
        Input("selected", "data"),
        State("analysis", "data"),
    )
    def show(index: int, analysis: str) -> tuple[list[Any], str]:
        result = workspace.result(analysis)
        return describe(result, index), f"Rank {index + 1:,} of {len(result.subgroups):,}"
