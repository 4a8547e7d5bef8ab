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


def variable_order(columns: Sequence[pd.Series]) -> list[int]:
    """The places of the variables, in an order that follows from their values and not their names.

    Those with more different values come first. Equals are told apart by how they go with all
    variables, and keep their order only if that is the same too.
    """
    marks = [_marks(column) for column in columns]
    together = sum(marks)
    # The sums only have to differ. Unsigned ones wrap around exactly, in any order of the rows.
    keys = [
        (-column.nunique(), int((own * own * together).sum()))
        for column, own in zip(columns, marks, strict=True)
    ]
    return sorted(range(len(columns)), key=keys.__getitem__)


def _marks(column: pd.Series) -> np.ndarray:
    """For each patient: the rank of a measurement, or else how many patients share their level."""
    if is_measurement(column):
        return np.asarray(column.rank(method="min").fillna(0), np.uint64)
    codes = pd.factorize(column, use_na_sentinel=False)[0]
    return np.asarray(np.bincount(codes)[codes], np.uint64)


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
