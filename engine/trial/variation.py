"""The refusal of a trial whose strata leave nothing to compare the arms by."""

import numpy as np

from engine.core.errors import InputError, Remedy, listing
from engine.trial.trial import Trial


def require_variation_within_strata(trial: Trial) -> None:
    """Refuse an outcome that is the same for all patients of each stratum."""
    y, seen = trial.outcome, ~trial.outcome.unobserved
    strata, arrays = trial.arms.strata[seen], y.arrays if seen.all() else [y.value[seen]]
    is_same_stratum = np.diff(strata) == 0
    if strata.any() and not any(np.diff(values)[is_same_stratum].any() for values in arrays):
        raise InputError(
            f"The outcome '{trial.endpoint.outcome}' is constant within each stratum of "
            f"{listing(trial.plan.design.strata)}, so the arms cannot be compared there. Remove "
            "`strata`, or choose another outcome.",
            Remedy("Remove the strata", {"strata": None}),
        )
