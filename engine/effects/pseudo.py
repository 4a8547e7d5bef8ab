"""Doubly robust pseudo-outcomes: one number per patient whose mean is the treatment effect."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.cache import Cache, cached
from engine.data.trial import Trial
from engine.effects.design import design_matrix
from engine.effects.stack import cross_fit
from engine.effects.survival import pseudo_observations
from engine.errors import InputError
from engine.options import ScreenOptions
from engine.progress import Tick, no_tick


@dataclass(frozen=True)
class PseudoOutcomes:
    """φ = H·(Y − m̂), with H = (A − π)/(π(1 − π)) and m̂ = (1 − π)μ̂₁ + πμ̂₀. Arrays are (N,)."""

    phi: np.ndarray
    h: np.ndarray
    y: np.ndarray
    mu_treated: np.ndarray
    mu_control: np.ndarray
    fit: dict[str, Any]
    """The `outcome_models` block of a result."""


def response(trial: Trial) -> np.ndarray:
    """Y: the outcome, or for a time to event its pseudo-observation within the patient's arm."""
    endpoint = trial.endpoint
    if endpoint.time is None or endpoint.horizon is None:
        return endpoint.value
    y = np.empty(trial.size)
    for arm in (trial.treated, ~trial.treated):
        y[arm] = pseudo_observations(endpoint.time[arm], endpoint.value[arm], endpoint.horizon)
    return y


def check_estimable(trial: Trial, options: ScreenOptions) -> None:
    """Refuse a trial whose outcome models cannot be cross-fitted."""
    smaller = min(trial.treated.sum(), (~trial.treated).sum())
    if options.folds > smaller:
        raise InputError(
            f"There are {options.folds} folds but only {smaller} patients in the smaller arm. "
            f"Set 'folds' to {smaller} or less."
        )
    y = response(trial)
    if max(np.ptp(y[trial.treated]), np.ptp(y[~trial.treated])) <= 1e-9 * np.ptp(y):
        raise InputError(
            f"The outcome '{options.outcome}' is constant within each arm, so it only repeats the "
            "arm. Choose an outcome that varies between patients."
        )


def pseudo_outcomes(
    trial: Trial, options: ScreenOptions, cache: Cache | None = None, tick: Tick = no_tick
) -> PseudoOutcomes:
    """Cross-fit the outcome models and form φ."""
    x, y = design_matrix(trial), response(trial)
    learners, folds, seed = options.learners, options.folds, options.seed
    fitted = cached(
        cache,
        "outcome-models",
        [x, y, trial.treated, learners, folds, seed],
        lambda: cross_fit(
            x, y, trial.treated, learners=learners, folds=folds, seed=seed, tick=tick
        ),
    )
    mu_control, mu_treated = fitted["stack"]
    pi, h = trial.probability, trial.contrast
    phi = h * (y - (1 - pi) * mu_treated - pi * mu_control)

    plain = h * (y - (1 - pi) * y[trial.treated].mean() - pi * y[~trial.treated].mean())
    fit: dict[str, Any] = {"variance_reduction": float(1 - phi.var() / plain.var())}
    for arm, name in enumerate(("control", "treated")):
        own = trial.treated == arm
        fit[name] = {
            "r_squared": _r_squared(y[own], fitted["stack"][arm, own]),
            "learners": {
                learner: {
                    "r_squared": _r_squared(y[own], fitted["single"][arm, own, index]),
                    "weight": float(fitted["weights"][arm, index]),
                }
                for index, learner in enumerate(learners)
            },
        }
    return PseudoOutcomes(phi, h, y, mu_treated, mu_control, fit)


def _r_squared(y: np.ndarray, predicted: np.ndarray) -> float | None:
    if np.ptp(y) <= 1e-9 * np.abs(y).max():
        return None
    return float(1 - np.mean((y - predicted) ** 2) / y.var())
