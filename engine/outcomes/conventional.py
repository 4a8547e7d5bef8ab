"""The effect in a group of patients as a study report would give it, with an interval that suits
the group's size."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.parallel import stream
from engine.numerics.few_events import student
from engine.numerics.regression import LARGEST_LOG_SE, totals
from engine.outcomes.models import Regression
from engine.outcomes.own_effect import OwnEffect
from engine.outcomes.protocol import Measure, Outcome
from engine.outcomes.sparse import Limits, Sparse, sparse_limits
from engine.randomisation import Randomisation

_LEAST_CLUSTERS = 3
_EVENTS_PER_TERM = 5
_JACKKNIFE_GROUPS = 200


@dataclass(frozen=True)
class GroupEffect:
    """`reason` says why there is no `estimate`. A ratio of 0 or infinity still has `limits`."""

    estimate: float = np.nan
    se: float = np.nan
    limits: Limits | None = None
    interval: str | None = None
    """The name of the limits' method."""
    parts: np.ndarray | None = None
    """With clusters: each one's share in the error of the estimate."""
    reason: str | None = None
    caution: str | None = None


def group_effect(
    measure: Measure, y: Outcome, arms: Randomisation, baseline: np.ndarray, mask: np.ndarray
) -> GroupEffect:
    """The study model of `Measure.conventional`, fitted to a group (N,) that has both arms."""
    rows = mask & ~np.isnan(baseline).any(axis=1)
    treated = arms.treated[rows]
    clusters = None if arms.clusters is None else arms.clusters[rows]
    if min(treated.sum(), (~treated).sum()) < 2:
        return GroupEffect(reason="an arm has fewer than 2 patients who can be analysed")
    if clusters is not None and any(
        len(np.unique(clusters[arm])) < _LEAST_CLUSTERS for arm in (treated, ~treated)
    ):
        return GroupEffect(reason=f"an arm has fewer than {_LEAST_CLUSTERS} clusters")
    if isinstance(y, OwnEffect):
        return _of_function(measure, y, arms, mask)
    model, own = measure.study_model, y.take(rows)
    summaries = np.array([y.summary(rows[None], arm)[0] for arm in arms.sides])
    if not measure.is_ratio and np.isnan(summaries).any():
        return GroupEffect(reason=y.no_summary)
    sparse = sparse_limits(measure, own, treated)
    if sparse and clusters is not None:
        sparse = _widened(sparse, y, arms, rows)
    if obstacle := model.obstacle(own.value):
        return GroupEffect(reason=f"each arm {obstacle}")
    for name, arm in (("treated", treated), ("control", ~treated)):
        if obstacle := model.obstacle(own.value[arm]):
            return _without_estimate(f"the {name} arm {obstacle}", sparse)
    crude = float(measure.unadjusted(own, treated, np.ones((1, len(treated)), bool))[0][0])
    if measure.is_ratio and np.isnan(crude):
        varies = any(np.ptp(one) for one in own.arrays)
        return _without_estimate("the ratio is 0 or infinite" if varies else model.no_fit, sparse)
    x = model.columns(treated, arms.strata[rows], baseline[rows])
    if len(x) <= x.shape[1] + 1 or np.linalg.matrix_rank(x - x.mean(axis=0)) < x.shape[1]:
        return GroupEffect(reason="the arms cannot be compared within its strata and baseline")
    fit = model.fit(own, x, arms.strata[rows])
    if fit is None:
        if sparse:
            return GroupEffect(crude, np.nan, sparse.limits, sparse.name)
        return GroupEffect(reason=model.no_fit)
    fit = model.with_errors(fit, clusters)
    estimate, se = float(fit.coefficients[0]), float(fit.se[0])
    if measure.is_ratio and not se < LARGEST_LOG_SE:
        return GroupEffect(reason="within its strata and baseline, the ratio is 0 or infinite")
    caution = None
    if x.shape[1] > 2 and (events := model.events(own.value)) < _EVENTS_PER_TERM * x.shape[1]:
        caution = f"{events:.0f} events are few for {x.shape[1]} terms, which can inflate a ratio"
    parts = None
    if clusters is not None:
        parts = np.bincount(clusters, fit.influence[:, 0], arms.units.size)
    if sparse:
        limits, shift = sparse.limits, estimate - crude
        return GroupEffect(
            estimate, se, lambda z: limits(z) + shift, sparse.name, parts, None, caution
        )
    error, df = se, model.freedom(own, x, fit)
    if clusters is not None or (model.robust and not measure.is_ratio):
        error, df = _sandwich(fit, treated, clusters, arms.strata[rows])
    if df < 1:
        return GroupEffect(reason="it has too few clusters for its strata")
    name = "t" if np.isfinite(df) else "Wald"
    return GroupEffect(estimate, se, _around(estimate, error, df), name, parts, None, caution)


def _without_estimate(reason: str, sparse: Sparse | None) -> GroupEffect:
    if sparse is None or np.isinf(sparse.limits(np.ones(1))).all():
        return GroupEffect(reason=reason)
    return GroupEffect(limits=sparse.limits, interval=sparse.name, reason=reason)


def _around(estimate: float, error: float, df: float) -> Limits:
    return lambda z: estimate + np.outer([-error, error], student(z, df))


def _unit_shares(treated: np.ndarray, clusters: np.ndarray | None) -> tuple[np.ndarray, ...]:
    """Each patient's unit, from 0; each unit's arm; and its share of that arm's patients."""
    units = np.arange(len(treated)) if clusters is None else clusters
    _, first, units = np.unique(units, return_index=True, return_inverse=True)
    arm = treated[first]
    return units, arm, np.bincount(units) / np.where(arm, treated.sum(), (~treated).sum())


def _freedom(arm: np.ndarray, share: np.ndarray) -> float:
    """Satterthwaite's degrees of freedom, with unequal clusters counted as fewer."""
    inverse = np.array([(share[side] ** 2).sum() for side in (arm, ~arm)])
    return float(inverse.sum() ** 2 / (inverse**2 / (1 / inverse - 1)).sum())


def _sandwich(
    fit: Regression, treated: np.ndarray, clusters: np.ndarray | None, strata: np.ndarray
) -> tuple[float, float]:
    """The sandwich error with each unit's leverage allowed for, and its degrees of freedom.

    For two means this is Bell and McCaffrey's error. Each stratum uses up one unit.
    """
    units, arm, share = _unit_shares(treated, clusters)
    left = (len(arm) - 1 - len(np.unique(strata))) / (len(arm) - 2)
    if left <= 0:
        return np.nan, 0.0
    variance = (totals(fit.influence[:, 0], units) ** 2 / (1 - share)).sum() / left
    return float(variance**0.5), max(_freedom(arm, share) * left, 1.0)


def _widened(sparse: Sparse, y: Outcome, arms: Randomisation, rows: np.ndarray) -> Sparse:
    """Limits that allow for clusters. A sparse group cannot tell how alike a cluster's patients
    are, so that is taken from the whole trial."""
    assert arms.clusters is not None
    residuals = y.response(arms.sides)
    residuals = residuals - (arms.sides @ residuals / arms.sides.sum(axis=1)) @ arms.sides
    sizes, own = np.bincount(arms.clusters), np.bincount(arms.clusters[rows])
    products = (arms.totals(residuals) ** 2).sum() - residuals @ residuals
    alike = products / max(sizes @ (sizes - 1) * residuals.var(), 1e-300)
    spread = (1 + (own @ own / own.sum() - 1) * np.clip(alike, 0, 1)) ** 0.5
    df = _freedom(*_unit_shares(arms.treated, arms.clusters)[1:])
    return Sparse(sparse.name, lambda z: sparse.limits(student(z, df) * spread))


def _of_function(measure: Any, y: OwnEffect, arms: Randomisation, mask: np.ndarray) -> GroupEffect:
    """The function's value, with the jackknife's error. A large group is left out in parts."""
    count = arms.units.size
    if mask.all():
        whole = measure.conventional(y, arms, np.empty(0))
        estimate, se = whole["estimate"], whole["se"]
        return GroupEffect(estimate, se, _around(estimate, se, count - 2), "t")
    units = np.arange(arms.size) if arms.clusters is None else arms.clusters
    present = stream(0, "jackknife").permutation(np.unique(units[mask]))
    groups = min(len(present), _JACKKNIFE_GROUPS)
    group = np.full(count, -1)
    group[present] = np.arange(len(present)) % groups
    estimate, *left_out = measure.crude(
        y, mask & (group[units] != np.arange(-1, groups)[:, None]), np.empty(0)
    )
    se = float(np.std(left_out) * (groups - 1) ** 0.5)
    if not se > 0 or np.isnan(estimate):
        return GroupEffect(reason="the function has no value there, or none without some patient")
    parts = None
    if arms.clusters is not None:
        parts = np.bincount(arms.clusters[mask], y.value[mask] - y.value[mask].mean(), count)
    return GroupEffect(float(estimate), se, _around(estimate, se, groups - 2), "t", parts)
