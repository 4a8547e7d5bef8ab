"""The funnel with its controls. The slider and the selection act in the browser."""

import math
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html

from app import tasks, widgets, wording
from app.figures.funnel import band_model, funnel_figure
from app.workspace import Workspace
from engine import InputError, ScreenResult
from engine.data.values import parse_number
from engine.homogeneity.references import SAME_STATISTIC
from engine.homogeneity.verdict import CONTOURS

_PERCENTS = [tenths / 10 for tenths in range(500, 1000)]
_MOST_CONTOURS = 6
_HELP = {
    "band": "If the effect were the same for everyone, all subgroups together would stay inside "
    "the shaded band in this share of trials (γ).",
    "contours": "A subgroup beyond the line for S is at least as surprising as S heads in a row. "
    "Separate the values with commas.",
    "overlay": "Draw the same contours from a second reference distribution. Studentized and "
    "simple-means bands use other axes and cannot be overlaid.",
    "axis": "A logarithmic axis spreads out the small subgroups.",
}


def layout(result: ScreenResult) -> html.Section:
    def control(name: str, label: Any, component: Any) -> html.Div:
        return html.Div(
            [widgets.with_help(label, _HELP[name]), component], className=f"tool {name}"
        )

    slider = dmc.Slider(
        id="gamma",
        min=_PERCENTS[0],
        max=_PERCENTS[-1],
        step=0.1,
        value=95,
        label=None,
        updatemode="drag",
        thumbLabel="Level of the band in percent",
    )
    contours = dmc.TextInput(
        id="contours",
        value=", ".join(map(str, CONTOURS)),
        size="xs",
        debounce=400,
        **_named("S-values of the contours"),
    )
    overlay = dmc.Select(
        id="overlay", size="xs", clearable=True, disabled=True, **_named("Overlay")
    )
    axis = dmc.SegmentedControl(id="size-axis", data=["Linear", "Log"], value="Linear", size="xs")
    return html.Section(
        [
            dcc.Store(id="band-model", data=band_model(result, _PERCENTS)),
            dcc.Store(id="funnel-base"),
            html.Div(
                [
                    html.H2("Which subgroups stand out?"),
                    control("band", html.Span(id="band-text"), slider),
                    control("contours", "Contours at S", contours),
                    control("overlay", "Overlay", overlay),
                    control("axis", "Size axis", axis),
                ],
                className="toolbar",
            ),
            html.P(id="funnel-note", role="status"),
            widgets.graph("funnel"),
        ],
        className="card funnel",
    )


def _named(name: str) -> dict[str, Any]:
    return {"aria-label": name}


def parse_contours(text: str) -> list[float]:
    numbers = [parse_number(part) for part in text.replace(",", " ").replace(";", " ").split()]
    levels = sorted({s for s in numbers if s is not None and 0.1 <= s <= 100})
    if len(levels) < len(set(numbers)) or len(levels) > _MOST_CONTOURS:
        raise InputError(
            f"Contours are up to {_MOST_CONTOURS} S-values from 0.1 to 100, such as 2, 5, 10."
        )
    return levels


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("funnel-base", "data"),
        Output("funnel-note", "children"),
        Input("contours", "value"),
        Input("overlay", "value"),
        Input("size-axis", "value"),
        State("analysis", "data"),
    )
    def draw(contours: str, overlay: str | None, axis: str, analysis: str) -> tuple[Any, str]:
        result = workspace.result(analysis)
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

    @app.callback(
        Output("overlay", "data"),
        Output("overlay", "disabled"),
        Output("overlay", "placeholder"),
        Input(f"{tasks.COMPARE}-done", "data"),
        State("analysis", "data"),
    )
    def offer_overlays(_: bool | None, analysis: str) -> tuple[Any, bool, str]:
        own = workspace.result(analysis).homogeneity.reference
        if own not in SAME_STATISTIC:
            return [], True, "Not on these axes"
        choices = [
            {"value": name, "label": wording.REFERENCE_NAMES[name]}
            for name in workspace.methods(analysis)
            if name in SAME_STATISTIC and name != own
        ]
        return choices, not choices, "None" if choices else "Not computed yet"

    app.clientside_callback(
        ClientsideFunction("funnel", "draw"),
        Output("funnel", "figure"),
        Output("band-text", "children"),
        Output("band-side", "children"),
        Output("band-side", "className"),
        Input("funnel-base", "data"),
        Input("gamma", "value"),
        Input("selected", "data"),
        State("band-model", "data"),
    )
