"""Is it only baseline risk? The test on the outcome's other scale, and the effects by risk."""

import numpy as np
from scipy.special import ndtri

from engine.analyses.blocks import EstimateWithLimits, RiskQuarters
from engine.analyses.result import strict
from engine.analyses.screen.patterns import mid_ranks, unit_length
from engine.core.parallel import map_in_order, stream
from engine.numerics.learners import lasso
from engine.numerics.regression import totals
from engine.outcomes import Measure, Scores
from engine.outcomes.conventional import group_effect
from engine.trial.trial import Trial

_FOLDS = 10


def other_measure(trial: Trial) -> Measure | None:
    """The outcome's usual measure on the scale that was not screened, if it has two."""
    others = (
        measure for measure in trial.outcome.measures if measure.is_ratio != trial.measure.is_ratio
    )
    return next(others, None)


def predicted_risk(trial: Trial, seed: int) -> np.ndarray | None:
    """A score (N,) that rises with each patient's risk; None if the variables predict nothing.

    It is a lasso's prediction from the other folds, in both arms together and blind to them.
    """
    x, y = trial.design(), trial.outcome.response(np.ones((1, trial.size), bool))
    units = np.arange(trial.size) if trial.arms.clusters is None else trial.arms.clusters
    fold = (stream(seed, "risk").permutation(units.max() + 1) % _FOLDS)[units]
    if x.shape[1] == 0 or np.ptp(y) == 0:
        return None
    y = (y - y.mean()) / y.std()

    def predict(number: int) -> np.ndarray:
        """Less the other folds' mean, which would put a fold's patients in one quarter."""
        known = y[fold != number]
        return lasso(x[fold != number], known - known.mean(), x[fold == number], seed)

    path = np.vstack(map_in_order(predict, range(fold.max() + 1)))
    path = path[np.argsort(np.argsort(fold, kind="stable"))]
    errors = ((path - y[:, None]) ** 2).mean(axis=0)
    if errors.min() > 1 - 1 / trial.size:
        return None
    # A restricted mean survival time falls with the risk.
    sign = np.sign(y @ np.asarray(trial.outcome.events, float))
    return np.asarray(np.round(sign * path[:, errors.argmin()], 6))


def risk_quarters(trial: Trial, scores: dict[Measure, Scores], seed: int) -> RiskQuarters | None:
    """Both scales' conventional effects in each quarter of `predicted_risk`, and the trends of
    their scores with it. A `trend` is a z-value, positive if the effect rises with the risk.
    """
    if (risk := predicted_risk(trial, seed)) is None:
        return None
    ranks = mid_ranks(risk)
    masks = (4 * ranks).astype(int) == np.arange(4)[:, None]
    counts = masks.astype(int) @ trial.arms.sides.T
    if counts.min() < 2:
        return None
    treated, control = trial.summaries(masks)
    measures = {"relative" if measure.is_ratio else "absolute": measure for measure in scores}
    trends = {}
    for key, measure in measures.items():
        own = scores[measure]
        parts = totals(unit_length(ranks, own.w) * own.u, own.clusters)
        trends[key] = parts.sum() / np.linalg.norm(parts)
    rows = [
        {
            "quarter": at + 1,
            "n_treated": counts[at, 0],
            "n_control": counts[at, 1],
            "mean_treated": treated[at],
            "mean_control": control[at],
            **{key: _effect(trial, measure, mask) for key, measure in measures.items()},
        }
        for at, mask in enumerate(masks)
    ]
    names = [measures["absolute"].name, measures["relative"].name]
    return strict({"measures": names, "trend": trends, "rows": rows})


def _effect(trial: Trial, measure: Measure, mask: np.ndarray) -> EstimateWithLimits:
    found = group_effect(measure, trial.outcome, trial.arms, trial.baseline, mask)
    lower, upper = (
        np.ravel(found.limits(ndtri(np.array([0.975])))) if found.limits else [np.nan] * 2
    )
    return {"estimate": found.estimate, "lower": lower, "upper": upper}
