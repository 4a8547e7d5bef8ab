"""Copy the store to one file."""

import sqlite3
from contextlib import closing
from pathlib import Path

from app.store import Store
from engine import InputError


def back_up(data_dir: Path, target: Path) -> None:
    """A consistent copy, even while the server writes."""
    try:
        target.touch(0o600, exist_ok=False)
    except OSError as error:
        raise InputError(
            f"'{target}' cannot be created: {error.strerror}. Choose another."
        ) from None
    with Store(data_dir).transaction() as database, closing(sqlite3.connect(target)) as copy:
        database.backup(copy)
