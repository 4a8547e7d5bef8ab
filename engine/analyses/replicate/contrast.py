"""A subgroup's adjusted effect minus that of all other patients."""

import numpy as np

from engine.analyses.blocks import SubgroupContrast
from engine.analyses.explore.clusters import adjusted_correlation
from engine.numerics.intervals import wald
from engine.outcomes import Scores
from engine.subgroups.observed import why_unobserved
from engine.trial.trial import Trial


def contrast(
    scores: Scores, trial: Trial, mask: np.ndarray | None, *, is_tested: bool = True
) -> SubgroupContrast:
    """The `estimate` with its `se` and limits, each side's effect, and the subgroup's patients.

    The error is from the scores' spread around one effect for all, so it holds with unequal
    variances and in small groups.
    """
    inside = outside = se = np.nan
    if is_tested and mask is not None and mask.any() and not mask.all():
        sides = np.array([mask, ~mask])
        (inside, own), (outside, other) = (
            (np.nan, np.nan) if why_unobserved(trial, side) else scores.effect(side)
            for side in sides
        )
        variance = own**2 + other**2 - 2 * adjusted_correlation(scores, sides)[0, 1] * own * other
        units = trial.arms.units.size
        se = float(variance * units / (units - 2)) ** 0.5
    sizes = [None, None] if mask is None else (trial.arms.sides & mask).sum(axis=1).tolist()
    lower, upper = wald(inside - outside, se)
    return {
        "estimate": inside - outside,
        "se": se,
        "lower": lower,
        "upper": upper,
        "subgroup": inside,
        "rest": outside,
        "n_treated": sizes[0],
        "n_control": sizes[1],
    }
