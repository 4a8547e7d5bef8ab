"""The mixed model for repeated measures (MMRM), as the study model of a measurement at visits."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.errors import listing
from engine.numerics import mixed_model, regression
from engine.numerics.strata import Groups
from engine.outcomes.fitting import CONSTANT, FitError, Model, ModelMatrix, Regression

LEAST_PER_ARM = 5

# A visit is named in a singular covariance if its part in that is this share of the largest.
_INVOLVED = 0.1


class MixedModel(Model):
    name, title = "mmrm", "MMRM"

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        """Of the visits at which each arm has enough patients, and the outcome varies."""
        x, strata, seen = design.x, design.strata.index, ~np.isnan(y.visits)
        least = np.minimum(seen[x[:, 0] == 1].sum(axis=0), seen[x[:, 0] == 0].sum(axis=0))
        used = least >= LEAST_PER_ARM
        if not used[y.at]:
            raise FitError(f"an arm has fewer than {LEAST_PER_ARM} patients at the analysed visit")
        for visit in np.flatnonzero(used):
            here = seen[:, visit]
            present, values = Groups(strata[here]), y.visits[here, visit]
            within = present.centred(np.column_stack([values, x[here]]))
            terms = regression.basis(within[:, 1:])
            left = within[:, 0] - terms @ (within[:, 0] @ terms) / len(terms)
            used[visit] = left.std() > max(1e-6 * values.std(), 1e-12 * np.abs(values).max())
            if visit == y.at:
                freedom = len(terms) - len(present) - terms.shape[1]
                if terms.shape[1] == regression.basis(within[:, 2:]).shape[1]:
                    raise FitError(
                        "at the analysed visit, the strata and baseline determine the arm"
                    )
                if freedom < 1:
                    raise FitError("the analysed visit has too few patients for the model's terms")
        if not used[y.at]:
            raise FitError(f"{CONSTANT} at the analysed visit")
        rows = seen[:, used].any(axis=1)
        fit, correlation = mixed_model.fit(
            y.visits[rows][:, used], x[rows], Groups(strata[rows]), used[: y.at].sum()
        )
        if not fit.converged:
            raise FitError(_failure(correlation, np.array(y.names)[used]))
        influence = np.zeros(x.shape)
        influence[rows] = fit.influence
        return Regression(replace(fit, influence=influence), df=freedom, weights=1.0 * rows)


def _failure(correlation: np.ndarray, names: np.ndarray) -> str:
    """Why the search for the covariance failed, with the visits that are nearest to collinear."""
    values, vectors = np.linalg.eigh(correlation)
    parts = np.abs(vectors[:, 0])
    visits = listing(map(str, names[parts >= _INVOLVED * parts.max()]))
    if values[0] > mixed_model.SINGULAR:
        return f"the covariance of the visits does not converge: too few patients have {visits}"
    return f"the covariance of the visits {visits} is singular, as when one copies another"
