"""Rewriting the store puts no copy of it in the system's temporary folder."""

import os
import subprocess
import sys

import pytest

from app.storage.store import Store
from tests import stored

# SQLite reads SQLITE_TMPDIR once, so this needs a process of its own. It removes a temporary file's
# name at once, so only the folder's time of change shows that there was one. On Linux the file may
# never have a name (O_TMPFILE), so there inotify also reports any write in the folder.
STEPS = """
import ctypes, os, select, sqlite3, sys
from pathlib import Path
from app.storage import deletion, space
from app.storage.store import Store

store, temporary = Store(Path(sys.argv[1])), Path(os.environ["SQLITE_TMPDIR"])

def watch_writes():
    libc, IN_MODIFY = ctypes.CDLL(None), 2
    watcher = libc.inotify_init()
    assert libc.inotify_add_watch(watcher, bytes(temporary), IN_MODIFY) >= 0
    return watcher

def step(name, action):
    os.utime(temporary, (0, 0))
    watchers = [watch_writes()] if sys.platform == "linux" else []
    action()
    is_outside = temporary.stat().st_mtime > 0 or bool(select.select(watchers, [], [], 0)[0])
    is_due = store.rows("PRAGMA application_id") != [(0,)]
    print(name, "outside" * is_outside, "due" * is_due)

step("small", lambda: deletion.delete_trial(store, sys.argv[2]))
space._QUICK_TO_REWRITE = 0
step("large", lambda: deletion.delete_trial(store, sys.argv[3]))
step("start", lambda: space.tidy(store))
step("plain", lambda: sqlite3.connect(store.path).execute("VACUUM"))
"""


@pytest.mark.skipif(os.name != "posix", reason="SQLITE_TMPDIR is for Unix")
def test_neither_deleting_nor_starting_writes_outside_the_data_folder(tmp_path):
    data, temporary = tmp_path / "Ann's data", tmp_path / "temporary"
    temporary.mkdir()
    store, files = Store(data), [("kept.csv", os.urandom(6 * 2**20))]  # more than SQLite's cache
    kept = store.add_trial(files, {})
    deleted = [store.add_trial([(name, b"Zzyzx" * 100)], {}) for name in "ab"]
    env = {**os.environ, "SQLITE_TMPDIR": str(temporary)}
    printed = subprocess.check_output([sys.executable, "-c", STEPS, data, *deleted], env=env)
    assert [line.split() for line in printed.decode().splitlines()] == [
        ["small"],
        ["large", "due"],
        ["start"],
        ["plain", "outside"],  # which shows that the test would notice
    ]
    assert store.files(kept) == files
    assert stored.holding(data, b"Zzyzx") == []
