"""What randomised clusters do to the estimates of groups of patients.

They widen each group's error. Groups that share clusters also err together, so the difference
between them is more precise than their own errors suggest.
"""

import numpy as np

from engine.numerics.regression import totals
from engine.outcomes import Scores


def adjusted_correlation(scores: Scores, masks: np.ndarray) -> np.ndarray:
    """The correlation (k, k) of the adjusted effects of groups (k, N) that share no patient."""
    if scores.clusters is None:
        return np.eye(len(masks))
    parts = totals((masks * scores.u).T, scores.clusters)
    sizes = np.linalg.norm(parts, axis=0)
    unit = parts / np.where(sizes > 0, sizes, 1)
    return np.asarray(unit.T @ unit)
