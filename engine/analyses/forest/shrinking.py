"""Shrunken estimates for the rows of a forest plot, from the rows' own conventional estimates.

A planned row was not picked for being extreme, so it is no member of the screen's search. It is
drawn towards the forest's first row by its own evidence alone, whatever its variables and cuts.
"""

from collections.abc import Sequence

import numpy as np

from engine.numerics.intervals import wald
from engine.numerics.shrinking import gap_error, shrunk_alone
from engine.outcomes.conventional import GroupEffect

_Z = wald(0.0, 1.0)[1]


def shrunken(effects: Sequence[GroupEffect], shares: np.ndarray, is_ratio: bool) -> np.ndarray:
    """The estimate and its limits (k, 3) for the whole trial, which is first, and its subgroups.

    `shares` (k,) has their shares of the patients. A row without an interval gets NaN.
    """
    found, whole = np.full((len(effects), 3), np.nan), effects[0]
    if np.isnan([whole.estimate, *whole.bounds]).any():
        return found
    estimate, se = np.array([_as_normal(effect) for effect in effects]).T
    known = se > 0
    shares = np.minimum((se[0] / se[known]) ** 2, 1) if is_ratio else shares[known]
    gap = gap_error(se[known], se[0], shares)
    found[known] = shrunk_alone(estimate[:1], se[0], estimate[known], se[known], gap).T
    found[0] = whole.estimate, *whole.bounds
    return found


def _as_normal(effect: GroupEffect) -> tuple[float, float]:
    """The estimate, and the standard error that its interval implies, which suits few events too.

    For a ratio of 0 or infinity, both are read from how its one limit moves with the level.
    """
    if effect.limits is None:
        return np.nan, np.nan
    lower, upper = effect.limits(np.array([_Z / 2, _Z]))
    if np.isfinite([effect.estimate, lower[1], upper[1]]).all():
        return effect.estimate, (upper[1] - lower[1]) / (2 * _Z)
    near, far = upper if np.isfinite(upper).all() else lower
    if not np.isfinite([near, far]).all():
        return np.nan, np.nan
    return 2 * near - far, 2 * abs(far - near) / _Z
