"""Rank-based accelerated failure time fits: log time = θᵀx + error, by Gehan's loss.

The loss Σᵢₖ wᵢwₖΔᵢ·max(eₖ − eᵢ, 0) of the residuals e is convex, and one sort gives both it and
its gradient. It is minimised by Newton steps on a smoothed slope, halved until the loss falls.
"""

import numpy as np

_MOST_STEPS = 200


def gehan_loss(
    residual: np.ndarray, event: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For rows (B, N): the loss (B,), and scores (B, N) whose product with x is its gradient."""
    # Ties steer the gradient, and the default sort orders them differently on each processor.
    order = np.argsort(residual, axis=1, kind="stable")
    weight = np.take_along_axis(weights, order, axis=1)
    dying = weight * event[order]
    at_risk = weight.sum(axis=1, keepdims=True) - np.cumsum(weight, axis=1) + weight
    scores = np.empty_like(weight)
    np.put_along_axis(scores, order, dying * at_risk - weight * np.cumsum(dying, axis=1), axis=1)
    return -(scores * residual).sum(axis=1), scores


class RankModel:
    """Fits to uncorrelated columns `x` (N, p) of variance 1."""

    def __init__(
        self, x: np.ndarray, log_time: np.ndarray, event: np.ndarray, weights: np.ndarray
    ) -> None:
        self.x, self._log_time, self._event = x, log_time, event
        self._spread = float(log_time.std()) or 1.0
        # About one standard error of a coefficient.
        self._error = self._spread / np.sqrt(event.sum())
        self.coefficients = np.zeros(x.shape[1])
        for precision in (1e-1, 1e-2, 1e-4) if x.shape[1] else ():
            self._inverse_slope = self._invert_slope(weights)
            self.coefficients = self.refit(weights[None], precision)[0]

    def residuals(self, coefficients: np.ndarray) -> np.ndarray:
        """Rounded, so that patients with equal data tie however the product was summed."""
        return np.round(self._log_time - coefficients @ self.x.T, 9)

    def _at(self, coefficients: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        loss, scores = gehan_loss(self.residuals(coefficients), self._event, weights)
        return loss, scores @ self.x

    def _invert_slope(self, weights: np.ndarray) -> np.ndarray:
        size = len(self.coefficients)
        moves = 2 * self._error * np.vstack([np.eye(size), -np.eye(size)])
        gradients = self._at(self.coefficients + moves, np.tile(weights, (2 * size, 1)))[1]
        above, below = gradients[:size], gradients[size:]
        slope = (above - below) / (4 * self._error)
        values, vectors = np.linalg.eigh((slope + slope.T) / 2)
        typical = weights.sum() * (weights @ self._event) / self._spread
        return (vectors / np.maximum(values, 0.01 * typical)) @ vectors.T

    def refit(self, weights: np.ndarray, precision: float = 0.05) -> np.ndarray:
        """Coefficients (B, p) for rows of weights, to this share of a standard error."""
        coefficients = np.tile(self.coefficients, (len(weights), 1))
        if coefficients.size == 0:
            return coefficients
        loss, gradient = self._at(coefficients, weights)
        length = np.ones(len(weights))
        for _ in range(_MOST_STEPS):
            step = length[:, None] * (gradient @ self._inverse_slope)
            active = np.flatnonzero(np.abs(step).max(axis=1) > precision * self._error)
            if len(active) == 0:
                break
            tried = coefficients[active] - step[active]
            new_loss, new_gradient = self._at(tried, weights[active])
            fell = new_loss < loss[active]
            moved = active[fell]
            coefficients[moved], loss[moved] = tried[fell], new_loss[fell]
            gradient[moved] = new_gradient[fell]
            length[active[~fell]] /= 2
        return coefficients
