"""What lies behind the points: findings, variables, a shortlist, a mosaic and a forest plot."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html

from app.shell import doubts, widgets
from app.shell.formal import fields
from app.workspace import Workspace
from engine import Explorer, InputError
from engine.analyses.explore import findings, variables
from engine.analyses.rows import subgroup_rows
from engine.options.parsers import parse_finite
from engine.table.ordering import is_measurement
from subfunnel import wording
from subfunnel.plots.overview import (
    classical_forest,
    forest_measures,
    mosaic_figure,
    ranking_figure,
)
from subfunnel.plots.subgroup import smooth_figure

QUESTION = "What drives it?"

_LISTED = 25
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
    explorer = workspace.explorer(analysis)
    result, ranking = explorer.result, variables.rank_variables(explorer)
    names = [{"value": name, "label": result.titles[name]} for name in ranking["variable"]]
    numeric = [one for one in names if is_measurement(explorer.trial.covariates[one["value"]])]
    saved = workspace.record(analysis).thresholds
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
    measures = [
        {"value": key, "label": measure.title}
        for key, measure in forest_measures(explorer.result).items()
    ]
    about_ranking = (
        "One test per variable, fair to any number of levels. Beyond the dashes a variable stands "
        "out even after allowing for all of them. Related variables share their evidence."
    )
    cards = [
        widgets.card("How many findings are there?", *_groups(explorer), id="groups"),
        widgets.card(
            "Which variables modify the effect?",
            widgets.graph("ranking", ranking_figure(result, ranking)),
            html.P(about_ranking, className="muted"),
        ),
        widgets.card(
            "How do variables combine?",
            dmc.MultiSelect(
                id="mosaic-variables",
                data=names,
                value=ranking["variable"][:2].tolist(),
                maxValues=3,
                searchable=True,
                **widgets.named("Variables of the mosaic"),
            ),
            html.Div(id="mosaic"),
            html.P(
                "Areas are patients. Colours run from the overall effect (white).",
                className="muted",
            ),
        ),
        widgets.card(
            "How does the effect change along a variable?",
            dmc.Select(
                id="along-variable",
                data=numeric,
                value=numeric[0]["value"] if numeric else None,
                allowDeselect=False,
                placeholder="No variable is numeric",
                **widgets.named("Numeric variable"),
            ),
            html.Div(id="along"),
            html.P(
                "The shade is a 95% interval at each value; the dashes are the overall effect.",
                className="muted",
            ),
        ),
    ]
    return html.Div(
        [
            html.Div(cards, className="two"),
            widgets.card(
                "Which subgroups make the shortlist?",
                html.Div(fields(*thresholds, complete), className="thresholds"),
                html.Div(id="shortlist"),
            ),
            widgets.card(
                "What does the classical forest plot show?",
                dmc.SegmentedControl(
                    id="forest-measure", data=measures, value=measures[0]["value"], size="xs"
                ),
                html.P(
                    "Unadjusted 95% intervals, and one interaction test per variable. Neither "
                    "allows for the number of variables."
                    + " Both allow for the clusters."
                    * bool(result.options.get("cluster")),
                    className="muted",
                ),
                html.Div(id="forest"),
            ),
        ],
        className="stack",
    )


def _groups(explorer: Explorer) -> list[Any]:
    result, scale = explorer.result, wording.Scale.of(explorer.result)
    if (doubt := doubts.reminder(result.doubts)) is not None:
        return [doubt]
    groups, table = findings.group_outside(explorer), result.subgroups
    outside = int(result.outside(0.95).sum())
    rows = [
        [
            widgets.subgroup_link(table["label"][group.leader], group.leader),
            result.titles[group.variable],
            f"{len(group.members):,}",
        ]
        for group in groups
    ]
    answer = "No subgroup is outside the 95% band."
    if groups:
        answer = (
            f"{wording.count(len(groups), 'finding')} behind the "
            f"{wording.count(outside, 'subgroup')} "
            "outside the 95% band, going by the patients that they share."
        )
    leader = (
        f"The leading subgroup, “{table['label'][0]}”, has an effect of "
        f"{scale.text(table['estimate'][0])}. "
        "Corrected for having been picked, that is "
        f"{scale.text(findings.corrected_leader(explorer))}, "
        f"against {scale.text(result.overall['estimate'])} overall."
    )
    return [
        html.P(html.Strong(answer)),
        widgets.numbers(["Represented by", "Mostly about", "Subgroups"], rows) if rows else None,
        html.H3("How much is the leader overstated?", className="spaced"),
        html.P(leader, id="corrected"),
        html.P(
            "The bootstrap removes only part of the bias when no subgroup really differs.",
            className="muted",
        ),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("mosaic", "children"), Input("mosaic-variables", "value"), State("analysis", "data")
    )
    def mosaic(names: list[str], analysis: str) -> Any:
        return (
            widgets.graph("mosaic-plot", mosaic_figure(workspace.explorer(analysis), names[:3]))
            if names
            else None
        )

    @app.callback(
        Output("along", "children"), Input("along-variable", "value"), State("analysis", "data")
    )
    def along(name: str | None, analysis: str) -> Any:
        return (
            widgets.graph("along-plot", smooth_figure(workspace.explorer(analysis), name))
            if name
            else None
        )

    @app.callback(
        Output("forest", "children"), Input("forest-measure", "value"), State("analysis", "data")
    )
    def forest(measure: str, analysis: str) -> Any:
        return widgets.graph("forest-plot", classical_forest(workspace.explorer(analysis), measure))

    @app.callback(
        output=Output("shortlist", "children"),
        inputs={
            "given": {name: Input(f"short-{name}", "value") for name in _THRESHOLDS},
            "complete": Input("short-complete", "checked"),
        },
        state={"analysis": State("analysis", "data")},
    )
    def shortlist(given: dict[str, str], complete: bool, analysis: str) -> Any:
        explorer = workspace.explorer(analysis)
        scale = wording.Scale.of(explorer.result)
        try:
            limits: dict[str, Any] = {
                name: parse_finite(_THRESHOLDS[name][0], text or 0) for name, text in given.items()
            }
        except InputError as error:
            return widgets.problem(str(error))
        workspace.keep_thresholds(analysis, {**given, "complete": complete})
        limits["distance"] = scale.distance(limits["distance"])
        ranks = findings.shortlist(explorer, **limits, complete=complete)
        table, smallest = (
            explorer.result.subgroups,
            explorer.result.homogeneity.distribution.smallest_p,
        )
        rows = [
            [
                widgets.subgroup_link(row["label"], row["rank"]),
                f"{row['n_treated']:,}",
                f"{row['n_control']:,}",
                scale.text(row["estimate"]),
                wording.s_text(row["p_value"], smallest),
            ]
            for row in subgroup_rows(table.iloc[ranks[:_LISTED]])
        ]
        more = f"; the first {_LISTED} are listed" if len(ranks) > _LISTED else ""
        return [
            html.P(
                html.Strong(f"{wording.count(len(ranks), 'subgroup')} on the shortlist{more}."),
                className="spaced",
            ),
            widgets.numbers(["Subgroup", "Treated", "Control", "Effect", "S"], rows)
            if rows
            else None,
        ]
