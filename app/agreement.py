"""Whether a table still gives the patients, arms, outcome and subgroups of a stored result."""

import numpy as np
import pandas as pd

from engine import Explorer, InputError, ScreenResult
from engine.effects.classical import arm_summaries

UNMEASURED_PIN = (
    "This subgroup was pinned. It has no stored numbers, and this version cannot compute them."
)

_COUNTS = ("treated", "control", "events_treated", "events_control")


def difference(table: pd.DataFrame, result: ScreenResult) -> str | None:
    """The first thing that differs, in a few words, or None if nothing does."""
    try:
        explorer = Explorer(table, result)
    except InputError:
        return "other patients or subgroups, or refuses this set-up"
    trial, members, stored = explorer.trial, explorer.members, result.subgroups
    counts = trial.patients()
    if any(counts[name] != result.patients[name] for name in _COUNTS):
        return "other arms or events"
    whole = arm_summaries(trial, np.ones((1, trial.size), bool))
    if not _agree(whole, pd.DataFrame([result.overall])):
        return "other outcomes"
    sizes = np.column_stack([members.count(arm) for arm in (trial.treated, ~trial.treated)])
    means = np.vstack([arm_summaries(trial, members.masks(part)) for part in members.chunks()])
    if (sizes != stored[["n_treated", "n_control"]].to_numpy()).any() or not _agree(means, stored):
        return "other subgroups"
    return None


def _agree(means: np.ndarray, stored: pd.DataFrame) -> bool:
    """Equal but for the order in which the patients were summed."""
    before = stored[["mean_treated", "mean_control"]].to_numpy(float, na_value=np.nan)
    rounding = 1e-9 * np.nanmax(np.abs(before), initial=0)
    return np.allclose(means, before, rtol=0, atol=rounding, equal_nan=True)


def sentence(cause: str) -> str:
    """What a page says about a result whose files give something else."""
    return (
        f"This result was computed by an earlier version of subfunnel. {cause} The stored numbers "
        "are shown unchanged, and nothing more is computed from them. Check the set-up and run the "
        "screen again before you rely on it."
    )
