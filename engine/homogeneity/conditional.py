"""Rerandomization on a ratio scale: outcomes stay, and arms are drawn as the model expects them.

With a ratio of 1 that is the trial's own randomisation. Otherwise a patient with an event is the
more likely to be drawn into the arm that has more of them.
"""

import numpy as np

from engine.effects.ratio_model import RatioModel
from engine.parallel import map_draws
from engine.progress import Tick, no_tick
from engine.subgroups.membership import Membership


def conditional_maxima(
    model: RatioModel, membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick
) -> np.ndarray:
    """max |T| in each draw, which is centred and given the spread of the observed scores."""
    spread = np.sqrt((model.scores.u**2).sum()) / model.scores.sigma / np.sqrt(membership.patients)
    u, w = model.u.astype(np.float32), model.w.astype(np.float32)
    smaller = membership.smaller_sides()  # the same |T|, without subtracting nearly equal totals

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        moved = rng.random((len(numbers), membership.patients), np.float32) < model.other
        score, information = np.where(moved, u[1], u[0]), np.where(moved, w[1], w[0])
        information /= information.sum(axis=1, keepdims=True)
        score -= information * score.sum(axis=1, keepdims=True)
        score /= np.linalg.norm(score, axis=1, keepdims=True)
        largest = np.zeros(len(numbers), np.float32)
        for _, both in smaller.tiled_sums(np.vstack([score, information])):
            sums, share = np.split(both, 2)
            t = np.abs(sums) / np.sqrt(np.maximum(share * (1 - share), 1e-12))
            np.maximum(largest, t.max(axis=1), out=largest)
        return largest * spread

    return map_draws(block, draws, membership.patients, seed=seed, purpose="arms", tick=tick)
