"""The effect along a numeric variable, as a smooth curve."""

from typing import TypedDict

import numpy as np
from scipy.interpolate import CubicSpline

from engine.analyses.explore.explorer import Explorer
from engine.core.errors import InputError
from engine.numerics.regression import totals
from engine.table.ordering import is_measurement

_KNOTS = (0.05, 0.35, 0.65, 0.95)


class SmoothEffect(TypedDict):
    """The adjusted effect at each value `x` of a variable, and its sandwich standard error."""

    x: np.ndarray
    estimate: np.ndarray
    se: np.ndarray


def smooth_effect(explorer: Explorer, name: str) -> SmoothEffect:
    """The adjusted effect along a numeric variable.

    The curve is a natural cubic spline with knots at four quantiles, fitted to the scores.
    """
    column, scores = explorer.trial.covariates.get(name), explorer.scores
    if column is None or not is_measurement(column):
        raise InputError(f"'{name}' is not a numeric variable of the screen. Choose one that is.")
    known = column.notna().to_numpy()
    x, u, w = column.to_numpy()[known], scores.u[known], scores.w[known]
    knots = np.unique(np.quantile(x, _KNOTS))
    knots = knots if len(knots) > 1 else np.array([x.min(), x.max()])
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")

    def basis(at: np.ndarray) -> np.ndarray:
        inside = np.clip(at, knots[0], knots[-1])
        return np.asarray(spline(inside) + (at - inside)[:, None] * spline(inside, 1))

    design = basis(x)
    inverse = np.linalg.pinv((design.T * w) @ design)
    coefficients = inverse @ (design.T @ u)
    influence = (design * (u - w * (design @ coefficients))[:, None]) @ inverse
    influence = totals(influence, None if scores.clusters is None else scores.clusters[known])
    ends = np.quantile(x, [0.025, 0.975])
    grid = np.linspace(min(ends[0], knots[0]), max(ends[1], knots[-1]), 80)
    variance = np.einsum("ij,jk,ik->i", basis(grid), influence.T @ influence, basis(grid))
    dilution = scores.dilution(column.rank(pct=True).fillna(0.5).to_numpy()[None])[0]
    return {
        "x": grid,
        "estimate": scores.overall + dilution * basis(grid) @ coefficients,
        "se": np.sqrt(variance * scores.inflation * dilution),
    }
