"""Each subgroup's pointwise 95% interval, from the spread of its own patients' scores."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from engine.analyses.screen.statistic import dilution_of
from engine.outcomes import Scores
from engine.subgroups.membership import Membership

# The trial's variance counts as much as this many events, or patients with an outlying score.
_BORROWED = 2.0


@dataclass(frozen=True)
class Spread:
    """How precisely k subgroups' effects are known. Every field has shape (k,)."""

    variance: np.ndarray
    """Of the sum of the subgroup's scores."""
    se: np.ndarray
    """Of its effect."""
    df: np.ndarray
    dilution: np.ndarray
    """See `Scores.dilution`."""

    def limits(self, estimate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        half = stdtrit(self.df, 0.975) * self.se
        return estimate - half, estimate + half


def borrowed_size(scores: Scores) -> float:
    """How many patients' worth of the trial's variance is added to a group's own.

    It grows with the scores' kurtosis, so that a group without events does not look precise.
    """
    squares = (scores.u / scores.sigma) ** 2
    return float(_BORROWED * (squares @ squares) / squares.sum())


def spread_of(scores: Scores, members: Membership, is_ratio: bool = False) -> Spread:
    """The sandwich variance about each subgroup's own effect, drawn towards the trial's."""
    u, w = scores.u, scores.w
    level = w if scores.level is None else scores.level
    rows = np.array([u, w, level, u * u, u * level, level * level])
    total, size, own, squares, products, level_squares = members.sums(rows)
    denominator = scores.slope(total, size, own)
    deviation = total / scores.usable_level(size, own)
    residual = np.maximum(squares - 2 * deviation * products + deviation**2 * level_squares, 0)
    extra = borrowed_size(scores)
    variance = (residual + extra * scores.sigma**2) * size / (size + extra - 1)
    df = members.sizes + extra - 1
    if scores.clusters is not None:
        between, df = _between_clusters(scores.clusters, members, u, level, deviation)
        variance = np.maximum(variance, between)
    if is_ratio and scores.level is None:
        # A model that overrates a subgroup's risk overrates its information, which the variance
        # of a likelihood's score also measures.
        denominator = np.minimum(denominator, variance / scores.sigma**2)
    variance, dilution = variance * scores.inflation, dilution_of(scores, members)
    # Only the deviation from the overall effect is diluted. It has this share of the variance.
    rest = 1 - size / members.patients
    se = np.sqrt(variance * (1 + rest * (dilution - 1))) / denominator
    return Spread(variance, se, df, dilution)


def _between_clusters(
    clusters: np.ndarray, members: Membership, u: np.ndarray, w: np.ndarray, deviation: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The variance from the clusters' totals, and its degrees of freedom."""
    place = (clusters, np.arange(len(u)))
    adding = [csr_array((values, place)) for values in (u, w, np.ones(len(u)))]
    variances, degrees = [], []
    for part in members.chunks():
        masks = members.masks(part).T.astype(float, order="C")
        sums, sizes, counts = (one @ masks for one in adding)
        count = counts.sum(axis=0) ** 2 / (counts**2).sum(axis=0)  # fewer, if they are uneven
        df = np.maximum(count - 2, 1)
        variances.append(((sums - deviation[part] * sizes) ** 2).sum(axis=0) * count / df)
        degrees.append(df)
    return np.concatenate(variances), np.concatenate(degrees)
