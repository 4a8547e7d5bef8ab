"""The test that some groups of patients, which share no patient, have one effect."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from engine.analyses.blocks import EqualEffectsTest
from engine.analyses.explore.variables import equal_effects
from engine.numerics.normal_tail import SMALLEST_P
from engine.outcomes.conventional import GroupEffect

COCHRAN, HOTELLING = "Cochran's Q", "Hotelling's T²"

_Z = np.concatenate([[1e-6, 0.05], np.arange(0.25, 6.1, 0.25)])


def error_of(effect: GroupEffect) -> float:
    """The standard error that its interval implies, which unlike `se` suits few events too."""
    if effect.limits is None:
        return np.nan
    lower, upper = effect.limits(np.ones(1))[:, 0]
    return float(upper - lower) / 2 if np.isfinite([lower, upper]).all() else np.nan


def correlation_of(effects: Sequence[GroupEffect]) -> np.ndarray | None:
    """The correlation of the estimates, or None if the groups share no cluster."""
    known = [effect.parts for effect in effects if effect.parts is not None]
    if not known or (np.count_nonzero(known, axis=0) < 2).all():
        return None
    parts = np.array([0 * known[0] if effect.parts is None else effect.parts for effect in effects])
    unit = parts / np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-300)
    correlation = unit @ unit.T
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)


def interaction(labels: Sequence[str], effects: Sequence[GroupEffect]) -> EqualEffectsTest:
    """The `test`, its `q`, `df` and `p_value`, and the labels of the groups that are `left_out`."""
    correlation = correlation_of(effects)
    if correlation is None:
        used = np.array([effect.limits is not None for effect in effects])
        q, df = _least_squares([effect for effect in effects if effect.limits]), int(used.sum()) - 1
        test, p = COCHRAN, max(float(chdtrc(max(df, 1), q)), SMALLEST_P)
    else:
        estimates = np.array([effect.estimate for effect in effects])
        errors = np.array([error_of(effect) for effect in effects])
        used = np.isfinite(estimates + errors)
        clusters = np.any(
            [effect.parts for effect in effects if effect.parts is not None], axis=0
        ).sum()
        test, (q, df, p) = HOTELLING, equal_effects(estimates, errors, correlation, int(clusters))
    reason = None
    if df < 1:
        q, df, p = np.nan, 0, np.nan
        reason = "fewer than two groups have an interval" if used.sum() < 2 else "too few clusters"
    left_out = [label for label, is_used in zip(labels, used, strict=True) if not is_used]
    return {"test": test, "q": q, "df": df, "p_value": p, "left_out": left_out, "reason": reason}


def _least_squares(effects: Sequence[GroupEffect]) -> float:
    """The least sum of z² over a common effect, where a group's z is the normal quantile at which
    its interval reaches that effect.

    With Wald intervals this is Cochran's Q. It also serves t intervals, and a ratio of 0.
    """
    curves = []
    for effect in effects:
        assert effect.limits is not None
        lower, upper = effect.limits(_Z)
        at, z = np.append(lower[::-1], upper), np.append(-_Z[::-1], _Z)
        curves.append((at[np.isfinite(at)], z[np.isfinite(at)]))
    if len(curves) < 2:
        return np.nan
    # Between two knots every z is linear, so their squares have their least sum in closed form.
    knots = np.unique(np.concatenate([at for at, _ in curves]))
    z = np.array([_continued(knots, *curve) for curve in curves])
    start, slope = z[:, :-1], np.diff(z)
    step = -(start * slope).sum(axis=0) / np.maximum((slope**2).sum(axis=0), 1e-300)
    return float(((start + np.clip(step, 0, 1) * slope) ** 2).sum(axis=0).min())


def _continued(x: np.ndarray, at: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Linear interpolation, which goes on straight beyond an end unless the interval is open."""
    found = np.interp(x, at, z)
    for end, before, beyond in ((0, 1, x < at[0]), (-1, -2, x > at[-1])):
        if abs(z[end]) > 1 and at[end] != at[before]:
            found[beyond] += (x[beyond] - at[end]) * (z[end] - z[before]) / (at[end] - at[before])
    return np.asarray(found)
