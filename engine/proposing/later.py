"""What a column's values show of having been recorded after randomisation."""

from dataclasses import dataclass

import numpy as np

from engine.proposing.association import correlation, cross_table, dependence, imbalance, is_copy
from engine.proposing.column import Column

# Chance alone gives a baseline variable such a p-value in one of 100,000 trials.
CERTAIN = 1e-5
# This is enough for a column that nothing else shows to be baseline data.
SUSPECT = 2e-3


@dataclass(frozen=True)
class Trial:
    """What a column is compared with: the arms, the outcomes and their follow-up times."""

    arms: list[Column]
    strata: np.ndarray | None
    outcomes: list[Column]
    times: list[Column]

    def imbalance(self, column: Column) -> float:
        """The smallest p-value for the column being alike in the arms."""
        arms = [arm for arm in self.arms if arm.name != column.name]
        return min((imbalance(column, arm, self.strata) for arm in arms), default=1.0)

    def tie(self, column: Column) -> str | None:
        """How the column is tied to an endpoint more closely than a risk factor would be."""
        for other in (*self.outcomes, *self.times):
            if is_copy(column, other):
                return f"a copy of '{other.name}'"
        if column.before:
            return None
        for outcome in self.outcomes:
            if not column.fixed and _determines(column, outcome):
                return f"all but determines '{outcome.name}'"
        for time in self.times:
            if not column.demographic and _follows_time(column, time):
                return f"tied to the follow-up time '{time.name}'"
        return None

    def gap(self, column: Column) -> str | None:
        """Whether it is missing where an endpoint is, or for the patients who end early."""
        if column.missing and not column.fixed:
            for other in (*self.outcomes, *self.times):
                p_value, strength = dependence(column.known.astype(np.int64), other.groups)
                if p_value < CERTAIN and strength > 0.2:
                    return f"whether it is missing depends on '{other.name}'"
        return None


def _determines(column: Column, outcome: Column) -> bool:
    if outcome.numeric and outcome.distinct > 5:
        return (column.numeric or column.distinct == 2) and correlation(column, outcome) > 0.8
    both = column.known & outcome.known
    groups, states = column.groups[both], outcome.groups[both]
    p_value, strength = dependence(groups, states)
    if p_value > CERTAIN:
        return False
    # A cause of death: everyone at some level has a state that is otherwise uncommon.
    seen = cross_table(groups, states)
    sizes, shares = seen.sum(1, keepdims=True), seen.sum(0) / len(states)
    certain = (seen >= 0.98 * sizes) & (shares < 0.6) & (shares**seen < CERTAIN / 10)
    return strength > 0.6 or bool(certain.any())


def _follows_time(column: Column, time: Column) -> bool:
    """Whether it rises with the time, or is bounded by it and often reaches it."""
    if not (column.numeric or column.distinct == 2):
        return False
    related, both = correlation(column, time), column.known & time.known
    if related > 0.55 and related * np.sqrt(both.sum()) > 4.5:
        return True
    if not (column.could_be_time and time.numeric and both.sum() >= 20):
        return False
    gap = (column.values.to_numpy() - time.values.to_numpy())[both]
    return bool(((gap <= 0).all() or (gap >= 0).all()) and (gap == 0).mean() > 0.05)
