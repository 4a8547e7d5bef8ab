"""Figures of one subgroup: its outcome by arm, its context, and the effect along a variable."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from engine import Explorer
from engine.analyses.explore import curves
from engine.analyses.result import strict
from engine.numerics.intervals import wald
from engine.outcomes.pictures import Bars, Histogram, Steps
from engine.trial.trial import Trial
from subfunnel import wording
from subfunnel.plots import style

_ARMS = {"treated": (style.ORANGE, "solid"), "control": (style.BLUE, "dash")}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star")
_COLOURS = (style.BLUE, style.ORANGE, "#009e73", style.PURPLE, style.INK, "#b8860b", style.POINT)
_HEIGHT = 300


def _compact(**settings: Any) -> dict[str, Any]:
    layout = style.layout(
        **{"height": _HEIGHT, "margin": {"l": 44, "r": 8, "t": 30, "b": 40}, **settings}
    )
    for name in ("xaxis", "yaxis"):
        layout[name]["title"]["font"]["size"] = 12
    return layout | {"font": {**layout["font"], "size": 12}}


def outcome_figure(explorer: Explorer, mask: np.ndarray) -> dict[str, Any]:
    """Kaplan–Meier curves with the numbers at risk, the risks, or the outcome's distribution."""
    options = wording.titled(explorer.result)
    names = {side: style.wrapped(wording.arm_name(options, side), 24) for side in _ARMS}
    trial = explorer.trial
    picture = trial.outcome.picture(trial.arms.sides & mask, options)
    draw: dict[type, Callable[..., dict[str, Any]]] = {
        Steps: _survival,
        Bars: _risks,
        Histogram: _histogram,
    }
    return strict(draw[type(picture)](picture, names))


def crude_survival(trial: Trial, options: Mapping[str, Any]) -> dict[str, Any]:
    """Small Kaplan–Meier curves of all patients, with the horizon. The text beside has the key."""
    names = {side: style.wrapped(wording.arm_name(options, side), 24) for side in _ARMS}
    layout = _compact(
        xaxis=style.axis(style.wrapped(wording.title(options, "time"))),
        yaxis=style.axis("Event-free", tickformat=".0%", nticks=4),
        shapes=[style.upright(options["horizon"], "dot")],
        height=130,
        showlegend=False,
        margin={"l": 44, "r": 8, "t": 6, "b": 36},
        paper_bgcolor="rgba(0,0,0,0)",
    )
    found = trial.outcome.picture(trial.arms.sides, options)
    assert isinstance(found, Steps)
    return strict({"data": _steps(found, names), "layout": layout})


def _steps(found: Steps, names: dict[str, str]) -> list[dict[str, Any]]:
    return [
        {
            "x": curve.time,
            "y": curve.share,
            "name": names[side],
            "mode": "lines",
            "line": {"color": colour, "shape": "hv", "dash": dash, "width": 2},
        }
        for curve, (side, (colour, dash)) in zip(found.curves, _ARMS.items(), strict=True)
    ]


def _survival(found: Steps, names: dict[str, str]) -> dict[str, Any]:
    at_risk = []
    for line, (colour, _) in enumerate(_ARMS.values()):
        place: dict[str, Any] = {
            "yref": "paper",
            "y": 0,
            "yanchor": "top",
            "yshift": -62 - 15 * line,
        }
        at_risk += [
            style.note(f"{n:,}", colour, x=x, **place)
            for x, n in zip(found.ticks, found.curves[line].at_risk, strict=True)
        ]
    at_risk.append(
        style.note(
            "At risk", xref="paper", x=0, xshift=-14, yref="paper", y=0, yanchor="top", yshift=-46
        )
    )
    layout = _compact(
        xaxis=style.axis(style.wrapped(found.x_title), tickvals=found.ticks),
        yaxis=style.axis(found.y_title, tickformat=".0%"),
        annotations=at_risk,
        height=_HEIGHT + 40,
        margin={"l": 44, "r": 14, "t": 30, "b": 100},
    )
    return {"data": _steps(found, names), "layout": layout}


def _risks(found: Bars, names: dict[str, str]) -> dict[str, Any]:
    risk, low, high = found.share, found.lower, found.upper
    bars = {
        "type": "bar",
        "x": [0, 1],
        "y": risk,
        "marker": {"color": [colour for colour, _ in _ARMS.values()]},
        "error_y": {"array": high - risk, "arrayminus": risk - low, "color": style.INK},
        "hovertemplate": "%{y:.1%}<extra></extra>",
    }
    layout = _compact(
        xaxis=style.axis("", tickvals=[0, 1], ticktext=list(names.values())),
        yaxis=style.axis(found.y_title, tickformat=".0%"),
    )
    return {"data": [bars], "layout": layout}


def _histogram(found: Histogram, names: dict[str, str]) -> dict[str, Any]:
    traces = [
        {
            "x": np.repeat(found.edges, 2),
            "y": np.concatenate([[0], np.repeat(shares, 2), [0]]),
            "name": names[side],
            "mode": "lines",
            "fill": "tozeroy",
            "fillcolor": colour + "22",
            "line": {"color": colour, "dash": dash, "width": 2},
            "hoverinfo": "skip",
        }
        for shares, (side, (colour, dash)) in zip(found.shares, _ARMS.items(), strict=True)
    ]
    layout = _compact(
        xaxis=style.axis(style.wrapped(found.x_title, 40)),
        yaxis=style.axis("Share of the arm", tickformat=".0%"),
    )
    return {"data": traces, "layout": layout}


def _effect_layout(
    explorer: Explorer, values: Sequence[float] | np.ndarray, **settings: Any
) -> dict[str, Any]:
    scale, overall = wording.Scale.of(explorer.result), explorer.result.overall["estimate"]
    low, high = np.nanmin([overall, *values]), np.nanmax([overall, *values])
    margin = 0.08 * (high - low) or 1.0
    axis = style.effect_axis(
        "Adjusted ratio" if scale.ratio else "Adjusted effect", scale, low - margin, high + margin
    )
    lines = [style.level(scale.shown(0.0)), style.level(scale.shown(overall), "dash")]
    return _compact(yaxis=axis, shapes=lines, **settings)


def smooth_figure(explorer: Explorer, name: str) -> dict[str, Any]:
    curve, scale = curves.smooth_effect(explorer, name), wording.Scale.of(explorer.result)
    lower, upper = wald(curve["estimate"], curve["se"])
    edge = np.concatenate([upper, lower[::-1]])
    traces = [
        {
            "x": np.concatenate([curve["x"], curve["x"][::-1]]),
            "y": scale.shown(edge),
            "fill": "toself",
            "fillcolor": style.BAND,
            "mode": "none",
            "hoverinfo": "skip",
        },
        {
            "x": curve["x"],
            "y": scale.shown(curve["estimate"]),
            "mode": "lines",
            "line": {"color": style.BLUE},
            "hovertemplate": "%{x:.4g}: %{y:.3g}<extra></extra>",
        },
    ]
    xaxis = style.axis(style.wrapped(explorer.result.titles[name], 40))
    return strict(
        {"data": traces, "layout": _effect_layout(explorer, edge, xaxis=xaxis, showlegend=False)}
    )


def interaction_figure(explorer: Explorer, cells: list[dict[str, Any]]) -> dict[str, Any]:
    """The first variable runs along the axis. Open markers are cells too small to be screened."""
    scale = wording.Scale.of(explorer.result)
    lines: dict[str, list[dict[str, Any]]] = {}
    for cell in cells:
        lines.setdefault(", ".join(cell["levels"][1:]), []).append(cell)
    traces = [
        {
            "x": [cell["codes"][0] for cell in own],
            "y": [scale.shown(cell["estimate"]) for cell in own],
            "name": style.wrapped(name, 44),
            "mode": "lines+markers",
            "line": {"color": _COLOURS[number % len(_COLOURS)], "width": 1.5},
            "marker": {
                "size": 9,
                "symbol": [
                    _SYMBOLS[number % len(_SYMBOLS)] + "-open" * (cell["rank"] is None)
                    for cell in own
                ],
            },
            "hovertext": [
                f"{style.wrapped(cell['label'])}<br>{cell['n_treated'] + cell['n_control']:,} "
                f"patients: {scale.text(cell['estimate'])}"
                for cell in own
            ],
            "hoverinfo": "text",
        }
        for number, (name, own) in enumerate(lines.items())
    ]
    ticks = {cell["codes"][0]: style.wrapped(cell["levels"][0], 14) for cell in cells}
    xaxis = style.axis(
        "",
        tickvals=list(ticks),
        ticktext=list(ticks.values()),
        showgrid=False,
        ticklabeloverflow="allow",
    )
    layout = _effect_layout(
        explorer, [cell["estimate"] for cell in cells], xaxis=xaxis, showlegend=1 < len(lines) <= 9
    )
    layout["margin"]["r"] = 24
    layout["height"] = 240 + 18 * min(len(lines), 9)
    return strict({"data": traces, "layout": layout})
