"""A figure of many lines, such as a forest plot, cut into parts that are legible on a page."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from subfunnel.plots.schema import PlotlyFigure
from subfunnel.report import measures
from subfunnel.report.blocks import Figure
from subfunnel.report.contents import parts

# In pixels: the figure's width in portrait and in landscape, and the least type in portrait.
_UPRIGHT, _SIDEWAYS, _LEAST_TYPE = 900, 1200, 12


def paged(
    draw: Callable[..., PlotlyFigure], starts: Sequence[bool], title: str, *footnotes: str
) -> Figure:
    """`draw` takes a `width` and a `part` of the lines. `starts` marks each group's first line."""
    is_sideways = draw(width=_UPRIGHT, part=slice(1))["layout"]["font"]["size"] < _LEAST_TYPE
    width, (across, down) = _SIDEWAYS if is_sideways else _UPRIGHT, measures.room(is_sideways)

    def part(start: int, end: int) -> PlotlyFigure:
        content = draw(width=width, part=slice(start, end))
        return {**content, "layout": {**content["layout"], "width": width}}

    def end_of(start: int) -> int:
        """After the last whole group that fits, or else within a group."""
        ends, tallest = range(start + 1, len(starts) + 1), down * width / across
        fitting = bisect_right(ends, tallest, key=lambda end: part(start, end)["layout"]["height"])
        between = [end for end in ends[1:fitting] if end == len(starts) or starts[end]]
        return between[-1] if between else ends[max(fitting - 1, 0)]

    cuts = [0]
    while cuts[-1] < len(starts):
        cuts.append(end_of(cuts[-1]))
    whole = parts.figure(part(0, len(starts)), title, *footnotes)
    pages = [parts.figure(part(*pair), title).content for pair in pairwise(cuts)]
    return replace(whole, pages=pages, is_sideways=is_sideways)
