"""Large tails of the maximum of a few normals, by integrating along rays from the origin.

A normal vector is a direction times a length whose distribution is known. So only the directions
are sampled, and on a lattice, which covers a sphere of few dimensions far more evenly than chance.
"""

from functools import cache

import numpy as np
from scipy.special import chdtrc, ndtri

from engine.core.parallel import map_in_order

_SHIFTS = 8
_BINS = 512
_STEPS = 2**17


def radial_tail(
    factor: np.ndarray, t: np.ndarray, *, points: int, sides: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The tail at each t, and its standard error, for the normals `standard @ factor` (r, k)."""
    rank = len(factor)
    lattice = np.outer(np.sqrt(_primes(rank)), np.arange(max(points // _SHIFTS, 1)))
    steps, quantiles = (lattice * _STEPS).astype(np.int64), _folded_quantiles()
    # Shares of directions by how far the largest of the normals goes along them, from -1 to 1.
    grid = (np.arange(2 * _BINS + 2) - _BINS + 1e-9) / _BINS

    def shares_after(shift: np.ndarray) -> np.ndarray:
        direction = quantiles.take((steps + shift) & (_STEPS - 1))
        z = factor.T @ (direction / np.linalg.norm(direction, axis=0))
        reach = np.abs(z).max(axis=0) if sides == 2 else np.append(z.max(axis=0), -z.min(axis=0))
        below, above = np.divmod((np.clip(reach, -1, 1) + 1) * _BINS, 1)
        share = np.zeros(len(grid))
        for step, weight in enumerate((1 - above, above)):
            share += np.bincount(below.astype(int) + step, weight / len(reach), len(grid))
        return share

    shares = np.array(
        map_in_order(shares_after, list(rng.integers(_STEPS, size=(_SHIFTS, rank, 1))))
    )
    used = shares.any(axis=0)
    needed = t / grid[used, None]
    longer = np.where(needed > 0, chdtrc(rank, needed**2), 1)
    estimates = shares[:, used] @ np.where(grid[used, None] > 0, longer, 1 - longer)
    return estimates.mean(axis=0), estimates.std(axis=0, ddof=1) / np.sqrt(_SHIFTS)


@cache
def _folded_quantiles() -> np.ndarray:
    """Normal quantiles at even steps, down and up again: a lattice suits periodic functions."""
    return np.asarray(ndtri(np.abs(2 * np.arange(_STEPS) + 1 - _STEPS) / _STEPS))


def _primes(count: int) -> list[int]:
    primes, number = [2], 3
    while len(primes) < count:
        if all(number % prime for prime in primes):
            primes.append(number)
        number += 2
    return primes
