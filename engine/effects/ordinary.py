"""The usual test of the treatment in each subgroup, without any adjustment."""

import numpy as np
from scipy.special import ndtr, stdtr

from engine.data.trial import Trial
from engine.parallel import map_in_order
from engine.subgroups.membership import Membership

TEST_NAMES = {
    "continuous": "Welch's t-test",
    "binary": "score test of two proportions",
    "time_to_event": "log-rank test",
}


def one_sided_p(trial: Trial, members: Membership, sign: int) -> np.ndarray:
    """p (k,) against a higher (`sign` 1) or lower mean, risk or time; NaN if nothing varies."""
    y, time = trial.endpoint.value, trial.endpoint.time
    if time is not None:
        parts = map_in_order(lambda part: _log_rank(trial, members.masks(part)), members.chunks())
        return ndtr(-sign * np.concatenate(parts))
    y = (y - y.mean()) / y.std()
    arms = np.array([trial.treated, ~trial.treated], float)
    n, sums, squares = (members.sums(arms * y**power) for power in range(3))
    difference = sums[0] / n[0] - sums[1] / n[1]
    if trial.endpoint.kind == "binary":
        pooled = squares.sum(0) / n.sum(0) - (sums.sum(0) / n.sum(0)) ** 2
        return ndtr(-sign * difference / np.sqrt(_positive(pooled * (1 / n).sum(0))))
    variances = (squares - sums**2 / n) / _positive(n - 1) / n
    total = _positive(variances.sum(0))
    freedom = total**2 / (variances**2 / _positive(n - 1)).sum(0)
    return stdtr(freedom, -sign * difference / np.sqrt(total))


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 1e-12, values, np.nan)


def risk_tables(trial: Trial, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups (k, N): patients at risk and events, each (2, k, event times), treated first."""
    time, event = trial.endpoint.time, trial.endpoint.value == 1
    assert time is not None
    times = np.unique(time[event])

    def from_each_time(among: np.ndarray) -> np.ndarray:
        order = np.flatnonzero(among)[np.argsort(-time[among], kind="stable")]
        running = np.zeros((len(masks), len(order) + 1), np.int32)
        np.cumsum(masks[:, order], axis=1, out=running[:, 1:])
        return running[:, np.searchsorted(-time[order], -times, side="right")]

    arms = (trial.treated, ~trial.treated)
    later_events = np.array([from_each_time(arm & event) for arm in arms], float)
    at_risk = np.array([from_each_time(arm) for arm in arms], float)
    return at_risk, -np.diff(later_events, axis=2, append=0)


def _log_rank(trial: Trial, masks: np.ndarray) -> np.ndarray:
    """z, which is positive where the treated have fewer events than expected."""
    at_risk, events = risk_tables(trial, masks)
    n, deaths = at_risk.sum(axis=0), events.sum(axis=0)
    share = at_risk[0] / np.maximum(n, 1)
    variance = deaths * share * (1 - share) * (n - deaths) / np.maximum(n - 1, 1)
    return (deaths * share - events[0]).sum(axis=1) / np.sqrt(_positive(variance.sum(axis=1)))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment. NaN is no test, and stays NaN."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
