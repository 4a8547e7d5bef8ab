"""Curves of a group of patients: survival, the outcome's distribution, and a smooth effect."""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.stats import binomtest

from engine.data.ordering import is_measurement
from engine.data.trial import Trial
from engine.errors import InputError
from engine.exploring.explorer import Explorer

_SIDES = ("treated", "control")
_KNOTS = (0.05, 0.35, 0.65, 0.95)
_BINS = 20


def _arms(trial: Trial, mask: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_SIDES, (mask & trial.treated, mask & ~trial.treated), strict=True))


def kaplan_meier(trial: Trial, mask: np.ndarray) -> dict[str, Any]:
    """`ticks`, and for each arm the curve's `time` and `survival` and the numbers `at_risk`."""
    assert trial.endpoint.time is not None
    longest = trial.endpoint.time.max() or 1.0
    unit = 10 ** np.floor(np.log10(longest / 5))
    ticks = np.arange(
        0, longest * 1.000001, unit * next(s for s in (1, 2, 5, 10) if longest / (unit * s) <= 6)
    )
    found: dict[str, Any] = {"ticks": ticks}
    for side, rows in _arms(trial, mask).items():
        time = np.sort(trial.endpoint.time[rows])
        times, deaths = np.unique(
            trial.endpoint.time[rows & (trial.endpoint.value == 1)], return_counts=True
        )
        survival = np.cumprod(np.append(1, 1 - deaths / (len(time) - np.searchsorted(time, times))))
        found[side] = {
            "time": np.concatenate([[0], times, time[-1:]]),
            "survival": np.append(survival, survival[-1]),
            "at_risk": len(time) - np.searchsorted(time, ticks),
        }
    return found


def risks(trial: Trial, mask: np.ndarray) -> dict[str, tuple[float, float, float]]:
    """Each arm's share with the event, and Wilson's 95% interval."""
    found = {}
    for side, rows in _arms(trial, mask).items():
        test = binomtest(int(trial.endpoint.value[rows].sum()), int(rows.sum()))
        found[side] = (test.statistic, *test.proportion_ci(method="wilson"))
    return found


def histograms(trial: Trial, mask: np.ndarray) -> dict[str, np.ndarray]:
    """`edges`, and each arm's shares between them."""
    y = trial.endpoint.value
    edges = np.histogram_bin_edges(y[mask], int(np.clip(np.sqrt(mask.sum() / 2), 5, _BINS)))
    shares = {
        side: np.histogram(y[rows], edges)[0] / rows.sum()
        for side, rows in _arms(trial, mask).items()
    }
    return {"edges": edges, **shares}


def smooth_effect(explorer: Explorer, name: str) -> dict[str, np.ndarray]:
    """The adjusted effect along a numeric variable: `x`, `estimate` and its sandwich `se`.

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
    ends = np.quantile(x, [0.025, 0.975])
    grid = np.linspace(min(ends[0], knots[0]), max(ends[1], knots[-1]), 80)
    variance = np.einsum("ij,jk,ik->i", basis(grid), influence.T @ influence, basis(grid))
    return {
        "x": grid,
        "estimate": scores.overall + basis(grid) @ coefficients,
        "se": np.sqrt(variance),
    }
