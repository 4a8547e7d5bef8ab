"""The headline test: whether any simple explanation fits better than one effect for all.

There are four kinds of explanation, each with a statistic: one pattern is real, one screened
subgroup differs, many variables matter a little, or the many levels of one variable do. Each is
ranked among its values in the funnel's own draws, and the ranks are combined. So the level rests on
the draws alone.
"""

import numpy as np
from scipy.special import logsumexp

from engine.analyses.blocks import HeterogeneityTest
from engine.analyses.screen.patterns import Patterns

# The last is multiplied by the importance of the variable with the most levels.
WEIGHTS = (0.6, 0.3, 0.1, 0.5)

# The size, in standard errors, at which a pattern's likelihood ratio is taken; and the largest z
# whose ratio still adds up in single precision.
_PATTERN_SIZE, _LARGEST_Z = 3.0, 25.0
_TIE_MARGIN = 1e-3


def statistics(
    patterns: Patterns, z: np.ndarray, subgroups: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """The statistic (4, B) of each kind. It takes the patterns' z-values (P, B), the subgroups'
    summed likelihood ratios (B,) and the factors' log likelihood ratios (F, B)."""
    found = np.zeros((len(WEIGHTS), len(subgroups)))
    if len(patterns):
        ratios = np.cosh(_PATTERN_SIZE * np.minimum(np.abs(z), _LARGEST_Z))
        found[0] = np.log(patterns.weight @ ratios)
    found[1], found[2] = np.log(subgroups), patterns.spread @ z**2
    if len(factors):
        found[3] = logsumexp(factors, axis=0, b=patterns.factors.importance[:, None])
    return found


def _share_reaching(values: np.ndarray, among: np.ndarray, margin: float) -> np.ndarray:
    """For each value, the share of `among` that is at least as large, and never less than one."""
    below = np.searchsorted(np.sort(among), values - margin)
    return np.asarray(np.maximum(len(among) - below, 1) / len(among))


def heterogeneity_test(
    patterns: Patterns, drawn: np.ndarray, refitted: np.ndarray
) -> HeterogeneityTest:
    """The test, from the `statistics` (4, 1 + B) of the trial and then of each draw.

    The trial and the draws are treated alike: each gets the weighted harmonic mean of its four
    p-values, and the trial's is ranked among them. `refitted` (4, R) has the trial's statistics as
    other folds might have given them, which measure the folds' part in the Monte Carlo error.
    """
    weights = np.array(WEIGHTS) * [1, 1, 1, patterns.factors.importance.max(initial=0)]
    count = drawn.shape[1]
    combined = np.zeros(count + refitted.shape[1])
    for weight, own, others in zip(weights, drawn, refitted, strict=True):
        combined += weight / _share_reaching(np.append(own, others), own, _TIE_MARGIN)
    p = _share_reaching(combined, combined[:count], 1e-9)
    p_value, by_folds = float(p[0]), p[count:].var() if refitted.size else 0.0
    return {
        "p_value": p_value,
        "p_value_se": float(np.sqrt(p_value * (1 - p_value) / (count - 1) + by_folds)),
        "s_value": float(0.0 - np.log2(p_value)),
        "smallest_p": 1 / count,
    }
