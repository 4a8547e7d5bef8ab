"""The analysed trial: the patients who remain, with arm, endpoint, covariates and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy
from engine.options import TrialOptions
from engine.outcomes import Measure, Outcome, kind_of, measure_of, require_own_options
from engine.outcomes.events import is_event, resolve_events
from engine.randomisation import Randomisation
from engine.table.expressions import select
from engine.table.flow import (
    FILTERED,
    MERGED,
    NO_ARM,
    NO_CLUSTER,
    NO_FOLLOW_UP,
    NO_OUTCOME,
    NO_TIME,
    OTHER_ARM,
    UNMATCHED_ROW,
    Flow,
    absent_warning,
)
from engine.table.identifiers import find_identifier
from engine.table.missing_codes import missing_code_warning
from engine.table.ordering import is_measurement, level_codes, patient_order
from engine.table.table import UNMATCHED, Table
from engine.table.values import is_numeric, without_missing_words
from engine.trial import adam
from engine.trial.arms import resolve_arms, rows_in
from engine.trial.clusters import cluster_numbers
from engine.trial.covariates import checked_covariates
from engine.trial.design import design_matrix
from engine.trial.missingness import Missingness
from engine.trial.repeats import check_single_rows, patient_numbers, with_baseline_carried
from engine.trial.strata import allocation, drop_one_armed_strata, stratum_numbers

Options = TypeVar("Options", bound=TrialOptions)

_FEW = 5
_MISSING = {"outcome": NO_OUTCOME, "time": NO_TIME, "exposure": NO_FOLLOW_UP}


@dataclass(frozen=True)
class Trial:
    """N patients in the order of `engine.table.ordering`. Every array has shape (N,)."""

    rows: np.ndarray
    """Each patient's position in the user's table."""
    arms: Randomisation
    outcome: Outcome
    measure: Measure
    covariates: dict[str, pd.Series]
    """Every baseline variable that is used and varies."""
    titles: dict[str, str]
    """What to call each column that is used."""
    warnings: tuple[str, ...]
    table: Table
    """All rows of the user's table, with each patient's baseline fields in every row."""
    flow: Flow
    options: TrialOptions
    """The resolved options, with every variable that is used among the `covariates`."""
    imputed: int | None
    missing: dict[str, int]
    """How many patients of each arm lack the outcome, whether or not they are analysed."""

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def treated(self) -> np.ndarray:
        return self.arms.treated

    @property
    def baseline(self) -> np.ndarray:
        """The outcome's baseline value as a column (N, 1), or (N, 0) if there is none."""
        known = self.columns([self.options.baseline or ""]).values()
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
        """Which patients meet an expression."""
        return select(self.table, expression)[self.rows]

    def columns(self, names: Sequence[str]) -> dict[str, pd.Series]:
        """Those of the named baseline variables that vary."""
        return {name: self.covariates[name] for name in names if name in self.covariates}

    def patients(self) -> dict[str, Any]:
        """The `patients` block of a result."""
        events, lost = self.outcome.events, self.flow.excluded_patients()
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


def build_trial(
    table: Table, options: Options, *, baseline: Sequence[str] = (), summarised: bool = True
) -> tuple[Trial, Options]:
    """The trial, and the options with every default that depends on the data filled in.

    `baseline` names more columns that are used as baseline variables. An analysis that only fits
    regressions needs no `summarised` outcome, and so no horizon.
    """
    table.column(options.arm, "arm column")
    options = replace(
        options,
        covariates=table.split_names(options.covariates),
        strata=table.split_names(options.strata),
        categorical=table.split_names(options.categorical),
        competing=table.values(options.outcome, options.competing),
        id=options.id or find_identifier(table),
    )
    for name in options.categorical:
        table.column(name, "categorical column")
    variables = table.split_names(
        [*options.covariates, *baseline, *filter(None, [options.baseline])]
    )
    flow = Flow(patient_numbers(table, options.id))
    table = with_baseline_carried(table, flow.patients, replace(options, covariates=variables))
    options, warnings = resolve_events(table, options)
    options, conventions = adam.apply_conventions(table, options)
    warnings += conventions

    arm = without_missing_words(table.column(options.arm))
    _require_distinct_roles(options)
    require_own_options(vars(options))
    kind, measure = kind_of(vars(options)), measure_of(vars(options))
    columns = kind.columns(table, options)
    if UNMATCHED in table.names:
        lacking = arm.isna() | columns["outcome"].isna()
        flow.drop(lacking & (table.column(UNMATCHED) == 1), UNMATCHED_ROW)
    if options.where:
        flow.drop(~select(table, options.where), FILTERED)
        if not flow.kept.any():
            raise InputError(f"No row meets the filter {options.where}. Widen or remove it.")
    treated_values, control_values = resolve_arms(table, arm[flow.kept].drop_duplicates(), options)
    options = replace(options, treated=treated_values, control=control_values)
    all_baseline = replace(options, covariates=variables)
    treated, control = rows_in(arm, treated_values), rows_in(arm, control_values)
    flow.drop(arm.isna(), NO_ARM)
    flow.drop(~treated & ~control, OTHER_ARM)
    before = flow.kept
    columns = kind.by_patient(columns, table, flow, options)
    _require_one_arm(flow, before, treated, options)
    warnings += absent_warning(flow, treated | control)
    flow.drop(columns["outcome"].isna(), NO_OUTCOME)
    warnings += check_single_rows(table, flow.kept, all_baseline)
    for name in [name for name in columns if name in _MISSING][1:]:
        flow.drop(columns[name].isna(), _MISSING[name])
    _require_times(flow, columns["outcome"], options)
    if options.cluster:
        flow.drop(table.column(options.cluster, "cluster column").isna(), NO_CLUSTER)
    flow.require_both_arms(treated)
    stratum = stratum_numbers(table, options.strata)
    warnings += drop_one_armed_strata(flow, stratum, treated, options.strata)
    flow.require_both_arms(treated)

    kept, treated_rows = flow.kept, treated
    treated = treated[kept]
    columns = {name: column[kept] for name, column in columns.items()}
    outcome, notes = kind.read(columns, treated, table, options)
    missingness = Missingness.of(flow, treated_rows, outcome.unobserved)
    settled: dict[str, Any] = {"horizon": None}
    if summarised:
        outcome, settled, more = outcome.summarised(treated, options)
        notes += more
    tiebreak = pd.Series(outcome.arrays[0]).rank().to_numpy()
    strata = level_codes(pd.Series(stratum[kept]), tiebreak)
    covariates, covariate_notes = checked_covariates(table, kept, treated, all_baseline)
    if options.baseline in covariates and not is_numeric(covariates[options.baseline]):
        raise InputError(
            f"The `baseline` '{options.baseline}' is no number. Choose another column."
        )
    warnings += missingness.warnings(table, list(covariates))
    for name, numbers in covariates.items():
        notes += missing_code_warning(table, name, numbers)
    imputed, imputed_notes = adam.imputed(table, np.flatnonzero(kept), options.where)
    probability, probability_notes = allocation(treated, strata, options.probability)
    covariate_keys = [
        column.to_numpy() if is_measurement(column) else level_codes(column, tiebreak)
        for _, column in sorted(covariates.items())
    ]
    keys, clusters = [strata, *covariate_keys, *outcome.arrays], None
    if options.cluster:
        clusters, few = cluster_numbers(
            table.column(options.cluster)[kept], treated, strata, options.cluster
        )
        keys.append(np.bincount(clusters, tiebreak)[clusters])
        notes += few
    order = patient_order(keys, treated)
    clusters = None if clusters is None else pd.factorize(clusters[order])[0]
    trial = Trial(
        rows=np.flatnonzero(kept)[order],
        arms=Randomisation(treated[order], probability[order], strata[order], clusters),
        outcome=outcome.take(order),
        measure=measure,
        covariates={
            name: pd.Series(c.array[order], name=c.name, copy=False)
            for name, c in covariates.items()
        },
        titles=_titles(table, np.flatnonzero(kept), all_baseline),
        warnings=(*warnings, *notes, *imputed_notes, *covariate_notes, *probability_notes),
        table=table,
        flow=flow,
        options=all_baseline,
        imputed=imputed,
        missing=missingness.counts(),
    )
    if outcome.unobserved.any():
        known = np.nan_to_num(trial.baseline - np.nanmean(trial.baseline, axis=0))
        trial = replace(trial, outcome=trial.outcome.completed(trial.arms, trial.design(), known))
    usual = kind.usually_better
    unsaid = options.better is None or (options.better == usual and "better" in options.assumed)
    return trial, replace(
        options,
        better=options.better or usual,
        assumed=("better",) if unsaid else (),
        scale=measure.scale,
        **settled,
    )


def _require_distinct_roles(options: TrialOptions) -> None:
    columns = (options.outcome, options.time, options.exposure, options.visit, options.cluster)
    roles = [name for name in (None if options.effect else options.arm, *columns) if name]
    if len(set(roles)) < len(roles):
        twice = max(roles, key=roles.count)
        raise InputError(f"'{twice}' has two roles. Choose different columns for them.")


def _require_one_arm(
    flow: Flow, rows: np.ndarray, treated: np.ndarray, options: TrialOptions
) -> None:
    """Refuse patients whose `rows` were merged into one although they lie in both arms."""
    if MERGED not in flow.left:
        return
    if crossing := flow.count(rows & treated) + flow.count(rows & ~treated) - flow.count(rows):
        raise InputError(
            f"{crossing:,} patient(s) have rows in both arms of '{options.arm}', as in a crossover "
            "trial. Choose the column of the randomised arm, or keep the first period with `where`."
        )


def _require_times(flow: Flow, outcome: pd.Series, options: TrialOptions) -> None:
    """Refuse a time that is recorded only for events, or only for those who are censored."""
    if (untimed := flow.left.get(NO_TIME)) is None:
        return
    events = is_event(outcome, options)
    for own, who in ((~events, "censored patient"), (events, "patient with the event")):
        if (lost := int((untimed & own).sum())) >= _FEW and not (flow.kept & own).any():
            raise InputError(
                f"Every {who} ({lost:,}) lacks a time in '{options.time}', and an analysis of the "
                "others alone would be wrong. Choose a `time` that has the end of follow-up for "
                "everyone, or analyse the event without its time.",
                Remedy("Analyse the event without its time", {"time": None, "horizon": None}),
            )


def _titles(table: Table, rows: np.ndarray, options: TrialOptions) -> dict[str, str]:
    used = [
        options.arm,
        options.outcome,
        *filter(None, [options.time, options.exposure, options.visit]),
        *options.covariates,
    ]
    named = adam.outcome_labels(table, rows, with_visit=not options.visit)
    return table.titles(used) | {
        name: named[name] for name in used if name in named and name != options.time
    }
