"""The outcome by arm: a drawing for each shape of `engine.outcomes.pictures`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Unpack

import numpy as np

from engine import Explorer
from engine.analyses.result import strict
from engine.options.flat import FlatOptions
from engine.outcomes.pictures import Bars, Course, Curve, Histogram, Picture, Stacks, Steps
from engine.trial.trial import Trial
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import Layout, Placement, PlotlyFigure, Trace

# The colour and the dashes of the treated arm, and of the control.
_ARMS = ((style.TREATED, "solid"), (style.CONTROL, "dash"))
# The colours of the lowest and of the highest category.
_LIGHTEST, _DARKEST = "#f1ede4", "#4a4130"
_MOST_VISIT_TICKS = 7
_MOST_IN_LEGEND = 12


def outcome_figure(explorer: Explorer, mask: np.ndarray) -> PlotlyFigure:
    """The outcome in each arm of one subgroup, whose patients `mask` marks."""
    trial, options = explorer.trial, wording.titled(explorer.result)
    return _drawn(trial.outcome.picture(trial.arms.sides & mask, options), options)


def crude_figure(trial: Trial, options: FlatOptions) -> PlotlyFigure:
    """The outcome in each arm of a whole trial, small enough for the set-up page.

    It has no legend, so the text beside it must give the arms' colours. A dotted line marks the
    horizon, if there is one.
    """
    figure = _drawn(trial.outcome.picture(trial.arms.sides, options), options)
    layout = figure["layout"]
    layout |= {
        "annotations": [],
        "shapes": [style.upright(end, "dot")] if (end := options.get("horizon")) else [],
        "height": 130,
        "showlegend": False,
        "margin": {"l": 44, "r": 8, "t": 6, "b": 24},
        "paper_bgcolor": "rgba(0,0,0,0)",
    }
    title = layout["yaxis"]["title"]
    title |= {"text": title["text"].partition(", ")[0], "font": {**title["font"], "size": 11}}
    layout["yaxis"]["nticks"] = 4
    return figure


def _drawn(picture: Picture, options: FlatOptions) -> PlotlyFigure:
    names = [style.wrapped(wording.arm_name(options, side), 24) for side in ("treated", "control")]
    draw: dict[type, Callable[[Any, list[str]], PlotlyFigure]] = {
        Steps: _over_time,
        Bars: _risks,
        Histogram: _histogram,
        Stacks: _stacks,
        Course: _course,
    }
    return strict(draw[type(picture)](picture, names))


def _with_counts(
    heading: str, places: Iterable[float], counts: Iterable[np.ndarray], **settings: Unpack[Layout]
) -> Layout:
    """A layout with each arm's numbers of patients below the axis, at these places on it."""
    below: Placement = {"yref": "paper", "y": 0, "yanchor": "top"}
    notes = [
        style.note(f"{number:,}", colour, x=x, yshift=-62 - 15 * line) | below
        for line, (own, (colour, _)) in enumerate(zip(counts, _ARMS, strict=True))
        for x, number in zip(places, own, strict=True)
    ]
    notes.append(style.note(heading, xref="paper", x=0, xshift=-14, yshift=-46) | below)
    settings |= {"height": 340, "margin": {"l": 44, "r": 14, "t": 30, "b": 100}}
    return style.compact(**settings) | {"annotations": notes}


def _steps(curves: Sequence[Curve], names: list[str], width: float) -> list[Trace]:
    return [
        {
            "x": curve.time,
            "y": curve.share,
            "name": name,
            "mode": "lines",
            "line": {"color": colour, "shape": "hv", "dash": dash, "width": width},
        }
        for curve, name, (colour, dash) in zip(curves, names, _ARMS, strict=True)
    ]


def _over_time(found: Steps, names: list[str]) -> PlotlyFigure:
    traces = _steps(found.curves, names, 2.2)
    if found.rivals:
        rivals = [f"Competing: {name}" for name in names]
        traces += [trace | {"opacity": 0.6} for trace in _steps(found.rivals, rivals, 1)]
    layout = _with_counts(
        "At risk",
        found.ticks,
        [curve.at_risk for curve in found.curves],
        xaxis=style.axis(style.wrapped(found.x_title), tickvals=found.ticks),
        yaxis=style.axis(found.y_title, tickformat=".0%"),
    )
    layout["height"] += 50 * bool(found.rivals)
    return {"data": traces, "layout": layout}


def _risks(found: Bars, names: list[str]) -> PlotlyFigure:
    risk, low, high = found.share, found.lower, found.upper
    bars: Trace = {
        "type": "bar",
        "x": [0, 1],
        "y": risk,
        "marker": {"color": [colour for colour, _ in _ARMS]},
        "error_y": {"array": high - risk, "arrayminus": risk - low, "color": style.INK},
        "hovertemplate": "%{y:.1%}<extra></extra>",
    }
    layout = style.compact(
        xaxis=style.axis("", tickvals=[0, 1], ticktext=names),
        yaxis=style.axis(found.y_title, tickformat=".0%"),
    )
    return {"data": [bars], "layout": layout}


def _histogram(found: Histogram, names: list[str]) -> PlotlyFigure:
    traces: list[Trace] = [
        {
            "x": np.repeat(found.edges, 2),
            "y": np.concatenate([[0], np.repeat(shares, 2), [0]]),
            "name": name,
            "mode": "lines",
            "fill": "tozeroy",
            "fillcolor": colour + "22",
            "line": {"color": colour, "dash": dash, "width": 2},
            "hoverinfo": "skip",
        }
        for shares, name, (colour, dash) in zip(found.shares, names, _ARMS, strict=True)
    ]
    layout = style.compact(
        xaxis=style.axis(style.wrapped(found.x_title, 40)),
        yaxis=style.axis("Share of the arm", tickformat=".0%"),
    )
    return {"data": traces, "layout": layout}


def _stacks(found: Stacks, names: list[str]) -> PlotlyFigure:
    """A bar for each arm. The categories run from light to dark, and a wide one is labelled."""
    shades = style.shades(_LIGHTEST, _DARKEST, len(found.categories))
    traces: list[Trace] = [
        {
            "type": "bar",
            "orientation": "h",
            "x": shares,
            "y": [0, 1],
            "name": style.wrapped(category, 40),
            "marker": {"color": shade, "line": {"color": "white", "width": 1}},
            "text": [f"{style.escape(category[:12])}<br>{share:.0%}" for share in shares],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "hovertext": [f"{style.wrapped(category)}: {share:.1%}" for share in shares],
            "hoverinfo": "text",
        }
        for category, shares, shade in zip(found.categories, found.shares.T, shades, strict=True)
    ]
    short = [name.replace(" ", "<br>", 1) if len(name) > 12 else name for name in names]
    layout = style.compact(
        xaxis=style.axis(style.wrapped(found.title, 36), tickformat=".0%", range=[0, 1]),
        yaxis=style.axis("", tickvals=[0, 1], ticktext=short, range=[1.5, -0.5], showgrid=False),
        barmode="stack",
        uniformtext={"mode": "hide", "minsize": 10},
        showlegend=len(traces) <= _MOST_IN_LEGEND,
    )
    layout["legend"]["traceorder"] = "normal"
    layout["margin"]["r"] = 18
    return {"data": traces, "layout": layout}


def _course(found: Course, names: list[str]) -> PlotlyFigure:
    """The means of those who were seen. Of many visits, only some are named and counted."""
    places = np.arange(len(found.visits))
    named = places[:: -int(np.ceil(len(places) / _MOST_VISIT_TICKS))][::-1]
    traces: list[Trace] = [
        {
            "x": places,
            "y": means,
            "name": name,
            "mode": "lines+markers",
            "line": {"color": colour, "dash": dash, "width": 2},
            "hovertext": [
                f"{style.wrapped(visit)}: {mean:.4g} in {wording.count(int(seen), 'patient')}"
                for visit, mean, seen in zip(found.visits, means, patients, strict=True)
            ],
            "hoverinfo": "text",
        }
        for means, patients, name, (colour, dash) in zip(
            found.means, found.patients, names, _ARMS, strict=True
        )
    ]
    width = max(4, 44 // len(named))
    ticks = [
        "<br>".join(style.wrapped(found.visits[at].replace("_", " "), width).split("<br>")[:2])
        for at in named
    ]
    title = "" if any("<br>" in tick for tick in ticks) else "Visit"
    layout = _with_counts(
        "Patients seen",
        named,
        found.patients[:, named],
        xaxis=style.axis(title, tickvals=named, ticktext=ticks, tickangle=0),
        yaxis=style.axis(style.wrapped(f"{found.y_title}, as observed", 34)),
    )
    return {"data": traces, "layout": layout}
