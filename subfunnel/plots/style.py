"""The look that all figures share. A colour or a marker has one meaning, which its name gives.

Colours that can meet in a figure also differ in lightness, marker or dashes, for colour-blind
readers. assets/style.css has the same colours for the page.
"""

import html
import math
import textwrap
from typing import Unpack

import numpy as np

from subfunnel.plots.schema import Annotation, AxisLayout, Layout, Placement, Shape, Stroke
from subfunnel.wording import Scale

INK = "#1b2733"
MUTED = "#55636f"
OVERALL = INK
"""The whole trial. As a line it is dashed."""
ESTIMATE = "#3f6485"
POINT = "#5f86a8"
INTERVAL = "rgba(63, 100, 133, 0.16)"
"""A subgroup's own estimate: alone, as one of many points, and its interval as a shade."""
SHRUNKEN = "#8e4585"
"""A shrunken estimate, and its interval."""
OUTSIDE = "#d55e00"
OUTSIDE_SYMBOL = "diamond"
"""Further out than chance explains. Nothing else is orange, and nothing else is a diamond."""
CHANCE = "#2479ad"
CHANCE_FILL = "#a9d3ee"
BAND = "rgba(86, 180, 233, 0.17)"
"""What chance alone gives: as a line, as bars, and as the funnel's band."""
BENEFIT = "#0f8b8d"
HARM = "#b2182b"
"""Better and worse for the patient, whichever direction of the effect that is."""
TREATED = "#2440b3"
CONTROL = "#6b6b6b"
"""The arms. The control's lines are dashed."""
TOO_SMALL = "#c9ced3"
"""A group with too few patients to judge. As a marker it is open."""
FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"


def escape(text: str) -> str:
    """Users' text for Plotly, which would interpret tags and links in it."""
    return html.escape(text, quote=False)


def wrapped(text: str, width: int = 50) -> str:
    """Users' text, escaped for Plotly and broken into lines."""
    return "<br>".join(map(escape, textwrap.wrap(text, width) if len(text) > width else [text]))


def benefit_scale(high_is_good: bool) -> list[list[float | str]]:
    """A colour scale from low effects through white to high ones, pale enough to carry text."""
    low, high = shades("#ffffff", HARM, 8)[4], shades("#ffffff", BENEFIT, 8)[5]
    return [
        [0, low if high_is_good else high],
        [0.5, "#f7f7f7"],
        [1, high if high_is_good else low],
    ]


def shades(first: str, last: str, count: int) -> list[str]:
    """Evenly spaced colours, for categories that have no colour of their own."""
    ends = [list(bytes.fromhex(colour[1:])) for colour in (first, last)]
    steps = np.linspace(ends[0], ends[1], count).round().astype(np.uint8)
    return [f"#{step.tobytes().hex()}" for step in steps]


def effect_axis(
    title: str, /, scale: Scale, low: float, high: float, **settings: Unpack[AxisLayout]
) -> AxisLayout:
    """An axis from `low` to `high`, in the result's units. For ratios it is logarithmic."""
    if not scale.ratio:
        return axis(wrapped(title), **settings) | {"range": [scale.shown(low), scale.shown(high)]}
    ticks = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    if high - low < 2.5:
        ticks = [0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 3, 4, 6, 10]
    if max(-low, high) < 5 and high - low > 0.6:
        settings |= {"tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
    limits = [low / math.log(10), high / math.log(10)]
    return axis(wrapped(title), **settings) | {"type": "log", "range": limits}


def upright(x: float, dash: str = "solid") -> Shape:
    """A vertical line through the whole plot."""
    line: Stroke = {"color": MUTED, "width": 1, "dash": dash}
    return {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper", "line": line}


def level(y: float, dash: str = "solid") -> Shape:
    """A horizontal line through the whole plot."""
    line: Stroke = {"color": MUTED if dash == "dash" else "#98a5b0", "width": 1, "dash": dash}
    return {"type": "line", "y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper", "line": line}


def axis(title: str, /, **settings: Unpack[AxisLayout]) -> AxisLayout:
    return {
        "title": {"text": title, "standoff": 8, "font": {"color": MUTED, "size": 14}},
        "automargin": True,
        "gridcolor": "#edf1f4",
        "linecolor": "#b9c4cd",
        "showline": True,
        "zeroline": False,
        "ticks": "outside",
        "tickcolor": "#b9c4cd",
        **settings,
    }


def layout(**settings: Unpack[Layout]) -> Layout:
    return {
        "font": {"family": FONT, "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 56, "r": 12, "t": 30, "b": 44},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": "white",
            "bordercolor": MUTED,
            "font": {"color": INK},
            "align": "left",
        },
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        **settings,
    }


def note(text: str, colour: str = MUTED, **position: Unpack[Placement]) -> Annotation:
    """An annotation that stays legible on top of points and lines."""
    return {
        "text": text,
        "showarrow": False,
        "font": {"color": colour, "size": 12},
        "bgcolor": "rgba(255,255,255,0.85)",
        **position,
    }


def compact(**settings: Unpack[Layout]) -> Layout:
    """The layout of a figure that has to fit beside the funnel. It needs both axes."""
    small = layout(height=300, margin={"l": 44, "r": 8, "t": 30, "b": 40}) | settings
    for font in (small["font"], small["xaxis"]["title"]["font"], small["yaxis"]["title"]["font"]):
        font["size"] = 12
    return small
