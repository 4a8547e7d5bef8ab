"""The part of Plotly's figure schema that our figures use, so that mypy checks their keys.

A figure is a plain dict, which is much quicker to build than Plotly's own objects. A property that
is typed `Any` takes one value, or a list or an array with one for each point.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict


class Font(TypedDict, total=False):
    family: str
    size: float
    color: str
    weight: str | int


class Stroke(TypedDict, total=False):
    """The `line` of a trace, a marker or a shape."""

    color: str
    width: float
    dash: str
    shape: str


class Marker(TypedDict, total=False):
    color: Any
    size: Any
    symbol: Any
    opacity: Any
    line: Stroke
    cmin: float
    cmax: float
    colorscale: list[list[float | str]]
    colorbar: Mapping[str, object]


class ErrorBars(TypedDict, total=False):
    array: Any
    arrayminus: Any
    symmetric: bool
    color: str
    thickness: float
    width: float


class Trace(TypedDict, total=False):
    """Points, lines or bars. `meta` names its role for the scripts in assets/."""

    type: str
    x: Any
    y: Any
    xaxis: str
    yaxis: str
    name: str
    meta: str
    mode: str
    visible: bool
    showlegend: bool
    cliponaxis: bool
    opacity: float
    line: Stroke
    marker: Marker
    fill: str
    fillcolor: str
    error_x: ErrorBars
    error_y: ErrorBars
    orientation: str
    width: Any
    base: Any
    text: Any
    textposition: Any
    textangle: float
    textfont: Font
    insidetextanchor: str
    hoverinfo: str
    hovertext: list[str]
    hovertemplate: str


class Title(TypedDict, total=False):
    """Of an axis or of the figure."""

    text: str
    font: Font
    standoff: float
    x: float
    xanchor: str


class AxisLayout(TypedDict, total=False):
    """On a logarithmic axis, `range` holds logarithms to the base 10."""

    type: str
    title: Title
    visible: bool
    range: Sequence[float]
    autorange: str
    rangemode: str
    fixedrange: bool
    uirevision: str
    domain: Sequence[float]
    anchor: str
    overlaying: str
    side: str
    automargin: bool
    showline: bool
    linecolor: str
    showgrid: bool
    gridcolor: str
    zeroline: bool
    ticks: str
    ticklen: float
    tickcolor: str
    nticks: int
    dtick: Any
    tickvals: Any
    ticktext: Sequence[str]
    tickformat: str
    ticksuffix: str
    tickfont: Font
    tickangle: float
    showticklabels: bool
    ticklabelstandoff: float
    ticklabeloverflow: str


class Shape(TypedDict, total=False):
    """A line or a rectangle."""

    type: str
    x0: float
    x1: float
    y0: float
    y1: float
    xref: str
    yref: str
    layer: str
    line: Stroke
    fillcolor: str
    opacity: float


class Placement(TypedDict, total=False):
    """Where an annotation or the legend stands."""

    x: float
    y: float
    xref: str
    yref: str
    xanchor: str
    yanchor: str
    xshift: float
    yshift: float


class Annotation(Placement, total=False):
    text: str
    font: Font
    align: str
    textangle: float
    showarrow: bool
    bgcolor: str
    borderpad: float


class Legend(Placement, total=False):
    orientation: str
    font: Font
    traceorder: str
    itemclick: bool
    itemdoubleclick: bool


class Layout(TypedDict, total=False):
    """`meta` holds what the scripts in assets/ need to know of the figure."""

    width: float
    height: float
    margin: dict[str, float]
    title: Title
    font: Font
    paper_bgcolor: str
    plot_bgcolor: str
    xaxis: AxisLayout
    yaxis: AxisLayout
    xaxis2: AxisLayout
    yaxis2: AxisLayout
    shapes: list[Shape]
    annotations: list[Annotation]
    showlegend: bool
    legend: Legend
    barmode: str
    bargap: float
    uniformtext: Mapping[str, object]
    hovermode: str
    hoverlabel: Mapping[str, object]
    uirevision: str
    meta: Mapping[str, object]


class PlotlyFigure(TypedDict):
    data: list[Trace]
    layout: Layout
