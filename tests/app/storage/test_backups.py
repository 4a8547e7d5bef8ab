import io
import sqlite3
import sys
from contextlib import closing

import pytest

from app.storage import backups
from app.storage.deletion import delete_trial
from app.storage.schema import FORMAT
from app.storage.store import FILE_NAME, Store
from tests import stored


@pytest.fixture
def data(tmp_path):
    return stored.data_folder("format-1", tmp_path / "data")


def test_a_backup_and_its_restore_have_every_row(command, data, tmp_path, monkeypatch):
    before = (data / FILE_NAME).read_bytes()
    assert command("backup", "copy", "--data-dir", data)[0] == 0
    assert (data / FILE_NAME).read_bytes() == before  # so that the older version can go on
    assert stored.dump("copy") == stored.dump(data / FILE_NAME)
    assert "exists already" in command("backup", "copy", "--data-dir", data)[2]

    copy = io.BytesIO((tmp_path / "copy").read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(copy))
    assert command("restore", "-", "--data-dir", "new")[:2] == (0, "Restored 1 trial to 'new'.\n")
    assert stored.dump(tmp_path / "new" / FILE_NAME) == stored.dump(Store(data).path)
    for path in (tmp_path / "copy", tmp_path / "new" / FILE_NAME):
        assert path.stat().st_mode & 0o077 == 0


def test_a_store_is_replaced_only_on_request_and_is_kept(command, data):
    command("backup", "copy", "--data-dir", data)
    Store(data).add_trial([("later.csv", b"a\n1")], {})
    before = (data / FILE_NAME).read_bytes()
    assert "--replace" in command("restore", "copy", "--data-dir", data)[2]
    assert (data / FILE_NAME).read_bytes() == before
    status, said, _ = command("restore", "copy", "--data-dir", data, "--replace")
    (kept,) = backups.copies_in(data)
    assert (status, kept in said, (data / kept).read_bytes()) == (0, True, before)
    assert len(Store(data).trials()) == 1


def test_a_bad_copy_is_refused_and_changes_nothing(command, data, tmp_path):
    good = (data / FILE_NAME).read_bytes()

    def changed(statement, content=good):
        (path := tmp_path / "changed").write_bytes(content)
        with closing(sqlite3.connect(path)) as database:
            database.executescript(statement)
        return path.read_bytes()

    for content, cause in (
        (b"", "empty"),
        (good[:100], "cut short"),
        (good[:-4096], "cut short"),
        (good[:-1], "cut short"),
        (good.replace(b"P7,", b"P8,"), "damaged"),
        (changed("UPDATE tasks SET result = substr(result, 1, 50)"), "damaged"),
        (changed("DELETE FROM contents"), "damaged"),
        (b"arm,score\n" * 100, "no backup"),
        (changed("CREATE TABLE trials (id); PRAGMA user_version = 1", b""), "no backup"),
        (changed(f"PRAGMA user_version = {FORMAT + 1}"), "Upgrade"),
    ):
        (tmp_path / "bad").write_bytes(content)
        status, _, said = command("restore", "bad", "--data-dir", data, "--replace")
        assert (status, cause in said) == (2, True), said
    assert "Check the path" in command("restore", "absent", "--data-dir", data, "--replace")[2]
    assert (data / FILE_NAME).read_bytes() == good
    assert {path.name for path in data.iterdir()} == {FILE_NAME, "lock"}


def test_a_failed_backup_leaves_nothing(command, data, tmp_path):
    resource = pytest.importorskip("resource")
    (out := tmp_path / "out").mkdir()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        status, _, said = command("backup", out / "copy", "--data-dir", data)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "No backup was made" in said) == (2, True)
    path = data / FILE_NAME
    path.write_bytes(path.read_bytes().replace(b"P7,", b"P8,"))
    assert "damaged" in command("backup", out / "copy", "--data-dir", data)[2]
    assert list(out.iterdir()) == []


def test_the_store_is_free_whenever_a_backup_writes(data, tmp_path, monkeypatch):
    store, connect, locked = Store(data), sqlite3.connect, []
    doomed = store.add_trial([("b.csv", b"a\n1")], {}, packed=b"table")

    class Watched(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith("INSERT"):
                with closing(connect(store.path, timeout=0)) as writer:
                    try:
                        writer.execute("BEGIN EXCLUSIVE")
                    except sqlite3.OperationalError:
                        locked.append(True)
                        raise
                if len(locked) == 0:
                    delete_trial(store, doomed)
                locked.append(False)
            return super().execute(statement, *values)

    def watch(path, **settings):
        factory = Watched if str(path).endswith(".partial") else sqlite3.Connection
        return connect(path, **settings, factory=factory)

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", watch)
        assert backups.back_up(data, tmp_path / "copy") == 1
    assert set(locked) == {False}
    assert stored.dump(tmp_path / "copy") == stored.dump(store.path)
