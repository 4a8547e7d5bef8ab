"""How much of the overall effect each region retains, beside what chance alone gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from engine.analyses.blocks import RegionalConsistency
from engine.analyses.forest.interaction import correlation_of, error_of
from engine.analyses.result import strict
from engine.core.parallel import stream
from engine.options import ForestOptions
from engine.outcomes.conventional import GroupEffect

_DRAWS = 20_000
_SHARED = ["label", "expression", "n_treated", "n_control", "events_treated", "events_control"]
_SHARED += ["estimate", "se", "lower", "upper", "reason"]
_NEAR_NONE = (
    "The overall interval includes no effect. A share of an effect that may be none is "
    "meaningless, and so is its reversal"
)


def consistency(
    whole: Mapping[str, Any],
    rows: Sequence[Mapping[str, Any]],
    effects: Sequence[GroupEffect],
    options: ForestOptions,
) -> RegionalConsistency:
    """The `regions` block, from the forest's first row and those of the regions.

    The chances are those of a trial with one effect for all and this overall estimate. Given
    that estimate, they do not depend on the true effect.
    """
    overall, patients = whole["estimate"], whole["n_treated"] + whole["n_control"]
    sizes = np.array([row["n_treated"] + row["n_control"] for row in rows])
    counted = np.array([effect.limits is not None for effect in effects]) & (abs(overall) > 0)
    retained, below, turned = np.full((3, len(rows)), np.nan)
    chances, any_chance = np.full((3, len(rows)), np.nan), [np.nan, np.nan]
    if counted.any():
        own = [effect for effect, is_so in zip(effects, counted, strict=True) if is_so]
        retained[counted] = [_estimate(effect) / overall for effect in own]
        below[counted], turned[counted] = (
            retained[counted] < options.retention,
            retained[counted] < -1e-9,
        )
        # A region without an error of its own has the one that its size suggests.
        by_size = whole["se"] * np.sqrt(patients / np.maximum(sizes, 1))
        errors = np.array(
            [effect.se if effect.parts is None else error_of(effect) for effect in effects]
        )
        errors = np.where(errors > 1e-6 * by_size, errors, by_size)
        others = (patients - sizes[counted].sum()) / patients / whole["se"] ** 2
        spread = _given_overall(errors[counted], correlation_of(own), others) / overall**2
        sd = np.sqrt(np.maximum(np.diag(spread), 1e-24))
        for chance, limit in zip(chances, (0, options.retention, retained[counted]), strict=True):
            chance[counted] = ndtr((limit - 1) / sd)
        lowest = _lowest_shares(spread, options.seed)
        any_chance = [(lowest < limit).mean() for limit in (0, options.retention)]
    reason = None if counted.any() else "No region has an estimate"
    if np.isnan(overall):
        reason = "There is no overall estimate to compare them with"
    elif not (whole["lower"] > 0 or whole["upper"] < 0):
        reason = _NEAR_NONE
    found = {
        "variable": options.region,
        "rows": [
            {name: row[name] for name in _SHARED}
            | {
                "retained": retained[at],
                "reversed": bool(turned[at]) if counted[at] else None,
                "below": bool(below[at]) if counted[at] else None,
                "chance_reversed": chances[0, at],
                "chance_below": chances[1, at],
                "chance_as_low": chances[2, at] if np.isfinite(retained[at]) else np.nan,
            }
            for at, row in enumerate(rows)
        ],
        "reversals_observed": int(np.nansum(turned)),
        "reversals_expected": np.nansum(chances[0]),
        "chance_any_reversal": any_chance[0],
        "below_observed": int(np.nansum(below)),
        "below_expected": np.nansum(chances[1]),
        "chance_any_below": any_chance[1],
        "reason": reason,
    }
    return strict(found)


def _estimate(effect: GroupEffect) -> float:
    """A ratio of 0 or infinity lies at the open end of its interval."""
    if not np.isnan(effect.estimate):
        return effect.estimate
    return -np.inf if np.isnan(effect.bounds[0]) else np.inf


def _given_overall(errors: np.ndarray, correlation: np.ndarray | None, others: float) -> np.ndarray:
    """The covariance of the regions' estimates, given their mean weighted by precision.

    `others` is the precision of the patients who are in none of them.
    """
    covariance = np.outer(errors, errors) * (
        np.eye(len(errors)) if correlation is None else correlation
    )
    weights = errors**-2.0
    with_sum = covariance @ weights
    return np.asarray(covariance - np.outer(with_sum, with_sum) / (weights @ with_sum + others))


def _lowest_shares(covariance: np.ndarray, seed: int) -> np.ndarray:
    """Draws of the smallest retained share among the regions."""
    order = np.argsort(np.diag(covariance), kind="stable")
    values, vectors = np.linalg.eigh(covariance[np.ix_(order, order)])
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    draws = stream(seed, "regions").standard_normal((_DRAWS, len(values)))
    return np.asarray(1 + (draws @ root).min(axis=1))
