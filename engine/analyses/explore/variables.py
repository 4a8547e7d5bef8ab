"""A test of each variable, which ranks them where a screen has no `heterogeneity` test."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from engine.analyses.explore.clusters import adjusted_correlation
from engine.analyses.explore.explorer import Explorer
from engine.analyses.screen.verdict import s_value
from engine.numerics.normal_tail import SMALLEST_P


def equal_effects(
    estimates: np.ndarray,
    errors: np.ndarray,
    correlation: np.ndarray | None = None,
    clusters: int | None = None,
) -> tuple[float, int, float]:
    """Cochran's Q of k estimates, its k − 1 degrees of freedom and its p-value.

    Without a `correlation` (k, k) the estimates are independent. If their errors come from the
    spread between a number of `clusters`, the p-value is Hotelling's, which allows for that.
    """
    usable = ~np.isnan(estimates) & (errors > 0)
    df = int(usable.sum()) - 1
    if df < 1 or (clusters and clusters <= df + 1):
        return np.nan, 0, np.nan
    correlation = np.eye(len(usable)) if correlation is None else correlation
    estimates, errors = estimates[usable], errors[usable]
    contrasts = np.diff(np.diag(errors), axis=0)
    covariance = contrasts @ correlation[np.ix_(usable, usable)] @ contrasts.T
    q = float(np.diff(estimates) @ np.linalg.pinv(covariance, hermitian=True) @ np.diff(estimates))
    if clusters:
        left = clusters - df - 1
        p = fdtrc(df, left, q * left / (df * (clusters - 2)))
    else:
        p = chdtrc(df, q)
    return q, df, max(float(p), SMALLEST_P)


def rank_variables(explorer: Explorer) -> pd.DataFrame:
    """Variables by the evidence that their levels' adjusted effects differ.

    Under homogeneity each p-value is uniform whatever the number of levels, so a variable with
    many levels has no head start. Levels that are too small to be screened are left out.
    """
    rows = []
    for variable in explorer.family.variables:
        levels = np.arange(len(variable.levels))[:, None]
        masks = np.asarray(variable.codes == levels)
        is_screened = [explorer.rank(mask) is not None for mask in masks]
        kept = np.array(is_screened, bool)
        masks = masks[kept]
        estimates, errors = np.array([explorer.scores.effect(m) for m in masks]).reshape(-1, 2).T
        q, df, p = equal_effects(estimates, errors, adjusted_correlation(explorer.scores, masks))
        rows.append(
            {"variable": variable.name, "q": q, "df": df, "p_value": p, "s_value": s_value(p)}
        )
    table = pd.DataFrame(rows).sort_values("p_value", kind="stable", ignore_index=True)
    return table.assign(p_bonferroni=np.minimum(table["p_value"] * table["p_value"].count(), 1))
