"""Estimates from censored times, most of them for many groups of patients at once.

The restricted mean is the area under the Kaplan–Meier curve up to a horizon.
"""

import numpy as np
from scipy.special import expit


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
    is_early = time[order] < horizon
    early = order[is_early]
    reaching = masks[:, time >= horizon].sum(axis=1)
    inside = masks[:, early]
    is_event = event[early] == 1
    at_risk = np.cumsum(inside[:, ::-1], axis=1, dtype=np.int32)[:, ::-1][:, is_event]
    steps = 1 - inside[:, is_event] / np.maximum(at_risk + reaching[:, None], 1)
    survival = np.cumprod(np.hstack([np.ones((len(masks), 1)), steps]), axis=1)
    area = survival @ np.diff(time[early][is_event], prepend=0.0, append=horizon)
    return np.where((reaching > 0) | (survival[:, -1] == 0), area, np.nan)


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times at which the curve steps, from 0 to the end of follow-up, and its value at each."""
    ordered = np.sort(time)
    times, deaths = np.unique(time[event == 1], return_counts=True)
    curve = np.cumprod(np.append(1, 1 - deaths / (len(time) - np.searchsorted(ordered, times))))
    return np.concatenate([[0], times, ordered[-1:]]), np.append(curve, curve[-1])


def risk_tables(
    masks: np.ndarray, treated: np.ndarray, time: np.ndarray, event: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For groups (k, N): patients at risk and events, each (2, k, event times), treated first."""
    times = np.unique(time[event == 1])
    tables = [leaving(masks, arm, time, event, times) for arm in (treated, ~treated)]
    at_risk, events = (np.array(pair, float) for pair in zip(*tables, strict=True))
    return at_risk, events


def leaving(
    masks: np.ndarray, among: np.ndarray, time: np.ndarray, mark: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For the patients `among` each group (k, N): how many are at risk at each of `times`, and
    how many leave then with a `mark` of 1. Each of those must leave at one of `times`."""

    def from_each_time(rows: np.ndarray) -> np.ndarray:
        latest_first = np.argsort(-time[rows], kind="stable")
        order = np.flatnonzero(rows)[latest_first]
        running = np.zeros((len(masks), len(order) + 1), np.int32)
        np.cumsum(masks.take(order, axis=1), axis=1, out=running[:, 1:])
        return running.take(np.searchsorted(-time[order], -times, side="right"), axis=1)

    return from_each_time(among), -np.diff(from_each_time(among & (mark == 1)), axis=1, append=0)


def log_rank(at_risk: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Each group's z from its `risk_tables`: positive if the treated have fewer events."""
    n, deaths = at_risk.sum(axis=0), events.sum(axis=0)
    share = at_risk[0] / np.maximum(n, 1)
    variance = deaths * share * (1 - share) * (n - deaths) / np.maximum(n - 1, 1)
    total = variance.sum(axis=1)
    return (deaths * share - events[0]).sum(axis=1) / np.sqrt(
        np.where(total > 1e-12, total, np.nan)
    )


def hazard_ratios(
    at_risk: np.ndarray, events: np.ndarray, efron: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's log hazard ratio and its standard error, from its `risk_tables`.

    This is Cox's model with Efron's ties, or else Breslow's. Each event is a draw between the arms'
    risk sets, so the likelihood is that of a logistic regression with the log ratio of their sizes
    as offset. A ratio of 0 or infinity is NaN.
    """
    groups = at_risk.shape[1]
    group, time = np.nonzero(events.sum(axis=0))
    tied = events[:, group, time].sum(axis=0).astype(np.int64)
    gone = (np.arange(tied.sum()) - np.repeat(np.cumsum(tied) - tied, tied)) / np.repeat(tied, tied)
    group, time = np.repeat(group, tied), np.repeat(time, tied)
    treated, control = at_risk[:, group, time] - efron * gone * events[:, group, time]
    observed = events[0].sum(axis=1) - np.bincount(group[control == 0], minlength=groups)
    contested = (treated > 0) & (control > 0)
    group, offset = group[contested], np.log(treated[contested] / control[contested])
    finite = (observed > 0) & (observed < np.bincount(group, minlength=groups))
    theta, information = np.zeros(groups), np.ones(groups)
    for iteration in range(200):
        chance = expit(theta[group] + offset)
        information = np.where(finite, np.bincount(group, chance * (1 - chance), groups), 1)
        step = finite * (observed - np.bincount(group, chance, groups)) / information
        theta += np.sign(step) * np.log1p(np.abs(step))  # never overshoots into a worse fit
        if iteration and np.abs(step).max(initial=0) < 1e-10:
            break
    return np.where(finite, theta, np.nan), np.where(finite, information**-0.5, np.nan)


def hazard_trend(at_risk: np.ndarray, events: np.ndarray, theta: float) -> float:
    """Grambsch and Therneau's z for a log hazard ratio that drifts from θ with the events' rank.

    The arguments are one group's `risk_tables` (2, event times).
    """
    deaths = events.sum(axis=0)
    share = at_risk[0] * np.exp(theta) / (at_risk[0] * np.exp(theta) + at_risk[1])
    information, ranks = deaths * share * (1 - share), np.cumsum(deaths) - deaths / 2
    ranks = ranks - information @ ranks / information.sum()
    return float(ranks @ (events[0] - deaths * share) / np.sqrt(information @ ranks**2 + 1e-300))
