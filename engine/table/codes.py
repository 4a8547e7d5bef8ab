"""A column as the ranks of its values, and the comparisons that need no more than those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.table.ordering import MOST_LEVELS_OF_A_NUMBER
from engine.table.values import is_numeric


@dataclass(frozen=True)
class Coded:
    """`codes` (N,) numbers the `distinct` values in rising order; missing is -1."""

    codes: np.ndarray
    distinct: int
    numeric: bool

    @classmethod
    def of(cls, column: pd.Series) -> Coded:
        codes, distinct = pd.factorize(
            column.to_numpy() if is_numeric(column) else column, sort=True
        )
        return cls(codes, len(distinct), is_numeric(column))

    @cached_property
    def levels(self) -> int:
        """The number of values, with missing as one of them."""
        return self.distinct + bool((self.codes < 0).any())

    def is_copy_of(self, other: Coded) -> bool:
        """Whether both hold the same information, in other units or under other names."""
        both = (self.codes >= 0) & (other.codes >= 0)
        one, two = _without_gaps(self.codes[both]), _without_gaps(other.codes[both])
        if len(one) < 20 or not one.any() or not two.any():
            return False
        distinct = one.max() + 1
        if self.numeric and other.numeric and distinct > MOST_LEVELS_OF_A_NUMBER:
            first, second = (_ranks(codes) - len(codes) / 2 for codes in (one, two))
            return bool((first @ second) ** 2 > 0.9999**2 * (first @ first) * (second @ second))
        alike = distinct == two.max() + 1 and distinct <= len(one) / 2
        return bool(alike and len(np.unique(one * distinct + two)) == distinct)

    def reveals_arm(self, treated: np.ndarray) -> bool:
        """Whether no value of a variable with few values occurs in both arms."""
        if self.levels > len(self.codes) / 10:
            return False
        share = np.bincount(self.codes + 1, treated) / np.maximum(np.bincount(self.codes + 1), 1)
        return not ((share > 0) & (share < 1)).any()


def _without_gaps(codes: np.ndarray) -> np.ndarray:
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])


def _ranks(codes: np.ndarray) -> np.ndarray:
    """From ½ to N − ½, with ties at their middle."""
    counts = np.bincount(codes)
    return (np.cumsum(counts) - counts / 2)[codes]
