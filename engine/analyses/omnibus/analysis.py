"""The omnibus test from a table to its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.blocks import NamedSubgroup, OmnibusAdjustment
from engine.analyses.omnibus.adjusting import build_contrasts, build_scorer
from engine.analyses.omnibus.bootstrap import bootstrap
from engine.analyses.omnibus.calibration import calibration_warnings, suited
from engine.analyses.omnibus.rerandomization import rerandomize
from engine.analyses.result import Result, shared_fields
from engine.analyses.screen.distribution import Draws
from engine.analyses.screen.verdict import s_value
from engine.core.cache import Arrays, Cache, cached
from engine.core.errors import InputError
from engine.core.parallel import map_in_order, serial_blas
from engine.core.progress import Progress, step
from engine.doubts import find_doubts
from engine.options import OmnibusOptions
from engine.outcomes import kind_of
from engine.subgroups.family import Family, build_family
from engine.subgroups.membership import Membership
from engine.table.expressions import EVERYONE
from engine.table.naming import ALL_PATIENTS
from engine.table.table import Table
from engine.trial.terms import build_terms
from engine.trial.trial import Trial, build_trial
from engine.trial.variation import require_variation_within_strata

NULL_HYPOTHESIS = "The treatment has no effect in any subgroup, nor in the whole trial."

_DRAWS, _CENSORED_DRAWS = 10_000, 1000
_PATIENTS_PER_TERM = 5


@dataclass(frozen=True, repr=False)
class OmnibusResult(Result):
    """`subgroups` has a row for each and for the whole trial, by falling statistic."""

    TABLES = ("subgroups",)

    null_hypothesis: str
    statistic: float
    p_value: float
    p_value_se: float
    s_value: float
    at_floor: bool
    best: NamedSubgroup
    adjustment: OmnibusAdjustment
    ordinary_test: str
    failed_draws: int
    maxima: list[float]
    subgroups: pd.DataFrame


def omnibus(
    table: pd.DataFrame,
    *,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> OmnibusResult:
    """Test whether any subgroup, or the whole trial, benefits in the direction of `better`.

    The statistic is supⱼ β̂ⱼ/σ̃ⱼ. β̂ⱼ is subgroup j's scaled difference in means of Y − f(X), or
    Gehan's statistic of the times Y·exp(−f(X)). With the `calibration` "bootstrap", σ̃ⱼ and the
    reference distribution come from samples of the outcome with the fitted effect g(T, X) removed,
    and f refitted in each. With "rerandomization" they come from shuffling the arms.
    The arguments are as for `engine.screen`.
    """
    step(progress, 0.0, 0.1, "Finding subgroups")
    source, given = Table(table), OmnibusOptions.parse(options)
    select = given.adjust_for is None
    named = source.split_names(given.adjust_for or ())
    if reason := kind_of(vars(given)).no_omnibus:
        raise InputError(f"The omnibus test cannot take this outcome: {reason}. Use the screen.")
    trial, settings = build_trial(source, given, baseline=named, summarised=False)
    require_variation_within_strata(trial)
    censored = trial.outcome.time is not None
    calibration = settings.calibration or suited(trial)
    resampled = calibration == "bootstrap"
    draws = settings.draws or (_CENSORED_DRAWS if censored and resampled else _DRAWS)
    adjust_for, seed = None if select else named, settings.seed
    settings = replace(settings, draws=draws, adjust_for=adjust_for, calibration=calibration)
    family = build_family(trial, settings, cache)
    members = family.membership.with_everyone()
    terms = build_terms(trial.columns(settings.covariates if select else named), trial)
    if not select:
        _require_room(trial, len(terms.labels))
    sign = 1 if settings.better == "higher" else -1

    def compute() -> Arrays:
        step(progress, 0.1, 0.2, "Fitting the adjustment")
        if resampled:
            contrasts = build_contrasts(trial, members, terms.values, select=select, seed=seed)
            tick = step(progress, 0.2, 0.95, "Drawing bootstrap samples")
            found = bootstrap(trial, contrasts, sign, draws=draws, seed=seed, tick=tick)
            return {**found, "f": contrasts.f, "g": contrasts.g}
        scorer, f = build_scorer(trial, terms.values, select=select, seed=seed)
        tick = step(progress, 0.2, 0.95, "Shuffling the arms")
        found = rerandomize(trial, members, scorer, sign, draws=draws, seed=seed, tick=tick)
        return {**found, "f": f, "g": f[:0]}

    data = [members.bits, *trial.arms.inputs, *trial.outcome.inputs, terms.values]
    with serial_blas():
        found = cached(cache, "omnibus", [*data, select, sign, calibration, draws, seed], compute)
        distribution = Draws.of(found["maxima"])
        rows = _table(trial, family, members, found["z"], distribution, sign)
    statistic, p = (float(rows[name].iloc[0]) for name in ("statistic", "p_value"))
    failed = draws - len(found["maxima"])
    automatic = "rank screening" if censored else "adaptive lasso"
    step(progress, 1.0, 1.0, "Done")
    notes = [*source.warnings, *settings.ignored(options), *trial.warnings]
    notes += [*family.warnings, *calibration_warnings(trial, calibration)]
    notes += [f"{failed:,} bootstrap sample(s) lacked an arm or any event."] if failed else []
    return OmnibusResult(
        **shared_fields(trial, settings, find_doubts(settings, trial), notes),
        null_hypothesis=NULL_HYPOTHESIS,
        statistic=statistic,
        p_value=p,
        p_value_se=distribution.error(statistic),
        s_value=float(s_value(p)),
        at_floor=p <= distribution.smallest_p,
        best={"label": rows["label"][0], "expression": rows["expression"][0]},
        adjustment={
            "method": automatic if select else "given" if named else "none",
            "f": terms.take(found["f"]).labels,
            "g": terms.take(found["g"]).labels,
        },
        ordinary_test=trial.outcome.test_name,
        failed_draws=failed,
        maxima=distribution.maxima.tolist(),
        subgroups=rows,
    )


def _require_room(trial: Trial, terms: int) -> None:
    """g fits every term in each arm. Fitted to noise, it would shrink σ and raise false alarms."""
    smaller = int(min(trial.treated.sum(), (~trial.treated).sum()))
    if terms > (most := smaller // _PATIENTS_PER_TERM):
        raise InputError(
            f"The adjustment has {terms} terms, but the smaller arm's {smaller} patients carry at "
            f"most {most}. Name fewer variables in `adjust_for`, or leave it unset."
        )


def _table(
    trial: Trial, family: Family, members: Membership, z: np.ndarray, distribution: Draws, sign: int
) -> pd.DataFrame:
    def test(part: slice) -> np.ndarray:
        return trial.outcome.test(trial.treated, members.masks(part), sign)

    p_ordinary = np.concatenate(map_in_order(test, members.chunks()))
    blank = np.isnan(z + p_ordinary)
    if trial.arms.clusters is not None:  # the usual tests take patients to be independent
        p_ordinary *= np.nan
    rows = pd.DataFrame(
        {
            "label": [*(same[0].label for same in family.definitions), ALL_PATIENTS],
            "expression": [*(same[0].expression for same in family.definitions), EVERYONE],
            "n_treated": members.count(trial.treated),
            "n_control": members.count(~trial.treated),
            "statistic": z,
            "p_value": np.where(np.isnan(z), np.nan, distribution.p_value(z)),
            "p_ordinary": p_ordinary,
            "p_holm": holm(p_ordinary),
            "reason": [
                "the outcome does not vary here" if is_blank else None for is_blank in blank
            ],
        }
    )
    return rows.iloc[np.argsort(-z, kind="stable")].reset_index(drop=True)


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment. NaN is no test, and stays NaN."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
