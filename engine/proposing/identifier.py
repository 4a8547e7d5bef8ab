"""Propose the column that identifies patients."""

import itertools

import pandas as pd

from engine.proposing import vocabulary as say
from engine.proposing.association import is_function_of
from engine.proposing.column import Column
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.visits import MOST_RECORDS, speaks_of_time
from engine.table.identifiers import (
    find_identifier,
    identifier_columns,
    looks_like_identifier,
    patient_numbers,
)
from engine.table.table import Table
from engine.trial.numbering import demographics, numbered_within

# An identifier that its name does not give away is among the first columns.
_LEADING = 10
_MOST_COLUMNS = 100


def propose_identifier(table: Table, draft: Draft) -> None:
    """Settle `id`: by a usual name, by what rows with one value share, or as a unique number."""
    if name := find_identifier(table):
        names = identifier_columns(table, name)
        if within := numbered_within(table, patient_numbers(table, name), demographics(table)):
            draft.fill("id", [within, *names], f"The numbers start again in each '{within}'.")
        draft.fill(
            "id", list(names) if names[1:] else name, "Its name says that it identifies patients."
        )
        return
    first = itertools.islice(table.columns().items(), _MOST_COLUMNS)
    columns = [Column(table, name, n, values) for n, (name, values) in enumerate(first)]
    if name := _identifier_by_values(table, columns):
        draft.fill("id", name, "Rows with the same value agree in the patient's traits.")
    elif name := _identifier_by_visits(table, columns):
        draft.fill("id", name, "Each of its values has one row for each visit.")
    serial = [column for column in columns[:_LEADING] if _numbers_rows(column)]
    if serial and serial[0].says(say.IDENTIFIER) and not serial[0].says(say.ROW):
        draft.fill("id", serial[0].name, "It is named like an identifier, and is unique.")
    draft.leave_open(
        "id",
        "No column is plainly the identifier, so each row counts as a patient.",
        [Candidate(one.name, {"id": one.name}, "It differs in every row.") for one in serial],
    )


def _numbers_rows(column: Column) -> bool:
    unique = column.serial and column.distinct == len(column.codes) > 20 and not column.date
    return unique and (column.position == 0 or looks_like_identifier(column.name, column.values))


def _identifier_by_values(table: Table, columns: list[Column]) -> str | None:
    """A column whose rows come in small groups, each with one age and one sex."""
    traits = [column for column in columns if column.demographic and column.distinct > 1]
    for column in columns[:_LEADING]:
        grouped = max(20, table.rows / 40) < column.distinct < table.rows / 1.5
        if grouped and traits and not column.fixed and not column.missing and not column.date:
            groups = pd.DataFrame({one.name: one.values for one in traits}).groupby(column.codes)
            once = groups.count().max(axis=1).eq(1).mean() > 0.98
            same = groups.nunique().le(1).all(axis=1).mean() > 0.98
            # A stratum made from age and sex would settle those two, and nothing else.
            others = [c for c in columns if 1 < c.distinct < column.distinct and not c.demographic]
            if once or (same and any(is_function_of(other, column) for other in others)):
                return column.name
    return None


def _identifier_by_visits(table: Table, columns: list[Column]) -> str | None:
    """A column whose values each have most visits once, and one value of another column."""
    few = [c for c in columns if 1 < c.distinct <= MOST_RECORDS and not c.missing]
    visits = [column for column in few if speaks_of_time(table, column.name)]
    for column, visit in itertools.product(columns[:_LEADING], visits):
        coded = (column.whole or not column.numeric) and not (column.missing or column.fixed)
        if coded and 20 <= column.distinct < 2 * table.rows / max(visit.distinct, 3):
            once = len(pd.unique(column.codes * visit.distinct + visit.codes)) == table.rows
            if once and any(is_function_of(one, column) for one in few if one is not column):
                return column.name
    return None
