"""The properties of a Plotly figure that can be drawn, and those that a still picture lacks."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from engine.analyses.result import strict
from subfunnel.plots.schema import PlotlyFigure


def _paths(parents: str, names: str) -> set[str]:
    return {f"{parent}.{name}" for parent in parents.split() for name in names.split()}


_FONTS = (
    "layout.font data.textfont axis.tickfont axis.title.font layout.annotations.font "
    "layout.legend.font layout.title.font"
)
DRAWN = {
    *_paths(_FONTS, "color size weight"),
    *_paths("data", "type x y xaxis yaxis name showlegend visible opacity mode fill fillcolor"),
    *_paths("data", "text textposition orientation width base cliponaxis"),
    *_paths("data.line", "color width dash shape"),
    *_paths("data.marker", "color size symbol opacity line.color line.width"),
    *_paths("data.error_x data.error_y", "type symmetric array arrayminus color thickness width"),
    *_paths("axis", "type range autorange rangemode domain overlaying anchor side visible"),
    *_paths("axis", "title.text title.standoff automargin showline linecolor showgrid gridcolor"),
    *_paths("axis", "zeroline ticks ticklen tickcolor tickvals ticktext tickformat ticksuffix"),
    *_paths("axis", "dtick nticks showticklabels tickangle ticklabelstandoff"),
    *_paths("layout", "width height showlegend paper_bgcolor plot_bgcolor barmode bargap"),
    *_paths("layout.margin", "l r t b"),
    *_paths("layout.title", "text x xanchor"),
    *_paths("layout.legend", "orientation x y xanchor yanchor"),
    *_paths("layout.shapes", "type x0 x1 y0 y1 xref yref layer fillcolor opacity"),
    *_paths("layout.shapes.line", "color width dash"),
    *_paths("layout.annotations", "text x y xref yref xanchor yanchor xshift yshift align"),
    *_paths("layout.annotations", "showarrow bgcolor borderpad textangle"),
}
# The values that can be drawn, where Plotly has more.
_CHOICES = {
    "axis.type": "linear log",
    "axis.tickangle": "0",
    "data.type": "scatter scattergl bar",
    "data.line.shape": "linear hv",
    "data.error_x.type": "data",
    "data.error_y.type": "data",
    "layout.barmode": "group overlay",
    "layout.shapes.type": "line rect",
    "layout.annotations.textangle": "0 -90",
}
# What serves the pointer, the page's scripts or the browser's fonts, with all that is below it.
IGNORED = {
    *_paths(_FONTS, "family"),
    *_paths("data", "hoverinfo hovertext hovertemplate hoverlabel meta customdata ids uid"),
    *_paths("data", "legendgroup selected unselected"),
    *_paths("axis", "fixedrange uirevision ticklabeloverflow"),
    *_paths("layout", "hovermode hoverlabel hoverdistance dragmode clickmode uirevision meta"),
    *_paths("layout", "modebar template autosize"),
    *_paths("layout.title", "y yanchor yref pad"),
    *_paths("layout.legend", "itemclick itemdoubleclick"),
    *_paths("layout.annotations layout.shapes", "name hovertext"),
}


def checked(figure: Any) -> PlotlyFigure:
    """The figure in JSON's types, with a warning for each property that will not be drawn."""
    if not isinstance(figure, Mapping):
        data = [trace.to_plotly_json() for trace in figure.data]
        figure = {"data": data, "layout": figure.layout.to_plotly_json()}
    content = {part: _shown(figure[part], part) for part in ("data", "layout")}
    return strict(content)


def _shown(value: Any, path: str) -> Any:
    if path in _CHOICES and str(value) not in _CHOICES[path].split():
        not_drawn(f"{path} '{value}'")
    if path in DRAWN:
        return value
    if isinstance(value, Mapping):
        paths = {
            key: "axis" if path == "layout" and key[1:5] == "axis" else f"{path}.{key}"
            for key in value
        }
        return {
            key: _shown(item, paths[key])
            for key, item in value.items()
            if paths[key] not in IGNORED and item is not None
        }
    if isinstance(value, list | tuple) and all(isinstance(item, Mapping) for item in value):
        return [_shown(item, path) for item in value]
    not_drawn(path)
    return value


def not_drawn(what: str) -> None:
    """A user still gets the rest of the figure. In the tests this warning is an error."""
    warnings.warn(f"A figure's {what} cannot be drawn without a browser.", RuntimeWarning, 2)


def texts(value: Any) -> Iterator[str]:
    """Every string in a figure."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from texts(item)
