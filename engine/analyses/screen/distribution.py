"""What every reference distribution of max |T| offers, and the kind that is made of draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from engine.analyses.screen.statistic import contrast_scale
from engine.subgroups.lattice import Lattice
from engine.subgroups.membership import Membership

# Draws are computed in single precision. One that ties with the observed value must count as
# reaching it whichever way it was rounded, so all are raised by more than their rounding error.
_TIE_MARGIN = 1e-5
# The deviation, in standard errors, at which a subgroup's likelihood ratio is taken; and the
# largest |T| whose ratios still add up in single precision.
_SUBGROUP_SIZE, _LARGEST_T = 4.0, 18.0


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
    def of(cls, maxima: np.ndarray) -> Draws:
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


def pooled_extremes(
    membership: Membership, draws: int, weights: np.ndarray | None = None
) -> Callable[[np.ndarray], np.ndarray]:
    """The quickest way from rows (B, N) of standardised scores to their `extremes` (2, B).

    `weights` (N,) is each patient's information, if that is not the same for all.
    """
    size = membership.sizes if weights is None else membership.sums(weights[None])[0]
    factor = (1 / (size * contrast_scale(size, membership.patients))).astype(np.float32)[:, None]

    def of_sums(sums: np.ndarray, part: slice) -> np.ndarray:
        sums *= factor[part]
        return extremes(np.abs(sums, out=sums))

    def dense(standardised: np.ndarray) -> np.ndarray:
        return joined([of_sums(sums.T, part) for part, sums in membership.tiled_sums(standardised)])

    if (lattice := Lattice.of(membership, draws)) is None:
        return dense

    def sparse(standardised: np.ndarray) -> np.ndarray:
        found = np.hstack([of_sums(sums, slice(None)) for sums in lattice.sums(standardised, 1.0)])
        found[0] += lattice.rounding  # so that a tie still counts as reached
        return found

    return sparse


def extremes(t: np.ndarray) -> np.ndarray:
    """From some subgroups' |T| (k, B), which are overwritten: the largest, and the sum of their
    likelihood ratios up to a factor (2, B)."""
    largest = t.max(axis=0)
    np.minimum(t, np.float32(_LARGEST_T), out=t)
    t *= np.float32(_SUBGROUP_SIZE)
    return np.array([largest, np.exp(t, out=t).sum(axis=0)])


def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The `extremes` of all subgroups, from those of parts of them."""
    largest, sums = np.array(parts).transpose(1, 0, 2)
    return np.array([largest.max(axis=0), sums.sum(axis=0)])
