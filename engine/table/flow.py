"""The patient flow: which rows are still in the analysis, and why the others left."""

from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.table.identifiers import Identifier, patient_numbers
from engine.table.table import Table

UNMATCHED_ROW = "unmatched between the files"
FILTERED = "outside the row filter"
NO_ARM = "without an arm"
OTHER_ARM = "in other arms"
NO_OUTCOME = "without the outcome"
NO_TIME = "without a time"
NO_FOLLOW_UP = "without follow-up"
NO_VISIT = "without a visit"
NO_CLUSTER = "without a cluster"
NOT_OBSERVED = "imputed in the file"
UNSCHEDULED = "at an unscheduled visit"
NOT_FLAGGED = "not flagged for analysis"
MERGED = "merged with their patient's first row"
LONE_STRATUM = "in a stratum with one arm only"

_LEAST_PER_ARM = 5


class PatientFlow(TypedDict):
    """How many patients the data have, and how many of them were excluded for each reason."""

    patients: int
    excluded: dict[str, int]


class PatientCounts(TypedDict):
    """The `patients` block of a result. `excluded` and `excluded_by_reason` count rows."""

    treated: int
    control: int
    excluded: int
    excluded_by_reason: dict[str, int]
    flow: PatientFlow | None
    imputed: int | None
    clusters: int | None
    missing: NotRequired[dict[str, int] | None]
    events_treated: NotRequired[int | None]
    events_control: NotRequired[int | None]
    missing_by_endpoint: NotRequired[list[dict[str, int]] | None]
    """An analysis of several endpoints has this in place of the three before it."""


class Flow:
    """The rows still in the analysis, and why the others left.

    `patients` has a number for each row, which the rows with one `identifier` share. `notes` are
    the warnings of the steps that chose rows.
    """

    def __init__(self, table: Table, identifier: Identifier) -> None:
        self.identifier, self.patients = identifier, patient_numbers(table, identifier)
        self.kept = np.ones(table.rows, bool)
        self.left: dict[str, np.ndarray] = {}
        self.notes: list[str] = []

    def drop(self, rows: np.ndarray | pd.Series, reason: str) -> None:
        leaving = self.kept & np.asarray(rows)
        if leaving.any():
            self.left[reason] = leaving | self.left.get(reason, False)
            self.kept = self.kept & ~leaving

    def keep_first(self, key: np.ndarray, reason: str) -> None:
        """Of each patient's rows, keep the one with the smallest key."""
        rows = np.flatnonzero(self.kept)
        rows = rows[np.argsort(key[rows], kind="stable")]
        later = np.ones(len(self.kept), bool)
        later[rows[np.unique(self.patients[rows], return_index=True)[1]]] = False
        self.drop(later, reason)

    @property
    def excluded(self) -> dict[str, int]:
        """The number of rows that left, by the first reason that applied."""
        return {reason: int(rows.sum()) for reason, rows in self.left.items()}

    def lost(self) -> dict[str, np.ndarray]:
        """For each reason, the rows with which it took a patient's last chance to be analysed."""
        lost, remaining = {}, np.zeros(len(self.patients), bool)
        remaining[self.patients[self.kept]] = True
        for reason, rows in reversed(self.left.items()):
            if (last := rows & ~remaining[self.patients]).any():
                lost[reason] = last
                remaining[self.patients[last]] = True
        return dict(reversed(lost.items()))

    @property
    def is_long(self) -> bool:
        """Whether the table has several rows for some patient."""
        return bool(self.patients.max() + 1 < len(self.patients))

    def repeats(self, rows: np.ndarray) -> bool:
        """Whether a patient has several of these rows."""
        return self.count(rows) < int(rows.sum())

    def count(self, rows: np.ndarray) -> int:
        """The number of patients who have one of these rows."""
        return int(np.count_nonzero(np.bincount(self.patients[rows])))

    def require_both_arms(self, treated: np.ndarray) -> None:
        for side, rows in (("treated", treated), ("control", ~treated)):
            if (count := int((self.kept & rows).sum())) < _LEAST_PER_ARM:
                reasons = ", ".join(f"{n:,} {reason}" for reason, n in self.excluded.items())
                raise InputError(
                    f"The {side} arm has {count} patient(s) to analyse and needs at least "
                    f"{_LEAST_PER_ARM}" + (f" (rows excluded: {reasons})" if reasons else "") + ". "
                    "Check the arms, the outcome and the row filter, or pool arms."
                )


def absent_warning(flow: Flow, in_arms: np.ndarray) -> list[str]:
    """With several rows per patient, one who lacks the chosen visit leaves no missing outcome."""
    if not flow.is_long and UNMATCHED_ROW not in flow.left:
        return []
    everyone, analysed = flow.count(in_arms), flow.count(flow.kept)
    if everyone - analysed < everyone / 10:
        return []
    return [
        f"{everyone - analysed:,} of the {everyone:,} patients in these arms have no row in the "
        "analysis. If that depends on treatment or prognosis, the estimates are biased."
    ]
