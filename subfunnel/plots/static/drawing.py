"""Lay a figure out as Plotly does, and draw its parts from the back to the front."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from subfunnel.plots import style
from subfunnel.plots.schema import Annotation, AxisLayout, Font, Layout, Trace
from subfunnel.plots.static import traces
from subfunnel.plots.static.axes import Axis
from subfunnel.plots.static.canvas import Box, Canvas, measure
from subfunnel.plots.static.properties import not_drawn
from subfunnel.plots.static.traces import LETTERS, PlacedTrace

_KEY, _GAP = 26, 6
# Words that need more than this share of the sheet are cut off, so that a plot remains.
_WIDEST_MARGIN = 0.46


class _Plot:
    """The axes, by their names such as "x" and "y2", within the margins."""

    def __init__(self, sheet: Canvas, data: Sequence[PlacedTrace], layout: Layout) -> None:
        self.sheet, self.layout = sheet, layout
        self.font: Font = {"size": 12, "color": style.INK, **layout.get("font", {})}
        names = {"x", "y", *(key[0] + key[5:] for key in layout if key[1:5] == "axis")}
        by_key = cast(Mapping[str, AxisLayout], layout)  # only its axes are looked up
        self.axes = {
            name: Axis(by_key.get(f"{name[0]}axis{name[1:]}", {}), name[0] == "x", self.font)
            for name in sorted(names)
        }
        for name, axis in self.axes.items():
            letter = LETTERS[not axis.across]
            own = [trace for trace in data if trace.get(f"{letter}axis", letter) == name]
            axis.span([value for trace in own for value in traces.extent(trace, letter)])
        listed = [trace for trace in data if trace.get("showlegend", True) and trace.get("name")]
        self.listed = listed if layout.get("showlegend", len(data) > 1) else []
        margins = {"l": 80, "r": 80, "t": 100, "b": 80, **layout.get("margin", {})}
        self._fit(margins)
        for _ in range(2):  # the ticks and the legend's lines depend on the room
            self._fit(self._widened(margins))

    def _fit(self, margins: Mapping[str, float]) -> None:
        right, bottom = self.sheet.width - margins["r"], self.sheet.height - margins["b"]
        self.paper = Box(margins["l"], margins["t"], right, bottom)
        for name, axis in self.axes.items():
            shares = self.axes[axis.settings.get("overlaying", name)].settings.get("domain", (0, 1))
            axis.start, axis.end = (self.place(share, "paper", name[0]) for share in shares)

    def _widened(self, given: Mapping[str, float]) -> dict[str, float]:
        needed = dict.fromkeys(given, 0.0)
        for axis in self.axes.values():
            other, edge = self.other(axis), getattr(self.paper, axis.side)
            inset = min(abs(other.start - edge), abs(other.end - edge))
            most = _WIDEST_MARGIN * (self.sheet.height if axis.across else self.sheet.width)
            if axis.settings.get("automargin"):
                needed[axis.side[0]] = max(needed[axis.side[0]], min(axis.depth() - inset, most))
        if boxes := self.legend():
            needed["t"] = max(needed["t"], self.paper.top - boxes[0].top + _GAP)
            needed["b"] = max(needed["b"], boxes[-1].bottom - self.paper.bottom + _GAP)
        if title := self.title():
            needed["t"] += title[0].bottom
        return {side: max(given[side], needed[side]) for side in given}

    def other(self, axis: Axis) -> Axis:
        """The axis at whose end this one is drawn."""
        return self.axes[axis.settings.get("anchor", "y" if axis.across else "x")]

    def place(self, value: float, reference: str, letter: str, linear: bool = False) -> float:
        """The pixel of a value on an axis, or of a share of its "domain" or of the "paper"."""
        name, _, domain = reference.partition(" ")
        if name == "paper":
            box = self.paper
            start, end = (box.left, box.right) if letter == "x" else (box.bottom, box.top)
        elif domain:
            start, end = self.axes[name].start, self.axes[name].end
        else:
            axis = self.axes[name]
            return float(axis.place(value) if linear else axis.pixels(value))
        return start + value * (end - start)

    def frame(self, across: str, up: str) -> Box:
        """What is visible of things that refer to these axes."""
        x, y = self.axes.get(across), self.axes.get(up)
        left, right = (x.start, x.end) if x else (0, self.sheet.width)
        return Box(left, y.end if y else 0, right, y.start if y else self.sheet.height)

    def title(self) -> tuple[Box, str, Font] | None:
        title = self.layout.get("title", {})
        if not title.get("text"):
            return None
        font: Font = {**self.font, "size": 1.3 * self.font["size"], **title.get("font", {})}
        (width, height), share = measure(title["text"], font), title.get("x", 0.5)
        left = share * self.sheet.width - width * _anchor(title.get("xanchor"), share)
        return Box(left, _GAP, left + width, _GAP + height), title["text"], font

    @property
    def legend_font(self) -> Font:
        return {**self.font, **self.layout.get("legend", {}).get("font", {})}

    def legend(self) -> list[Box]:
        """The place of each entry. They run on like words in lines."""
        if not self.listed:
            return []
        legend, sizes = self.layout.get("legend", {}), []
        x, y, line, room = 0.0, 0.0, 0.0, self.paper.right - self.paper.left
        for trace in self.listed:
            width, height = measure(trace["name"], self.legend_font)
            width += _KEY + _GAP
            if x and (x + width > room or legend.get("orientation") != "h"):
                x, y, line = 0.0, y + line, 0.0
            sizes.append((x, y, x + width, y + height))
            x, line = x + width + 3 * _GAP, max(line, height + 2)
        across, up = legend.get("x", 1), legend.get("y", 1)
        left = self.place(across, "paper", "x")
        left -= max(size[2] for size in sizes) * _anchor(legend.get("xanchor"), across)
        top = self.place(up, "paper", "y") - (y + line + 4) * _anchor(legend.get("yanchor"), 1 - up)
        return [Box(left + a, top + b, left + c, top + d) for a, b, c, d in sizes]


def _anchor(name: str | None, share: float = 0.5) -> float:
    """The share of a box that lies left of, or above, its position."""
    if name in (None, "auto"):
        return 0.0 if share < 1 / 3 else 1.0 if share > 2 / 3 else 0.5
    return {"left": 0, "top": 0, "center": 0.5, "middle": 0.5, "right": 1, "bottom": 1}[name]


def draw(sheet: Canvas, data: Sequence[Trace], layout: Layout) -> None:
    shown = traces.with_bars_placed([trace for trace in data if trace.get("visible", True)], layout)
    plot = _Plot(sheet, shown, layout)
    sheet.rectangle(Box(0, 0, sheet.width, sheet.height), layout.get("paper_bgcolor", "white"))
    sheet.rectangle(plot.frame("x", "y"), layout.get("plot_bgcolor", "white"))
    _shapes(plot, "below")
    for axis in plot.axes.values():
        axis.draw_grid(sheet, plot.other(axis))
    _shapes(plot, "between")
    for trace in shown:
        across, up = trace.get("xaxis", "x"), trace.get("yaxis", "y")
        sheet.clip = plot.frame(across, up)
        traces.draw(sheet, trace, plot.axes[across], plot.axes[up], plot.font)
    _shapes(plot, "above")
    for axis in plot.axes.values():
        axis.draw(sheet, plot.other(axis))
    for note in layout.get("annotations", []):
        _annotation(plot, note)
    for trace, box in zip(plot.listed, plot.legend(), strict=True):
        traces.draw_key(sheet, trace, Box(box.left, box.top, box.left + _KEY, box.bottom))
        words = Box(box.left + _KEY + _GAP, box.top, box.right, box.bottom)
        sheet.text(words, trace["name"], plot.legend_font, "left")
    if title := plot.title():
        sheet.text(*title, "left")


def _shapes(plot: _Plot, layer: str) -> None:
    for shape in plot.layout.get("shapes", []):
        if shape.get("layer", "above") != layer:
            continue
        across, up = shape.get("xref", "x"), shape.get("yref", "y")
        x = [plot.place(end, across, "x") for end in (shape["x0"], shape["x1"])]
        y = [plot.place(end, up, "y") for end in (shape["y0"], shape["y1"])]
        plot.sheet.clip, opacity = plot.frame(across, up), shape.get("opacity", 1)
        if shape["type"] == "rect":
            x, y = np.take(x, [0, 1, 1, 0, 0]).tolist(), np.take(y, [0, 0, 1, 1, 0]).tolist()
            plot.sheet.area(x, y, shape.get("fillcolor", "rgba(0,0,0,0)"), opacity)
        plot.sheet.line(x, y, shape.get("line", {}), opacity)
    plot.sheet.clip = None


def _annotation(plot: _Plot, note: Annotation) -> None:
    if note.get("showarrow", True):
        not_drawn("arrow")
    font, text = plot.font | note.get("font", {}), note["text"]
    upright, pad = note.get("textangle") == -90, note.get("borderpad", 1) + 1
    size, corner = measure(text, font)[:: -1 if upright else 1], []
    places = [
        (note.get("xref", "x"), note.get("xshift", 0), note.get("xanchor")),
        (note.get("yref", "y"), -note.get("yshift", 0), note.get("yanchor")),
    ]
    for letter, length, (reference, shift, anchor) in zip(LETTERS, size, places, strict=True):
        value = note[letter]
        at = plot.place(value, reference, letter, linear=True)
        axis = plot.axes.get(reference)
        if axis and not min(axis.start, axis.end) - 0.01 <= at <= max(axis.start, axis.end) + 0.01:
            return  # as in Plotly, it is hidden with the value that it is about
        share = 0.5 if axis else value if letter == "x" else 1 - value
        at += shift + pad
        corner.append(at - (length + 2 * pad) * _anchor(anchor, share))
    box = Box(corner[0], corner[1], corner[0] + size[0], corner[1] + size[1])
    if colour := note.get("bgcolor"):
        plot.sheet.rectangle(Box(box.left - pad, box.top, box.right + pad, box.bottom), colour)
    # A single line is anchored where its box is, and so stays in place in another font.
    own = note.get("xanchor") if note.get("xanchor") in ("left", "right") else "center"
    align = note.get("align", "center") if "<br>" in text or upright else own
    plot.sheet.text(box, text, font, str(align), upright)
