import sqlite3
from contextlib import closing

import pytest

from app.schema import FORMAT
from app.store import NotFoundError, Store
from engine import InputError


def test_work_is_there_after_a_restart_and_a_result_is_never_replaced(tmp_path):
    store = Store(tmp_path)
    trial = store.add_trial([("é.csv", b"a,b\n1,2")], {})
    analysis = store.add_analysis(trial, {"depth": 2}, "print")
    store.end_task(analysis, "screen", "failed", "Why.", None)
    store.end_task(analysis, "screen", "done", "", b"result")
    store.end_task(analysis, "screen", "cancelled", "", None)
    store.forget_ending(analysis, "screen")

    again = Store(tmp_path)
    assert again.add_trial([("é.csv", b"a,b\n1,2")], {}) == trial
    assert again.add_trial([("é.csv", b"a,b\n1,3")], {}) != trial
    assert again.add_analysis(trial, {"depth": 2}, "print") == analysis
    assert again.analysis(analysis).options == {"depth": 2}
    assert again.result(analysis, "screen") == b"result"
    with pytest.raises(NotFoundError):
        again.analysis("other")
    assert store.path.stat().st_mode & 0o077 == 0


def test_a_newer_or_damaged_store_is_refused_and_left_alone(tmp_path):
    path = Store(tmp_path).path
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    for content, message in ((path.read_bytes(), "Upgrade"), (b"damaged" * 100, "from a backup")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            Store(tmp_path)
        assert path.read_bytes() == content
