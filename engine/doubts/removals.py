"""Rules of ours that remove many patients: a join, a convention of ADaM, or a proposed filter.

The team's own choices, such as a visit or the women alone, are no reason for doubt.
"""

from collections.abc import Iterator

import numpy as np

from engine.core.errors import Remedy, listing
from engine.doubts.doubt import Doubt, doubt
from engine.table import adam
from engine.table.expressions import columns_in, conjunction, conjuncts, quote, select
from engine.table.flow import FILTERED, LONE_STRATUM, NOT_FLAGGED, NOT_OBSERVED, UNMATCHED_ROW
from engine.table.joined import UNMATCHED
from engine.table.values import without_missing_words
from engine.trial.arms import rows_in
from engine.trial.occurrences import event_as_filter, lacks_patients
from engine.trial.trial import Trial

_MOST = 0.1

# The rows that a rule removed, the columns that it concerns, its name, advice, and the remedies.
_Rule = tuple[np.ndarray, list[str], str, str, list[Remedy]]


def removed_by_rules(trial: Trial) -> list[Doubt]:
    """A doubt for each rule that removes over a tenth of the patients whom the team asked for."""
    flow, plan = trial.flow, trial.plan
    lost, doubts = flow.lost(), []
    if plan.endpoint.occurs and lacks_patients(trial.whole_table, flow.patients):
        message = (
            "Every row is a record of an event, so the patients who had none seem to be missing, "
            "and every risk is too high. Add the patients' table, such as ADSL, as another file."
        )
        doubts.append(doubt("removed", [plan.design.arm], message))
    if not lost:
        return doubts
    arm = without_missing_words(trial.table.column(plan.design.arm))
    in_arms = (
        rows_in(arm, (*plan.comparison.treated, *plan.comparison.control)) | arm.isna().to_numpy()
    )
    for rows, columns, rule, advice, remedies in _rules(trial, lost):
        removed = flow.count(rows & in_arms)
        if removed > _MOST * (removed + trial.size):
            message = (
                f"{rule} removes {removed:,} of {removed + trial.size:,} patients. Those who "
                f"remain may differ from them, and between the arms. {advice}"
            )
            doubts.append(doubt("removed", columns, message, *remedies))
    return doubts


def _rules(trial: Trial, lost: dict[str, np.ndarray]) -> Iterator[_Rule]:
    table, plan, endpoint = trial.table, trial.plan, trial.endpoint
    parts = conjuncts(plan.endpoint.where)
    if UNMATCHED_ROW in lost and UNMATCHED not in columns_in(table, parts):
        yield _join(trial, lost[UNMATCHED_ROW] & ~_ruled_out(trial, parts))
    for part in parts if FILTERED in lost else ():
        if (columns := columns_in(table, [part]))[0].upper() in adam.WIDE_POPULATIONS:
            rest = [other for other in parts if other != part]
            rows = lost[FILTERED] & ~select(table, part) & ~_ruled_out(trial, rest)
            remedy = Remedy(f"Remove {part}", {"where": conjunction(*rest)})
            advice = "That population usually holds nearly everyone who was randomised."
            yield rows, columns, f"The filter {part}", advice, [remedy]
    if NOT_FLAGGED in lost:
        flag = table.standard(adam.ANALYSIS_FLAG) or ""
        where = conjunction(plan.endpoint.where, f"{quote(flag)}=Y | {quote(flag)}!=Y")
        advice = "They have several records, and none of those is flagged."
        remedy = Remedy(f"Do not use {flag}, and choose among the records", {"where": where})
        yield lost[NOT_FLAGGED], [flag], f"Choosing records by {flag}=Y", advice, [remedy]
    if NOT_OBSERVED in lost:
        method = table.standard(adam.DERIVATION) or ""
        at_visit = f"{quote(endpoint.visit or '')}={quote(endpoint.at or '')}"
        alone = {"visit": None, "at": None, "where": conjunction(endpoint.where, at_visit)}
        remedy = Remedy("Analyse that visit alone, with its imputed values", alone)
        rule = f"Leaving out the imputed records ({method})"
        yield lost[NOT_OBSERVED], [method], rule, "They have no other record.", [remedy]
    if LONE_STRATUM in lost:
        rule = f"Leaving out the strata of {listing(plan.design.strata)} that have one arm only"
        remedy = Remedy("Analyse without strata", {"strata": []})
        yield lost[LONE_STRATUM], [*plan.design.strata], rule, "Merge small strata.", [remedy]


def _ruled_out(trial: Trial, conditions: list[str]) -> np.ndarray:
    """The rows that fail a condition by a value that they have."""
    table, rows = trial.table, np.zeros(trial.table.rows, bool)
    for condition in conditions:
        lacking = np.any([table.lacks(name) for name in columns_in(table, [condition])], axis=0)
        rows |= ~select(table, condition) & ~lacking
    return rows


def _join(trial: Trial, rows: np.ndarray) -> _Rule:
    table, plan = trial.table, trial.plan
    files = [
        file["name"]
        for file in table.files
        if {plan.design.arm, plan.endpoint.outcome} & {*file["columns"]}
        and table.lacks(file["columns"][0])[rows].any()
    ]
    advice = f"They are not in {listing(files) or 'all of the files'}."
    remedies = []
    could_occur = "occurs" in trial.outcome.option_names() and not plan.endpoint.occurs
    if could_occur and plan.endpoint.events:
        advice += " If a patient without a record had no event, use `occurs`."
        change = {"occurs": event_as_filter(plan.endpoint), "outcome": None, "event": None}
        remedies.append(Remedy("No record means no event", change))
    where = conjunction(plan.endpoint.where, f"{quote(UNMATCHED)}=0")
    remedies.append(Remedy("Ask only about the patients who are in all files", {"where": where}))
    return rows, [UNMATCHED], "Joining the files", advice, remedies
