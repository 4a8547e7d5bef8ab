"""Figures of the whole trial: its variables, a mosaic, and two endpoints against each other."""

from typing import Any

import numpy as np
import pandas as pd

from engine import Explorer, ScreenResult
from engine.analyses.explore import endpoints, variables
from engine.analyses.result import strict
from engine.analyses.rows import Cell
from engine.numerics.intervals import wald
from engine.outcomes import Measure, kind_of, measure_of
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.forest import Line, forest_figure

_MOST_RANKED = 15
_GAP = 0.006


def ranking_figure(result: ScreenResult, ranking: pd.DataFrame) -> dict[str, Any]:
    """A bar for each variable of `rank_variables`. The dashes are Bonferroni's limit at 0.05."""
    shown = ranking.dropna().head(_MOST_RANKED)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shown["s_value"].tolist(),
        "y": list(range(len(shown))),
        "marker": {
            "color": np.where(shown["p_bonferroni"] <= 0.05, style.ORANGE, "#9dbfdc").tolist()
        },
        "hovertemplate": "S = %{x:.1f}<extra></extra>",
    }
    names = [style.wrapped(result.titles[name], 30) for name in shown["variable"]]
    layout = style.layout(
        xaxis=style.axis("Evidence that the variable modifies the effect (S)", rangemode="tozero"),
        yaxis={
            "tickvals": bars["y"],
            "ticktext": names,
            "autorange": "reversed",
            "automargin": True,
        },
        shapes=[style.upright(float(-np.log2(0.05 / max(ranking["p_value"].count(), 1))), "dash")],
        height=110 + 24 * len(shown),
    )
    return {"data": [bars], "layout": layout}


def forest_measures(result: ScreenResult) -> dict[str, Measure]:
    """What the forest plot can show, under the keys of an address. The result's own is first."""
    own, measures = measure_of(result.options), kind_of(result.options).measures
    difference = [one for one in (own, *measures) if not one.is_ratio][:1]
    offered = [own, *difference, *(one for one in measures if one.column)]
    return {one.column or "difference": one for one in offered}


def classical_forest(explorer: Explorer, key: str) -> dict[str, Any]:
    """Each level's unadjusted effect, by the measure with this key in `forest_measures`."""
    result = explorer.result
    measure = forest_measures(result)[key]
    scale = wording.Scale.unadjusted(result, measure)

    def line(level: variables.ForestLevel, strong: bool = False) -> Line:
        estimate, se = level["estimate"], level["se"]
        lower, upper = wald(estimate, se if se > 0 else np.nan)
        name = f"{level['label']} ({level['patients']:,})"
        return Line(name, strict(estimate), strict(lower), strict(upper), strong)

    lines = [line(variables.whole_trial(explorer, measure), strong=True)]
    for variable in variables.forest(explorer, measure):
        test = (
            f"interaction p = {wording.p_text(variable['p_value'])}"
            if variable["df"]
            else "no test"
        )
        lines.append(Line(f"{result.titles[variable['variable']]}: {test}", heading=True))
        lines += map(line, variable["levels"])
    return forest_figure(lines, scale, scale.name, lines[0].estimate)


def mosaic_figure(explorer: Explorer, names: list[str]) -> dict[str, Any]:
    """A tile for each combination of levels, with its patients as area and its effect as colour.

    The variables split the plot across, up and across again. A grey tile is too small to judge.
    """
    scale, overall = wording.Scale.of(explorer.result), explorer.result.overall["estimate"]
    cells = [cell for cell in explorer.cells(names) if cell["n_treated"] + cell["n_control"]]
    size = np.array([cell["n_treated"] + cell["n_control"] for cell in cells])
    codes = np.array([cell["codes"] for cell in cells])
    start, extent = np.zeros((len(cells), 2)), np.ones((len(cells), 2))
    ticks: list[dict[str, float]] = [{}, {}]
    for depth in range(len(names)):
        for row, own in enumerate(codes):
            parent = (codes[:, :depth] == own[:depth]).all(axis=1)
            before, same = (
                size[parent & test(codes[:, depth], own[depth])].sum() / size[parent].sum()
                for test in (np.less, np.equal)
            )
            axis = depth % 2
            start[row, axis] += extent[row, axis] * before
            extent[row, axis] *= same
            if depth == 0 or (depth == 1 and own[0] == codes[0, 0]):
                ticks[axis][style.wrapped(cells[row]["levels"][depth], 22)] = (
                    start[row, axis] + extent[row, axis] / 2
                )
    least = explorer.result.options["min_per_arm"]
    large = np.array([min(cell["n_treated"], cell["n_control"]) >= least for cell in cells])
    deviation = np.array([cell["estimate"] for cell in cells]) - overall
    reach = np.abs(deviation[large]).max(initial=0) or 1.0
    marks = np.linspace(-reach, reach, 5)
    colours = {
        "color": deviation[large],
        "cmin": -reach,
        "cmax": reach,
        "colorscale": [[0, "#5aa2dc"], [0.5, "#f7f7f7"], [1, "#f0924a"]],
        "colorbar": {
            "tickvals": marks,
            "ticktext": [scale.text(overall + mark) for mark in marks],
            "thickness": 12,
        },
    }

    def text(cell: Cell, is_large: bool) -> str:
        effect = scale.text(cell["estimate"]) if is_large else "too small"
        return "<br>".join([*(style.wrapped(level, 18) for level in cell["levels"][2:]), effect])

    traces = [
        {
            "type": "bar",
            "x": (start + extent / 2)[rows, 0],
            "width": np.maximum(extent[rows, 0] - _GAP, _GAP / 3),
            "base": start[rows, 1],
            "y": np.maximum(extent[rows, 1] - _GAP, _GAP / 3),
            "marker": {**marker, "line": {"color": "#b9c4cd", "width": 0.5}},
            "text": [text(cells[at], large[at]) for at in np.flatnonzero(rows)],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textfont": {"color": style.INK},
            "hovertext": [
                f"{style.wrapped(cells[at]['label'])}<br>{size[at]:,} patients"
                for at in np.flatnonzero(rows)
            ],
            "hoverinfo": "text",
        }
        for rows, marker in ((large, colours), (~large, {"color": "#c9ced3"}))
    ]
    xaxis, yaxis = (
        {
            "tickvals": list(one.values()),
            "ticktext": list(one),
            "range": [0, 1],
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
        }
        for one in ticks
    )
    layout = style.layout(xaxis=xaxis, yaxis=yaxis, barmode="overlay", showlegend=False, height=420)
    return strict({"data": traces, "layout": layout})


def linked(figure: dict[str, Any], expressions: pd.Series, screen: ScreenResult) -> dict[str, Any]:
    """Tell the browser which rank in `screen` each of the figure's points has."""
    ranks = {expression: rank for rank, expression in enumerate(screen.subgroups["expression"])}
    figure["layout"] |= {"meta": {"ranks": [ranks.get(one) for one in expressions]}, "height": 400}
    return figure


def bubble_figure(first: ScreenResult, second: ScreenResult) -> dict[str, Any]:
    """Each subgroup's effect on one endpoint against that on the other. Areas are patients."""
    both = endpoints.paired(first, second)
    scales = [wording.Scale.of(one) for one in (first, second)]
    values = [both["estimate"].to_numpy(), both["second_estimate"].to_numpy()]
    outside = (both["outside"] | both["second_outside"]).to_numpy()
    points = {
        "meta": "points",
        "x": scales[0].shown(values[0]),
        "y": scales[1].shown(values[1]),
        "mode": "markers",
        "marker": {
            "size": (
                3 + 22 * np.sqrt((both["n_treated"] + both["n_control"]) / first.size)
            ).tolist(),
            "color": np.where(outside, style.ORANGE, style.POINT),
            "symbol": np.where(outside, "diamond", "circle"),
            "opacity": 0.45,
        },
        "hovertext": [style.wrapped(label) for label in both["label"]],
        "hoverinfo": "text",
    }
    axes = []
    for result, scale, own in zip((first, second), scales, values, strict=True):
        centre = result.overall["estimate"]
        reach = 1.1 * np.abs(own - centre).max(initial=result.overall["se"])
        title = wording.outcome_name(wording.titled(result))
        axes.append(style.effect_axis(f"Effect on {title}", scale, centre - reach, centre + reach))
    centres = [
        scale.shown(one.overall["estimate"])
        for scale, one in zip(scales, (first, second), strict=True)
    ]
    lines = [style.upright(centres[0], "dash"), style.level(centres[1], "dash")]
    figure = {"data": [points], "layout": style.layout(xaxis=axes[0], yaxis=axes[1], shapes=lines)}
    return linked(strict(figure), both["expression"], first)
