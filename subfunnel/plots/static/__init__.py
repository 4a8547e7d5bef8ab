"""Our Plotly figures as SVG and PNG files, drawn without a browser.

The page and the documents show one and the same figure, so they cannot disagree. Only the part of
Plotly that this package's figures use is understood: see `properties`. matplotlib loads with the
first drawing.
"""

import math
from typing import Any

from engine import InputError
from subfunnel.plots.static import properties
lazy from subfunnel.plots.static import canvas, drawing

FORMATS = ("svg", "png")

_SLIDE_HEIGHT = 720
_MOST_PIXELS = 40e6


def render(
    figure: Any,
    format: str,
    *,
    width: float | None = None,
    height: float | None = None,
    scale: float = 3,
) -> bytes:
    """A figure, given as a dict or as Plotly's object, as "svg" or "png".

    `width` and `height` are in the layout's pixels, and default to its own. A PNG has `scale`
    dots for each of them. The text of an SVG stays text.
    """
    if format not in FORMATS:
        raise InputError(f"A figure cannot be saved as '{format}'. Choose 'svg' or 'png'.")
    content = properties.checked(figure)
    width = width or content["layout"].get("width", 700)
    height = height or content["layout"].get("height", 450)
    with canvas.opened(width, height) as sheet:
        drawing.draw(sheet, content["data"], content["layout"])
        return sheet.saved(format, min(scale, math.sqrt(_MOST_PIXELS / (width * height))))


def slide(figure: Any, format: str) -> bytes:
    """A figure in the proportions 16:9. One that is taller than a slide gets smaller type."""
    own = properties.checked(figure)["layout"].get("height", 0)
    unit = math.ceil(max(_SLIDE_HEIGHT, own) / 9)
    return render(figure, format, width=16 * unit, height=9 * unit, scale=240 / unit)


def lacking(figure: Any) -> str:
    """The characters of a figure that no font here has. A PNG shows a box for each."""
    with canvas.LOCK:
        shown = set("".join(properties.texts(properties.checked(figure))))
        return "".join(
            sorted(character for character in shown if canvas.family_of(character) is None)
        )
