"""One marginal model: an endpoint in a subgroup, with each treated arm against the control."""

from dataclasses import dataclass, field

import numpy as np

from engine.numerics.regression import LARGEST_LOG_SE, basis
from engine.outcomes import Outcome
from engine.outcomes.models import Model, Regression

_EVENTS_PER_TERM = 5
_LEAST_CLUSTERS = 3
_CONSTANT = "the outcome does not vary within the arms"


@dataclass(frozen=True)
class Effect:
    """One arm's coefficient with each patient's `influence`, or the `reason` that there is none."""

    estimate: float = np.nan
    se: float = np.nan
    df: float = np.inf
    influence: np.ndarray = field(default_factory=lambda: np.zeros(0))
    reason: str | None = None
    caution: str | None = None


def fit_effects(
    model: Model,
    endpoint: Outcome,
    arm: np.ndarray,
    arms: int,
    terms: np.ndarray,
    strata: np.ndarray,
    clusters: np.ndarray | None,
) -> list[Effect]:
    """`arm` (n,) is 0 for control and 1 to `arms` for the treated."""
    reasons = [_unusable(model, endpoint.value[arm == code]) for code in range(arms + 1)]
    if reasons[0]:
        return [Effect(reason=f"the control arm {reasons[0]}")] * arms
    effects = [Effect(reason=f"the treated arm {reason}") for reason in reasons[1:]]
    usable = [code for code in range(1, arms + 1) if not reasons[code]]
    if not usable:
        return effects
    rows = np.isin(arm, [0, *usable])
    indicators = (arm[rows, None] == usable).astype(float)
    covariates = basis(terms[rows])
    size = covariates.shape[1] + len(usable)
    failure = None
    if rows.sum() <= size + 1:
        failure = "there are too few patients for the model's terms"
    elif basis(np.hstack([covariates, indicators])).shape[1] < size:
        failure = "the covariates determine the arm"
    elif clusters is not None and any(
        len(np.unique(clusters[arm == code])) < _LEAST_CLUSTERS for code in (0, *usable)
    ):
        failure = f"an arm has fewer than {_LEAST_CLUSTERS} clusters"
    x = np.hstack([indicators, covariates])
    fitted = [Effect(reason=failure)] * len(usable)
    if not failure:
        y, own = endpoint.take(rows), None if clusters is None else clusters[rows]
        fit = model.fit(y, x, strata[rows])
        fitted = _effects(model, fit and model.with_errors(fit, own), y, len(usable), rows)
    for code, effect in zip(usable, fitted, strict=True):
        effects[code - 1] = effect
    return effects


def _unusable(model: Model, values: np.ndarray) -> str | None:
    return model.obstacle(values) if len(values) else "has no patients"


def _effects(
    model: Model, fit: Regression | None, y: Outcome, arms: int, rows: np.ndarray
) -> list[Effect]:
    """Those of the fit's first `arms` columns, for the patients marked in `rows`."""
    if fit is None:
        return [Effect(reason=_CONSTANT)] * arms
    caution, events, terms = fit.caution, model.events(y.value), len(fit.coefficients)
    if terms > arms and events < _EVENTS_PER_TERM * terms:
        caution = f"{events:.0f} events are few for {terms} terms; adjust for fewer variables"
    effects = []
    for column in range(arms):
        influence = np.zeros(len(rows))
        influence[rows] = fit.influence[:, column]
        estimate, se = float(fit.coefficients[column]), float(fit.se[column] * fit.inflation)
        if model.ratio and not fit.se[column] < LARGEST_LOG_SE:
            effects.append(Effect(reason="separation: the estimate is infinite"))
        elif not np.linalg.norm(influence) > 1e-6 * fit.se[column]:
            effects.append(Effect(reason=_CONSTANT))
        else:
            effects.append(Effect(estimate, se, fit.df, influence, None, caution))
    return effects
