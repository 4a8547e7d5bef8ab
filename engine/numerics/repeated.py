"""A measurement at several visits, of which some are missing at random.

`visits` (n, J) has a column for each visit in order of time, with NaN where it is missing.
"""

import numpy as np
from scipy.special import expit

from engine.numerics import regression

# No patient stands for more than this many, nor for more than this share of their arm. Otherwise
# one patient who stayed against the odds could decide a small arm's mean.
_MOST_WEIGHT, _MOST_SHARE = 10, 0.1
_RIDGES = np.geomspace(1, 1e4, 9)
_LEAST_LEAVING = 5


def completed(visits: np.ndarray, known: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Doubly robust values (n,) of the last visit, for the patients of one arm.

    Going back in time, each visit's regression predicts the next one's prediction. A patient gets
    the first prediction, plus each later correction that they stayed for, divided by their chance
    of staying that long. The mean is right in any subgroup if the regressions or the chances are.
    The models use earlier visits, `known` (n, b) such as the baseline, and with a penalty x (n, p).
    """
    observed = ~np.isnan(visits)
    present = np.logical_or.accumulate(observed[:, ::-1], axis=1)[:, ::-1]
    histories = [_standard(known)]
    for visit in range(visits.shape[1] - 1):
        filled = visits[:, visit]
        if not observed[:, visit].all():  # a visit that was skipped is replaced by its prediction
            filled = np.where(observed[:, visit], filled, _predict(filled, histories[-1], x))
        histories.append(np.column_stack([histories[-1], _standard(filled[:, None])]))
    before = np.column_stack([np.ones(len(visits), bool), present[:, :-1]])
    stays = [
        _chance(now, earlier, history, x)
        for now, earlier, history in zip(present.T, before.T, histories, strict=True)
    ]
    most = np.clip(_MOST_SHARE * len(visits), 1, _MOST_WEIGHT)
    chances = np.maximum(np.cumprod(stays, axis=0), 1 / most)
    later, value = visits[:, -1], np.zeros(len(visits))
    for visit in reversed(range(visits.shape[1])):
        here = present[:, visit]
        if (here == before[:, visit]).all():  # nobody left: the next prediction serves for all
            continue
        earlier = _predict(np.where(here, later, np.nan), histories[visit], x)
        value += np.where(here, later - earlier, 0) / chances[visit]
        later = earlier
    return np.asarray(value + later)


def _standard(values: np.ndarray) -> np.ndarray:
    spread = values.std(axis=0)
    return np.round((values - values.mean(axis=0)) / np.where(spread > 0, spread, 1), 9)


def _predict(y: np.ndarray, history: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Everyone's prediction, by a ridge regression of those whose y is known.

    Those are each predicted by the others, since a fit to their own value would make the
    corrections too small. The penalty is the one that predicts them best.
    """
    rows = ~np.isnan(y)
    design = np.hstack([regression.with_intercept(history), x])
    own, mean = design[rows], y[rows].mean()
    gram, fits = own.T @ own, []
    for ridge in _RIDGES:
        penalty = np.concatenate([[0], np.full(history.shape[1], 0.1), np.full(x.shape[1], ridge)])
        spread = np.linalg.solve(gram + np.diag(penalty), own.T)
        coefficients = spread @ (y[rows] - mean)
        leverage = np.minimum(np.einsum("ij,ji->i", own, spread), 1 - 1e-6)
        fits.append((coefficients, (y[rows] - mean - own @ coefficients) / (1 - leverage)))
    coefficients, errors = min(fits, key=lambda fit: float(fit[1] @ fit[1]))
    predicted = mean + design @ coefficients
    predicted[rows] = y[rows] - errors
    return np.asarray(predicted)


def _chance(stays: np.ndarray, here: np.ndarray, history: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Everyone's chance of staying for the next visit, from those who are `here`."""
    if min((here & ~stays).sum(), stays.sum()) < _LEAST_LEAVING:
        return np.full(len(stays), stays[here].mean())
    design = np.hstack([regression.with_intercept(history), x])
    likelihood = regression.logistic(design[here], stays[here].astype(float))
    fit, _ = regression.ridge_fit(likelihood, 1 + history.shape[1], x.shape[1], least=1.0)
    return np.asarray(expit(design @ fit.coefficients))
