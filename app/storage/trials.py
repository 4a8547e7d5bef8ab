"""The store's trials: the files as they were uploaded, and the table that was read from them."""

import hashlib
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from app.storage import tables
from app.storage.database import Database, new_id, now
from engine.reading.files import File

_ALIKE = """
SELECT id FROM trials LEFT JOIN readings ON trial = id
WHERE owner = ? AND reading = ? AND name = ? AND coalesce(sha256 = ?, TRUE) ORDER BY sha256 IS NULL
"""
_HASHES = "SELECT name, sha256 FROM files WHERE trial = ? ORDER BY rowid"


@dataclass(frozen=True)
class StoredTrial:
    """An upload. `reading` has the options for reading its files, and `owner` is an account."""

    id: str
    name: str
    reading: dict[str, Any]
    created: str
    owner: str


class TrialStore(Database):
    def add_trial(
        self,
        files: Sequence[File],
        reading: dict[str, Any],
        owner: str = "",
        packed: bytes | None = None,
    ) -> str:
        """Keep files, how to read them, and the table that `tables.read` made of them.

        Gives the trial's identifier. If the owner has uploaded these files with these options
        before, it is that trial's, unless the files gave another table this time.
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
            trial = str(known[0]) if known else new_id()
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
        """Every owner's trials, newest first."""
        return [_trial(row) for row in self.rows("SELECT * FROM trials ORDER BY rowid DESC")]

    def files(self, trial: str) -> list[File]:
        query = "SELECT name, content FROM files JOIN contents USING (sha256) WHERE trial = ?"
        return self.rows(query + " ORDER BY files.rowid", trial)

    def has_table(self, trial: str) -> bool:
        """Whether a table is stored. A trial from format 1 has none until it is first used."""
        return bool(self.rows("SELECT 1 FROM readings WHERE trial = ?", trial))

    def keep_table(self, trial: str, packed: bytes) -> None:
        """Store a trial's packed table, unless it has one: a table is never replaced."""
        with self.transaction() as database:
            _insert(database, "readings", packed, trial, _sha256(packed))

    def packed_table(self, trial: str) -> bytes:
        """The table as `tables.pack` gave it. If none is stored, the files are parsed here."""
        for (packed,) in self.rows("SELECT content FROM readings WHERE trial = ?", trial):
            return bytes(packed)
        return tables.read(self.files(trial), self.trial(trial).reading)

    def table(self, trial: str) -> pd.DataFrame:
        return tables.unpack(self.packed_table(trial))

    def hashes(self, trial: str) -> list[tuple[str, str]]:
        """Each file's name and SHA-256."""
        return self.rows(_HASHES, trial)


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _insert(database: sqlite3.Connection, table: str, content: bytes, *keys: str) -> None:
    """Add a row whose last column is a large `content`, unless its key is there already.

    The content is written into the row directly: as a parameter, SQLite would copy it twice.
    """
    statement = f"INSERT OR IGNORE INTO {table} VALUES ({'?, ' * len(keys)} zeroblob(?))"
    cursor = database.execute(statement, (*keys, len(content)))
    if cursor.rowcount and cursor.lastrowid:
        with database.blobopen(table, "content", cursor.lastrowid) as blob:
            blob.write(content)


def _trial(row: Any) -> StoredTrial:
    return StoredTrial(row[0], row[1], json.loads(row[2]), row[3], row[5])
