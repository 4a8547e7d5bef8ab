"""max |T| in trials that are drawn again with one effect for all."""

import numpy as np

from engine.analyses.screen.distribution import pooled_maxima, standardise
from engine.core.parallel import map_draws
from engine.core.progress import Tick, no_tick
from engine.outcomes import Fit
from engine.randomisation import Randomisation
from engine.subgroups.membership import Membership


def rerandomization_maxima(
    fit: Fit, membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick
) -> np.ndarray:
    """The default reference. Each draw is centred, and given the spread of the observed scores."""
    scores, patients = fit.scores, membership.patients
    if fit.redraws_information:
        # A complement has the same |T|, and the smaller side avoids subtracting near-equal totals.
        smaller = membership.smaller_sides()
        spread = np.sqrt((scores.u**2).sum()) / scores.sigma / np.sqrt(patients)

        def maxima(rows: np.ndarray) -> np.ndarray:
            return np.asarray(_weighted_maxima(rows, smaller) * spread)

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


def _weighted_maxima(rows: np.ndarray, membership: Membership) -> np.ndarray:
    """For B draws of the scores, followed by B of the information: (2B, N)."""
    u, w = np.split(rows, 2)
    w /= w.sum(axis=1, keepdims=True)
    u -= w * u.sum(axis=1, keepdims=True)
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    largest = np.zeros(len(u), np.float32)
    for _, both in membership.tiled_sums(rows):
        sums, share = np.split(both, 2)
        t = np.abs(sums) / np.sqrt(np.maximum(share * (1 - share), 1e-12))
        np.maximum(largest, t.max(axis=1), out=largest)
    return largest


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
