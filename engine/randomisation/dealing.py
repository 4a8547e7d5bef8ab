"""Random deals of two values among the patients of each stratum."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np

Draw = Callable[[np.random.Generator, int], np.ndarray]
"""Gives that many random rows (count, N) in single precision."""

_KEYS_PER_STRATUM = 300_000  # few enough to stay in the processor's cache


def deal_arms(h: np.ndarray, strata: np.ndarray, values: np.ndarray | float = 1.0) -> Draw:
    """Draws H*·values, where H* is H = (A − π)/(π(1 − π)) of arms shuffled within strata."""
    dealt, other = np.empty((2, len(h)))
    places = []
    for patients, like_first in _arms_by_stratum(h, strata):
        dealt[patients], other[patients] = h[patients][0], h[patients][~like_first][0]
        places.append((patients, int(like_first.sum()), False))
    return _dealer(dealt * values, other * values, places)


def deal_signs(h: np.ndarray, strata: np.ndarray, values: np.ndarray) -> Draw:
    """Draws ±values: a patient's sign turns if a 1:1 shuffle within strata changes their arm."""
    signed, places = values.copy(), []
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
    rows_at_once = 1 + _KEYS_PER_STRATUM * len(places) // len(base)

    # Strata of one size and allocation are dealt together, as there may be thousands of pairs.
    alike = defaultdict(list)
    for patients, number, _ in places:
        alike[patients.stop - patients.start, number].append(
            np.arange(patients.start, patients.stop)
        )
    batches = [(np.array(strata), number) for (_, number), strata in alike.items()]
    is_odd = np.array([odd for _, _, odd in places])
    coin = np.repeat(np.cumsum(is_odd) * is_odd, [at.stop - at.start for at, _, _ in places])

    def draw(rng: np.random.Generator, count: int) -> np.ndarray:
        chosen = np.empty((count, len(base)), bool)
        # The patients with the smallest random keys: several times faster than a shuffle.
        for part in np.array_split(chosen, range(rows_at_once, count, rows_at_once)):
            keys = rng.bit_generator.random_raw((len(part), (len(base) + 1) // 2)).view(np.uint32)
            for strata, number in batches:
                patients = slice(strata[0, 0], strata[0, -1] + 1) if len(strata) == 1 else strata
                own = keys[:, patients]
                part[:, patients] = own < np.partition(own, number, axis=-1)[..., [number]]
        if is_odd.any():
            coins = np.pad(rng.random((is_odd.sum(), count)) < 0.5, ((1, 0), (0, 0)))
            chosen ^= coins.T.take(coin, axis=1)
        rows = chosen * step
        rows += base
        return rows

    return draw
