"""Visits that hold no measurement of their own, such as "End of Treatment".

Such a visit repeats each patient's value from another one. A model of all visits takes that for
a perfect correlation, and then gives any estimate with an error that is far too small.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr

# A visit that is named like a planned one must be an exact copy, and far beyond chance.
_MOST_EXCEPTIONS = {True: 0.0, False: 0.02}
_CHANCE = {True: 1e-6, False: 1e-3}


def find_copy(visits: np.ndarray, planned: Sequence[bool]) -> int | None:
    """The number of a column of `visits` (N, J) that copies values from the others, if one does.

    `planned` says which are named like planned visits. Of two that are equal, the copy is one
    that is not, or else the later.
    """
    count = visits.shape[1]
    same = (visits[:, :, None] == visits[:, None, :]) & ~np.eye(count, dtype=bool)
    # A visit's commonest value, such as a change of 0, recurs without any copying.
    telling = np.column_stack([~np.isnan(own) & (own != _commonest(own)) for own in visits.T])
    sizes, new = telling.sum(axis=0), (telling & ~same.any(axis=2)).sum(axis=0)
    found = set()
    for visit in np.flatnonzero(sizes).tolist():
        if new[visit] > _MOST_EXCEPTIONS[planned[visit]] * sizes[visit]:
            continue
        # On a coarse scale real visits often agree too, and those in the middle most often.
        rest = np.arange(count) != visit
        others, unique = telling[:, rest], ~same[:, rest][:, :, rest].any(axis=2)
        usual = ((others & unique).sum() + 0.5) / (others.sum() + 1)
        if (
            bdtr(new[visit], sizes[visit], usual / (2 if planned[visit] else 1))
            < _CHANCE[planned[visit]]
        ):
            shares = same[telling[:, visit], visit].mean(axis=0)
            found |= {visit, *np.flatnonzero(shares >= 1 - _MOST_EXCEPTIONS[False]).tolist()}
    patients = (~np.isnan(visits)).sum(axis=0)
    return max(found, key=lambda visit: (not planned[visit], patients[visit], visit), default=None)


def _commonest(values: np.ndarray) -> float:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return float(distinct[counts.argmax()]) if len(distinct) else np.nan
