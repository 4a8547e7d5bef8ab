"""Confidence limits that suit few events, or none in one arm.

Limits are the lower and the upper one (2, k) at each of the normal quantiles `z` (k,), such as
1.96 for 95%. Pairs hold the treated arm first. Ratios are logarithms; an open limit is infinite.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import betainc, expit, gammaln, ndtr, stdtrit

_FAR = 40.0
# Beyond this, a tail is lost in the rounding of its complement.
_MOST_Z = 7.0
_SIDES = np.array([[-1.0], [1.0]])


def student(z: np.ndarray, df: float) -> np.ndarray:
    """Student's quantiles with the tails of the normal ones."""
    return np.asarray(-stdtrit(df, ndtr(-z))) if np.isfinite(df) else z


def share_limits(share: float, size: float, z: np.ndarray) -> np.ndarray:
    """Wilson's limits for one proportion."""
    spread = z * np.sqrt(size * share * (1 - share) + z**2 / 4)
    return np.asarray((size * share + z**2 / 2 + _SIDES * spread) / (size + z**2))


def count_limits(count: float, z: np.ndarray) -> np.ndarray:
    """The score limits for the mean of a Poisson count."""
    return np.asarray(count + z**2 / 2 + _SIDES * z * np.sqrt(count + z**2 / 4))


def difference_limits(values: np.ndarray, treated: np.ndarray, control: np.ndarray) -> np.ndarray:
    """Newcombe's limits for the difference of two `values`, from the limits of each."""
    backwards = control[::-1] - values[1]
    forwards = treated - values[0]
    reach = np.hypot(forwards, backwards)
    return np.asarray(values[0] - values[1] + _SIDES * reach)


def risk_ratio_limits(events: np.ndarray, patients: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Miettinen and Nurminen's score limits."""
    (a, c), (m, n) = events, patients

    def score(theta: np.ndarray) -> np.ndarray:
        ratio = np.exp(theta)
        b = ratio * (m + c) + a + n
        root = np.sqrt(np.maximum(b**2 - 4 * (m + n) * ratio * (a + c), 0))
        control = 2 * (a + c) / (b + root)
        treated = ratio * control
        variance = treated * (1 - treated) / m + ratio**2 * control * (1 - control) / n
        return (ratio * c / n - a / m) / np.sqrt(
            np.maximum(variance, 1e-300) * (m + n) / (m + n - 1)
        )

    return _solve(score, _SIDES * z)


def mid_p_limits(log_weights: np.ndarray, observed: int, z: np.ndarray) -> np.ndarray:
    """Exact conditional limits for θ, if a count j has a chance in proportion to weightⱼ·exp(jθ).

    Half of the observed count's own chance goes to each tail.
    """
    counts = np.arange(len(log_weights))
    above = np.sign(counts - observed) / 2 + 0.5

    def upper_tail(theta: np.ndarray) -> np.ndarray:
        logs = log_weights + theta[..., None] * counts
        chances = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return np.asarray(chances @ above / chances.sum(axis=-1))

    return _solve(upper_tail, ndtr(_SIDES * np.minimum(z, _MOST_Z)))


def odds_ratio_limits(events: np.ndarray, patients: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Mid-p limits from the hypergeometric distribution, as in Fisher's test."""
    (m, n), total = patients, events.sum()
    counts = np.arange(max(total - n, 0), min(total, m) + 1)
    weights = _log_choose(m, counts) + _log_choose(n, total - counts)
    return mid_p_limits(weights, int(events[0] - counts[0]), z)


def rate_ratio_limits(events: np.ndarray, exposure: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Mid-p limits from the binomial distribution of the treated arm's share of the events,
    whose numbers need not be whole."""
    ratio = exposure[0] / exposure[1]
    (a, b), offset = np.maximum(events, 1e-12), np.log(ratio)

    def upper_tail(theta: np.ndarray) -> np.ndarray:
        share = expit(theta + offset)
        return np.asarray(betainc(a, b + 1, share) + betainc(a + 1, b, share)) / 2

    limits = _solve(upper_tail, ndtr(_SIDES * np.minimum(z, _MOST_Z)))
    has_events = events[:, None] > 0
    unbounded = _SIDES * np.inf
    return np.where(has_events, limits, unbounded)


def hazard_ratio_limits(at_risk: np.ndarray, events: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Mid-p limits, with each event as a draw between the arms' risk sets (2, event times)."""
    contested = (at_risk > 0).all(axis=0)
    at_risk, events = at_risk[:, contested], events[:, contested].astype(int)
    ratio = at_risk[0] / at_risk[1]
    offsets = np.repeat(np.log(ratio), events.sum(axis=0))
    return mid_p_limits(_log_symmetric(offsets), int(events[0].sum()), z)


def _log_symmetric(offsets: Iterable[float]) -> np.ndarray:
    """The logarithms of the coefficients of Π(1 + x·exp(offset))."""
    weights = np.zeros(1)
    for offset in offsets:
        weights = np.logaddexp(np.append(weights, -np.inf), np.append(-np.inf, weights + offset))
    return weights


def _log_choose(n: float, k: np.ndarray) -> np.ndarray:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def _solve(rising: Callable[[np.ndarray], np.ndarray], targets: np.ndarray) -> np.ndarray:
    """Where a rising function of a log ratio meets each target, by bisection."""
    found, step = np.zeros(targets.shape), _FAR / 2
    for _ in range(36):
        found += np.where(rising(found) < targets, step, -step)
        step /= 2
    return np.where(np.abs(found) < _FAR - 1, found, np.copysign(np.inf, found))
