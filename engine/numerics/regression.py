"""Single linear, logistic and Cox models, with each patient's influence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

# The log likelihood, each patient's score (n, p) and the information (p, p) at some coefficients.
Likelihood = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]

# Under separation the iteration ends where the standard error is in the thousands.
LARGEST_LOG_SE = 100.0

_MOST_STEPS = 100
_FIRST_RIDGE = 30.0
_RIDGE_ROUNDS = 4


@dataclass(frozen=True)
class RegressionFit:
    """`influence` (n, p) is each patient's share in the error of `coefficients` (p,)."""

    coefficients: np.ndarray
    covariance: np.ndarray
    influence: np.ndarray
    log_likelihood: float
    converged: bool = True

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(np.abs(np.diag(self.covariance)))


def linear(x: np.ndarray, y: np.ndarray, freedom: int) -> RegressionFit:
    """Least squares on columns of full rank, with that many residual degrees of freedom."""
    inverse = np.linalg.inv(x.T @ x)
    coefficients = inverse @ (x.T @ y)
    residual = y - x @ coefficients
    variance = residual @ residual / freedom
    return RegressionFit(
        coefficients, variance * inverse, (x * residual[:, None]) @ inverse, np.nan
    )


def logistic(x: np.ndarray, y: np.ndarray) -> Likelihood:
    def at(coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        eta = x @ coefficients
        risk = expit(eta)
        value = -np.logaddexp(0, (1 - 2 * y) * eta).sum()
        return value, x * (y - risk)[:, None], (x.T * (risk * expit(-eta))) @ x

    return at


class RunningSums:
    """Running sums within runs of equal `labels`. Each run is summed by itself, since a difference
    of sums over all runs would lose a small run's digits."""

    def __init__(self, labels: np.ndarray) -> None:
        ends = [*(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
        self._runs = list(map(slice, [0, *ends[:-1]], ends, strict=True))

    def through(self, values: np.ndarray) -> np.ndarray:
        """The sum of each row and the earlier ones of its run."""
        return np.concatenate([values[run].cumsum(axis=0) for run in self._runs])

    def onward(self, values: np.ndarray) -> np.ndarray:
        """The sum of each row and the later ones of its run."""
        sums = [values[run][::-1].cumsum(axis=0)[::-1] for run in self._runs]
        return np.concatenate(sums)


def relative_risks(eta: np.ndarray) -> np.ndarray:
    """exp(η) as a column (n, 1), divided by the largest so that it cannot overflow."""
    centred = eta - eta.max()
    bounded = np.maximum(centred, -300)
    return np.exp(bounded)[:, None]


class CoxLikelihood:
    """The partial likelihood with Efron's treatment of ties. Calling it makes it a `Likelihood`.

    The d events at one time are taken in d steps. In step l, a share l/d of each of them has
    left the risk set already. Each of the `strata` has its own risk sets.
    """

    def __init__(
        self, x: np.ndarray, time: np.ndarray, event: np.ndarray, strata: np.ndarray | int = 0
    ) -> None:
        self._x, self._event = x, event
        places = np.unique(time, return_inverse=True)[1] + strata * len(time)
        places, self._index = np.unique(places, return_inverse=True)
        self._strata = RunningSums(places // len(time))
        self._deaths = np.bincount(self._index, event)
        counts = self._deaths.astype(np.int64)
        self._step_time = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[self._step_time]
        self._gone = (place / counts[self._step_time])[:, None]

    def _by_time(self, index: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [np.bincount(index, column, len(self._deaths)) for column in values.T]
        )

    def _risk_sums(self, values: np.ndarray) -> np.ndarray:
        """Sums of patients' `values` (n, c) over the risk set of each step."""
        at_risk = self._strata.onward(self._by_time(self._index, values))
        is_event = self._event[:, None]
        dying = self._by_time(self._index, values * is_event)
        return at_risk[self._step_time] - self._gone * dying[self._step_time]

    def _exposed(self, values: np.ndarray) -> np.ndarray:
        """Sums of steps' `values` over the steps at which each patient is at risk."""
        through = self._strata.through(self._by_time(self._step_time, values))
        spared = self._by_time(self._step_time, values * self._gone)
        return through[self._index] - self._event[:, None] * spared[self._index]

    def cumulative_hazard(self, coefficients: np.ndarray) -> np.ndarray:
        """Each patient's expected number of events."""
        risk = relative_risks(self._x @ coefficients)
        return (risk * self._exposed(1 / self._risk_sums(risk)))[:, 0]

    def __call__(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        x, risk = self._x, relative_risks(self._x @ coefficients)
        total = self._risk_sums(risk)
        mean = self._risk_sums(risk * x) / total
        hazard = risk * self._exposed(1 / total)
        centre = self._by_time(self._step_time, mean) / np.maximum(self._deaths, 1)[:, None]
        scores = self._event[:, None] * (x - centre[self._index])
        scores -= hazard * x - risk * self._exposed(mean / total)
        value = self._event @ np.log(risk[:, 0]) - np.log(total).sum()
        return float(value), scores, (x * hazard).T @ x - mean.T @ mean


def maximise(
    likelihood: Likelihood,
    size: int,
    ridge: np.ndarray | float = 0.0,
    start: np.ndarray | None = None,
) -> RegressionFit:
    """Newton's method with step halving, less the penalty Σ ridge·β²/2."""
    penalty = np.diag(np.broadcast_to(ridge, size) + 1e-11)
    coefficients = np.zeros(size) if start is None else start
    value, scores, information = likelihood(coefficients)
    for _ in range(_MOST_STEPS):
        score = scores.sum(axis=0) - penalty @ coefficients
        step = np.linalg.solve(information + penalty, score)
        settled = abs(step @ score) < 1e-10
        for _ in range(40):
            proposal = coefficients + step
            tried = likelihood(proposal)
            cost = (proposal @ penalty @ proposal - coefficients @ penalty @ coefficients) / 2
            if tried[0] - cost >= value - 1e-9 * (1 + abs(value)):
                coefficients, (value, scores, information) = proposal, tried
                break
            step /= 2
        else:
            break
        if settled:
            break
    covariance = np.linalg.inv(information + penalty)
    return RegressionFit(coefficients, covariance, scores @ covariance, value, bool(settled))


def ridge_fit(
    likelihood: Likelihood, free: int, penalised: int, least: float = 0.0
) -> tuple[RegressionFit, float]:
    """The fit and its ridge, which is set by Schall's approximate marginal likelihood.

    The first `free` coefficients are left out of that, and have only the penalty `least`.
    """
    marked, ridge = np.arange(free + penalised) >= free, _FIRST_RIDGE
    slight = least * (np.arange(len(marked)) > 0)
    fit = maximise(likelihood, len(marked), np.where(marked, ridge, slight))
    for _ in range(_RIDGE_ROUNDS if penalised else 0):
        used = penalised - ridge * np.diag(fit.covariance)[marked].sum()
        ridge = float(np.clip(used / max((fit.coefficients[marked] ** 2).sum(), 1e-12), 1, 1e6))
        fit = maximise(likelihood, len(marked), np.where(marked, ridge, slight), fit.coefficients)
    return fit, ridge


def totals(values: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """The sums of rows (n, ...) in each cluster, or without clusters the rows themselves."""
    if clusters is None:
        return values
    sums = np.zeros((clusters.max(initial=0) + 1, *values.shape[1:]))
    np.add.at(sums, clusters, values)
    return sums


def basis(values: np.ndarray) -> np.ndarray:
    """Uncorrelated columns of variance 1 with the span of the centred `values` (n, p).

    Constant and collinear columns add nothing. Each column of the basis depends only on the
    columns up to its own, so the basis is unique.
    """
    found = np.empty((len(values), values.shape[1]), order="F")
    rank = 0
    for column in (values - values.mean(axis=0)).T:
        for _ in range(2):  # the second pass removes the rounding error of the first
            column = column - found[:, :rank] @ (column @ found[:, :rank]) / len(values)
        if (spread := column.std()) > 1e-6:
            found[:, rank] = column / spread
            rank += 1
    return np.ascontiguousarray(found[:, :rank])


def correlation_of(covariance: np.ndarray) -> np.ndarray:
    spread = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(spread, spread))


def with_intercept(values: np.ndarray) -> np.ndarray:
    """The columns (n, p) after a first column of ones."""
    return np.column_stack([np.ones(len(values)), values])
