"""Estimates for an event that other events can prevent.

`event` and `rival` are 1 where follow-up ended with the event, or with one that competes with it.
"""

import numpy as np


def _by_time(masks: np.ndarray, time: np.ndarray, *marks: np.ndarray) -> list[np.ndarray]:
    """For groups (k, n): the patients at risk at each distinct time, and those with each mark."""
    order = np.argsort(time, kind="stable")
    starts = np.flatnonzero(np.diff(time[order], prepend=-np.inf))
    inside = masks[:, order]
    leaving, *marked = (
        np.add.reduceat(inside & (mark[order] == 1), starts, axis=1, dtype=np.int32)
        for mark in (np.ones(len(time)), *marks)
    )
    return [np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1], *marked]


def _just_before(leaving: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """The Kaplan–Meier curve of each row, as it stands just before each time."""
    steps = 1 - leaving[:, :-1] / np.maximum(at_risk[:, :-1], 1)
    return np.hstack([np.ones((len(steps), 1)), np.cumprod(steps, axis=1)])


def incidence_curve(
    time: np.ndarray, event: np.ndarray, rival: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The times from 0 to the end of follow-up, and Aalen and Johansen's risk up to each."""
    at_risk, events, rivals = _by_time(np.ones((1, len(time)), bool), time, event, rival)
    risk = np.cumsum(_just_before(events + rivals, at_risk) * events / at_risk)
    shown = events[0] > 0
    shown[-1] = True
    return np.append(0, np.unique(time)[shown]), np.append(0, risk[shown])


def incidences(
    masks: np.ndarray, time: np.ndarray, event: np.ndarray, rival: np.ndarray, horizon: float
) -> np.ndarray:
    """Each group's risk (k,) up to the horizon. NaN if censoring ends its follow-up earlier."""
    early = time <= horizon
    # Only the order matters, and all who leave between two events can leave at one time.
    ends = np.unique(time[early & (event + rival > 0)])
    place = np.searchsorted(ends, time, side="right")
    at_risk, events, rivals = _by_time(masks, place, event * early, rival * early)
    free = _just_before(events + rivals, at_risk)
    risk = (free * events / np.maximum(at_risk, 1)).sum(axis=1)
    emptied = ((events + rivals == at_risk) & (at_risk > 0)).any(axis=1)
    return np.where(masks[:, time >= horizon].any(axis=1) | emptied, risk, np.nan)


def incidence_pseudo_observations(
    time: np.ndarray, event: np.ndarray, rival: np.ndarray, horizon: float
) -> np.ndarray:
    """The risk up to the horizon plus each patient's influence on it (infinitesimal jackknife)."""
    n, early = len(time), time <= horizon
    event, ended = event * early, (event + rival) * early
    at_risk, events, endings = _by_time(np.ones((1, n), bool), time, event, ended)
    free = _just_before(endings, at_risk)[0]
    at_risk, index = at_risk[0], np.unique(time, return_inverse=True)[1]
    hazard, any_hazard = events[0] / at_risk, endings[0] / at_risk
    risk = np.cumsum(free * hazard)
    gain, loss = n * free / at_risk, n * (risk[-1] - risk) / np.maximum(at_risk - endings[0], 1)
    expected = np.cumsum(gain * hazard - loss * any_hazard)
    return np.asarray(risk[-1] + event * gain[index] - ended * loss[index] - expected[index])


def subdistribution_tables(
    masks: np.ndarray, treated: np.ndarray, time: np.ndarray, event: np.ndarray, rival: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`survival.risk_tables` in which those with a rival event stay at risk, as for Fine and Gray.

    They count with the chance, in their group, of not having been censored since.
    """
    tables = np.array([_by_time(masks & arm, time, event, rival) for arm in (treated, ~treated)])
    at_risk, events, rivals = tables.swapaxes(0, 1)
    everyone = at_risk.sum(axis=0)
    censored = -np.diff(everyone, axis=1, append=0) - (events + rivals).sum(axis=0)
    followed = _just_before(censored, everyone)
    stayed = rivals / np.maximum(followed, 1e-300)
    at_risk = at_risk + followed * (np.cumsum(stayed, axis=2) - stayed)
    used = events.any(axis=(0, 1))
    return at_risk[..., used], events[..., used].astype(float)


class FineGray:
    """Fine and Gray's weighted partial likelihood, with Breslow's ties, as a `Likelihood`.

    Each patient's score includes their part in estimating the chance of censoring, so the scores
    give the right sandwich variance. The inverse information alone is not a variance here.
    """

    def __init__(
        self, x: np.ndarray, time: np.ndarray, event: np.ndarray, rival: np.ndarray
    ) -> None:
        self._x, self._event = x, event[:, None]
        self._index = np.unique(time, return_inverse=True)[1]
        self._censored = (1 - event - rival)[:, None]
        at_risk, events, censored = _by_time(
            np.ones((1, len(time)), bool), time, event, 1 - event - rival
        )
        self._at_risk, self._events, self._censorings = at_risk.T, events.T, censored.T
        self._followed = _just_before(censored, at_risk).T
        self._stays = rival[:, None] / self._followed[self._index]

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(self._index, one) for one in values.T])

    def _gone(self, values: np.ndarray) -> np.ndarray:
        """At each time: the weighted sum of those whose rival event came earlier."""
        totals = self._totals(values * self._stays)
        return np.cumsum(totals, axis=0) - totals

    def _risk_sums(self, values: np.ndarray) -> np.ndarray:
        return _from(self._totals(values)) + self._followed * self._gone(values)

    def _exposed(self, values: np.ndarray) -> np.ndarray:
        """For each patient: the sum of the times' `values`, weighted by being at risk then."""
        later = _from(self._followed * values) - self._followed * values
        return np.cumsum(values, axis=0)[self._index] + self._stays * later[self._index]

    def _risks(self, coefficients: np.ndarray) -> np.ndarray:
        eta = self._x @ coefficients
        return np.exp(np.maximum(eta - eta.max(), -300))[:, None]

    def cumulative_hazard(self, coefficients: np.ndarray) -> np.ndarray:
        """Each patient's expected number of events."""
        risk = self._risks(coefficients)
        return (risk * self._exposed(self._events / self._risk_sums(risk)))[:, 0]

    def __call__(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        x, risk, index = self._x, self._risks(coefficients), self._index
        total = self._risk_sums(risk)
        mean, step = self._risk_sums(risk * x) / total, self._events / total
        hazard = risk * self._exposed(step)
        scores = self._event * (x - mean[index]) - hazard * x + risk * self._exposed(mean * step)
        weighted = self._followed * step
        lost = self._gone(risk * x) * _from(weighted) - self._gone(risk) * _from(weighted * mean)
        lost /= self._at_risk
        scores += self._censored * lost[index]
        scores -= np.cumsum(lost * self._censorings / self._at_risk, axis=0)[index]
        value = (self._event * np.log(risk)).sum() - (self._events * np.log(total)).sum()
        return float(value), scores, (x * hazard).T @ x - (mean * self._events).T @ mean


def _from(values: np.ndarray) -> np.ndarray:
    """The sum of each row and all later ones."""
    return np.cumsum(values[::-1], axis=0)[::-1]
