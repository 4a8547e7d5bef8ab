"""The funnel: every subgroup's effect against its size."""

import math
from collections.abc import Sequence
from typing import Any, TypedDict, cast

import numpy as np

from engine import ScreenResult
from engine.analyses.result import strict
from engine.analyses.screen.verdict import Homogeneity
from engine.options.flat import lookup
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import Annotation, Layout, Marker, Placement, PlotlyFigure, Trace
from subfunnel.wording.findings import subgroup
from subfunnel.wording.findings.overall import is_adjusted

_CURVE_POINTS = 160
_TITLE_WIDTH = 38
# The effect axis need not show more than the band has at this share of the patients.
_SMALL_SHARE = 0.03
# It is cut only if that enlarges everything else by this much.
_LEAST_GAIN = 1.5
# It widens for points outside the band, until the nearest of them is this share of its reach away.
_NEAREST_SHARE = 1 / 8


class _FunnelAxes:
    """The axes of a funnel. Effects are in the result's units until they are `shown`.

    With an `exact` ratio's name the points are those ratios, against the number of patients.
    `shrunken` points keep the axes of the plain ones, which shows how far they moved.
    """

    def __init__(
        self,
        result: ScreenResult,
        log_size: bool | None = None,
        exact: str | None = None,
        shrunken: bool = False,
        all_points: bool = False,
    ) -> None:
        self.result, self.exact = result, exact
        table, column = result.subgroups, exact or "estimate"
        self.measure = wording.exact_ratios(result)[exact] if exact else measure_of(result.options)
        self.scale = (
            wording.Scale.unadjusted(result, self.measure) if exact else wording.Scale.of(result)
        )
        self.centre = lookup(result.overall, column) or 0.0
        sizes = table["n_treated"] + table["n_control"] if exact else table["effective_size"]
        self.x, self.y = sizes.to_numpy(float), table[column].to_numpy(float)
        self.least = 0.85 * self.x.min()
        # Denser at both ends, where the curves bend most.
        steps = np.sin(np.linspace(0, np.pi / 2, _CURVE_POINTS))
        self.sizes = self.least * (result.size / self.least) ** steps
        self.unit = _there_and_back(result.standard_error(self.sizes), -1)
        least_reach = 0.5 if exact else 2.8 * float(result.standard_error(self.x.min()))
        distances = np.abs(self.y - self.centre)
        whole = max(1.12 * np.nanmax(distances, initial=0), least_reach)
        usual = 4 * float(result.standard_error(_SMALL_SHARE * result.size))
        self.is_crowded = bool(whole > _LEAST_GAIN * usual) and not exact
        is_cut = self.is_crowded and not all_points
        self.reach = min(whole, _needed_reach(result, usual)) if is_cut else whole
        self.log_size = self.is_crowded if log_size is None else log_size
        self.column = "shrunken" if shrunken and not exact else column
        self.y = table[self.column].to_numpy(float)

    def outline(self, q: float) -> Trace:
        """The band of |T| = q: along its upper edge to the whole trial, and back below."""
        edge = self.scale.shown(self.centre + q * self.unit)
        return {"x": _there_and_back(self.sizes, 1).tolist(), "y": edge.tolist()}

    def position(self, size: Any) -> Any:
        """A size as Plotly wants it in annotations and ranges: on a log axis, its logarithm."""
        return np.log10(size) if self.log_size else size

    def clearest(self, q: float, shares: np.ndarray) -> Placement:
        """Where on a curve, among these shares of its visible part, a label hides the least."""
        start, end = self.position(self.least), self.position(self.result.size)
        is_visible = abs(q) * self.result.standard_error(self.sizes) < 0.85 * self.reach
        entry = self.position(self.sizes[is_visible.argmax()])
        x = entry + (end - entry) * shares
        y = self.centre + q * self.result.standard_error(10**x if self.log_size else x)
        across = (self.position(self.x) - x[:, None]) / (end - start)
        upwards = (self.y - y[:, None]) / (2 * self.reach)
        room = np.hypot(across, upwards).min(axis=1)
        best = room.argmax()
        height = y[best] / math.log(10) if self.scale.ratio else self.scale.shown(y[best])
        return {"x": float(x[best]), "y": float(height)}


def _needed_reach(result: ScreenResult, usual: float) -> float:
    """How far from the overall effect an axis must reach to show the points outside the 95% band,
    or else the leader, as far as that leaves the others legible."""
    distance = np.abs(result.subgroups["estimate"].to_numpy() - result.overall["estimate"])
    outside = distance[result.outside(0.95)]
    limit = outside.min() / _NEAREST_SHARE if len(outside) else 2 * usual
    wanted = 1.15 * (outside if len(outside) else distance[:1])
    return float(wanted[wanted <= limit].max(initial=usual))


def is_crowded(result: ScreenResult) -> bool:
    """Whether the scatter of the smallest subgroups would flatten the rest of the funnel.

    Then the size axis is logarithmic, and the effect axis is cut, unless one asks otherwise.
    """
    return _FunnelAxes(result).is_crowded


def _there_and_back(values: np.ndarray, sign: int) -> np.ndarray:
    mirrored = sign * values[::-1]
    return np.concatenate([values, mirrored])


def funnel_figure(
    result: ScreenResult,
    *,
    gamma: float = 0.95,
    contours: Sequence[float] = (2, 5, 10),
    overlay: Homogeneity | None = None,
    log_size: bool | None = None,
    exact: str | None = None,
    shrunken: bool = False,
    all_points: bool = False,
) -> PlotlyFigure:
    """The figure as a dict. Points are in the order of `result.subgroups`.

    Traces carry their role in `meta`, by which the scripts in assets/ find them. The bands apply
    neither to `exact` ratios nor to `shrunken` estimates, which are drawn without them. If the
    funnel `is_crowded`, the smallest subgroups are off the scale unless `all_points`.
    """
    frame, test = _FunnelAxes(result, log_size, exact, shrunken, all_points), result.homogeneity
    overall: Trace = {
        "x": [frame.least, result.size],
        "y": [float(frame.scale.shown(frame.centre))] * 2,
        "name": "Adjusted overall effect"
        if is_adjusted(result) and not exact
        else "Overall effect",
        "mode": "lines",
        "line": {"color": style.OVERALL, "width": 1.5, "dash": "dash"},
        "hoverinfo": "skip",
    }
    if exact:
        lines = [overall] if lookup(result.overall, exact) is not None else []
        points = _points(frame, np.zeros(len(frame.x), bool))
        return {"data": [*lines, points], "layout": _layout(frame, [])}
    points = _points(frame, result.outside(gamma))
    if shrunken:
        keys = [
            _key(subgroup.SHRUNKEN, style.SHRUNKEN, "circle"),
            _outside_key("Was outside the band"),
        ]
        return {"data": [overall, *keys, points], "layout": _layout(frame, [])}
    q = test.critical_value(gamma)
    band: Trace = {
        **frame.outline(q if math.isfinite(q) else 0.0),
        "meta": "band",
        "name": f"{100 * gamma:g}% band",
        "mode": "lines",
        "fill": "toself",
        "fillcolor": style.BAND,
        "line": {"width": 0},
        "hoverinfo": "skip",
    }
    lines, labels = _contours(frame, test, contours, overlaid=False)
    if overlay:
        more_lines, more_labels = _contours(frame, overlay, contours, overlaid=True)
        lines, labels = lines + more_lines, labels + more_labels
    data = [band, overall, *lines, _outside_key("Outside the band"), points]
    return {"data": data, "layout": _layout(frame, labels)}


def _key(name: str, colour: str, symbol: str) -> Trace:
    """An entry of the legend."""
    marker: Marker = {"color": colour, "size": 9, "symbol": symbol}
    return {"x": [None], "y": [None], "mode": "markers", "marker": marker, "name": name}


def _outside_key(name: str) -> Trace:
    return {**_key(name, style.OUTSIDE, style.OUTSIDE_SYMBOL), "meta": "outside"}


def _hover(frame: _FunnelAxes) -> list[str]:
    result, scale = frame.result, frame.scale
    table, smallest = result.subgroups, result.homogeneity.distribution.smallest_p

    def line(name: str, key: str, start: str, kind: str) -> list[str]:
        texts = zip(scale.texts(table[key]), subgroup.intervals(scale, table, start), strict=True)
        return [f"{name} {text}" + (limits and f" (95% {kind} {limits})") for text, limits in texts]

    arms = zip(table["n_treated"].tolist(), table["n_control"].tolist(), strict=True)
    lines = [
        [f"<b>{style.wrapped(label)}</b>" for label in table["label"].tolist()],
        [f"{treated:,} treated, {control:,} control" for treated, control in arms],
    ]
    if frame.exact:
        lines.append([f"Unadjusted ratio {text}" for text in scale.texts(frame.y)])
    else:
        lines.append(line("Effect", "estimate", "", "CI"))
        if subgroup.has_shrunken(result):
            lines.append(line("Shrunken", "shrunken", "shrunken_", "interval"))
        s_values = (wording.s_text(p, smallest) for p in table["p_value"].tolist())
        lines.append([style.escape(wording.equation("S", text)) for text in s_values])
    return ["<br>".join(own) for own in zip(*lines, strict=True)]


def _points(frame: _FunnelAxes, outside: np.ndarray) -> Trace:
    looks, sides = _looks(frame), outside.tolist()
    marker = cast(Marker, {name: [pair[side] for side in sides] for name, pair in looks.items()})
    return {
        "meta": "points",
        "x": frame.x.tolist(),
        "y": strict(frame.scale.shown(frame.y)),
        "mode": "markers",
        "hovertext": _hover(frame),
        "hoverinfo": "text",
        "showlegend": False,
        "marker": {**marker, "line": {"width": 0}},
    }


def _looks(frame: _FunnelAxes) -> dict[str, list[Any]]:
    """For each property of a marker: its value inside the band, and outside it."""
    count = len(frame.x)
    size = 8 if count < 300 else 6 if count < 5000 else 4
    return {
        "color": [style.SHRUNKEN if frame.column == "shrunken" else style.POINT, style.OUTSIDE],
        "symbol": ["circle", style.OUTSIDE_SYMBOL],
        "size": [size, size + 3],
        "opacity": [0.55, 0.95],
    }


def _contours(
    frame: _FunnelAxes, test: Homogeneity, levels: Sequence[float], *, overlaid: bool
) -> tuple[list[Trace], list[Annotation]]:
    """A line and a label for each S-value that the method can resolve.

    The labels are staggered along the curves: the analysis's own above, the overlay's below.
    """
    colour, side = (style.MUTED, -1) if overlaid else (style.CHANCE, 1)
    reached = [(s, q) for s in sorted(levels) if math.isfinite(q := test.contour(s))]
    lines: list[Trace] = []
    labels = []
    for index, (s, q) in enumerate(reached):
        lines.append(
            {
                **frame.outline(q),
                "meta": "overlay" if overlaid else "contour",
                "name": wording.REFERENCE_NAMES[test.reference] if overlaid else "Contours",
                "showlegend": index == 0,
                "mode": "lines",
                "line": {"color": colour, "width": 1.2, "dash": "dot" if overlaid else "solid"},
                "hoverinfo": "skip",
            }
        )
        stretch = 0.7 - 0.55 * (index + np.linspace(0.25, 0.75, 9)) / len(reached)
        labels.append(style.note(f"S = {s:g}", colour, **frame.clearest(side * q, stretch)))
    return lines, labels


def _off_scale(frame: _FunnelAxes) -> list[Annotation]:
    """A note at each edge of the plot beyond which there are points."""
    place: Placement = {"xref": "paper", "yref": "paper", "x": 0.005, "xanchor": "left"}
    notes, outside = [], frame.result.outside(0.95)
    for sign, arrow, y in ((1, "↑", 0.99), (-1, "↓", 0.01)):
        if (beyond := sign * (frame.y - frame.centre) > frame.reach).any():
            number = int((beyond & outside).sum())
            side = f"<b>{number:,} outside" if number else "all inside"
            text = f"{arrow} {beyond.sum():,} off the scale, {side} the 95% band" + "</b>" * bool(
                number
            )
            notes.append(style.note(text, style.OUTSIDE if number else style.INK, y=y) | place)
    return notes


def _layout(frame: _FunnelAxes, labels: list[Annotation]) -> Layout:
    options, scale = wording.titled(frame.result), frame.scale
    above, below = wording.favoured(options, frame.measure)
    corner: Placement = {"xref": "paper", "yref": "paper", "x": 1, "xanchor": "right"}
    directions = [
        style.note(
            f"{words} {scale.ratio:d} favours {style.escape(arm)}"
            + " (assumed)" * wording.is_assumed(options),
            y=y,
        )
        | corner
        for words, arm, y in (("▲ Above", above, 0.99), ("▼ Below", below, 0.01))
    ]
    table = frame.result.subgroups
    effective = not np.allclose(frame.x, table["n_treated"] + table["n_control"])
    size_axis = style.axis(
        "Effective size of the subgroup" if effective else "Patients in the subgroup",
        type="log" if frame.log_size else "linear",
        range=[
            frame.position(frame.least) if frame.log_size else 0,
            frame.position(1.01 * frame.result.size),
        ],
        tickformat=",d",
        uirevision=f"{frame.log_size} {frame.exact}",
    )
    if frame.log_size:
        size_axis["dtick"] = "D2"
    low, high = frame.centre - frame.reach, frame.centre + frame.reach
    effect_axis = style.effect_axis("", scale, low, high, uirevision=f"{scale.name} {frame.reach}")
    effect_axis["title"]["text"] = title = style.wrapped(scale.name, _TITLE_WIDTH)
    return style.layout(
        xaxis=size_axis,
        yaxis=effect_axis,
        shapes=[style.level(float(scale.shown(0.0)))],
        annotations=labels + _off_scale(frame) + directions,
        meta={"column": frame.column, "looks": _looks(frame)},
        # With less room, Plotly widens the margins and draws every point a second time.
        margin={"l": 80 + 18 * title.count("<br>"), "r": 12, "t": 42, "b": 56},
        uirevision="keep",
    )


class BrowserModel(TypedDict):
    """What the browser needs to move the band to another γ, and to filter the points."""

    centre: float
    unit: list[float]
    factor: float | None
    bands: dict[str, dict[str, float]]
    labels: list[str]
    aliases: dict[int, str]
    levels: list[list[int]]
    patients: list[int]


def browser_model(result: ScreenResult, percents: Sequence[float]) -> BrowserModel:
    """The model has a band for each γ in `percents` that the draws can resolve."""
    frame, table = _FunnelAxes(result), result.subgroups
    quantiles = [result.homogeneity.critical_value(percent / 100) for percent in percents]
    sizes = np.abs(table["t"].to_numpy())
    numbers = {level: number for number, level in enumerate(level_labels(result))}
    return {
        "centre": frame.centre,
        "unit": frame.unit.tolist(),
        "factor": None if frame.scale.ratio else frame.scale.factor,
        # Subgroups are in order of falling |t|, so those outside a band are the first so many.
        "bands": {
            f"{percent:.1f}": {"q": q, "outside": int((sizes > q).sum())}
            for percent, q in zip(percents, quantiles, strict=True)
            if math.isfinite(q)
        },
        "labels": table["label"].tolist(),
        "aliases": {rank: " ".join(names) for rank, names in enumerate(table["aliases"]) if names},
        "levels": [[numbers[level] for level in levels] for levels in table["levels"]],
        "patients": (table["n_treated"] + table["n_control"]).tolist(),
    }


def level_labels(result: ScreenResult) -> list[str]:
    """The label of every level of every variable. The browser knows a level by its place here."""
    return [level for variable in result.variables for level in variable["levels"]]
