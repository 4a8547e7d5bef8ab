"""Propose `occurs` for a table whose rows are events, and judge the other roles on its patients."""

import numpy as np
import pandas as pd

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.proposal import Candidate, Draft
from engine.table import adam
from engine.table.expressions import EVERYONE, conjunction
from engine.table.identifiers import patient_numbers
from engine.table.joined import UNMATCHED
from engine.table.table import Table
from engine.table.values import equals
from engine.trial.occurrences import RecordColumns, lists_events

# ADAE's columns and values for the events that a safety review starts with.
_USUAL = {"Serious events": ("AESER", "Y"), "Severe events": ("AESEV", "SEVERE")}
_DURATIONS = (say.FOLLOW_UP, say.EXPOSURE, say.TIME)


def patients_only(table: Table, draft: Draft) -> tuple[Table, list[str]] | None:
    """If the rows are events: a table with a row for each patient, and the columns that it lacks.

    It also offers the usual values of `occurs`.
    """
    patients = patient_numbers(table, draft.options.get("id"))
    is_joined = any(file["repeats"] for file in table.files)
    is_listed = adam.has_occurrences(table) or (is_joined and _lists_events(table, patients))
    if "occurs" not in draft.options and not is_listed:
        return None
    records = RecordColumns.of(table, patients)
    roles = {draft.options.get(role) for role in ("arm", "outcome", "time", "exposure", "visit")}
    if roles & {*records.columns} or not (
        "occurs" in draft.options or is_joined or records.empty.any()
    ):
        return None
    draft.candidates["occurs"] = offered = _usual_filters(table)
    if "outcome" not in draft.options:
        if adam.has_occurrences(table):
            reason = "The rows are events, and a patient without a row had none."
            draft.fill("occurs", offered[0].options["occurs"], reason)
        draft.leave_open("occurs", "The rows look like records of events.", offered)
    first = np.unique(patients, return_index=True)[1]
    kept = {n: c for n, c in table.columns().items() if n not in (*records.columns, UNMATCHED)}
    frame = pd.DataFrame(kept).iloc[first]
    frame.attrs = {key: own for key, own in table.attrs.items() if key != "files"}
    return Table(frame), records.columns


def _lists_events(table: Table, patients: np.ndarray) -> bool:
    """Of joined files: many patients have no record, and the others few."""
    return lists_events(table, patients) and table.unmatched.sum() > (patients.max() + 1) / 10


def _usual_filters(table: Table) -> list[Candidate]:
    def condition(standard: str, value: str) -> str | None:
        name = table.standard(standard)
        return f"{name}={value}" if name and equals(table.column(name), value).any() else None

    emergent = condition("TRTEMFL", "Y")
    filters = {"Treatment-emergent events": emergent, "Any record": EVERYONE}
    for label, (name, value) in _USUAL.items():
        filters[label] = (own := condition(name, value)) and conjunction(emergent, own)
    return [
        Candidate(label, {"occurs": occurs}, "Compares the patients who have at least one.")
        for label, occurs in filters.items()
        if occurs
    ]


def offer_exposure(columns: list[Column], draft: Draft) -> None:
    """Offer the columns that could be the time in which a patient's records were collected."""
    offered = [
        Candidate(column.name, {"exposure": column.name}, "It may be the time at risk.")
        for column in columns
        if column.could_be_time and not column.fixed and column.says(*_DURATIONS)
    ]
    draft.leave_open("exposure", "Without it, everyone counts as followed equally long.", offered)
