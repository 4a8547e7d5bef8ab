"""The single effects that the posterior weighs: every pattern, and the most extreme subgroups."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.screen.intervals import borrowed_size
from engine.analyses.screen.patterns import PRODUCT, Patterns, unit_length
from engine.numerics.regression import totals
from engine.outcomes import Scores
from engine.subgroups.family import Family

SUBGROUP = "subgroup"
# The prior chance that a single effect is a subgroup of several variables.
_SUBGROUP_CHANCE = 0.3
_MOST_SUBGROUPS, _MOST_PRODUCTS, _MOST_PATTERNS = 120, 30, 1200
_PATIENTS_AT_ONCE = 4096


@dataclass(frozen=True)
class Candidates:
    """D functions of N patients. Fields have shape (D,) unless they say otherwise."""

    values: np.ndarray
    """(D, N), as in `Patterns`."""
    z: np.ndarray
    """The score, which has variance 1 if all patients are alike and independent."""
    noise: np.ndarray
    """The variance that it really has."""
    correlation: np.ndarray
    """(D, D)"""
    weight: np.ndarray
    spread: np.ndarray
    """As in `Patterns`."""
    shape: np.ndarray
    """As in `Patterns`, or `SUBGROUP`."""
    uses: np.ndarray
    """(D, V): which of the family's variables it uses."""


def gather_candidates(
    scores: Scores, patterns: Patterns, family: Family, t: np.ndarray
) -> Candidates:
    """`t` has the T of each of the family's subgroups. Those left out have next to no weight."""
    standard, w, recipe = scores.u / scores.sigma, scores.w, family.recipe
    kept, products = patterns.shape != PRODUCT, np.flatnonzero(patterns.shape == PRODUCT)
    kept[products[_largest((patterns.values @ standard)[products], _MOST_PRODUCTS)]] = True
    patterns = patterns.take(kept)
    spread = patterns.spread
    if len(patterns) > _MOST_PATTERNS:  # those that are kept would make any background look large
        patterns = patterns.take(_largest(patterns.values @ standard, _MOST_PATTERNS))
        spread = np.zeros(len(patterns))
    several = np.flatnonzero(recipe.terms[:, 1] >= 0)
    chosen = several[_largest(t[several], _MOST_SUBGROUPS)]
    own = [unit_length(mask, w) for mask in family.membership.masks(chosen)]
    values = np.vstack([patterns.values, *own])

    uses = np.zeros((len(values), len(family.variables)), bool)
    uses[: len(patterns)] = patterns.uses
    for row, index in zip(uses[len(patterns) :], chosen, strict=True):
        row[recipe.variable[list(family.definitions[index][0].terms)]] = True
    chance = _SUBGROUP_CHANCE if len(several) else 0.0
    each = np.full(len(chosen), chance / max(len(several), 1))

    z, correlation = np.zeros(len(values)), np.zeros((len(values), len(values)))
    for start in range(0, len(w), _PATIENTS_AT_ONCE):
        part = slice(start, start + _PATIENTS_AT_ONCE)
        z += values[:, part] @ standard[part]
        weighted = values[:, part] * np.sqrt(w[part])
        correlation += weighted @ weighted.T
    extra = borrowed_size(scores)
    return Candidates(
        values=values,
        z=z,
        noise=np.array([_noise(scores, *one, extra) for one in zip(values, z, strict=True)]),
        correlation=correlation,
        weight=np.append(patterns.weight * (1 - chance), each),
        spread=np.append(spread, np.zeros(len(chosen))),
        shape=np.append(patterns.shape.astype(str), [SUBGROUP] * len(chosen)),
        uses=uses,
    )


def _largest(values: np.ndarray, most: int) -> np.ndarray:
    """The positions of at most `most` of the largest in size. Ties stay or go together."""
    if len(values) <= most:
        return np.arange(len(values))
    sizes = np.abs(values)
    return np.flatnonzero(sizes > np.sort(sizes)[-most - 1] * (1 + 1e-6))


def _noise(scores: Scores, values: np.ndarray, z: float, extra: float) -> float:
    """The sandwich variance of a score, drawn towards 1 as a subgroup's is."""
    parts = values * (scores.u / scores.sigma - z * scores.w * values)
    size = 1 / float((values.astype(float) ** 4) @ scores.w)
    noise = (size * float(parts @ parts) + extra) / (size + extra - 1)
    if scores.clusters is not None:
        noise = max(noise, float((totals(parts, scores.clusters) ** 2).sum()))
    return noise * scores.inflation / float(scores.dilution(values[None])[0])
