"""From a table that may have several rows for a patient, to one value each in every column."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.proposing.column import Column
from engine.proposing.visits import Records, is_first
from engine.table import adam, identifiers
from engine.table.expressions import EVERYONE, columns_in, select
from engine.table.table import Table
from engine.table.values import equals, without_missing_words

# A proposal reads no more patients than this, and orders their rows by no more columns.
_MOST_PATIENTS, _MOST_COLUMNS = 50_000, 200


class Rows:
    """A table's rows: the patient of each, the `chosen` ones, and each patient's `first` of those.

    Of several `filters` on offer the first stands in for the choice, and `settled` is false.
    `columns` lacks the identifier and the `keys`, which tell a patient's rows apart.
    """

    def __init__(self, table: Table, given: Mapping[str, Any], filters: list[str]) -> None:
        self.table, self.where, self.settled = table, [*filters, EVERYONE][0], len(filters) < 2
        self.patients = patients = identifiers.patient_numbers(table, given.get("id"))
        self.long = bool(10 * (np.bincount(patients) > 1).sum() > patients.max() + 1)
        self.chosen, every = self._analysed(), np.ones(table.rows, bool)
        self.records = Records(table, given["visit"], every, True) if "visit" in given else None
        for rows in (every, self.chosen) if self.long else ():
            self.records = self.records or Records.find(table, patients, rows)
        self._ordered = self._in_order()
        places = np.sort(np.unique(patients[self._ordered], return_index=True)[1])
        self.first = self._ordered[places][:: -(-len(places) // _MOST_PATIENTS)]
        at_baseline = self.records.rows_where(is_first) if self.records else ~every
        subject = identifiers.identifier_columns(table, given.get("id"))[-1:]
        read = [self._read(name, at_baseline) for name in table.columns() if name not in subject]
        keys = {self.records and self.records.name, *columns_in(table, [self.where])}
        self.keys = {c.name for c in read if c.varies and c.name in keys} - {given.get("arm")}
        self.columns = {column.name: column for column in read if column.name not in self.keys}

    def holding(self, outcome: str | None, observed: bool = False) -> np.ndarray:
        """The chosen rows that have the outcome. With `observed`, not ADaM's imputed ones."""
        rows = self.chosen
        if outcome:
            rows = rows & without_missing_words(self.table.column(outcome)).notna().to_numpy()
        return rows & ~adam.is_imputed(self.table) if observed else rows

    def repeat(self, rows: np.ndarray) -> bool:
        """Whether this is a long file in which a patient has several of these rows."""
        return self.long and bool(np.bincount(self.patients[rows]).max(initial=0) > 1)

    def _analysed(self) -> np.ndarray:
        """The rows that an analysis would keep, or all of them if it would keep none."""
        table, chosen = self.table, select(self.table, self.where)
        flag = table.standard(adam.ANALYSIS_FLAG)
        if flag and flag not in columns_in(table, [self.where]):
            keys = filter(None, map(table.standard, (adam.PARAMETER, adam.VISIT)))
            flagged = pd.Series(chosen & equals(table.column(flag), "Y"))
            units = flagged.groupby([self.patients, *map(table.column, keys)], dropna=False)
            chosen = chosen & (flagged | ~units.transform("any")).to_numpy()
        return chosen if chosen.any() else ~chosen

    def _in_order(self) -> np.ndarray:
        """The chosen rows by visit. Their content breaks ties, whatever the file's order."""
        chosen = np.flatnonzero(self.chosen)
        if len(chosen) <= _MOST_PATIENTS and np.bincount(self.patients[chosen]).max() == 1:
            return chosen
        content = pd.DataFrame(dict(list(self.table.columns().items())[:_MOST_COLUMNS]))
        keys = [pd.util.hash_pandas_object(content.iloc[chosen], index=False).to_numpy()]
        return chosen[np.lexsort(keys + ([self.records.places[chosen]] if self.records else []))]

    def _read(self, name: str, at_baseline: np.ndarray) -> Column:
        """A patient's first value, or the last if their rows differ in it or the first is empty."""
        whole, source, varies, changes = self.table.column(name), self.first, False, False
        if self.patients.max() + 1 < self.table.rows:
            codes = pd.factorize(whole)[0]
            anywhere, differing = self._last_filled(codes, np.arange(len(codes)))
            last, changing = self._last_filled(codes, self._ordered)
            varies, changes = (bool(own.mean() > 0.05) for own in (differing, changing))
            kept = np.where((codes[source] < 0) & ~differing, anywhere, source)
            source = last if varies else kept
        late = bool(at_baseline.any() and whole.count() and not whole[at_baseline].count())
        return Column(self.table, name, pd.Series(whole.array.take(source)), varies, changes, late)

    def _last_filled(self, codes: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each patient's last row with a value, and whether they have other values too."""
        filled, own = among[codes[among] >= 0], self.patients[self.first]
        last = np.full(self.patients.max() + 1, -1)
        np.maximum.at(last, self.patients[filled], np.arange(len(filled)))
        last = np.append(filled, -1)[last]
        differing = self.patients[filled][codes[filled] != codes[last[self.patients[filled]]]]
        return np.where(last[own] >= 0, last[own], self.first), np.isin(own, differing)
