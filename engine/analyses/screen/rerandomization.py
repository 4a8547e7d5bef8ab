"""max |T| in trials that are drawn again with one effect for all."""

from collections.abc import Callable

import numpy as np

from engine.analyses.screen.distribution import pooled_maxima, standardise
from engine.core.parallel import map_draws
from engine.core.progress import Tick, no_tick
from engine.outcomes import Fit
from engine.randomisation import Randomisation
from engine.subgroups.lattice import Lattice
from engine.subgroups.membership import Membership

_LEAST_ROUNDED_SIZE = 0.2
# Draws are raised by about the lattice's rounding error, so that a tie still counts as reached.
_ROUNDING = 1e-4


def rerandomization_maxima(
    fit: Fit, membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick
) -> np.ndarray:
    """The default reference. Each draw is centred, and given the spread of the observed scores."""
    scores, patients = fit.scores, membership.patients
    if fit.redraws_information:
        weighted = _weighted_maxima(membership, scores.w, draws)
        spread = np.sqrt((scores.u**2).sum()) / scores.sigma / np.sqrt(patients)

        def maxima(rows: np.ndarray) -> np.ndarray:
            return np.asarray(weighted(rows) * spread)

    else:
        weights = None if np.ptp(scores.w) == 0 else scores.w
        pooled = pooled_maxima(membership, draws, weights)

        def maxima(rows: np.ndarray) -> np.ndarray:
            if weights is not None:
                rows -= np.outer(rows.mean(axis=1), weights.astype(np.float32))
            return pooled(standardise(rows))

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return maxima(fit.redraw(rng, len(numbers)))

    return map_draws(block, draws, patients, seed=seed, purpose="arms", tick=tick)


def _weighted_maxima(
    membership: Membership, observed: np.ndarray, draws: int
) -> Callable[[np.ndarray], np.ndarray]:
    """From B draws of the scores followed by B of the information, (2B, N), to max |T| (B,)."""
    patients, size = membership.patients, membership.sums(observed[None])[0]
    # The lattice rounds, which a subgroup with next to no information cannot bear.
    is_coarse = np.minimum(size, patients - size).min() > _LEAST_ROUNDED_SIZE
    lattice = Lattice.of(membership, draws) if is_coarse else None
    # A complement has the same |T|, and the smaller side avoids subtracting nearly equal totals.
    smaller = None if lattice else membership.smaller_sides()
    usual, usual_share = (np.float32(one / patients) for one in (observed, size[:, None]))

    def maxima(rows: np.ndarray) -> np.ndarray:
        u, w = np.split(rows, 2)
        for scores, shares in zip(u, w, strict=True):  # one draw fits in the processor's cache
            shares /= shares.sum()
            scores -= shares * scores.sum()
            scores /= np.sqrt(scores @ scores)
        if smaller is not None:
            parts = (np.split(both.T, 2, axis=1) for _, both in smaller.tiled_sums(rows))
            return np.max([_largest(*part) for part in parts], axis=0)
        assert lattice is not None
        w -= usual
        unit = patients**-0.5, np.abs(usual).mean()
        pairs = zip(lattice.sums(u, unit[0]), lattice.sums(w, unit[1]), strict=True)
        largest = np.concatenate([_largest(sums, change + usual_share) for sums, change in pairs])
        return np.asarray(largest * np.float32(1 + _ROUNDING))

    return maxima


def _largest(sums: np.ndarray, share: np.ndarray) -> np.ndarray:
    """max |T| (B,) from the subgroups' scores and their shares of the information (k, B)."""
    return np.sqrt((sums * sums / np.maximum(share * (1 - share), 1e-12)).max(axis=0))


def permutation_maxima(
    phi: np.ndarray,
    arms: Randomisation,
    membership: Membership,
    *,
    draws: int,
    seed: int,
    tick: Tick = no_tick,
) -> np.ndarray:
    """Algorithm 1 of Bornkamp et al., which is valid if φ has one distribution for all patients."""
    draw = arms.shuffled_patients((phi - phi.mean()) / phi.std(ddof=1))
    maxima = pooled_maxima(membership, draws)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return maxima(draw(rng, len(numbers)))

    return map_draws(block, draws, len(phi), seed=seed, purpose="permutation", tick=tick)
