"""Points, lines and bars, on their axes and in the legend."""

from collections.abc import Sequence
from typing import Any, Literal, cast

import numpy as np

from subfunnel.plots import style
from subfunnel.plots.schema import ErrorBars, Font, Layout, Marker, Stroke, Trace
from subfunnel.plots.static.axes import Axis
from subfunnel.plots.static.canvas import Box, Canvas, measure

Letter = Literal["x", "y"]
LETTERS: tuple[Letter, Letter] = ("x", "y")


class PlacedTrace(Trace, total=False):
    """If it is of bars, `edges` has the two sides of each rectangle along "x" and along "y"."""

    edges: dict[Letter, list[np.ndarray]]


def _each(value: Any, count: int) -> list[Any]:
    return value if isinstance(value, list) else [value] * count


def is_bar(trace: Trace) -> bool:
    return trace.get("type") == "bar"


def _modes(trace: Trace) -> list[str]:
    return str(trace.get("mode", "lines+markers")).split("+")


def _colour(trace: Trace) -> Any:
    return trace.get("marker", {}).get("color") or trace.get("line", {}).get(
        "color", style.ESTIMATE
    )


def with_bars_placed(traces: Sequence[Trace], layout: Layout) -> list[PlacedTrace]:
    """The traces, in which each bar stands at its end and has its `edges`."""
    placed: list[PlacedTrace] = [{**trace} for trace in traces]
    bars = [trace for trace in placed if is_bar(trace)]
    mode = layout.get("barmode", "group")
    for number, trace in enumerate(bars):
        along, length = LETTERS[::-1] if trace.get("orientation") == "h" else LETTERS
        at, base = np.array(trace[along], float), np.array(trace.get("base", 0), float)
        step = np.diff(np.unique(at)).min() if len(set(at)) > 1 else 1.0
        width = step * (1 - layout.get("bargap", 0.2))
        if mode == "group":
            width /= len(bars)
            at += width * (number - (len(bars) - 1) / 2)
        half, end = np.array(trace.get("width", width)) / 2, base + np.array(trace[length], float)
        trace[along], trace[length] = at.tolist(), end.tolist()
        trace["edges"] = {along: [at - half, at + half], length: [base + 0 * end, end]}
    return placed


def _error_settings(trace: Trace, letter: Letter) -> ErrorBars:
    return trace.get("error_x", {}) if letter == "x" else trace.get("error_y", {})


def _errors(trace: Trace, letter: Letter) -> list[np.ndarray]:
    if not (error := _error_settings(trace, letter)):
        return []
    values, above = np.array(trace[letter], float), error["array"]
    below = above if error.get("symmetric") else error.get("arrayminus", above)
    return [values - np.array(below, float), values + np.array(above, float)]


def extent(trace: PlacedTrace, letter: Letter) -> list[float]:
    """All that the trace's "x" or "y" axis has to hold."""
    more = [*trace.get("edges", {}).get(letter, []), *_errors(trace, letter)]
    return [*trace[letter], *(value for values in more for value in values)]


def draw(sheet: Canvas, trace: PlacedTrace, across: Axis, up: Axis, font: Font) -> None:
    x, y, opacity = across.pixels(trace["x"]), up.pixels(trace["y"]), trace.get("opacity", 1)
    if is_bar(trace):
        left, right = across.pixels(trace["edges"]["x"])
        bottom, top = up.pixels(trace["edges"]["y"])
        for *edges, colour in zip(
            left, top, right, bottom, _each(_colour(trace), len(x)), strict=True
        ):
            if np.isfinite(edges).all():
                sheet.rectangle(Box(*edges), colour, opacity)
    else:
        _path(sheet, trace, x, y, up)
    for letter, axis, other in zip(LETTERS, (across, up), (y, x), strict=True):
        if limits := _errors(trace, letter):
            _error_bars(sheet, trace, letter, axis.pixels(limits), other)
    if not is_bar(trace) and "markers" in _modes(trace):
        if not trace.get("cliponaxis", True):
            sheet.clip = None
        _markers(sheet, trace, x, y)
    if "text" in trace and (is_bar(trace) or "text" in _modes(trace)):
        sheet.clip = None
        _texts(sheet, trace, x, y, {**font, **trace.get("textfont", {})})


def _path(sheet: Canvas, trace: Trace, x: np.ndarray, y: np.ndarray, up: Axis) -> None:
    look, opacity = trace.get("line", {}), trace.get("opacity", 1)
    if look.get("shape") == "hv":
        x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
    if fill := trace.get("fill"):
        gaps = np.flatnonzero(~np.isfinite(x + y))
        for part in np.split(np.column_stack([x, y]), gaps):
            if len(part := part[np.isfinite(part).all(axis=1)]):
                floor = [[part[at, 0], up.pixels(0.0)] for at in (-1, 0)]
                corners = np.vstack([part, *{"toself": [], "tozeroy": floor}[fill]])
                sheet.area(corners[:, 0], corners[:, 1], trace["fillcolor"], opacity)
    if "lines" in _modes(trace):
        sheet.line(x, y, {"color": _colour(trace), **look}, opacity)


def _error_bars(sheet: Canvas, trace: Trace, letter: Letter, limits: Any, other: Any) -> None:
    error = _error_settings(trace, letter)
    look: Stroke = {
        "color": error.get("color") or _colour(trace),
        "width": error.get("thickness", 2),
    }
    cap = error.get("width", 4)
    for low, high, at in zip(*limits, other, strict=True):
        along = [low, high, np.nan, low, low, np.nan, high, high]
        beside = [at, at, np.nan, at - cap, at + cap, np.nan, at - cap, at + cap]
        sheet.line(*((along, beside) if letter == "x" else (beside, along)), look)


def _markers(sheet: Canvas, trace: Trace, x: np.ndarray, y: np.ndarray) -> None:
    marker = trace.get("marker", {})
    given = {
        "symbol": marker.get("symbol", "circle"),
        "size": marker.get("size", 6),
        "color": _colour(trace),
        "opacity": marker.get("opacity", 1),
        "edge": marker.get("line", {}).get("color", "#444444"),
        "edge_width": marker.get("line", {}).get("width", 0),
    }
    if len(known := np.flatnonzero(np.isfinite(x + y))):
        every = {name: _each(value, len(x)) for name, value in given.items()}
        looks = {name: [values[at] for at in known] for name, values in every.items()}
        looks["opacity"] = [value * trace.get("opacity", 1) for value in looks["opacity"]]
        sheet.markers(x[known], y[known], looks)


def _texts(sheet: Canvas, trace: Trace, x: np.ndarray, y: np.ndarray, font: Font) -> None:
    positions = _each(trace.get("textposition", "middle center"), len(x))
    colours = _each(font["color"], len(x))
    for at, text in enumerate(_each(trace["text"], len(x))):
        if not text or not np.isfinite(x[at] + y[at]) or positions[at] == "none":
            continue
        outside = "middle right" if trace.get("orientation") == "h" else "top center"
        level, side = (outside if positions[at] == "outside" else positions[at]).split()
        width, height = measure(str(text), font)
        gap = 6 * (is_bar(trace) or "markers" in _modes(trace))
        left = x[at] + {"left": -width - gap, "center": -width / 2, "right": gap}[side]
        top = y[at] + {"top": -height - gap, "middle": -height / 2, "bottom": gap}[level]
        align = {"left": "right", "center": "center", "right": "left"}[side]
        own: Font = {**font, "color": colours[at]}
        sheet.text(Box(left, top, left + width, top + height), str(text), own, align)


def draw_key(sheet: Canvas, trace: Trace, box: Box) -> None:
    """A sample of the trace, for the legend."""
    middle, colour = (box.top + box.bottom) / 2, _colour(trace)
    patch = Box(box.left, middle - 5, box.right, middle + 5)
    if is_bar(trace):
        sheet.rectangle(patch, _each(colour, 1)[0])
        return
    if trace.get("fill"):
        sheet.rectangle(patch, trace["fillcolor"])
    if "lines" in _modes(trace):
        sheet.line([box.left, box.right], [middle] * 2, {"color": colour, **trace.get("line", {})})
    if "markers" in _modes(trace):
        first = {
            name: (value or [None])[0] if isinstance(value, list) else value
            for name, value in trace.get("marker", {}).items()
        }
        marker = cast(Marker, {name: value for name, value in first.items() if value is not None})
        marker["size"] = min(marker.get("size", 6), 12)
        centre = np.array([(box.left + box.right) / 2])
        _markers(sheet, {**trace, "marker": marker}, centre, np.array([middle]))
