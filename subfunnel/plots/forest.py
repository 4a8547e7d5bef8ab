"""A forest plot: estimates with their intervals, one to a line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine import ForestResult
from engine.doubts import standing
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import AxisLayout, PlotlyFigure, Trace
from subfunnel.plots.tabular import FigureColumn, Mark, Row, Sheet, sheet_figure
from subfunnel.wording.findings import doubts
from subfunnel.wording.findings import forest as words

_LINE_HEIGHT = 27


@dataclass(frozen=True)
class Line:
    """A limit of None is open. A `heading` has no estimate; a `strong` line is emphasised."""

    name: str
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    strong: bool = False
    heading: bool = False


def forest_figure(lines: Sequence[Line], scale: wording.Scale, title: str) -> PlotlyFigure:
    known = [v for line in lines for v in (line.estimate, line.lower, line.upper) if v is not None]
    least, most = min([0.0, *known]), max([0.0, *known])
    margin = 0.08 * (most - least) or 1.0
    low, high = least - margin, most + margin
    traces: list[Trace] = []
    for strong, colour in ((False, style.ESTIMATE), (True, style.INK)):
        shown = [
            (y, line)
            for y, line in enumerate(lines)
            if line.estimate is not None and line.strong == strong
        ]
        bars: list[tuple[float | None, int | None]] = []
        for y, line in shown:
            if (line.lower, line.upper) != (None, None):
                start, end = (
                    edge if v is None else v for v, edge in ((line.lower, low), (line.upper, high))
                )
                bars += [(scale.shown(start), y), (scale.shown(end), y), (None, None)]
        traces += [
            {
                "x": [x for x, _ in bars],
                "y": [y for _, y in bars],
                "mode": "lines",
                "line": {"color": colour, "width": 2},
                "hoverinfo": "skip",
            },
            {
                "x": [scale.shown(line.estimate) for _, line in shown],
                "y": [y for y, _ in shown],
                "mode": "markers",
                "marker": {"color": colour, "size": 13 if strong else 9, "symbol": "square"},
                "hovertext": [_numbers(line, scale) for _, line in shown],
                "hoverinfo": "text",
            },
        ]
    rows: AxisLayout = {"tickvals": list(range(len(lines))), "range": [len(lines) - 0.4, -0.6]}
    rows |= {"automargin": True, "showgrid": False, "zeroline": False, "fixedrange": True}
    names = [
        f"<b>{style.wrapped(line.name, 60)}</b>" if line.heading else style.wrapped(line.name, 44)
        for line in lines
    ]
    layout = style.layout(
        xaxis=style.effect_axis(title, scale, low, high),
        yaxis={**rows, "ticktext": names},
        yaxis2={
            **rows,
            "ticktext": [_numbers(line, scale) for line in lines],
            "overlaying": "y",
            "side": "right",
        },
        shapes=[style.upright(float(scale.shown(0.0)))],
        showlegend=False,
        height=90
        + math.ceil(_LINE_HEIGHT * len(lines) * np.max([1 + 0.4 * n.count("<br>") for n in names])),
    )
    return {"data": [*traces, {"x": [None], "y": [None], "yaxis": "y2"}], "layout": layout}


def _numbers(line: Line, scale: wording.Scale) -> str:
    return "" if line.heading else scale.with_limits(vars(line))


def planned_figure(
    result: ForestResult, *, slide: bool = False, width: int = 1200, part: slice = slice(None)
) -> PlotlyFigure:
    """The planned subgroups. `part` takes some of the lines, which are the rows of their table."""
    scale, options, more = words.scale(result), wording.titled(result), words.has_shrunken(result)
    treated, control, counted = words.count_heads(result)
    counted = "n/N" if "/" in counted else "N"
    columns = [
        FigureColumn([treated, counted]),
        FigureColumn([control, counted]),
        FigureColumn(["Effect (95% CI)"]),
    ]
    columns += [
        *[FigureColumn(["Shrunken"], style.SHRUNKEN)] * more,
        FigureColumn(["Interaction", "p"]),
    ]
    high, low = wording.favoured(options, measure_of(options))
    assumed = " (assumed)" if wording.is_assumed(options) else ""
    notes = ["n/N: events/patients."] * (counted != "N") + words.footnotes(result)
    notes.append("A square's area shows the information; the dashed line is all patients' effect.")
    notes += ["Circles: estimates shrunken towards that of all patients."] * more
    notes += [wording.good_direction(options), *doubts.overruled(result.doubts)]
    overall = result.rows["estimate"][0]
    sheet = Sheet(
        columns,
        2,
        [_row(entry, scale, more) for entry in words.entries(result)],
        scale,
        scale.name,
        (f"Favours {low}{assumed}", f"Favours {high}{assumed}"),
        None if wording.is_blank(overall) else overall,
        f"{doubts.NO_VERDICT} " * bool(standing(result.doubts)) + wording.comparison(options),
        " ".join(notes),
    )
    return sheet_figure(sheet, slide=slide, width=width, part=part)


def _row(entry: words.Entry, scale: wording.Scale, more: bool) -> Row:
    if (row := entry.row) is None:
        return Row(entry.name, [*[""] * (3 + more), entry.p_value], is_bold=True)
    effect, shrunken = words.effect(row, scale), words.shrunken(row, scale)
    cells = [words.counts(row, "treated"), words.counts(row, "control"), effect]
    cells += [*[shrunken] * more, entry.p_value]
    if row["lower"] is None and row["upper"] is None:
        return Row(entry.name, cells, (), row["reason"] or "", not entry.is_level, entry.is_level)
    colour, weight = style.ESTIMATE if row["item"] else style.OVERALL, row["information"] or 0.0
    numbers = row["estimate"], row["lower"], row["upper"]
    marks = [Mark(*numbers, colour, "square", weight, f"{row['label']}: {effect}")]
    if row["shrunken"] is not None:
        numbers = row["shrunken"], row["shrunken_lower"], row["shrunken_upper"]
        hover = f"{row['label']}, shrunken: {shrunken}"
        marks.append(Mark(*numbers, style.SHRUNKEN, "circle", 0.2, hover))
    return Row(entry.name, cells, marks, "", not entry.is_level, entry.is_level)
