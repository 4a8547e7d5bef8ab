"""Variables of many levels, such as countries, in which every level may differ a little.

No single level stands out then, and many are too small to be screened. So all levels are judged
together, by the likelihood ratio of a model in which their effects are random.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from engine.numerics.regression import totals
from engine.outcomes import Scores
from engine.subgroups.family import Family

FACTOR = "factor"

# A variable's importance rises from 0 to 1 between these numbers of levels. With few levels, the
# patterns of single levels already see every difference.
_FEW_LEVELS, _MANY_LEVELS = 3, 11
_LEAST_PATIENTS = 4
# The likelihood ratio is taken where the levels' z² add up to this many times √df more than chance.
_SIZE = 4.5


@dataclass(frozen=True)
class Factors:
    """F variables with L levels in all."""

    members: csr_array
    """(L, N): the patients of each level."""
    owner: np.ndarray
    """(F, L): the levels of each variable."""
    variable: np.ndarray
    """(F,): its position among the family's variables."""
    importance: np.ndarray
    """(F,), between 0 and 1."""
    information: np.ndarray
    """(L,): the variance of a level's standardised score, if all patients are alike."""
    signal: np.ndarray
    """(L,): the variance that the random effects would add to that."""

    def __len__(self) -> int:
        return len(self.variable)

    @property
    def inputs(self) -> list[object]:
        """Everything that it holds, for the key of a cache."""
        return [self.members.indices, self.members.indptr, self.owner, self.signal]

    def noise(self, scores: Scores) -> np.ndarray:
        """The sandwich variance (L,) of each level's score, drawn towards the trial's."""
        standard = scores.u / scores.sigma
        units = np.arange(len(standard)) if scores.clusters is None else scores.clusters
        parts = self.members @ csr_array((standard, (np.arange(len(units)), units)))
        usual = (totals(standard, scores.clusters) ** 2).sum() / len(standard)
        own = parts.power(2).sum(axis=1) + _LEAST_PATIENTS * usual
        return np.asarray(own * self.information / (self.information + _LEAST_PATIENTS))

    def log_ratios(self, rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Each variable's log likelihood ratio (F, B), from standardised scores (B, N)."""
        if not len(self):
            return np.zeros((0, len(rows)))
        gain = self.signal / (noise + self.signal)
        parts = (self.members @ rows.T) ** 2 * (gain / noise)[:, None] + np.log1p(-gain)[:, None]
        return np.asarray(self.owner @ parts / 2)


def build_factors(family: Family, w: np.ndarray) -> Factors:
    """The family's variables of many levels. `w` (N,) is each patient's information."""
    importance, sizes, level_of, patients = [], [], [], []
    numbers: list[int] = []
    owners: list[int] = []
    for number, variable in enumerate(family.variables):
        known = np.flatnonzero(variable.codes >= 0)
        # Levels are numbered as they first appear, so that their names play no part.
        _, first, codes = np.unique(variable.codes[known], return_index=True, return_inverse=True)
        count = int((np.bincount(codes) >= _LEAST_PATIENTS).sum())
        if variable.cuts or count <= _FEW_LEVELS:
            continue
        level_of.append(len(owners) + np.argsort(np.argsort(first))[codes])
        patients.append(known)
        owners += [len(numbers)] * len(first)
        numbers.append(number)
        importance.append(min((count - _FEW_LEVELS) / (_MANY_LEVELS - _FEW_LEVELS), 1.0) ** 2)
        sizes.append(_SIZE * (count - 1) ** 0.5 / w[known].sum())
    rows, columns = (np.concatenate([np.empty(0, int), *part]) for part in (level_of, patients))
    members = csr_array((np.ones(len(rows), np.float32), (rows, columns)), (len(owners), len(w)))
    owner = np.arange(len(numbers))[:, None] == np.array(owners)
    information = members @ w
    signal = (np.array(sizes) @ owner) * information**2
    return Factors(
        members, owner, np.array(numbers, int), np.array(importance), information, signal
    )
