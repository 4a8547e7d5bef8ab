"""Regressions with an intercept for each stratum, in a time that does not grow with their number.

The intercepts are never columns. They are solved for, stratum by stratum, or conditioned away.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from engine.numerics.regression import Likelihood

Family = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]
"""From linear predictors (n,) to the log likelihood, and each patient's score and information."""

# Enough frequencies to invert the characteristic function of any sum of events to nine digits.
_FREQUENCIES = np.arange(16)
_PERIOD_IN_SDS = 8


class Groups:
    """Rows in groups, such as patients in strata. `index` numbers the groups from 0."""

    def __init__(self, labels: np.ndarray) -> None:
        _, self.index, self.sizes = np.unique(labels, return_inverse=True, return_counts=True)
        self._order = np.argsort(self.index, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """The sum of the rows (n, ...) in each group."""
        return np.add.reduceat(values[self._order], self._starts)

    def products(self, values: np.ndarray) -> np.ndarray:
        """The product of the rows (n, ...) in each group."""
        return np.multiply.reduceat(values[self._order], self._starts)

    def shares(self, weights: np.ndarray) -> np.ndarray:
        """Each row's share (n,) of its group's weight."""
        totals = np.maximum(self.sums(weights), 1e-300)
        own = totals[self.index]
        return np.asarray(weights / own)

    def centred(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """The columns (n, p) less their weighted means in each group."""
        shares = self.shares(np.ones(len(values)) if weights is None else weights)[:, None]
        weighted = values * shares
        means = self.sums(weighted)[self.index]
        return np.asarray(values - means)


class Intercepts:
    """The strata's intercepts. Each search starts where the last successful one ended."""

    def __init__(self, strata: Groups, start: np.ndarray | None = None) -> None:
        self.strata = strata
        self._values = np.zeros(len(strata)) if start is None else start

    def solve(self, slopes: Callable[[np.ndarray], tuple[np.ndarray, ...]]) -> np.ndarray:
        """Each row's best intercept (n,), or NaN. `slopes` gives their score and information."""
        values, index = self._values, self.strata.index
        for _ in range(100):
            score, information = (np.bincount(index, part) for part in slopes(values[index]))
            step = score / np.maximum(information, 1e-300)
            values = values + np.sign(step) * np.log1p(np.abs(step))  # this never overshoots
            if (step * score).max() < 1e-12:
                self._values = values
                return np.asarray(values[index])
        return np.full(len(index), np.nan)


def binomial(y: np.ndarray) -> Family:
    """Events (n,) with a logit link."""

    def at(eta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        missed = expit((1 - 2 * y) * eta)
        return np.log1p(-missed).sum(), (2 * y - 1) * missed, missed * (1 - missed)

    return at


def counts(y: np.ndarray, offset: np.ndarray, dispersion: float = 0.0) -> Family:
    """Counts with the variance μ + dispersion·μ², without the terms that are free of μ."""

    def at(eta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        eta = np.minimum(eta + offset, 300)
        mean = np.exp(eta)
        damping = 1 / (1 + dispersion * mean)
        cost = (y + 1 / dispersion) @ np.log1p(dispersion * mean) if dispersion else mean.sum()
        return y @ eta - cost, (y - mean) * damping, mean * (1 + dispersion * y) * damping**2

    return at


def linear_predictor(
    x: np.ndarray, coefficients: np.ndarray, family: Family, intercepts: Intercepts
) -> np.ndarray:
    """Each patient's (n,), with the intercepts that are best for these coefficients."""
    eta = x @ coefficients
    return np.asarray(eta + intercepts.solve(lambda shift: family(eta + shift)[1:]))


def absorbed(x: np.ndarray, family: Family, intercepts: Intercepts) -> Likelihood:
    """The profile likelihood, whose fit is that of a model with a column for each stratum.

    Every stratum needs a finite intercept: one without any event, say, must be left out.
    """

    def at(coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, score, weight = family(linear_predictor(x, coefficients, family, intercepts))
        within = intercepts.strata.centred(x, weight)
        return value, within * score[:, None], (within.T * weight) @ within

    return at


def conditional_logistic(x: np.ndarray, events: np.ndarray, strata: Groups) -> Likelihood:
    """The exact likelihood of who has the event, given the number of events in each stratum.

    Several rows of `events` (c, n) share their coefficients, and their likelihoods are added.
    """
    x = strata.centred(x)
    order = np.lexsort((*x.T, strata.index))
    is_new = np.diff(np.column_stack([strata.index, x])[order], axis=0, prepend=np.nan) != 0
    cell, first = np.empty(len(x), int), order[is_new.any(axis=1)]
    cell[order] = np.cumsum(is_new.any(axis=1)) - 1
    cells, sizes = Groups(strata.index[first]), np.bincount(cell)
    totals = [_GivenTotals(x[first], sizes, cells, strata.sums(y)) for y in events]

    def at(coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, scores, information = 0.0, np.zeros(x.shape), np.zeros((x.shape[1],) * 2)
        for y, given in zip(events, totals, strict=True):
            log_sum, chance, covariance = given(coefficients)
            spread = chance * (1 - chance)
            variance = np.maximum(spread, 1e-12)
            within = cells.centred(x[first], sizes * variance)
            value += y @ x @ coefficients - log_sum
            scores += within[cell] * (y - chance[cell])[:, None]
            information += covariance
        return value, scores, information

    return at


class _GivenTotals:
    """The distribution of events over cells of patients alike, given each stratum's total.

    With an intercept that makes the total the expected one, its chance is a short Fourier sum.
    """

    def __init__(
        self, x: np.ndarray, sizes: np.ndarray, strata: Groups, totals: np.ndarray
    ) -> None:
        self._x, self._sizes, self._strata, self._totals = x, sizes, strata, totals
        patients = strata.sums(sizes)
        risk = np.clip(totals, 0.5, patients - 0.5) / patients
        self._risk, self._intercepts = risk[strata.index], Intercepts(strata, logit(risk))

    def __call__(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log of the sum of exp(Σ xβ) over all ways to place the events; each cell's chance
        of the event; and the covariance of Σ x over the patients with it."""
        x, sizes, strata = self._x, self._sizes, self._strata
        eta, index = x @ coefficients, strata.index

        def slopes(shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            risk = expit(eta + shift)
            return sizes * (self._risk - risk), sizes * risk * (1 - risk) + 1e-12

        shift = self._intercepts.solve(slopes)
        risk = expit(eta + shift)[:, None]
        spread = np.sqrt(strata.sums(slopes(shift)[1]))
        period = np.maximum(2 * len(_FREQUENCIES) - 1, _PERIOD_IN_SDS * spread)
        angles = 2j * np.pi * _FREQUENCIES / period[:, None]
        turned = risk * np.exp(angles)[index]
        factors = 1 - risk + turned
        weights = strata.products(factors ** sizes[:, None]) * np.where(_FREQUENCIES, 2, 1)
        weights *= np.exp(-angles * self._totals[:, None])
        whole = weights.real.sum(axis=1)
        weights /= whole[:, None]
        tilted = turned / factors
        weighted = weights[index] * tilted
        chance = weighted.real.sum(axis=1)
        mean = strata.sums(x * (sizes * chance)[:, None])
        covariance = (x.T * sizes * (chance - (weighted * tilted).real.sum(axis=1))) @ x
        for weight, column in zip(weights.T, tilted.T, strict=True):
            gap = strata.sums(x * (sizes * column)[:, None]) - mean
            covariance += ((gap.T * weight) @ gap).real
        log_sum = sizes @ np.logaddexp(0, eta + shift) + np.log(whole / period).sum()
        log_sum -= self._totals @ (strata.sums(shift) / strata.sizes)
        return float(log_sum), chance, covariance
