"""The look that all figures share. The colours stay distinct in every common colour blindness."""

import html
from typing import Any

INK = "#1b2733"
MUTED = "#55636f"
BLUE = "#0f6cb0"
POINT = "#5f86a8"
ORANGE = "#d55e00"
PURPLE = "#8e4585"
BAND = "rgba(86, 180, 233, 0.17)"
FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"


def escape(text: str) -> str:
    """Users' text for Plotly, which would interpret tags and links in it."""
    return html.escape(text, quote=False)


def axis(title: str, **settings: Any) -> dict[str, Any]:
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


def layout(**settings: Any) -> dict[str, Any]:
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


def note(text: str, colour: str = MUTED, **position: Any) -> dict[str, Any]:
    """An annotation that stays legible on top of points and lines."""
    font = {"color": colour, "size": 12}
    return {
        "text": text,
        "showarrow": False,
        "font": font,
        "bgcolor": "rgba(255,255,255,0.85)",
        **position,
    }
