"""What randomised clusters do to the estimates of groups of patients.

They widen each group's error. Groups that share clusters also err together, so the difference
between them is more precise than their own errors suggest.
"""

import numpy as np

from engine.numerics.regression import totals
from engine.outcomes import Scores
from engine.trial.trial import Trial

_LEAST_CLUSTERS = 3


def _correlation(parts: np.ndarray) -> np.ndarray:
    """The correlation (k, k) of sums whose independent parts are the rows of `parts` (n, k)."""
    sizes = np.linalg.norm(parts, axis=0)
    unit = parts / np.where(sizes > 0, sizes, 1)
    return np.asarray(unit.T @ unit)


def adjusted_correlation(scores: Scores, masks: np.ndarray) -> np.ndarray:
    """The correlation (k, k) of the adjusted effects of groups (k, N) that share no patient."""
    if scores.clusters is None:
        return np.eye(len(masks))
    return _correlation(totals((masks * scores.u).T, scores.clusters))


def unadjusted_errors(trial: Trial, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups (k, N) that share no patient: the factor (k,) by which clusters widen each
    unadjusted error, and the correlation (k, k) of the estimates.

    Both are those of the plain difference between the arms. The screen's own scores would
    understate them, since covariates may explain what a cluster's patients share. The factor is
    NaN for a group with too few clusters in an arm.
    """
    clusters = trial.arms.clusters
    if clusters is None:
        return np.ones(len(masks)), np.eye(len(masks))
    response, parts = trial.response(), np.zeros(masks.shape)
    independent = np.zeros(len(masks))
    for at, mask in enumerate(masks):
        for rows in trial.arms.sides & mask:
            count, size = len(np.unique(clusters[rows])), rows.sum()
            if count < _LEAST_CLUSTERS:
                independent[at] = np.nan
                continue
            residuals = response[rows] - response[rows].mean()
            parts[at, rows] = residuals / size * np.sqrt(count / (count - 1))
            independent[at] += residuals.var(ddof=1) / size
    sums = totals(parts.T, clusters)
    design_effect = (sums**2).sum(axis=0) / np.where(independent > 0, independent, np.nan)
    return np.sqrt(np.maximum(design_effect, 1.0)), _correlation(sums)
