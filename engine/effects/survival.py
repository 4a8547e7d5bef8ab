"""Restricted mean survival time: the area under the Kaplan–Meier curve up to a horizon."""

import numpy as np


def pseudo_observations(time: np.ndarray, event: np.ndarray, horizon: float) -> np.ndarray:
    """Jackknife values n·θ̂ − (n − 1)·θ̂₋ᵢ of one arm's restricted mean θ̂, in O(n log n).

    Leaving patient i out takes one from the risk set up to i's own time and changes nothing
    after it, so each θ̂₋ᵢ joins a shared head to a shared tail. Someone must reach the horizon.
    """
    n = len(time)
    counted = event * (time < horizon)
    times, index = np.unique(np.minimum(time, horizon), return_inverse=True)
    deaths = np.bincount(index, counted)
    at_risk = np.cumsum(np.bincount(index)[::-1])[::-1]
    width = np.diff(times, append=horizon)

    survival = np.cumprod(1 - deaths / at_risk)
    area_from = np.cumsum((survival * width)[::-1])[::-1]
    tail = area_from / survival

    others = np.maximum(at_risk - 1, 1)
    survival_without = np.cumprod(1 - deaths / others)
    reaching = np.append(1.0, survival_without[:-1])
    head = np.append(0.0, np.cumsum(survival_without * width)[:-1])
    own_step = 1 - (deaths[index] - counted) / others[index]
    left_out = head[index] + reaching[index] * own_step * tail[index]
    return times[0] + n * area_from[0] - (n - 1) * left_out


def restricted_means(
    masks: np.ndarray, time: np.ndarray, event: np.ndarray, horizon: float
) -> np.ndarray:
    """The restricted mean of each group in `masks` (k, n).

    NaN where a group's curve is unknown up to the horizon: its follow-up ends earlier with a
    censored patient, or the group is empty.
    """
    # Among equal times events come first, and taking them one by one gives the tied estimate.
    order = np.lexsort((-event, time))
    early = order[time[order] < horizon]
    reaching = masks[:, time >= horizon].sum(axis=1)
    inside = masks[:, early]
    is_event = event[early] == 1
    at_risk = np.cumsum(inside[:, ::-1], axis=1, dtype=np.int32)[:, ::-1][:, is_event]
    steps = 1 - inside[:, is_event] / np.maximum(at_risk + reaching[:, None], 1)
    survival = np.cumprod(np.hstack([np.ones((len(masks), 1)), steps]), axis=1)
    area = survival @ np.diff(time[early][is_event], prepend=0.0, append=horizon)
    return np.where((reaching > 0) | (survival[:, -1] == 0), area, np.nan)
