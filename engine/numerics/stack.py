"""Cross-fitted predictions of each arm's outcome from a convex stack of learners.

Every model leaves out two folds. A fold is predicted by the average of the models that left it
out; the other folds that those models left out choose the tuning and the stack's weights. So a
patient's outcome reaches neither the models, nor the tuning, nor the weights used for that patient,
and no inner cross-validation is needed. All of that is repeated with other folds, and averaged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from engine.core.cache import Arrays
from engine.core.parallel import map_in_order, stream
from engine.core.progress import Tick, no_tick
from engine.numerics import learners as models

_MANY_FOLDS, _MANY_REPEATS = 8, 6


@dataclass(frozen=True)
class _Fit:
    """Models of one arm. Each learner's candidates (m, c) predict the m held-out patients."""

    held_out: np.ndarray
    candidates: list[np.ndarray]


def cross_fit(
    x: np.ndarray,
    y: np.ndarray,
    treated: np.ndarray,
    turns: np.ndarray,
    *,
    learners: Sequence[str],
    folds: int,
    seed: int,
    tick: Tick = no_tick,
) -> Arrays:
    """Predict every patient's outcome in both arms; arm 0 is control.

    In each of R repeats, patients are dealt to the folds by a row of `turns` (R, N), as
    `Randomisation.turns` gives it. Returns each repeat's `stacks` (R, 2, N), and as averages each
    learner's own predictions `single` (2, N, L) and the `weights` (2, L). Without learners the
    prediction is the arm's mean.
    """
    if set(learners) - {"lasso"}:
        models.load_libraries()
    held_out = [_held_out_sets(turn, folds) for turn in turns]
    tasks = list(product(range(len(turns)), range(len(held_out[0])), (0, 1)))
    seeds = stream(seed, "learners").integers(2**31, size=(len(turns), len(held_out[0])))

    def fit(task: tuple[int, ...]) -> _Fit:
        repeat, index, arm = task
        own_seed, rough = int(seeds[repeat, index]), len(turns) >= _MANY_REPEATS
        return _fit(x, y, treated == arm, held_out[repeat][index], learners, own_seed, rough)

    fits = dict(zip(tasks, map_in_order(fit, tasks, tick), strict=True))

    single = np.zeros((2, len(y), max(len(learners), 1)))
    stacks = np.empty((len(turns), 2, len(y)))
    weights = np.zeros((2, single.shape[2]))
    for repeat, arm, number in product(range(len(turns)), (0, 1), range(folds)):
        target = turns[repeat] % folds == number
        blind = [
            fits[repeat, index, arm]
            for index, out in enumerate(held_out[repeat])
            if out[target].all()
        ]
        predictions, fold_weights = _combine(blind, y, (treated == arm) & ~target, target)
        single[arm, target] += predictions / len(turns)
        stacks[repeat, arm, target] = predictions @ fold_weights
        weights[arm] += fold_weights / folds / len(turns)
    return {"stacks": stacks, "single": single, "weights": weights}


def _held_out_sets(turn: np.ndarray, folds: int) -> list[np.ndarray]:
    """With the folds on a ring, each pair of neighbours; with many folds, every second pair."""
    if folds == 2:  # two whole folds would be everyone: leave out one and a half
        return [turn % 4 != quarter for quarter in range(4)]
    firsts = range(0, folds, 2 if folds >= _MANY_FOLDS else 1)
    return [np.isin(turn % folds, (first, (first + 1) % folds)) for first in firsts]


def _fit(
    x: np.ndarray,
    y: np.ndarray,
    arm: np.ndarray,
    held_out: np.ndarray,
    learners: Sequence[str],
    seed: int,
    rough: bool,
) -> _Fit:
    known_x, known_y, new = x[arm & ~held_out], y[arm & ~held_out], x[held_out]
    mean = known_y.mean()
    if not learners:
        return _Fit(held_out, [np.full((len(new), 1), mean)])
    spread = known_y.std() or 1.0
    standard = (known_y - mean) / spread
    candidates = [
        mean + spread * models.BY_NAME[name](known_x, standard, new, seed, rough).astype(np.float64)
        for name in learners
    ]
    # A wild covariate must not carry a prediction beyond the outcomes that were seen.
    return _Fit(held_out, [np.clip(c, known_y.min(), known_y.max()) for c in candidates])


def _combine(
    fits: list[_Fit], y: np.ndarray, judges: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each learner's prediction for `target`, and the weights that suit `judges` best."""
    truth = np.concatenate([y[judges & fit.held_out] for fit in fits])
    errors, predictions = [], []
    for learner in range(len(fits[0].candidates)):
        judged = [fit.candidates[learner][judges[fit.held_out]] for fit in fits]
        tried = np.vstack(judged)
        best = int(((tried - truth[:, None]) ** 2).sum(axis=0).argmin())
        errors.append(tried[:, best] - truth)
        by_fit = [fit.candidates[learner][target[fit.held_out], best] for fit in fits]
        predictions.append(np.mean(by_fit, axis=0))
    return np.column_stack(predictions), convex_weights(np.column_stack(errors))


def convex_weights(errors: np.ndarray) -> np.ndarray:
    """Weights w ≥ 0 with Σw = 1 that minimise |errors · w|².

    There are so few learners that every subset is tried. Of equally good ones, the first is kept.
    """
    scaled = errors / (np.linalg.norm(errors) or 1.0)
    products, count = scaled.T @ scaled, errors.shape[1]
    best, least = np.zeros(count), np.inf
    for size in range(1, count + 1):
        for used in map(list, combinations(range(count), size)):
            weights = np.zeros(count)
            # Adding 1 changes no weight, and admits a mix whose errors cancel.
            weights[used] = np.linalg.lstsq(products[np.ix_(used, used)] + 1, np.ones(size))[0]
            weights /= weights.sum()
            if weights.min() >= 0 and (loss := weights @ products @ weights) < least - 1e-12:
                best, least = weights, loss
    return best
