"""What every reference distribution of max |T| offers, and the kind that is made of draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from engine.analyses.screen.statistic import contrast_scale
from engine.subgroups.lattice import Lattice
from engine.subgroups.membership import Membership

# Draws are computed in single precision. One that ties with the observed value must count as
# reaching it whichever way it was rounded, so all are raised by more than their rounding error.
_TIE_MARGIN = 1e-5


class Distribution(Protocol):
    """|t| > critical_value(α) exactly when p_value(|t|) ≤ α."""

    @property
    def smallest_p(self) -> float:
        """The p-value that stands for "this or less"."""

    def p_value(self, t: ArrayLike) -> np.ndarray:
        """P(max |T| ≥ t)."""

    def critical_value(self, alpha: float) -> float:
        """The 1 − α quantile; infinite if α is below `smallest_p`."""

    def error(self, t: float) -> float:
        """The Monte Carlo standard error of `p_value(t)`."""

    def to_dict(self) -> dict[str, Any]:
        """JSON from which `references.load_distribution` restores the distribution."""


@dataclass(frozen=True)
class Draws:
    """Simulated maxima (B,) in rising order; p = (1 + exceedances)/(1 + B)."""

    maxima: np.ndarray

    @classmethod
    def of(cls, maxima: np.ndarray) -> "Draws":
        ordered = np.sort(maxima).astype(np.float64)
        raised = ordered + np.abs(ordered) * _TIE_MARGIN + 1e-6
        return cls(np.round(raised, 7))

    @property
    def smallest_p(self) -> float:
        return 1 / (1 + len(self.maxima))

    def p_value(self, t: ArrayLike) -> np.ndarray:
        exceedances = len(self.maxima) - np.searchsorted(self.maxima, np.asarray(t), side="left")
        return np.asarray((1 + exceedances) / (1 + len(self.maxima)))

    def critical_value(self, alpha: float) -> float:
        # The small addition lets α = 1 − 0.9 mean 0.1 and not 0.09999999999999998.
        allowed = min(int(alpha * (1 + len(self.maxima)) + 1e-9), len(self.maxima))
        return float(self.maxima[-allowed]) if allowed else np.inf

    def error(self, t: float) -> float:
        p = float(self.p_value(t))
        return float(np.sqrt(p * (1 - p) / len(self.maxima)))

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "draws", "maxima": self.maxima.tolist()}


def standardise(rows: np.ndarray) -> np.ndarray:
    """Centre each row and give it standard deviation 1, in place. A constant row becomes 0."""
    rows -= rows.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", rows, rows) / (rows.shape[1] - 1))
    rows /= np.where(spread > 1e-6, spread, np.inf)[:, None]
    return rows


def pooled_maxima(
    membership: Membership, draws: int, weights: np.ndarray | None = None
) -> Callable[[np.ndarray], np.ndarray]:
    """The quickest way from rows (B, N) of standardised scores to their max |T| (B,).

    `weights` (N,) is each patient's information, if that is not the same for all.
    """
    size = membership.sizes if weights is None else membership.sums(weights[None])[0]
    factor = (1 / (size * contrast_scale(size, membership.patients))).astype(np.float32)
    if lattice := Lattice.of(membership, draws):
        return partial(lattice.maxima, factor=factor)

    def dense(standardised: np.ndarray) -> np.ndarray:
        largest = np.zeros(len(standardised), np.float32)
        for part, sums in membership.tiled_sums(standardised):
            np.maximum(largest, (np.abs(sums) * factor[part]).max(axis=1), out=largest)
        return largest

    return dense
