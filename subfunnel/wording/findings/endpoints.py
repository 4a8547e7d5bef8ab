"""Does another endpoint agree?"""

from engine import ScreenResult
from engine.analyses.explore.endpoints import count_outside
from subfunnel import wording
from subfunnel.wording.findings import heterogeneity, overall
from subfunnel.wording.findings.finding import Finding
from subfunnel.wording.names import endpoint_titles


def titles(first: ScreenResult, second: ScreenResult) -> list[str]:
    """What the two endpoints are called, which is never the same."""
    return endpoint_titles([wording.titled(first), wording.titled(second)])


def finding(second: ScreenResult, first: ScreenResult) -> Finding:
    """The verdict on the `second` endpoint, and how far it agrees with the `first`."""
    outside = count_outside(first, second)
    name, verdict = titles(first, second)[1], heterogeneity.headline(second)
    return Finding(
        f"For {name}: {verdict[0].lower()}{verdict[1:]}",
        " ".join([heterogeneity.explanation(second), *heterogeneity.remarks(second), ""])
        + f"Outside the 95% bands: {wording.count(outside.first, 'subgroup')} for the first "
        f"endpoint, {outside.second:,} for this one, and {outside.both:,} for both.",
        [],
        [
            " ".join(f"{heading}: {text}." for heading, text in overall.effects(second)),
            *overall.remarks(second),
            "Each funnel allows for its own subgroups, not for the choice among endpoints. "
            "Endpoints of the same patients are correlated, so agreement is no replication.",
        ],
    )
