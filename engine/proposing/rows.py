"""Propose the row filter, and reduce a long file to one row per patient."""

import itertools
import re

import numpy as np
import pandas as pd

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.identifier import propose_identifier
from engine.proposing.proposal import Candidate, Draft
from engine.table.expressions import columns_in, quote, select
from engine.table.table import Table
from engine.table.values import equals, value_counts
from engine.trial import adam
from engine.trial.baseline import words
from engine.trial.repeats import patient_numbers

# A proposal needs no more patients than this.
_MOST_PATIENTS = 50_000
_MOST_FILTERS = 40
_MOST_COLUMNS = 200
_FIRST_VISIT = re.compile(r"base ?line|screen|enrol|randomi|^\D*0$")
# Whether a patient is in these populations depends on what happened after randomisation.
_SELECTED_POPULATIONS = ("EFFFL", "PPROTFL", "COMPLFL")


def patient_columns(table: Table, draft: Draft) -> dict[str, Column]:
    """Settle `id` and `where`, and give the remaining columns with one row for each patient.

    While the row filter is open, the columns show its first candidate.
    """
    columns = table.columns()
    if "id" not in draft.options:
        propose_identifier(table, draft)
    patients = patient_numbers(table, draft.options.get("id"))
    long = 10 * (np.bincount(patients) > 1).sum() > patients.max() + 1
    visit = _visit_column(table, patients) if long else None
    if "where" not in draft.options:
        _propose_filter(table, draft, long, visit)
    shown = draft.options.get("where") or next(
        (one.options["where"] for one in draft.candidates.get("where", [])), "all"
    )
    keys = [visit, *columns_in(table, [shown])]
    first = _baseline_rows(table.column(visit)) if visit else None
    chosen = select(table, shown)
    rows = _one_row_each(columns, patients, chosen if chosen.any() else ~chosen)
    repeated = patients.max() + 1 < table.rows
    found = {}
    for position, (name, whole) in enumerate(columns.items()):
        if name == draft.options.get("id"):
            continue
        source, varies = _carried(whole, patients, rows) if repeated else (rows, False)
        if varies and name in keys and name != draft.options.get("arm"):
            draft.left_out[name] = "tells a patient's rows apart"
        else:
            values = pd.Series(whole.array.take(source))
            late = first is not None and whole.count() > 0 and not whole[first].count()
            found[name] = Column(table, name, position, values, varies, late)
    return found


def _propose_filter(table: Table, draft: Draft, long: bool, visit: str | None) -> None:
    offered = _adam_filters(table)
    if len(offered) == 1:
        reason = "These are the file's analysis rows, by the conventions of ADaM."
        draft.fill("where", offered[0].options["where"], reason)
    elif offered:
        reason = "The file holds several parameters or visits. Choose the one to analyse."
        draft.leave_open("where", reason, offered[:_MOST_FILTERS])
    elif long:
        reason = "Patients have several rows. Choose the one to analyse."
        draft.leave_open("where", reason, _visit_filters(table, visit) if visit else [])


def _adam_filters(table: Table) -> list[Candidate]:
    """Each parameter at each visit after baseline, the last first, in the widest population."""
    offered = adam.choices(table)
    population = next((n for n in offered["population"] if n not in _SELECTED_POPULATIONS), None)
    found = []
    parameters: list[str | None] = [*offered["parameter"]]
    for parameter in parameters[:_MOST_FILTERS] or [None]:
        visits: list[str | None] = []
        if offered["visit"]:
            rows = select(table, adam.compose({"parameter": parameter}, None) or "all")
            seen = value_counts(table.column(adam.VISIT)[rows])
            ordered = [visit for visit in reversed(offered["visit"]) if visit in seen]
            visits += [v for v in ordered if not _FIRST_VISIT.search(words(v))] or ordered
        for nth, visit in enumerate(visits or [None]):
            chosen = {"parameter": parameter, "visit": visit, "population": population}
            if where := adam.compose(chosen, None):
                label = ", ".join(filter(None, [offered["parameter"].get(parameter or ""), visit]))
                reason = "One of the file's parameters and visits."
                found.append((nth, Candidate(label, {"where": where}, reason)))
    return [candidate for _, candidate in sorted(found, key=lambda pair: pair[0])]


def _visit_column(table: Table, patients: np.ndarray) -> str | None:
    """The likeliest of the columns in which hardly any patient has a value twice."""
    found = []
    for name, column in table.columns().items():
        codes, distinct = pd.factorize(column)
        if 1 < len(distinct) <= _MOST_FILTERS and (codes >= 0).mean() > 0.9:
            pairs = len(pd.unique(patients * (len(distinct) + 1) + codes))
            if pairs >= 0.98 * table.rows and np.bincount(codes + 1).max() > patients.max() / 2:
                found.append((not say.VISIT.search(words(name)), len(distinct), name))
    return min(found)[-1] if found else None


def _baseline_rows(visits: pd.Series) -> np.ndarray | None:
    """The rows of the visits up to randomisation, if their names show them."""
    first = [equals(visits, v) for v in value_counts(visits) if _FIRST_VISIT.search(words(v))]
    return np.logical_or.reduce(first) if first else None


def _visit_filters(table: Table, name: str) -> list[Candidate]:
    """A filter for each visit: the latest that most patients reach first, and baseline last."""
    sizes = value_counts(table.column(name))

    def lateness(value: str) -> tuple[bool, bool, list[int]]:
        numbers = [int(digits) for digits in re.findall(r"\d+", value)]
        return (
            not _FIRST_VISIT.search(words(value)),
            2 * sizes[value] > max(sizes.values()),
            numbers,
        )

    return [
        Candidate(
            f"{name}: {value}",
            {"where": f"{quote(name)}={quote(value)}"},
            f"Keeps {sizes[value]:,} rows.",
        )
        for value in sorted(sizes, key=lateness, reverse=True)
    ]


def _one_row_each(
    columns: dict[str, pd.Series], patients: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """One chosen row of each patient, or of a sample. The rows' content picks them."""
    rows = np.flatnonzero(chosen)
    if len(rows) <= _MOST_PATIENTS and np.bincount(patients[rows]).max() == 1:
        return rows
    content = pd.DataFrame(dict(itertools.islice(columns.items(), _MOST_COLUMNS))).iloc[rows]
    rows = rows[np.argsort(pd.util.hash_pandas_object(content, index=False).to_numpy())]
    rows = rows[np.sort(np.unique(patients[rows], return_index=True)[1])]
    return rows[:: -(-len(rows) // _MOST_PATIENTS)]


def _carried(column: pd.Series, patients: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, bool]:
    """The rows to read a column from, and whether it varies within patients.

    A field that is on only one of a patient's rows is read from there.
    """
    codes = pd.factorize(column)[0]
    filled = np.flatnonzero(codes >= 0)
    source = np.full(patients.max() + 1, -1)
    source[patients[filled]] = filled
    differing = np.unique(patients[filled][codes[filled] != codes[source[patients[filled]]]])
    elsewhere = (codes[rows] < 0) & (source[patients[rows]] >= 0)
    varies = len(differing) > len(source) / 20
    if varies:
        return rows, True
    elsewhere &= ~np.isin(patients[rows], differing)
    return np.where(elsewhere, source[patients[rows]], rows), False
