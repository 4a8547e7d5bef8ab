import random
import sqlite3
from contextlib import closing

import pytest

from app.storage import space
from app.storage.deletion import delete_trial
from app.storage.schema import FORMAT
from app.storage.store import NotFoundError, Store
from engine import InputError
from tests import stored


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


def test_a_stored_table_stays_and_another_reading_is_another_trial(tmp_path):
    store, files = Store(tmp_path), [("t.csv", b"a,b\n1,2")]
    first = store.add_trial(files, {}, packed=b"as read before")
    second = store.add_trial(files, {}, packed=b"as read after")
    store.keep_table(first, b"as read after")
    assert [store.packed_table(one) for one in (first, second)] == [
        b"as read before",
        b"as read after",
    ]
    assert store.add_trial(files, {}, packed=b"as read after") == second
    assert store.add_trial(files, {}, "another owner", b"as read after") != second


@pytest.mark.parametrize("sample", ["format-1", "format-2"])
def test_the_migration_keeps_every_row_or_changes_nothing(tmp_path, sample):
    path = stored.data_folder(sample, tmp_path / "data") / "subfunnel.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE replications (in_the_way)")  # of the migration's last step
        before = stored.dump(path)
        with pytest.raises(InputError):
            Store(path.parent)
        assert stored.dump(path) == before
        database.execute("DROP TABLE replications")
    space.tidy(store := Store(path.parent))
    assert stored.dump(path).items() >= before.items()
    assert store.rows("PRAGMA user_version") == [(FORMAT,)]


@pytest.mark.parametrize("room", [True, False])
def test_a_store_from_format_1_loses_a_deleted_trial_and_then_shrinks(tmp_path, monkeypatch, room):
    store = Store(stored.data_folder("format-1", tmp_path / "data"))
    before = stored.dump(store.path)
    trial = store.add_trial([("t.csv", b"Zzyzx" * 10**6)], {}, packed=b"Zzyzx" * 10**4)
    with monkeypatch.context() as patch:
        patch.setattr(space, "_fits_a_rewrite", lambda _: room)
        delete_trial(store, trial)
    assert stored.holding(store.path.parent, b"Zzyzx") == []
    if not room:
        space.tidy(store)
    assert store.path.stat().st_size < 200_000
    assert stored.dump(store.path) == before


def test_no_scrap_of_a_deleted_trial_stays_between_other_rows(tmp_path):
    store, chance, words = Store(tmp_path), random.Random(0), {}
    for number in range(60):
        word = f"<patient {number}>".encode()
        file, table = (word * chance.randrange(1, 150) for _ in range(2))
        words[store.add_trial([("t.csv", file)], {}, packed=table)] = word
    for trial in chance.sample(list(words), 60):
        delete_trial(store, trial)
        assert words[trial] not in store.path.read_bytes()
