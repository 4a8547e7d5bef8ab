"""The absolute and the relative effect in each quarter of predicted risk, side by side."""

from typing import Any

import numpy as np

from engine import ScreenResult
from engine.analyses.result import strict
from subfunnel.plots import style
from subfunnel.wording.findings import heterogeneity

_TICKS = {"tickvals": [1, 2, 3, 4], "ticktext": ["Lowest", "Second", "Third", "Highest"]}
_KEYS = ("estimate", "lower", "upper")
_DOMAINS = ([0.0, 0.42], [0.58, 1.0])


def risk_figure(result: ScreenResult) -> dict[str, Any]:
    """The result must have `risk_quarters`."""
    rows, traces = (result.risk_quarters or {})["rows"], []
    layout = style.layout(height=320, showlegend=False, shapes=[])
    panels = zip(("absolute", "relative"), heterogeneity.risk_scales(result), _DOMAINS, strict=True)
    for (key, scale, domain), number in zip(panels, ("", "2"), strict=True):
        effects = [row[key] for row in rows]
        numbers = np.array([[one[n] for one in effects] for n in _KEYS], float)
        middle, lower, upper = scale.shown(numbers)
        axes = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        bars = {"array": upper - middle, "arrayminus": middle - lower, "width": 0}
        texts = [f"{scale.text(one)} ({scale.limits(*ends)})" for one, *ends in numbers.T]
        traces.append(
            {
                "x": [row["quarter"] for row in rows],
                "y": middle,
                "mode": "markers",
                "marker": {"color": style.ESTIMATE, "size": 10},
                "error_y": {**bars, "symmetric": False, "color": style.ESTIMATE},
                "hovertext": texts,
                "hoverinfo": "text",
                **axes,
            }
        )
        low, high = np.nanmin([0, *numbers.ravel()]), np.nanmax([0, *numbers.ravel()])
        margin = 0.08 * (high - low) or 1.0
        layout[f"yaxis{number}"] = style.effect_axis(
            scale.name, scale, low - margin, high + margin, anchor=axes["xaxis"]
        )
        layout[f"yaxis{number}"]["title"]["text"] = style.wrapped(scale.name, 28)
        layout[f"xaxis{number}"] = style.axis(
            "Quarter of predicted risk",
            range=[0.5, 4.5],
            domain=domain,
            anchor=axes["yaxis"],
            **_TICKS,
        )
        place = {"xref": f"x{number} domain", "yref": f"y{number}"}
        layout["shapes"].append(style.level(scale.shown(0.0)) | place)
    return strict({"data": traces, "layout": layout})
