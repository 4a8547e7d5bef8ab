"""The connection to the SQLite file, on which every part of the store builds."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from app.folders import private_folder
from app.storage.schema import upgrade
from engine import InputError

FILE_NAME = "subfunnel.sqlite"


class NotFoundError(InputError):
    """An address names a trial or an analysis that this data folder does not hold."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"This {what} does not exist here, or is not shared with you. Check the address."
        )


class Database:
    """The store's file in a data folder. Opening it creates it, or migrates an older format."""

    def __init__(self, data_dir: Path) -> None:
        self.path = private_folder(data_dir) / FILE_NAME
        with self.transaction() as database:
            upgrade(database, self.path)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """A new connection, which commits at the end of the block unless the block raises."""
        try:
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.execute("PRAGMA foreign_keys = ON")
                database.execute("PRAGMA secure_delete = ON")
                # Otherwise SQLite would put patients' data in the system's temporary folder.
                database.execute("PRAGMA temp_store = MEMORY")
                yield database
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"The store '{self.path}' cannot be used: {error}. Check the disk's free space "
                "(deleting a trial gives some back) and the folder's permissions, or restore the "
                "file from a backup."
            ) from error

    def rows(self, query: str, *values: object) -> list[Any]:
        """Run one statement in a transaction of its own, and give the rows that it finds."""
        with self.transaction() as database:
            return database.execute(query, values).fetchall()

    def _row(self, what: str, query: str, *values: object) -> Any:
        """The first row of a query. `what` names it in the error, if there is none."""
        if not (found := self.rows(query, *values)):
            raise NotFoundError(what)
        return found[0]


def new_id() -> str:
    """An identifier for a trial or an analysis. It is random, since addresses show it."""
    return secrets.token_hex(8)


def now() -> str:
    """The time in UTC, as the store writes it."""
    return datetime.now(UTC).isoformat(timespec="seconds")
