"""The numbers of any groups of patients. The screen and every later view get them here."""

import numpy as np
import pandas as pd

from engine.analyses.screen.intervals import spread_of
from engine.analyses.screen.shrinkage import Shrinkage
from engine.analyses.screen.statistic import Statistic
from engine.core.cache import Arrays, Cache, cached
from engine.core.parallel import map_in_order
from engine.subgroups.membership import Membership
from engine.subgroups.observed import are_observed
from engine.trial.trial import Trial

_COUNTS = ("n_treated", "n_control", "events_treated", "events_control")


def classical_columns(trial: Trial, masks: np.ndarray) -> Arrays:
    """For groups (k, N): the arms' summaries, the exact ratios, and the `unadjusted` effect."""
    summaries = trial.summaries(masks)
    ratios: Arrays = {}
    for measure in trial.outcome.measures:
        if measure.column:
            estimate, se = measure.unadjusted(trial.outcome, trial.treated, masks)
            se = se if trial.arms.clusters is None else se * np.nan  # it ignores clusters
            ratios |= {measure.column: estimate, f"{measure.column}_se": se}
    own, (treated, control) = trial.measure, summaries
    unadjusted = ratios[own.column] if own.column else own.crude(trial.outcome, masks, summaries)
    return {"unadjusted": unadjusted, "mean_treated": treated, "mean_control": control, **ratios}


def subgroup_numbers(
    trial: Trial,
    members: Membership,
    statistic: Statistic,
    shrinkage: Shrinkage | None,
    cache: Cache | None = None,
) -> pd.DataFrame:
    """A row for each subgroup, with its complement's effects too.

    Without a `shrinkage` it has no intervals either.
    A side on which an arm has no observed outcome has only its counts.
    """

    def both_sides(part: slice) -> Arrays:
        masks = members.masks(part)
        outside = classical_columns(trial, ~masks)
        complement = {f"complement_{name}": values for name, values in outside.items()}
        return classical_columns(trial, masks) | complement

    def compute() -> Arrays:
        parts = map_in_order(both_sides, members.chunks())
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    inputs = [
        members.bits,
        trial.treated,
        trial.arms.clusters,
        trial.measure.name,
        *trial.outcome.inputs,
    ]
    columns: dict[str, np.ndarray | float] = {}
    arms, events = {"treated": trial.treated, "control": ~trial.treated}, trial.outcome.events
    columns |= {f"n_{side}": members.count(arm) for side, arm in arms.items()}
    for side, arm in arms.items():
        columns[f"events_{side}"] = np.nan if events is None else members.count(arm * events)
    columns |= {
        "effective_size": statistic.size,
        "estimate": statistic.estimate,
        "t": statistic.t,
        "complement_estimate": statistic.complement,
    }
    columns |= cached(cache, "unadjusted", inputs, compute)
    if shrinkage:
        spread = spread_of(shrinkage.scores, members, trial.measure.is_ratio)
        columns["lower"], columns["upper"] = spread.limits(statistic.estimate)
        columns |= shrinkage.columns(members, statistic.estimate, spread)
    table, (inside, outside) = pd.DataFrame(columns), are_observed(trial, members)
    of_complement = [name for name in columns if name.startswith("complement_")]
    table.loc[~inside, table.columns.drop([*_COUNTS, *of_complement])] = np.nan
    table.loc[~outside, of_complement] = np.nan
    return table
