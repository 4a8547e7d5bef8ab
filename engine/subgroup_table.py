"""The numbers of any groups of patients. The screen and every later view get them here."""

import numpy as np
import pandas as pd

from engine.cache import Arrays, Cache, cached
from engine.data.trial import Trial
from engine.effects.classical import arm_summaries
from engine.effects.exact_ratios import NAMES, exact_ratios
from engine.homogeneity.statistic import Statistic
from engine.parallel import map_in_order
from engine.subgroups.membership import Membership


def classical_columns(trial: Trial, masks: np.ndarray, scale: str) -> Arrays:
    """For groups (k, N): the arms' summaries, the exact ratios, and the `unadjusted` effect."""
    treated, control = arm_summaries(trial, masks).T
    ratios = exact_ratios(trial, masks)
    unadjusted = ratios[NAMES[trial.endpoint.kind][0]] if scale == "ratio" else treated - control
    return {"unadjusted": unadjusted, "mean_treated": treated, "mean_control": control, **ratios}


def subgroup_numbers(
    trial: Trial, members: Membership, statistic: Statistic, scale: str, cache: Cache | None = None
) -> pd.DataFrame:
    """A row for each subgroup, with its complement's effects too."""

    def both_sides(part: slice) -> Arrays:
        masks = members.masks(part)
        outside = classical_columns(trial, ~masks, scale)
        complement = {f"complement_{name}": values for name, values in outside.items()}
        return classical_columns(trial, masks, scale) | complement

    def compute() -> Arrays:
        parts = map_in_order(both_sides, members.chunks())
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    endpoint = trial.endpoint
    inputs = [
        members.bits,
        trial.treated,
        endpoint.kind,
        endpoint.value,
        endpoint.time,
        endpoint.horizon,
        scale,
    ]
    columns: dict[str, np.ndarray | float] = {}
    arms = {"treated": trial.treated, "control": ~trial.treated}
    columns |= {f"n_{side}": members.count(arm) for side, arm in arms.items()}
    for side, arm in arms.items():
        counted = endpoint.kind != "continuous"
        columns[f"events_{side}"] = (
            members.count(arm & (endpoint.value == 1)) if counted else np.nan
        )
    columns |= {
        "effective_size": statistic.size,
        "estimate": statistic.estimate,
        "t": statistic.t,
        "complement_estimate": statistic.complement,
    }
    return pd.DataFrame(columns | cached(cache, "unadjusted", inputs, compute))
