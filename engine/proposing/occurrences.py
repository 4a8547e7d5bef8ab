"""Propose `occurs` for a table whose rows are events, and judge the other roles on its patients."""

import numpy as np
import pandas as pd

from engine.proposing.proposal import Candidate, Sketch
from engine.table import adam
from engine.table.expressions import EVERYONE, conjunction
from engine.table.identifiers import patient_numbers
from engine.table.joined import UNMATCHED
from engine.table.table import Table
from engine.table.values import equals
from engine.trial.occurrences import RecordColumns, lists_events

# ADAE's columns and values for the events that a safety review starts with.
_EMERGENT = "Treatment-emergent events"
_USUAL = {_EMERGENT: ("TRTEMFL", "Y"), "Serious events": ("AESER", "Y")}
_USUAL["Severe events"] = ("AESEV", "SEVERE")


def patients_only(table: Table, draft: Sketch) -> tuple[Table, list[str]] | None:
    """If the rows are events, settle `occurs`. Return the patients, and the records' columns."""
    patients = patient_numbers(table, draft.options.get("id"))
    is_joined = any(file["repeats"] for file in table.files)
    many_without = is_joined and table.unmatched.sum() > (patients.max() + 1) / 10
    is_listed = adam.has_occurrences(table) or (many_without and lists_events(table, patients))
    if "occurs" not in draft.options and not is_listed:
        return None
    records = RecordColumns.of(table, patients)
    roles = {draft.options.get(role) for role in ("arm", "outcome", "time", "exposure", "visit")}
    has_everyone = "occurs" in draft.options or is_joined or records.empty.any()
    if roles & {*records.columns} or not has_everyone:
        return None
    draft.candidates["occurs"] = offered = _usual_filters(table)
    if "outcome" not in draft.options:
        evidence = {"the rows are events, as in ADAE": 4 * adam.has_occurrences(table)}
        usual = {offered[0].options["occurs"]: evidence}
        draft.decide("occurs", usual, "The rows look like records of events.", offered)
    first = np.unique(patients, return_index=True)[1]
    kept = {n: c for n, c in table.columns().items() if n not in (*records.columns, UNMATCHED)}
    frame = pd.DataFrame(kept).iloc[first]
    frame.attrs = {key: own for key, own in table.attrs.items() if key != "files"}
    return Table(frame), records.columns


def _usual_filters(table: Table) -> list[Candidate]:
    held: dict[str, str | None] = {}
    for label, (standard, value) in _USUAL.items():
        if (name := table.standard(standard)) and equals(table.column(name), value).any():
            held[label] = conjunction(held.get(_EMERGENT), f"{name}={value}")
    filters = {_EMERGENT: held.get(_EMERGENT), "Any record": EVERYONE, **held}
    reason = "Compares the patients who have at least one."
    return [Candidate(label, {"occurs": own}, reason) for label, own in filters.items() if own]
