"""Copy the store to one file, and put such a copy back. Nothing is renamed before it is checked."""

import hashlib
import os
import shutil
import sqlite3
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from app.folders import private_folder
from app.storage import schema
from app.storage.store import FILE_NAME
from engine import InputError

_SIGNATURE = b"SQLite format 3\0"
_ATTEMPTS = 5
# The tables with a large last column, and their keys. A value there never changes.
_LARGE = {
    "contents": ("content", ("sha256",)),
    "readings": ("content", ("trial",)),
    "tasks": ("result", ("analysis", "name")),
}


def back_up(data_dir: Path, target: Path) -> int:
    """Write a consistent copy, even while the server writes. Gives the number of its trials."""
    source = data_dir / FILE_NAME
    if os.path.lexists(target):
        raise InputError(f"'{target}' exists already. Choose another name.")
    try:
        with _partial(target) as partial:
            for _ in range(_ATTEMPTS):
                if _copy(source, partial):
                    trials = _check(partial, source)
                    _publish(partial, target)
                    return trials
                partial.write_bytes(b"")
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"No backup was made: '{source}' cannot be copied to '{target}' ({_cause(error)}). "
            "Check the folder, its permissions and its free space."
        ) from None
    raise InputError("No backup was made, because trials kept being deleted. Try again.")


def _copy(source: Path, target: Path) -> bool:
    """False if a trial was deleted meanwhile, so that the copy has to start again.

    The store is never locked while the target is written, however slow that is. One short
    transaction reads all but the large values, and each of those is then read on its own.
    """
    with (
        closing(sqlite3.connect(source, timeout=30)) as store,
        closing(sqlite3.connect(target)) as copy,
    ):
        store.execute("BEGIN")
        version = schema.stored_format(store, source)
        query = "SELECT type, name, sql FROM sqlite_master WHERE name NOT GLOB 'sqlite_*'"
        parts = store.execute(query + " ORDER BY type != 'table', rowid").fetchall()
        rows = {name: _small_values(store, name) for kind, name, _ in parts if kind == "table"}
        store.rollback()

        copy.executescript("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = OFF; BEGIN")
        for _, name, statement in parts:
            copy.execute(statement)
            for row in rows.get(name, []):
                values = list(row.values())
                if name in _LARGE and values[-1] is not None:
                    column, keys = _LARGE[name]
                    query = f"SELECT {column} FROM {name} WHERE {' = ? AND '.join(keys)} = ?"
                    if not (found := store.execute(query, [row[key] for key in keys]).fetchall()):
                        return False
                    values[-1] = found[0][0]
                copy.execute(f"INSERT INTO {name} VALUES ({', '.join('?' * len(row))})", values)
        copy.execute(f"PRAGMA user_version = {version}")
        copy.commit()
    return True


def _small_values(store: sqlite3.Connection, table: str) -> list[dict[str, object]]:
    """A table's rows in their order, with the length of a large value in its place."""
    names = [row[1] for row in store.execute(f"PRAGMA table_info({table})")]
    wanted = [f'"{name}"' for name in names]
    if table in _LARGE:
        wanted[-1] = f"length({wanted[-1]})"
    found = store.execute(f"SELECT {', '.join(wanted)} FROM {table} NOT INDEXED")
    return [dict(zip(names, row, strict=True)) for row in found]


def restore(backup: Path, data_dir: Path, replace: bool) -> tuple[int, Path | None]:
    """The number of trials restored, and the new name of the store that was there.

    A `backup` of "-" is standard input.
    """
    path = private_folder(data_dir) / FILE_NAME
    if path.exists() and not replace:
        raise InputError(
            f"'{data_dir}' has a store already. Choose another --data-dir, or add --replace, which "
            "keeps that store under another name."
        )
    if not (lock := lock_folder(data_dir)):
        raise InputError(f"A server is using '{data_dir}', or it cannot be written. Stop it first.")
    try:
        with closing(lock), _partial(path) as partial:
            given = sys.stdin.buffer if str(backup) == "-" else backup.open("rb")
            with given, partial.open("wb") as copy:
                shutil.copyfileobj(given, copy)
            trials = _check(partial, backup)
            with closing(sqlite3.connect(partial)) as database, database:
                database.execute("PRAGMA foreign_keys = ON")
                schema.upgrade(database, partial)
            kept = _set_aside(path)
            _publish(partial, path)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"Nothing was restored: '{backup}' cannot be copied to '{data_dir}' ({_cause(error)}). "
            "Check the path, the permissions and the free space."
        ) from None
    shutil.rmtree(data_dir / "cache", ignore_errors=True)  # of trials that nobody could delete
    return trials, kept


def _set_aside(path: Path) -> Path | None:
    """Rename a store. Its journal goes with it: beside another store, it would damage that."""
    moment = f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"
    kept = path.with_name(f"replaced-{moment}.sqlite")
    existed = path.exists()
    for ending in ("", "-journal"):
        with suppress(FileNotFoundError):
            os.rename(f"{path}{ending}", f"{kept}{ending}")
    return kept if existed else None


def lock_folder(data_dir: Path) -> sqlite3.Connection | None:
    """Mark the folder as in use until the result is closed. None if it is in use already.

    SQLite's lock works on every system, and ends with the process that holds it.
    """
    with suppress(sqlite3.Error):
        lock = sqlite3.connect(data_dir / "lock", timeout=0, check_same_thread=False)
        try:
            return lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE").connection
        except sqlite3.Error:
            lock.close()
    return None


def copies_in(data_dir: Path) -> list[str]:
    """The names of backups and replaced stores that lie in the data folder."""
    names = []
    for path in sorted(data_dir.iterdir()):
        # Closing a file that SQLite has open would end this process's locks on it.
        if path.name not in (FILE_NAME, "lock") and path.is_file():
            with suppress(OSError), path.open("rb") as file:
                names += [path.name] if file.read(len(_SIGNATURE)) == _SIGNATURE else []
    return names


def _check(path: Path, name: Path) -> int:
    """The number of trials in a sound copy of the store `name`. Any other file is refused."""

    def refuse(cause: str) -> InputError:
        return InputError(f"'{name}' is {cause}, so nothing was written. Use an intact backup.")

    with path.open("rb") as file:
        if (start := file.read(len(_SIGNATURE))) != _SIGNATURE:
            raise refuse("no backup of subfunnel" if start else "empty")
    with closing(sqlite3.connect(path)) as database:
        try:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if "trials" not in tables or not schema.is_whole(database, name):
                raise refuse("no backup of subfunnel")
            if _is_intact(database, tables, path.stat().st_size):
                return int(database.execute("SELECT count(*) FROM trials").fetchone()[0])
        except sqlite3.DatabaseError, zlib.error:
            pass
    raise refuse("damaged or cut short")


def _is_intact(database: sqlite3.Connection, tables: set[str], size: int) -> bool:
    """Whether a store passes SQLite's checks of its structure, and our checksums of its values."""
    query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    if (
        database.execute(query).fetchone()[0] > size
        or database.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
        or database.execute("PRAGMA foreign_key_check").fetchone()
    ):
        return False
    for (result,) in database.execute("SELECT result FROM tasks WHERE state = 'done'"):
        zlib.decompress(result)
    return all(
        hashlib.sha256(content).hexdigest() == digest
        for table in tables & {"contents", "readings"}
        for digest, content in database.execute(f"SELECT sha256, content FROM {table}")
    )


@contextmanager
def _partial(target: Path) -> Iterator[Path]:
    """A private, empty file beside `target`, which is removed unless it has been renamed."""
    handle, name = tempfile.mkstemp(".partial", f".{target.name}.", target.parent)
    os.close(handle)
    try:
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


def _publish(partial: Path, target: Path) -> None:
    with partial.open("r+b") as file:
        os.fsync(file.fileno())
    partial.replace(target)


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
