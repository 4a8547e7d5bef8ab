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
        if (np.diff(strata) < 0).any():
            raise ValueError("Patients must be sorted by stratum, as they are in a Trial.")
        residual = (phi - phi.mean()) / phi.std() / h
        # In a stratum H has two values. That of its first patient is the one dealt out, so that
        # swapping the arms changes nothing but the sign of a draw.
        dealt, other = np.empty((2, len(h)))
        self._strata = []
        for start, end in pairwise([0, *(np.flatnonzero(np.diff(strata)) + 1), len(strata)]):
            like_first = (h[start:end] > 0) == (h[start] > 0)
            dealt[start:end], other[start:end] = h[start], h[start:end][~like_first][0]
            self._strata.append((slice(start, end), int(like_first.sum())))
        self._base = (other * residual).astype(np.float32)
        self._step = ((dealt - other) * residual).astype(np.float32)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Rows (count, N), each centred and scaled."""
        rows = np.empty((count, len(self._base)), np.float32)
        for patients, places in self._strata:
            # The patients with the smallest random keys: several times faster than a shuffle.
            keys = rng.bit_generator.random_raw(rows[:, patients].shape)
            rows[:, patients] = keys < np.partition(keys, places, axis=1)[:, [places]]
        rows *= self._step
        rows += self._base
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
