"""What people add to an analysis as they review it: pinned subgroups, notes and thresholds."""

import json
from dataclasses import dataclass
from typing import Any

from app.storage.database import Database, now
from subfunnel.report.entries import Note


@dataclass(frozen=True)
class Pin:
    """A subgroup that someone has marked for the report."""

    expression: str
    label: str
    author: str
    created: str


@dataclass(frozen=True)
class Record:
    """All that was added to one analysis. Pins and notes are in the order of their making."""

    pins: list[Pin]
    notes: list[Note]
    thresholds: dict[str, Any]


class ReviewStore(Database):
    def pin(self, analysis: str, expression: str, label: str, author: str) -> None:
        self.rows(
            "INSERT OR IGNORE INTO pins VALUES (?, ?, ?, ?, ?)",
            analysis,
            expression,
            label,
            author,
            now(),
        )

    def unpin(self, analysis: str, expression: str) -> None:
        self.rows("DELETE FROM pins WHERE analysis = ? AND expression = ?", analysis, expression)

    def add_note(
        self, analysis: str, expression: str | None, label: str | None, author: str, text: str
    ) -> None:
        """Add a note.

        None is ever changed, so people who write at once cannot overwrite each other.
        """
        self.rows(
            "INSERT INTO notes VALUES (?, ?, ?, ?, ?, ?)",
            analysis,
            expression,
            label,
            author,
            now(),
            text,
        )

    def keep_thresholds(self, analysis: str, chosen: dict[str, Any]) -> None:
        self.rows("INSERT OR REPLACE INTO thresholds VALUES (?, ?)", analysis, json.dumps(chosen))

    def record(self, analysis: str) -> Record:
        pins, notes, thresholds = (
            self.rows(f"SELECT * FROM {table} WHERE analysis = ? ORDER BY rowid", analysis)
            for table in ("pins", "notes", "thresholds")
        )
        chosen = json.loads(thresholds[0][1]) if thresholds else {}
        return Record([Pin(*row[1:]) for row in pins], [Note(*row[1:]) for row in notes], chosen)
