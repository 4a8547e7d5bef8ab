"""Unadjusted effects: the treated arm's mean, risk or restricted mean minus the control arm's."""

import numpy as np

from engine.cache import Arrays, Cache, cached
from engine.data.trial import Trial
from engine.effects.survival import restricted_means
from engine.parallel import map_in_order
from engine.subgroups.membership import Membership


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


def unadjusted_summaries(trial: Trial, membership: Membership, cache: Cache | None) -> Arrays:
    """`inside` and `outside`: `arm_summaries` of every subgroup and of its complement."""

    def both_sides(part: slice) -> np.ndarray:
        masks = membership.masks(part)
        return np.hstack([arm_summaries(trial, masks), arm_summaries(trial, ~masks)])

    def compute() -> Arrays:
        sides = np.vstack(map_in_order(both_sides, membership.chunks()))
        return {"inside": sides[:, :2], "outside": sides[:, 2:]}

    endpoint = trial.endpoint
    inputs = [membership.bits, trial.treated, endpoint.value, endpoint.time, endpoint.horizon]
    return cached(cache, "unadjusted", inputs, compute)
