"""One logistic or Cox model of the whole trial, and each patient's score for the log ratio.

The score weighs a patient's residual by A − π̃, where π̃ is the share of the information that
treated patients like them carry. With the randomisation probability in its place, a subgroup
whose risk the model misjudges would seem to have another ratio whenever the ratio is not 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from engine.cache import Arrays, Cache, cached
from engine.data.trial import Trial
from engine.effects import regression
from engine.effects.design import design_matrix
from engine.effects.scores import Scores
from engine.effects.terms import with_intercept
from engine.errors import InputError

_FIRST_RIDGE = 30.0
_RIDGE_ROUNDS = 4


@dataclass(frozen=True)
class RatioModel:
    """`u` and `w` (2, N) are for the patient's own arm, and for the other with the same outcome.

    `other` (N,) is the chance of that other arm, given the patient's outcome and covariates.
    """

    theta: float
    se: float
    ridge: float
    u: np.ndarray
    w: np.ndarray
    other: np.ndarray

    @property
    def scores(self) -> Scores:
        u, w = self.u[0], self.w[0]
        centred = u - w * u.sum() / w.sum()
        return Scores(self.theta, float(w.mean() ** -0.5), centred / w.mean(), w / w.mean())


def fit_ratio_model(trial: Trial, adjusted: bool, cache: Cache | None = None) -> RatioModel:
    endpoint = trial.endpoint
    x = design_matrix(trial).astype(np.float64)[:, : None if adjusted else 0]
    inputs = [x, trial.treated, endpoint.value, endpoint.time]
    fitted = cached(cache, "ratio-model", inputs, lambda: fit_main_effects(trial, x))
    theta, se, ridge = fitted["numbers"].tolist()
    if not se < regression.LARGEST_LOG_SE:
        raise InputError(
            "The ratio is not estimable: one arm has no events, or nothing else. Set `scale` to "
            "'difference', or choose another outcome."
        )
    prior, y = logit(trial.probability), endpoint.value
    arms = np.array([trial.treated, ~trial.treated], float)
    if endpoint.time is None:
        u, w, odds = _logistic_scores(fitted["control"], theta, prior, y, arms)
    else:
        u, w, odds = _cox_scores(fitted["control"], theta, prior, y, arms)
    # The floor gives a size to a subgroup that was censored before the first event.
    w = np.maximum(w, 1e-9 * w.mean())
    return RatioModel(theta, se, ridge, u, w, expit(np.where(trial.treated, -odds, odds)))


def fit_main_effects(trial: Trial, x: np.ndarray) -> Arrays:
    """Treatment is not penalised. The ridge is set by Schall's approximate marginal likelihood.

    `control` is each patient's log odds, or cumulative hazard, had they been in the control arm.
    """
    endpoint, arm = trial.endpoint, trial.treated.astype(float)
    likelihood: regression.Likelihood
    if endpoint.time is None:
        design = np.column_stack([arm, with_intercept(x)])
        likelihood = regression.logistic(design, endpoint.value)
    else:
        design = np.column_stack([arm, x])
        likelihood = cox = regression.Cox(design, endpoint.time, endpoint.value)
    penalised = np.arange(design.shape[1]) >= design.shape[1] - x.shape[1]
    ridge = _FIRST_RIDGE
    fit = regression.maximise(likelihood, len(penalised), ridge * penalised)
    for _ in range(_RIDGE_ROUNDS if penalised.any() else 0):
        used = penalised.sum() - ridge * np.diag(fit.covariance)[penalised].sum()
        ridge = float(np.clip(used / max((fit.coefficients[penalised] ** 2).sum(), 1e-12), 1, 1e6))
        fit = regression.maximise(likelihood, len(penalised), ridge * penalised, fit.coefficients)
    theta = fit.coefficients[0]
    if endpoint.time is None:
        control = design @ fit.coefficients - theta * arm
    else:
        control = cox.cumulative_hazard(fit.coefficients) * np.exp(-theta * arm)
    return {"numbers": np.array([theta, fit.se[0], ridge]), "control": control}


def _logistic_scores(
    control: np.ndarray, theta: float, prior: np.ndarray, y: np.ndarray, arms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """u and w for each row of `arms`, and the log odds of being treated given the outcome."""
    survives = np.logaddexp(0, control) - np.logaddexp(0, control + theta)
    share = expit(prior + theta + 2 * survives)
    risk = expit(control + theta * arms)
    u = (arms - share) * (y - risk)
    return u, (arms - share) ** 2 * risk * (1 - risk), prior + theta * y + survives


def _cox_scores(
    hazard: np.ndarray, theta: float, prior: np.ndarray, event: np.ndarray, arms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same, with a share π̃ that changes as the arms' risk sets thin out at different rates."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    thinning = np.expm1(theta) * hazard
    share = expit(prior + theta - np.outer((nodes + 1) / 2, thinning))
    gap, own_hazard = arms[:, None] - share, hazard * np.exp(theta * arms)
    u = event * (arms - expit(prior + theta - thinning)) - own_hazard * (weights @ gap) / 2
    return u, own_hazard * (weights @ gap**2) / 2, prior + theta * event - thinning
