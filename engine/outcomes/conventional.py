"""The effect in a group of patients as a study report would give it, with an interval that suits
the group's size."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.core.parallel import stream
from engine.numerics.few_events import student
from engine.numerics.intervals import wald
from engine.numerics.regression import totals
from engine.outcomes.blocks import ConventionalEstimate, GroupEstimate
from engine.outcomes.fitting import CONSTANT, SEPARATED, Effect, FitError, Model, require_clusters
from engine.outcomes.own_effect import OwnEffect
from engine.outcomes.protocol import Measure, Outcome
from engine.outcomes.scores import Scores
from engine.outcomes.sparse import Limits, Sparse, sparse_limits
from engine.randomisation import Randomisation

_JACKKNIFE_GROUPS = 200
# With fewer degrees of freedom, Wald's interval around an estimated variance is too narrow.
_ENOUGH_FOR_WALD = 60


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
    variant: str | None = None
    """The name of the model that stood in for the usual one, because the strata are small."""

    @property
    def bounds(self) -> tuple[float, float]:
        """The 95% limits. One that is open or does not exist is NaN."""
        if self.limits is None:
            return np.nan, np.nan
        found = self.limits(np.array([wald(0.0, 1.0)[1]]))[:, 0]
        lower, upper = np.where(np.isfinite(found), found, np.nan)
        return float(lower), float(upper)

    def numbers(self) -> GroupEstimate:
        """What a result holds of it, in the screen's `conventional` and in a forest's row."""
        lower, upper = self.bounds
        return {
            "estimate": self.estimate,
            "se": self.se,
            "lower": lower,
            "upper": upper,
            "interval": self.interval,
            "reason": self.reason,
        }


def whole_trial(
    measure: Measure, y: Outcome, arms: Randomisation, baseline: np.ndarray
) -> ConventionalEstimate:
    """The name of the `model`, and the `numbers` of all patients."""
    effect = group_effect(measure, y, arms, baseline, np.ones(arms.size, bool))
    return {"model": model_name(measure, y, arms, baseline, effect), **effect.numbers()}


def model_name(
    measure: Measure, y: Outcome, arms: Randomisation, baseline: np.ndarray, effect: GroupEffect
) -> str:
    """The model behind a `group_effect`, with what it allows for."""
    if isinstance(y, OwnEffect):
        return "jackknife"
    parts = {
        "stratified": arms.strata.any(),
        "adjusted for baseline": baseline.size,
        "with cluster-robust errors": arms.clusters is not None,
    }
    title = effect.variant or measure.study_model.title
    return ", ".join([title, *(part for part, is_so in parts.items() if is_so)])


def group_effect(
    measure: Measure, y: Outcome, arms: Randomisation, baseline: np.ndarray, mask: np.ndarray
) -> GroupEffect:
    """The measure's study model, fitted to a group (N,). It allows for strata, clusters and the
    outcome's `baseline`, (N, 0) or (N, 1). Patients who lack that are left out."""
    rows = mask & ~np.isnan(baseline).any(axis=1)
    treated, strata = arms.treated[rows], arms.strata[rows]
    clusters = None if arms.clusters is None else arms.clusters[rows]
    if min(treated.sum(), (~treated).sum()) < 2:
        return GroupEffect(reason="an arm has fewer than 2 patients who can be analysed")
    try:
        require_clusters(treated[:, None], clusters)
    except FitError as failure:
        return GroupEffect(reason=str(failure))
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
        varies = any(np.ptp(values) for values in own.arrays)
        return _without_estimate(SEPARATED if varies else CONSTANT, sparse)
    (fit,) = model.effects(own, treated[:, None], baseline[rows], strata, clusters)
    if fit.reason:
        is_even = not any(np.ptp(own.response(arms.sides[:, rows])[a]) for a in (treated, ~treated))
        if sparse and is_even and fit.reason.startswith(CONSTANT):  # such as 0/26 against 0/31
            return GroupEffect(crude, np.nan, sparse.limits, sparse.name)
        return GroupEffect(reason=fit.reason)
    error, df = _error(model, fit, treated, strata, clusters, baseline.shape[1])
    if df < 1:
        return GroupEffect(reason="it has too few clusters for its strata")
    usual, name = _around(fit.estimate, error, df), "t" if np.isfinite(df) else "Wald"
    parts = None if clusters is None else np.bincount(clusters, fit.influence, arms.units.size)
    found = GroupEffect(fit.estimate, fit.se, usual, name, parts, None, fit.caution, fit.variant)
    # The limits for few events know no strata or baseline, and an adjusted ratio's own are safe.
    is_adjusted = bool(baseline.size or np.ptp(strata))
    if sparse is None or (measure.is_ratio and is_adjusted and clusters is None):
        return found

    def limits(z: np.ndarray) -> np.ndarray:
        moved = sparse.limits(z) + fit.estimate - crude
        if not fit.corrected:
            return moved
        # Small strata can cost much precision, which only the model's own limits show.
        return np.array([np.minimum(moved, usual(z))[0], np.maximum(moved, usual(z))[1]])

    return replace(found, limits=limits, interval=sparse.name)


def _error(
    model: Model,
    fit: Effect,
    treated: np.ndarray,
    strata: np.ndarray,
    clusters: np.ndarray | None,
    covariates: int,
) -> tuple[float, float]:
    """The interval's standard error, and its degrees of freedom: infinite for Wald's."""
    if clusters is not None:
        return _sandwich(fit, treated, clusters, strata)
    if model.robust and not model.ratio:
        error, df = _sandwich(fit, treated, None, strata)
    elif model.has_dispersion:
        error, df = fit.se, max(len(treated) - len(np.unique(strata)) - 1 - covariates, 1)
    else:
        return fit.se, fit.df
    return (error, df) if df < _ENOUGH_FOR_WALD else (fit.se, np.inf)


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
    fit: Effect, treated: np.ndarray, clusters: np.ndarray | None, strata: np.ndarray
) -> tuple[float, float]:
    """The sandwich error with each unit's leverage allowed for, and its degrees of freedom.

    For two means this is Bell and McCaffrey's error. Each stratum uses up one unit.
    """
    units, arm, share = _unit_shares(treated, clusters)
    left = (len(arm) - 1 - len(np.unique(strata))) / (len(arm) - 2)
    if left <= 0:
        return np.nan, 0.0
    variance = (totals(fit.influence, units) ** 2 / (1 - share)).sum() / (
        1 if fit.corrected else left
    )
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
        scores = Scores.of_pseudo_outcomes(y.value)
        estimate, se = scores.overall, arms.error(scores.u)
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
