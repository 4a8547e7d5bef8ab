"""The five adjusted estimators, for the trial itself and for bootstrap samples of it."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.batched import BatchedRegression, probability
from engine.numerics.regression import basis, with_intercept

WEIGHTED = ("ipw_main", "ow_main", "ipw_full", "ow_full")
ADJUSTED = (*WEIGHTED, "ancova")

# Σ e(1 − e) below this leaves no two patients whom the covariates cannot tell apart by arm.
_LEAST_OVERLAP = 0.25


@dataclass(frozen=True)
class Side:
    """A subgroup or its complement: its patients, and their outcomes in an array (N,)."""

    rows: np.ndarray
    y: np.ndarray
    reason: str | None = None
    """Why it has no estimate, if it has none."""


class _Part:
    """A regression on some of the patients: of the arm, and of the outcome within each arm."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, treated: np.ndarray) -> None:
        self.rows, self.x = rows, with_intercept(basis(columns[rows]))
        self._arm = treated[rows].astype(float)
        self._quick = BatchedRegression(self.x, np.float32)
        everyone = np.ones((1, len(self.x)))
        self._eta = BatchedRegression(self.x).logistic(
            everyone, self._arm, np.zeros(len(self.x)), 1e-14
        )[0]
        # A start at the limit of a separated fit would keep a sample from finding its own.
        settled = np.abs(self._eta).max() < 8
        self._start = self._eta if settled else np.zeros(len(self.x))

    def propensity(self, counts: np.ndarray | None) -> np.ndarray:
        """e (B, n) of this part's patients."""
        if counts is None:
            return probability(self._eta[None])
        own = counts.compress(self.rows, axis=1)
        return probability(self._quick.logistic(own, self._arm, self._start, 1e-2))


class Models:
    """The models of one indicator, or of several jointly. `sides` go inside, outside, inside, ….

    The main model has the covariates and the indicators; the full one their products too. For one
    indicator that is a separate model on each side, which is much less work.
    """

    def __init__(self, sides: list[Side], x: np.ndarray, treated: np.ndarray) -> None:
        self.sides, self._treated = sides, treated
        everyone = np.ones(len(x), bool)
        indicators = np.column_stack([side.rows for side in sides[::2]]).astype(float)
        main = np.hstack([indicators, x])
        self._main = [_Part(everyone, main, treated)] * len(sides)
        if len(sides) == 2:
            self._full = [_Part(side.rows, x, treated) for side in sides]
        else:
            products = [x * indicator[:, None] for indicator in indicators.T]
            self._full = [_Part(everyone, np.hstack([main, *products]), treated)] * len(sides)
        self._outcome_designs: dict[_Part, list[BatchedRegression]] = {}
        for part in set(self._full):
            own = treated[part.rows]
            self._outcome_designs[part] = [BatchedRegression(part.x[arm]) for arm in (own, ~own)]

    def weights(self, counts: np.ndarray | None = None) -> list[dict[str, np.ndarray]]:
        """For each side, each weighting's weights (B, n), or NaN under complete separation."""
        fitted = {part: part.propensity(counts) for part in {*self._main, *self._full}}
        found = []
        for side, *parts in zip(self.sides, self._main, self._full, strict=True):
            own = 1.0 if counts is None else counts.compress(side.rows, axis=1)
            weights = {}
            for model, part in zip(("main", "full"), parts, strict=True):
                e = fitted[part].compress(side.rows[part.rows], axis=1)
                is_treated = self._treated[side.rows]
                received = np.where(is_treated, e, 1 - e)
                overlap = own * (1 - received)
                overlap[~((overlap * received).sum(axis=1) > _LEAST_OVERLAP)] = np.nan
                weights[f"ow_{model}"] = overlap
                chance = np.maximum(received, 1e-12)
                separated = 0 * overlap[:, :1]
                weights[f"ipw_{model}"] = own / chance + separated
            found.append(weights)
        return found

    def estimates(self, counts: np.ndarray | None = None) -> np.ndarray:
        """(B, sides, `ADJUSTED`), NaN where a fit fails. Without `counts`, of the trial itself."""
        found = []
        for side, part, weights in zip(self.sides, self._full, self.weights(counts), strict=True):
            arm, y = self._treated[side.rows], side.y[side.rows, None]
            weighted = [mean_difference(weights[name], arm, y)[:, 0] for name in WEIGHTED]
            found.append([*weighted, self._ancova(side, part, counts)])
        return np.transpose(found, (2, 0, 1))

    def _ancova(self, side: Side, part: _Part, counts: np.ndarray | None) -> np.ndarray:
        """The difference of the arms' regressions at the side's mean covariates."""
        counts = np.ones((1, len(side.rows))) if counts is None else counts
        own = counts.compress(side.rows, axis=1)
        on_side = side.rows[part.rows]
        x = part.x[on_side]
        size = own.sum(axis=1)
        divisor = np.maximum(size, 1)[:, None]
        centre = own @ x / divisor
        means = []
        for arm, design in zip(
            (self._treated, ~self._treated), self._outcome_designs[part], strict=True
        ):
            rows = arm & part.rows
            weights = counts.compress(rows, axis=1)
            patients = weights.sum(axis=1)
            total = np.maximum(patients, 1)
            level = side.y[rows & side.rows].mean()
            fit = design.least_squares(weights, side.y[rows] - level)
            # What this arm cannot tell from its intercept must not be extrapolated: the
            # prediction starts from the arm's own means.
            shift = centre - weights @ design.x / total[:, None]
            predicted = weights @ side.y[rows] / total + (fit * shift).sum(axis=1)
            enough = np.count_nonzero(weights, axis=1) > design.x.shape[1]
            means.append(np.where(enough & (counts @ (arm & side.rows) > 0), predicted, np.nan))
        return np.asarray(means[0] - means[1])


def mean_difference(weights: np.ndarray, treated: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Treated minus control (B, c) of the weighted means of `values` (n, c)."""
    columns = with_intercept(values)
    means = []
    for arm in (treated, ~treated):
        in_arm = arm[:, None]
        own = columns * in_arm
        sums = weights @ own
        means.append(sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], np.nan))
    return np.asarray(means[0] - means[1])
