"""The default reference: run the randomisation again, with each patient's residual held fixed."""

from itertools import pairwise

import numpy as np

from engine.homogeneity.distribution import pooled_maxima, standardise
from engine.parallel import map_draws
from engine.progress import Tick, no_tick
from engine.subgroups.membership import Membership


class Rerandomizer:
    """Draws H*·r, where r = (φ − δ̂)/H and H* belongs to arms shuffled within strata.

    A patient keeps the size of their residual, so subgroups that vary more than others do so in
    the draws too.
    """

    def __init__(self, phi: np.ndarray, h: np.ndarray, strata: np.ndarray) -> None:
        self._h = h
        self._residual = ((phi - phi.mean()) / phi.std() / h).astype(np.float32)
        if (np.diff(strata) < 0).any():
            raise ValueError("Patients must be sorted by stratum, as they are in a Trial.")
        self._edges = [0, *(np.flatnonzero(np.diff(strata)) + 1).tolist(), len(strata)]

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Rows (count, N), each centred and scaled."""
        shuffled = np.tile(self._h, (count, 1))
        for start, end in pairwise(self._edges):
            rng.permuted(shuffled[:, start:end], axis=1, out=shuffled[:, start:end])
        rows = shuffled.astype(np.float32)
        rows *= self._residual
        return standardise(rows)


def rerandomization_maxima(
    rerandomizer: Rerandomizer,
    membership: Membership,
    *,
    draws: int,
    seed: int,
    tick: Tick = no_tick,
) -> np.ndarray:
    """max |T| in each draw."""

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return pooled_maxima(rerandomizer.draw(rng, len(numbers)), membership)

    return map_draws(block, draws, membership.patients, seed=seed, purpose="arms", tick=tick)
