"""A table whose rows also carry estimates and intervals on one axis, as a forest plot's do."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Unpack

import numpy as np

from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import (
    Annotation,
    AxisLayout,
    Marker,
    Placement,
    PlotlyFigure,
    Shape,
    Trace,
)

SLIDE = (1280, 720)

_MARGIN, _GAP, _INDENT = 20, 16, 14
# A character of the widest usual font, DejaVu Sans, as a share of the font's size.
_CHARACTER = 0.6
_LARGEST_FONT, _SMALLEST_FONT, _PAGE_FONT = 16, 10, 13
_LEAST_PLOT = 0.24
_FIRST_HEAD = "Subgroup"
_STRIPE = "#f3f6f8"
_RATIO_TICKS = (
    [0.8, 0.85, 0.9, 0.95, 1, 1.05, 1.1, 1.15, 1.2, 1.25],
    [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 2],
    [0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5],
    [0.125, 0.25, 0.5, 1, 2, 4, 8],
    [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100],
    [10.0**power for power in range(-4, 5)],
)


@dataclass(frozen=True)
class Mark:
    """An estimate with its interval. A limit of None is open, unless both are."""

    estimate: float | None
    lower: float | None
    upper: float | None
    colour: str = style.ESTIMATE
    symbol: str = "square"
    weight: float = 0.25
    """The marker's area, as a share of the largest."""
    hover: str = ""


@dataclass(frozen=True)
class Row:
    """`cells` has a text for each column. A `remark` stands in place of the marks."""

    name: str
    cells: Sequence[str]
    marks: Sequence[Mark] = ()
    remark: str = ""
    is_bold: bool = False
    is_indented: bool = False


@dataclass(frozen=True)
class FigureColumn:
    """`head` has one or two lines."""

    head: Sequence[str]
    colour: str = style.INK


@dataclass(frozen=True)
class Sheet:
    """The axis stands after the first `before` of the `columns`. All texts are plain."""

    columns: Sequence[FigureColumn]
    before: int
    rows: Sequence[Row]
    scale: wording.Scale
    axis_title: str
    sides: tuple[str, str]
    """What low and what high values mean."""
    overall: float | None = None
    title: str = ""
    footnote: str = ""


def sheet_figure(
    sheet: Sheet, *, slide: bool = False, width: int = 1200, part: slice = slice(None)
) -> PlotlyFigure:
    """The figure at a `width` in pixels, or as a `slide` with its title and footnote.

    A slide grows taller only if its rows do not fit. Every `part` of the rows has the same axis.
    """
    width = SLIDE[0] if slide else width
    for font in range(_LARGEST_FONT if slide else _PAGE_FONT, _SMALLEST_FONT - 1, -1):
        frame = _TableGeometry(sheet, width, font, slide, part)
        if frame.plot_width >= _LEAST_PLOT * width and (not slide or frame.height <= SLIDE[1]):
            break
    low, high = _range(sheet)
    domain = [frame.plot_start / width, (frame.plot_start + frame.plot_width) / width]
    references = [style.upright(float(sheet.scale.shown(0.0)))]
    if sheet.overall is not None:
        line = style.upright(float(sheet.scale.shown(sheet.overall)), "dash")
        references.append(line | {"line": {**line["line"], "color": style.OVERALL}})
    layout = style.layout(
        xaxis=_axis(sheet.scale, low, high, frame) | {"domain": domain},
        yaxis={"range": [frame.edges[-1], 0], "visible": False, "fixedrange": True},
        shapes=[*frame.stripes(), *(shape | {"layer": "below"} for shape in references)],
        annotations=frame.texts(-low / (high - low)),
        margin={"l": 0, "r": 0, "t": frame.top, "b": frame.bottom},
        showlegend=False,
        height=frame.height,
    )
    layout["font"]["size"] = frame.font
    if slide:
        layout["width"] = width
    return {"data": _traces(frame, low, high), "layout": layout}


class _TableGeometry:
    """Where everything stands at one size of the font, in pixels."""

    def __init__(self, sheet: Sheet, width: int, font: int, slide: bool, part: slice) -> None:
        self.sheet, self.width, self.font, self.rows = sheet, width, font, sheet.rows[part]
        letter, self.line = _CHARACTER * font, round(1.3 * font)
        longest = [
            max(len(row.cells[at]) for row in sheet.rows) for at in range(len(sheet.columns))
        ]
        self.heads = [
            [piece for text in column.head for piece in textwrap.wrap(text, max(most, 15))]
            for column, most in zip(sheet.columns, longest, strict=True)
        ]
        widths = [
            _GAP + letter * max(0.92 * most, *(_bold(text) for text in head))
            for head, most in zip(self.heads, longest, strict=True)
        ]
        free = width - 2 * _MARGIN - sum(widths) - _GAP
        named = letter * max(_bold(_FIRST_HEAD), *(_bold(row.name) for row in sheet.rows))
        first = _INDENT + min(named, max(free - 0.3 * width, 0.17 * width))
        self.plot_start = _MARGIN + first + sum(widths[: sheet.before]) + _GAP
        self.plot_width = max(free - first, 0.1 * width)
        self.ends = [
            _MARGIN + first + end + (self.plot_width + _GAP) * (at >= sheet.before)
            for at, end in enumerate(accumulate(widths))
        ]
        self.names = [
            textwrap.wrap(
                row.name, int((first - _INDENT) / letter * len(row.name) / _bold(row.name) + 0.01)
            )
            or [""]
            for row in self.rows
        ]
        self.remarks = [
            textwrap.wrap(row.remark, int(self.plot_width / (0.52 * font))) for row in self.rows
        ]
        self.title = textwrap.wrap(sheet.title, int((width - 2 * _MARGIN) / 12)) * slide
        self.footnote = textwrap.wrap(sheet.footnote, int((width - 2 * _MARGIN) / 5.8)) * slide
        self.axis_title = textwrap.wrap(sheet.axis_title, int(0.6 * width / letter))
        self.top = 12 + 24 * len(self.title) + 10 * slide + self.line * max(map(len, self.heads))
        self.bottom = (
            22 + self.line * (2 + len(self.axis_title)) + 15 * len(self.footnote) + 8 * slide
        )
        lines = [
            max(len(name), len(remark), 1 + 0.35 * (len(row.marks) - 1) * (len(row.marks) > 0))
            for row, name, remark in zip(self.rows, self.names, self.remarks, strict=True)
        ]
        heights = np.array(lines) * self.line + (2 if slide else 7)
        spare = SLIDE[1] - self.top - self.bottom - heights.sum() if slide else 0
        heights = heights + max(spare, 0) / len(heights)
        self.edges = np.append(0, np.cumsum(heights)).round(1).tolist()
        self.middles = [(a + b) / 2 for a, b in zip(self.edges, self.edges[1:], strict=False)]
        self.height = round(self.top + self.bottom + self.edges[-1])

    def stripes(self) -> list[Shape]:
        """A shade behind every other row that is not indented, with the rows that follow it."""
        starts = [at for at, row in enumerate(self.rows) if not row.is_indented or not at]
        spans = list(zip(starts, [*starts[1:], len(self.rows)], strict=True))[::2]
        look: Shape = {"type": "rect", "xref": "paper", "fillcolor": _STRIPE, "line": {"width": 0}}
        across: Shape = {"x0": 12 / self.width, "x1": 1 - 12 / self.width, "layer": "below"}
        return [look | across | {"y0": self.edges[a], "y1": self.edges[b]} for a, b in spans]

    def _text(
        self,
        lines: Sequence[str],
        x: float,
        side: str,
        place: Placement,
        *,
        colour: str = style.INK,
        size: int | None = None,
        bold: bool = False,
    ) -> Annotation:
        text = "<br>".join(map(style.escape, lines))
        return {
            "text": f"<b>{text}</b>" if bold else text,
            "x": x / self.width,
            "xref": "paper",
            "xanchor": side,
            "align": side,
            "yanchor": "middle",
            "showarrow": False,
            "font": {"size": size or self.font, "color": colour},
            **place,
        }

    def texts(self, zero: float) -> list[Annotation]:
        """Every annotation. `zero` is where no effect lies, as a share of the axis."""
        sheet, middle = self.sheet, self.plot_start + self.plot_width / 2
        above: Placement = {"y": 1, "yref": "paper", "yanchor": "bottom", "yshift": 3}
        found = [self._text([_FIRST_HEAD], _MARGIN, "left", above, bold=True)]
        for column, head, end in zip(sheet.columns, self.heads, self.ends, strict=True):
            found.append(self._text(head, end, "right", above, colour=column.colour, bold=True))
        for row, name, remark, y in zip(
            self.rows, self.names, self.remarks, self.middles, strict=True
        ):
            x = _MARGIN + _INDENT * row.is_indented
            found.append(self._text(name, x, "left", {"y": y}, bold=row.is_bold))
            for column, cell, end in zip(sheet.columns, row.cells, self.ends, strict=True):
                if cell:
                    found.append(self._text([cell], end, "right", {"y": y}, colour=column.colour))
            if remark:
                size = self.font - 1
                note = self._text(remark, middle, "center", {"y": y}, colour=style.MUTED, size=size)
                found.append(note | {"bgcolor": "white"})
        below: Placement = {"y": 0, "yref": "paper", "yanchor": "top", "yshift": -self.line - 10}
        at, low, high = self.plot_start + zero * self.plot_width, *sheet.sides
        found += [
            self._text([f"← {low}"], at - 6, "right", below, colour=style.MUTED),
            self._text([f"{high} →"], at + 6, "left", below, colour=style.MUTED),
            self._text(self.axis_title, middle, "center", below | {"yshift": -2 * self.line - 13}),
        ]
        if self.title:
            top = above | {"yanchor": "top", "yshift": self.top - 10}
            found.append(self._text(self.title, _MARGIN, "left", top, size=18, bold=True))
        if self.footnote:
            foot = below | {"yanchor": "bottom", "yshift": 7 - self.bottom}
            found.append(
                self._text(self.footnote, _MARGIN, "left", foot, size=11, colour=style.MUTED)
            )
        return found


def _bold(text: str) -> float:
    """The width of a bold text, in characters of the plain font."""
    return 1.05 * len(text) + 0.3 * sum(map(str.isupper, text))


def _range(sheet: Sheet) -> tuple[float, float]:
    """All estimates, and the intervals but for the very widest. No effect is well inside."""
    marks = [mark for row in sheet.rows for mark in row.marks]
    centres = [0.0, *(mark.estimate for mark in marks if mark.estimate is not None)]
    limits = [v for mark in marks for v in (mark.lower, mark.upper) if v is not None]
    widths = [
        mark.upper - mark.lower for mark in marks if not (mark.lower is None or mark.upper is None)
    ]
    reach = float(np.median(widths)) if widths else math.inf
    # The one limit of an open interval must be on the axis.
    centres += [v for mark in marks if mark.estimate is None for v in (mark.lower, mark.upper) if v]
    low = max(min([0.0, *limits]), min(centres) - reach)
    high = min(max([0.0, *limits]), max(centres) + reach)
    span = high - low or 1.0
    return min(low - 0.03 * span, -0.15 * span), max(high + 0.03 * span, 0.15 * span)


def _axis(scale: wording.Scale, low: float, high: float, frame: _TableGeometry) -> AxisLayout:
    settings: AxisLayout = {"showgrid": False, "fixedrange": True, "automargin": False}
    if not scale.ratio:
        limits = [scale.shown(low), scale.shown(high)]
        return style.axis("", range=limits, nticks=7) | settings
    unit, room = frame.plot_width / (high - low), 3 * frame.font
    for candidates in _RATIO_TICKS:
        ticks = [tick for tick in candidates if low <= math.log(tick) <= high]
        covers = math.log(candidates[0]) - 0.5 <= low and high <= math.log(candidates[-1]) + 0.5
        if covers and np.diff(np.log(ticks)).min(initial=np.inf) * unit >= room:
            break
    settings |= {"tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
    return style.axis("", type="log", range=[low / math.log(10), high / math.log(10)]) | settings


def _traces(frame: _TableGeometry, low: float, high: float) -> list[Trace]:
    """For each kind of mark: its intervals, arrows where those leave the axis, and its markers."""
    kinds: dict[tuple[str, str], list[tuple[Mark, float]]] = {}
    for row, middle in zip(frame.rows, frame.middles, strict=True):
        for at, mark in enumerate(row.marks):
            y = middle + (at - (len(row.marks) - 1) / 2) * 0.58 * frame.line
            kinds.setdefault((mark.colour, mark.symbol), []).append((mark, y))
    shown, inset = frame.sheet.scale.shown, 5 * (high - low) / frame.plot_width
    traces: list[Trace] = []
    for (colour, symbol), marks in kinds.items():
        bars: list[tuple[float | None, float | None]] = []
        arrows: dict[str, list[tuple[float, float]]] = {"triangle-left": [], "triangle-right": []}
        for mark, y in marks:
            if mark.lower is None and mark.upper is None:
                continue
            start, end = mark.lower, mark.upper
            if start is None or start < low:
                arrows["triangle-left"].append((float(shown(start := low + inset)), y))
            if end is None or end > high:
                arrows["triangle-right"].append((float(shown(end := high - inset)), y))
            bars += [(float(shown(start)), y), (float(shown(end)), y), (None, None)]
        traces.append(_points(bars, "lines", line={"color": colour, "width": 1.6}))
        traces += [
            _points(tips, "markers", marker={"color": colour, "size": 8, "symbol": name})
            for name, tips in arrows.items()
            if tips
        ]
        known = [(mark, y) for mark, y in marks if mark.estimate is not None]
        sizes = [max(4.0, 1.15 * frame.font * min(mark.weight, 1) ** 0.5) for mark, _ in known]
        points = [(float(shown(mark.estimate)), y) for mark, y in known]
        marker: Marker = {
            "color": colour,
            "size": sizes,
            "symbol": symbol,
            "opacity": 1,
            "line": {"width": 0},
        }
        hover = [style.escape(mark.hover) for mark, _ in known]
        traces.append(_points(points, "markers", marker=marker, hoverinfo="text", hovertext=hover))
    return traces or [_points([], "markers")]


def _points(points: Sequence[tuple[Any, Any]], mode: str, /, **look: Unpack[Trace]) -> Trace:
    x, y = ([point[at] for point in points] for at in (0, 1))
    return {"x": x, "y": y, "mode": mode, "hoverinfo": "skip", **look}
