"""Outcomes that are read from a patient's records, such as adverse events: the option `occurs`.

A file of occurrences has no row for a patient to whom nothing happened. So the patients' table is
the denominator, and nothing that only the records know may choose or describe patients.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy
from engine.options import Endpoint
from engine.outcomes import kind_of
from engine.plan import Plan
from engine.table import adam
from engine.table.expressions import (
    EVERYONE,
    columns_in,
    conjunction,
    conjuncts,
    is_everyone,
    quote,
    select,
)
from engine.table.joined import UNMATCHED
from engine.table.naming import Naming
from engine.table.table import Table
from engine.trial.covariates import without_variables

# A column is taken to come from the records if its gaps fall on the patients without a record
# more exactly than this chance allows.
_CHANCE = 1e-3
_LEAST_REPEATED = 0.02
_PLANNED = (adam.PARAMETER, adam.VISIT)


@dataclass(frozen=True)
class RecordColumns:
    """The `columns` of a table that describe records, and the rows that hold no record."""

    columns: list[str]
    empty: np.ndarray

    @classmethod
    def of(cls, table: Table, patients: np.ndarray) -> RecordColumns:
        """A column describes records if a patient's rows differ in it, or if it is empty for just
        the patients who have no record."""
        first = np.unique(patients, return_index=True)[1][patients]
        columns = table.columns()
        varying = [n for n, column in columns.items() if _varies(pd.factorize(column)[0], first)]
        listed = [file["columns"] for file in table.files if file["repeats"] and file["columns"]]
        if listed:
            empty = table.lacks(listed[0][0])
        elif varying:
            empty = np.bincount(patients)[patients] == 1
            for name in varying:
                empty &= table.blank(name)
        else:
            empty = table.unmatched
        own = [name for name in columns if name in varying or _lacking(table, name, empty)]
        return cls(own, empty)


def _varies(codes: np.ndarray, first: np.ndarray) -> bool:
    return bool((codes != codes[first]).any())


def _lacking(table: Table, name: str, empty: np.ndarray) -> bool:
    """Whether a column has no value in the `empty` rows because it comes from the records."""
    if not empty.any() or empty.all() or not (blank := table.blank(name))[empty].all():
        return False
    if table.files:
        return bool(table.lacks(name)[empty].all())
    return bool(blank[~empty].mean() ** empty.sum() < _CHANCE)


def lists_events(table: Table, patients: np.ndarray) -> bool:
    """Whether a patient's rows are events, and not planned visits or tests.

    Most patients have all of the planned rows. Of events, one is the commonest number.
    """
    sizes = np.bincount(patients)
    if (sizes > 1).mean() < _LEAST_REPEATED or any(map(table.standard, _PLANNED)):
        return False
    is_uneven = np.bincount(sizes).argmax() == 1 and sizes.max() >= 3
    return adam.has_occurrences(table) or bool(is_uneven)


def lacks_patients(table: Table, patients: np.ndarray) -> bool:
    """Whether the table is a list of events alone, without the patients who had none."""
    if table.files or not lists_events(table, patients):
        return False
    return not RecordColumns.of(table, patients).empty.any()


def event_as_filter(endpoint: Endpoint) -> str:
    """The `occurs` that an `outcome` and its `event` stand for."""
    return " | ".join(f"{quote(endpoint.outcome)}={quote(value)}" for value in endpoint.events)


def by_patient(
    table: Table, patients: np.ndarray, plan: Plan
) -> tuple[Table, Endpoint, list[str]] | None:
    """The table without its records' columns, the endpoint in it, and warnings; or None if the
    outcome is not one that needs it. In that table any of a patient's rows stands for them."""
    endpoint = plan.endpoint
    if occurs := endpoint.occurs or _implied_filter(table, patients, endpoint):
        return _counted(table, patients, plan, occurs)
    used = [*endpoint.columns(), *columns_in(table, [endpoint.where or EVERYONE])]
    has_records = any(file["repeats"] for file in table.files)
    if not has_records or endpoint.visit or endpoint.effect or not table.from_patients(used):
        return None
    records = RecordColumns.of(table, patients)
    if set(used) & set(records.columns):
        return None
    return _without_records(table, records, plan), plan.endpoint, []


def _implied_filter(table: Table, patients: np.ndarray, endpoint: Endpoint) -> str | None:
    """An `outcome` with an `event` means `occurs` where the rows can only be occurrences."""
    if not endpoint.events or "occurs" not in kind_of(vars(endpoint)).option_names():
        return None
    if table.from_patients([endpoint.outcome]):
        return None
    if endpoint.exposure:
        # One follow-up for all of a patient's rows, which those without any record have too.
        follow_up = table.column(endpoint.exposure, "exposure").groupby(patients)
        recorded = np.bincount(patients, ~table.blank(endpoint.outcome)) > 0
        is_implied = (
            patients.max() + 1 < table.rows
            and follow_up.nunique().max() == 1
            and (follow_up.count().to_numpy()[~recorded] > 0).any()
        )
    else:
        is_implied = adam.has_occurrences(table) and (
            endpoint.outcome in RecordColumns.of(table, patients).columns
            or table.lacks(endpoint.outcome).any()
        )
    return event_as_filter(endpoint) if is_implied else None


def _counted(
    table: Table, patients: np.ndarray, plan: Plan, occurs: str
) -> tuple[Table, Endpoint, list[str]]:
    records, warnings = RecordColumns.of(table, patients), []
    parts = conjuncts(plan.endpoint.where)
    of_records = [part for part in parts if {*columns_in(table, [part])} & {*records.columns}]
    if of_records:
        warnings.append(
            f"{conjunction(*of_records)} in `where` chooses records. Patients who have no such "
            "record stay in the analysis, and count as having no event."
        )
    name, occurs = occurs, conjunction(occurs, *of_records) or EVERYONE
    named = columns_in(table, [occurs])
    met = select(table, occurs)
    if is_everyone(occurs) or set(named) & set(records.columns):
        met = met & ~records.empty
    for column in named:
        met = met & ~table.lacks(column)
    counts = np.bincount(patients, met)[patients]
    is_count = "exposure" in kind_of(vars(plan.endpoint)).option_names()
    if not is_count or (named and table.from_patients(named)):
        counts = np.minimum(counts, 1)
    if not plan.endpoint.occurs:
        warnings.append(
            f"The rows are records of events, so this analyses {occurs} as `occurs` does: a "
            "patient without such a record has no event."
        )
    label = Naming(table, plan.variables.display_names).label(occurs)
    own = replace(
        plan.endpoint,
        outcome=name,
        event=None if is_count else "1",
        occurs=occurs,
        where=conjunction(*(part for part in parts if part not in of_records)),
    )
    reduced = _without_records(table, records, plan).adding(name, pd.Series(counts), label)
    return reduced, own, warnings


def _without_records(table: Table, records: RecordColumns, plan: Plan) -> Table:
    def refusal(name: str) -> InputError:
        cause = f"'{name}' describes records, and not patients: "
        cause += (
            "it is empty for those who have no record"
            if records.empty.any() and table.blank(name)[records.empty].all()
            else "a patient's rows differ in it"
        )
        remedies = (
            [without_variables(plan.variables, [name])] if name in plan.variables.covariates else []
        )
        if name == plan.design.arm:
            remedies = [
                Remedy(f"Use '{arm}' as the arm", {"arm": arm})
                for arm in adam.arms_of_patients(table, name)
            ]
        return InputError(f"{cause}. Choose a column of the patients' table.", *remedies)

    return table.hiding([name for name in records.columns if name != UNMATCHED], refusal)
