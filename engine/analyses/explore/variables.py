"""The variables one by one: which modify the effect, and the classical forest plot."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.analyses.explore.explorer import Explorer
from engine.analyses.screen.verdict import s_value
from engine.numerics.normal_tail import SMALLEST_P
from engine.outcomes import Measure, Scores


def equal_effects(estimates: np.ndarray, errors: np.ndarray) -> tuple[float, int, float]:
    """Cochran's Q of k independent estimates, its k − 1 degrees of freedom and its p-value."""
    usable = ~np.isnan(estimates) & (errors > 0)
    if usable.sum() < 2:
        return np.nan, 0, np.nan
    estimates, weights = estimates[usable], errors[usable] ** -2.0
    q = float(weights @ (estimates - weights @ estimates / weights.sum()) ** 2)
    return q, len(weights) - 1, max(float(chdtrc(len(weights) - 1, q)), SMALLEST_P)


def _level_masks(explorer: Explorer, name: str) -> np.ndarray:
    variable = explorer.variable(name)
    return np.asarray(variable.codes == np.arange(len(variable.levels))[:, None])


def rank_variables(explorer: Explorer) -> pd.DataFrame:
    """Variables by the evidence that their levels' adjusted effects differ.

    Under homogeneity each p-value is uniform whatever the number of levels, so a variable with
    many levels has no head start. Levels that are too small to be screened are left out.
    """
    rows = []
    for variable in explorer.family.variables:
        masks = [m for m in _level_masks(explorer, variable.name) if explorer.rank(m) is not None]
        effects = np.array([explorer.scores.effect(mask) for mask in masks]).reshape(-1, 2)
        q, df, p = equal_effects(*effects.T)
        rows.append(
            {"variable": variable.name, "q": q, "df": df, "p_value": p, "s_value": s_value(p)}
        )
    table = pd.DataFrame(rows).sort_values("p_value", kind="stable", ignore_index=True)
    return table.assign(p_bonferroni=np.minimum(table["p_value"] * table["p_value"].count(), 1))


def _design_effect(scores: Scores, mask: np.ndarray) -> float:
    """The factor by which clusters widen a group's standard error."""
    if scores.clusters is None:
        return 1.0
    return max(scores.effect(mask)[1] / replace(scores, clusters=None).effect(mask)[1], 1.0)


def forest(explorer: Explorer, measure: Measure) -> list[dict[str, Any]]:
    """For each variable: its screened `levels`, and one test of their interaction."""
    trial, found = explorer.trial, []
    for variable in explorer.family.variables:
        masks = _level_masks(explorer, variable.name)
        screened = [at for at, mask in enumerate(masks) if explorer.rank(mask) is not None]
        if not screened:
            continue
        estimates, errors = measure.unadjusted(trial.outcome, trial.treated, masks[screened])
        errors = errors * [_design_effect(explorer.scores, mask) for mask in masks[screened]]
        levels = [
            {
                "label": variable.levels[at].label,
                "patients": int(masks[at].sum()),
                "estimate": estimate,
                "se": se,
            }
            for at, estimate, se in zip(screened, estimates, errors, strict=True)
        ]
        q, df, p = equal_effects(estimates, errors)
        found.append({"variable": variable.name, "levels": levels, "q": q, "df": df, "p_value": p})
    return found
