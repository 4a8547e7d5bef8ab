"""The store's use of the disk: room to delete when it is full, and giving space back."""

import os
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from app.store import Store
from engine import InputError

RESERVE = "reserve"

_MEGABYTE = 2**20
_lock = threading.RLock()


def has_room(store: Store) -> bool:
    """Whether the store could grow. A real write also meets quotas and limits on a file's size."""
    try:
        with tempfile.TemporaryFile(dir=store.path.parent) as probe:
            if os.name == "posix":  # where the gap takes no space
                probe.seek(store.path.stat().st_size)
            probe.write(os.urandom(_MEGABYTE // 4))
    except OSError:
        return False
    return True


def keep_reserve(store: Store) -> None:
    """Hold back the space that a deletion's journal needs, which grows with the store."""
    if _lock.acquire(blocking=False):  # a deletion that is under way ends with this too
        try:
            path = store.path.with_name(RESERVE)
            with suppress(OSError), path.open("ab") as file:
                wanted = _MEGABYTE + store.path.stat().st_size // 200
                file.write(os.urandom(max(0, wanted - file.tell())))  # which nothing can compress
        finally:
            _lock.release()


@contextmanager
def freeing(store: Store) -> Iterator[sqlite3.Connection]:
    """A transaction that can delete on a full disk, after which what it deleted is gone.

    Overwriting a page as it is freed would first copy it to the journal, which would need as much
    space as the trial has. So pages are only marked as free, and are removed afterwards.
    """
    with _lock:
        store.path.with_name(RESERVE).unlink(missing_ok=True)
        try:
            with store.transaction() as database:
                database.execute("PRAGMA secure_delete = FAST")
                database.execute("PRAGMA temp_store = MEMORY")
                yield database
                database.commit()
                if _pragma(database, "auto_vacuum"):
                    _shrink(database, store)
                else:
                    _overwrite_free_pages(database)
            _make_shrinkable(store)
        finally:
            keep_reserve(store)


def tidy(store: Store) -> None:
    """When a server starts: finish a deletion that was cut short, and set the reserve aside."""
    with suppress(InputError), freeing(store):
        pass


def _pragma(database: sqlite3.Connection, name: str) -> int:
    return int(database.execute(f"PRAGMA {name}").fetchone()[0])


def _shrink(database: sqlite3.Connection, store: Store) -> None:
    """Cut the free pages off the file, in steps that fit the disk and keep nobody waiting."""
    page = _pragma(database, "page_size")
    while _pragma(database, "freelist_count"):
        room = min(shutil.disk_usage(store.path.parent).free // 8, 16 * _MEGABYTE)
        database.executescript(f"PRAGMA incremental_vacuum({max(8, room // page)})")


def _overwrite_free_pages(database: sqlite3.Connection) -> None:
    """For a file that cannot shrink yet. Using a free page again needs no journal."""
    if not _pragma(database, "freelist_count"):
        return
    page = _pragma(database, "page_size")
    database.execute("BEGIN IMMEDIATE")
    database.execute("CREATE TABLE zeros (content BLOB)")
    while free := _pragma(database, "freelist_count"):
        database.execute("INSERT INTO zeros VALUES (zeroblob(?))", (min(free, 4096) * (page - 4),))
    database.execute("DROP TABLE zeros")


def _make_shrinkable(store: Store) -> None:
    """A store that began in format 1 must be rewritten once, as soon as there is room for that."""
    with suppress(InputError), store.transaction() as database:
        used = _pragma(database, "page_count") - _pragma(database, "freelist_count")
        needed = 2 * used * _pragma(database, "page_size")
        if (
            not _pragma(database, "auto_vacuum")
            and shutil.disk_usage(store.path.parent).free > needed
        ):
            database.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
