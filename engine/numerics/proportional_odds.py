"""The proportional-odds model: logit P(Y ≤ k) = αₖ − η, so a larger η means higher categories.

Categories are numbered from 0.
"""

import numpy as np
from scipy.special import expit, logit

from engine.numerics.regression import Likelihood
from engine.numerics.strata import Groups, Intercepts

_FAR = 40.0


def _derivatives(upper: np.ndarray, lower: np.ndarray) -> tuple[np.ndarray, ...]:
    """For a category between two logits: its chance, the two slopes of the chance's logarithm,
    and the information of each logit and of both together."""
    high, low = expit(upper), expit(lower)
    gap = lower - upper
    bounded = np.minimum(gap, _FAR)
    between = -np.expm1(bounded)
    chance = high * expit(-lower) * between
    safe = np.maximum(chance, 1e-100)
    up, down = high * expit(-upper) / safe, -low * expit(-lower) / safe
    return chance, up, down, up * (up - 1 + 2 * high), down * (down - 1 + 2 * low), up * down


def _designs(x: np.ndarray, y: np.ndarray, count: int) -> list[np.ndarray]:
    """How the logits above and below each patient's category depend on (β₁, α, the other β)."""
    marks = np.eye(count + 1)[:, 1:-1]
    return [np.hstack([-x[:, :1], marks[y + side], -x[:, 1:]]) for side in (1, 0)]


def _padded(cuts: np.ndarray) -> np.ndarray:
    edge = np.full((*cuts.shape[:-1], 1), 1e6)
    return np.concatenate([-edge, cuts, edge], axis=-1)


def pooled_cuts(y: np.ndarray) -> np.ndarray:
    """α without any covariate. Every category must occur."""
    return np.asarray(logit(np.cumsum(np.bincount(y))[:-1] / len(y)))


def likelihood(x: np.ndarray, y: np.ndarray) -> Likelihood:
    """The coefficients are that of x's first column, α less `pooled_cuts`, and the other ones."""
    start = _padded(pooled_cuts(y))
    above, below = _designs(x, y, len(start) - 1)

    def at(coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        upper, lower = start[y + 1] + above @ coefficients, start[y] + below @ coefficients
        return _at_logits(upper, lower, above, below)

    return at


def stratified(x: np.ndarray, y: np.ndarray, strata: Groups) -> Likelihood:
    """The profile likelihood with an intercept for each stratum, none of which may lie wholly in
    the lowest or the highest category. The coefficients are x's, and then α₂, … less `pooled_cuts`.
    """
    start, intercepts = _padded(pooled_cuts(y)), Intercepts(strata)
    marks = np.eye(len(start))[:, 2:-1]
    above, below = (np.hstack([-x, marks[y + side]]) for side in (1, 0))

    def at(coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        logits = np.array([start[y + 1] + above @ coefficients, start[y] + below @ coefficients])

        def slopes(shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            high, low = expit(-logits[0] - shift), expit(logits[1] + shift)
            return high - low, high * (1 - high) + low * (1 - low)

        upper, lower = logits + intercepts.solve(slopes)
        high, low = (expit(edge) * expit(-edge) for edge in (upper, lower))
        means = strata.sums(above * high[:, None] + below * low[:, None])
        means = (means / np.maximum(strata.sums(high + low), 1e-300)[:, None])[strata.index]
        return _at_logits(upper, lower, above - means, below - means)

    return at


def _at_logits(
    upper: np.ndarray, lower: np.ndarray, above: np.ndarray, below: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """A `Likelihood`'s values, from each patient's two logits and their `_designs`."""
    chance, up, down, high, low, both = _derivatives(upper, np.minimum(lower, upper - 1e-12))
    cross = (above.T * both) @ below
    positive = np.maximum(chance, 1e-300)
    scores = above * up[:, None] + below * down[:, None]
    return (
        float(np.log(positive).sum()) if (lower < upper).all() else -np.inf,
        scores,
        (above.T * high) @ above + (below.T * low) @ below + cross + cross.T,
    )


def odds_ratios(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log odds ratio and its standard error for each table (k, 2, categories), treated first.

    It is NaN unless each arm has a patient above one of the other arm.
    """
    estimate, se = np.full((2, len(tables)), np.nan)
    below = np.cumsum(tables, axis=2) - tables
    finite = (tables * below[:, ::-1]).sum(axis=2).min(axis=1) > 0
    seen = tables.sum(axis=1) > 0
    packed = np.take_along_axis(tables, np.argsort(~seen, axis=1, kind="stable")[:, None], axis=2)
    for count in np.unique(seen[finite].sum(axis=1)):
        own = finite & (seen.sum(axis=1) == count)
        estimate[own], se[own] = _fit_tables(packed[own, :, :count].astype(float))
    return estimate, se


def _fit_tables(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method for tables in which every category occurs."""
    count, cells = tables.shape[2], tables.reshape(len(tables), -1)
    y, arm = np.tile(np.arange(count), 2), np.repeat([1.0, 0.0], count)
    above, below = _designs(arm[:, None], y, count)
    cuts = logit(np.cumsum(tables.sum(axis=1), axis=1)[:, :-1] / cells.sum(axis=1)[:, None])
    fit = np.hstack([np.zeros((len(tables), 1)), cuts])
    for _ in range(200):
        edges, eta = _padded(fit[:, 1:]), fit[:, :1] * arm
        _, up, down, high, low, both = (
            cells * one for one in _derivatives(edges[:, y + 1] - eta, edges[:, y] - eta)
        )
        cross = (above.T * both[:, None]) @ below
        information = (above.T * high[:, None]) @ above + (below.T * low[:, None]) @ below
        information += cross + cross.swapaxes(1, 2)
        step = np.linalg.solve(information, (up @ above + down @ below)[..., None])[..., 0]
        # A step is shortened so that it is not large, and no category loses half of its width.
        narrowing = (-np.diff(step[:, 1:]) / np.diff(fit[:, 1:])).max(axis=1, initial=0)
        longest = np.abs(step).max(axis=1)
        excess = np.maximum(2 * narrowing, longest)
        fit += step / np.maximum(1, excess)[:, None]
        if np.abs(step).max() < 1e-9:
            break
    return fit[:, 0], np.sqrt(np.linalg.inv(information)[:, 0, 0])
