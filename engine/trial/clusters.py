"""The clusters that were randomised, if patients were not randomised one by one."""

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.table.values import as_text

_LEAST_PER_ARM = 3
_FEW_PER_ARM = 25


def cluster_numbers(
    column: pd.Series, treated: np.ndarray, strata: np.ndarray, name: str
) -> tuple[np.ndarray, list[str]]:
    """Each analysed patient's cluster, from 0, and a warning if there are few."""
    numbers, values = pd.factorize(column)
    for what, own in (("both arms", treated), ("several strata", strata)):
        if (mixed := pd.Series(own).groupby(numbers).nunique().to_numpy() > 1).any():
            raise InputError(
                f"In '{name}', {listing(map(as_text, values[mixed]), 3)} has patients of {what}, "
                "so it was not randomised as a whole. Choose another `cluster`. Sites within "
                "which patients were randomised belong in `strata`."
            )
    fewer = min(len(np.unique(numbers[arm])) for arm in (treated, ~treated))
    if fewer < _LEAST_PER_ARM:
        raise InputError(
            f"One arm has {fewer} cluster(s) of '{name}', and at least {_LEAST_PER_ARM} are needed "
            "to tell the treatment from the clusters. Pool arms, or widen the row filter."
        )
    if fewer >= _FEW_PER_ARM:
        return numbers, []
    return numbers, [
        f"One arm has only {fewer} clusters. The bands are then wider than their level says, so "
        "real differences are missed more often, and intervals are somewhat too narrow."
    ]
