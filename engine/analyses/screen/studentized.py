"""Rerandomization in which each subgroup's variance is its own, recomputed in every draw."""

import numpy as np

from engine.analyses.screen.distribution import standardise
from engine.analyses.screen.statistic import own_variance
from engine.core.parallel import map_draws
from engine.core.progress import Tick, no_tick
from engine.randomisation import Randomisation
from engine.subgroups.membership import Membership


def studentized_maxima(
    phi: np.ndarray,
    arms: Randomisation,
    membership: Membership,
    *,
    draws: int,
    seed: int,
    tick: Tick = no_tick,
) -> np.ndarray:
    """max |T| in each draw of H*·r, where r = (φ − δ̂)/H and H* belongs to shuffled arms.

    Signs alone would lose the skewness of φ, on which a studentized T depends. With unequal arms
    this assumes that a patient's residual would vary as much in the other arm.
    """
    draw = arms.shuffled_arms((phi - phi.mean()) / phi.std() / arms.contrast)
    patients = membership.patients
    # A subgroup and its complement have the same |T|. Summing over the smaller of the two avoids
    # subtracting nearly equal totals in single precision.
    smaller = membership.smaller_sides()
    size = smaller.sizes.astype(np.float32)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        rows = standardise(draw(rng, len(numbers)))
        largest = np.zeros(len(rows), np.float32)
        for part, both in smaller.tiled_sums(np.vstack([rows, rows**2])):
            sums, squares = np.split(both, 2)
            variance = own_variance(squares, patients - 1, size[part], patients)
            np.maximum(largest, (np.abs(sums) / size[part] / np.sqrt(variance)).max(1), out=largest)
        return largest

    return map_draws(block, draws, patients, seed=seed, purpose="arms", tick=tick)
