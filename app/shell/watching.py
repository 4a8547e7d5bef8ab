"""A part of a page that keeps up with the record while it is on screen (assets/meeting.js)."""

from typing import Any

from dash import Input, dcc, html


def layout(name: str, *children: Any, **properties: Any) -> html.Div:
    """The part. Its `inputs` fire when it comes into view, and every three seconds from then on."""
    properties["data-watched"] = f"{name}-watch"
    timer = dcc.Interval(id=f"{name}-watch", interval=3000, disabled=True)
    return html.Div([timer, *children], **properties)


def inputs(name: str) -> list[Input]:
    return [Input(f"{name}-watch", "n_intervals"), Input(f"{name}-watch", "disabled")]
