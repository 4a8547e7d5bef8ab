"""The funnel: every subgroup's effect against its size."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine import ScreenResult
from engine.analyses.result import strict
from engine.analyses.screen.verdict import Homogeneity
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.plots import style

_CURVE_POINTS = 160


class _Frame:
    """The axes of a funnel. Effects are in the result's units until they are `shown`.

    With an `exact` ratio's name the points are those ratios, against the number of patients.
    """

    def __init__(
        self, result: ScreenResult, log_size: bool = False, exact: str | None = None
    ) -> None:
        self.result, self.log_size, self.exact = result, log_size, exact
        table, column = result.subgroups, exact or "estimate"
        self.measure = wording.exact_ratios(result)[exact] if exact else measure_of(result.options)
        self.scale = (
            wording.Scale.unadjusted(result, self.measure) if exact else wording.Scale.of(result)
        )
        self.centre = result.overall[column] or 0.0
        sizes = table["n_treated"] + table["n_control"] if exact else table["effective_size"]
        self.x, self.y = sizes.to_numpy(float), table[column].to_numpy(float)
        self.least = 0.85 * self.x.min()
        # Denser at both ends, where the curves bend most.
        steps = np.sin(np.linspace(0, np.pi / 2, _CURVE_POINTS))
        self.sizes = self.least * (result.size / self.least) ** steps
        self.unit = _there_and_back(result.standard_error(self.sizes), -1)
        least_reach = 0.5 if exact else 2.8 * float(result.standard_error(self.x.min()))
        self.reach = max(1.12 * np.nanmax(np.abs(self.y - self.centre), initial=0), least_reach)

    def outline(self, q: float) -> dict[str, list[float]]:
        """The band of |T| = q: along its upper edge to the whole trial, and back below."""
        edge = self.scale.shown(self.centre + q * self.unit)
        return {"x": _there_and_back(self.sizes, 1).tolist(), "y": edge.tolist()}

    def position(self, size: Any) -> Any:
        """A size as Plotly wants it in annotations and ranges: on a log axis, its logarithm."""
        return np.log10(size) if self.log_size else size

    def clearest(self, q: float, shares: np.ndarray) -> dict[str, Any]:
        """Where on a curve, among these shares of the width, a label hides the least."""
        start, end = self.position(self.least), self.position(self.result.size)
        x = start + (end - start) * shares
        y = self.centre + q * self.result.standard_error(10**x if self.log_size else x)
        across = (self.position(self.x) - x[:, None]) / (end - start)
        room = np.hypot(across, (self.y - y[:, None]) / (2 * self.reach)).min(axis=1)
        best = np.where(np.abs(y - self.centre) < self.reach, room, -1).argmax()
        height = y[best] / math.log(10) if self.scale.ratio else self.scale.shown(y[best])
        return {"x": float(x[best]), "y": float(height)}


def _there_and_back(values: np.ndarray, sign: int) -> np.ndarray:
    return np.concatenate([values, sign * values[::-1]])


def funnel_figure(
    result: ScreenResult,
    *,
    gamma: float = 0.95,
    contours: Sequence[float] = (2, 5, 10),
    overlay: Homogeneity | None = None,
    log_size: bool = False,
    exact: str | None = None,
) -> dict[str, Any]:
    """The figure as a dict. Points are in the order of `result.subgroups`.

    Traces carry their role in `meta`, by which the scripts in assets/ find them. The bands do not
    apply to `exact` ratios, which are drawn without them.
    """
    frame, test = _Frame(result, log_size, exact), result.homogeneity
    overall = {
        "x": [frame.least, result.size],
        "y": [float(frame.scale.shown(frame.centre))] * 2,
        "name": "Overall effect",
        "mode": "lines",
        "line": {"color": style.OVERALL, "width": 1.5, "dash": "dash"},
        "hoverinfo": "skip",
    }
    if exact:
        lines = [overall] if result.overall[exact] is not None else []
        points = _points(frame, np.zeros(len(frame.x), bool))
        return {"data": [*lines, points], "layout": _layout(frame, [])}
    q = test.critical_value(gamma)
    band = {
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
    diamond = {"color": style.OUTSIDE, "size": 9, "symbol": style.OUTSIDE_SYMBOL}
    key = {
        "x": [None],
        "y": [None],
        "mode": "markers",
        "marker": diamond,
        "name": "Outside the band",
    }
    points = _points(frame, result.outside(gamma))
    return {"data": [band, overall, *lines, key, points], "layout": _layout(frame, labels)}


def _points(frame: _Frame, outside: np.ndarray) -> dict[str, Any]:
    table, smallest = frame.result.subgroups, frame.result.homogeneity.distribution.smallest_p
    columns = (table[name] for name in ("label", "n_treated", "n_control", "p_value"))
    hover = [
        f"<b>{style.wrapped(label)}</b><br>{treated:,} treated, {control:,} control<br>"
        f"Effect {frame.scale.text(estimate)}"
        + (
            ""
            if frame.exact
            else ", " + style.escape(wording.equation("S", wording.s_text(p, smallest)))
        )
        for label, treated, control, p, estimate in zip(*columns, frame.y.tolist(), strict=True)
    ]
    looks = point_looks(len(table))
    marker = {name: [pair[out] for out in outside.tolist()] for name, pair in looks.items()}
    return {
        "meta": "points",
        "x": frame.x.tolist(),
        "y": strict(frame.scale.shown(frame.y)),
        "mode": "markers",
        "hovertext": hover,
        "hoverinfo": "text",
        "showlegend": False,
        "marker": {**marker, "line": {"width": 0}},
    }


def point_looks(count: int) -> dict[str, list[Any]]:
    """For each property of a marker: its value inside the band, and outside it."""
    size = 8 if count < 300 else 6 if count < 5000 else 4
    return {
        "color": [style.POINT, style.OUTSIDE],
        "symbol": ["circle", style.OUTSIDE_SYMBOL],
        "size": [size, size + 3],
        "opacity": [0.55, 0.95],
    }


def _contours(
    frame: _Frame, test: Homogeneity, levels: Sequence[float], *, overlaid: bool
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A line and a label for each S-value that the method can resolve.

    The labels are staggered along the curves: the analysis's own above, the overlay's below.
    """
    colour, side = (style.MUTED, -1) if overlaid else (style.CHANCE, 1)
    reached = [(s, q) for s in sorted(levels) if math.isfinite(q := test.contour(s))]
    lines, labels = [], []
    for index, (s, q) in enumerate(reached):
        lines.append(
            {
                **frame.outline(q),
                "meta": "overlay" if overlaid else "contour",
                "name": wording.REFERENCE_NAMES[test.reference],
                "showlegend": index == 0,
                "mode": "lines",
                "line": {"color": colour, "width": 1.2, "dash": "dot" if overlaid else "solid"},
                "hoverinfo": "skip",
            }
        )
        stretch = 0.7 - 0.55 * (index + np.linspace(0.25, 0.75, 9)) / len(reached)
        labels.append(style.note(f"S = {s:g}", colour, **frame.clearest(side * q, stretch)))
    return lines, labels


def _layout(frame: _Frame, labels: list[dict[str, Any]]) -> dict[str, Any]:
    options, scale = wording.titled(frame.result), frame.scale
    above, below = wording.favoured(options, frame.measure)
    corner: dict[str, Any] = {"xref": "paper", "yref": "paper", "x": 1, "xanchor": "right"}
    directions = [
        style.note(
            f"{words} {scale.ratio:d} favours {style.escape(arm)}"
            + " (assumed)" * wording.is_assumed(options),
            y=y,
            **corner,
        )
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
        **({"dtick": "D2"} if frame.log_size else {}),
    )
    low, high = frame.centre - frame.reach, frame.centre + frame.reach
    return style.layout(
        xaxis=size_axis,
        yaxis=style.effect_axis(scale.name, scale, low, high, uirevision=scale.name),
        shapes=[style.level(float(scale.shown(0.0)))],
        annotations=labels + directions,
        # With less room, Plotly widens the margins and draws every point a second time.
        margin={"l": 80, "r": 12, "t": 42, "b": 56},
        uirevision="keep",
    )


def browser_model(result: ScreenResult, percents: Sequence[float]) -> dict[str, Any]:
    """What the browser needs to move the band to each γ in `percents`, and to filter the points."""
    frame, table = _Frame(result), result.subgroups
    quantiles = [result.homogeneity.critical_value(percent / 100) for percent in percents]
    sizes = np.abs(table["t"].to_numpy())
    numbers = {level: number for number, level in enumerate(level_labels(result))}
    return {
        "centre": frame.centre,
        "unit": frame.unit.tolist(),
        "factor": None if frame.scale.ratio else frame.scale.factor,
        "looks": point_looks(len(sizes)),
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
