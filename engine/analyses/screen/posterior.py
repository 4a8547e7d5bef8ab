"""A Bayesian model of how the effect varies, whose posterior is a short sum of normal parts.

The deviation from the overall effect is a *background*, in which every variable matters a little
or not at all, plus up to three *single effects*: a pattern of one variable, or a subgroup. All
sizes are in standard errors. Given which single effects there are, the posterior is normal. The
sum runs over every choice of the last single effect, with the earlier ones settled at the most
probable, so nothing is sampled.

There are D candidates for a single effect. A *base* is a background with some settled effects.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from engine.analyses.screen.candidates import Candidates
from engine.numerics.shrinking import SIZES

# The background's variance for each variable, with its prior chance.
BACKGROUNDS = ((0.0, 0.6), (0.25, 0.2), (1.0, 0.14), (4.0, 0.05), (25.0, 0.01))
# The prior chances of no single effect, and of one, two and three.
COUNTS = (0.5, 0.35, 0.11, 0.04)
_NOTABLE = 1.0
_MOST_PARTS = 400


@dataclass(frozen=True)
class Addition:
    """What one more single effect would add to a base. Fields are (m, b): effects by bases."""

    log_weight: np.ndarray
    """Of the base with it, but for the prior chance that it is this one."""
    mean: np.ndarray
    variance: np.ndarray
    """The posterior of its size."""
    left: np.ndarray
    """The share of it that the base does not take up."""


@dataclass(frozen=True)
class Bases:
    """b normal posteriors of the candidates' sizes, which vary along the same r `axes` (D, r)."""

    axes: np.ndarray
    mean: np.ndarray
    """(D, b)"""
    variance: np.ndarray
    gain: np.ndarray
    """(r, b): the share of a score along each axis that moves the mean."""
    log_weight: np.ndarray
    """(b,): the likelihood and prior chance, but for the chance of the number of effects."""
    settled: np.ndarray
    """(b,): the number of single effects."""

    def one_more(self, z: np.ndarray, overlap: np.ndarray, noise: np.ndarray) -> Addition:
        """For m single effects with the scores `z` (m,), their variances `noise` (m,), and the
        correlations `overlap` (m, D) with the candidates."""
        left = np.maximum(1 - (overlap @ self.axes) ** 2 @ self.gain, 1e-6)
        score = (z[:, None] - overlap @ self.mean) / noise[:, None]
        size, chance = np.array(SIZES).T[:, :, None, None]
        variance = 1 / (1 / size + left / noise[:, None])
        parts = np.log(chance) + (np.log(variance / size) + score**2 * variance) / 2
        factor = np.logaddexp.reduce(parts, axis=0)
        share = np.exp(parts - factor)
        mean = (share * variance).sum(axis=0) * score
        spread = (share * (variance + (variance * score - mean) ** 2)).sum(axis=0)
        # The same effects could have been found in any order.
        counted = np.log([COUNTS[n + 1] * math.factorial(n + 1) for n in self.settled])
        return Addition(self.log_weight + counted + factor, mean, spread, left)

    def directions(
        self, candidates: Candidates, single: np.ndarray, base: np.ndarray
    ) -> np.ndarray:
        """For pairs of a candidate and a base: what the base leaves of the candidate (D, m)."""
        along = self.axes.T @ candidates.correlation[:, single]
        found = -self.axes @ (along * self.gain[:, base])
        found[single, np.arange(len(single))] += 1
        return np.asarray(found)


@dataclass(frozen=True)
class Posterior:
    """The most probable M parts of the posterior. The first has one effect for all."""

    bases: Bases
    base: np.ndarray
    """(M,): the number of each part's base."""
    log_weight: np.ndarray
    """(M,), up to the same constant as that of an `Addition`."""
    mean: np.ndarray
    """(D, M)"""
    direction: np.ndarray
    """(D, M): a part varies as its base does, and along this with variance 1."""
    included: np.ndarray
    """The probability that each variable has a single effect, if there is no background. One
    would take up part of a real modifier, and so make it look less likely than it is."""
    alone: np.ndarray
    """(D,): each candidate's probability, if there is just one single effect."""
    log_evidence: float
    """The likelihood ratio of this whole model against one effect for all."""
    is_spread: bool
    """Whether a notable background is probable, and no variable's single effect beside it."""


def fit_posterior(candidates: Candidates) -> Posterior:
    """Weigh every part, and keep the most probable."""
    bases, plain = _backgrounds(candidates), len(BACKGROUNDS)
    settled: list[int] = []
    while True:
        added = bases.one_more(candidates.z, candidates.correlation, candidates.noise)
        weights = added.log_weight + np.log(candidates.weight)[:, None]
        for count, single in enumerate(settled):
            weights[single, bases.settled > count] = -np.inf
        if len(settled) + 1 == min(len(COUNTS) - 1, len(weights)):
            break
        settled.append(int(logsumexp(weights[:, -plain:], axis=1).argmax()))
        bases = _with_settled(bases, candidates, added, settled[-1])
    without = bases.log_weight[:plain] + np.log(COUNTS[0])
    total = logsumexp(np.append(without, weights))
    chances = np.exp(weights - total)
    by_background = np.exp(without - total) + chances.reshape(-1, plain).sum(axis=0)
    background = by_background[np.array(BACKGROUNDS)[:, 0] >= _NOTABLE].sum()

    def included(own: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """From the chances (D, b) of the last single effect, on bases with these `counts`."""
        found = np.zeros(candidates.uses.shape[1])
        for count in range(len(settled) + 1):
            uses = candidates.uses | candidates.uses[settled[:count]].any(axis=0)
            found += own[:, counts == count].sum(axis=1) @ uses
        return np.minimum(found, 1)

    bare = weights[:, ::plain]
    bare = np.exp(bare - logsumexp(np.append(without[0], bare)))

    # Parts that tie are kept or dropped together, so that their order cannot matter.
    least = np.sort(np.append(weights, [-np.inf] * _MOST_PARTS))[-_MOST_PARTS] + 1e-3
    singles, base = kept = np.nonzero(weights > least)
    directions = bases.directions(candidates, singles, base)
    return Posterior(
        bases=bases,
        base=np.append(np.arange(plain), base),
        log_weight=np.append(without, weights[kept]),
        mean=np.hstack(
            [bases.mean[:, :plain], bases.mean[:, base] + directions * added.mean[kept]]
        ),
        direction=np.pad(directions * np.sqrt(added.variance[kept]), ((0, 0), (plain, 0))),
        included=included(bare, bases.settled[::plain]),
        alone=np.exp(logsumexp(weights[:, :plain], axis=1) - logsumexp(weights[:, :plain])),
        log_evidence=float(total),
        is_spread=bool(background > 0.5 > included(chances, bases.settled).max()),
    )


def _backgrounds(candidates: Candidates) -> Bases:
    """A base for each of the `BACKGROUNDS`, along the axes on which they are independent."""
    used = np.flatnonzero(candidates.spread)
    root = np.sqrt(candidates.spread[used])
    lengths, turn = np.linalg.eigh(
        candidates.correlation[np.ix_(used, used)] * np.outer(root, root)
    )
    lengths, turn = lengths[lengths > 1e-4], turn[:, lengths > 1e-4]
    axes = np.zeros((len(candidates.z), len(lengths)))
    axes[used] = root[:, None] * turn / np.sqrt(lengths)
    noise = np.average(candidates.noise[used], weights=root**2) if len(used) else 1.0
    size, chance = np.array(BACKGROUNDS).T
    gain = 1 - noise / (noise + np.outer(lengths, size))
    score = (candidates.z @ axes)[:, None]
    likelihood = (np.log1p(-gain) + gain * score**2 / noise).sum(axis=0) / 2
    weight, settled = np.log(chance) + likelihood, np.zeros(len(size), int)
    return Bases(axes, axes @ (gain * score), gain * noise, gain, weight, settled)


def _with_settled(bases: Bases, candidates: Candidates, added: Addition, single: int) -> Bases:
    """The bases, followed by those with the most effects again, now with one more."""
    last = np.flatnonzero(bases.settled == bases.settled[-1])
    count = bases.settled[-1] + 1
    directions = bases.directions(candidates, np.full(len(last), single), last)
    variance = added.variance[single, last]
    share = variance / candidates.noise[single]
    most = 1 / added.left[single, last]
    gain = np.minimum(share, most)
    weight = added.log_weight[single, last] + np.log(candidates.weight[single])

    def extended(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        repeated = old[:, last]
        zeros = np.zeros((len(last), old.shape[1]))
        diagonal = np.diag(new)
        return np.block([[old, repeated], [zeros, diagonal]])

    added_mean = added.mean[single, last]
    moved = bases.mean[:, last]
    return replace(
        bases,
        axes=np.hstack([bases.axes, directions]),
        mean=np.hstack([bases.mean, moved + directions * added_mean]),
        variance=extended(bases.variance, variance),
        gain=extended(bases.gain, gain),
        log_weight=np.append(
            bases.log_weight, weight - math.log(COUNTS[count] * math.factorial(count))
        ),
        settled=np.append(bases.settled, np.full(len(last), count)),
    )
