"""Covariate adjustment from a table to its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.adjust.estimators import Models
from engine.analyses.adjust.sides import split
from engine.analyses.adjust.strata import resampled_units, terms_with_strata
from engine.analyses.adjust.summaries import PARTS, balance, summarise
from engine.analyses.blocks import AdjustedSubgroup
from engine.analyses.result import Result, shared_fields, strict
from engine.analyses.rows import AdjustEntry
from engine.core.cache import Arrays, Cache, cached
from engine.core.errors import InputError, listing
from engine.core.parallel import map_draws, serial_blas
from engine.core.progress import Progress, Tick, step
from engine.doubts import find_doubts
from engine.options import AdjustOptions
from engine.outcomes import kind_of
from engine.table.expressions import columns_in
from engine.table.table import Table
from engine.trial.terms import Terms
from engine.trial.trial import Trial, build_trial, subgroup_expressions
from engine.trial.variation import require_variation_within_strata

_MOST_SUBGROUPS = 20
_MOST_JOINT_TERMS = 400
_PATIENTS_PER_TERM = 5
_FEW_PATIENTS = 20


@dataclass(frozen=True, repr=False)
class AdjustResult(Result):
    """`subgroups` has an entry for each; `estimators` repeats those of the first."""

    outcome_kind: str
    estimators: dict[str, dict[str, AdjustEntry]]
    subgroups: list[AdjustedSubgroup]

    def table(self) -> pd.DataFrame:
        """A row for each subgroup, estimator and part."""
        return pd.DataFrame(
            {"subgroup": entry["subgroup"], "estimator": name, "part": part, **values}
            for entry in self.subgroups
            for name, parts in entry["estimators"].items()
            for part, values in parts.items()
        )


def adjust(
    table: pd.DataFrame,
    *,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> AdjustResult:
    """A subgroup's effect, its complement's and their difference, freed of chance imbalance.

    The estimand is E[Y(1) − Y(0) | S]. With the propensity e from a logistic model, inverse
    probability weights are 1/e and 1/(1 − e), and overlap weights 1 − e and e. ANCOVA regresses Y
    on the covariates within each side and arm. The arguments are as for `engine.screen`.
    """
    step(progress, 0.0, 0.1, "Fitting the models")
    source, given = Table(table), AdjustOptions.parse(options)
    given = replace(
        given,
        subgroup=given.subgroup and subgroup_expressions(source, given, [given.subgroup])[0],
        subgroups=subgroup_expressions(source, given, given.subgroups),
    )
    expressions = list(dict.fromkeys(filter(None, [given.subgroup, *given.subgroups])))
    if not 1 <= len(expressions) <= _MOST_SUBGROUPS:
        raise InputError(
            f"There are {len(expressions)} subgroups. Give `subgroup` an expression such as "
            f"age>65, or `subgroups` up to {_MOST_SUBGROUPS} of them."
        )
    named = source.split_names(given.covariates if given.adjust_for is None else given.adjust_for)
    if not named:
        raise InputError("There is nothing to adjust for. Name baseline columns in `adjust_for`.")
    if reason := kind_of(vars(given)).no_adjust:
        raise InputError(
            f"Covariate adjustment cannot take this outcome: {reason}. Use the screen."
        )
    named = source.split_names([*named, *filter(None, [given.baseline])])
    given = given if given.measure else replace(given, scale=given.scale or "difference")
    baseline = [*named, *columns_in(source, expressions)]
    trial, settings = build_trial(source, replace(given, covariates=()), baseline=baseline)
    if trial.measure.is_ratio:
        raise InputError("This analysis has no ratio scale. Set `scale` to 'difference'.")
    require_variation_within_strata(trial)
    settings = replace(settings, adjust_for=named)
    terms = terms_with_strata(trial, named)
    size = (len(terms.labels) + 1) * (len(expressions) + 1)
    if settings.joint and size > _MOST_JOINT_TERMS:
        raise InputError(
            f"The joint model has {size:,} terms and the limit is {_MOST_JOINT_TERMS}. Take the "
            "subgroups one at a time, or adjust for fewer variables."
        )
    pairs = [split(trial, trial.select(text), text) for text in expressions]
    sides = [side for pair in pairs for side in pair]
    with serial_blas():
        groups = [sides] if settings.joint else pairs
        models = [Models(group, terms.values, trial.treated) for group in groups]
        point = np.concatenate([model.estimates()[0] for model in models])
        weights = [found for model in models for found in model.weights()]
        tick = step(progress, 0.1, 1.0, "Drawing bootstrap samples")
        samples = _bootstrap(models, trial, terms, settings, cache, tick)
    entries, warnings = [], []
    for index, expression in enumerate(expressions):
        own = slice(2 * index, 2 * index + 2)
        estimators = summarise(
            sides[own], trial.arms, point[own], samples[:, own], settings.level, len(expressions)
        )
        entry: AdjustedSubgroup = {
            "subgroup": expression,
            "label": trial.naming.label(expression),
            "estimators": estimators,
            "patients": {},
            "balance": {},
        }
        for part, side, weight in zip(PARTS, sides[own], weights[own], strict=False):
            arms = {"treated": trial.treated, "control": ~trial.treated}
            entry["patients"][part] = {name: (side.rows & arm).sum() for name, arm in arms.items()}
            entry["balance"][part] = rows = balance(side, weight, terms, trial.treated)
            place = f"{part.capitalize()} {expression}"
            warnings += _cautions(place, min(entry["patients"][part].values()), len(rows), weight)
        entries.append(strict(entry))
    if incomplete := [name for name, column in trial.columns(named).items() if column.hasnans]:
        warnings.append(
            f"{listing(incomplete)} has missing values. Those patients stay in the analysis, with "
            "a term for being missing."
        )
    notes = [*source.warnings, *settings.ignored(options), *trial.warnings]
    return AdjustResult(
        **shared_fields(trial, settings, find_doubts(settings, trial), [*notes, *warnings]),
        outcome_kind=trial.outcome.kind,
        estimators=entries[0]["estimators"],
        subgroups=entries,
    )


def _bootstrap(
    models: list[Models],
    trial: Trial,
    terms: Terms,
    options: AdjustOptions,
    cache: Cache | None,
    tick: Tick,
) -> np.ndarray:
    arms = resampled_units(trial.arms)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        counts = arms.resample(rng, len(numbers))
        return np.concatenate([model.estimates(counts) for model in models], axis=1)

    def compute() -> Arrays:
        width = 16 * trial.size + (terms.values.shape[1] * len(models[0].sides)) ** 2 // 2
        draws, seed = options.draws, options.seed
        return {"samples": map_draws(block, draws, width, seed=seed, purpose="adjust", tick=tick)}

    inputs = [array for model in models for side in model.sides for array in (side.rows, side.y)]
    key = [*inputs, terms.values, *trial.arms.inputs, options.joint, options.draws, options.seed]
    return cached(cache, "adjust", key, compute)["samples"]


def _cautions(place: str, smaller: int, terms: int, weights: dict[str, np.ndarray]) -> list[str]:
    cautions = []
    if smaller < max(_FEW_PATIENTS, _PATIENTS_PER_TERM * terms):
        cautions.append(
            f"{place}, the smaller arm has {smaller} patients for {terms} term(s), so estimates "
            "and intervals are rough. Adjust for fewer variables, or choose a larger subgroup."
        )
    if apart := int((weights["ow_full"] < 1e-6).sum()):
        cautions.append(
            f"{place}, {apart} patient(s) have covariates that occur in one arm only. Overlap "
            "weights leave them out; inverse probability weights cannot balance them."
        )
    return cautions
