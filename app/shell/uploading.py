"""The button with which assets/upload.js sends files."""

from typing import Any

from dash import html

from app.hosting import addresses
from engine.core.limits import most_bytes, too_large


def upload_button(children: Any, trial: str | None = None, **properties: Any) -> html.Button:
    """The files make a new trial, together with those of `trial` if one is given."""
    settings: dict[str, Any] = {
        "data-address": addresses.upload(),
        "data-trial": trial or "",
        "data-most-bytes": most_bytes(),
        "data-too-large": too_large("{name}"),
    }
    return html.Button(children, id="drop", **settings, **properties)
