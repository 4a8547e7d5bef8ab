"""Figures of the whole trial: its variables, a mosaic, and two endpoints against each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine import Explorer, ScreenResult
from engine.analyses.explore import endpoints
from engine.analyses.result import strict
from engine.analyses.rows import Cell
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import AxisLayout, Marker, PlotlyFigure, Trace
from subfunnel.wording.findings.drivers import Ranking
from subfunnel.wording.findings.subgroup import estimates
from subfunnel.wording.names import endpoint_titles, high_is_good

MOST_RANKED = 10

_MOST_TILES_ACROSS = 6
_GAP = 0.006


def ranking_figure(result: ScreenResult, ranking: Ranking) -> PlotlyFigure:
    """A bar for each of the first variables. Dashes mark the ranking's limit, if it has one."""
    names, values = ranking.names[:MOST_RANKED], ranking.values[:MOST_RANKED]
    bars: Trace = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": list(range(len(names))),
        "text": [style.escape(text) for text in ranking.texts[:MOST_RANKED]],
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": style.ESTIMATE},
        "hoverinfo": "skip",
    }
    settings: AxisLayout = {"range": [0, 1], "tickformat": ".0%"}
    if ranking.limit is not None:
        settings = {"range": [0, max([*values, ranking.limit + 1])]}
    title = ranking.title
    if len(ranking.names) > len(names):
        title += f"<br>The first {len(names)} of {len(ranking.names):,} variables"
    labels = [style.wrapped(result.titles[name], 42) for name in names]
    layout = style.layout(
        xaxis=style.axis(title, **settings),
        yaxis={
            "tickvals": bars["y"],
            "ticktext": labels,
            "ticklabelstandoff": 6,
            "autorange": "reversed",
            "automargin": True,
        },
        shapes=[] if ranking.limit is None else [style.upright(ranking.limit, "dash")],
        margin={"l": 56, "r": 52, "t": 26, "b": 44},
        height=100 + (34 if any("<br>" in label for label in labels) else 23) * len(names),
    )
    return {"data": [bars], "layout": layout}


def mosaic_variables(explorer: Explorer, ranked: Sequence[str]) -> list[str]:
    """The first two of these variables whose levels are few enough for tiles that can be read."""
    levels = {variable.name: len(variable.levels) for variable in explorer.family.variables}
    return [name for name in ranked if 1 < levels[name] <= _MOST_TILES_ACROSS][:2]


def _effect_colours(result: ScreenResult, scale: wording.Scale, effects: np.ndarray) -> Marker:
    """A marker's colours, which reach as far on the side of harm as on that of benefit."""
    reach = np.nanmax(np.abs([*effects, result.overall["estimate"], result.overall["se"]]))
    is_good = high_is_good(result.options, measure_of(result.options))
    words = ["harm", "no effect", "benefit"][:: 1 if is_good else -1]
    marks = [-reach, 0.0, reach]
    texts = [f"{scale.text(mark)} {word}" for mark, word in zip(marks, words, strict=True)]
    return {
        "color": effects,
        "cmin": -reach,
        "cmax": reach,
        "colorscale": style.benefit_scale(is_good),
        "colorbar": {"tickvals": marks, "ticktext": texts, "thickness": 12},
    }


def mosaic_figure(explorer: Explorer, names: list[str]) -> PlotlyFigure:
    """A tile for each combination of levels, with its patients as area and its effect as colour.

    The variables split the plot across, up and across again. White is no effect, and the two
    colours are benefit and harm. A grey tile is too small to judge.
    """
    scale = wording.Scale.of(explorer.result)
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
    effects = np.array([cell["estimate"] for cell in cells])[large]
    colours = _effect_colours(explorer.result, scale, effects)

    def text(cell: Cell, is_large: bool) -> str:
        effect = scale.text(cell["estimate"]) if is_large else "too small"
        return "<br>".join([*(style.wrapped(level, 18) for level in cell["levels"][2:]), effect])

    def hover(cell: Cell, is_large: bool) -> str:
        lines = [style.wrapped(cell["label"])]
        for estimate in estimates(explorer.result, cell) if is_large else ():
            lines.append(
                style.wrapped(f"{estimate.name}: {estimate.value} {estimate.interval}", 70)
            )
        return "<br>".join([*lines, f"{cell['n_treated'] + cell['n_control']:,} patients"])

    grey: Marker = {"color": style.TOO_SMALL}
    traces: list[Trace] = [
        {
            "type": "bar",
            "x": (start + extent / 2)[rows, 0],
            "width": np.maximum(extent[rows, 0] - _GAP, _GAP / 3),
            "base": start[rows, 1],
            "y": np.maximum(extent[rows, 1] - _GAP, _GAP / 3),
            "marker": {**marker, "line": {"color": "#b9c4cd", "width": 0.5}},
            "text": [text(cells[at], bool(large[at])) for at in np.flatnonzero(rows)],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textfont": {"color": style.INK},
            "hovertext": [hover(cells[at], bool(large[at])) for at in np.flatnonzero(rows)],
            "hoverinfo": "text",
        }
        for rows, marker in ((large, colours), (~large, grey))
    ]
    xaxis, yaxis = (
        AxisLayout(
            tickvals=list(places.values()),
            ticktext=list(places),
            range=[0, 1],
            showgrid=False,
            zeroline=False,
            automargin=True,
        )
        for places in ticks
    )
    layout = style.layout(xaxis=xaxis, yaxis=yaxis, barmode="overlay", showlegend=False, height=330)
    return strict({"data": traces, "layout": layout})


def linked(figure: PlotlyFigure, expressions: pd.Series, screen: ScreenResult) -> PlotlyFigure:
    """Tell the browser which rank in `screen` each of the figure's points has."""
    ranks = {expression: rank for rank, expression in enumerate(screen.subgroups["expression"])}
    figure["layout"] |= {
        "meta": {"ranks": [ranks.get(expression) for expression in expressions]},
        "height": 400,
    }
    return figure


def bubble_figure(first: ScreenResult, second: ScreenResult) -> PlotlyFigure:
    """Each subgroup's effect on one endpoint against that on the other. Areas are patients."""
    both = endpoints.paired(first, second)
    scales = [wording.Scale.of(screen) for screen in (first, second)]
    values = [both["estimate"].to_numpy(), both["second_estimate"].to_numpy()]
    outside = (both["outside"] | both["second_outside"]).to_numpy()
    points: Trace = {
        "meta": "points",
        "x": scales[0].shown(values[0]),
        "y": scales[1].shown(values[1]),
        "mode": "markers",
        "marker": {
            "size": (
                3 + 22 * np.sqrt((both["n_treated"] + both["n_control"]) / first.size)
            ).tolist(),
            "color": np.where(outside, style.OUTSIDE, style.POINT),
            "symbol": np.where(outside, style.OUTSIDE_SYMBOL, "circle"),
            "opacity": 0.45,
        },
        "hovertext": [style.wrapped(label) for label in both["label"]],
        "hoverinfo": "text",
    }
    axes, titles = [], endpoint_titles([wording.titled(screen) for screen in (first, second)])
    for result, title, scale, own in zip((first, second), titles, scales, values, strict=True):
        centre = result.overall["estimate"]
        reach = 1.1 * np.abs(own - centre).max(initial=result.overall["se"])
        axes.append(style.effect_axis(f"Effect on {title}", scale, centre - reach, centre + reach))
    centres = [
        scale.shown(screen.overall["estimate"])
        for scale, screen in zip(scales, (first, second), strict=True)
    ]
    lines = [style.upright(centres[0], "dash"), style.level(centres[1], "dash")]
    figure = {"data": [points], "layout": style.layout(xaxis=axes[0], yaxis=axes[1], shapes=lines)}
    return linked(strict(figure), both["expression"], first)
