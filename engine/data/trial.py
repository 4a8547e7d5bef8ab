"""The analysed trial: the patients who remain, with arm, endpoint, covariates and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from engine.data import adam
from engine.data.arms import resolve_arms, rows_in
from engine.data.covariates import checked_covariates
from engine.data.endpoint import Endpoint, build_endpoint, outcome_columns
from engine.data.events import is_event, resolve_events
from engine.data.flow import (
    FILTERED,
    NO_ARM,
    NO_OUTCOME,
    NO_TIME,
    OTHER_ARM,
    UNMATCHED_ROW,
    Flow,
    absent_warning,
    missing_outcome_warning,
)
from engine.data.identifiers import find_identifier
from engine.data.missing_codes import missing_code_warning
from engine.data.ordering import is_measurement, level_codes, patient_order
from engine.data.repeats import check_single_rows, patient_numbers, with_baseline_carried
from engine.data.strata import allocation, drop_one_armed_strata, stratum_numbers
from engine.data.table import UNMATCHED, Table
from engine.data.values import without_missing_words
from engine.errors import InputError, Remedy
from engine.options import TrialOptions
from engine.subgroups.expressions import select

Options = TypeVar("Options", bound=TrialOptions)

_FEW = 5
_EVEN_ALLOCATION = 0.05
_UNEQUAL_VARIANCES = 1.25


@dataclass(frozen=True)
class Trial:
    """N patients in the order of `engine.data.ordering`. Every array has shape (N,)."""

    rows: np.ndarray
    """Each patient's position in the user's table."""
    treated: np.ndarray
    probability: np.ndarray
    """Each patient's chance of the treated arm, π."""
    strata: np.ndarray
    endpoint: Endpoint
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

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def contrast(self) -> np.ndarray:
        """H = (A − π)/(π(1 − π)), whose product with an outcome has the effect as its mean."""
        return np.asarray(
            (self.treated - self.probability) / (self.probability * (1 - self.probability))
        )

    @property
    def uneven(self) -> bool:
        """Whether the allocation is clearly not 1:1."""
        return bool(np.abs(self.probability - 0.5).mean() > _EVEN_ALLOCATION)

    def noisier_arm(self, values: np.ndarray) -> float | None:
        """The ratio of the arms' variances of `values`, if those and the arms' sizes differ."""
        low, high = sorted(values[arm].var() for arm in (self.treated, ~self.treated))
        differ = self.uneven and high > _UNEQUAL_VARIANCES * low
        return float(high / max(low, 1e-3 * high)) if differ else None

    def select(self, expression: str) -> np.ndarray:
        """Which patients meet an expression."""
        return select(self.table, expression)[self.rows]

    def columns(self, names: Sequence[str]) -> dict[str, pd.Series]:
        """Those of the named baseline variables that vary."""
        return {name: self.covariates[name] for name in names if name in self.covariates}

    def patients(self) -> dict[str, Any]:
        """The `patients` block of a result."""
        has_events = self.endpoint.kind != "continuous"
        events, lost = self.endpoint.value, self.flow.excluded_patients()
        return {
            "treated": int(self.treated.sum()),
            "control": int((~self.treated).sum()),
            "excluded": sum(self.flow.excluded.values()),
            "excluded_by_reason": self.flow.excluded,
            "flow": {"patients": self.size + sum(lost.values()), "excluded": lost},
            "imputed": self.imputed,
            "events_treated": int(events[self.treated].sum()) if has_events else None,
            "events_control": int(events[~self.treated].sum()) if has_events else None,
        }


def build_trial(
    table: Table, options: Options, *, baseline: Sequence[str] = (), restricted: bool = True
) -> tuple[Trial, Options]:
    """The trial, and the options with every default that depends on the data filled in.

    `baseline` names more columns that are used as baseline variables. A time to event gets a
    horizon if it is to be `restricted`.
    """
    table.column(options.arm, "arm column")
    options = replace(
        options,
        covariates=table.split_names(options.covariates),
        strata=table.split_names(options.strata),
        categorical=table.split_names(options.categorical),
        id=options.id or find_identifier(table),
    )
    for name in options.categorical:
        table.column(name, "categorical column")
    variables = table.split_names([*options.covariates, *baseline])
    flow = Flow(patient_numbers(table, options.id))
    table = with_baseline_carried(table, flow.patients, replace(options, covariates=variables))
    options, warnings = resolve_events(table, options)
    options, conventions = adam.apply_conventions(table, options)
    warnings += conventions

    arm = without_missing_words(table.column(options.arm))
    outcome, time = outcome_columns(table, options)
    if UNMATCHED in table.names:
        lacking = arm.isna() | outcome.isna()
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
    warnings += absent_warning(flow, treated | control)
    flow.drop(outcome.isna(), NO_OUTCOME)
    warnings += check_single_rows(table, flow.kept, all_baseline)
    if time is not None:
        flow.drop(time.isna(), NO_TIME)
        _require_times(flow, outcome, options)
    flow.require_both_arms(treated)
    warnings += missing_outcome_warning(flow)
    stratum = stratum_numbers(table, options.strata)
    warnings += drop_one_armed_strata(flow, stratum, treated, options.strata)
    flow.require_both_arms(treated)

    kept = flow.kept
    treated = treated[kept]
    endpoint, notes = build_endpoint(
        outcome[kept], None if time is None else time[kept], treated, options, restricted
    )
    outcome_keys = [key for key in (endpoint.time, endpoint.value) if key is not None]
    tiebreak = pd.Series(outcome_keys[0]).rank().to_numpy()
    strata = level_codes(pd.Series(stratum[kept]), tiebreak)
    covariates, covariate_notes = checked_covariates(table, kept, treated, all_baseline)
    measured = {options.time or options.outcome: pd.Series(outcome_keys[0])}
    for name, numbers in (
        covariates if endpoint.kind == "binary" else measured | covariates
    ).items():
        notes += missing_code_warning(table, name, numbers)
    imputed, imputed_notes = adam.imputed(table, np.flatnonzero(kept), options.where)
    probability, probability_notes = allocation(treated, strata, options.probability)
    covariate_keys = [
        column.to_numpy() if is_measurement(column) else level_codes(column, tiebreak)
        for _, column in sorted(covariates.items())
    ]
    order = patient_order([strata, *covariate_keys, *outcome_keys], treated)
    trial = Trial(
        rows=np.flatnonzero(kept)[order],
        treated=treated[order],
        probability=probability[order],
        strata=strata[order],
        endpoint=endpoint.take(order),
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
    )
    usual = "lower" if endpoint.kind == "binary" else "higher"
    unsaid = options.better is None or (options.better == usual and "better" in options.assumed)
    return trial, replace(
        options,
        better=options.better or usual,
        assumed=("better",) if unsaid else (),
        horizon=endpoint.horizon,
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
    used = [options.arm, options.outcome, *filter(None, [options.time]), *options.covariates]
    named = adam.outcome_labels(table, rows)
    return table.titles(used) | {
        name: named[name] for name in used if name in named and name != options.time
    }
