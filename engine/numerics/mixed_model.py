"""The mixed model for repeated measures: an unstructured covariance by REML, found with EM.

`visits` (n, J) has a column for each visit, with NaN where it is missing. Each visit has its own
coefficients of the columns x (n, q), and its own intercept in each stratum.
"""

from dataclasses import dataclass

import numpy as np

from engine.numerics.regression import RegressionFit, correlation_of
from engine.numerics.strata import Groups

SINGULAR = 1e-7
"""A correlation matrix counts as singular if it has an eigenvalue below this."""

_MOST_ROUNDS = 500
_SETTLED = 1e-8


def fit(
    visits: np.ndarray, x: np.ndarray, strata: Groups, at: int
) -> tuple[RegressionFit, np.ndarray]:
    """The fit at visit number `at`, and the visits' correlation where the search ended.

    A search that runs into a singular covariance has not converged.
    """
    unit = np.nanstd(visits, axis=0)
    data = _Sums((visits - np.nanmean(visits, axis=0)) / unit, strata.centred(x), strata)
    sigma, converged = np.eye(visits.shape[1]), False
    for _ in range(_MOST_ROUNDS):
        first = data.improved(sigma)
        # The change is relative, so a variance that keeps falling towards 0 never settles.
        converged = bool(np.abs(np.linalg.solve(sigma, first - sigma)).max() < _SETTLED)
        if converged or _is_singular(first):
            break
        sigma = _extrapolated(sigma, first, data.improved(first))
    found = data.solved(sigma)
    own = slice(at * x.shape[1], (at + 1) * x.shape[1])
    influence = data.scores(found) @ found.covariance[:, own]
    scale = unit[at]
    covariance = found.covariance[own, own] * scale**2
    result = RegressionFit(found.beta[at] * scale, covariance, influence * scale, np.nan, converged)
    return result, correlation_of(first)


def _is_singular(sigma: np.ndarray) -> bool:
    return bool(np.linalg.eigvalsh(correlation_of(sigma))[0] <= SINGULAR)


def _extrapolated(start: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Varadhan and Roland's leap along two steps of EM, which at most halves any variance."""
    step, bend = first - start, second - 2 * first + start
    length = np.linalg.norm(step) / max(float(np.linalg.norm(bend)), 1e-300)
    while length > 1.1:
        leap = start + 2 * length * step + length**2 * bend
        if min(np.linalg.eigvalsh([leap - second / 2, 2 * second - leap])[:, 0]) > 0:
            return np.asarray(leap)
        length = min(length / 2, 1e3)
    return second


@dataclass(frozen=True)
class _Solution:
    """Generalised least squares at one covariance, for P patterns of visits and S strata."""

    weight: np.ndarray
    """The inverse covariance of each pattern's visits (P, J, J)."""
    beta: np.ndarray
    """The coefficients (J, q), whose `covariance` is (Jq, Jq)."""
    covariance: np.ndarray
    intercepts: np.ndarray
    """The intercepts (S, J), which at a given β have the covariance `given` (S, J, J)."""
    given: np.ndarray
    slopes: np.ndarray
    """How the intercepts fall as β rises (S, J, Jq)."""


class _Sums:
    """The sums that the model needs, by pattern of visits and by cell: a pattern in a stratum."""

    def __init__(self, visits: np.ndarray, x: np.ndarray, strata: Groups) -> None:
        seen, y = ~np.isnan(visits), np.nan_to_num(visits)
        patterns = Groups(seen @ 2 ** np.arange(seen.shape[1]))
        cells = Groups(strata.index * len(patterns) + patterns.index)
        self._y, self._x, self._pattern, self._stratum = y, x, patterns.index, strata.index
        self._patterns = Groups(cells.sums(patterns.index) // cells.sizes)
        self._strata = Groups(cells.sums(strata.index) // cells.sizes)
        self._sizes, self._pattern_sizes = cells.sizes[:, None, None], patterns.sizes[:, None, None]
        self._cell_x, self._cell_y = cells.sums(x), cells.sums(y)
        members = [patterns.index == pattern for pattern in range(len(patterns))]
        products = ([a[rows].T @ b[rows] for rows in members] for a, b in ((x, x), (x, y), (y, y)))
        self._xx, self._xy, self._yy = (np.array(product) for product in products)
        has = patterns.sums(1 * seen) > 0
        self._both = has[:, :, None] & has[:, None, :]
        self._unvisited = (strata.sums(1 * seen) == 0)[:, :, None] * np.eye(seen.shape[1])

    def solved(self, sigma: np.ndarray) -> _Solution:
        count, strata = len(sigma), self._strata
        weight = np.linalg.inv(np.where(self._both, sigma, np.eye(count))) * self._both
        own = weight[self._patterns.index]
        given = np.linalg.inv(strata.sums(own * self._sizes) + self._unvisited)
        cross = strata.sums(own[..., None] * self._cell_x[:, None, None]).reshape(
            len(given), count, -1
        )
        totals = strata.sums(own @ self._cell_y[..., None])
        slopes, size = given @ cross, cross.shape[2]
        information = np.einsum("pjk,pab->jakb", weight, self._xx).reshape(size, size)
        information -= cross.reshape(-1, size).T @ slopes.reshape(-1, size)
        covariance = np.linalg.pinv(information, 1e-12, hermitian=True)
        score = np.einsum("pjk,pak->ja", weight, self._xy).ravel()
        beta = covariance @ (score - totals.ravel() @ slopes.reshape(-1, size))
        intercepts = (given @ totals)[..., 0] - slopes @ beta
        return _Solution(weight, beta.reshape(count, -1), covariance, intercepts, given, slopes)

    def improved(self, sigma: np.ndarray) -> np.ndarray:
        """One step of EM: the expected covariance of the errors, seen or not."""
        found, stratum = self.solved(sigma), self._strata.index
        (count, terms), beta = found.beta.shape, found.beta
        # The residuals' squares, plus the covariance of the fitted values. `half` holds the
        # terms that come with their transposes.
        spread = found.slopes @ found.covariance
        level = found.intercepts[:, :, None]
        of_stratum = found.given + spread @ found.slopes.mT + level * level.mT
        half = self._sizes * of_stratum[stratum] / 2
        half -= level[stratum] * (self._cell_y - self._cell_x @ beta.T)[:, None]
        half -= np.einsum(
            "cjka,ca->cjk", spread.reshape(-1, count, count, terms)[stratum], self._cell_x
        )
        half = self._patterns.sums(half) - beta @ self._xy
        squares = self._yy + half + half.mT + beta @ self._xx @ beta.T
        squares += np.einsum("jakb,pab->pjk", found.covariance.reshape(*beta.shape * 2), self._xx)
        carry = sigma @ found.weight
        unseen = self._pattern_sizes * (sigma - carry @ sigma)
        total = (carry @ squares @ carry.mT + unseen).sum(axis=0)
        return np.asarray((total + total.T) / (2 * len(self._y)))

    def scores(self, found: _Solution) -> np.ndarray:
        """Each patient's score (n, Jq) for the coefficients, with the intercepts allowed for."""
        residual = self._y - self._x @ found.beta.T - found.intercepts[self._stratum]
        weighted = np.einsum("ijk,ik->ij", found.weight[self._pattern], residual)
        scores = (weighted[:, :, None] * self._x[:, None]).reshape(len(residual), -1)
        for visit, column in enumerate(weighted.T):
            scores -= column[:, None] * found.slopes[self._stratum, visit]
        return np.asarray(scores)
