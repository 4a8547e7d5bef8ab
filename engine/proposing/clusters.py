"""Propose the column of the clusters that were randomised, such as villages or practices."""

import numpy as np

from engine.proposing import vocabulary as say
from engine.proposing.association import cross_table, is_function_of
from engine.proposing.column import Column
from engine.proposing.proposal import Candidate, Draft

# The logarithm of the chance with which patients randomised one by one may look like clusters.
_LOG_CHANCE = np.log(1e-7)
_LEAST_PER_ARM = 3
_MOST_COMPARED = 20
# So few values in an arm may as well be its doses, or the arm within each stratum.
_FEW_PER_ARM = 5


def propose_cluster(arm: Column, columns: list[Column], draft: Draft) -> None:
    """Settle `cluster` if the values of a column each lie in one arm. Otherwise it is not asked."""
    found = [column for column in columns if _lies_in_arms(column, arm)]
    if "cluster" in draft.options or not found:
        return
    # A cluster's size lies in one arm too, if the few clusters of equal size happen to share it.
    found = found[:_MOST_COMPARED]
    found = [one for one in found if not any(_describes(one, other) for other in found)]
    # Households lie within the villages that were randomised, so the largest units come first.
    found.sort(key=lambda one: (not one.says_only(say.UNIT), one.distinct, one.position))
    best = found[0]
    largest = all(is_function_of(best, other) for other in found[1:])
    many = best.distinct > _FEW_PER_ARM * arm.distinct
    # The rows of one patient share their arm too, but also their age and sex.
    people = any(c.demographic and c.distinct > 1 and not is_function_of(c, best) for c in columns)
    if largest and (best.says_only(say.UNIT) or (many and people and not best.says(say.SUPPLY))):
        reason = f"Each of its {best.distinct:,} values lies in one arm, as if it was randomised."
        draft.fill("cluster", best.name, reason)
    candidates = [
        Candidate(one.name, {"cluster": one.name}, f"{one.distinct:,} groups of patients.")
        for one in found
    ]
    draft.leave_open("cluster", "Groups of patients may have been randomised together.", candidates)


def _describes(column: Column, unit: Column) -> bool:
    """Whether the column has one value for each unit, and only a few units share a value."""
    return 0.75 * unit.distinct < column.distinct < unit.distinct and is_function_of(column, unit)


def _lies_in_arms(column: Column, arm: Column) -> bool:
    if not _LEAST_PER_ARM * arm.distinct <= column.distinct < len(column.codes):
        return False
    if (column.numeric and not column.whole) or column.missing > 0.1 or column.varies:
        return False
    both = column.known & arm.known
    seen = cross_table(column.codes[both], arm.codes[both]) > 0
    if not both.any() or seen.sum(axis=1).max() > 1 or seen.sum(axis=0).min() < _LEAST_PER_ARM:
        return False
    chance = (both.sum() - seen.sum()) * np.log(arm.counts.max() / arm.counts.sum())
    return bool(chance < _LOG_CHANCE) and not column.after
