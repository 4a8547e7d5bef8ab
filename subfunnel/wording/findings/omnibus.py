"""Does any subgroup benefit?"""

from typing import cast

from engine import OmnibusResult
from engine.analyses.rows import OmnibusRow
from subfunnel import wording
from subfunnel.wording.findings.finding import Finding, TextTable

LEADING = 10


def finding(result: OmnibusResult) -> Finding:
    """The result in words, with a table of the leading subgroups."""
    options, smallest = wording.titled(result), 1 / (1 + len(result.maxima))
    treated = wording.arm_name(options, "treated")
    claim = f"the whole trial or at least one subgroup benefits from {treated}"
    if wording.is_assumed(options):
        claim += f", if {options['better']} is better, as assumed"
    rows = [
        [
            row["label"],
            f"{row['n_treated'] + row['n_control']:,}",
            wording.NOT_ESTIMABLE
            if wording.is_blank(row["statistic"])
            else wording.signed(row["statistic"], 2),
            wording.p_text(row["p_value"], smallest),
            wording.p_text(row["p_ordinary"]),
            wording.p_text(row["p_holm"]),
        ]
        for row in cast(list[OmnibusRow], result.subgroups.head(LEADING).to_dict("records"))
    ]
    header = ["Leading subgroups", "Patients", "Statistic", "Omnibus p", "Ordinary p", "Holm p"]
    ordinary = f"The ordinary test is the unadjusted {result.ordinary_test}."
    if options["cluster"]:
        header, rows = header[:-2], [row[:-2] for row in rows]
        ordinary = "Ordinary tests would ignore the clusters, and are not shown."
    adjustment = result.adjustment
    draws = f"bootstrap samples, of which {result.failed_draws:,} failed"
    if options["calibration"] == "rerandomization":
        draws = "shuffles of the arms"
    notes = [
        f"{wording.good_direction(options)} All p-values are one-sided. {ordinary}",
        f"Adjusted for {', '.join(adjustment['f']) or 'nothing'}"
        + ("" if adjustment["method"] in ("given", "none") else f" (by {adjustment['method']})")
        + f". {options['draws']:,} {draws}.",
    ]
    if blank := int(result.subgroups["reason"].notna().sum()):
        notes.append(
            f"Not estimable in {wording.count(blank, 'subgroup')}: the outcome does not vary."
        )
    return Finding(
        wording.graded(result.p_value, smallest, claim),
        f"If the treatment did nothing for anyone, the best of {len(result.subgroups):,} groups "
        f"would look this good in {wording.how_often(result.p_value, smallest)}. The lead goes to "
        f"“{result.best['label']}”, which does not show that it gains more than others.",
        [TextTable("", header, rows)],
        notes,
    )
