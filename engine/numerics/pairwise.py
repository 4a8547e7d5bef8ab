"""Ratios from comparisons of patients within small blocks, whose own risks then cancel.

Of two patients with different outcomes, the chance that a given one has the higher is logistic in
the difference of their predictors. With each pair weighted by the inverse size of its block, and
no covariates, that gives Mantel and Haenszel's ratio. For matched pairs it is the conditional
likelihood.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

Outranking = Callable[[np.ndarray], np.ndarray]
"""From B blocks of n patients (B, n) to the weights (B, n, n) with which each patient's outcome
counts as higher than each other's."""

_CELLS_AT_ONCE = 1_000_000


def comparisons(blocks: np.ndarray, outranking: Outranking) -> csr_array:
    """The weights (N, N) of all pairs of patients who are in the same one of the `blocks` (N,)."""
    sizes, found = np.bincount(blocks)[blocks], []
    order = np.argsort(blocks, kind="stable")
    for size in np.unique(sizes):
        members = order[sizes[order] == size].reshape(-1, size).astype(np.int32)
        step = max(1, _CELLS_AT_ONCE // size**2)
        for part in np.split(members, range(step, len(members), step)):
            weights = outranking(part) * ~np.eye(size, dtype=bool)
            block, higher, lower = np.nonzero(weights)
            found.append((weights[block, higher, lower], part[block, higher], part[block, lower]))
    weights, higher, lower = map(np.concatenate, zip(*found, strict=True))
    return csr_array((weights, (higher, lower)), (len(blocks), len(blocks)))


class Pairwise:
    """The weighted likelihood of some `comparisons`. Calling it makes it a `Likelihood`."""

    def __init__(self, x: np.ndarray, weights: csr_array) -> None:
        self._x, self._weights = x, weights
        self._higher = np.repeat(np.arange(len(x)), np.diff(weights.indptr))

    def _gaps(self, coefficients: np.ndarray) -> np.ndarray:
        predictor = self._x @ coefficients
        return np.asarray(predictor[self._higher] - predictor[self._weights.indices])

    def _weighted(self, values: np.ndarray) -> csr_array:
        own = self._weights
        return csr_array((own.data * values, own.indices, own.indptr), own.shape)

    def parts(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each patient's residual (N,) and its information (N,), and by how much the residual
        falls with each coefficient (N, p)."""
        surprise = expit(-self._gaps(coefficients))
        errors, variances = self._weighted(surprise), self._weighted(surprise * (1 - surprise))
        information = variances.sum(axis=1) + variances.sum(axis=0)
        slopes = self._x * information[:, None] - variances @ self._x - variances.T @ self._x
        return errors.sum(axis=1) - errors.sum(axis=0), information, slopes

    def __call__(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        residual, _, slopes = self.parts(coefficients)
        value = -self._weights.data @ np.logaddexp(0, -self._gaps(coefficients))
        column = residual[:, None]
        return float(value), self._x * column, self._x.T @ slopes
