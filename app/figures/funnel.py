"""The funnel: every subgroup's effect against its size."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app import wording
from app.figures import style
from engine import ScreenResult
from engine.homogeneity.verdict import Homogeneity

_CURVE_POINTS = 160


class _Frame:
    """The axes of a result's funnel, in the units that are shown."""

    def __init__(self, result: ScreenResult, log_size: bool) -> None:
        self.result, self.log_size = result, log_size
        self.scale = wording.Scale.of(result)
        self.centre = result.overall["estimate"] * self.scale.factor
        self.x = result.subgroups["effective_size"].to_numpy()
        self.y = result.subgroups["estimate"].to_numpy() * self.scale.factor
        self.least = 0.85 * self.x.min()
        # Denser at both ends, where the curves bend most.
        steps = np.sin(np.linspace(0, np.pi / 2, _CURVE_POINTS))
        self.sizes = self.least * (result.size / self.least) ** steps
        self.unit = self.half_width(self.sizes)
        self.reach = max(
            1.12 * np.abs(self.y - self.centre).max(), 2.8 * self.half_width(self.x.min())
        )

    def half_width(self, size: Any) -> Any:
        """Of the band at q = 1."""
        return self.result.standard_error(size) * self.scale.factor

    def outline(self, q: float) -> dict[str, list[float]]:
        """Along the upper edge to the whole trial, and back along the lower."""
        return {
            "x": _there_and_back(self.sizes, 1).tolist(),
            "y": (self.centre + q * _there_and_back(self.unit, -1)).tolist(),
        }

    def position(self, size: Any) -> Any:
        """Plotly places annotations and ranges by the logarithm on a log axis."""
        return np.log10(size) if self.log_size else size

    def clearest(self, q: float, shares: np.ndarray) -> dict[str, Any]:
        """Where on a curve, among these shares of the width, a label hides the least."""
        start, end = self.position(self.least), self.position(self.result.size)
        x = start + (end - start) * shares
        y = self.centre + q * self.half_width(10**x if self.log_size else x)
        across = (self.position(self.x) - x[:, None]) / (end - start)
        room = np.hypot(across, (self.y - y[:, None]) / (2 * self.reach)).min(axis=1)
        best = np.where(np.abs(y - self.centre) < self.reach, room, -1).argmax()
        return {"x": float(x[best]), "y": float(y[best])}


def _there_and_back(values: np.ndarray, sign: int) -> np.ndarray:
    return np.concatenate([values, sign * values[::-1]])


def funnel_figure(
    result: ScreenResult,
    *,
    gamma: float = 0.95,
    contours: Sequence[float] = (2, 5, 10),
    overlay: Homogeneity | None = None,
    log_size: bool = False,
) -> dict[str, Any]:
    """The figure as a dict. Points are in the order of `result.subgroups`.

    Traces carry their role in `meta`, by which assets/funnel.js moves the band and the selection.
    """
    frame, test = _Frame(result, log_size), result.homogeneity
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
    overall = {
        "x": [frame.least, result.size],
        "y": [frame.centre, frame.centre],
        "name": "Overall effect",
        "mode": "lines",
        "line": {"color": style.INK, "width": 1.5, "dash": "dash"},
        "hoverinfo": "skip",
    }
    lines, labels = _contours(frame, test, contours, overlaid=False)
    if overlay:
        more_lines, more_labels = _contours(frame, overlay, contours, overlaid=True)
        lines, labels = lines + more_lines, labels + more_labels
    ring = {"size": 17, "color": "rgba(0,0,0,0)", "line": {"color": style.INK, "width": 2.5}}
    selection = {
        "x": [],
        "y": [],
        "meta": "selection",
        "mode": "markers",
        "marker": ring,
        "hoverinfo": "skip",
        "showlegend": False,
    }
    diamond = {"color": style.ORANGE, "size": 9, "symbol": "diamond"}
    key = {
        "x": [None],
        "y": [None],
        "mode": "markers",
        "marker": diamond,
        "name": "Outside the band",
    }
    points = _points(frame, result.outside(gamma))
    return {
        "data": [band, overall, *lines, key, points, selection],
        "layout": _layout(frame, labels),
    }


def _points(frame: _Frame, outside: np.ndarray) -> dict[str, Any]:
    table, smallest = frame.result.subgroups, frame.result.homogeneity.distribution.smallest_p
    columns = (table[name] for name in ("label", "n_treated", "n_control", "estimate", "p_value"))
    hover = [
        f"<b>{style.wrapped(label)}</b><br>{treated:,} treated, {control:,} control<br>"
        f"Effect {frame.scale.text(estimate)}, "
        + style.escape(wording.equation("S", wording.s_text(p, smallest)))
        for label, treated, control, estimate, p in zip(*columns, strict=True)
    ]
    return {
        "meta": "points",
        "x": frame.x.tolist(),
        "y": frame.y.tolist(),
        "mode": "markers",
        "hovertext": hover,
        "hoverinfo": "text",
        "showlegend": False,
        "marker": mark_points(outside.tolist(), len(table)),
    }


def point_looks(count: int) -> dict[str, list[Any]]:
    """For each property of a marker: its value inside the band, and outside it."""
    size = 8 if count < 300 else 6 if count < 5000 else 4
    return {
        "color": [style.POINT, style.ORANGE],
        "symbol": ["circle", "diamond"],
        "size": [size, size + 3],
        "opacity": [0.55, 0.95],
    }


def mark_points(outside: list[bool], count: int) -> dict[str, Any]:
    looks = {name: [pair[out] for out in outside] for name, pair in point_looks(count).items()}
    return {**looks, "line": {"width": 0}}


def _contours(
    frame: _Frame, test: Homogeneity, levels: Sequence[float], *, overlaid: bool
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A line and a label for each S-value that the method can resolve.

    The labels are staggered along the curves: the analysis's own above, the overlay's below.
    """
    colour, side = (style.PURPLE, -1) if overlaid else (style.BLUE, 1)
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
    options = wording.titled(frame.result)
    above, below = (
        ("treated", "control") if options["better"] == "higher" else ("control", "treated")
    )
    corner: dict[str, Any] = {"xref": "paper", "yref": "paper", "x": 1, "xanchor": "right"}
    directions = [
        style.note(
            f"{words} 0 favours {style.escape(wording.arm_name(options, arm))}", y=y, **corner
        )
        for words, arm, y in (("▲ Above", above, 0.99), ("▼ Below", below, 0.01))
    ]
    effective = options["reference"] in ("studentized", "bonferroni_means")
    size_axis = style.axis(
        "Effective size of the subgroup" if effective else "Patients in the subgroup",
        type="log" if frame.log_size else "linear",
        range=[
            frame.position(frame.least) if frame.log_size else 0,
            frame.position(1.01 * frame.result.size),
        ],
        tickformat=",d",
        uirevision=str(frame.log_size),
        **({"dtick": "D2"} if frame.log_size else {}),
    )
    effect_axis = style.axis(
        style.wrapped(frame.scale.name),
        range=[frame.centre - frame.reach, frame.centre + frame.reach],
        zeroline=True,
        zerolinecolor="#98a5b0",
    )
    return style.layout(
        xaxis=size_axis, yaxis=effect_axis, annotations=labels + directions, uirevision="keep"
    )


def band_model(result: ScreenResult, percents: Sequence[float]) -> dict[str, Any]:
    """What the browser needs to redraw the band, without the server, at each γ in `percents`."""
    frame = _Frame(result, log_size=False)
    quantiles = [result.homogeneity.critical_value(percent / 100) for percent in percents]
    sizes = np.abs(result.subgroups["t"].to_numpy())
    return {
        "centre": frame.centre,
        "unit": _there_and_back(frame.unit, -1).tolist(),
        "looks": point_looks(len(sizes)),
        # Subgroups are in order of falling |t|, so those outside a band are the first so many.
        "bands": {
            f"{percent:.1f}": {"q": q, "outside": int((sizes > q).sum())}
            for percent, q in zip(percents, quantiles, strict=True)
            if math.isfinite(q)
        },
    }
