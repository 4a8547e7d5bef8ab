"""Each patient's share in the adjusted effect of any group of patients, on either scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from engine.numerics.regression import totals

# A group counts as having at least this share of its expected events, and a ratio at most 19 times
# the trial's.
_LEAST_LEVEL, _MOST_HALF = 0.25, 0.9
_MOST_DILUTION = 20.0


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
    level: np.ndarray | None = None
    """For a ratio of means: the average of the arms' pseudo-outcomes, each over its own mean."""
    blocks: np.ndarray | None = None
    """If patients were compared only within small blocks, such as matched pairs: each one's."""

    @classmethod
    def of_pseudo_outcomes(cls, phi: np.ndarray) -> Scores:
        return cls(float(phi.mean()), float(phi.std(ddof=1)), phi - phi.mean(), np.ones(len(phi)))

    def stretch(self, u: Any, w: Any, level: Any) -> Any:
        """The factor by which Σu/Σw, from these sums of groups, falls short of their deviation.

        For a ratio of means, Σu/Σw is linear in the ratio itself, and so overshoots its logarithm
        in one direction. The exact deviation is 2·atanh(Σu/2Σlevel). It is kept finite.
        """
        if self.level is None:
            return np.ones_like(w)
        level = self.usable_level(w, level)
        half = np.maximum(np.abs(u) / (2 * level), 1e-9)
        return np.arctanh(np.minimum(half, _MOST_HALF)) / half * w / level

    def shrunken_stretch(self, shrunken: Any, u: Any, w: Any, level: Any) -> Any:
        """`stretch` for the `shrunken` Σu of groups. Where their own Σu was cut to stay finite,
        this is cut in proportion, or it would reach the same bound."""
        return self.stretch(shrunken, w, np.maximum(level, np.abs(u) / (2 * _MOST_HALF)))

    def usable_level(self, w: Any, level: Any) -> Any:
        """What a group's Σu is divided by: Σw, or Σlevel with a floor."""
        return w if self.level is None else np.maximum(level, _LEAST_LEVEL * w)

    def slope(self, u: Any, w: Any, level: Any) -> Any:
        """How much a group's Σu changes with its deviation, from the same sums as `stretch`."""
        level = self.usable_level(w, level)
        if self.level is None:
            return level
        return level * (1 - np.minimum(np.abs(u) / (2 * level), _MOST_HALF) ** 2)

    def dilution(self, values: np.ndarray) -> np.ndarray:
        """The factor (k,) by which the scores understate a contrast along each row of `values`.

        Patients of a block share their comparisons, and so their effects. A contrast within blocks
        of n patients loses 1/n of its size and of its variance; one between blocks loses nothing.
        """
        if self.blocks is None:
            return np.ones(len(values))
        w, blocks = self.w, self.blocks
        weight = np.bincount(blocks, w)
        unshared = np.maximum(1 - np.bincount(blocks, w**2) / weight**2, 0.25)
        loss = 1 / (np.bincount(blocks) * unshared)
        columns = values.T.astype(float, order="C")
        sums, squares = csr_array((w, (blocks, np.arange(len(w))))) @ columns, columns**2
        lost = (w * loss[blocks]) @ squares - (loss / weight) @ sums**2
        whole = np.maximum(w @ squares - sums.sum(axis=0) ** 2 / w.sum(), 1e-9 * (w @ squares))
        return np.asarray(1 / np.clip(1 - lost / whole, 1 / _MOST_DILUTION, 1))

    @property
    def inflation(self) -> float:
        """The variance of Σu over Σu². It is above 1 where `blocks` tie the scores together."""
        if self.blocks is None:
            return 1.0
        sizes = np.bincount(self.blocks)[self.blocks]
        return float(self.u**2 @ (sizes / (sizes - 1)) / (self.u @ self.u))

    def effect(self, rows: np.ndarray) -> tuple[float, float]:
        """A group's effect and its standard error, which allows for unequal variances
        and for `clusters`."""
        if not (size := self.w[rows].sum()) > 0:
            return np.nan, np.nan
        parts = totals(self.u[rows], None if self.clusters is None else self.clusters[rows])
        total, level = self.u[rows].sum(), None if self.level is None else self.level[rows].sum()
        size /= self.stretch(total, size, level)
        dilution = self.dilution(rows[None])[0]
        variance = (parts**2).sum() * self.inflation * dilution
        return self.overall + dilution * total / size, np.sqrt(variance) / size
