"""Whether a result was computed from a trial, and the refusal of one that was not.

A result's fingerprint decides. A result without one is judged by its figures: the counts, means
and estimates of the whole trial and of each subgroup.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyses.fingerprint import Fingerprint, data_order, fingerprint_of, mismatch
from engine.analyses.result import Result
from engine.analyses.screen.references import statistic_of
from engine.analyses.screen.result import ScreenResult
from engine.core.errors import InputError
from engine.outcomes import Scores
from engine.subgroups.membership import Membership
from engine.trial.trial import Trial

_MEANS = ["mean_treated", "mean_control"]


class OtherDataError(InputError):
    """A result was given with a table that it was not computed from."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The result was not computed from this table, which {cause}. Give the table that was "
            "analysed, or run the analysis again on this one."
        )
        self.cause = cause


@contextmanager
def rebuilding() -> Iterator[None]:
    """For building a result's trial again: a table that refuses its options is another table."""
    try:
        yield
    except InputError as error:
        raise OtherDataError(f"does not suit its options ({str(error).rstrip('.')})") from error


def require_same_data(trial: Trial, result: Result) -> None:
    """Refuse a result of other patients, arms, outcomes, strata or baseline values."""
    counts, before = trial.patients(), result.patients
    if trial.size != before["treated"] + before["control"]:
        raise OtherDataError("gives other patients")
    names = {"treated", "control", "events_treated", "events_control"} & before.keys()
    if any(counts.get(name) != before.get(name) for name in names):
        raise OtherDataError("gives other arms or outcomes")
    if stored := result.fingerprint:
        require_fingerprint(stored, fingerprint_of(trial, stored["variables"]))


def require_fingerprint(stored: Fingerprint, found: Fingerprint) -> None:
    if part := mismatch(stored, found):
        raise OtherDataError(f"gives other {part}")


def matched_scores(trial: Trial, members: Membership, result: ScreenResult) -> Scores:
    """The screen's scores in the order of the trial's patients, if their figures agree.

    `members` are the trial's patients in each of the result's subgroups.
    """
    everyone = trial.summaries(np.ones((1, trial.size), bool)).T
    if not _agree(everyone, pd.DataFrame([result.overall])[_MEANS]):
        raise OtherDataError("gives other arms or outcomes")
    sizes = np.column_stack([members.count(arm) for arm in (trial.treated, ~trial.treated)])
    if not _agree(sizes, result.subgroups[["n_treated", "n_control"]], 0):
        raise OtherDataError("gives other subgroups")
    if result.data_order is None:
        return _matched_by_figures(trial, members, result)
    scores = result.scores_in_order(result.rows[result.data_order][np.argsort(data_order(trial))])
    return replace(scores, clusters=trial.arms.clusters)


def _matched_by_figures(trial: Trial, members: Membership, result: ScreenResult) -> Scores:
    means = np.vstack([trial.summaries(members.masks(part)).T for part in members.chunks()])
    if not _agree(means, result.subgroups[_MEANS]):
        raise OtherDataError("gives other outcomes in the subgroups")
    # The patients are in the same rows, or else in other rows that the trial has sorted alike.
    in_place = np.array_equal(np.sort(trial.rows), np.sort(result.rows))
    for rows in (trial.rows, result.rows) if in_place else (result.rows,):
        scores = replace(result.scores_in_order(rows), clusters=trial.arms.clusters)
        statistic = statistic_of(result.options["reference"], scores, trial, members)
        if _agree(statistic.estimate[:, None], result.subgroups[["estimate"]]):
            return scores
    raise OtherDataError("gives other subgroups")


def _agree(values: np.ndarray, stored: pd.DataFrame, tolerance: float = 1e-7) -> bool:
    """Whether they are equal, but for the last digits of sums and of values that were filled in."""
    before = stored.to_numpy(float, na_value=np.nan)
    rounding = tolerance * np.nanmax(np.abs(before), initial=0)
    return np.allclose(values, before, rtol=0, atol=rounding, equal_nan=True)
