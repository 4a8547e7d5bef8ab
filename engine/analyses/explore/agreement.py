"""Whether a table still gives the patients, arms, outcome and subgroups of a stored result."""

import numpy as np
import pandas as pd

from engine.analyses.explore.explorer import Explorer
from engine.analyses.screen.references import statistic_of
from engine.analyses.screen.result import ScreenResult
from engine.core.errors import InputError

_MEANS = ["mean_treated", "mean_control"]
_COUNTS = ("treated", "control", "events_treated", "events_control")


def first_difference(table: pd.DataFrame, result: ScreenResult) -> str | None:
    """The first thing that the table gives differently, such as "outcomes", or None."""
    try:
        explorer = Explorer(table, result)
    except InputError:
        return "patients or subgroups"
    trial, members, stored = explorer.trial, explorer.members, result.subgroups
    counts = trial.patients()
    if any(counts[name] != result.patients[name] for name in _COUNTS):
        return "arms or events"
    whole = trial.summaries(np.ones((1, trial.size), bool)).T
    if not _agree(whole, pd.DataFrame([result.overall])[_MEANS]):
        return "outcomes"
    sizes = np.column_stack([members.count(arm) for arm in (trial.treated, ~trial.treated)])
    means = np.vstack([trial.summaries(members.masks(part)).T for part in members.chunks()])
    # The stored scores show patients who changed places, even if the counts stay as they were.
    statistic = statistic_of(result.options["reference"], explorer.scores, trial, members)
    same = (
        _agree(sizes, stored[["n_treated", "n_control"]])
        and _agree(means, stored[_MEANS])
        and _agree(statistic.estimate[:, None], stored[["estimate"]])
    )
    return None if same else "subgroups"


def _agree(values: np.ndarray, stored: pd.DataFrame) -> bool:
    """Whether they are equal, but for the order in which the patients were summed."""
    before = stored.to_numpy(float, na_value=np.nan)
    rounding = 1e-9 * np.nanmax(np.abs(before), initial=0)
    return np.allclose(values, before, rtol=0, atol=rounding, equal_nan=True)
