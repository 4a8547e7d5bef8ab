"""The screen: table → trial → subgroups and pseudo-outcomes → result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.blocks import HeterogeneityTest, OtherScaleTest, RiskQuarters
from engine.analyses.fingerprint import data_order
from engine.analyses.result import shared_fields, strict
from engine.analyses.screen.baseline_risk import other_measure, risk_quarters
from engine.analyses.screen.detectable import detectable
from engine.analyses.screen.diagnostics import (
    overall_warnings,
    ratio_warnings,
    reference_warnings,
    unequal_variance,
)
from engine.analyses.screen.distribution import Distribution, pooled_extremes, standardise
from engine.analyses.screen.heterogeneity import heterogeneity_test
from engine.analyses.screen.patterns import build_patterns
from engine.analyses.screen.references import Evidence, statistic_of
from engine.analyses.screen.result import ScreenResult
from engine.analyses.screen.shrinkage import KEYS, Shrinkage
from engine.analyses.screen.statistic import Statistic, ranking
from engine.analyses.screen.subgroup_table import classical_columns, subgroup_numbers
from engine.analyses.screen.verdict import Homogeneity, s_value
from engine.core.cache import Cache
from engine.core.errors import InputError, Remedy
from engine.core.parallel import serial_blas
from engine.core.progress import Progress, Tick, no_tick, step
from engine.doubts import Doubt, find_doubts
from engine.numerics.learners import obstacle_to_trees
from engine.options import REFERENCES, ScreenOptions
from engine.outcomes import Run
from engine.outcomes.conventional import whole_trial
from engine.subgroups.family import Family, build_family
from engine.table.table import Table
from engine.trial.trial import Trial, build_trial
from engine.trial.variation import require_variation_within_strata

_COLLAPSED = 1e-6
_OTHER_FOLDS = 5
_OTHER_DRAWS = 1099  # enough for the highest grade of evidence


@dataclass(frozen=True)
class PreparedScreen:
    """A screen whose input has been checked, before any model is fitted."""

    options: ScreenOptions
    trial: Trial
    family: Family

    @property
    def warnings(self) -> list[str]:
        return [
            *self.trial.warnings,
            *self.family.warnings,
            *self.trial.measure.cautions(self.trial.outcome, self.trial.treated),
        ]

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Reasons not to believe the result, as `ScreenResult.doubts` will list them."""
        return find_doubts(self.options, self.trial)


def plan_screen(
    table: pd.DataFrame, *, cache: Cache | None = None, **options: Any
) -> PreparedScreen:
    """Check the options against the table and count patients and subgroups, as `screen` would."""
    trial, resolved = build_trial(Table(table), ScreenOptions.parse(options))
    family = build_family(trial, resolved, cache)
    _check_estimable(trial, resolved)
    has_all = trial.measure.has_pseudo_outcomes and trial.arms.clusters is None
    if not has_all and resolved.reference != REFERENCES[0]:
        raise InputError(
            f"With a ratio, a rate or clusters, bands come from '{REFERENCES[0]}' alone. Set "
            "`reference` to it.",
            Remedy("Use rerandomization", {"reference": REFERENCES[0]}),
        )
    return PreparedScreen(resolved, trial, family)


def _check_estimable(trial: Trial, options: ScreenOptions) -> None:
    """Refuse a trial whose outcome models cannot be cross-fitted."""
    smaller = trial.arms.units.sides.sum(axis=1).min()
    units = "clusters" if options.cluster else "patients"
    if options.folds > smaller or (options.folds, smaller) == (2, 3):  # two folds take quarters
        raise InputError(
            f"There are {options.folds} folds but only {smaller} {units} in the smaller arm. "
            f"Set `folds` to {smaller}{' or less' if smaller > 3 else ''}.",
            Remedy(f"Use {smaller} folds", {"folds": int(smaller)}),
        )
    y = trial.response()
    in_treated = y[trial.treated]
    in_control = y[~trial.treated]
    if max(np.ptp(in_treated), np.ptp(in_control)) <= 1e-9 * np.ptp(y):
        raise InputError(
            f"The outcome '{options.outcome}' is constant within each arm, so it only repeats the "
            "arm. Choose an outcome that varies between patients."
        )


def _usable_learners(
    plan: PreparedScreen, given: Mapping[str, object]
) -> tuple[ScreenOptions, list[str]]:
    """The options that a screen can run with on this machine, and a warning if they differ.

    Only the default gives way. Learners that are named in `given` are used, or else refused.
    """
    options = plan.options
    named = given.get("learners") is not None and str(given["learners"]).strip()
    if named or not plan.trial.measure.uses_trees or not (obstacle := obstacle_to_trees()):
        return options, []
    warning = (
        "The lasso was the only outcome model. The result is valid, but may be less precise. "
        + obstacle
    )
    return replace(options, learners=("lasso",)), [warning]


def screen(
    table: pd.DataFrame,
    *,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> ScreenResult:
    """Estimate every subgroup's treatment effect and compare it with a homogeneous effect.

    The estimand of subgroup S is E[Y(1) − Y(0) | S]: a difference in means, in risks or in
    restricted mean survival times. Its estimate δ̂ⱼ is the subgroup's mean of the pseudo-outcomes,
    and Tⱼ = (δ̂ⱼ − δ̂) / (σ·√(1/Nⱼ − 1/N)). Every p-value is read from the distribution of max |T|,
    so it accounts for the whole family of subgroups. On the ratio scale the estimand is the log
    odds or hazard ratio given the covariates, and δ̂ⱼ is one Newton step from the overall one.

    `options` are those of `docs/reference.md`. `cache` stores bytes through `get` and `set`.
    `progress(fraction, text)` is called along the way, and may raise to stop the run.
    Bad input raises `InputError`.
    """
    step(progress, 0.0, 0.05, "Finding subgroups")
    plan = plan_screen(table, cache=cache, **options)
    require_variation_within_strata(plan.trial)
    usable, lacking = _usable_learners(plan, options)
    plan = replace(plan, options=usable)
    trial, family, settings = plan.trial, plan.family, plan.options
    with serial_blas():
        evidence = gather_evidence(plan, cache, step(progress, 0.05, 0.5, "Fitting outcome models"))
        fit, unequal = evidence.fit, unequal_variance(evidence, family)
        cautions = ratio_warnings(evidence)
        cautions += reference_warnings(settings.reference, evidence, unequal)
        methods = _test(evidence, settings, cache, progress)
        tick = step(progress, 0.85, 0.9, "Testing for heterogeneity")
        headline = global_test(evidence, settings, cache, tick)
        other, quarters = _other_scale(plan, evidence, cache, progress)
        step(progress, 0.95, 1.0, "Summarising subgroups")
        chosen = methods[settings.reference]
        statistic = statistic_of(settings.reference, evidence.fit.scores, trial, family.membership)
        is_plain = settings.reference == "bonferroni_means"
        se = statistic.sigma / trial.size**0.5 if is_plain else fit.se
        shrinkage = Shrinkage.of(
            evidence.scores, se, evidence.patterns, family, statistic.t, trial.arms.has_fine_strata
        )
        subgroups = _subgroup_table(plan, statistic, chosen.distribution, shrinkage, cache)
        whole = classical_columns(trial, np.ones((1, trial.size), bool))
        conventional = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
    cautions += overall_warnings(fit, conventional)
    estimate, sigma = statistic.overall, statistic.sigma
    overall = {"estimate": estimate, "se": se, **{key: values[0] for key, values in whole.items()}}
    modifiers = shrinkage.modifiers([variable.name for variable in family.variables])
    differences = detectable(chosen, evidence.patterns, estimate, sigma, se, trial.measure.is_ratio)
    notes = [*table.attrs.get("warnings", []), *settings.ignored(options), *plan.warnings]
    result = ScreenResult(
        **shared_fields(trial, settings, plan.doubts, [*notes, *lacking, *cautions]),
        outcome_kind=trial.outcome.kind,
        measure=trial.measure.name,
        effect=settings.effect,
        overall=strict({**overall, "conventional": conventional}),
        scores=evidence.fit.scores,
        rows=trial.rows,
        data_order=data_order(trial),
        sigma=sigma,
        homogeneity=chosen,
        heterogeneity=strict({**headline, **modifiers}),
        other_scale=other,
        risk_quarters=quarters,
        detectable=strict(differences),
        comparison=list(methods.values()) if settings.compare else [],
        outcome_models=fit.models,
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
    )
    step(progress, 1.0, 1.0, "Done")
    return result


def gather_evidence(
    plan: PreparedScreen, cache: Cache | None = None, tick: Tick = no_tick
) -> Evidence:
    """Fit the outcome models of the plan's measure."""
    trial, options = plan.trial, plan.options
    run = Run.of(options, trial.size, cache, tick)
    fit = trial.measure.fit(trial.outcome, trial.arms, trial.design(), run)
    if not fit.se > _COLLAPSED * fit.scores.sigma / trial.size**0.5:
        raise InputError(
            "The effect has no standard error: the arm, the strata and the baseline variables "
            f"leave no variation in '{options.outcome}'. Use fewer, or choose another outcome."
        )
    patterns = build_patterns(trial, plan.family, options.min_per_arm, fit.scores.w)
    return Evidence(trial, fit, plan.family.membership, patterns)


def max_t_test(
    evidence: Evidence,
    reference: str,
    options: ScreenOptions,
    cache: Cache | None = None,
    tick: Tick = no_tick,
) -> Homogeneity:
    """The test of the largest |T| by one reference."""
    distribution = evidence.distribution(
        reference, draws=options.draws, seed=options.seed, cache=cache, tick=tick
    )
    statistic = statistic_of(reference, evidence.fit.scores, evidence.trial, evidence.membership)
    largest, fold_se = float(np.abs(statistic.t).max()), 0.0
    refitted = evidence.fit.refitted(options.seed, evidence.trial.arms.clusters)
    if len(refitted) and reference != "bonferroni_means":
        scores = evidence.fit.scores
        pooled = pooled_extremes(evidence.membership, len(refitted), scores.w)
        own, *others = pooled(standardise(np.vstack([scores.u, refitted], dtype=np.float32)))[0]
        fold_se = float(distribution.p_value(largest + np.array(others) - own).std())
    return Homogeneity(reference, largest, distribution, fold_se)


def global_test(
    evidence: Evidence, options: ScreenOptions, cache: Cache | None = None, tick: Tick = no_tick
) -> HeterogeneityTest:
    """The heterogeneity test. It takes the default reference's draws, whichever the bands have."""
    drawn = evidence.rerandomized(draws=options.draws, seed=options.seed, cache=cache, tick=tick)
    return heterogeneity_test(evidence.patterns, drawn["statistics"], drawn["refitted"])


def _other_scale(
    plan: PreparedScreen, evidence: Evidence, cache: Cache | None, progress: Progress | None
) -> tuple[OtherScaleTest | None, RiskQuarters | None]:
    """A result's `other_scale` and `risk_quarters`, from lighter models and fewer draws."""
    trial, options = plan.trial, plan.options
    if (measure := other_measure(trial)) is None:
        return None, None
    tick = step(progress, 0.9, 0.95, "Testing the other scale")
    light = replace(
        options,
        learners=("lasso",) if options.learners else (),
        folds=min(options.folds, _OTHER_FOLDS),
        draws=min(options.draws, _OTHER_DRAWS),
    )
    try:
        other = gather_evidence(
            PreparedScreen(light, replace(trial, measure=measure), plan.family), cache
        )
    except InputError:  # an arm has no events, or there is none before the horizon
        return None, None
    test: OtherScaleTest = {"measure": measure.name, **global_test(other, light, cache, tick)}
    both = {trial.measure: evidence.scores, measure: other.scores}
    return test, risk_quarters(trial, both, options.seed)


def _test(
    evidence: Evidence,
    options: ScreenOptions,
    cache: Cache | None,
    progress: Progress | None,
) -> dict[str, Homogeneity]:
    names = evidence.references if options.compare else (options.reference,)
    edges = np.linspace(0.5, 0.85, len(names) + 1).tolist()
    methods = {}
    for index, name in enumerate(names):
        tick = step(progress, edges[index], edges[index + 1], f"Calibrating the bands ({name})")
        methods[name] = max_t_test(evidence, name, options, cache, tick)
    return methods


def _subgroup_table(
    plan: PreparedScreen,
    statistic: Statistic,
    distribution: Distribution,
    shrinkage: Shrinkage,
    cache: Cache | None,
) -> pd.DataFrame:
    family, definitions = plan.family, plan.family.definitions
    table = subgroup_numbers(plan.trial, family.membership, statistic, shrinkage, cache)
    order = ranking(statistic.t, family.membership)
    # The rule for ties may swap two |T| that differ by rounding alone. They are swapped back.
    sizes = np.sort(np.abs(statistic.t))[::-1][np.argsort(order)]
    table["t"], p = np.copysign(sizes, table["t"]), distribution.p_value(sizes)
    table.insert(0, "label", [same[0].label for same in definitions])
    table.insert(1, "variables", pd.Series([same[0].variables for same in definitions]))
    table.insert(list(table).index("t") + 1, "p_value", p)
    table.insert(list(table).index("t") + 2, "s_value", s_value(p))
    table["expression"] = [same[0].expression for same in definitions]
    table["levels"] = [[level.label for level in same[0].levels] for same in definitions]
    table["aliases"] = [[alias.label for alias in same[1:]] for same in definitions]
    last = [name for name in table if name in ("lower", "upper", *KEYS)]  # as released, then new
    table = table[[*table.columns.drop(last), *last]]
    return table.iloc[order].reset_index(drop=True)
