"""Does another endpoint agree?"""

from engine import ScreenResult
from subfunnel import wording
from subfunnel.wording.findings.finding import Finding


def finding(second: ScreenResult, first: ScreenResult) -> Finding:
    one, two = (
        {*result.subgroups["expression"][result.outside(0.95)]} for result in (first, second)
    )
    name, test = wording.outcome_name(wording.titled(second)), second.homogeneity
    return Finding(
        f"For {name}: {wording.headline(test)[0].lower()}{wording.headline(test)[1:]}",
        f"Outside the 95% bands: {wording.count(len(one), 'subgroup')} for the first endpoint, "
        f"{len(two):,} for this one, and {len(one & two):,} for both.",
        [],
        [
            "Each funnel allows for its own subgroups, not for the choice among endpoints. "
            "Endpoints of the same patients are correlated, so agreement is no replication."
        ],
    )
