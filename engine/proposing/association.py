"""How two columns go together. No result depends on the order of the rows."""

import numpy as np
from scipy.special import chdtrc

from engine.proposing.column import Column


def cross_table(one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """Count the patients with each pair of codes, which start at 0."""
    rows, width = int(one.max(initial=0)) + 1, int(two.max(initial=0)) + 1
    return np.bincount(one * width + two, minlength=rows * width).reshape(rows, width)


def dependence(
    one: np.ndarray, two: np.ndarray, strata: np.ndarray | None = None
) -> tuple[float, float]:
    """The p-value of a likelihood-ratio test of two groupings within strata, and Cramér's V.

    Pearson's test would take two patients who share a rare level for strong evidence.
    """
    seen = cross_table(one, two)
    free = [int((seen.sum(axis) > 0).sum()) - 1 for axis in (0, 1)]
    if min(free) < 1:
        return 1.0, 0.0
    if strata is None:
        expected = np.outer(seen.sum(1), seen.sum(0)) / len(one)
    else:
        first, second = cross_table(strata, one), cross_table(strata, two)
        sizes = first.sum(1, keepdims=True)
        divisor = np.maximum(sizes, 1)
        expected = (first / divisor).T @ second
    counts = seen[seen > 0]
    excess = counts / expected[seen > 0]
    ratio = 2 * (counts * np.log(excess)).sum()
    pearson = ((seen - expected)[expected > 0] ** 2 / expected[expected > 0]).sum()
    strength = np.sqrt(pearson / len(one) / min(free))
    return float(chdtrc(free[0] * free[1], max(min(ratio, pearson), 0))), float(strength)


def imbalance(column: Column, arm: Column, strata: np.ndarray | None = None) -> float:
    """The p-value for a column being alike in all arms: in its groups, and in its mean rank."""
    rows = arm.known
    arms, within = arm.groups[rows], None if strata is None else strata[rows]
    p_value = dependence(column.groups[rows], arms, within)[0]
    if not (column.numeric and column.distinct > 5 and arm.distinct > 1):
        return p_value
    ranks = column.ranks[rows]
    cells = np.zeros(len(ranks), np.int64) if within is None else within
    ranks = ranks - (np.bincount(cells, ranks) / np.maximum(np.bincount(cells), 1))[cells]
    between = (np.bincount(arms, ranks) ** 2 / np.maximum(np.bincount(arms), 1)).sum()
    shifted = chdtrc(arm.distinct - 1, between / max(ranks.var(), 1e-12))
    return min(1.0, 2 * p_value, 2 * float(shifted))


def correlation(one: Column, two: Column) -> float:
    """The size of the rank correlation among the patients who have both values."""
    both = one.known & two.known
    if both.sum() < 10:
        return 0.0
    first, second = (ranks - ranks.mean() for ranks in (one.ranks[both], two.ranks[both]))
    return float(abs(first @ second) / max(np.sqrt((first @ first) * (second @ second)), 1e-12))


def is_function_of(column: Column, other: Column) -> bool:
    """Whether a patient's value of `other` tells their value of the column.

    If nearly every patient has a value of `other` to themselves, that holds by chance. Then the
    column must be made by a few cuts of `other`, as an age group is made from age.
    """
    both = column.known & other.known
    values, keys = column.codes[both], other.codes[both]
    if len(values) < 10 or values.min() == values.max():
        return False
    by_key = np.full(other.distinct, -1)
    by_key[keys] = values
    if (by_key[keys] != values).any():
        return False
    by_key = by_key[by_key >= 0]
    # How often unrelated columns would have disagreed among patients with the same key.
    chance = (len(values) - len(by_key)) * (1 - ((np.bincount(values) / len(values)) ** 2).sum())
    if len(by_key) <= len(values) / 4 or chance > 15:
        return True
    return other.numeric and int(np.count_nonzero(np.diff(by_key))) < min(column.distinct, 10)


def is_copy(one: Column, two: Column) -> bool:
    """Whether both hold the same information, in other units or under other names."""
    if one.numeric and two.numeric and min(one.distinct, two.distinct) > 10:
        # The product of all ranks is quick, and rules out nearly every pair.
        near = (one.ranks @ two.ranks) ** 2 > (one.ranks @ one.ranks) * (two.ranks @ two.ranks) / 2
        return bool(near) and correlation(one, two) > 0.9999
    if one.distinct != two.distinct:
        return False
    apart = np.abs(np.sort(one.counts) - np.sort(two.counts)).sum()
    if apart > (one.missing + two.missing) * len(one.codes) + 0.5:
        return False
    return is_function_of(one, two) and is_function_of(two, one)
