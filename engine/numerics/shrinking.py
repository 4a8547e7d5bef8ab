"""Shrinking one contrast by itself, for a subgroup that was not picked from a search."""

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from engine.numerics.intervals import wald

# The variance of a real difference, in squared standard errors, with its prior chance.
SIZES = ((6.0, 0.55), (20.0, 0.35), (200.0, 0.1))
# The prior chance that a subgroup really differs, if the team named it without seeing the results.
NAMED_CHANCE = 0.45


def gap_error(se: np.ndarray, overall_se: float, share: np.ndarray) -> np.ndarray:
    """The standard error of a subgroup's effect less the overall one, of which it is a `share`."""
    of_others = np.maximum(overall_se**2 - (share * se) ** 2, (1 - share) * overall_se**2 / 4)
    return np.asarray(np.sqrt(((1 - share) * se) ** 2 + of_others + (1e-6 * se) ** 2))


def shrunk_alone(
    centre: np.ndarray,
    centre_se: np.ndarray | float,
    estimate: np.ndarray,
    se: np.ndarray,
    gap_se: np.ndarray,
    prior: np.ndarray | float = NAMED_CHANCE,
) -> np.ndarray:
    """The posterior mean and 95% limits (3, k) of k effects, each of which either equals its
    `centre` or, with the chance `prior`, differs from it. `gap_se` is the standard error of
    `estimate` minus `centre`.

    An effect is drawn in by its own evidence alone, so its error is never much above that of the
    plain estimate. The limits take it that the effect does differ. Otherwise they would be narrow
    whenever a real difference happens not to show, and could then rule out a real harm.
    """
    size, chance = np.array(SIZES).T
    gap, kept = estimate - centre, size / (1 + size)
    evidence = np.log(chance) + (np.outer((gap / gap_se) ** 2, kept) - np.log1p(size)) / 2
    differs = expit(logit(prior) + logsumexp(evidence, axis=1))
    share = softmax(evidence, axis=1) @ kept
    error = np.sqrt((1 - share) * centre_se**2 + share * se**2)
    mean = centre + differs * share * gap
    lower, upper = wald(centre + share * gap, error)
    return np.array([mean, np.minimum(lower, mean), np.maximum(upper, mean)])
