"""Whether a table still gives the patients, arms, outcome and subgroups of a stored result."""

import numpy as np
import pandas as pd

from engine import Explorer, InputError, ScreenResult
from engine.analyses.screen.analysis import plan_screen
from engine.analyses.screen.references import statistic_of

UNMEASURED_PIN = (
    "This subgroup was pinned. It has no stored numbers, and this version cannot compute them."
)

_MEANS = ["mean_treated", "mean_control"]
_COUNTS = ("treated", "control", "events_treated", "events_control")


def difference(table: pd.DataFrame, result: ScreenResult) -> str | None:
    """A sentence on the first thing that differs, or None if nothing does."""
    try:
        plan_screen(table, **result.options)
    except InputError as error:
        return f"This version refuses its set-up: {error}"
    found = _first_difference(table, result)
    return found and f"From the same files, this version gets other {found}."


def _first_difference(table: pd.DataFrame, result: ScreenResult) -> str | None:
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
    """Equal but for the order in which the patients were summed."""
    before = stored.to_numpy(float, na_value=np.nan)
    rounding = 1e-9 * np.nanmax(np.abs(before), initial=0)
    return np.allclose(values, before, rtol=0, atol=rounding, equal_nan=True)


def sentence(cause: str) -> str:
    """What a page says about a result whose files give something else."""
    return (
        f"This result was computed by an earlier version of subfunnel. {cause} The stored numbers "
        "are shown unchanged, and nothing more is computed from them. Check the set-up and run the "
        "screen again before you rely on it."
    )
