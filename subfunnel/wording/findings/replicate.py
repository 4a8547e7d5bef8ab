"""Does it hold in a second trial?"""

from collections import Counter

from engine import ReplicateResult
from engine.analyses.blocks import ReplicatedClaim, SubgroupContrast
from engine.analyses.replicate.analysis import (
    CONFIRMED,
    ENOUGH_POWER,
    NOT_CONFIRMED,
    NOT_TESTED,
    TOO_SMALL,
)
from engine.doubts import standing
from subfunnel import wording
from subfunnel.wording.findings import doubts, forest, patients
from subfunnel.wording.findings.finding import Finding, TextTable


def scale(result: ReplicateResult) -> wording.Scale:
    """The scale of the effects, and of their differences."""
    return forest.scale_of(result, result.overall["first"]["se"])


def quantity(result: ReplicateResult) -> str:
    """What the estimates are."""
    shown = scale(result)
    return f"{shown.name}, subgroup {'over' if shown.ratio else 'minus'} all others"


def difference(block: SubgroupContrast, shown: wording.Scale) -> str:
    """One trial's estimate with its interval."""
    return "–" if block["estimate"] is None else shown.with_limits(block)


def size(block: SubgroupContrast) -> str:
    """The subgroup's patients in one trial."""
    treated, control = block["n_treated"], block["n_control"]
    return "–" if treated is None or control is None else f"{treated + control:,}"


def power(finding: ReplicatedClaim) -> str:
    """The expected power."""
    return forest.chance_text(finding["power"])


def sentence(result: ReplicateResult, finding: ReplicatedClaim) -> str:
    """What the second trial says of one finding."""
    status, shown = finding["status"].capitalize(), scale(result)
    if finding["reason"]:
        return f"{status}: {finding['reason']}."
    if standing(result.doubts):
        return doubts.NO_VERDICT
    expected = "" if finding["power"] is None else f"; the expected power was {power(finding)}"
    return (
        f"{status}. Against all other patients, the second trial gives "
        f"{difference(finding['second'], shown)} and the first gave "
        f"{difference(finding['first'], shown)}; one-sided "
        f"{wording.equation('p', wording.p_text(finding['p_value']))}{expected}."
    )


def footnotes(result: ReplicateResult) -> list[str]:
    """The test, the power and the verdicts, in few words."""
    allowed = f", allow for {result.tests} tests (Holm)" if result.tests > 1 else ""
    return [
        f"The p-values are one-sided{allowed} and confirm a finding at "
        f"{result.options['alpha']:g}. The power is that for the first trial's shrunken estimate. "
        f"“Not confirmed” needs a power of {ENOUGH_POWER:.0%}, or an interval that rules out that "
        "estimate or half of the plain one. The first trial's intervals ignore its search."
    ]


def _answer(result: ReplicateResult) -> str:
    counts = Counter(claim["status"] for claim in result.findings)
    if len(result.findings) == 1:
        name = result.findings[0]["label"]
        return {
            CONFIRMED: f"The second trial confirms that the effect differs in {name}.",
            NOT_CONFIRMED: f"The second trial does not confirm that the effect differs in {name}.",
            TOO_SMALL: f"The second trial is too small to tell whether {name} differs.",
            NOT_TESTED: f"{name} cannot be tested in the second trial.",
        }[result.findings[0]["status"]]
    order = (CONFIRMED, NOT_CONFIRMED, TOO_SMALL, NOT_TESTED)
    parts = [f"{counts[status]} {status}" for status in order if counts[status]]
    return f"Of {len(result.findings)} findings in the second trial: {', '.join(parts)}."


def finding(result: ReplicateResult) -> Finding:
    """The result in words, with a row for each finding."""
    shown, options = scale(result), wording.titled(result)
    header = ["Subgroup", "Patients, first", "First trial (95% CI)", "Shrunken"]
    header += ["Patients, second", "Second trial (95% CI)", "p", "Power", "Verdict"]
    rows = [
        [
            claim["label"],
            size(claim["first"]),
            difference(claim["first"], shown),
            "–" if claim["shrunken"] is None else shown.text(claim["shrunken"]),
            size(claim["second"]),
            difference(claim["second"], shown),
            wording.p_text(claim["p_value"]),
            power(claim),
            "–" if standing(result.doubts) else claim["status"],
        ]
        for claim in result.findings
    ]
    blocks = {"first": result.patients, "second": result.second_patients}
    first, second = (
        f"{shown.with_interval(**result.overall[name])} in the {name} trial's "
        f"{block['treated'] + block['control']:,}"
        for name, block in blocks.items()
    )
    explanation = f"{shown.name}, adjusted, in all patients: {first}, and {second}."
    if result.findings[0]["source"] == "leader":
        explanation += " No subgroup was outside the band, so the most extreme one is tested."
    notes = [
        f"{claim['label']}: {sentence(result, claim)}"
        for claim in result.findings
        if claim["reason"]
    ]
    notes += footnotes(result)
    heading, excluded = patients.excluded(result.second_patients)
    if result.second_patients["excluded"]:
        notes.append(f"In the second trial: {heading}: {excluded}.")
    notes += [
        f"In the second trial: {remark}" for remark in patients.missing(options, blocks["second"])
    ]
    table = TextTable(f"{wording.comparison(options)}. {quantity(result)}", header, rows)
    return Finding(_answer(result), explanation, [table], notes)
