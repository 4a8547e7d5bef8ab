"""Figures of the effect near one subgroup: along a variable, and in every combination of levels."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from engine import Explorer
from engine.analyses.explore import curves
from engine.analyses.result import strict
from engine.analyses.rows import Cell
from engine.numerics.intervals import wald
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import Layout, PlotlyFigure, Trace
from subfunnel.wording.findings.overall import is_adjusted

_SYMBOLS = ("circle", "square", "triangle-up", "cross", "triangle-down", "x", "star")


def _effect_layout(
    explorer: Explorer, values: Sequence[float] | np.ndarray, **settings: Unpack[Layout]
) -> Layout:
    scale, overall = wording.Scale.of(explorer.result), explorer.result.overall["estimate"]
    low, high = np.nanmin([overall, *values]), np.nanmax([overall, *values])
    margin = 0.08 * (high - low) or 1.0
    title = "ratio" if scale.ratio else "effect"
    title = f"Adjusted {title}" if is_adjusted(explorer.result) else title.capitalize()
    axis = style.effect_axis(title, scale, low - margin, high + margin)
    lines = [style.level(scale.shown(0.0)), style.level(scale.shown(overall), "dash")]
    settings |= {"yaxis": axis, "shapes": lines}
    return style.compact(**settings)


def smooth_figure(explorer: Explorer, name: str) -> PlotlyFigure:
    """The adjusted effect along a numeric variable, with a 95% interval at each value."""
    curve, scale = curves.smooth_effect(explorer, name), wording.Scale.of(explorer.result)
    lower, upper = wald(curve["estimate"], curve["se"])
    edge = np.concatenate([upper, lower[::-1]])
    traces: list[Trace] = [
        {
            "x": np.concatenate([curve["x"], curve["x"][::-1]]),
            "y": scale.shown(edge),
            "fill": "toself",
            "fillcolor": style.INTERVAL,
            "mode": "none",
            "hoverinfo": "skip",
        },
        {
            "x": curve["x"],
            "y": scale.shown(curve["estimate"]),
            "mode": "lines",
            "line": {"color": style.ESTIMATE},
            "hovertemplate": "%{x:.4g}: %{y:.3g}<extra></extra>",
        },
    ]
    xaxis = style.axis(style.wrapped(explorer.result.titles[name], 40))
    return strict(
        {"data": traces, "layout": _effect_layout(explorer, edge, xaxis=xaxis, showlegend=False)}
    )


def interaction_figure(explorer: Explorer, cells: list[Cell]) -> PlotlyFigure:
    """The effect in each cell, with the first variable along the axis and a line for the others.

    Open markers are cells that were too small to be screened.
    """
    scale = wording.Scale.of(explorer.result)
    lines: dict[str, list[Cell]] = {}
    for cell in cells:
        lines.setdefault(", ".join(cell["levels"][1:]), []).append(cell)
    colours = style.shades("#24425e", "#93b1cb", len(lines))
    traces: list[Trace] = [
        {
            "x": [cell["codes"][0] for cell in own],
            "y": [scale.shown(cell["estimate"]) for cell in own],
            "name": style.wrapped(name, 44),
            "mode": "lines+markers",
            "line": {"color": colours[number], "width": 1.5},
            "marker": {
                "size": 9,
                "symbol": [
                    _SYMBOLS[number % len(_SYMBOLS)] + "-open" * (cell["rank"] is None)
                    for cell in own
                ],
            },
            "hovertext": [
                f"{style.wrapped(cell['label'])}<br>{cell['n_treated'] + cell['n_control']:,} "
                f"patients: {scale.text(cell['estimate'])}"
                for cell in own
            ],
            "hoverinfo": "text",
        }
        for number, (name, own) in enumerate(lines.items())
    ]
    ticks = {cell["codes"][0]: style.wrapped(cell["levels"][0], 14) for cell in cells}
    xaxis = style.axis(
        "",
        tickvals=list(ticks),
        ticktext=list(ticks.values()),
        showgrid=False,
        ticklabeloverflow="allow",
    )
    layout = _effect_layout(
        explorer, [cell["estimate"] for cell in cells], xaxis=xaxis, showlegend=1 < len(lines) <= 9
    )
    layout["margin"]["r"] = 24
    layout["height"] = 240 + 18 * min(len(lines), 9)
    return strict({"data": traces, "layout": layout})
