"""Which rows of a table are analysed: one for each patient of the two arms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy
from engine.options import TrialOptions
from engine.outcomes import kind_of, require_own_options
from engine.outcomes.events import is_event, resolve_events
from engine.table import adam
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
from engine.table.identifiers import as_option, find_identifier, identifier_columns, patient_numbers
from engine.table.table import Table
from engine.table.values import without_missing_words
from engine.trial import occurrences
from engine.trial.analysis_flag import choose_flagged
from engine.trial.arms import resolve_arms, rows_in
from engine.trial.as_treated import as_treated_warning
from engine.trial.numbering import require_own_numbers
from engine.trial.repeats import check_single_rows, with_baseline_carried
from engine.trial.strata import drop_one_armed_strata, missing_strata_warning, stratum_numbers
from engine.trial.units import require_one_unit

Options = TypeVar("Options", bound=TrialOptions)

_FEW = 5


@dataclass(frozen=True)
class Selection:
    """Every array and column has an entry for each row of the table; `flow` says which count."""

    table: Table
    flow: Flow
    treated: np.ndarray
    stratum: np.ndarray
    columns: dict[str, pd.Series]
    """The outcome's columns, as its kind gave them."""
    variables: tuple[str, ...]
    """Every column that is used as a baseline variable."""
    warnings: list[str]
    options: TrialOptions
    """The options as they apply to `table`, which has a column for the outcome of `occurs`."""
    whole_table: Table
    """The table with the columns of any records too."""


def select_patients(
    table: Table, options: Options, more_variables: Sequence[str]
) -> tuple[Selection, Options]:
    """The rows, and the options with columns and values spelled as the table has them."""
    options = _spelled(table, options)
    variables = table.split_names(
        [*options.covariates, *more_variables, *filter(None, [options.baseline])]
    )
    flow = Flow(patient_numbers(table, options.id))
    require_own_numbers(table, flow.patients, options)
    table = with_baseline_carried(table, flow.patients, replace(options, covariates=variables))
    given, warnings = resolve_events(table, options)
    _require_distinct_roles(given)
    require_own_options(vars(given))
    options, whole_table = given, table
    if reduced := occurrences.by_patient(table, flow.patients, given):
        table, options, notes = reduced
        warnings += notes
        flow.keep_first(np.zeros(table.rows), MERGED)
    kind = kind_of(vars(options))
    arm, columns = without_missing_words(table.column(options.arm)), kind.columns(table, options)

    flow.drop((arm.isna() | columns["outcome"].isna()) & table.unmatched, UNMATCHED_ROW)
    if options.where:
        flow.drop(~select(table, options.where), FILTERED)
        if not flow.kept.any():
            raise InputError(f"No row meets the filter {options.where}. Widen or remove it.")
    warnings += adam.censoring_warning(table, flow.kept, options.outcome)
    treated_values, control_values = resolve_arms(table, arm[flow.kept].drop_duplicates(), options)
    treated, control = rows_in(arm, treated_values), rows_in(arm, control_values)
    if not reduced:
        with_outcome = flow.kept & (treated | control) & columns["outcome"].notna().to_numpy()
        given = options = replace(given, where=choose_flagged(table, flow, with_outcome, given))
    given = replace(given, treated=treated_values, control=control_values)
    options = replace(options, treated=treated_values, control=control_values)
    flow.drop(arm.isna(), NO_ARM)
    flow.drop(~treated & ~control, OTHER_ARM)

    in_arms = flow.kept
    columns = kind.by_patient(columns, table, flow, options)
    _require_one_arm(flow, in_arms, treated, options)
    warnings += flow.notes + ([] if reduced else absent_warning(flow, treated | control))
    flow.drop(columns["outcome"].isna(), NO_OUTCOME)
    warnings += check_single_rows(table, flow, replace(options, covariates=variables))
    for name, reason in (("time", NO_TIME), ("exposure", NO_FOLLOW_UP)):
        if name in columns:
            flow.drop(columns[name].isna(), reason)
    _require_times(flow, columns["outcome"], options)
    if options.cluster:
        flow.drop(table.column(options.cluster, "cluster column").isna(), NO_CLUSTER)
    flow.require_both_arms(treated)
    stratum = stratum_numbers(table, options.strata)
    warnings += drop_one_armed_strata(flow, stratum, treated, options.strata)
    flow.require_both_arms(treated)
    records = flow.kept | flow.left.get(MERGED, False)
    if measured := options.time or options.exposure or (kind.is_measurement and options.outcome):
        require_one_unit(table, records, measured)
    warnings += missing_strata_warning(table, flow.kept, options.strata)
    warnings += as_treated_warning(table, flow, options)
    chosen = Selection(
        table, flow, treated, stratum, columns, variables, warnings, options, whole_table
    )
    return chosen, given


def _spelled(table: Table, options: Options) -> Options:
    """With lists that were given as one text taken apart, and the identifier found."""
    table.column(options.arm, "arm column")
    for name in (categorical := table.split_names(options.categorical)):
        table.column(name, "categorical column")
    return replace(
        options,
        covariates=table.split_names(options.covariates),
        strata=table.split_names(options.strata),
        categorical=categorical,
        competing=table.values(options.outcome, options.competing),
        id=as_option(identifier_columns(table, options.id)) or options.id or find_identifier(table),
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
