"""The scaled treatment effect β of every subgroup, for rows of patient weights.

A contrast belongs to one outcome and one set of terms for f, and refits f for each row. Called with
weights it gives β (B, k), up to a factor that all rows share. `observed` is β (k,) of the trial.
"""

import numpy as np

from engine.analyses.omnibus.aft import RankModel
from engine.analyses.omnibus.gehan import gehan_wins
from engine.numerics.batched import BatchedRegression
from engine.numerics.regression import with_intercept
from engine.subgroups.membership import Membership


class MeanContrast:
    """Equation (2): Σ₁(Y − f)·n₀ − Σ₀(Y − f)·n₁ within each subgroup."""

    def __init__(
        self,
        y: np.ndarray,
        x: np.ndarray,
        treated: np.ndarray,
        weights: np.ndarray,
        arms: tuple[Membership, Membership],
    ) -> None:
        self._y, self._design, self._weights = y, BatchedRegression(with_intercept(x)), weights
        self._arms = list(zip((treated, ~treated), arms, strict=True))

    def __call__(self, weights: np.ndarray, precision: type = np.float32) -> np.ndarray:
        fitted = self._design.least_squares(weights, self._y) @ self._design.x.T
        both: np.ndarray = np.concatenate([weights, weights * (self._y - fitted)], dtype=precision)
        (n1, sum1), (n0, sum0) = (
            np.split(members.sums(both.compress(arm, axis=1)), 2) for arm, members in self._arms
        )
        return np.asarray((sum1 * n0 - sum0 * n1) / len(self._y))

    def observed(self) -> np.ndarray:
        return self(self._weights[None], np.float64)[0]


class GehanContrast:
    """Equation (3): pairs that the treated patient is known to win, less those lost, over nⱼ²."""

    def __init__(
        self,
        model: RankModel,
        event: np.ndarray,
        treated: np.ndarray,
        weights: np.ndarray,
        members: Membership,
    ) -> None:
        self._model, self._event, self._treated = model, event == 1, treated
        self._weights, self._members = weights, members

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        return self._contrast(self._model.refit(weights), weights.astype(np.float32))

    def observed(self) -> np.ndarray:
        return self._contrast(self._model.coefficients[None], self._weights[None])[0]

    def _contrast(self, coefficients: np.ndarray, weights: np.ndarray) -> np.ndarray:
        residuals = self._model.residuals(coefficients)
        wins = gehan_wins(residuals, self._event, self._treated, weights, self._members)
        return np.asarray(wins / np.maximum(self._members.sums(weights), 1e-9) ** 2)
