"""The store's side of who may see a trial, what was done with it, and its end."""

import logging
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from app.hosting.people import Person
from app.store import NotFoundError, Store, now
from engine import InputError

EVERYONE = "*"

_log = logging.getLogger(__name__)
_VISIBLE = f"""(owner = :account OR (:account != '' AND trials.id IN (
    SELECT trial FROM shares WHERE account IN (:account, '{EVERYONE}')
)))"""
_OF_AN_ANALYSIS = ("tasks", "requests", "pins", "notes", "thresholds")


class Custody:
    """What a person may not see does not exist for them: both give the same error."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def _ids(self, query: str, **values: str) -> list[str]:
        with self._store.transaction() as database:
            return [row[0] for row in database.execute(query, values)]

    def visible(self, account: str) -> set[str]:
        return set(self._ids(f"SELECT id FROM trials WHERE {_VISIBLE}", account=account))

    def require_trial(self, account: str, trial: str) -> None:
        if not self._ids(
            f"SELECT id FROM trials WHERE id = :id AND {_VISIBLE}", account=account, id=trial
        ):
            raise NotFoundError("trial")

    def require_analysis(self, account: str, analysis: str) -> None:
        query = (
            "SELECT trial FROM analyses JOIN trials ON trials.id = trial WHERE analyses.id = :id"
        )
        if not self._ids(f"{query} AND {_VISIBLE}", account=account, id=analysis):
            raise NotFoundError("analysis")

    def shares(self, trial: str) -> list[str]:
        return self._ids("SELECT account FROM shares WHERE trial = :id ORDER BY account", id=trial)

    def share(self, trial: str, accounts: Iterable[str]) -> None:
        """With just these accounts."""
        with self._store.transaction() as database:
            database.execute("DELETE FROM shares WHERE trial = ?", (trial,))
            database.executemany(
                "INSERT INTO shares VALUES (?, ?)", [(trial, one) for one in accounts]
            )

    def stored_bytes(self, account: str) -> dict[str, int]:
        """The size of each file of an account's trials, by its hash."""
        query = """SELECT sha256, length(content) FROM contents WHERE sha256 IN (
            SELECT sha256 FROM files JOIN trials ON trials.id = trial WHERE owner = ?)"""
        return dict(self._store.rows(query, account))

    def delete(self, trial: str) -> None:
        """All or nothing. The freed pages of the file are overwritten."""
        with self._store.transaction() as database:
            for table in _OF_AN_ANALYSIS:
                own = "SELECT id FROM analyses WHERE trial = ?"
                database.execute(f"DELETE FROM {table} WHERE analysis IN ({own})", (trial,))
            for table in ("analyses", "shares", "files"):
                database.execute(f"DELETE FROM {table} WHERE trial = ?", (trial,))
            database.execute("DELETE FROM trials WHERE id = ?", (trial,))
            database.execute("DELETE FROM contents WHERE sha256 NOT IN (SELECT sha256 FROM files)")

    def audit(self, person: Person, action: str, trial: str, detail: str = "") -> None:
        """If the store cannot take the entry, as on a full disk, the log does."""
        entry = {
            "time": now(),
            "person": person.name,
            "action": action,
            "trial": trial,
            "detail": detail,
        }
        try:
            self._store.rows("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", *entry.values())
        except InputError:
            _log.warning("An audit entry could not be stored.", extra={"fields": entry})

    def audit_log(self) -> list[dict[str, Any]]:
        names = ("time", "person", "action", "trial", "detail")
        return [
            dict(zip(names, row, strict=True))
            for row in self._store.rows("SELECT * FROM audit ORDER BY rowid")
        ]

    def back_up(self, target: Path) -> None:
        """A consistent copy, even while the server writes."""
        try:
            target.touch(0o600, exist_ok=False)
        except OSError as error:
            raise InputError(
                f"'{target}' cannot be created: {error.strerror}. Choose another."
            ) from None
        with self._store.transaction() as database, closing(sqlite3.connect(target)) as copy:
            database.backup(copy)
