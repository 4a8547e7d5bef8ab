"""Least squares and logistic regression for many sets of patient weights at once."""

import numpy as np

_MOST_TABLE_CELLS = 25_000_000
_MOST_ITERATIONS = 60


class BatchedRegression:
    """Columns `x` (N, p) on a common scale. Weights have a row (N,) for each of B fits."""

    def __init__(self, x: np.ndarray, precision: type[np.floating] = np.float64) -> None:
        self.x = x
        self._low = x.astype(precision)
        self._pairs = np.triu_indices(x.shape[1])
        self._products = None
        if len(x) * len(self._pairs[0]) <= _MOST_TABLE_CELLS:
            self._products = self._low[:, self._pairs[0]] * self._low[:, self._pairs[1]]
        self._newton_ridge = 1e-6 if precision is np.float32 else 1e-13

    def _solve(self, weights: np.ndarray, right: np.ndarray, ridge: float) -> np.ndarray:
        """(XᵀWX)⁻¹ · right. A trace of ridge gives 0 to a column that a sample leaves empty."""
        weights, size = weights.astype(self._low.dtype), self.x.shape[1]
        grams = np.empty((len(weights), size, size))
        if self._products is None:
            for gram, row in zip(grams, weights, strict=True):
                scaled = self._low[row > 0] * np.sqrt(row[row > 0])[:, None]
                gram[:] = scaled.T @ scaled
        else:
            first, second = self._pairs
            grams[:, first, second] = grams[:, second, first] = weights @ self._products
        scale = np.einsum("bii->bi", grams).max(axis=1) + 1e-12
        grams[:, np.arange(size), np.arange(size)] += ridge * scale[:, None]
        columns = right[..., None]
        return np.linalg.solve(grams, columns)[..., 0]

    def least_squares(self, weights: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Coefficients (B, p)."""
        column = y[:, None]
        products = self.x * column
        return self._solve(weights, weights @ products, 1e-10)

    def logistic(
        self, weights: np.ndarray, y: np.ndarray, start: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """Linear predictors (B, N) from Newton's method; NaN where it does not settle.

        Under separation the fitted probabilities run to their limits of 0 and 1.
        """
        eta = np.tile(start, (len(weights), 1))
        active = np.arange(len(weights))
        for _ in range(_MOST_ITERATIONS):
            own, now = (weights, eta) if len(active) == len(eta) else (weights[active], eta[active])
            fitted = probability(now)
            score = (own * (y - fitted)) @ self.x
            step = self._solve(own * fitted * (1 - fitted), score, self._newton_ridge)
            eta[active] += _shortened(step @ self.x.T, now, own, y)
            active = active[(step * score).sum(axis=1) > tolerance]
            if len(active) == 0:
                break
        eta[active] = np.nan
        return eta


def probability(eta: np.ndarray) -> np.ndarray:
    """The logistic function, by a route that is several times faster than SciPy's."""
    return 0.5 + 0.5 * np.tanh(0.5 * eta)


def _shortened(
    change: np.ndarray, eta: np.ndarray, weights: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Halve Newton steps that make the fit worse. One that moves no predictor by 1 cannot."""

    def loss(rows: np.ndarray, at: np.ndarray) -> np.ndarray:
        return (weights[rows] * np.logaddexp(0, (1 - 2 * y) * at)).sum(axis=1)

    rows = np.flatnonzero(np.abs(change).max(axis=1) > 1)
    before = loss(rows, eta[rows])
    for _ in range(40):
        start, step = eta[rows], change[rows]
        worse = loss(rows, start + step) > before
        if not worse.any():
            break
        rows, before = rows[worse], before[worse]
        change[rows] /= 2
    return change
