"""The store's analyses, the further tests that were asked for, and how each task ended.

A task is one computation for an analysis, such as its screen. Only a task's ending is stored. What
is queued or running is known to the job pool alone, so a server that dies leaves nothing marked as
running.
"""

import json
import sqlite3
from dataclasses import dataclass
from typing import Any

from app.storage.database import Database, new_id, now
from engine.options.flat import FlatOptions

_ANALYSES = """
SELECT analyses.id, trial, trials.name, options, analyses.created, analyses.fingerprint
FROM analyses JOIN trials ON trials.id = trial
"""
_ADD = "INSERT OR IGNORE INTO analyses VALUES (?, ?, ?, ?, ?)"
_AFTER = "after "  # starts the fingerprint of an analysis that replaces another
_CARRIED_OVER = ("pins", "notes", "decisions", "thresholds", "forests", "replications")


@dataclass(frozen=True)
class Analysis:
    """A trial with the options of one screen."""

    id: str
    trial: str
    trial_name: str
    options: FlatOptions
    created: str
    replaces: str | None = None
    """The analysis that it computes again. The two count as one run."""


@dataclass(frozen=True)
class Request:
    """A formal test that was asked for on an analysis's page."""

    task: str
    kind: str
    options: FlatOptions
    created: str


@dataclass(frozen=True)
class Replication:
    """A test of an analysis's findings in a `second` trial, which is None once that is deleted."""

    analysis: str
    task: str
    second: str | None
    options: dict[str, Any]
    author: str
    created: str


class AnalysisStore(Database):
    def add_analysis(self, trial: str, options: FlatOptions, fingerprint: str) -> str:
        """Record an analysis. One with a known fingerprint keeps its address."""
        self.rows(_ADD, new_id(), trial, fingerprint, json.dumps(options), now())
        query = "SELECT id FROM analyses WHERE fingerprint = ?"
        return str(self._row("analysis", query, fingerprint)[0])

    def add_successor(self, earlier: Analysis, trial: str, options: FlatOptions) -> str:
        """Record the analysis that replaces `earlier`, which stays as it is and has at most one.

        It gets a copy of the team's work, the tests in second trials with their results, and the
        requests for formal tests without theirs.
        """
        new, mark, requests = new_id(), _AFTER + earlier.id, self.requests(earlier.id)
        with self.transaction() as database:
            values = (new, trial, mark, json.dumps(options), earlier.created)
            if database.execute(_ADD, values).rowcount:
                for table in _CARRIED_OVER:
                    _copy(database, table, earlier.id, new)
                _copy(database, "tasks", earlier.id, new, "name IN (SELECT task FROM replications)")
                for request in reversed(requests):
                    own = request.options
                    if own["where"] == earlier.options["where"]:
                        own = {**own, "where": options["where"]}
                    row = (new, request.task, request.kind, json.dumps(own), request.created)
                    database.execute("INSERT INTO requests VALUES (?, ?, ?, ?, ?)", row)
        return str(self._row("analysis", "SELECT id FROM analyses WHERE fingerprint = ?", mark)[0])

    def analysis(self, analysis: str) -> Analysis:
        return _analysis(self._row("analysis", _ANALYSES + "WHERE analyses.id = ?", analysis))

    def analyses(self) -> list[Analysis]:
        """The analyses of every trial, newest first."""
        return [_analysis(row) for row in self.rows(_ANALYSES + "ORDER BY analyses.rowid DESC")]

    def rename(self, analysis: str, options: FlatOptions, labels: dict[str, str]) -> None:
        """Keep options that differ only in display names, and new `labels` by expression."""
        with self.transaction() as database:
            query = "UPDATE analyses SET options = ? WHERE id = ?"
            database.execute(query, (json.dumps(options), analysis))
            for table in ("pins", "notes"):
                database.executemany(
                    f"UPDATE {table} SET label = ? WHERE analysis = ? AND expression = ?",
                    [(label, analysis, expression) for expression, label in labels.items()],
                )

    def add_request(self, analysis: str, task: str, kind: str, options: FlatOptions) -> None:
        """Record a formal test. Asking for it again makes it the newest."""
        values = (analysis, task, kind, json.dumps(options), now())
        self.rows("INSERT OR REPLACE INTO requests VALUES (?, ?, ?, ?, ?)", *values)

    def requests(self, analysis: str) -> list[Request]:
        """The formal tests that were asked for on an analysis, newest first."""
        query = "SELECT * FROM requests WHERE analysis = ? ORDER BY rowid DESC"
        rows = self.rows(query, analysis)
        return [Request(row[1], row[2], json.loads(row[3]), row[4]) for row in rows]

    def add_replication(
        self, analysis: str, task: str, second: str, options: dict[str, Any], author: str
    ) -> None:
        """Record a test in a second trial. Asking for it again makes it the newest."""
        values = (analysis, task, second, json.dumps(options), author, now())
        self.rows("INSERT OR REPLACE INTO replications VALUES (?, ?, ?, ?, ?, ?)", *values)

    def replications(self, analysis: str) -> list[Replication]:
        """The tests of an analysis's findings in second trials, newest first."""
        return self._replications("analysis", analysis)

    def replications_in(self, trial: str) -> list[Replication]:
        """The tests in which a trial was the second, newest first."""
        return self._replications("second", trial)

    def _replications(self, column: str, key: str) -> list[Replication]:
        query = f"SELECT * FROM replications WHERE {column} = ? ORDER BY rowid DESC"
        return [
            Replication(row[0], row[1], row[2], json.loads(row[3]), row[4], row[5])
            for row in self.rows(query, key)
        ]

    def end_task(
        self, analysis: str, task: str, state: str, message: str, result: bytes | None
    ) -> None:
        """Record how a task ended. A finished result is never replaced."""
        self.rows(
            "INSERT INTO tasks VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET state = "
            "excluded.state, message = excluded.message, result = excluded.result "
            "WHERE state != 'done'",
            *(analysis, task, state, message, result),
        )

    def forget_ending(self, analysis: str, task: str) -> None:
        """Forget that a task failed or was cancelled, so that it can run again."""
        query = "DELETE FROM tasks WHERE analysis = ? AND name = ? AND state != 'done'"
        self.rows(query, analysis, task)

    def forget_result(self, analysis: str, task: str) -> None:
        """Drop a result that `add_successor` copied, so that it can be computed again."""
        self.rows("DELETE FROM tasks WHERE analysis = ? AND name = ?", analysis, task)

    def ending(self, analysis: str, task: str) -> tuple[str, str] | None:
        """The state and the message with which a task ended, if it did."""
        query = "SELECT state, message FROM tasks WHERE analysis = ? AND name = ?"
        return next(iter(self.rows(query, analysis, task)), None)

    def result(self, analysis: str, task: str) -> bytes:
        query = "SELECT result FROM tasks WHERE analysis = ? AND name = ? AND state = 'done'"
        return bytes(self._row("result", query, analysis, task)[0])


def _analysis(row: Any) -> Analysis:
    replaces = row[5].removeprefix(_AFTER) if row[5].startswith(_AFTER) else None
    return Analysis(row[0], row[1], row[2], json.loads(row[3]), row[4], replaces)


def _copy(database: sqlite3.Connection, table: str, old: str, new: str, only: str = "TRUE") -> None:
    """Copy one analysis's rows of a table to another analysis, in their order."""
    query = f"SELECT * FROM {table} WHERE analysis = ? AND {only} ORDER BY rowid"
    for _, *rest in database.execute(query, (old,)).fetchall():
        database.execute(f"INSERT INTO {table} VALUES (?{', ?' * len(rest)})", (new, *rest))
