"""What a column's values show of having been recorded after randomisation."""

import numpy as np

from engine.proposing import association as pair
from engine.proposing.column import Column

# Chance gives a baseline variable a certain p-value in one of 100,000 trials.
_CERTAIN, _SUSPECT = 1e-5, 2e-3


def later_by_values(
    column: Column, arm: Column | None, strata: np.ndarray | None, ends: list[Column | None]
) -> dict[str, bool]:
    """Whether it follows the arm, or the `ends`: the chosen outcome, its time and its exposure."""
    outcome, time = ends[0], ends[1] or ends[2]
    found = {f"a copy of '{end.name}'": pair.is_copy(column, end) for end in filter(None, ends)}
    if outcome and not column.fixed:
        found[f"all but determines '{outcome.name}'"] = _determines(column, outcome)
    if time and not column.fixed:
        found[f"tied to the follow-up time '{time.name}'"] = _follows_time(column, time)
    for end in filter(None, ends if column.missing and not column.fixed else []):
        p_value, strength = pair.dependence(column.known * 1, end.groups, end.groups * 0)
        found[f"whether it is missing follows '{end.name}'"] = p_value < _CERTAIN and strength > 0.2
    level = _CERTAIN if column.fixed else _SUSPECT
    found["differs between the arms"] = bool(arm and pair.imbalance(column, arm, strata) < level)
    return found


def _determines(column: Column, outcome: Column) -> bool:
    if outcome.numeric and outcome.distinct > 5:
        return (column.numeric or column.distinct == 2) and pair.correlation(column, outcome) > 0.8
    both = column.known & outcome.known
    groups, states = column.groups[both], outcome.groups[both]
    p_value, strength = pair.dependence(groups, states, states * 0)
    # A cause of death: everyone at some level has a state that is otherwise uncommon.
    seen = pair.cross_table(groups, states)
    sizes, shares = seen.sum(1, keepdims=True), seen.sum(0) / max(len(states), 1)
    certain = (seen >= 0.98 * sizes) & (shares < 0.6) & (shares**seen < _CERTAIN / 10)
    return p_value < _CERTAIN and (strength > 0.6 or bool(certain.any()))


def _follows_time(column: Column, time: Column) -> bool:
    """Whether it rises with the time, or is bounded by it and often reaches it."""
    related, both = pair.correlation(column, time), column.known & time.known
    rises = related > 0.55 and related**2 * both.sum() > 20
    if rises or not (column.could_be_time and time.numeric and both.sum() >= 20):
        return bool(rises) and (column.numeric or column.distinct == 2)
    gap = (column.values - time.values)[both]
    return bool(((gap <= 0).all() or (gap >= 0).all()) and (gap == 0).mean() > 0.05)
