"""The simple ways in which an effect can vary with one variable: trends, steps and levels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.subgroups.family import Family
from engine.subgroups.levels import Variable
from engine.subgroups.observed import observed_patients
from engine.table.ordering import is_measurement
from engine.trial.trial import Trial

TREND, STEP, LEVEL = "trend", "step", "level"

# A measurement's weight goes to the trend in its ranks, the trend in its values, its screened
# levels and further steps. Any other variable has only levels.
_RANKS, _VALUES, _LEVELS, _STEPS = 0.35, 0.2, 0.2, 0.25
_STEP_SHARES = (1 / 6, 1 / 2, 5 / 6)
_FURTHEST_VALUE = 3.0
_SMALL_TREND = 0.7
# Modifiers are more often prognostic than not, so a variable that predicts the outcome in both arms
# together counts this many times. It must do so by so many standard errors that the chance which
# makes an interaction look real cannot also have earned the weight.
_PROGNOSTIC_WEIGHT, _PROGNOSTIC_Z = 3.0, 5.0


@dataclass(frozen=True)
class Patterns:
    """P patterns in N patients. Every field but `values` has shape (P,)."""

    values: np.ndarray
    """(P, N), in single precision. Under the scores' information, each has mean 0 and length 1."""
    variable: np.ndarray
    """The position of its variable among the family's."""
    shape: np.ndarray
    """`TREND`, `STEP` or `LEVEL`."""
    weight: np.ndarray
    """Its prior chance, if just one pattern is real."""
    spread: np.ndarray
    """Its share of its variable's variance, if many variables matter a little."""

    def __len__(self) -> int:
        return len(self.values)

    def take(self, kept: np.ndarray) -> Patterns:
        return Patterns(*(one[kept] for one in vars(self).values()))


def build_patterns(trial: Trial, family: Family, least: int, w: np.ndarray) -> Patterns:
    """The patterns of the family's variables. `w` (N,) is each patient's information, and a level
    needs `least` patients in each arm, as in the funnel."""
    rows, found = [], []
    outcome = trial.outcome.rank_scores()
    outcome = (outcome - outcome.mean()) / (outcome.std() or 1.0)
    for number, variable in enumerate(family.variables):
        own = list(_of_variable(trial, variable, least))
        weights, spreads = sum(one[2] for one in own), sum(one[3] for one in own)
        z = max((abs(one[0] @ outcome) / one[0].std() for one in own), default=0) / trial.size**0.5
        weights /= 1 + (_PROGNOSTIC_WEIGHT - 1) * np.clip(z - _PROGNOSTIC_Z + 0.5, 0, 1)
        for values, shape, weight, spread in own:
            rows.append(unit_length(values, w))
            found.append((number, shape, weight / weights, spread / (spreads or 1)))
    numbers, shapes, chances, shares = (np.array([one[at] for one in found]) for at in range(4))
    values = np.array(rows, np.float32).reshape(len(rows), trial.size)
    return Patterns(values, numbers.astype(int), shapes, chances / (chances.sum() or 1), shares)


def mid_ranks(values: np.ndarray) -> np.ndarray:
    """Each value's place among them all, between 0 and 1. Ties share the middle of theirs."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((ties.cumsum() - ties / 2)[place] / len(values))


def unit_length(values: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Values (N,) with the mean 0 and the sum of squares 1, when weighted by `w`."""
    centred = values - values @ w / w.sum()
    return np.asarray(centred / np.sqrt(centred**2 @ w), np.float32)


def _of_variable(
    trial: Trial, variable: Variable, least: int
) -> Iterator[tuple[np.ndarray, str, float, float]]:
    """Each pattern's values, its shape, and its weight and spread up to a factor."""

    treated, observed = trial.treated, trial.arms.sides & observed_patients(trial)[0]

    def is_large(mask: np.ndarray) -> bool:
        size, inside = np.count_nonzero(mask), np.count_nonzero(mask & treated)
        is_observed = (observed & mask).any(axis=1).all()
        return bool(min(inside, size - inside) >= least and size < len(mask) and is_observed)

    masks = (variable.codes == code for code in range(len(variable.levels)))
    levels = [mask for mask in masks if is_large(mask)]
    if len(levels) == 2 and (levels[0] | levels[1]).all():
        del levels[1]
    column = trial.covariates[variable.name]
    variances = np.array([mask.var() for mask in levels])
    for mask, variance in zip(levels, variances, strict=True):
        spread = (1 - _SMALL_TREND) * variance / variances.sum()
        yield mask, LEVEL, _LEVELS / len(levels), spread
    if not (levels and variable.cuts and is_measurement(column)):
        return
    # A patient whose value is missing gets the mean, and so says nothing of a trend or a step.
    values = column.to_numpy(float, na_value=np.nan)
    known, ranks, standard = ~np.isnan(values), np.full(len(values), 0.5), np.zeros(len(values))
    values = values[known]
    ranks[known] = mid_ranks(values)
    yield ranks, TREND, _RANKS, _SMALL_TREND
    values = np.clip((values - values.mean()) / values.std(), -_FURTHEST_VALUE, _FURTHEST_VALUE)
    standard[known] = values - values.mean()
    yield standard, TREND, _VALUES, 0.0
    for share in _STEP_SHARES:
        above = known & (ranks > share)
        if is_large(above) and is_large(known & ~above):
            yield np.where(known, above, above[known].mean()), STEP, _STEPS / len(_STEP_SHARES), 0.0
