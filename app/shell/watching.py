"""Parts of a page that know when they are on screen, and how wide they are (assets/meeting.js)."""

from typing import Any

from dash import Input, dcc, html

from app.shell import widgets
from subfunnel.plots.schema import PlotlyFigure

_LEAST_WIDTH = 900


def layout(name: str, *children: Any, **properties: Any) -> html.Div:
    """A part whose `inputs` fire when it comes into view, and every three seconds from then on."""
    properties["data-watched"] = f"{name}-watch"
    timer = dcc.Interval(id=f"{name}-watch", interval=3000, disabled=True)
    return html.Div([timer, *children], **properties)


def inputs(name: str) -> list[Input]:
    return [Input(f"{name}-watch", "n_intervals"), Input(f"{name}-watch", "disabled")]


def measured(name: str, *children: Any) -> html.Div:
    """A part whose width in pixels is in the store `f"{name}-width"`."""
    marks = widgets.data(width=f"{name}-width", least=_LEAST_WIDTH)
    return html.Div([dcc.Store(id=f"{name}-width", data=_LEAST_WIDTH), *children], **marks)


def fitted(identifier: str, figure: PlotlyFigure, width: int) -> html.Div:
    """A figure with columns of text, which scrolls where the page is narrower than `width`."""
    plot = html.Div(widgets.graph(identifier, figure, still=True), style={"width": width})
    return html.Div(plot, className="wide", tabIndex=0)
