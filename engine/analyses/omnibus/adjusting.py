"""Fit the adjustment f, and for the bootstrap the effect g that it removes."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.omnibus.aft import RankModel
from engine.analyses.omnibus.contrasts import GehanContrast, MeanContrast
from engine.analyses.omnibus.rerandomization import Scorer, centred_scores, gehan_scores
from engine.analyses.omnibus.selection import adaptive_lasso, rank_screening
from engine.numerics.batched import BatchedRegression
from engine.numerics.regression import basis, with_intercept
from engine.subgroups.membership import Membership
from engine.trial.trial import Trial


@dataclass(frozen=True)
class Contrasts:
    """`f` and `g` are the columns that each uses."""

    outcome: MeanContrast | GehanContrast
    without_effect: MeanContrast | GehanContrast
    f: np.ndarray
    g: np.ndarray


def build_contrasts(
    trial: Trial, members: Membership, terms: np.ndarray, *, select: bool, seed: int
) -> Contrasts:
    """With all of `terms` (N, p), or with those that the data `select`."""
    treated, weights, event = trial.treated, trial.arms.weights, trial.outcome.value
    arm, chosen = _centred_arm(trial), np.arange(terms.shape[1])
    if (time := trial.outcome.time) is not None:
        chosen = rank_screening(terms, time, event) if select else chosen
        x, y = basis(terms[:, chosen]), log_times(time)
        # The columns that the arm adds to x; their part of the fit is g, up to a function of x.
        full = basis(np.column_stack([x, arm[:, None] * with_intercept(x)]))
        g = full[:, x.shape[1] :] @ RankModel(full, y, event, weights).coefficients[x.shape[1] :]
        outcome, without_effect = (
            GehanContrast(RankModel(x, values, event, weights), event, treated, weights, members)
            for values in (y, y - g)
        )
        return Contrasts(outcome, without_effect, chosen, chosen)

    y = _standardised(trial)
    if select:
        chosen, in_g, g = adaptive_lasso(terms, y, arm, seed)
        x = basis(terms[:, chosen])
    else:
        x, in_g = basis(terms), chosen
        products = arm[:, None] * with_intercept(x)
        fit = BatchedRegression(np.hstack([products, with_intercept(x)])).least_squares(
            weights[None], y
        )[0]
        g = products @ fit[: products.shape[1]]
    arms = members.among(treated), members.among(~treated)
    first, second = (MeanContrast(values, x, treated, weights, arms) for values in (y, y - g))
    return Contrasts(first, second, chosen, in_g)


def build_scorer(
    trial: Trial, terms: np.ndarray, *, select: bool, seed: int
) -> tuple[Scorer, np.ndarray]:
    """The scores of the outcome less f, and the columns of `terms` that f uses."""
    event, chosen = trial.outcome.value, np.arange(terms.shape[1])
    if (time := trial.outcome.time) is not None:
        chosen = rank_screening(terms, time, event) if select else chosen
        model = RankModel(basis(terms[:, chosen]), log_times(time), event, np.ones(trial.size))
        return gehan_scores(model.residuals(model.coefficients), event), chosen
    y = _standardised(trial)
    chosen = adaptive_lasso(terms, y, _centred_arm(trial), seed)[0] if select else chosen
    x = basis(terms[:, chosen])
    return centred_scores(y - x @ (y @ x) / trial.size, y), chosen


def _centred_arm(trial: Trial) -> np.ndarray:
    """Signed by the first patient, so that swapping the arms changes no fit."""
    like_first = trial.treated == trial.treated[0]
    return np.asarray(np.round(like_first - like_first.mean(), 12))


def _standardised(trial: Trial) -> np.ndarray:
    """The outcome's response, found without looking at the arms."""
    y = trial.outcome.response(np.ones((1, trial.size), bool))
    return np.asarray(np.round((y - y.mean()) / y.std(), 9))


def log_times(time: np.ndarray) -> np.ndarray:
    """Logarithms that are free of the unit. A time of 0 counts as half the shortest other one."""
    shortest = time[time > 0].min() if time.any() else 1.0
    relative = time / shortest
    multiples = np.maximum(relative, 0.5)
    return np.round(np.log(multiples), 9)
