"""The analyses that follow a screen: the forest plot, the formal tests and a second trial."""

from typing import Any

from engine import AdjustResult, OmnibusResult, ScreenResult, SimultaneousResult
from subfunnel import wording
from subfunnel.plots import formal
from subfunnel.report.blocks import Figure, Section
from subfunnel.report.contents import parts
from subfunnel.report.review import Review
from subfunnel.wording import findings
from subfunnel.wording.findings import simultaneous
from subfunnel.wording.help import ANALYSES


def question(function: str) -> str:
    return findings.ENDPOINTS_QUESTION if function == "screen" else ANALYSES[function][0]


def runs(review: Review) -> list[tuple[str, str, Any]]:
    """What each is called in a sentence, the function that made it, and its result."""
    return [(f"“{question(function)}”", function, result) for function, result in review.tests]


def answers(review: Review) -> list[str]:
    """What the summary says of them."""
    return []


def sections(review: Review) -> list[Section]:
    screen = review.result
    return [
        Section(
            question(function),
            parts.of_finding(
                findings.of(one, screen), findings.own_warnings(one, screen), _figures(one, screen)
            ),
        )
        for function, one in review.tests
    ]


def _figures(result: Any, screen: ScreenResult) -> list[Figure]:
    pairs = zip(formal.figures_of(result, screen), _captions(result, screen), strict=True)
    return [parts.figure(content, title, height=300) for content, title in pairs]


def _captions(result: Any, screen: ScreenResult) -> list[str]:
    """A title for each of `formal.figures_of`."""
    if isinstance(result, OmnibusResult):
        return ["The best group's statistic, against those of a treatment that does nothing"]
    if isinstance(result, SimultaneousResult):
        endpoints = simultaneous.by_endpoint(result, {})
        return [f"{title}, with simultaneous intervals" for title, _, _ in endpoints]
    if isinstance(result, AdjustResult):
        labels = findings.labels(screen)
        return [
            f"{title} {wording.subgroup_name(one['subgroup'], labels, one.get('label'))}"
            for one in result.subgroups
            for title in ("Each estimator's effect in", "The balance of the arms in")
        ]
    name = wording.outcome_name(wording.titled(result))
    return [f"The funnel of {name}", "Each subgroup's effect on the two endpoints"]
