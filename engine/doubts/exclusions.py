"""Exclusions that depend on the outcome, and so leave a trial of events or of survivors."""

import numpy as np
from scipy.special import bdtr

from engine.core.errors import Remedy
from engine.doubts.doubt import Doubt, doubt
from engine.outcomes.events import is_event
from engine.table.expressions import columns_in
from engine.table.flow import FILTERED, NO_OUTCOME, NO_TIME, OTHER_ARM
from engine.table.values import without_missing_words
from engine.trial.trial import Trial

# One kind of patient is nearly gone if it is kept this much less often than the other. A filter
# may fairly choose patients at low risk, so it has more leeway.
_MOST_KEPT, _MOST_KEPT_BY_A_FILTER = 0.25, 0.1
_CHANCE = 1e-6
_LEAST_PATIENTS = 10


def one_sided_exclusions(trial: Trial) -> list[Doubt]:
    """A doubt for each reason that removes nearly all events, or nearly all other patients."""
    plan, flow, table = trial.plan, trial.flow, trial.table
    if not plan.endpoint.events or plan.endpoint.exposure:
        return []
    outcome = without_missing_words(table.column(plan.endpoint.outcome))
    events, known = is_event(outcome, plan.endpoint), outcome.notna().to_numpy()
    others = "censored patients" if plan.endpoint.time else "patients without the event"
    doubts = []
    for reason, rows in flow.lost().items():
        if reason == NO_OUTCOME:
            doubts += _blank_status(trial, rows)
        # Among a patient's several rows, those outside the filter are of other endpoints.
        if reason == OTHER_ARM or (reason == FILTERED and flow.is_long):
            continue
        for own, who in ((events, "events"), (~events, others)):
            most = _MOST_KEPT_BY_A_FILTER if reason == FILTERED else _MOST_KEPT
            if _nearly_gone(own & known, ~own & known, flow.kept, rows, most):
                lost, kept = (rows & own & known).sum(), (flow.kept & own).sum()
                message = (
                    f"Nearly all {who} are excluded: {lost:,} of {lost + kept:,} are {reason}. An "
                    "analysis of patients who were chosen by their outcome is biased. "
                )
                doubts.append(_advised(trial, reason, message))
    return doubts


def _nearly_gone(
    own: np.ndarray, other: np.ndarray, kept: np.ndarray, lost: np.ndarray, most: float
) -> bool:
    before, after = (own & (kept | lost)).sum(), (own & kept).sum()
    if before - after < _LEAST_PATIENTS or not (other & kept).any():
        return False
    usual = (other & kept).sum() / (other & (kept | lost)).sum()
    overall = kept.sum() / ((own | other) & (kept | lost)).sum()
    return bool(after / before < most * usual and bdtr(after, before, overall) < _CHANCE)


def _advised(trial: Trial, reason: str, message: str) -> Doubt:
    plan = trial.plan
    if reason == FILTERED:
        columns = columns_in(trial.table, [plan.endpoint.where or "all"])
        remedy = Remedy("Remove the row filter", {"where": None})
        return doubt("exclusions", columns, f"{message}Filter on baseline data only.", remedy)
    if reason == NO_TIME:
        advice = "Choose a `time` that has the end of follow-up for everyone."
        remedy = Remedy("Analyse the event without its time", {"time": None, "horizon": None})
        return doubt("exclusions", [plan.endpoint.time or ""], message + advice, remedy)
    return doubt(
        "exclusions", [plan.design.arm, *plan.design.strata], f"{message}Complete their rows."
    )


def _blank_status(trial: Trial, rows: np.ndarray) -> list[Doubt]:
    """A status that is filled in for events only leaves no censored patient to be seen."""
    plan, censored = trial.plan, int((trial.outcome.value == 0).sum())
    if not plan.endpoint.time:
        return []
    timed = int((rows & trial.table.column(plan.endpoint.time).notna().to_numpy()).sum())
    if timed < _LEAST_PATIENTS or censored > _MOST_KEPT * timed or censored > trial.size / 10:
        return []
    message = (
        f"Nearly all censored patients seem to be excluded: {timed:,} patients have a time but "
        f"nothing in '{plan.endpoint.outcome}', and {censored:,} of the {trial.size:,} others are "
        "censored. If an empty cell means no event, fill it in."
    )
    return [doubt("exclusions", [plan.endpoint.outcome], message)]
