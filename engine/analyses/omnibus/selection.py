"""Let the data choose the terms of f and g, as section 4 of the paper does."""

import numpy as np
lazy from sklearn.linear_model import lasso_path

from engine.core.parallel import stream

_FOLDS = 10
_PENALTIES = np.geomspace(1, 1e-4, 30)
_MOST_SCREENED = 5
_EVENTS_PER_TERM = 20
_BINS = 64
_LEAST_UNCENSORED = 0.2


def adaptive_lasso(
    x: np.ndarray, y: np.ndarray, arm: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Regress y on x, the centred `arm` and their products; cross-validate the penalty.

    Returns the columns of x for f (one-standard-error rule), those in g (least error), and g (N,).
    """
    size = x.shape[1]
    products = x * arm[:, None] / arm.std()
    z = np.column_stack([x, products, arm / arm.std()])
    z, y = z - z.mean(axis=0), y - y.mean()
    first = np.linalg.solve(z.T @ z + np.eye(z.shape[1]) * z.shape[1] / 10, z.T @ y)
    z *= np.abs(first) / (np.abs(first).max() or 1.0)
    gram, moment = z.T @ z, z.T @ y
    penalties = (np.abs(moment).max() / len(y) or 1.0) * _PENALTIES

    def path(out: np.ndarray) -> np.ndarray:
        return lasso_path(
            np.asfortranarray(z[~out]),
            y[~out],
            alphas=penalties,
            precompute=gram - z[out].T @ z[out],
            Xy=moment - z[out].T @ y[out],
            check_input=False,
            max_iter=100_000,
        )[1]

    fold = stream(seed, "adaptive lasso").permutation(len(y)) % _FOLDS
    held_out = [fold == number for number in range(_FOLDS)]
    errors = np.array([((y[out, None] - z[out] @ path(out)) ** 2).mean(0) for out in held_out])
    error = errors.mean(axis=0)
    best = int(error.argmin())
    simplest = int(np.argmax(error <= error[best] + errors[:, best].std(ddof=1) / np.sqrt(_FOLDS)))
    coefficients = path(np.zeros(len(y), bool))
    active = np.abs(coefficients[:-1]).reshape(2, size, len(penalties)) > 1e-10
    g = z[:, size:] @ coefficients[size:, best]
    return np.flatnonzero(active[:, :, simplest].any(axis=0)), np.flatnonzero(active[1, :, best]), g


def rank_screening(x: np.ndarray, time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """The five columns of x that go most with the times, blind to the arms; fewer if events are.

    The measure is Kendall's τ with each pair weighted by its inverse chance of being uncensored.
    Tied values of a column count for neither side, so indicators compete fairly with numbers.
    """
    order = np.lexsort((-event, time))
    time, event, x = time[order], event[order], x[order]
    uncensored = np.cumprod(1 - (1 - event) / np.arange(len(time), 0, -1))
    events = np.flatnonzero(event)
    weight = np.maximum(uncensored[events], _LEAST_UNCENSORED) ** -2
    later = np.searchsorted(time, time[events], side="right")
    strength = []
    for column in x.T:
        edges = np.unique(np.quantile(column, np.arange(1, _BINS) / _BINS, method="lower"))
        bins = np.asarray(np.searchsorted(edges, column))
        each = np.arange(len(edges) + 1)
        outliving = np.zeros((len(time) + 1, len(each)), np.int32)
        outliving[:-1] = np.cumsum((bins[:, None] == each)[::-1], axis=0)[::-1]
        own = bins[events, None]
        signs = np.sign(each - own)
        balance = (outliving[later] * signs).sum(axis=1)
        tau = weight @ balance
        untied = 1 - ((np.bincount(bins) / len(bins)) ** 3).sum()
        strength.append(abs(tau) / np.sqrt(untied) if untied > 0 else 0.0)
    most = min(_MOST_SCREENED, len(events) // _EVENTS_PER_TERM)
    return np.sort(np.argsort(-np.array(strength), kind="stable")[:most])
