"""The statistics of trials that are drawn again with one effect for all."""

from collections.abc import Callable

import numpy as np

from engine.analyses.screen.distribution import extremes, joined, pooled_extremes, standardise
from engine.analyses.screen.heterogeneity import statistics
from engine.analyses.screen.patterns import Patterns
from engine.core.cache import Arrays
from engine.core.parallel import map_draws
from engine.core.progress import Tick, no_tick
from engine.numerics.regression import totals
from engine.outcomes import Fit, Scores
from engine.randomisation import Randomisation
from engine.subgroups.lattice import Lattice
from engine.subgroups.membership import Membership

_LEAST_ROUNDED_SIZE = 0.2
# Draws are raised by about the lattice's rounding error, so that a tie still counts as reached.
_ROUNDING = 1e-4

Measuring = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""From B draws, which it overwrites, to the subgroups' `extremes` (2, B), the patterns'
z-values (P, B) and the factors' log likelihood ratios (F, B)."""


def rerandomize(
    fit: Fit,
    membership: Membership,
    patterns: Patterns,
    clusters: np.ndarray | None = None,
    *,
    draws: int,
    seed: int,
    tick: Tick = no_tick,
) -> Arrays:
    """The default reference. Each draw is centred, and given the spread of the observed scores.

    Gives each draw's max |T| as `maxima` (B,), and as `statistics` (4, 1 + B) those of the
    heterogeneity test, the trial's own first. `refitted` has those of `Fit.refitted`.
    """
    scores = fit.scores
    if fit.redraws_information:
        measure = _with_information(scores, membership, patterns, draws)
        own = np.array([scores.u / scores.sigma, scores.w], np.float32)
    else:
        measure = _with_signs(scores, membership, patterns, clusters, draws)
        own = np.array([scores.u / scores.sigma], np.float32)

    def summarise(rows: np.ndarray) -> np.ndarray:
        (largest, ratios), z, factors = measure(rows)
        return np.column_stack([largest, *statistics(patterns, z, ratios, factors)])

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return summarise(fit.redraw(rng, len(numbers)))

    drawn = map_draws(block, draws, membership.patients, seed=seed, purpose="arms", tick=tick)
    observed = summarise(np.vstack([own, fit.refitted(seed, clusters)]))[:, 1:]
    return {
        "maxima": drawn[:, 0],
        "statistics": np.vstack([observed[:1], drawn[:, 1:]]).T,
        "refitted": observed[1:].T,
    }


def _with_signs(
    scores: Scores,
    membership: Membership,
    patterns: Patterns,
    clusters: np.ndarray | None,
    draws: int,
) -> Measuring:
    """For draws (B, N) that turn the scores' signs, and so leave each pattern's variance alone."""
    weights = None if np.ptp(scores.w) == 0 else scores.w
    pooled = pooled_extremes(membership, draws, weights)
    standard = scores.u / scores.u.std(ddof=1)
    errors = np.array([np.linalg.norm(totals(row * standard, clusters)) for row in patterns.values])
    # With each level's own variance, skewed scores would give small levels too many false alarms.
    noise = patterns.factors.information * (totals(standard, clusters) ** 2).sum() / len(standard)

    def measure(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if weights is not None:
            rows -= np.outer(rows.mean(axis=1), weights.astype(np.float32))
        standardise(rows)
        z = patterns.values @ rows.T / np.maximum(errors, 1e-3).astype(np.float32)[:, None]
        return pooled(rows), z, patterns.factors.log_ratios(rows, noise)

    return measure


def _with_information(
    scores: Scores, membership: Membership, patterns: Patterns, draws: int
) -> Measuring:
    """For B draws of the scores followed by B of the information, (2B, N)."""
    patients, size = membership.patients, membership.sums(scores.w[None])[0]
    spread = np.sqrt((scores.u**2).sum()) / scores.sigma / np.sqrt(patients)
    # The lattice rounds, which a subgroup with next to no information cannot bear.
    is_coarse = np.minimum(size, patients - size).min() > _LEAST_ROUNDED_SIZE
    lattice = Lattice.of(membership, draws) if is_coarse else None
    # A complement has the same |T|, and the smaller side avoids subtracting nearly equal totals.
    smaller = None if lattice else membership.smaller_sides()
    usual, usual_share = (np.float32(one / patients) for one in (scores.w, size[:, None]))
    moments = np.vstack([patterns.values, patterns.values**2])

    def of_subgroups(rows: np.ndarray) -> np.ndarray:
        if smaller is not None:
            parts = (np.split(both.T, 2, axis=1) for _, both in smaller.tiled_sums(rows))
            return joined([_of_shares(*part) for part in parts])
        assert lattice is not None
        u, w = np.split(rows, 2)
        w -= usual
        unit = patients**-0.5, np.abs(usual).mean()
        pairs = zip(lattice.sums(u, unit[0]), lattice.sums(w, unit[1]), strict=True)
        found = np.hstack([_of_shares(sums, change + usual_share) for sums, change in pairs])
        found[0] *= np.float32(1 + _ROUNDING)
        return found

    def measure(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, w = np.split(rows, 2)
        for own, shares in zip(u, w, strict=True):  # one draw fits in the processor's cache
            shares /= shares.sum()
            own -= shares * own.sum()
            own /= np.sqrt(own @ own)
        means, squares = np.split(moments @ w.T, 2)
        z = patterns.values @ u.T / np.sqrt(np.maximum(squares - means**2, 1e-6 / patients))
        factors = patterns.factors.log_ratios(u * patients**0.5, patterns.factors.information)
        return of_subgroups(rows) * np.array([[spread], [1]]), z, factors

    return measure


def _of_shares(sums: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The `extremes` from the subgroups' scores and their shares of the information (k, B)."""
    spread = share * (1 - share)
    variance = np.maximum(spread, 1e-12)
    squares = sums * sums / variance
    return extremes(np.sqrt(squares))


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
    pooled = pooled_extremes(membership, draws)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return np.asarray(pooled(draw(rng, len(numbers)))[0])

    return map_draws(block, draws, len(phi), seed=seed, purpose="permutation", tick=tick)
