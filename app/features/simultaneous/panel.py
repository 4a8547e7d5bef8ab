"""The panel of simultaneous inference."""

import json
from typing import Any, cast

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html

from app.shell import endpoint_choices, formal, widgets
from app.workspace import Workspace
from engine import InputError, ScreenResult, SimultaneousResult
from engine.options import ALTERNATIVES, DF_RULES
from engine.options.flat import FlatOptions
from engine.options.parsers import parse_expressions
from engine.table.expressions import EVERYONE, complement, is_everyone
from engine.table.table import Table
from engine.table.values import value_counts, without_missing_words
from subfunnel.plots.formal import claims_figures
from subfunnel.wording import findings
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.help import ANALYSES, OPTIONS

_HELP = {
    "subgroups": "Subgroups that were named before the results were seen.",
    "endpoints": "Each gets its own model. The intervals hold for all endpoints together.",
    "typed": "More planned subgroups as expressions, such as age>65 & sex=F. Separate them with "
    "semicolons.",
    "adjust_for": "Baseline variables that every model adjusts for.",
    "treated": "The arms to compare with the control.",
    "complements": "For each subgroup, also test everyone else.",
}


def _controls(workspace: Workspace, analysis: str, last: FlatOptions) -> list[Any]:
    screen = workspace.analyses.result(analysis)
    own, table = screen.options, workspace.library.table(workspace.analyses.get(analysis).trial)
    chosen = last.get("endpoints") or endpoint_choices.screened(own)[:1]
    endpoints = endpoint_choices.choices([*chosen, *endpoint_choices.offered(workspace, analysis)])
    named = last.get("subgroups", [EVERYONE])
    added = {complement(expression) for expression in named} & set(named)
    picked = [expression for expression in last.get("post_hoc", []) if expression not in added]
    planned = [
        expression for expression in named if expression not in added and expression not in picked
    ]
    everyone = {"value": EVERYONE, "label": "All patients"}
    arms = value_counts(without_missing_words(Table(table).column(own["arm"])))

    def several(name: str, label: str, data: Any, value: Any, **more: Any) -> Any:
        text = _HELP.get(name) or OPTIONS[name]
        return PANEL.control(
            dmc.MultiSelect, name, label, text, data=data, value=value, searchable=True, **more
        )

    def one_of(name: str, label: str, data: tuple[str, ...]) -> Any:
        return PANEL.control(
            dmc.Select, name, label, OPTIONS[name], data=list(data), value=last.get(name, data[0])
        )

    simple = formal.simple_subgroups(
        screen, [expression for expression in planned if not is_everyone(expression)]
    )
    from_funnel = [
        {"value": expression, "label": findings.labels(screen).get(expression, expression)}
        for expression in picked
    ]
    return [
        formal.fields(
            several("subgroups", "Planned subgroups", [everyone, *simple], planned),
            several("post_hoc", "Picked from the funnel", from_funnel, picked),
            html.Div(
                dmc.Button("Add the selected subgroup", id="simultaneous-add", variant="default")
            ),
            several(
                "endpoints",
                "Endpoints",
                endpoints,
                [endpoint_choices.choice(endpoint)["value"] for endpoint in chosen],
                limit=200,
            ),
            several(
                "treated",
                "Treated arms",
                [arm for arm in arms if arm not in own["control"]],
                last.get("treated", own["treated"]),
            ),
            several(
                "adjust_for", "Adjust for", formal.variables(screen), last.get("adjust_for", [])
            ),
            PANEL.control(dmc.TextInput, "typed", "More subgroups", _HELP["typed"], value=""),
            one_of("alternative", "Alternative", ALTERNATIVES),
            one_of("df", "Degrees of freedom", DF_RULES),
        ),
        [
            PANEL.control(
                dmc.Checkbox,
                "complements",
                "Add complements",
                _HELP["complements"],
                checked=bool(added),
            ),
            PANEL.control(
                dmc.Checkbox,
                "separate_arms",
                "Compare each arm separately",
                OPTIONS["separate_arms"],
                checked=last.get("separate_arms", False),
            ),
        ],
    ]


def _options(values: dict[str, Any], screen: ScreenResult, selected: str) -> FlatOptions:
    def completed(subgroups: list[str]) -> list[str]:
        both = [
            [expression, *([] if is_everyone(expression) else [complement(expression)])]
            for expression in subgroups
        ]
        return (
            [expression for pair in both for expression in pair]
            if values["complements"]
            else subgroups
        )

    if not values["endpoints"]:
        raise InputError("No endpoint is chosen. Choose at least one.")
    planned = [*values["subgroups"], *parse_expressions("subgroups", values["typed"])]
    picked = completed(values["post_hoc"])
    same = ("treated", "adjust_for", "alternative", "df", "separate_arms")
    return {
        **cast(FlatOptions, {name: values[name] for name in same}),
        "endpoints": [json.loads(text) for text in values["endpoints"]],
        "subgroups": [*completed(planned), *picked],
        "post_hoc": picked,
    }


def _view(result: SimultaneousResult, finding: Finding, screen: ScreenResult) -> list[Any]:
    figures = claims_figures(result, findings.labels(screen))
    plots = [widgets.graph(f"claims-{number}", figure) for number, figure in enumerate(figures)]
    return [
        html.Div(plots, className="two" if len(plots) > 1 else ""),
        *map(formal.table_view, finding.tables),
    ]


PANEL = formal.Panel(
    "simultaneous",
    ANALYSES["simultaneous"][0],
    "The funnel searches every subgroup for a departure from the overall effect. Here you name a "
    "few subgroups and endpoints, and each effect is tested against no effect, with one error "
    "rate for them all.",
    {
        **dict.fromkeys(("subgroups", "post_hoc", "typed", "endpoints", "treated"), "value"),
        **dict.fromkeys(("adjust_for", "alternative", "df"), "value"),
        **dict.fromkeys(("complements", "separate_arms"), "checked"),
    },
    _controls,
    _options,
    _view,
)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("simultaneous-post_hoc", "data"),
        Output("simultaneous-post_hoc", "value"),
        Input("simultaneous-add", "n_clicks"),
        State("simultaneous-post_hoc", "value"),
        State("selected", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def add(_: int, picked: list[str], selected: int | str, analysis: str) -> tuple[Any, list[str]]:
        screen = workspace.analyses.result(analysis)
        picked = list(
            dict.fromkeys([*picked, workspace.analyses.subgroup(analysis, selected)["expression"]])
        )
        labels = findings.labels(screen)
        return [
            {"value": expression, "label": labels.get(expression, expression)}
            for expression in picked
        ], picked
