"""The simple ways in which an effect can vary: trends, steps, levels, curves and products."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.analyses.screen.factors import Factors, build_factors
from engine.subgroups.family import Family
from engine.subgroups.levels import Variable
from engine.subgroups.observed import observed_patients
from engine.table.ordering import is_measurement
from engine.trial.trial import Trial

TREND, STEP, LEVEL, CURVE, PRODUCT = "trend", "step", "level", "curve", "product"

# A measurement's weight goes to the trend in its ranks, the trend in its values, its screened
# levels and further steps. Any other variable has only levels.
_RANKS, _VALUES, _LEVELS, _STEPS = 0.35, 0.2, 0.2, 0.25
_STEP_SHARES = (1 / 6, 1 / 2, 5 / 6)
_FURTHEST_VALUE, _FURTHEST_SCORE = 3.0, 2.5
_SMALL_TREND = 0.7
# The weight of all U shapes, and of all products of two variables, beside 1 for the other patterns.
_CURVES, _PRODUCTS = 0.2, 0.17
_MOST_PAIRED = 25
# Modifiers are more often prognostic than not, so a variable that predicts the outcome in both arms
# together counts this many times. It must do so by so many standard errors that the chance which
# makes an interaction look real cannot also have earned the weight.
_PROGNOSTIC_WEIGHT, _PROGNOSTIC_Z = 3.0, 5.0


@dataclass(frozen=True)
class Patterns:
    """P patterns in N patients. Fields have shape (P,) unless they say otherwise."""

    values: np.ndarray
    """(P, N), in single precision. Under the scores' information, each has mean 0 and length 1."""
    uses: np.ndarray
    """(P, V): which of the family's variables it uses."""
    shape: np.ndarray
    """`TREND`, `STEP`, `LEVEL`, `CURVE` or `PRODUCT`."""
    weight: np.ndarray
    """Its prior chance, if just one pattern is real."""
    spread: np.ndarray
    """Its share of its variable's variance, if many variables matter a little."""
    factors: Factors
    """The variables whose levels are also judged all together."""

    def __len__(self) -> int:
        return len(self.values)

    def take(self, kept: np.ndarray) -> Patterns:
        arrays = {name: own for name, own in vars(self).items() if name != "factors"}
        return replace(self, **{name: own[kept] for name, own in arrays.items()})


class _Pattern(NamedTuple):
    """One pattern. Its `weight` is relative to those of the patterns that it is listed with."""

    values: np.ndarray
    shape: str
    weight: float = 1.0
    spread: float = 0.0
    uses: tuple[int, ...] = ()


def build_patterns(trial: Trial, family: Family, least: int, w: np.ndarray) -> Patterns:
    """The patterns of the family's variables. `w` (N,) is each patient's information, and a level
    needs `least` patients in each arm, as in the funnel."""
    simple: list[_Pattern] = []
    curves: list[_Pattern] = []
    lines: dict[int, np.ndarray] = {}
    prognosis: dict[int, float] = {}
    outcome = trial.outcome.rank_scores()
    outcome = (outcome - outcome.mean()) / (outcome.std() or 1.0)
    for number, variable in enumerate(family.variables):
        measured = _measured(trial, variable)
        if not (own := list(_of_variable(trial, variable, measured, least))):
            continue
        z = max(abs(item.values @ outcome) / item.values.std() for item in own) / trial.size**0.5
        importance = 1 + (_PROGNOSTIC_WEIGHT - 1) * np.clip(z - _PROGNOSTIC_Z + 0.5, 0, 1)
        weights, spreads = sum(item.weight for item in own), sum(item.spread for item in own)
        for values, shape, weight, spread, _ in own:
            shares = importance * weight / weights, spread / spreads
            simple.append(_Pattern(unit_length(values, w), shape, *shares, (number,)))
        if (line := _line(variable, measured)) is not None:
            lines[number], prognosis[number] = line, z
        if measured is not None:
            curve = _curve(lines[number], ~np.isnan(measured))
            if curve.std() > 1e-6:  # a rare tail may have only one normal score
                curves.append(_Pattern(unit_length(curve, w), CURVE, uses=(number,)))
    combines = (family.recipe.terms[:, 1] >= 0).any()
    paired = sorted(lines, key=lambda number: -prognosis[number])[: _MOST_PAIRED * combines]
    products = [
        _Pattern(unit_length(lines[first] * lines[second], w), PRODUCT, uses=(first, second))
        for first, second in combinations(sorted(paired), 2)
        if _are_crossed(lines[first], lines[second], 2 * least)
    ]
    found = [*simple, *curves, *products]
    chances = np.concatenate(
        [
            np.array([item.weight for item in kind]) * share / sum(item.weight for item in kind)
            for kind, share in ((simple, 1.0), (curves, _CURVES), (products, _PRODUCTS))
        ]
    )
    uses = np.zeros((len(found), len(family.variables)), bool)
    for row, item in zip(uses, found, strict=True):
        row[list(item.uses)] = True
    return Patterns(
        values=np.array([item.values for item in found], np.float32).reshape(-1, trial.size),
        uses=uses,
        shape=np.array([item.shape for item in found], str),
        weight=chances / (chances.sum() or 1),
        spread=np.array([item.spread for item in found]),
        factors=build_factors(family, w),
    )


def mid_ranks(values: np.ndarray) -> np.ndarray:
    """Each value's place among them all, between 0 and 1. Ties share the middle of theirs."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((ties.cumsum() - ties / 2)[place] / len(values))


def unit_length(values: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Values (N,) with the mean 0 and the sum of squares 1, when weighted by `w`."""
    centred = values - values @ w / w.sum()
    return np.asarray(centred / np.sqrt(centred**2 @ w), np.float32)


def _is_large(trial: Trial, mask: np.ndarray, least: int) -> bool:
    """Whether the funnel would show these patients as a subgroup."""
    sides = trial.arms.sides & mask
    is_observed = (sides & observed_patients(trial)[0]).any(axis=1).all()
    return bool(np.count_nonzero(sides, axis=1).min() >= least and is_observed and not mask.all())


def _measured(trial: Trial, variable: Variable) -> np.ndarray | None:
    """A measurement's values, with NaN where they are missing. Any other variable has none."""
    column = trial.covariates[variable.name]
    is_measured = variable.cuts and is_measurement(column)
    return column.to_numpy(float, na_value=np.nan) if is_measured else None


def _centred(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The `known` patients' values less their mean. The others get 0, and so say nothing."""
    found = np.zeros(len(known))
    found[known] = values - values.mean()
    return found


def _of_variable(
    trial: Trial, variable: Variable, measured: np.ndarray | None, least: int
) -> Iterator[_Pattern]:
    masks = (variable.codes == code for code in range(len(variable.levels)))
    levels = [mask for mask in masks if _is_large(trial, mask, least)]
    if len(levels) == 2 and (levels[0] | levels[1]).all():
        del levels[1]
    variances = np.array([mask.var() for mask in levels])
    for mask, variance in zip(levels, variances, strict=True):
        spread = (1 - _SMALL_TREND) * variance / variances.sum()
        yield _Pattern(mask, LEVEL, _LEVELS / len(levels), spread)
    if not levels or measured is None:
        return
    known = ~np.isnan(measured)
    values = measured[known]
    ranks = mid_ranks(values)
    yield _Pattern(_centred(ranks, known), TREND, _RANKS, _SMALL_TREND)
    standard = np.clip((values - values.mean()) / values.std(), -_FURTHEST_VALUE, _FURTHEST_VALUE)
    yield _Pattern(_centred(standard, known), TREND, _VALUES)
    for share in _STEP_SHARES:
        step = _centred(ranks > share, known)
        if _is_large(trial, step > 0, least) and _is_large(trial, step < 0, least):
            yield _Pattern(step, STEP, _STEPS / len(_STEP_SHARES))


def _line(variable: Variable, measured: np.ndarray | None) -> np.ndarray | None:
    """A measurement or a variable of two levels as centred numbers (N,). A measurement's are the
    normal quantiles of its ranks, which no skew or outlier dominates."""
    if measured is not None:
        known = ~np.isnan(measured)
        quantiles = ndtri(mid_ranks(measured[known]))
        return _centred(np.clip(quantiles, -_FURTHEST_SCORE, _FURTHEST_SCORE), known)
    known = variable.codes >= 0
    return _centred(variable.codes[known], known) if len(variable.levels) == 2 else None


def _curve(line: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The square of a line, without the part that the line itself explains."""
    square = _centred(line[known] ** 2, known)
    return np.asarray(square - line * (square @ line) / (line @ line))


def _are_crossed(first: np.ndarray, second: np.ndarray, least: int) -> bool:
    """Whether two lines have patients in all four corners. If not, their product repeats one."""
    halves, others = ((line < -1e-9, line > 1e-9) for line in (first, second))
    return all(np.count_nonzero(half & other) >= least for half in halves for other in others)
