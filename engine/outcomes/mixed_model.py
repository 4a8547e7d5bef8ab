"""The mixed model for repeated measures (MMRM), as the study model of a measurement at visits."""

from typing import Any

import numpy as np

from engine.numerics import regression, repeated
from engine.outcomes.models import Model, Regression

LEAST_PER_ARM = 5


class MixedModel(Model):
    name, title = "mmrm", "MMRM"
    no_fit = f"an arm has fewer than {LEAST_PER_ARM} patients at the analysed visit"

    def freedom(self, y: Any, x: np.ndarray, fit: Regression) -> float:
        return max(int((~y.unobserved).sum()) - x.shape[1] - 1, 1)

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression | None:
        """Of the visits at which each arm has enough patients, and the outcome varies."""
        seen = ~np.isnan(y.visits)
        least = np.minimum(seen[x[:, 0] == 1].sum(axis=0), seen[x[:, 0] == 0].sum(axis=0))
        used = least >= LEAST_PER_ARM
        if not used[y.at]:
            return None
        z = regression.with_intercept(x)
        for visit in np.flatnonzero(used):
            values = y.visits[seen[:, visit], visit]
            left = values - z[seen[:, visit]] @ np.linalg.lstsq(z[seen[:, visit]], values)[0]
            used[visit] = visit == y.at or left.std() > 1e-6 * (values.std() or 1)
        rows, at = seen[:, used].any(axis=1), used[: y.at].sum()
        beta, se, own = repeated.mixed_model(y.visits[rows][:, used], z[rows])
        influence = np.zeros(x.shape)
        influence[rows] = own[:, at, 1:]
        return Regression(beta[at, 1:], se[at, 1:], influence)
