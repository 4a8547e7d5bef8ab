"""Find the column that tells a patient's rows apart, and propose it as the visit if it is one."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.outcomes.visits import days_of, visits_in_order
from engine.proposing import vocabulary as say
from engine.proposing.proposal import Candidate, Draft
from engine.table import adam
from engine.table.table import Table
from engine.table.values import as_text, is_numeric, parse_number, value_counts
from engine.trial.baseline import words

MOST_RECORDS = 40
_MOST_VISITS = 30
_LEAST_PATIENTS = 10
_NUMBERED = re.compile(rf"{say.VISIT.pattern}|^(t|v|fu) \d+$")
_UNPLANNED = re.compile(
    r"unsched|unplanned|early|terminat|discon|withdr|follow|safety|retriev|end of treat|\beot\b|"
    r"end ?point|\blast\b|\blocf\b"
)
# Numbers that stand for "the last visit, whenever it was" more often than for a planned one.
_CODES = re.compile(r"77+|88+|9+[89]")


@dataclass(frozen=True)
class Records:
    """The column that tells a patient's rows apart, with its values from first to last.

    `are_visits` says that its name or its values speak of time, and not of eyes or of tests.
    """

    table: Table
    name: str
    order: list[str]
    are_visits: bool

    @classmethod
    def of(cls, table: Table, name: str, rows: np.ndarray, given: bool = False) -> Records:
        column = table.column(name)[rows].dropna()
        order = visits_in_order(table, name, column, column.notna())
        return cls(table, name, order, given or speaks_of_time(table, name))

    def places(self) -> np.ndarray:
        """Each row's place in `order`, or -1."""
        codes, values = pd.factorize(self.table.column(self.name))
        place = {text: number for number, text in enumerate(self.order)}
        return np.array([*(place.get(as_text(value), -1) for value in values), -1])[codes]

    def at_baseline(self) -> np.ndarray:
        """The rows of the visits up to randomisation, as far as their names show them."""
        return np.isin(self.places(), [n for n, one in enumerate(self.order) if is_first(one)])

    def latest_first(self, rows: np.ndarray) -> dict[str, int]:
        """How many of the rows have each value. Rare, unplanned and baseline visits come last."""
        sizes = value_counts(self.table.column(self.name)[rows])
        most = max(sizes.values(), default=0)
        seen = [one for one in reversed(self.order) if one in sizes]
        seen.sort(key=lambda one: (is_first(one), is_unplanned(one), 2 * sizes[one] <= most))
        return {one: sizes[one] for one in seen}

    def can_be_followed(self) -> bool:
        """Whether there are few enough values for an analysis of visits."""
        return len(self.order) <= _MOST_VISITS


def is_first(visit: str) -> bool:
    """Whether a visit's name places it at or before randomisation."""
    number = parse_number(visit)
    return number <= 0 if number is not None else bool(say.FIRST_VISIT.search(words(visit)))


def is_unplanned(visit: str) -> bool:
    return bool(_UNPLANNED.search(words(visit)) or _CODES.fullmatch(visit))


def _texts(table: Table, name: str) -> list[str]:
    return [words(text) for text in (name, table.labels.get(name)) if text]


def speaks_of_time(table: Table, name: str) -> bool:
    """Whether a column's name, its label or most of its values are those of visits."""
    if any(say.VISIT.search(text) or say.OCCASION.search(text) for text in _texts(table, name)):
        return True
    values = list(value_counts(table.column(name)))
    timed = [one for one in values if days_of(one) is not None or _NUMBERED.search(words(one))]
    return 2 * len(timed) > len(values) or {"pre", "post"} <= set(map(words, values))


def record_column(table: Table, units: np.ndarray, rows: np.ndarray) -> str | None:
    """The likeliest column in which hardly any unit, such as a patient, has a value twice.

    A column that is called a visit may repeat, as it does if each visit has several tests.
    """
    units, found = units[rows], []
    count = len(pd.unique(units))
    for name, column in table.columns().items():
        codes, distinct = pd.factorize(column.array[rows])
        is_filled = (codes >= 0).mean() > 0.8 or name.upper() == adam.VISIT
        if not (1 < len(distinct) <= MOST_RECORDS and is_filled):
            continue
        pairs = len(pd.unique(units * (len(distinct) + 1) + codes))
        apart = pairs >= 0.98 * len(units) and 2 * np.bincount(codes + 1).max() >= count
        named = any(map(say.PLAIN_VISIT.search, _texts(table, name))) and pairs > 1.1 * count
        if apart or named:
            timed = speaks_of_time(table, name)
            rank = (
                name.upper() != adam.VISIT,
                not timed,
                not apart,
                len(distinct),
                is_numeric(column),
            )
            found.append((rank, name))
    return min(found)[1] if found else None


def propose_visit(records: Records, observed: np.ndarray, draft: Draft, settled: bool) -> None:
    """Settle `visit` and `at`. `observed` marks the rows that hold the outcome.

    Unless the row filter is `settled`, other rows with other visits may yet be chosen.
    """
    name = records.name
    if not records.are_visits:
        reason = f"'{name}' tells a patient's rows apart, but nothing says that they are visits."
        draft.leave_open("visit", reason, [Candidate(name, {"visit": name}, "If they are visits.")])
        return
    draft.fill("visit", name, "Patients have a row for each of its values, which are visits.")
    sizes = records.latest_first(observed)
    later = [one for one in sizes if not is_first(one) and sizes[one] >= _LEAST_PATIENTS]
    if settled and later and _is_last_planned(records, later, sizes):
        draft.fill("at", later[0], f"It is the last visit, and {sizes[later[0]]:,} reach it.")
    offered = [Candidate(one, {"at": one}, f"{sizes[one]:,} patients.") for one in later]
    draft.leave_open("at", "No visit is plainly the last planned one.", offered)


def _is_last_planned(records: Records, later: list[str], sizes: dict[str, int]) -> bool:
    """Whether the visits have a known order, and most patients reach the one that ends it."""
    best = later[0]
    if not later[1:]:
        return any(map(is_first, sizes))
    if (
        is_unplanned(best)
        or best != max(later, key=records.order.index)
        or 2 * sizes[best] <= max(sizes.values())
    ):
        return False
    days = [days_of(one) for one in later]
    if None not in days:  # REDCap names one visit differently in each arm
        return len(set(days)) == len(days)
    return len({re.sub(r"[\d.]+", "", one) for one in later}) == 1
