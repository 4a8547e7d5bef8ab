"""The analysed trial: the patients who remain, with arm, endpoint, covariates and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.options import Endpoint, TrialOptions
from engine.outcomes import Measure, Outcome, kind_of, measure_of
from engine.plan import Plan
from engine.randomisation import Randomisation
from engine.table import adam
from engine.table.expressions import EVERYONE, select
from engine.table.flow import Flow, PatientCounts
from engine.table.naming import Naming
from engine.table.table import Table
from engine.trial.cohort import Cohort, Observed
from engine.trial.covariates import checked_covariates
from engine.trial.design import design_matrix
from engine.trial.missingness import Missingness
from engine.trial.selection import Selection, select_patients


@dataclass(frozen=True)
class Trial:
    """One endpoint's N patients, in the order of their cohort. Every array has shape (N,)."""

    rows: np.ndarray
    """Each patient's position in the user's table."""
    arms: Randomisation
    outcome: Outcome
    measure: Measure
    covariates: dict[str, pd.Series]
    """Every baseline variable that is used and varies."""
    titles: dict[str, str]
    """What to call each column that is used."""
    naming: Naming
    warnings: tuple[str, ...]
    table: Table
    """All rows of the user's table, with each patient's baseline fields in every row."""
    whole_table: Table
    """The same, with the columns of the records that `occurs` keeps out of `table`."""
    flow: Flow
    plan: Plan
    """The plan for this endpoint as it applies to `table`, with every variable that is used."""
    resolved: Plan
    """The plan as it was asked for, with every default that depends on the data filled in."""
    imputed: int | None
    missing: dict[str, int]
    """How many patients of each arm lack the outcome, whether or not they are analysed."""

    @property
    def endpoint(self) -> Endpoint:
        return self.plan.endpoint

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def treated(self) -> np.ndarray:
        return self.arms.treated

    @property
    def baseline(self) -> np.ndarray:
        """The outcome's baseline value as a column (N, 1), or (N, 0) if there is none."""
        known = self.columns([self.endpoint.baseline or ""]).values()
        return np.array([column.to_numpy(float) for column in known]).reshape(-1, self.size).T

    def design(self) -> np.ndarray:
        """The covariates and the strata as standardised columns (N, p)."""
        return design_matrix(self.covariates, self.arms.strata)

    def summaries(self, masks: np.ndarray) -> np.ndarray:
        """For groups (k, N): the treated and the control arm's mean, risk or rate (2, k)."""
        return np.array([self.outcome.summary(masks, arm) for arm in self.arms.sides])

    def response(self) -> np.ndarray:
        """One number per patient whose mean in a group of one arm estimates its summary."""
        return self.outcome.response(self.arms.sides)

    def select(self, expression: str) -> np.ndarray:
        """Which patients meet an expression, or a label."""
        return select(self.table, self.naming.expression(expression))[self.rows]

    def columns(self, names: Sequence[str]) -> dict[str, pd.Series]:
        """Those of the named baseline variables that vary."""
        return {name: self.covariates[name] for name in names if name in self.covariates}

    def patients(self) -> PatientCounts:
        """The `patients` block of a result."""
        events = self.outcome.events
        lost = {reason: self.flow.count(rows) for reason, rows in self.flow.lost().items()}
        return {
            "treated": int(self.treated.sum()),
            "control": int((~self.treated).sum()),
            "excluded": sum(self.flow.excluded.values()),
            "excluded_by_reason": self.flow.excluded,
            "flow": {"patients": self.size + sum(lost.values()), "excluded": lost},
            "imputed": self.imputed,
            "missing": self.missing,
            "clusters": None if self.arms.clusters is None else self.arms.units.size,
            "events_treated": int(events[self.treated].sum()) if events is not None else None,
            "events_control": int(events[~self.treated].sum()) if events is not None else None,
        }


def build_trial[Options: TrialOptions](
    table: Table, options: Options, *, baseline: Sequence[str] = (), summarised: bool = True
) -> tuple[Trial, Options]:
    """The trial of flat options, and those with every default that depends on the data."""
    (trial,) = build_trials(table, Plan.of(options), [baseline], summarised=summarised)
    return trial, trial.resolved.as_options(options)


def build_trials(
    table: Table, plan: Plan, more_variables: Sequence[Sequence[str]], *, summarised: bool = True
) -> list[Trial]:
    """A trial for each endpoint, all of one cohort.

    For each endpoint, `more_variables` names columns that are baseline variables too. An analysis
    that only fits regressions needs no `summarised` outcome, and so no horizon.
    """
    observed = []
    for endpoint, more in zip(plan.endpoints, more_variables, strict=True):
        chosen = select_patients(table, plan.on(endpoint), more)
        plan = replace(plan, comparison=chosen.plan.comparison)
        observed.append(_read(chosen, summarised))
    cohort = Cohort.of(observed)
    return [_in_cohort(own, cohort, at) for own, at in zip(observed, cohort.places, strict=True)]


def _read(chosen: Selection, summarised: bool) -> Observed:
    """The outcome and the baseline variables of the chosen rows."""
    table, kept, endpoint = chosen.table, chosen.flow.kept, chosen.plan.endpoint
    treated, columns = chosen.treated[kept], {n: c[kept] for n, c in chosen.columns.items()}
    outcome, warnings = kind_of(vars(endpoint)).read(columns, treated, table, endpoint)
    if summarised:
        outcome, more = outcome.summarised(treated, endpoint)
        warnings += more
    covariates, more = checked_covariates(table, kept, treated, chosen.plan)
    return Observed(chosen, outcome, covariates, warnings + more)


def _in_cohort(own: Observed, cohort: Cohort, places: np.ndarray) -> Trial:
    chosen, outcome, order = own.selection, own.outcome, np.argsort(places)
    table, plan, asked = chosen.table, chosen.plan, chosen.asked
    rows, measure = np.flatnonzero(chosen.flow.kept), measure_of(vars(plan.endpoint))
    missingness = Missingness.of(chosen.flow, chosen.treated, outcome.unobserved)
    imputed, imputed_warnings = adam.imputed(table, rows, plan.endpoint.where)
    titles = _titles(chosen, rows)
    naming = Naming(chosen.whole_table, plan.variables.display_names, titles)
    better, usual = asked.endpoint.better, outcome.usually_better
    unsaid = better is None or (better == usual and "better" in asked.endpoint.assumed)
    endpoint = replace(
        asked.endpoint,
        better=better or usual,
        assumed=("better",) if unsaid else (),
        scale=measure.scale,
        horizon=outcome.chosen_horizon,
    )
    variables = replace(asked.variables, display_names=naming.given or None)
    trial = Trial(
        rows=rows[order],
        arms=cohort.arms_at(places[order], plan.design.probability),
        outcome=outcome.take(order),
        measure=measure,
        covariates={
            name: pd.Series(column.array[order], name=column.name, copy=False)
            for name, column in own.covariates.items()
        },
        titles={name: naming.title(name) for name in titles},
        naming=naming,
        warnings=(
            *chosen.warnings,
            *missingness.warnings(table, list(own.covariates)),
            *own.warnings,
            *imputed_warnings,
            *cohort.warnings,
        ),
        table=table,
        whole_table=chosen.whole_table,
        flow=chosen.flow,
        plan=plan,
        resolved=replace(asked.on(endpoint), variables=variables),
        imputed=imputed,
        missing=missingness.counts(),
    )
    if not outcome.unobserved.any():
        return trial
    known = np.nan_to_num(trial.baseline - np.nanmean(trial.baseline, axis=0))
    return replace(trial, outcome=trial.outcome.completed(trial.arms, trial.design(), known))


def subgroup_expressions(
    table: Table, options: TrialOptions, subgroups: Sequence[str]
) -> tuple[str, ...]:
    """Subgroups that are given by expressions or by labels, as expressions.

    They say which columns the trial needs, so this comes before `build_trial`.
    """
    rows = np.flatnonzero(select(table, options.where or EVERYONE))
    labels = adam.outcome_labels(table, rows)
    titles = {name: text for name, text in labels.items() if name.upper() == "BASE"}
    return tuple(map(Naming(table, options.display_names, titles).expression, subgroups))


def _titles(chosen: Selection, rows: np.ndarray) -> dict[str, str]:
    table, plan, endpoint = chosen.table, chosen.plan, chosen.plan.endpoint
    own = [name for name, role in endpoint.columns().items() if not role.several]
    used = [plan.design.arm, *own, *plan.variables.covariates]
    named = adam.outcome_labels(table, rows, with_visit=not endpoint.visit)
    titles = table.titles(used) | {n: named[n] for n in used if n in named and n != endpoint.time}
    if (asked := chosen.asked.endpoint.outcome) != endpoint.outcome:  # it was read as `occurs`
        titles |= chosen.whole_table.titles([asked])
    return titles
