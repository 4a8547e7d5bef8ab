"""A forest plot: estimates with their intervals, one to a line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from subfunnel import wording
from subfunnel.plots import style

_LINE_HEIGHT = 27


@dataclass(frozen=True)
class Line:
    """A limit of None is open. A `heading` has no estimate; a `strong` line is emphasised."""

    name: str
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    strong: bool = False
    heading: bool = False


def forest_figure(
    lines: Sequence[Line], scale: wording.Scale, title: str, overall: float | None = None
) -> dict[str, Any]:
    known = [v for line in lines for v in (line.estimate, line.lower, line.upper) if v is not None]
    least, most = min([0.0, *known]), max([0.0, *known])
    margin = 0.08 * (most - least) or 1.0
    low, high = least - margin, most + margin
    traces = []
    for strong, colour in ((False, style.BLUE), (True, style.ORANGE)):
        shown = [
            (y, one)
            for y, one in enumerate(lines)
            if one.estimate is not None and one.strong == strong
        ]
        bars: list[tuple[float | None, int | None]] = []
        for y, line in shown:
            if (line.lower, line.upper) != (None, None):
                start, end = (
                    edge if v is None else v for v, edge in ((line.lower, low), (line.upper, high))
                )
                bars += [(scale.shown(start), y), (scale.shown(end), y), (None, None)]
        traces += [
            {
                "x": [x for x, _ in bars],
                "y": [y for _, y in bars],
                "mode": "lines",
                "line": {"color": colour, "width": 2},
                "hoverinfo": "skip",
            },
            {
                "x": [scale.shown(line.estimate) for _, line in shown],
                "y": [y for y, _ in shown],
                "mode": "markers",
                "marker": {
                    "color": colour,
                    "size": 10,
                    "symbol": "diamond" if strong else "square",
                },
                "hovertext": [_numbers(line, scale) for _, line in shown],
                "hoverinfo": "text",
            },
        ]
    ticks = {"tickvals": list(range(len(lines))), "range": [len(lines) - 0.4, -0.6]}
    rows = {**ticks, "automargin": True, "showgrid": False, "zeroline": False, "fixedrange": True}
    names = [
        f"<b>{style.wrapped(line.name, 60)}</b>" if line.heading else style.wrapped(line.name, 44)
        for line in lines
    ]
    references = [(0.0, "solid"), *([] if overall is None else [(overall, "dash")])]
    layout = style.layout(
        xaxis=style.effect_axis(title, scale, low, high),
        yaxis={**rows, "ticktext": names},
        yaxis2={
            **rows,
            "ticktext": [_numbers(line, scale) for line in lines],
            "overlaying": "y",
            "side": "right",
        },
        shapes=[style.upright(float(scale.shown(x)), dash=dash) for x, dash in references],
        showlegend=False,
        height=90
        + math.ceil(_LINE_HEIGHT * len(lines) * np.max([1 + 0.4 * n.count("<br>") for n in names])),
    )
    return {"data": [*traces, {"x": [None], "y": [None], "yaxis": "y2"}], "layout": layout}


def _numbers(line: Line, scale: wording.Scale) -> str:
    if line.heading:
        return ""
    has_limits = (line.lower, line.upper) != (None, None)
    return scale.text(line.estimate) + (f" ({scale.limits(line.lower, line.upper)})" * has_limits)
