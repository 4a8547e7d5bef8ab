"""The store's use of the disk: room to delete when it is full, and giving space back."""

import os
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from app.storage.store import Store
from engine import InputError

RESERVE = "reserve"

_MEGABYTE = 2**20
_QUICK_TO_REWRITE = 128 * _MEGABYTE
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
    """A transaction that can delete on a full disk, after which the space is given back.

    Overwriting a page as it is freed would first copy it to the journal, which would need as much
    space as the trial has. So pages are only marked as free, and are removed afterwards.
    """
    with _reserve_released(store):
        with _without_overwriting(store) as database:
            database.execute("BEGIN IMMEDIATE")
            database.execute("PRAGMA application_id = 1")  # which marks a rewrite as due
            yield database
        _remove_free_pages(store)
        if rewrites_at_once(store):
            _rewrite(store)


def tidy(store: Store) -> None:
    """When a server starts: finish what deletions have left to do, and set the reserve aside."""
    with suppress(InputError), _reserve_released(store):
        _remove_free_pages(store)
        with store.transaction() as database:
            due = _pragma(database, "application_id") or not _pragma(database, "auto_vacuum")
        if due and _fits_a_rewrite(store):
            _rewrite(store)


def rewrites_at_once(store: Store) -> bool:
    """Whether a deletion ends with a rewrite. That of a large store would keep pages waiting."""
    return _used_bytes(store) <= _QUICK_TO_REWRITE and _fits_a_rewrite(store)


def _fits_a_rewrite(store: Store) -> bool:
    return shutil.disk_usage(store.path.parent).free > 2 * _used_bytes(store)


def _rewrite(store: Store) -> None:
    """SQLite leaves scraps of the rows that it moves between pages, and only this removes them.

    It also lets a store that began in format 1 shrink. VACUUM works on a whole copy of the store,
    which is kept in memory if it is small, and otherwise in the data folder.
    """
    is_large = _used_bytes(store) > _QUICK_TO_REWRITE
    with suppress(InputError, UnicodeError), store.transaction() as database:
        try:
            if is_large:  # only at the start, when no other thread minds this process-wide setting
                folder = str(store.path.parent).replace("'", "''")
                database.executescript(
                    f"PRAGMA temp_store_directory = '{folder}'; PRAGMA temp_store = FILE"
                )
            database.executescript(
                "PRAGMA auto_vacuum = INCREMENTAL; VACUUM; PRAGMA application_id = 0"
            )
        finally:
            if is_large:
                database.execute("PRAGMA temp_store_directory = ''")


@contextmanager
def _reserve_released(store: Store) -> Iterator[None]:
    with _lock:
        with suppress(OSError):
            store.path.with_name(RESERVE).unlink()
        try:
            yield
        finally:
            keep_reserve(store)


@contextmanager
def _without_overwriting(store: Store) -> Iterator[sqlite3.Connection]:
    with store.transaction() as database:
        database.execute("PRAGMA secure_delete = FAST")
        yield database


def _used_bytes(store: Store) -> int:
    with store.transaction() as database:
        pages = _pragma(database, "page_count") - _pragma(database, "freelist_count")
        return pages * _pragma(database, "page_size")


def _remove_free_pages(store: Store) -> None:
    with _without_overwriting(store) as database:
        if _pragma(database, "auto_vacuum"):
            _shrink(database, store)
        elif _pragma(database, "freelist_count"):
            _overwrite_free_pages(database)


def _pragma(database: sqlite3.Connection, name: str) -> int:
    return int(database.execute(f"PRAGMA {name}").fetchone()[0])


def _shrink(database: sqlite3.Connection, store: Store) -> None:
    """Cut the free pages off the file, in steps that fit the disk and keep nobody waiting."""
    page = _pragma(database, "page_size")
    while _pragma(database, "freelist_count"):
        room = min(shutil.disk_usage(store.path.parent).free // 8, 16 * _MEGABYTE)
        database.executescript(f"PRAGMA incremental_vacuum({max(8, room // page)})")


def _overwrite_free_pages(database: sqlite3.Connection) -> None:
    """Erase what deleted rows left in a file that cannot shrink yet, by using its free pages again.

    That needs no journal, and so works on a full disk.
    """
    page = _pragma(database, "page_size")
    database.execute("BEGIN IMMEDIATE")
    database.execute("CREATE TABLE zeros (content BLOB)")
    while free := _pragma(database, "freelist_count"):
        # With a quarter of a page to stay in the row itself, every other page is filled to its end.
        size = min(free, 4096) * (page - 4) + page // 4
        database.execute("INSERT INTO zeros VALUES (zeroblob(?))", (size,))
    database.execute("DROP TABLE zeros")
