"""Estimates for an event that other events can prevent.

`event` and `rival` are 1 where follow-up ended with the event, or with one that competes with it.
"""

import numpy as np

from engine.numerics.regression import RunningSums, relative_risks
from engine.numerics.survival import leaving, risk_tables


def _by_time(time: np.ndarray, *marks: np.ndarray) -> list[np.ndarray]:
    """As rows (1, times): the patients at risk at each distinct time, and those with each mark."""
    index = np.unique(time, return_inverse=True)[1]
    marked = [np.bincount(index, mark)[None] for mark in marks]
    return [_from(np.bincount(index))[None], *marked]


def _just_before(ended: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """The Kaplan–Meier curve of each row, as it stands just before each time."""
    earlier = at_risk[:, :-1]
    divisor = np.maximum(earlier, 1)
    steps = 1 - ended[:, :-1] / divisor
    return np.hstack([np.ones((len(steps), 1)), np.cumprod(steps, axis=1)])


def incidence_curve(
    time: np.ndarray, event: np.ndarray, rival: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The times from 0 to the end of follow-up, and Aalen and Johansen's risk up to each."""
    at_risk, events, rivals = _by_time(time, event, rival)
    risk = np.cumsum(_just_before(events + rivals, at_risk) * events / at_risk)
    shown = events[0] > 0
    shown[-1] = True
    return np.append(0, np.unique(time)[shown]), np.append(0, risk[shown])


def incidences(
    masks: np.ndarray, time: np.ndarray, event: np.ndarray, rival: np.ndarray, horizon: float
) -> np.ndarray:
    """Each group's risk (k,) up to the horizon. NaN if censoring ends its follow-up earlier."""
    early, everyone = time <= horizon, np.ones(len(time), bool)
    times = np.append(np.unique(time[early & (event + rival > 0)]), np.inf)
    at_risk, endings = leaving(masks, everyone, time, (event + rival) * early, times)
    events = leaving(masks, early & (event == 1), time, event, times)[1]
    risk = (_just_before(endings, at_risk) * events / np.maximum(at_risk, 1)).sum(axis=1)
    emptied = ((endings == at_risk) & (at_risk > 0)).any(axis=1)
    return np.where(masks[:, time >= horizon].any(axis=1) | emptied, risk, np.nan)


def incidence_pseudo_observations(
    time: np.ndarray, event: np.ndarray, rival: np.ndarray, horizon: float
) -> np.ndarray:
    """The risk up to the horizon plus each patient's influence on it (infinitesimal jackknife)."""
    n, early = len(time), time <= horizon
    event, ended = event * early, (event + rival) * early
    at_risk, events, endings = _by_time(time, event, ended)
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
    at_risk, events = risk_tables(masks, treated, time, event)
    times, censored = np.unique(time[event == 1]), 1 - event - rival
    ends = np.append(np.unique(time[censored == 1]), np.inf)
    followed = _just_before(*leaving(masks, np.ones(len(time), bool), time, censored, ends)[::-1])
    now = followed.take(np.searchsorted(ends, times), axis=1)
    for arm, table in zip((treated, ~treated), at_risk, strict=True):
        gone = np.flatnonzero(arm & (rival == 1))
        gone = gone[np.argsort(time[gone])]
        places = np.searchsorted(ends, time[gone])
        at_ends = followed.take(places, axis=1)
        then = np.maximum(at_ends, 1e-300)
        running = np.zeros((len(masks), len(gone) + 1))
        np.cumsum(masks.take(gone, axis=1) / then, axis=1, out=running[:, 1:])
        table += now * running.take(np.searchsorted(time[gone], times), axis=1)
    return at_risk, events


class FineGrayLikelihood:
    """Fine and Gray's weighted partial likelihood, with Breslow's ties, as a `Likelihood`.

    Each patient's score includes their part in estimating the chance of censoring, so the scores
    give the right sandwich variance. The inverse information alone is not a variance here.
    Each of the `strata` has its own risk sets, and all share one curve of censoring.
    """

    def __init__(
        self,
        x: np.ndarray,
        time: np.ndarray,
        event: np.ndarray,
        rival: np.ndarray,
        strata: np.ndarray | int = 0,
    ) -> None:
        self._x, self._event = x, event[:, None]
        self._time = np.unique(time, return_inverse=True)[1]
        self._censored = (1 - event - rival)[:, None]
        at_risk, censored = _by_time(time, 1 - event - rival)
        self._at_risk, self._censorings = at_risk.T, censored.T
        # A place is a time in a stratum.
        places, self._index = np.unique(self._time + strata * len(time), return_inverse=True)
        stratum, self._place_time = np.divmod(places, len(time))
        self._strata = RunningSums(stratum)
        self._events = _sums(self._index, self._event)
        self._followed = _just_before(censored, at_risk).T[self._place_time]
        self._stays = rival[:, None] / self._followed[self._index]

    def _gone(self, values: np.ndarray) -> np.ndarray:
        """At each place: the weighted sum of those whose rival event came earlier."""
        totals = _sums(self._index, values * self._stays)
        return self._strata.through(totals) - totals

    def _risk_sums(self, values: np.ndarray) -> np.ndarray:
        return self._strata.onward(_sums(self._index, values)) + self._followed * self._gone(values)

    def _exposed(self, values: np.ndarray) -> np.ndarray:
        """For each patient: the sum of the places' `values`, weighted by being at risk then."""
        later = self._strata.onward(self._followed * values) - self._followed * values
        return self._strata.through(values)[self._index] + self._stays * later[self._index]

    def cumulative_hazard(self, coefficients: np.ndarray) -> np.ndarray:
        """Each patient's expected number of events."""
        risk = relative_risks(self._x @ coefficients)
        steps = self._events / np.maximum(self._risk_sums(risk), 1e-300)
        return (risk * self._exposed(steps))[:, 0]

    def __call__(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        x, risk, index = self._x, relative_risks(self._x @ coefficients), self._index
        total = np.maximum(self._risk_sums(risk), 1e-300)
        mean, step = self._risk_sums(risk * x) / total, self._events / total
        hazard = risk * self._exposed(step)
        scores = self._event * (x - mean[index]) - hazard * x + risk * self._exposed(mean * step)
        weighted = self._followed * step
        lost = self._gone(risk * x) * self._strata.onward(weighted)
        lost -= self._gone(risk) * self._strata.onward(weighted * mean)
        # A place's value holds since the place before it, and is 0 at the start of a stratum.
        lost = _from(_sums(self._place_time, -np.diff(lost, axis=0, append=0))) / self._at_risk
        scores += self._censored * lost[self._time]
        scores -= np.cumsum(lost * self._censorings / self._at_risk, axis=0)[self._time]
        value = (self._event * np.log(risk)).sum() - (self._events * np.log(total)).sum()
        return float(value), scores, (x * hazard).T @ x - (mean * self._events).T @ mean


def _sums(index: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(index, column) for column in values.T])


def _from(values: np.ndarray) -> np.ndarray:
    """The sum of each row and all later ones."""
    return np.cumsum(values[::-1], axis=0)[::-1]
