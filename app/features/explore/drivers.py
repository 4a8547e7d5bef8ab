"""What lies behind the points: findings, variables, their mosaic, and a shortlist."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html

from app.shell import doubts, widgets
from app.shell.formal import table_view
from app.workspace import Workspace
from engine import Explorer, InputError
from engine.analyses.explore import findings
from engine.analyses.rows import subgroup_rows
from engine.options.parsers import parse_finite
from engine.table.ordering import is_measurement
from subfunnel import wording
from subfunnel.plots.overview import MOST_RANKED, mosaic_figure, mosaic_variables, ranking_figure
from subfunnel.plots.subgroup import smooth_figure
from subfunnel.wording.findings import drivers, overall
from subfunnel.wording.findings.finding import Finding, TextTable

QUESTION = "What drives it?"

_LISTED = 25
_MOST_PICTURED = 3
# Each threshold's label, default and help.
_THRESHOLDS = {
    "s_value": (
        "S, at least",
        "2",
        "Remarkable: the subgroup's S-value, which allows for the search.",
    ),
    "distance": (
        "Distance from overall",
        "0",
        "Remarkable: the least difference from the overall effect, in the funnel's unit. For a "
        "ratio, a factor such as 1.5.",
    ),
    "per_arm": ("Patients per arm", "30", "Reliable: the least number of patients in each arm."),
    "events": ("Events", "20", "Reliable: the least number of events, if the outcome has any."),
}


def layout(workspace: Workspace, analysis: str) -> html.Div:
    explorer = workspace.analyses.explorer(analysis)
    result, ranking = explorer.result, drivers.ranking(explorer)
    doubt = doubts.reminder(result.doubts)
    names = dict.fromkeys([*ranking.names, *(one["name"] for one in result.variables)])
    pictures = widgets.card(
        "How does the effect change with them?",
        dmc.MultiSelect(
            id="mosaic-variables",
            data=[{"value": name, "label": result.titles[name]} for name in names],
            value=mosaic_variables(explorer, list(names)),
            maxValues=_MOST_PICTURED,
            searchable=True,
            placeholder=f"Up to {_MOST_PICTURED} variables",
            **widgets.named("Variables to picture"),
        ),
        html.Div(id="mosaic"),
    )
    cards: list[Any] = [doubt, pictures]
    if doubt is None:
        modifiers = widgets.card(drivers.VARIABLES_QUESTION, *_variables(explorer, ranking))
        cards = [
            widgets.card(drivers.FINDINGS_QUESTION, *_findings(explorer), id="groups"),
            html.Div([modifiers, pictures], id="modifiers"),
        ]
    shortlist = _shortlist_card(workspace.records.get(analysis).thresholds)
    return html.Div([*cards, shortlist], className="stack drivers")


def _words(finding: Finding, *parts: Any) -> list[Any]:
    notes = html.P(" ".join(finding.notes), className="muted")
    return [html.P(html.Strong(finding.answer)), *parts, notes]


def _linked(table: TextTable, ranks: Sequence[int]) -> html.Table:
    """A table whose first rows are these subgroups', as links to their points."""
    rows = [
        [widgets.subgroup_link(label, rank), *cells]
        for (label, *cells), rank in zip_longest(table.rows, ranks)
    ]
    return widgets.numbers(table.header, rows)


def _findings(explorer: Explorer) -> list[Any]:
    finding, ranks = drivers.findings(explorer)
    return _words(finding, *(_linked(table, ranks) for table in finding.tables))


def _variables(explorer: Explorer, ranking: drivers.Ranking) -> list[Any]:
    finding = drivers.variables(explorer.result, ranking)
    whole = [
        html.Details([html.Summary(f"All {len(table.rows):,} variables"), table_view(table)])
        for table in finding.tables
        if len(table.rows) > MOST_RANKED
    ]
    figure = ranking_figure(explorer.result, ranking)
    return _words(finding, widgets.graph("ranking", figure), *whole)


def _pictures(explorer: Explorer, names: list[str]) -> list[Any]:
    """The variables' mosaic, and a curve along each that is numeric."""
    about = (
        f"{overall.measure(explorer.result)}, not shrunken, so tiles also differ by chance. A "
        "tile's area is its patients."
    )
    parts = [
        widgets.graph("mosaic-plot", mosaic_figure(explorer, names)),
        html.P(about, className="muted"),
    ]
    numeric = [name for name in names if is_measurement(explorer.trial.covariates[name])]
    curves = [
        widgets.graph(f"along-{number}", smooth_figure(explorer, name))
        for number, name in enumerate(numeric)
    ]
    if curves:
        about = "The shade is a 95% interval at each value, and the dashes are the overall effect."
        parts += [html.Div(curves, className="curves"), html.P(about, className="muted")]
    return parts


def _shortlist_card(saved: dict[str, Any]) -> html.Details:
    thresholds = [
        dmc.TextInput(
            id=f"short-{name}",
            label=widgets.with_help(label, text),
            value=saved.get(name, default),
            debounce=400,
        )
        for name, (label, default, text) in _THRESHOLDS.items()
    ]
    complete = dmc.Checkbox(
        id="short-complete",
        checked=saved.get("complete", True),
        label=widgets.with_help(
            "Complete context",
            "Every combination of the subgroup's variables was large enough to be screened.",
        ),
    )
    return html.Details(
        [
            html.Summary("Make a shortlist by your own thresholds"),
            html.Div(widgets.fields(*thresholds, complete), className="thresholds"),
            dcc.Store(id="short-thresholds"),
            html.Div(id="shortlist"),
        ],
        className="card",
    )


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("mosaic", "children"), Input("mosaic-variables", "value"), State("analysis", "data")
    )
    def pictures(names: list[str], analysis: str) -> Any:
        if not names:
            return None
        try:
            return _pictures(workspace.analyses.explorer(analysis), names[:_MOST_PICTURED])
        except InputError as error:
            return widgets.problem(str(error))

    @app.callback(
        output=Output("short-thresholds", "data"),
        inputs={
            "given": {name: Input(f"short-{name}", "value") for name in _THRESHOLDS},
            "complete": Input("short-complete", "checked"),
        },
        state={"analysis": State("analysis", "data")},
    )
    def keep_thresholds(given: dict[str, str], complete: bool, analysis: str) -> dict[str, Any]:
        chosen = {**given, "complete": complete}
        workspace.records.keep_thresholds(analysis, chosen)
        return chosen

    @app.callback(
        Output("shortlist", "children"),
        Input("short-thresholds", "data"),
        State("analysis", "data"),
    )
    def shortlist(chosen: dict[str, Any], analysis: str) -> Any:
        explorer = workspace.analyses.explorer(analysis)
        scale = wording.Scale.of(explorer.result)
        try:
            limits: dict[str, Any] = {
                name: parse_finite(label, chosen[name] or 0)
                for name, (label, *_) in _THRESHOLDS.items()
            }
        except InputError as error:
            return widgets.problem(str(error))
        limits["distance"] = scale.distance(limits["distance"])
        ranks = findings.shortlist(explorer, **limits, complete=chosen["complete"])
        listed = subgroup_rows(explorer.result.subgroups.iloc[ranks[:_LISTED]])
        table = drivers.effects(explorer.result, listed)
        smallest = explorer.result.homogeneity.distribution.smallest_p
        rows = [
            [*cells, wording.s_text(row["p_value"], smallest)]
            for cells, row in zip(table.rows, listed, strict=True)
        ]
        more = f"; the first {_LISTED} are listed" if len(ranks) > _LISTED else ""
        answer = f"{wording.count(len(ranks), 'subgroup')} on the shortlist{more}."
        return [
            html.P(html.Strong(answer), className="spaced"),
            _linked(TextTable("", [*table.header, "S"], rows), ranks[:_LISTED]) if rows else None,
        ]
