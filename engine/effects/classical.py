"""Unadjusted effects: the treated arm's mean, risk or restricted mean minus the control arm's."""

import numpy as np

from engine.data.trial import Trial
from engine.effects.survival import restricted_means


def arm_summaries(trial: Trial, masks: np.ndarray) -> np.ndarray:
    """For groups (k, N): the treated and the control arm's summary (k, 2), NaN if not estimable."""
    summaries = []
    for arm in (trial.treated, ~trial.treated):
        inside, endpoint = masks[:, arm], trial.endpoint.take(arm)
        if endpoint.time is not None and endpoint.horizon is not None:
            summary = restricted_means(inside, endpoint.time, endpoint.value, endpoint.horizon)
        else:
            sizes = inside.sum(axis=1)
            summary = (inside @ endpoint.value) / np.where(sizes > 0, sizes, np.nan)
        summaries.append(summary)
    return np.column_stack(summaries)
