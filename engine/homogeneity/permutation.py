"""Algorithm 1 of Bornkamp et al.: shuffle the pseudo-outcomes among all patients."""

import numpy as np

from engine.homogeneity.distribution import pooled_maxima
from engine.parallel import map_draws
from engine.progress import Tick, no_tick
from engine.subgroups.membership import Membership


def permutation_maxima(
    phi: np.ndarray, membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick
) -> np.ndarray:
    """max |T| in each draw. Valid when φ has one distribution for all patients."""
    standardised = (phi - phi.mean()) / phi.std(ddof=1)
    maxima = pooled_maxima(membership, draws)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        rows = np.tile(standardised, (len(numbers), 1))
        rng.permuted(rows, axis=1, out=rows)
        return maxima(rows.astype(np.float32))

    return map_draws(block, draws, len(phi), seed=seed, purpose="permutation", tick=tick)
