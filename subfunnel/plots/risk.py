"""The absolute and the relative effect in each quarter of predicted risk, side by side."""

import numpy as np

from engine import ScreenResult
from engine.analyses.result import strict
from subfunnel.plots import style
from subfunnel.plots.schema import AxisLayout, ErrorBars, PlotlyFigure, Trace
from subfunnel.wording.findings import heterogeneity

_TICKS: AxisLayout = {
    "tickvals": [1, 2, 3, 4],
    "ticktext": ["Lowest", "Second", "Third", "Highest"],
}
_DOMAINS = ([0.0, 0.42], [0.58, 1.0])


def risk_figure(result: ScreenResult) -> PlotlyFigure:
    """The result must have `risk_quarters`."""
    assert result.risk_quarters
    rows = result.risk_quarters["rows"]
    traces: list[Trace] = []
    axes, zero_lines = [], []
    effects = [[row["absolute"] for row in rows], [row["relative"] for row in rows]]
    panels = zip(effects, heterogeneity.risk_scales(result), _DOMAINS, ("", "2"), strict=True)
    for own, scale, domain, number in panels:
        numbers = np.array([[row["estimate"], row["lower"], row["upper"]] for row in own], float).T
        middle, lower, upper = scale.shown(numbers)
        across, up = f"x{number}", f"y{number}"
        bars: ErrorBars = {"array": upper - middle, "arrayminus": middle - lower, "width": 0}
        texts = [f"{scale.text(effect)} ({scale.limits(*ends)})" for effect, *ends in numbers.T]
        traces.append(
            {
                "x": [row["quarter"] for row in rows],
                "y": middle,
                "mode": "markers",
                "marker": {"color": style.ESTIMATE, "size": 10},
                "error_y": {**bars, "symmetric": False, "color": style.ESTIMATE},
                "hovertext": texts,
                "hoverinfo": "text",
                "xaxis": across,
                "yaxis": up,
            }
        )
        low, high = np.nanmin([0, *numbers.ravel()]), np.nanmax([0, *numbers.ravel()])
        margin = 0.08 * (high - low) or 1.0
        yaxis = style.effect_axis(scale.name, scale, low - margin, high + margin, anchor=across)
        yaxis["title"]["text"] = style.wrapped(scale.name, 28)
        xaxis = style.axis("Quarter of predicted risk", range=[0.5, 4.5], domain=domain, anchor=up)
        axes.append((xaxis | _TICKS, yaxis))
        zero_lines.append(style.level(scale.shown(0.0)) | {"xref": f"{across} domain", "yref": up})
    layout = style.layout(height=320, showlegend=False, shapes=zero_lines)
    (layout["xaxis"], layout["yaxis"]), (layout["xaxis2"], layout["yaxis2"]) = axes
    return strict({"data": traces, "layout": layout})
