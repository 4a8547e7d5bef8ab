"""The reference distribution of a maximum, with the observed maximum marked."""

import numpy as np

from engine.analyses.screen.distribution import Distribution
from engine.analyses.screen.verdict import Homogeneity
from subfunnel.plots import style
from subfunnel.plots.schema import PlotlyFigure, Shape, Trace

_BINS = 50


def homogeneity_figure(test: Homogeneity) -> PlotlyFigure:
    title = "Largest |T|, if the effect is the same for all"
    return reference_figure(test.distribution, test.t_max, title)


def reference_figure(distribution: Distribution, observed: float, title: str) -> PlotlyFigure:
    low = distribution.critical_value(0.9999)
    high = distribution.critical_value(max(0.0005, distribution.smallest_p))
    width = max(high - low, 0.5) / _BINS
    # The observed maximum is an edge, so that every bar lies wholly on one side of it.
    first = np.floor((low - observed) / width)
    edges = observed + width * (first + np.arange(_BINS + 3))
    share = -np.diff(distribution.p_value(edges))
    middle = edges[:-1] + width / 2
    bars: Trace = {
        "type": "bar",
        "x": middle.tolist(),
        "y": share.tolist(),
        "width": width * 0.92,
        "marker": {"color": np.where(middle > observed, style.CHANCE, style.CHANCE_FILL).tolist()},
        "hovertemplate": "Near %{x:.2f}: %{y:.2%} of trials<extra></extra>",
    }
    left, right = min(edges[0], observed), max(edges[-1], observed)
    marker: Shape = {"x0": observed, "x1": observed, "y0": 0, "y1": 1, "yref": "paper"}
    on_right = observed > (left + right) / 2
    label = style.note(
        f"<b>This trial: {observed:.2f}</b>",
        style.INK,
        x=observed,
        y=1,
        yanchor="bottom",
        yref="paper",
        xanchor="right" if on_right else "left",
    )
    margin = 0.04 * (right - left)
    layout = style.layout(
        xaxis=style.axis(title, range=[left - margin, right + margin], showgrid=False),
        yaxis=style.axis("Share of trials", tickformat=".0%"),
        shapes=[{"type": "line", "line": {"color": style.INK, "width": 2}, **marker}],
        annotations=[label],
    )
    return {"data": [bars], "layout": layout}
