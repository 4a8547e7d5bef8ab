"""The screen: table → trial → subgroups and pseudo-outcomes → result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.cache import Cache
from engine.data.table import Table
from engine.data.trial import Trial, build_trial
from engine.effects.classical import arm_summaries, unadjusted_summaries
from engine.effects.pseudo import check_estimable, pseudo_outcomes
from engine.homogeneity.diagnostics import reference_warnings, unequal_variance
from engine.homogeneity.distribution import Distribution
from engine.homogeneity.references import Evidence
from engine.homogeneity.statistic import Statistic
from engine.homogeneity.verdict import Homogeneity, s_value
from engine.options import REFERENCES, ScreenOptions
from engine.parallel import serial_blas
from engine.progress import Progress, step
from engine.result import versions
from engine.screen_result import ScreenResult
from engine.subgroups.family import Family, build_family


@dataclass(frozen=True)
class Plan:
    """A screen whose input has been checked, before any model is fitted."""

    options: ScreenOptions
    trial: Trial
    family: Family

    @property
    def warnings(self) -> list[str]:
        return [*self.trial.warnings, *self.family.warnings]


def plan_screen(table: pd.DataFrame, *, cache: Cache | None = None, **options: Any) -> Plan:
    """Check the options against the table and count patients and subgroups, as `screen` would."""
    trial, resolved = build_trial(Table(table), ScreenOptions.parse(options))
    family = build_family(trial, resolved, cache)
    check_estimable(trial, resolved)
    return Plan(resolved, trial, family)


def screen(
    table: pd.DataFrame,
    *,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> ScreenResult:
    """Estimate every subgroup's treatment effect and judge it against a homogeneous effect.

    The estimand of subgroup S is E[Y(1) − Y(0) | S]: a difference in means, in risks or in
    restricted mean survival times. Its estimate δ̂ⱼ is the subgroup's mean of the pseudo-outcomes,
    and Tⱼ = (δ̂ⱼ − δ̂) / (σ·√(1/Nⱼ − 1/N)). Every p-value is read from the distribution of max |T|,
    so it accounts for the whole family of subgroups.

    `options` are those of `docs/reference.md`. `cache` stores bytes through `get` and `set`.
    `progress(fraction, text)` is called along the way, and may raise to stop the run.
    Bad input raises `InputError`.
    """
    step(progress, 0.0, 0.05, "Finding subgroups")
    plan = plan_screen(table, cache=cache, **options)
    trial, family, settings = plan.trial, plan.family, plan.options
    with serial_blas():
        tick = step(progress, 0.05, 0.5, "Fitting outcome models")
        evidence = Evidence(trial, pseudo_outcomes(trial, settings, cache, tick), family.membership)
        methods = _test(evidence, settings, cache, progress)
        step(progress, 0.95, 1.0, "Summarising subgroups")
        chosen = methods[settings.reference]
        statistic = evidence.statistic(settings.reference)
        unequal = unequal_variance(evidence, family)
        subgroups = _subgroup_table(plan, statistic, chosen.distribution, cache)
        treated, control = arm_summaries(trial, np.ones((1, trial.size), bool))[0].tolist()
    result = ScreenResult(
        options=settings.to_dict(),
        titles=trial.titles,
        outcome_kind=trial.endpoint.kind,
        patients=trial.patients(),
        warnings=[
            *table.attrs.get("warnings", []),
            *settings.ignored(options),
            *plan.warnings,
            *reference_warnings(settings.reference, evidence, unequal),
        ],
        overall={
            "estimate": statistic.overall,
            "se": statistic.sigma / trial.size**0.5,
            "unadjusted": treated - control,
            "mean_treated": treated,
            "mean_control": control,
        },
        sigma=statistic.sigma,
        homogeneity=chosen,
        comparison=list(methods.values()) if settings.compare else [],
        outcome_models=evidence.pseudo.fit,
        unequal_variance=unequal,
        variables=[
            {
                "name": variable.name,
                "levels": [level.label for level in variable.levels],
                "cuts": list(variable.cuts),
                "missing": variable.missing,
            }
            for variable in family.variables
        ],
        subgroups=subgroups,
        versions=versions(),
    )
    step(progress, 1.0, 1.0, "Done")
    return result


def _test(
    evidence: Evidence, options: ScreenOptions, cache: Cache | None, progress: Progress | None
) -> dict[str, Homogeneity]:
    names = REFERENCES if options.compare else (options.reference,)
    edges = np.linspace(0.5, 0.95, len(names) + 1).tolist()
    methods = {}
    for index, name in enumerate(names):
        tick = step(progress, edges[index], edges[index + 1], f"Calibrating the bands ({name})")
        distribution = evidence.distribution(
            name, draws=options.draws, seed=options.seed, cache=cache, tick=tick
        )
        t_max = float(np.abs(evidence.statistic(name).t).max())
        methods[name] = Homogeneity(name, t_max, distribution)
    return methods


def _subgroup_table(
    plan: Plan, statistic: Statistic, distribution: Distribution, cache: Cache | None
) -> pd.DataFrame:
    trial, definitions, members = plan.trial, plan.family.definitions, plan.family.membership
    summaries = unadjusted_summaries(trial, members, cache)
    inside, outside = summaries["inside"], summaries["outside"]
    p = distribution.p_value(np.abs(statistic.t))

    def events(arm: np.ndarray) -> np.ndarray | float:
        if trial.endpoint.kind == "continuous":
            return np.nan
        return members.count(arm & (trial.endpoint.value == 1))

    table = pd.DataFrame(
        {
            "label": [same[0].label for same in definitions],
            "variables": [same[0].variables for same in definitions],
            "n_treated": members.count(trial.treated),
            "n_control": members.count(~trial.treated),
            "events_treated": events(trial.treated),
            "events_control": events(~trial.treated),
            "effective_size": statistic.size,
            "estimate": statistic.estimate,
            "t": statistic.t,
            "p_value": p,
            "s_value": s_value(p),
            "unadjusted": inside[:, 0] - inside[:, 1],
            "mean_treated": inside[:, 0],
            "mean_control": inside[:, 1],
            "complement_estimate": statistic.complement,
            "complement_unadjusted": outside[:, 0] - outside[:, 1],
            "complement_mean_treated": outside[:, 0],
            "complement_mean_control": outside[:, 1],
            "expression": [same[0].expression for same in definitions],
            "aliases": [[alias.label for alias in same[1:]] for same in definitions],
        }
    )
    return table.iloc[np.argsort(-np.abs(statistic.t), kind="stable")].reset_index(drop=True)
