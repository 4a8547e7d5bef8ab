"""An order of the patients that follows from their data.

Folds and random draws are dealt out by position. Sorting first makes a result independent of
the file's row order, of units, of the names of levels and of which arm is called treated.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.table.values import is_numeric

MOST_LEVELS_OF_A_NUMBER = 5


def is_measurement(column: pd.Series) -> bool:
    """Whether a variable is a number with enough different values to be cut into intervals."""
    return is_numeric(column) and column.nunique() > MOST_LEVELS_OF_A_NUMBER


def level_codes(column: pd.Series, tiebreak: np.ndarray) -> np.ndarray:
    """Number the levels by falling frequency, then by their sum of `tiebreak`. Missing is -1."""
    codes, distinct = pd.factorize(column, sort=True)
    counts = np.bincount(codes + 1, minlength=len(distinct) + 1)[1:]
    sums = np.bincount(codes + 1, tiebreak, minlength=len(distinct) + 1)[1:]
    rank = np.argsort(np.lexsort((sums, -counts)))
    return np.append(rank, -1)[codes]


def patient_order(keys: Sequence[np.ndarray], treated: np.ndarray) -> np.ndarray:
    """Sort by each key in turn; among equal patients the arm comes last, by a symmetric rule."""
    cell = np.zeros(len(treated), np.int64)
    for key in keys:
        if cell.max(initial=0) == len(cell) - 1:  # everyone is told apart already
            break
        ranks = np.unique(key, return_inverse=True)[1]
        cell = np.unique(cell * len(cell) + ranks, return_inverse=True)[1]
    surplus = np.bincount(cell, np.where(treated, 1, -1))
    uneven = surplus[surplus != 0]
    treated_first = len(uneven) == 0 or uneven[0] > 0
    return np.lexsort((treated != treated_first, cell))
