"""The funnel with its controls. The slider, the filters and the selection act in the browser."""

import math
from functools import partial
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html

from app.features.explore import builder
from app.jobs import tasks
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import InputError
from engine.analyses.screen.references import SAME_STATISTIC
from engine.analyses.screen.verdict import CONTOURS
from engine.table.values import parse_number
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.funnel import browser_model, funnel_figure, is_crowded, level_labels
from subfunnel.wording.findings import subgroup

_PERCENTS = [tenths / 10 for tenths in range(500, 1000)]
_MOST_CONTOURS = 6
_ADJUSTED = "adjusted"
_SIZE_AXES = {"Linear": "Linear", "Log": "Logarithmic"}
_EFFECT_AXES = {"cut": "Cut to the larger subgroups", "all": "Every point"}
# The controls of the menu that need a new figure, in the order in which `_draw` takes them.
_DRAWN_BY = ("contours", "overlay", "size-axis", "effect-axis", "measure")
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
    "size-axis": "A logarithmic axis spreads out the small subgroups.",
    "effect-axis": "The smallest subgroups scatter so widely that they flatten the rest. The plot "
    "counts those that are cut off, and the table lists them.",
    "shrunken": "Draw each subgroup at the effect to expect in new patients: nearer the overall "
    "effect, as far as chance could explain its difference.",
    "measure": "The bands apply to the adjusted effect. Exact unadjusted ratios are shown without.",
    "highlight": "Fade the subgroups that do not use this variable or level.",
    "most-depth": "Hide subgroups of more variables. The bands still allow for all of them.",
    "least-size": "Hide smaller subgroups. The bands still allow for all of them.",
}


def _overlays(workspace: Workspace, analysis: str) -> dict[str, str]:
    """The names of the other references that have been computed and can share the funnel's axes."""
    own = workspace.analyses.result(analysis).homogeneity.reference
    computed = workspace.runs.methods(analysis) if own in SAME_STATISTIC else {}
    others = [name for name in computed if name in SAME_STATISTIC and name != own]
    return {name: wording.REFERENCE_NAMES[name] for name in others}


def layout(workspace: Workspace, analysis: str, view: View) -> html.Section:
    result = workspace.analyses.result(analysis)
    slider = dmc.Slider(
        id="gamma",
        min=_PERCENTS[0],
        max=_PERCENTS[-1],
        step=0.1,
        value=round(view.number("gamma", _PERCENTS[0], _PERCENTS[-1], 95), 1),
        label=None,
        updatemode="drag",
        thumbLabel="Level of the band in percent",
    )
    menu = _menu(workspace, analysis, view)
    can_shrink = subgroup.has_shrunken(result)
    shrunken = dmc.Switch(
        id="shrunken",
        label="Shrunken",
        checked=can_shrink and view.text("shrunken") == "true",
        disabled=menu["measure"].value != _ADJUSTED,
        color=style.SHRUNKEN,
    )
    drawn = (menu[name].value for name in _DRAWN_BY)
    figure, note = _draw(workspace, analysis, shrunken.checked, *drawn)
    band = widgets.with_help(html.Span(id="band-text"), _HELP["band"])
    tools = [
        html.Div([band, slider], className="tool band"),
        html.Div(widgets.with_help(shrunken, _HELP["shrunken"]), hidden=not can_shrink),
        builder.layout(workspace, analysis),
        html.Details(
            [
                html.Summary("Find and view", className="button"),
                html.Div(list(menu.values()), className="card"),
            ],
            className="finder closes",
        ),
    ]
    return html.Section(
        [
            dcc.Store(id="funnel-model", data=dict(browser_model(result, _PERCENTS))),
            dcc.Store(id="funnel-base", data=figure),
            dcc.Interval(id="funnel-drawn", interval=_LONGEST_WAIT_MS, max_intervals=1),
            html.H2("Which subgroups stand out?", className="unseen"),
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


def _menu(workspace: Workspace, analysis: str, view: View) -> dict[str, Any]:
    """The controls that are needed less often, by their ids."""
    result = workspace.analyses.result(analysis)

    def control(component: Any, name: str, label: str, **properties: Any) -> Any:
        return component(
            id=name, label=widgets.with_help(label, _HELP[name]), size="xs", **properties
        )

    def select(
        name: str, label: str, choices: dict[str, str], default: str | None, **more: Any
    ) -> Any:
        data, value = widgets.choices(choices), view.choice(name, choices, default)
        if default is None:
            more |= {"clearable": True, "clearButtonProps": widgets.named("Clear")}
        return control(dmc.Select, name, label, data=data, value=value, allowDeselect=False, **more)

    def typed(name: str, label: str, default: str = "") -> Any:
        return control(dmc.TextInput, name, label, value=view.text(name, default), debounce=350)

    numbers = {level: str(number) for number, level in enumerate(level_labels(result))}
    # A choice is the numbers of the levels that it stands for.
    highlights = {
        " ".join(numbers[level] for level in variable["levels"]): result.titles[variable["name"]]
        for variable in result.variables
        if variable["levels"]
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
    overlays = _overlays(workspace, analysis)
    crowded = is_crowded(result)
    controls = [
        select("highlight", "Highlight a variable or level", highlights, None, searchable=True),
        select("measure", "Show", measures, _ADJUSTED),
        select("most-depth", "Variables per subgroup", depths, "4"),
        typed("least-size", "Patients, at least"),
        select("size-axis", "Size axis", _SIZE_AXES, "Log" if crowded else "Linear"),
        select("effect-axis", "Effect axis", _EFFECT_AXES, "cut", **_shown_if(crowded)),
        typed("contours", "Contours at S", ", ".join(map(str, CONTOURS))),
        select(
            "overlay",
            "Overlay",
            overlays,
            None,
            disabled=not overlays,
            **_shown_if(wording.has_other_references(result)),
        ),
    ]
    return {item.id: item for item in controls}


def _shown_if(condition: bool) -> dict[str, str]:
    return {} if condition else {"display": "none"}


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
    shrunken: bool,
    contours: str,
    overlay: str | None,
    size_axis: str,
    effect_axis: str,
    measure: str | None,
) -> tuple[Any, str]:
    """The figure for these values of the controls, and a note on it."""
    result = workspace.analyses.result(analysis)
    draw = partial(
        funnel_figure, result, log_size=size_axis == "Log", all_points=effect_axis == "all"
    )
    if measure in wording.exact_ratios(result):
        blank = int(result.subgroups[measure].isna().sum())
        note = "Unadjusted ratios have no bands." + (f" {blank:,} are not estimable." * bool(blank))
        return draw(exact=measure), note
    if shrunken and subgroup.has_shrunken(result):
        note = "Shrunken estimates allow for chance, so they have no band. They do not show safety."
        return draw(shrunken=True), note
    second = workspace.runs.methods(analysis).get(overlay or "")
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
    return draw(contours=levels, overlay=second), note


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("funnel-base", "data"),
        Output("funnel-note", "children"),
        Output("shrunken", "disabled"),
        Input("shrunken", "checked"),
        *(Input(name, "value") for name in _DRAWN_BY),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def draw(*values: Any) -> tuple[Any, str, bool]:
        *chosen, analysis = values
        return *_draw(workspace, analysis, *chosen), chosen[-1] != _ADJUSTED

    @app.callback(
        Output("overlay", "data"),
        Output("overlay", "disabled"),
        Output("overlay", "placeholder"),
        Input(f"{tasks.COMPARE}-done", "data"),
        State("analysis", "data"),
    )
    def offer_overlays(done: Any, analysis: str) -> tuple[Any, bool, str]:
        choices = widgets.choices(_overlays(workspace, analysis))
        return (choices, not choices, "None" if choices else "Unavailable" if done else "Computing")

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
