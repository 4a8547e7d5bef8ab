"""Is it chance imbalance?"""

from collections.abc import Mapping

from engine import AdjustResult
from engine.analyses.explore.imbalance import explained_share
from engine.analyses.rows import AdjustEntry
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.wording.findings.finding import Finding, TextTable

ESTIMATORS = {
    "unadjusted": "Unadjusted",
    "ipw_main": "IPW, main effects",
    "ow_main": "Overlap, main effects",
    "ipw_full": "IPW, full",
    "ow_full": "Overlap, full",
    "ancova": "ANCOVA",
}
PARTS = {"inside": "Subgroup", "outside": "Complement", "difference": "Difference"}


def scale_of(result: AdjustResult) -> wording.Scale:
    """How the result's differences are shown."""
    errors = [part["se"] for part in result.estimators["unadjusted"].values() if part["se"]]
    return wording.Scale.of_display(
        measure_of(result.options).display(wording.titled(result)), min(errors, default=0.0)
    )


def _answer(name: str, estimators: dict[str, dict[str, AdjustEntry]], scale: wording.Scale) -> str:
    before, after = (estimators[key]["difference"] for key in ("unadjusted", "ow_full"))
    if after["reason"]:
        return f"For “{name}” the balanced difference is not estimable: {after['reason']}."
    numbers = f"{scale.with_limits(after)} once balanced."
    numbers = f"{scale.text(before['estimate'])} unadjusted, {numbers}"
    if (share := explained_share(before, after)) is None:
        return f"There is little gap between “{name}” and the rest to explain: {numbers}"
    return f"Imbalance explains {share} of the gap between “{name}” and the rest: {numbers}"


def finding(result: AdjustResult, labels: Mapping[str, str]) -> Finding:
    """The result in words. `labels` names subgroups by their expressions."""
    options, scale, several = result.options, scale_of(result), len(result.subgroups) > 1
    names = [
        wording.subgroup_name(entry["subgroup"], labels, entry["label"])
        for entry in result.subgroups
    ]
    header = [
        "Estimator",
        *PARTS.values(),
        "p",
        *(["Bonferroni", "p"] if several else []),
        "Failed",
    ]
    tables, notes = [], []
    for name, entry in zip(names, result.subgroups, strict=True):
        rows = []
        for key, title in ESTIMATORS.items():
            parts = entry["estimators"][key]
            gap = parts["difference"]
            cells = [
                title,
                *(scale.with_limits(parts[part]) for part in PARTS),
                wording.p_text(gap["p_value"]),
            ]
            if several:
                limits = scale.limits(gap["lower_bonferroni"], gap["upper_bonferroni"])
                cells += [limits, wording.p_text(gap["p_bonferroni"])]
            rows.append([*cells, f"{gap['failed_draws']:,}"])
            if gap["reason"]:
                notes.append(f"{title} in {name}: {gap['reason']}.")
        sizes = [sum(entry["patients"][part].values()) for part in ("inside", "outside")]
        tables.append(
            TextTable(f"{name}: {sizes[0]:,} patients, against {sizes[1]:,}", header, rows)
        )
    notes.append(
        f"{100 * options['level']:g}% intervals from {options['draws']:,} bootstrap samples; "
        "“Failed” counts the samples without a fit. p tests the difference."
        + (
            f" The subgroups are modelled {'jointly' if options['joint'] else 'one at a time'}."
            if several
            else ""
        )
    )
    return Finding(
        _answer(names[0], result.estimators, scale),
        f"{scale.name}. Overlap weights from the full model give both arms the same means of "
        f"{', '.join(options['adjust_for'] or ())} on each side. A gap that remains can still be "
        "chance: these intervals do not account for a search among subgroups.",
        tables,
        notes,
    )
