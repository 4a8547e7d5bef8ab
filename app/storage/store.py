"""Users' work in one SQLite file: uploads, their tables, analyses, and how their tasks ended.

Only endings are stored. What is queued or running is known to the job pool alone, so a server that
dies leaves nothing marked as running.
"""

import hashlib
import json
import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from app.folders import private_folder
from app.storage import tables
from app.storage.schema import upgrade
from engine import InputError
from engine.reading.files import File

FILE_NAME = "subfunnel.sqlite"

_ANALYSES = """
SELECT analyses.id, trial, trials.name, options, analyses.created
FROM analyses JOIN trials ON trials.id = trial
"""
_ALIKE = """
SELECT id FROM trials LEFT JOIN readings ON trial = id
WHERE owner = ? AND reading = ? AND name = ? AND coalesce(sha256 = ?, TRUE) ORDER BY sha256 IS NULL
"""
_HASHES = "SELECT name, sha256 FROM files WHERE trial = ? ORDER BY rowid"


class NotFoundError(InputError):
    """An address names a trial or an analysis that this data folder does not hold."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"This {what} does not exist here, or is not shared with you. Check the address."
        )


@dataclass(frozen=True)
class StoredTrial:
    id: str
    name: str
    reading: dict[str, Any]
    created: str
    owner: str


@dataclass(frozen=True)
class Analysis:
    id: str
    trial: str
    trial_name: str
    options: dict[str, Any]
    created: str


@dataclass(frozen=True)
class Request:
    """A formal test that was asked for on an analysis's page."""

    task: str
    kind: str
    options: dict[str, Any]
    created: str


@dataclass(frozen=True)
class Pin:
    expression: str
    label: str
    author: str
    created: str


@dataclass(frozen=True)
class Note:
    """Without an expression it is about the whole analysis."""

    expression: str | None
    label: str | None
    author: str
    created: str
    text: str


@dataclass(frozen=True)
class Record:
    pins: list[Pin]
    notes: list[Note]
    thresholds: dict[str, Any]


@dataclass(frozen=True)
class Look:
    """A screen or a formal test that was run on a trial."""

    analysis: str
    kind: str
    options: dict[str, Any]
    created: str


class Store:
    """Every method is one transaction, and may be called from any thread or process."""

    def __init__(self, data_dir: Path) -> None:
        self.path = private_folder(data_dir) / FILE_NAME
        with self.transaction() as database:
            upgrade(database, self.path)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.execute("PRAGMA foreign_keys = ON")
                database.execute("PRAGMA secure_delete = ON")
                yield database
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"The store '{self.path}' cannot be used: {error}. Check the disk's free space "
                "(deleting a trial gives some back) and the folder's permissions, or restore the "
                "file from a backup."
            ) from error

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.transaction() as database:
            return database.execute(query, values).fetchall()

    def _row(self, what: str, query: str, *values: object) -> Any:
        if not (found := self.rows(query, *values)):
            raise NotFoundError(what)
        return found[0]

    def add_trial(
        self,
        files: Sequence[File],
        reading: dict[str, Any],
        owner: str = "",
        packed: bytes | None = None,
    ) -> str:
        """Keep files, how to read them, and the table that `tables.read` made of them.

        The same again is the same trial, unless the files gave another table this time.
        """
        digests = [(name, _sha256(content)) for name, content in files]
        title = " + ".join(name for name, _ in files) + (
            f" ({reading['sheet']})" if reading.get("sheet") else ""
        )
        table = _sha256(packed) if packed else None
        with self.transaction() as database:
            database.execute("BEGIN IMMEDIATE")
            known = [
                trial
                for (trial,) in database.execute(_ALIKE, (owner, json.dumps(reading), title, table))
                if database.execute(_HASHES, (trial,)).fetchall() == digests
            ]
            trial = str(known[0]) if known else _new_id()
            if not known:
                values = (trial, title, json.dumps(reading), now(), trial, owner)
                database.execute("INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?)", values)
                for (name, digest), (_, content) in zip(digests, files, strict=True):
                    _insert(database, "contents", content, digest)
                    database.execute("INSERT INTO files VALUES (?, ?, ?)", (trial, name, digest))
            if packed and table:
                _insert(database, "readings", packed, trial, table)
        return trial

    def trial(self, trial: str) -> StoredTrial:
        return _trial(self._row("trial", "SELECT * FROM trials WHERE id = ?", trial))

    def trials(self) -> list[StoredTrial]:
        """Newest first."""
        return [_trial(row) for row in self.rows("SELECT * FROM trials ORDER BY rowid DESC")]

    def files(self, trial: str) -> list[File]:
        query = "SELECT name, content FROM files JOIN contents USING (sha256) WHERE trial = ?"
        return self.rows(query + " ORDER BY files.rowid", trial)

    def has_table(self, trial: str) -> bool:
        """A trial that was stored in format 1 has none until it is first used."""
        return bool(self.rows("SELECT 1 FROM readings WHERE trial = ?", trial))

    def keep_table(self, trial: str, packed: bytes) -> None:
        """A table that is stored is never replaced."""
        with self.transaction() as database:
            _insert(database, "readings", packed, trial, _sha256(packed))

    def packed_table(self, trial: str) -> bytes:
        """Without a stored table, the files are parsed in this process."""
        for (packed,) in self.rows("SELECT content FROM readings WHERE trial = ?", trial):
            return bytes(packed)
        return tables.read(self.files(trial), self.trial(trial).reading)

    def table(self, trial: str) -> pd.DataFrame:
        return tables.unpack(self.packed_table(trial))

    def is_inherited(self, analysis: str) -> bool:
        """Whether its result was computed before its trial's table was stored."""
        return bool(self.rows("SELECT 1 FROM inherited WHERE analysis = ?", analysis))

    def add_analysis(self, trial: str, options: dict[str, Any], fingerprint: str) -> str:
        """Record an analysis. One with a known fingerprint keeps its address."""
        values = (_new_id(), trial, fingerprint, json.dumps(options), now())
        self.rows("INSERT OR IGNORE INTO analyses VALUES (?, ?, ?, ?, ?)", *values)
        query = "SELECT id FROM analyses WHERE fingerprint = ?"
        return str(self._row("analysis", query, fingerprint)[0])

    def analysis(self, analysis: str) -> Analysis:
        return _analysis(self._row("analysis", _ANALYSES + "WHERE analyses.id = ?", analysis))

    def analyses(self) -> list[Analysis]:
        """Newest first."""
        return [_analysis(row) for row in self.rows(_ANALYSES + "ORDER BY analyses.rowid DESC")]

    def add_request(self, analysis: str, task: str, kind: str, options: dict[str, Any]) -> None:
        """Record a formal test. Asking for it again makes it the newest."""
        values = (analysis, task, kind, json.dumps(options), now())
        self.rows("INSERT OR REPLACE INTO requests VALUES (?, ?, ?, ?, ?)", *values)

    def requests(self, analysis: str) -> list[Request]:
        """Newest first."""
        query = "SELECT * FROM requests WHERE analysis = ? ORDER BY rowid DESC"
        rows = self.rows(query, analysis)
        return [Request(row[1], row[2], json.loads(row[3]), row[4]) for row in rows]

    def hashes(self, trial: str) -> list[tuple[str, str]]:
        """Each file's name and SHA-256."""
        return self.rows(_HASHES, trial)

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
        """Notes are only ever added, so people who write at once cannot overwrite each other."""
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
        """Before a task is tried again. A finished result stays."""
        query = "DELETE FROM tasks WHERE analysis = ? AND name = ? AND state != 'done'"
        self.rows(query, analysis, task)

    def ending(self, analysis: str, task: str) -> tuple[str, str] | None:
        """The state and the message with which a task ended, if it did."""
        query = "SELECT state, message FROM tasks WHERE analysis = ? AND name = ?"
        return next(iter(self.rows(query, analysis, task)), None)

    def result(self, analysis: str, task: str) -> bytes:
        query = "SELECT result FROM tasks WHERE analysis = ? AND name = ? AND state = 'done'"
        return bytes(self._row("result", query, analysis, task)[0])


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _insert(database: sqlite3.Connection, table: str, content: bytes, *keys: str) -> None:
    """Add a row that ends in a large `content`, of which a parameter would make two copies."""
    statement = f"INSERT OR IGNORE INTO {table} VALUES ({'?, ' * len(keys)} zeroblob(?))"
    cursor = database.execute(statement, (*keys, len(content)))
    if cursor.rowcount and cursor.lastrowid:
        with database.blobopen(table, "content", cursor.lastrowid) as blob:
            blob.write(content)


def _trial(row: Any) -> StoredTrial:
    return StoredTrial(row[0], row[1], json.loads(row[2]), row[3], row[5])


def _analysis(row: Any) -> Analysis:
    return Analysis(row[0], row[1], row[2], json.loads(row[3]), row[4])


def _new_id() -> str:
    return secrets.token_hex(8)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
