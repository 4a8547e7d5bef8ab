"""The cell-means model, whose correlations are known exactly (section 3.2.1 of the paper)."""

import numpy as np

from engine.analyses.simultaneous.endpoints import EndpointData


def obstacle(endpoints: list[EndpointData]) -> str | None:
    """Why the model does not apply, if it does not."""
    data, *others = endpoints
    if others or data.model.ratio or data.model.robust or data.trial.plan.design.cluster:
        return "it is for one continuous endpoint of independent patients"
    if data.terms.size or data.trial.arms.strata.any():
        return "it has no covariates or strata"
    parts = _parts(data)
    return "the subgroups overlap" if len(parts) and parts.sum(axis=0).max() > 1 else None


def _parts(data: EndpointData) -> np.ndarray:
    return np.unique(data.masks[~data.masks.all(axis=1)], axis=0)


def contrasts(
    data: EndpointData, arms: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Estimates, their covariance and its degrees of freedom, for the `wanted` hypotheses.

    The cells are the arms within each subgroup and within the rest. A contrast weights its cells
    by their patients, which makes it the difference of two plain means.
    """
    parts, y = _parts(data), data.trial.outcome.value
    cell = np.unique(
        np.arange(1, len(parts) + 1) @ parts * (arms + 1) + data.arm, return_inverse=True
    )[1]
    residual = y - (np.bincount(cell, y) / np.bincount(cell))[cell]
    freedom = len(y) - int(cell.max()) - 1

    def mean(rows: np.ndarray) -> np.ndarray:
        return rows / max(rows.sum(), 1)

    weights = np.array(
        [
            mean(mask & (data.arm == code)) - mean(mask & (data.arm == 0))
            for mask in data.masks
            for code in range(1, arms + 1)
        ]
    )[wanted]
    return weights @ y, weights @ weights.T * (residual @ residual) / max(freedom, 1), freedom
