"""The figures of the three formal tests."""

from collections.abc import Mapping

import numpy as np

from engine import AdjustResult, OmnibusResult, SimultaneousResult
from engine.analyses.screen.distribution import Draws
from engine.options.flat import lookup
from subfunnel.plots import style
from subfunnel.plots.forest import Line, forest_figure
from subfunnel.plots.reference import reference_figure
from subfunnel.plots.schema import PlotlyFigure, Trace
from subfunnel.wording.findings import adjust, simultaneous

_MOST_TERMS = 18
_WEIGHTINGS = {
    "unadjusted": (style.INK, "x"),
    "ow_main": (style.POINT, "triangle-up"),
    "ipw_full": (style.POINT, "cross"),
    "ow_full": (style.ESTIMATE, "square"),
}


def omnibus_figure(result: OmnibusResult) -> PlotlyFigure:
    title = "Best statistic, if the treatment does nothing"
    figure = reference_figure(Draws(np.array(result.maxima)), result.statistic, title)
    figure["layout"]["height"] = 360
    return figure


def claims_figures(result: SimultaneousResult, names: Mapping[str, str]) -> list[PlotlyFigure]:
    """A forest plot for each endpoint. Intervals that exclude "no effect" are emphasised."""
    return [
        forest_figure(
            [Line(r["name"], r["estimate"], r["lower"], r["upper"], r["holds"]) for r in rows],
            scale,
            title,
        )
        for title, scale, rows in simultaneous.by_endpoint(result, names)
    ]


def estimators_figure(result: AdjustResult, index: int) -> PlotlyFigure:
    estimators, scale = result.subgroups[index]["estimators"], adjust.scale_of(result)
    lines = []
    for part, heading in adjust.PARTS.items():
        lines.append(Line(heading, heading=True))
        for key, name in adjust.ESTIMATORS.items():
            entry = estimators[key][part]
            lines.append(
                Line(name, entry["estimate"], entry["lower"], entry["upper"], key == "ow_full")
            )
    figure = forest_figure(lines, scale, scale.name)
    figure["layout"]["height"] = 520
    return figure


def balance_figure(result: AdjustResult, index: int) -> PlotlyFigure:
    """The terms that differ most between the arms inside the subgroup."""
    terms = result.subgroups[index]["balance"]["inside"]
    terms = sorted(terms, key=lambda term: -abs(term["unadjusted"] or 0))[:_MOST_TERMS]
    traces: list[Trace] = [
        {
            "x": [lookup(term, key) for term in terms],
            "y": list(range(len(terms))),
            "name": adjust.ESTIMATORS[key],
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 9},
            "hovertemplate": "%{x:.3f}",
        }
        for key, (colour, symbol) in _WEIGHTINGS.items()
    ]
    layout = style.layout(
        xaxis=style.axis("Standardised difference between the subgroup's arms"),
        yaxis={
            "tickvals": list(range(len(terms))),
            "ticktext": [style.wrapped(term["term"], 30) for term in terms],
            "range": [len(terms) - 0.4, -0.6],
            "automargin": True,
            "zeroline": False,
            "gridcolor": "#edf1f4",
        },
        shapes=[style.upright(0.0)],
        height=min(520, 170 + 36 * len(terms)),
    )
    return {"data": traces, "layout": layout}
