"""How two columns go together. No result depends on the order of the rows."""

import numpy as np
from scipy.special import chdtrc

from engine.proposing.column import Column


def cross_table(one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """Count the patients with each pair of codes, which start at 0."""
    rows, width = int(one.max(initial=0)) + 1, int(two.max(initial=0)) + 1
    return np.bincount(one * width + two, minlength=rows * width).reshape(rows, width)


def dependence(one: np.ndarray, two: np.ndarray, strata: np.ndarray) -> tuple[float, float]:
    """The p-value for two groupings being independent within strata, and Cramér's V."""
    seen = cross_table(one, two)
    free = [int((seen.sum(axis) > 0).sum()) - 1 for axis in (0, 1)]
    if min(free) < 1:
        return 1.0, 0.0
    first, second = (cross_table(strata, own) for own in (one, two))
    expected = (first / np.maximum(first.sum(1, keepdims=True), 1)).T @ second
    # Pearson's test alone would take two patients who share a rare level for strong evidence.
    ratio = 2 * (seen[seen > 0] * np.log(seen[seen > 0] / expected[seen > 0])).sum()
    pearson = ((seen - expected)[expected > 0] ** 2 / expected[expected > 0]).sum()
    strength = np.sqrt(pearson / len(one) / min(free))
    return float(chdtrc(free[0] * free[1], max(min(ratio, pearson), 0))), float(strength)


def imbalance(column: Column, arm: Column, strata: np.ndarray | None = None) -> float:
    """The p-value for a column being alike in all arms: in its groups, and in its mean rank."""
    rows = arm.known
    arms, cells = arm.groups[rows], (arm.groups * 0 if strata is None else strata)[rows]
    p_value = dependence(column.groups[rows], arms, cells)[0]
    if not (column.numeric and column.distinct > 5 and arm.distinct > 1):
        return p_value
    ranks = column.ranks[rows]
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
    """Whether a patient's value of `other` tells their value of the column, and not by chance."""
    both = column.known & other.known
    values, keys = column.codes[both], other.codes[both]
    by_key = np.full(other.distinct, -1)
    by_key[keys] = values
    if len(values) < 10 or values.min() == values.max() or (by_key[keys] != values).any():
        return False
    by_key = by_key[by_key >= 0]
    # How often unrelated columns would have disagreed among patients with the same key.
    chance = (len(values) - len(by_key)) * (1 - ((np.bincount(values) / len(values)) ** 2).sum())
    # If few patients share a key, the column must be made by cuts, as an age group is from age.
    cut = other.numeric and np.count_nonzero(np.diff(by_key)) < min(column.distinct, 10)
    return bool(len(by_key) <= len(values) / 4 or chance > 15 or cut)


def is_copy(one: Column, two: Column) -> bool:
    """Whether both hold the same information, in other units or under other names."""
    if one.numeric and two.numeric and min(one.distinct, two.distinct) > 10:
        return correlation(one, two) > 0.9999
    return one.distinct == two.distinct and is_function_of(one, two) and is_function_of(two, one)
