"""What people add to an analysis as they review it: pins, notes, decisions and their settings."""

import json
from dataclasses import dataclass
from typing import Any

from app.storage.database import Database, now
from subfunnel.report.entries import Decision, Note


@dataclass(frozen=True)
class Pin:
    """A subgroup that someone has marked for the report."""

    expression: str
    label: str
    author: str
    created: str


@dataclass(frozen=True)
class Record:
    """All that was added to one analysis. Each list is in the order of its making."""

    pins: list[Pin]
    notes: list[Note]
    decisions: list[Decision]
    thresholds: dict[str, Any]

    def decisions_on(self, expression: str) -> list[Decision]:
        """A subgroup's decisions. The last one stands."""
        return [decision for decision in self.decisions if decision.expression == expression]


@dataclass(frozen=True)
class StoredForest:
    """What the team chose for its forest plot, and who changed that last."""

    plan: dict[str, Any]
    author: str
    changed: str


class ReviewStore(Database):
    def pin(self, analysis: str, expression: str, label: str, author: str) -> None:
        values = (analysis, expression, label, author, now())
        self.rows("INSERT OR IGNORE INTO pins VALUES (?, ?, ?, ?, ?)", *values)

    def unpin(self, analysis: str, expression: str) -> None:
        self.rows("DELETE FROM pins WHERE analysis = ? AND expression = ?", analysis, expression)

    def add_note(
        self, analysis: str, expression: str | None, label: str | None, author: str, text: str
    ) -> None:
        """Add a note. None is ever changed, so people who write at once lose nothing."""
        values = (analysis, expression, label, author, now(), text)
        self.rows("INSERT INTO notes VALUES (?, ?, ?, ?, ?, ?)", *values)

    def keep_thresholds(self, analysis: str, chosen: dict[str, Any]) -> None:
        self.rows("INSERT OR REPLACE INTO thresholds VALUES (?, ?)", analysis, json.dumps(chosen))

    def add_decision(self, analysis: str, decision: Decision) -> None:
        """Add a decision. Like a note, none is ever changed."""
        self.rows(
            "INSERT INTO decisions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(analysis, decision.expression, decision.label, decision.author, decision.created),
            *(json.dumps(decision.facts), json.dumps(decision.answers)),
            *(decision.conclusion, decision.reasons),
        )

    def record(self, analysis: str) -> Record:
        query = "SELECT * FROM {} WHERE analysis = ? ORDER BY rowid"
        with self.transaction() as database:
            pins, notes, decisions, thresholds = (
                database.execute(query.format(table), (analysis,)).fetchall()
                for table in ("pins", "notes", "decisions", "thresholds")
            )
        return Record(
            [Pin(*row[1:]) for row in pins],
            [Note(*row[1:]) for row in notes],
            [_decision(row) for row in decisions],
            json.loads(thresholds[0][1]) if thresholds else {},
        )

    def forest(self, analysis: str) -> StoredForest | None:
        for row in self.rows("SELECT * FROM forests WHERE analysis = ?", analysis):
            return StoredForest(json.loads(row[1]), row[2], row[3])
        return None

    def replace_forest(
        self, analysis: str, before: StoredForest | None, plan: dict[str, Any], author: str
    ) -> bool:
        """Store a plan that was made from `before`. False if someone has changed that since."""
        with self.transaction() as database:
            changed = database.execute(
                "INSERT INTO forests VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET plan = "
                "excluded.plan, author = excluded.author, changed = excluded.changed "
                "WHERE plan = ?",
                (analysis, json.dumps(plan), author, now(), json.dumps(before and before.plan)),
            )
            return bool(changed.rowcount)


def _decision(row: Any) -> Decision:
    facts, answers = ([(topic, text) for topic, text in json.loads(pairs)] for pairs in row[5:7])
    return Decision(row[1], row[2], row[3], row[4], facts, answers, row[7], row[8])
