"""Each patient's share in the adjusted effect of any group of patients, on either scale."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.regression import totals


@dataclass(frozen=True)
class Scores:
    """A group's effect is overall + Σu/Σw, with the standard error sigma/√Σw.

    `u` (N,) sums to 0 and `w` (N,) to N. For a difference, u is the centred pseudo-outcome and w
    is 1. For a ratio they are the score and the information of the log ratio.
    """

    overall: float
    sigma: float
    u: np.ndarray
    w: np.ndarray
    clusters: np.ndarray | None = None

    @classmethod
    def of_pseudo_outcomes(cls, phi: np.ndarray) -> "Scores":
        return cls(float(phi.mean()), float(phi.std(ddof=1)), phi - phi.mean(), np.ones(len(phi)))

    def effect(self, rows: np.ndarray) -> tuple[float, float]:
        """A group's effect and its standard error, which allows for unequal variances
        and for `clusters`."""
        if not (size := self.w[rows].sum()) > 0:
            return np.nan, np.nan
        parts = totals(self.u[rows], None if self.clusters is None else self.clusters[rows])
        return self.overall + self.u[rows].sum() / size, np.sqrt((parts**2).sum()) / size
