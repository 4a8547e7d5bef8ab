"""Which rows of a table are analysed: one for each patient of the two arms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy
from engine.options import Endpoint
from engine.options.roles import COLUMN_ROLES
from engine.outcomes import kind_of, require_own_options
from engine.outcomes.events import is_event, resolve_events
from engine.plan import Plan
from engine.table import adam
from engine.table.expressions import select
from engine.table.flow import (
    FILTERED,
    MERGED,
    NO_ARM,
    NO_CLUSTER,
    NO_OUTCOME,
    NO_TIME,
    OTHER_ARM,
    UNMATCHED_ROW,
    Flow,
    absent_warning,
)
from engine.table.identifiers import as_option, find_identifier, identifier_columns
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
    warnings: list[str]
    asked: Plan
    """The plan with its columns and values spelled as the table has them."""
    plan: Plan
    """The same as it applies to `table`, which has a column for the outcome of `occurs`, and with
    every baseline variable that is used among its `covariates`."""
    whole_table: Table
    """The table with the columns of any records too."""


def select_patients(table: Table, plan: Plan, more_variables: Sequence[str]) -> Selection:
    """The rows of a plan with one endpoint. `more_variables` are baseline variables too."""
    asked = _spelled(table, plan)
    design, baseline = asked.design, filter(None, [asked.endpoint.baseline])
    names = table.split_names([*asked.variables.covariates, *more_variables, *baseline])
    endpoint, warnings = resolve_events(table, asked.endpoint)
    asked = asked.on(endpoint)
    for name in (name for name, role in COLUMN_ROLES.items() if role.several):
        endpoint = replace(endpoint, **{name: table.split_names(getattr(endpoint, name))})  # type: ignore[arg-type]
    plan = replace(asked.on(endpoint), variables=replace(asked.variables, covariates=names))
    _require_distinct_roles(plan)
    require_own_options(vars(endpoint))

    flow = Flow(table, design.id)
    require_own_numbers(table, flow.patients, asked)
    table = whole_table = with_baseline_carried(table, flow.patients, plan)
    if reduced := occurrences.by_patient(table, flow.patients, asked.on(endpoint)):
        table, endpoint, notes = reduced
        warnings += notes
        flow.keep_first(np.zeros(table.rows), MERGED)
    kind = kind_of(vars(endpoint))
    arm, columns = without_missing_words(table.column(design.arm)), kind.columns(table, endpoint)

    flow.drop((arm.isna() | columns["outcome"].isna()) & table.unmatched, UNMATCHED_ROW)
    if endpoint.where:
        flow.drop(~select(table, endpoint.where), FILTERED)
        if not flow.kept.any():
            raise InputError(f"No row meets the filter {endpoint.where}. Widen or remove it.")
    warnings += adam.censoring_warning(table, flow.kept, endpoint.outcome)
    comparison = resolve_arms(table, arm[flow.kept].drop_duplicates(), plan)
    treated, control = rows_in(arm, comparison.treated), rows_in(arm, comparison.control)
    if not reduced:
        with_outcome = flow.kept & (treated | control) & columns["outcome"].notna().to_numpy()
        endpoint = replace(endpoint, where=choose_flagged(table, flow, with_outcome, endpoint))
        asked = asked.on(replace(asked.endpoint, where=endpoint.where))
    asked, plan = (replace(own, comparison=comparison) for own in (asked, plan.on(endpoint)))
    flow.drop(arm.isna(), NO_ARM)
    flow.drop(~treated & ~control, OTHER_ARM)

    in_arms = flow.kept
    columns = kind.by_patient(columns, table, flow, endpoint)
    _require_one_arm(flow, in_arms, treated, plan)
    warnings += flow.notes + ([] if reduced else absent_warning(flow, treated | control))
    flow.drop(columns["outcome"].isna(), NO_OUTCOME)
    warnings += check_single_rows(table, flow, plan)
    for name, role in COLUMN_ROLES.items():
        if name in columns:
            flow.drop(columns[name].isna(), role.lacking)
    _require_times(flow, columns["outcome"], endpoint)
    if design.cluster:
        flow.drop(table.column(design.cluster, "cluster column").isna(), NO_CLUSTER)
    flow.require_both_arms(treated)
    stratum = stratum_numbers(table, design.strata)
    warnings += drop_one_armed_strata(flow, stratum, treated, design.strata)
    flow.require_both_arms(treated)
    if measured := endpoint.time or endpoint.exposure or (kind.is_measurement and endpoint.outcome):
        require_one_unit(table, flow.kept | flow.left.get(MERGED, False), measured)
    warnings += missing_strata_warning(table, flow.kept, design.strata)
    warnings += as_treated_warning(table, flow, plan)
    return Selection(table, flow, treated, stratum, columns, warnings, asked, plan, whole_table)


def _spelled(table: Table, plan: Plan) -> Plan:
    """With lists that were given as one text taken apart, and the identifier found."""
    design, variables, endpoint = plan.design, plan.variables, plan.endpoint
    table.column(design.arm, "arm column")
    for name in (categorical := table.split_names(variables.categorical)):
        table.column(name, "categorical column")
    identifier = as_option(identifier_columns(table, design.id)) or design.id
    competing = table.values(endpoint.outcome, endpoint.competing)
    return replace(
        plan.on(replace(endpoint, competing=competing)),
        design=replace(
            design, strata=table.split_names(design.strata), id=identifier or find_identifier(table)
        ),
        variables=replace(
            variables, covariates=table.split_names(variables.covariates), categorical=categorical
        ),
    )


def _require_distinct_roles(plan: Plan) -> None:
    endpoint, design = plan.endpoint, plan.design
    own = (n for n, role in COLUMN_ROLES.items() if not (role.several or role.is_baseline))
    names = [None if endpoint.effect else design.arm, design.cluster]
    used = list(filter(None, [*names, *(getattr(endpoint, name) for name in own)]))
    if len(set(used)) < len(used):
        twice = max(used, key=used.count)
        raise InputError(f"'{twice}' has two roles. Choose different columns for them.")


def _require_one_arm(flow: Flow, rows: np.ndarray, treated: np.ndarray, plan: Plan) -> None:
    """Refuse patients whose `rows` were merged into one although they lie in both arms."""
    if MERGED not in flow.left:
        return
    if crossing := flow.count(rows & treated) + flow.count(rows & ~treated) - flow.count(rows):
        raise InputError(
            f"{crossing:,} patient(s) have rows in both arms of '{plan.design.arm}', as in a "
            "crossover trial. Choose the column of the randomised arm, or keep the first period "
            "with `where`."
        )


def _require_times(flow: Flow, outcome: pd.Series, endpoint: Endpoint) -> None:
    """Refuse a time that is recorded only for events, or only for those who are censored."""
    if (untimed := flow.left.get(NO_TIME)) is None:
        return
    events = is_event(outcome, endpoint)
    for own, who in ((~events, "censored patient"), (events, "patient with the event")):
        if (lost := int((untimed & own).sum())) >= _FEW and not (flow.kept & own).any():
            raise InputError(
                f"Every {who} ({lost:,}) lacks a time in '{endpoint.time}', and an analysis of the "
                "others alone would be wrong. Choose a `time` that has the end of follow-up for "
                "everyone, or analyse the event without its time.",
                Remedy("Analyse the event without its time", {"time": None, "horizon": None}),
            )
