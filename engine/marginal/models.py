"""One marginal model: an endpoint in a subgroup, with each treated arm against the control."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtrc

from engine.data.endpoint import Endpoint
from engine.effects import regression
from engine.effects.terms import basis, with_intercept

_EVENTS_PER_TERM = 5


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
    model: str,
    endpoint: Endpoint,
    arm: np.ndarray,
    arms: int,
    terms: np.ndarray,
    offset: np.ndarray,
) -> list[Effect]:
    """`arm` (n,) is 0 for control and 1 to `arms` for the treated. `offset` is the log exposure."""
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
    x = np.hstack([indicators, covariates])
    fitted = [Effect(reason=failure)] * len(usable)
    if not failure:
        fitted = _fit(model, endpoint.take(rows), x, offset[rows], len(usable), rows)
    for code, effect in zip(usable, fitted, strict=True):
        effects[code - 1] = effect
    return effects


def _unusable(model: str, y: np.ndarray) -> str | None:
    if len(y) == 0:
        return "has no patients"
    if model != "linear" and not y.any():
        return "has no events"
    return "has only events" if model == "logistic" and y.all() else None


def _fit(
    model: str, endpoint: Endpoint, x: np.ndarray, offset: np.ndarray, arms: int, rows: np.ndarray
) -> list[Effect]:
    y, df, inflation, caution = endpoint.value, np.inf, 1.0, None
    full = with_intercept(x)
    if model == "linear":
        fit, df = regression.linear(full, y - y.mean()), len(y) - full.shape[1]
        if fit.se[1] <= 1e-9 * max(np.ptp(y), 1e-3 * np.abs(y).max()):
            return [Effect(reason="the outcome does not vary within the arms")] * arms
    elif endpoint.time is not None:
        fit = regression.maximise(regression.Cox(x, endpoint.time, y), x.shape[1])
    elif model == "logistic":
        fit = regression.maximise(regression.logistic(full, y), full.shape[1])
    else:
        offset = offset + np.log(y.sum() / np.exp(offset).sum())
        fit = regression.maximise(regression.poisson(full, y, offset), full.shape[1])
        mean, freedom = np.exp(full @ fit.coefficients + offset), len(y) - full.shape[1]
        dispersion = ((y - mean) ** 2 / np.maximum(mean, 1e-300)).sum() / freedom
        if model == "quasipoisson":
            df, inflation = freedom, np.sqrt(dispersion)
        elif dispersion > 1.2 and chdtrc(freedom, dispersion * freedom) < 0.01:
            caution = (
                f"the counts vary {dispersion:.1f} times as much as a Poisson model allows, so the "
                "intervals are too narrow; use the model 'quasipoisson'"
            )
    events = min(y.sum(), len(y) - y.sum()) if model == "logistic" else y.sum()
    if model != "linear" and x.shape[1] > arms and events < _EVENTS_PER_TERM * x.shape[1]:
        caution = f"{events:.0f} events are few for {x.shape[1]} terms; adjust for fewer variables"
    effects = []
    for column in np.arange(arms) + (model != "cox"):
        influence = np.zeros(len(rows))
        influence[rows] = fit.influence[:, column]
        se = float(fit.se[column] * inflation)
        if model != "linear" and not fit.se[column] < regression.LARGEST_LOG_SE:
            effects.append(Effect(reason="separation: the estimate is infinite"))
        elif not np.linalg.norm(influence) > 1e-6 * fit.se[column]:
            effects.append(Effect(reason="the outcome does not vary within the arms"))
        else:
            effects.append(
                Effect(float(fit.coefficients[column]), se, df, influence, None, caution)
            )
    return effects
