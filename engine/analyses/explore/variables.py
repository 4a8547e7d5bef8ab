"""The variables one by one: which modify the effect, and the classical forest plot."""

from typing import TypedDict

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.analyses.explore.explorer import Explorer
from engine.analyses.screen.verdict import s_value
from engine.numerics.normal_tail import SMALLEST_P
from engine.numerics.regression import totals
from engine.outcomes import Measure
from engine.trial.trial import Trial

_LEAST_CLUSTERS = 3


class ForestLevel(TypedDict):
    """The unadjusted effect in one level of a variable, or in all patients."""

    label: str
    patients: int
    estimate: float
    se: float


class ForestVariable(TypedDict):
    """A variable's screened levels, and Cochran's test that they have one effect."""

    variable: str
    levels: list[ForestLevel]
    q: float
    df: int
    p_value: float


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


def _widening(trial: Trial, masks: np.ndarray) -> np.ndarray:
    """The factor (k,) by which randomised clusters widen each group's unadjusted error.

    It is the root of the design effect of the plain difference between the arms. The screen's own
    scores would understate it, since covariates may explain what a cluster's patients share. It
    is NaN for a group with too few clusters in an arm.
    """
    clusters, factors = trial.arms.clusters, np.ones(len(masks))
    if clusters is None:
        return factors
    response = trial.response()
    for at, mask in enumerate(masks):
        clustered = independent = 0.0
        for rows in trial.arms.sides & mask:
            count, size = len(np.unique(clusters[rows])), rows.sum()
            if count < _LEAST_CLUSTERS:
                clustered = np.nan
                continue
            parts = (response[rows] - response[rows].mean()) / size
            clustered += (totals(parts, clusters[rows]) ** 2).sum() * count / (count - 1)
            independent += (parts**2).sum() * size / (size - 1)
        factors[at] = np.sqrt(clustered / independent) if independent else np.nan
    return np.maximum(factors, 1.0)


def _levels(
    trial: Trial, measure: Measure, labels: list[str], masks: np.ndarray
) -> list[ForestLevel]:
    estimates, errors = measure.unadjusted(trial.outcome, trial.treated, masks)
    errors = errors * _widening(trial, masks)
    return [
        {"label": label, "patients": int(mask.sum()), "estimate": estimate, "se": se}
        for label, mask, estimate, se in zip(labels, masks, estimates, errors, strict=True)
    ]


def whole_trial(explorer: Explorer, measure: Measure) -> ForestLevel:
    """The first line of the classical forest plot."""
    everyone = np.ones((1, explorer.trial.size), bool)
    return _levels(explorer.trial, measure, ["All patients"], everyone)[0]


def forest(explorer: Explorer, measure: Measure) -> list[ForestVariable]:
    """The other lines of the classical forest plot, variable by variable."""
    found: list[ForestVariable] = []
    for variable in explorer.family.variables:
        masks = _level_masks(explorer, variable.name)
        screened = [at for at, mask in enumerate(masks) if explorer.rank(mask) is not None]
        if not screened:
            continue
        labels = [variable.levels[at].label for at in screened]
        levels = _levels(explorer.trial, measure, labels, masks[screened])
        q, df, p = equal_effects(*np.array([(one["estimate"], one["se"]) for one in levels]).T)
        found.append({"variable": variable.name, "levels": levels, "q": q, "df": df, "p_value": p})
    return found
