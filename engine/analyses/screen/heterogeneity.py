"""The headline test: whether any simple explanation fits better than one effect for all.

There are three kinds of explanation, each with a statistic: one variable's pattern is real, one
screened subgroup differs, or many variables matter a little. Each is ranked among its values in
the funnel's own draws, and the ranks are combined. So the level rests on the draws alone.
"""

import numpy as np
from scipy.special import logsumexp

from engine.analyses.blocks import HeterogeneityTest
from engine.analyses.screen.patterns import Patterns

WEIGHTS = (0.6, 0.3, 0.1)

# The size, in standard errors, at which a pattern's likelihood ratio is taken.
_PATTERN_SIZE = 3.0
_TIE_MARGIN = 1e-3


def statistics(patterns: Patterns, z: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """The statistic (3, B) of each kind, from the patterns' z-values (P, B) and the
    subgroups' summed likelihood ratios (B,)."""
    z = z.astype(np.float64)
    if len(patterns):
        both = np.logaddexp(_PATTERN_SIZE * z, -_PATTERN_SIZE * z)
        one = logsumexp(both, axis=0, b=patterns.weight[:, None])
    else:
        one = np.zeros(len(ratios))
    return np.array([one, np.log(ratios), patterns.spread @ z**2])


def _share_reaching(values: np.ndarray, margin: float) -> np.ndarray:
    """For each value, the share of all that are at least as large."""
    return np.asarray(1 - np.searchsorted(np.sort(values), values - margin) / len(values))


def heterogeneity_test(drawn: np.ndarray) -> HeterogeneityTest:
    """The test, from the `statistics` (3, 1 + B) of the trial and then of each draw.

    The trial and the draws are treated alike: each gets the weighted harmonic mean of its three
    p-values, and the trial's is ranked among them.
    """
    p = np.array([_share_reaching(statistic, _TIE_MARGIN) for statistic in drawn])
    parts = np.array(WEIGHTS)[:, None] / p
    reached = round(_share_reaching(parts.sum(axis=0), 1e-9)[0] * p.shape[1])
    p_value = reached / p.shape[1]
    return {
        "p_value": p_value,
        "s_value": float(0.0 - np.log2(p_value)),
        "smallest_p": 1 / p.shape[1],
    }
