"""Estimates and their bootstrap samples as the entries of a result."""

import numpy as np
from scipy.special import ndtr, ndtri

from engine.analyses.adjust.estimators import ADJUSTED, Side, mean_difference
from engine.analyses.blocks import TermBalance
from engine.analyses.result import strict
from engine.analyses.rows import AdjustEntry
from engine.numerics.normal_tail import SMALLEST_P
from engine.randomisation import Randomisation
from engine.trial.terms import Terms

PARTS = ("inside", "outside", "difference")

_MOST_FAILED = 0.2


def entry(
    estimate: float, se: float, level: float, tests: int, reason: str | None = None, failed: int = 0
) -> AdjustEntry:
    """A normal interval and a two-sided p-value, alone and as one of `tests` by Bonferroni."""
    p = np.maximum(2 * ndtr(-abs(estimate) / se), SMALLEST_P)
    alone, together = (-ndtri((1 - level) / 2 / count) * se for count in (1, tests))
    return {
        "estimate": estimate,
        "se": se,
        "lower": estimate - alone,
        "upper": estimate + alone,
        "p_value": p,
        "lower_bonferroni": estimate - together,
        "upper_bonferroni": estimate + together,
        "p_bonferroni": np.minimum(tests * p, 1),
        "failed_draws": failed,
        "reason": reason,
    }


def summarise(
    sides: list[Side],
    arms: Randomisation,
    point: np.ndarray,
    samples: np.ndarray,
    level: float,
    tests: int,
) -> dict[str, dict[str, AdjustEntry]]:
    """The `estimators` of one subgroup, from its `point` (2, 5) and its `samples` (B, 2, 5)."""
    whys = [sides[0].reason, sides[1].reason, sides[0].reason or sides[1].reason]
    cells = [[side.y[side.rows & arm] for arm in arms.sides] for side in sides]
    plain = [treated.mean() - zero.mean() for treated, zero in cells]
    variances = [sum(cell.var(ddof=1) / len(cell) for cell in pair) for pair in cells]
    plain.append(plain[0] - plain[1])
    errors = np.sqrt([*variances, sum(variances)])
    if arms.clusters is not None:
        inside, outside = (_influence(side, arms) for side in sides)
        errors = np.array([arms.error(values) for values in (inside, outside, inside - outside)])
    estimators = {
        "unadjusted": {
            part: entry(np.nan, np.nan, level, tests, why)
            if why
            else entry(value, se, level, tests)
            for part, value, se, why in zip(PARTS, plain, errors, whys, strict=True)
        }
    }
    both = np.concatenate([point[None], samples])
    difference = both[:, :1] - both[:, 1:]
    both = np.concatenate([both, difference], axis=1)
    for column, name in enumerate(ADJUSTED):
        estimators[name] = {
            part: _bootstrapped(name, both[:, index, column], why, level, tests)
            for index, (part, why) in enumerate(zip(PARTS, whys, strict=True))
        }
    return estimators


def _influence(side: Side, arms: Randomisation) -> np.ndarray:
    """Values (N,) whose mean is the error of the side's plain difference."""
    values = np.zeros(arms.size)
    for sign, cell in zip((1, -1), arms.sides & side.rows, strict=True):
        values[cell] = sign * (side.y[cell] - side.y[cell].mean()) / cell.mean()
    return values


def _bootstrapped(
    name: str, values: np.ndarray, reason: str | None, level: float, tests: int
) -> AdjustEntry:
    estimate, samples = values[0], values[1:]
    failed = int(np.isnan(samples).sum())
    if name == "ancova":
        cause = "an arm has too few patients for the covariates"
    else:
        cause = "the covariates separate the arms"
    if reason or np.isnan(estimate):
        return entry(np.nan, np.nan, level, tests, reason or cause, failed)
    if failed > _MOST_FAILED * len(samples):
        reason = f"no interval: in {failed:,} of {len(samples):,} bootstrap samples {cause}"
    elif not (se := np.nanstd(samples, ddof=1)) > 1e-9 * abs(estimate):
        reason = "no interval: the covariates leave no variation in the outcome"
    return entry(estimate, np.nan if reason else se, level, tests, reason, failed)


def balance(
    side: Side, weights: dict[str, np.ndarray], terms: Terms, treated: np.ndarray
) -> list[TermBalance]:
    """Each term's standardised difference between the arms, before and after each weighting."""
    x, arm = terms.values[side.rows], treated[side.rows]
    spread = np.sqrt((x[arm].var(axis=0, ddof=1) + x[~arm].var(axis=0, ddof=1)) / 2)
    spread = np.where(spread > 1e-6, spread, x.std(axis=0))
    varies = spread > 1e-6
    differences = {
        name: mean_difference(weight, arm, x[:, varies])[0] / spread[varies]
        for name, weight in {"unadjusted": np.ones((1, len(x))), **weights}.items()
    }
    return [
        strict({"term": label, **{name: values[index] for name, values in differences.items()}})
        for index, label in enumerate(terms.take(np.flatnonzero(varies)).labels)
    ]
