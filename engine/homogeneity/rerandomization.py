"""The default reference: run the randomisation again, with each patient's residual held fixed."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from engine.homogeneity.distribution import pooled_maxima, standardise
from engine.parallel import map_draws
from engine.progress import Tick, no_tick
from engine.subgroups.membership import Membership

Draw = Callable[[np.random.Generator, int], np.ndarray]
"""Gives that many rows (count, N) of pseudo-outcomes, each centred and scaled."""


def shuffled_arms(phi: np.ndarray, h: np.ndarray, strata: np.ndarray) -> Draw:
    """Draws H*·r, where r = (φ − δ̂)/H and H* belongs to arms shuffled within strata.

    With unequal arms, this assumes that a patient's residual would vary as much in the other arm.
    """
    residual = (phi - phi.mean()) / phi.std() / h
    dealt, other = np.empty((2, len(h)))
    places = []
    for patients, like_first in _arms_by_stratum(h, strata):
        dealt[patients], other[patients] = h[patients][0], h[patients][~like_first][0]
        places.append((patients, int(like_first.sum()), False))
    return _dealer(dealt * residual, other * residual, places)


def shuffled_signs(phi: np.ndarray, h: np.ndarray, strata: np.ndarray) -> Draw:
    """Draws ±(φ − δ̂), with the signs that a 1:1 randomisation within strata would give.

    With equal arms that is `shuffled_arms`. With unequal ones each patient keeps the size of their
    pseudo-outcome, so every subgroup varies as it did in the trial, whichever arm is the noisier.
    """
    signed = (phi - phi.mean()) / phi.std()
    places = []
    for patients, like_first in _arms_by_stratum(h, strata):
        signed[patients] *= np.where(like_first, 1, -1)
        places.append((patients, len(like_first) // 2, len(like_first) % 2 == 1))
    return _dealer(signed, -signed, places)


def _arms_by_stratum(h: np.ndarray, strata: np.ndarray) -> list[tuple[slice, np.ndarray]]:
    """Who shares the arm of the stratum's first patient, which swapping the arms cannot change."""
    if (np.diff(strata) < 0).any():
        raise ValueError("Patients must be sorted by stratum, as they are in a Trial.")
    edges = pairwise([0, *(np.flatnonzero(np.diff(strata)) + 1), len(strata)])
    return [(slice(start, end), (h[start:end] > 0) == (h[start] > 0)) for start, end in edges]


def _dealer(dealt: np.ndarray, other: np.ndarray, places: list[tuple[slice, int, bool]]) -> Draw:
    """In each stratum, so many patients get their `dealt` value and the rest the `other`.

    Where a stratum is marked as odd, a coin decides which of the two goes to the extra patient.
    """
    base, step = other.astype(np.float32), (dealt - other).astype(np.float32)

    def draw(rng: np.random.Generator, count: int) -> np.ndarray:
        chosen = np.empty((count, len(base)), bool)
        # The patients with the smallest random keys: several times faster than a shuffle.
        keys = rng.bit_generator.random_raw((count, (len(base) + 1) // 2)).view(np.uint32)
        for patients, number, odd in places:
            limit = np.partition(keys[:, patients], number, axis=1)[:, [number]]
            np.less(keys[:, patients], limit, out=chosen[:, patients])
            if odd:
                chosen[:, patients] ^= rng.random((count, 1)) < 0.5
        rows = chosen * step
        rows += base
        return standardise(rows)

    return draw


def rerandomization_maxima(
    draw: Draw, membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick
) -> np.ndarray:
    """max |T| in each draw."""
    maxima = pooled_maxima(membership, draws)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return maxima(draw(rng, len(numbers)))

    return map_draws(block, draws, membership.patients, seed=seed, purpose="arms", tick=tick)
