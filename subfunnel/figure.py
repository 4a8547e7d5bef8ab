"""Any result's main figure, for those who work in Python."""

import plotly.graph_objects as go

import engine
from engine.analyses.result import Result
from engine.doubts import standing
from engine.options.parsers import between, whole
from subfunnel.plots import formal, style
from subfunnel.plots.forest import planned_figure
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.replicate import replication_figure
from subfunnel.plots.schema import PlotlyFigure
from subfunnel.wording.findings import doubts

_GAMMA = between(0, 1, "Give the band's level between 0 and 1, such as 0.95.")
_TITLE_LINE = 24


def plot(result: Result, *, gamma: float = 0.95, index: int = 0) -> go.Figure:
    """Draw a result's main figure, which `show` displays and `write_html` saves.

    That is the funnel of `screen`, the reference distribution of `omnibus`, and the intervals of
    `simultaneous` and `adjust`. The figures of `forest` and `replicate` fill a 16:9 slide. A result
    that is in doubt says so in the title.

    Parameters
    ----------
    result
        What one of the analyses returned.
    gamma
        The level of the funnel's band.
    index
        Which endpoint of `simultaneous`, or which subgroup of `adjust`, counted from 0.
    """
    figures = _figures(result, _GAMMA("gamma", gamma))
    index = whole(0, len(figures) - 1)("index", index)
    name, content = figures[index]
    if len(figures) > 1:
        name += f" ({index + 1} of {len(figures)})"
    has_title = isinstance(result, engine.ForestResult | engine.ReplicateResult)
    lines = [doubts.NO_VERDICT] if standing(result.doubts) and not has_title else []
    lines += [style.escape(name.strip())] if name else []
    figure = go.Figure(content)
    # The button uploads the figure's data. A figure has no `config`, so its layout removes it.
    figure.update_layout(template="none", modebar_remove=["sendChartToCloud"])
    if lines:
        room = _TITLE_LINE * len(lines) + 8
        figure.update_layout(
            title={"text": "<br>".join(lines), "font_size": 15, "x": 0.01, "y": 1, "pad_t": 20},
            margin_t=(figure.layout.margin.t or 0) + room,
            height=figure.layout.height and figure.layout.height + room,
        )
    return figure


def _figures(result: object, gamma: float) -> list[tuple[str, PlotlyFigure]]:
    """The figures to choose from, each with a name if it does not say what it is about."""
    if isinstance(result, engine.ScreenResult):
        return [("", funnel_figure(result, gamma=gamma))]
    if isinstance(result, engine.ForestResult):
        return [("", planned_figure(result, slide=True))]
    if isinstance(result, engine.ReplicateResult):
        return [("", replication_figure(result, slide=True))]
    if isinstance(result, engine.OmnibusResult):
        return [("", formal.omnibus_figure(result))]
    if isinstance(result, engine.SimultaneousResult):
        names = [str(endpoint["name"]) for endpoint in result.options["endpoints"]]
        return list(zip(names, formal.claims_figures(result, {}), strict=True))
    if isinstance(result, engine.AdjustResult):
        return [
            (entry["subgroup"], formal.estimators_figure(result, index))
            for index, entry in enumerate(result.subgroups)
        ]
    raise engine.InputError(
        f"A {type(result).__name__} has no figure. Give the result of an analysis, such as screen."
    )
