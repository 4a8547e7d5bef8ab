"""The omnibus test judged by shuffling the arms, which is exact if the treatment does nothing.

f does not look at the arms, so each subgroup's contrast is ΣHᵢUᵢ with fixed scores U: the centred
residuals, or Gehan's. It is divided by √ΣHᵢ²Uᵢ², in the trial and in every draw.
"""

from collections.abc import Callable

import numpy as np

from engine.core.cache import Arrays
from engine.core.errors import InputError
from engine.core.parallel import map_draws, map_in_order
from engine.core.progress import Tick, no_tick
from engine.subgroups.membership import Membership
from engine.trial.trial import Trial

Scorer = Callable[[np.ndarray], np.ndarray]
"""From subgroups (k, N) to their patients' scores (k, N), which are 0 outside."""

_SMALLEST_SCORE = 1e-5


def centred_scores(residual: np.ndarray, y: np.ndarray) -> Scorer:
    """Residuals of `y`, which has variance 1, less their subgroup's mean.

    Where y is constant they are 0: the residuals would show only an imbalance of covariates.
    """

    def scores(masks: np.ndarray) -> np.ndarray:
        varies = (masks & (y != y[masks.argmax(axis=1), None])).any(axis=1)
        means = masks @ residual / masks.sum(axis=1)
        return np.asarray((residual - means[:, None]) * (masks & varies[:, None]))

    return scores


def gehan_scores(residual: np.ndarray, event: np.ndarray) -> Scorer:
    """How many in the subgroup a patient is known to outlive, less those who outlive them."""
    order = np.argsort(residual, kind="stable")
    shorter, no_longer = (np.searchsorted(residual[order], residual, s) for s in ("left", "right"))
    died = event == 1

    def scores(masks: np.ndarray) -> np.ndarray:
        inside = masks.take(order, axis=1)
        patients, events = np.zeros((2, len(masks), len(order) + 1), np.int32)
        np.cumsum(inside, axis=1, out=patients[:, 1:])
        np.cumsum(inside & died[order], axis=1, out=events[:, 1:])
        wins = events.take(no_longer, axis=1)
        wins[:, died] -= patients[:, -1:] - patients.take(shorter[died], axis=1)
        return np.asarray(wins * masks)

    return scores


def rerandomize(
    trial: Trial,
    members: Membership,
    scorer: Scorer,
    sign: int,
    *,
    draws: int,
    seed: int,
    tick: Tick = no_tick,
) -> Arrays:
    """`z` (k,), NaN where the scores do not vary, and the `maxima` of the draws."""
    h, parts = sign * trial.arms.contrast, members.chunks()

    def z_of(rows: np.ndarray, part: slice) -> np.ndarray:
        scores = scorer(members.masks(part)).astype(rows.dtype).T
        spread = np.sqrt(rows**2 @ scores**2)
        return np.asarray(rows @ scores / np.where(spread > _SMALLEST_SCORE, spread, np.nan))

    z = np.concatenate(map_in_order(lambda part: z_of(h, part), parts))
    if np.isnan(z[-1]):
        raise InputError(
            "The test is not estimable: once the adjustment is allowed for, the outcome does not "
            "vary. Adjust for fewer variables, or choose another outcome."
        )
    draw = trial.arms.shuffled_arms(sign)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        rows = draw(rng, len(numbers))
        return np.asarray(np.fmax.reduce([np.fmax.reduce(z_of(rows, p), axis=1) for p in parts]))

    maxima = map_draws(block, draws, trial.size, seed=seed, purpose="omnibus", tick=tick)
    return {"z": z, "maxima": maxima}
