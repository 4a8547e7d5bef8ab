"""How far each subgroup's effect lies from the overall one, in standard errors."""

from dataclasses import dataclass

import numpy as np

from engine.outcomes.scores import Scores
from engine.subgroups.membership import Membership


@dataclass(frozen=True)
class Statistic:
    """Points of a funnel, for k subgroups. Every array is (k,).

    Whatever the method, t = (estimate − overall) / (sigma·√(1/size − 1/N)), so each band is one
    curve. `size` is the number of patients, or the effective size that makes this hold.
    """

    overall: float
    sigma: float
    estimate: np.ndarray
    complement: np.ndarray
    size: np.ndarray
    t: np.ndarray


def contrast_scale(size: np.ndarray, patients: int) -> np.ndarray:
    """√(1/Nⱼ − 1/N): the standard error of a subgroup's mean minus the overall mean, per σ."""
    return np.sqrt(np.maximum(1 / size - 1 / patients, 0.0))


def ranking(t: np.ndarray, members: Membership) -> np.ndarray:
    """The subgroups by falling |T|.

    A subgroup ties with its complement, but for rounding. The smaller then comes first, since its
    effect lies further out; and of two halves, the one with the cohort's first patient.
    """
    has_first = members.count(np.arange(members.patients) == 0)
    return np.lexsort((-has_first, members.sizes, -np.abs(t).round(9)))


def own_variance(
    squares: np.ndarray, total: np.ndarray | float, size: np.ndarray, patients: int
) -> np.ndarray:
    """Vⱼ = Σᵢ cᵢⱼ²eᵢ², cᵢⱼ = 1(i ∈ Sⱼ)/Nⱼ − 1/N, from Σe² in the subgroup and in the trial."""
    return squares * (1 / size - 1 / patients) ** 2 + np.maximum(total - squares, 0) / patients**2


def dilution_of(scores: Scores, members: Membership) -> np.ndarray:
    """`Scores.dilution` (k,) of each subgroup against the other patients."""
    if scores.blocks is None:
        return np.ones(len(members))
    return np.concatenate([scores.dilution(members.masks(part)) for part in members.chunks()])


def score_statistic(scores: Scores, membership: Membership) -> Statistic:
    """The statistic of Bornkamp et al.; on a ratio scale, with information in place of size."""
    patients, overall, sigma = len(scores.u), scores.overall, scores.sigma
    sums, size = membership.sums(np.array([scores.u, scores.w]))
    rest = np.maximum(patients - size, 1e-9)
    t = sums / (sigma * np.sqrt(size * rest / patients))
    inside, outside = sums / size, -sums / rest
    if scores.level is not None:
        level = membership.sums(scores.level[None])[0]
        stretch = scores.stretch(sums, size, level)
        inside, outside = inside * stretch, outside * scores.stretch(sums, rest, patients - level)
        size = 1 / (stretch**2 * rest / (size * patients) + 1 / patients)
    if scores.blocks is not None:
        dilution = dilution_of(scores, membership)
        inside, outside = inside * dilution, outside * dilution
        size = 1 / (dilution**2 * rest / (size * patients) + 1 / patients)
    return Statistic(overall, sigma, overall + inside, overall + outside, size, t)


def pooled_statistic(phi: np.ndarray, membership: Membership) -> Statistic:
    """With one variance of φ for all patients."""
    return score_statistic(Scores.of_pseudo_outcomes(phi), membership)


def studentized_statistic(phi: np.ndarray, membership: Membership) -> Statistic:
    """The same estimates, each divided by its own standard error."""
    pooled = pooled_statistic(phi, membership)
    squares = (phi - pooled.overall) ** 2
    variance = own_variance(membership.sums(squares[None])[0], squares.sum(), pooled.size, len(phi))
    size = 1 / (variance / pooled.sigma**2 + 1 / len(phi))
    t = (pooled.estimate - pooled.overall) / np.sqrt(variance)
    return Statistic(pooled.overall, pooled.sigma, pooled.estimate, pooled.complement, size, t)


def means_statistic(y: np.ndarray, treated: np.ndarray, membership: Membership) -> Statistic:
    """The simple differences of means in section 4.3 of Bornkamp et al., with τ = sd(Y)."""
    patients = len(y)
    inside, outside, inverse_whole = [], [], 0.0
    inverse_sizes: np.ndarray | float = 0.0
    for arm in (treated, ~treated):
        sums = membership.sums((arm * (y - y[arm].mean()))[None])[0]
        count = membership.count(arm)
        inside.append(sums / count)
        outside.append(-sums / np.where(count < arm.sum(), arm.sum() - count, np.nan))
        inverse_sizes += 1 / count
        inverse_whole += 1 / arm.sum()
    overall, tau = float(y[treated].mean() - y[~treated].mean()), float(y.std(ddof=1))
    deviation = inside[0] - inside[1]
    return Statistic(
        overall=overall,
        sigma=tau * float(np.sqrt(patients * inverse_whole)),
        estimate=overall + deviation,
        complement=overall + outside[0] - outside[1],
        size=np.asarray(patients * inverse_whole / inverse_sizes),
        t=deviation / (tau * np.sqrt(inverse_sizes - inverse_whole)),
    )
