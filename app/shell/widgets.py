"""Small pieces of layout that several pages share."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

from app.hosting import addresses
from engine.core.errors import Remedy
from engine.core.limits import most_bytes, too_large
from subfunnel.wording.help import worded

EXPORTS = {"csv": "Export CSV", "xlsx": "Export Excel"}


def with_help(label: Any, text: str) -> html.Span:
    """A label with a "?" that explains it on hover and on keyboard focus."""
    tooltip = dmc.Tooltip(
        html.Span("?", className="help", tabIndex=0, role="note", **named(text)),
        label=text,
        multiline=True,
        w=300,
        withArrow=True,
        events={"hover": True, "focus": True, "touch": True},
        boxWrapperProps={"display": "inline-flex"},
    )
    return html.Span([label, tooltip], className="with-help")


def choices(labels: Mapping[str, str]) -> list[dict[str, str]]:
    """The `data` of a list, from the label of each value."""
    return [{"value": value, "label": label} for value, label in labels.items()]


def fields(*controls: Any) -> html.Div:
    """Controls side by side."""
    return html.Div(list(controls), className="fields")


def card(title: Any, *children: Any, **properties: Any) -> html.Section:
    return html.Section([html.H2(title), *children], className="card", **properties)


def notice(title: str, *children: Any) -> html.Section:
    """A card that stands alone in the middle of the page."""
    return html.Section([html.H1(title), *children], className="card notice")


def problem(message: str | Exception) -> html.Div:
    """An error that is passed whole, inside a `changeable`, has its remedies as buttons."""
    return html.Div(_advice(message), className="problem")


def cautions(warnings: Sequence[str]) -> html.Ul | None:
    items = [html.Li(_advice(text)) for text in warnings]
    return html.Ul(items, className="cautions") if items else None


def _advice(message: str | Exception) -> list[Any]:
    return [worded(str(message)), remedies(getattr(message, "remedies", ()))]


def remedies(offered: Sequence[Remedy]) -> html.Div | None:
    buttons = [
        change_button(worded(remedy.label), options=remedy.options, reading=remedy.reading)
        for remedy in offered
    ]
    return html.Div(buttons, className="row remedies") if buttons else None


def change_button(label: str, about: str | None = None, **change: Any) -> html.Button:
    """A button that adds its `change` to the store of the `changeable` around it."""
    return html.Button(
        label, className="button change", title=about, **data(change=json.dumps(change))
    )


def changeable(store: str, *children: Any, **properties: Any) -> html.Div:
    """A part of a page whose `store` lists the changes that were clicked (assets/change.js)."""
    properties["data-changes"] = store
    return html.Div([dcc.Store(id=store, data=[]), *children], **properties)


def fact(name: Any, value: Any, **properties: Any) -> html.Div:
    """An entry of an `html.Dl`."""
    return html.Div([html.Dt(name), html.Dd(value)], **properties)


def numbers(header: Sequence[Any], rows: Sequence[Sequence[Any]], **properties: Any) -> html.Table:
    """A small table whose first column names the rows."""
    return html.Table(
        [
            html.Thead(html.Tr([html.Th(title, scope="col") for title in header])),
            html.Tbody(
                [
                    html.Tr([html.Th(name, scope="row"), *map(html.Td, cells)])
                    for name, *cells in rows
                ]
            ),
        ],
        className="numbers",
        **properties,
    )


def subgroup_link(label: str, rank: int | None) -> Any:
    """A label that selects its subgroup in the funnel, if the funnel has it."""
    return label if rank is None else html.Button(label, className="link", **data(subgroup=rank))


def named(name: str) -> dict[str, Any]:
    """The name by which a screen reader calls a control that has no label."""
    return {"aria-label": name}


def data(**values: object) -> dict[str, Any]:
    """The `data-` attributes that the scripts in assets/ read, such as `data-most-bytes`."""
    return {f"data-{name.replace('_', '-')}": value for name, value in values.items()}


def upload_button(children: Any, trial: str = "", **properties: Any) -> html.Button:
    """Its files make a new trial, with those of `trial` if one is given (assets/upload.js)."""
    limit = data(most_bytes=most_bytes(), too_large=too_large("{name}"))
    properties |= data(address=addresses.upload(), trial=trial) | limit
    return html.Button(children, id="drop", **properties)


def download(analysis: str, file: str, text: str) -> html.A:
    return html.A(text, href=addresses.download(analysis, file), download="", className="button")


def exports(analysis: str, name: str) -> list[html.A]:
    """A link for each format in which a table can be downloaded."""
    return [download(analysis, f"{name}.{suffix}", text) for suffix, text in EXPORTS.items()]


def small_print(notes: Sequence[str]) -> list[html.P]:
    return [html.P(note, className="muted") for note in notes]


def graph(
    identifier: str, figure: Any = None, *, lasso: bool = False, still: bool = False
) -> html.Div:
    """Every graph is made here, since Plotly's button that uploads a chart is on by default."""
    tools = ["zoom2d", "pan2d", *["lasso2d"] * lasso, "zoomIn2d", "zoomOut2d", "resetScale2d"]
    config: Any = {
        "showSendToCloud": False,
        "displaylogo": False,
        "modeBarButtons": [tools],
        "doubleClick": "reset",
        "staticPlot": still,
    }
    figure = figure or {"layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}}
    height = {"height": figure["layout"]["height"]} if "height" in figure["layout"] else {}
    plot = dcc.Graph(
        id=identifier,
        figure=figure,
        config=config,
        responsive=True,
        className="graph",
        style=height,
    )
    formats = () if still else ("svg", "png")
    save = [html.Button(name.upper(), className="link", **data(image=name)) for name in formats]
    return html.Div(
        [plot, html.Div(className="marks"), html.Div(save, className="save")], className="figure"
    )
