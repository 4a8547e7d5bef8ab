"""Reduce a table, which may have several rows for a patient, to one value each in every column."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.proposing.column import Column
from engine.proposing.filters import adam_filters
from engine.proposing.proposal import Draft
from engine.proposing.visits import Records, record_column
from engine.table import adam
from engine.table.expressions import columns_in, select
from engine.table.identifiers import identifier_columns, patient_numbers
from engine.table.table import Table
from engine.table.values import equals, without_missing_words

# A proposal needs no more patients than this.
_MOST_PATIENTS = 50_000
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Rows:
    """A table's rows: the patient of each, and whether the row filter `where` keeps it.

    While the row filter is open, its first candidate stands in for it, and `settled` is false.
    """

    table: Table
    patients: np.ndarray
    where: str
    settled: bool
    visit: str | None

    @classmethod
    def of(cls, table: Table, draft: Draft) -> Rows:
        given = draft.options.get("where")
        offered = [given] if given else [one.options["where"] for one in adam_filters(table)]
        patients = patient_numbers(table, draft.options.get("id"))
        where = offered[0] if offered else "all"
        return cls(table, patients, where, len(offered) < 2, draft.options.get("visit"))

    @cached_property
    def long(self) -> bool:
        """Whether more than a few patients have several rows."""
        return bool(10 * (np.bincount(self.patients) > 1).sum() > self.patients.max() + 1)

    @cached_property
    def chosen(self) -> np.ndarray:
        """The rows that an analysis would keep, or all of them if it would keep none."""
        chosen = select(self.table, self.where)
        flag = self.table.standard(adam.ANALYSIS_FLAG)
        if flag and flag not in columns_in(self.table, [self.where]):
            keys = filter(None, map(self.table.standard, (adam.PARAMETER, adam.VISIT)))
            units = [self.patients, *map(self.table.column, keys)]
            flagged = pd.Series(chosen & equals(self.table.column(flag), "Y"))
            has_flagged = flagged.groupby(units, dropna=False).transform("any")
            chosen = chosen & (flagged | ~has_flagged).to_numpy()
        return chosen if chosen.any() else ~chosen

    @cached_property
    def records(self) -> Records | None:
        """The column that tells a patient's rows apart, in all rows or else in the chosen ones."""
        every = np.ones(self.table.rows, bool)
        name = self.visit
        if not name and self.long:
            name = record_column(self.table, self.patients, every)
            if not name and not self.chosen.all():
                name = record_column(self.table, self.patients, self.chosen)
        return Records.of(self.table, name, every, bool(self.visit)) if name else None

    def holding(self, outcome: str | None, observed: bool = False) -> np.ndarray:
        """The chosen rows that have the outcome. With `observed`, not ADaM's imputed ones."""
        rows = self.chosen
        if outcome:
            rows = rows & without_missing_words(self.table.column(outcome)).notna().to_numpy()
        return rows & ~adam.is_imputed(self.table) if observed else rows

    def repeat(self, rows: np.ndarray) -> bool:
        """Whether this is a long file in which a patient has several of these rows."""
        return self.long and bool(np.bincount(self.patients[rows]).max(initial=0) > 1)


def patient_columns(rows: Rows, draft: Draft) -> dict[str, Column]:
    """Every column but the identifier and those that tell a patient's rows apart.

    A column holds a patient's first value, or the last if it changes between their rows.
    """
    table, records = rows.table, rows.records
    keys = [records.name if records else None, *columns_in(table, [rows.where])]
    first = records.at_baseline() if records else np.zeros(table.rows, bool)
    repeated = rows.patients.max() + 1 < table.rows
    ordered = _in_order(rows)
    own = ordered[np.sort(np.unique(rows.patients[ordered], return_index=True)[1])]
    own = own[:: -(-len(own) // _MOST_PATIENTS)]
    whole_table = np.array_equal(own, np.arange(table.rows))
    found = {}
    for position, (name, whole) in enumerate(table.columns().items()):
        if (name,) == identifier_columns(table, draft.options.get("id"))[-1:]:
            continue
        source, varies, changes = own, False, False
        if repeated:
            source, varies, changes = _read_from(whole, rows.patients, ordered, own)
        if varies and name in keys and name != draft.options.get("arm"):
            draft.left_out[name] = "tells a patient's rows apart"
        else:
            values = whole if whole_table else pd.Series(whole.array.take(source))
            late = bool(first.any()) and whole.count() > 0 and not whole[first].count()
            found[name] = Column(table, name, position, values, varies, changes, late)
    return found


def _in_order(rows: Rows) -> np.ndarray:
    """The chosen rows by visit. Their content breaks ties, so the file's order does not matter."""
    chosen = np.flatnonzero(rows.chosen)
    if len(chosen) <= _MOST_PATIENTS and np.bincount(rows.patients[chosen]).max() == 1:
        return chosen
    content = pd.DataFrame(dict(itertools.islice(rows.table.columns().items(), _MOST_COLUMNS)))
    keys = [pd.util.hash_pandas_object(content.iloc[chosen], index=False).to_numpy()]
    keys += [rows.records.places()[chosen]] if rows.records else []
    return chosen[np.lexsort(keys)]


def _read_from(
    column: pd.Series, patients: np.ndarray, ordered: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, bool, bool]:
    """The row to read for each patient, and whether all their rows, and the chosen ones, differ.

    `own` holds each patient's first chosen row. A field that is filled only once is read from
    wherever it is.
    """
    codes = pd.factorize(column)[0]

    def last_filled(among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        filled = among[codes[among] >= 0]
        source = np.full(patients.max() + 1, -1)
        np.maximum.at(source, patients[filled], np.arange(len(filled)))
        source = np.append(filled, -1)[source]
        owners = patients[filled]
        sources = source[owners]
        differs = codes[filled] != codes[sources]
        return source, np.unique(owners[differs])

    whose = patients[own]
    anywhere, differing = last_filled(np.arange(len(codes)))
    if len(differing) > len(anywhere) / 20:
        last, changing = last_filled(ordered)
        source = np.where(last[whose] >= 0, last[whose], own)
        return source, True, len(changing) > len(own) / 20
    elsewhere = (codes[own] < 0) & (anywhere[whose] >= 0)
    elsewhere &= ~np.isin(whose, differing)
    return np.where(elsewhere, anywhere[whose], own), False, False
