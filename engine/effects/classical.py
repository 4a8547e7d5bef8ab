"""Unadjusted effects: the treated arm's mean, risk or restricted mean minus the control arm's."""

import numpy as np

from engine.data.trial import Trial
from engine.effects.survival import restricted_means
from engine.subgroups.membership import count_among


def arm_summaries(trial: Trial, masks: np.ndarray) -> np.ndarray:
    """For groups (k, N): the treated and the control arm's summary (k, 2), NaN if not estimable."""
    arms, endpoint = np.array([trial.treated, ~trial.treated]), trial.endpoint
    if (time := endpoint.time) is not None and endpoint.horizon is not None:
        return np.column_stack(
            [
                restricted_means(
                    masks.compress(arm, 1), time[arm], endpoint.value[arm], endpoint.horizon
                )
                for arm in arms
            ]
        )
    if endpoint.kind == "continuous":
        totals = (arms * endpoint.value) @ masks.astype(np.float64).T
    else:
        totals = count_among(masks, arms & (endpoint.value == 1))
    sizes = count_among(masks, arms)
    return np.asarray(totals / np.where(sizes > 0, sizes, np.nan)).T
