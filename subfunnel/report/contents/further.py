"""The analyses that follow a screen: the forest plot, the formal tests and a second trial."""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from engine import (
    AdjustResult,
    ForestResult,
    OmnibusResult,
    ReplicateResult,
    ScreenResult,
    SimultaneousResult,
)
from subfunnel import wording
from subfunnel.plots import formal
from subfunnel.plots.forest import planned_figure
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.overview import bubble_figure
from subfunnel.plots.replicate import replication_figure
from subfunnel.report.blocks import Block, Figure, Section
from subfunnel.report.contents import parts
from subfunnel.report.contents.paging import paged
from subfunnel.report.review import Review
from subfunnel.wording import findings
from subfunnel.wording.findings import endpoints, forest, simultaneous
from subfunnel.wording.help import ANALYSES

_ORDER = ("forest", "replicate", "omnibus", "simultaneous", "adjust", "screen")
_FOREST_KEY = (
    "A square's area shows the information, and the dashed line is the effect in all patients. "
    "Any circles are shrunken estimates. The table below explains the numbers."
)


def question(function: str) -> str:
    return findings.ENDPOINTS_QUESTION if function == "screen" else ANALYSES[function][0]


def runs(review: Review) -> list[tuple[str, Any]]:
    """Each result after the function that made it, in the order of the page."""
    own = [("forest", review.forest), ("replicate", review.replication)]
    found = [run for run in (*own, *review.tests) if run[1] is not None]
    return sorted(found, key=lambda run: _ORDER.index(run[0]))


def answers(review: Review) -> list[str]:
    """What the summary says of the regions and of a second trial."""
    said = []
    for _, result in runs(review):
        if isinstance(result, ReplicateResult):
            found = findings.of(result, review.result)
            said.append(f"{question('replicate')} " * bool(found.doubts) + found.answer)
        elif isinstance(result, ForestResult) and not findings.of(result, review.result).doubts:
            said.append(forest.regions_sentence(result))
    return said


def sections(review: Review) -> list[Section]:
    screen, found = review.result, []
    for function, result in runs(review):
        finding = findings.of(result, screen)
        if result is review.replication and review.second_name:
            named = f"The second trial is {review.second_name}. {finding.explanation}"
            finding = replace(finding, explanation=named.strip())
        blocks = parts.of_finding(
            finding, findings.own_warnings(result, screen), _figures(result, screen)
        )
        if isinstance(result, ForestResult) and result.regions:
            blocks[-2:] = _with_own_notes(*blocks[-2:])
        found.append(Section(question(function), blocks))
    return found


def _with_own_notes(subgroups: Any, regions: Any) -> list[Block]:
    """Of the notes below a forest's two tables, only the last is about the regions."""
    *notes, last = regions.footnotes
    return [replace(subgroups, footnotes=notes), replace(regions, footnotes=[last])]


def _figures(result: Any, screen: ScreenResult) -> list[Figure]:
    if isinstance(result, ForestResult):
        starts = [not entry.is_level for entry in forest.entries(result)]
        return [paged(partial(planned_figure, result), starts, "Forest plot", _FOREST_KEY)]
    if isinstance(result, ReplicateResult):
        lines = [
            [True, False, False] + [False] * (claim["shrunken"] is not None)
            for claim in result.findings
        ]
        title = "Each subgroup against all other patients, in both trials"
        return [paged(partial(replication_figure, result), [*chain(*lines)], title)]
    figure, labels = partial(parts.figure, height=340), findings.labels(screen)
    if isinstance(result, OmnibusResult):
        title = "The best group's statistic, against those of a treatment that does nothing"
        return [figure(formal.omnibus_figure(result), title)]
    if isinstance(result, SimultaneousResult):
        titles = [title for title, _, _ in simultaneous.by_endpoint(result, {})]
        pairs = zip(formal.claims_figures(result, labels), titles, strict=True)
        return [figure(plot, f"{title}, with simultaneous intervals") for plot, title in pairs]
    if isinstance(result, AdjustResult):
        found = []
        for at, entry in enumerate(result.subgroups):
            name = wording.subgroup_name(entry["subgroup"], labels, entry["label"])
            found += [
                figure(formal.estimators_figure(result, at), f"Each estimator's effect in {name}"),
                figure(formal.balance_figure(result, at), f"The balance of the arms in {name}"),
            ]
        return found
    return [
        figure(funnel_figure(result), f"The funnel of {endpoints.titles(screen, result)[1]}"),
        figure(bubble_figure(screen, result), "Each subgroup's effect on the two endpoints"),
    ]
