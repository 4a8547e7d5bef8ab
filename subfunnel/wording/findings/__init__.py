"""What each formal test found, the same in the terminal, on the page and in the report."""

from dataclasses import replace

from engine import (
    AdjustResult,
    ForestResult,
    OmnibusResult,
    ReplicateResult,
    ScreenResult,
    SimultaneousResult,
)
from engine.analyses.result import Result
from engine.doubts import other_warnings, standing
from subfunnel.wording.findings import (
    adjust,
    doubts,
    endpoints,
    forest,
    omnibus,
    patients,
    replicate,
    simultaneous,
)
from subfunnel.wording.findings.finding import Finding

ENDPOINTS_QUESTION = "Does another endpoint agree?"


def labels(screen: ScreenResult) -> dict[str, str]:
    """The label of each screened subgroup, by its expression."""
    return dict(zip(screen.subgroups["expression"], screen.subgroups["label"], strict=True))


def of(result: Result, screen: ScreenResult | None = None) -> Finding:
    """The finding of a formal test, or of the screen of a second endpoint.

    If it follows up a `screen`, subgroups are called by their labels there, and a doubt about
    that screen withholds this verdict too.
    """
    finding = _undoubted(result, screen)
    if screen is None:  # otherwise the screen has said who was analysed
        said = [f"{heading}: {text}." for heading, text in patients.clusters(result.patients)]
        said += patients.missing(result.options, result.patients)
        finding = replace(finding, notes=[*finding.notes, *said])
    own = {doubt["key"] for doubt in result.doubts}
    inherited = [doubt for doubt in (screen.doubts if screen else []) if doubt["key"] not in own]
    if doubted := standing([*result.doubts, *inherited]):
        return replace(finding, answer=doubts.NO_VERDICT, explanation="", doubts=doubted)
    return replace(finding, notes=[*doubts.overruled(result.doubts), *finding.notes])


def own_warnings(result: Result, screen: ScreenResult) -> list[str]:
    """A test's warnings, without its doubts and without those that the screen has given."""
    warnings = other_warnings(result.warnings, result.doubts)
    return [text for text in warnings if text not in screen.warnings]


def _undoubted(result: Result, screen: ScreenResult | None) -> Finding:
    if isinstance(result, OmnibusResult):
        return omnibus.finding(result)
    if isinstance(result, ForestResult):
        return forest.finding(result)
    if isinstance(result, ReplicateResult):
        return replicate.finding(result)
    if isinstance(result, ScreenResult) and screen:
        return endpoints.finding(result, screen)
    names = labels(screen) if screen else {}
    if isinstance(result, AdjustResult):
        return adjust.finding(result, names)
    assert isinstance(result, SimultaneousResult)
    return simultaneous.finding(result, names)
