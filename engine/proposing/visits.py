"""Find the column that tells a patient's rows apart, and propose it as the visit if it is one."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.outcomes.visits import days_of, visits_in_order
from engine.proposing import vocabulary as say
from engine.proposing.proposal import Sketch
from engine.table import adam
from engine.table.table import Table
from engine.table.values import as_text, is_numeric, parse_number, value_counts
from engine.trial.baseline import words

MOST_RECORDS, _LEAST_PATIENTS = 40, 10


class Records:
    """The column that tells a patient's rows apart, with its values in their `order`.

    `are_visits` says that its name or its values speak of time, and not of eyes or of tests.
    """

    def __init__(self, table: Table, name: str, rows: np.ndarray, are_visits: bool) -> None:
        self.name, self.are_visits, self._column = name, are_visits, table.column(name)
        present = self._column[rows].dropna()
        self.order = visits_in_order(table, name, present, present.notna())
        codes, values = pd.factorize(self._column)
        place = {text: number for number, text in enumerate(self.order)}
        self.places = np.array([*(place.get(as_text(value), -1) for value in values), -1])[codes]

    @classmethod
    def find(cls, table: Table, units: np.ndarray, rows: np.ndarray) -> Records | None:
        """The likeliest column in which hardly any unit, such as a patient, has a value twice."""
        units, count, found = units[rows], len(pd.unique(units[rows])), []
        for name, column in table.columns().items():
            codes, distinct = pd.factorize(column.array[rows])
            by_adam = name.upper() == adam.VISIT
            if 1 < len(distinct) <= MOST_RECORDS and (by_adam or (codes >= 0).mean() > 0.8):
                pairs = len(pd.unique(units * (len(distinct) + 1) + codes))
                apart = pairs >= 0.98 * len(units) and 2 * np.bincount(codes + 1).max() >= count
                # A column that is called a visit may repeat, if each visit has several tests.
                if apart or (say.PLAIN_VISIT.search(words(name)) and pairs > 1.1 * count):
                    timed = speaks_of_time(table, name)
                    found.append(
                        (by_adam, timed, apart, -len(distinct), not is_numeric(column), name)
                    )
        return cls(table, max(found)[-1], rows, max(found)[1]) if found else None

    def rows_where(self, test: Callable[[str], object]) -> np.ndarray:
        return np.isin(self.places, [place for place, own in enumerate(self.order) if test(own)])

    def latest_first(self, rows: np.ndarray) -> dict[str, int]:
        """How many of the rows have each value. Rare, unplanned and baseline visits come last."""
        sizes = value_counts(self._column[rows])
        seen = [visit for visit in reversed(self.order) if visit in sizes]
        rare = max(sizes.values(), default=0) / 2
        unplanned = {visit for visit in seen if say.UNPLANNED.search(words(visit))}
        seen.sort(key=lambda visit: (is_first(visit), visit in unplanned, sizes[visit] <= rare))
        return {visit: sizes[visit] for visit in seen}


def is_first(visit: str) -> bool:
    """Whether a visit's name places it at or before randomisation."""
    number = parse_number(visit)
    return number <= 0 if number is not None else say.matches(words(visit), say.FIRST_VISIT)


def speaks_of_time(table: Table, name: str) -> bool:
    """Whether a column's name, its label or most of its values are those of visits."""
    named = say.matches(words(f"{name} {table.labels.get(name, '')}"), say.VISIT, say.OCCASION)
    values = list(value_counts(table.column(name)))
    timed = [own for own in values if days_of(own) is not None or say.VISIT.search(words(own))]
    return named or 2 * len(timed) > len(values) or {"pre", "post"} <= set(map(words, values))


def propose_visit(records: Records, observed: np.ndarray, settled: bool, draft: Sketch) -> None:
    """Settle `visit` and `at`. Until the row filter is `settled`, other visits may yet appear."""
    evidence = {"it tells a patient's rows apart": 2, "they are visits": 2 * records.are_visits}
    draft.decide("visit", {records.name: evidence}, "Nothing says that the rows are visits.")
    sizes = records.latest_first(observed)
    later = [visit for visit in sizes if not is_first(visit) and sizes[visit] >= _LEAST_PATIENTS]
    # REDCap names one visit differently in each arm, so equal days give no order.
    days, forms = {*map(days_of, later)}, {re.sub(r"[\d.]+", "", visit) for visit in later}
    ordered = len(forms) == 1 if None in days else len(days) == len(later)
    ordered &= settled and (len(later) > 1 or any(map(is_first, sizes)))
    last, readings = max(later, key=records.order.index, default=None), {}
    for visit in later:
        final = ordered and visit == last and 2 * sizes[visit] > max(sizes.values())
        readings[visit] = {
            f"{sizes[visit]:,} patients reach it": 1,
            "it is the last planned visit": 3 * (final and not say.UNPLANNED.search(words(visit))),
        }
    if "visit" in draft.options:
        draft.decide("at", readings, "No visit is plainly the last planned one.")
