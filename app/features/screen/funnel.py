"""The funnel with its controls. The slider, the filters and the selection act in the browser."""

import math
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html

from app.jobs import tasks
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import InputError, ScreenResult
from engine.analyses.screen.references import SAME_STATISTIC
from engine.analyses.screen.verdict import CONTOURS
from engine.table.values import parse_number
from subfunnel import wording
from subfunnel.plots.funnel import browser_model, funnel_figure, level_labels

_PERCENTS = [tenths / 10 for tenths in range(500, 1000)]
_MOST_CONTOURS = 6
_ADJUSTED = "adjusted"
_LONGEST_WAIT_MS = 3000
DRAWN = Input("funnel-drawn", "n_intervals")
"""For what would hold the funnel up. Fires once: when it is drawn, or has taken too long."""
_HELP = {
    "band": "If the effect were the same for everyone, all subgroups together would stay inside "
    "the shaded band in this share of trials (γ).",
    "contours": "A subgroup beyond the line for S is at least as surprising as S heads in a row. "
    "Separate the values with commas.",
    "overlay": "Draw the same contours from a second reference distribution. Studentized and "
    "simple-means bands use other axes and cannot be overlaid.",
    "axis": "A logarithmic axis spreads out the small subgroups.",
    "measure": "The bands apply to the adjusted effect. Exact unadjusted ratios are shown without.",
    "highlight": "Fade the subgroups that do not use this variable or level.",
    "most-depth": "Hide subgroups of more variables. The bands still allow for all of them.",
    "least-size": "Hide smaller subgroups. The bands still allow for all of them.",
    "builder": "Any subgroup, such as age>65 & sex=F. Press Enter to show it.",
}


def _overlays(workspace: Workspace, analysis: str) -> list[dict[str, str]]:
    own = workspace.result(analysis).homogeneity.reference
    names = [name for name in workspace.methods(analysis) if name in SAME_STATISTIC and name != own]
    return [
        {"value": name, "label": wording.REFERENCE_NAMES[name]}
        for name in names
        if own in SAME_STATISTIC
    ]


def layout(workspace: Workspace, analysis: str, view: View) -> html.Section:
    result = workspace.result(analysis)

    def control(name: str, label: Any, component: Any, hidden: bool = False) -> html.Div:
        parts = [widgets.with_help(label, _HELP[name]), component]
        return html.Div(parts, className=f"tool {name}", hidden=hidden)

    gamma = round(view.number("gamma", _PERCENTS[0], _PERCENTS[-1], 95), 1)
    slider = dmc.Slider(
        id="gamma",
        min=_PERCENTS[0],
        max=_PERCENTS[-1],
        step=0.1,
        value=gamma,
        label=None,
        updatemode="drag",
        thumbLabel="Level of the band in percent",
    )
    contours = dmc.TextInput(
        id="contours",
        value=view.text("contours", ", ".join(map(str, CONTOURS))),
        size="xs",
        debounce=400,
        **widgets.named("S-values of the contours"),
    )
    overlays = _overlays(workspace, analysis)
    overlay = dmc.Select(
        id="overlay",
        data=overlays,
        disabled=not overlays,
        value=view.choice("overlay", [one["value"] for one in overlays]),
        size="xs",
        clearable=True,
        clearButtonProps=widgets.named("Clear"),
        **widgets.named("Overlay"),
    )
    axis = dmc.SegmentedControl(
        id="size-axis",
        data=["Linear", "Log"],
        value=view.choice("size-axis", ["Log"], "Linear"),
        size="xs",
    )
    measure = view.choice("measure", wording.exact_ratios(result), _ADJUSTED)
    figure, note = _draw(workspace, analysis, contours.value, overlay.value, axis.value, measure)
    tools = [
        html.H2("Which subgroups stand out?"),
        control("band", html.Span(id="band-text"), slider),
        control("contours", "Contours at S", contours),
        control("overlay", "Overlay", overlay, hidden=not wording.has_other_references(result)),
        control("axis", "Size axis", axis),
        html.Details(
            [html.Summary("Find", className="button"), _finder(result, view)], className="finder"
        ),
    ]
    return html.Section(
        [
            dcc.Store(id="funnel-model", data=browser_model(result, _PERCENTS)),
            dcc.Store(id="funnel-base", data=figure),
            dcc.Interval(id="funnel-drawn", interval=_LONGEST_WAIT_MS, max_intervals=1),
            html.Div(tools, className="toolbar"),
            html.P(
                [html.Span(id="filter-note"), " ", html.Span(note, id="funnel-note")],
                className="funnel-notes",
                role="status",
            ),
            widgets.graph("funnel", lasso=True),
        ],
        className="card funnel",
    )


def _finder(result: ScreenResult, view: View) -> html.Div:
    def control(component: Any, name: str, label: str, **properties: Any) -> Any:
        return component(
            id=name, label=widgets.with_help(label, _HELP[name]), size="xs", **properties
        )

    def select(
        name: str, label: str, choices: dict[str, str], default: str | None, **more: Any
    ) -> Any:
        data = [{"value": value, "label": text} for value, text in choices.items()]
        return control(
            dmc.Select,
            name,
            label,
            data=data,
            value=view.choice(name, choices, default),
            allowDeselect=False,
            **more,
        )

    numbers = {level: str(number) for number, level in enumerate(level_labels(result))}
    # A choice is the numbers of the levels that it stands for.
    highlights = {
        " ".join(numbers[level] for level in one["levels"]): result.titles[one["name"]]
        for one in result.variables
        if one["levels"]
    }
    highlights |= {number: level for level, number in numbers.items()}
    measures = {
        _ADJUSTED: "Adjusted effect, with bands",
        **{
            key: wording.Scale.unadjusted(result, measure).name
            for key, measure in wording.exact_ratios(result).items()
        },
    }
    depths = {
        "4": "Any number",
        **{str(depth): f"At most {depth}" for depth in range(1, max(result.options["depth"], 2))},
    }
    return html.Div(
        [
            select(
                "highlight",
                "Highlight a variable or level",
                highlights,
                None,
                searchable=True,
                clearable=True,
                clearButtonProps=widgets.named("Clear"),
            ),
            select("most-depth", "Variables per subgroup", depths, "4"),
            control(
                dmc.TextInput,
                "least-size",
                "Patients, at least",
                value=view.text("least-size"),
                debounce=300,
            ),
            select("measure", "Show", measures, _ADJUSTED),
            control(
                dmc.TextInput, "builder", "Build a subgroup", value="", placeholder="age>65 & sex=F"
            ),
            html.Div(id="builder-problem", role="alert"),
        ],
        className="card",
    )


def parse_contours(text: str) -> list[float]:
    numbers = [parse_number(part) for part in text.replace(",", " ").replace(";", " ").split()]
    levels = sorted({s for s in numbers if s is not None and 0.1 <= s <= 100})
    if len(levels) < len(set(numbers)) or len(levels) > _MOST_CONTOURS:
        raise InputError(
            f"Contours are up to {_MOST_CONTOURS} S-values from 0.1 to 100, such as 2, 5, 10."
        )
    return levels


def _draw(
    workspace: Workspace,
    analysis: str,
    contours: str,
    overlay: str | None,
    axis: str,
    measure: str | None,
) -> tuple[Any, str]:
    """The figure for these values of the controls, and a note on it."""
    result = workspace.result(analysis)
    if measure in wording.exact_ratios(result):
        blank = int(result.subgroups[measure].isna().sum())
        note = "Unadjusted ratios have no bands." + (f" {blank:,} are not estimable." * bool(blank))
        return funnel_figure(result, log_size=axis == "Log", exact=measure), note
    second = workspace.methods(analysis).get(overlay or "")
    try:
        levels, note = parse_contours(contours or ""), ""
    except InputError as error:
        levels, note = list(CONTOURS), str(error)
    for test in filter(None, (second, result.homogeneity)):
        if any(math.isinf(test.contour(s)) for s in levels):
            note = (
                f"{wording.REFERENCE_NAMES[test.reference]} resolves S up to "
                f"{wording.s_text(test.distribution.smallest_p)} with "
                f"{result.options['draws']:,} draws. Higher contours need more draws."
            )
    return funnel_figure(result, contours=levels, overlay=second, log_size=axis == "Log"), note


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("funnel-base", "data"),
        Output("funnel-note", "children"),
        *(Input(name, "value") for name in ("contours", "overlay", "size-axis", "measure")),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def draw(
        contours: str, overlay: str | None, axis: str, measure: str, analysis: str
    ) -> tuple[Any, str]:
        return _draw(workspace, analysis, contours, overlay, axis, measure)

    @app.callback(
        Output("overlay", "data"),
        Output("overlay", "disabled"),
        Output("overlay", "placeholder"),
        Input(f"{tasks.COMPARE}-done", "data"),
        State("analysis", "data"),
    )
    def offer_overlays(done: Any, analysis: str) -> tuple[Any, bool, str]:
        choices = _overlays(workspace, analysis)
        return (
            choices,
            not choices,
            "None" if choices else "Unavailable" if done else "Computing",
        )

    app.clientside_callback(
        ClientsideFunction("funnel", "draw"),
        Output("funnel", "figure"),
        Output("band-text", "children"),
        Output("filter-note", "children"),
        Input("funnel-base", "data"),
        Input("presenting", "checked"),
        *(
            Input(name, "value")
            for name in ("gamma", "search", "highlight", "most-depth", "least-size")
        ),
        State("funnel-model", "data"),
    )
