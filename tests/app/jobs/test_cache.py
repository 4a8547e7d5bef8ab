import json
import os
import subprocess
import sys

import pytest

import engine
from app.jobs.cache import empty_cache, open_cache
from engine.analyses.screen import references
from engine.outcomes import means
from tests.support import QUICK


@pytest.mark.slow
def test_another_process_finds_what_one_has_cached(tmp_path, table, monkeypatch):
    options = {**QUICK, "outcome": "score"}
    table.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "spec.json").write_text(json.dumps(options))
    arguments = ["screen", "trial.csv", "--spec", "spec.json", "--data-dir", "data", "--json"]
    first = subprocess.check_output([sys.executable, "-m", "app", *arguments], cwd=tmp_path)
    for module, name in ((means, "cross_fit"), (references, "rerandomize")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("Computed again."))
    shuffled = engine.read_table(tmp_path / "trial.csv").sample(frac=1, random_state=1)
    second = engine.screen(shuffled, **options, cache=open_cache(tmp_path / "data"))
    assert second.to_dict() == json.loads(first)


def test_entries_are_plain_bytes_and_the_least_used_go_first(tmp_path, monkeypatch):
    monkeypatch.setenv("SUBFUNNEL_CACHE_MB", "1")
    cache, size = open_cache(tmp_path, "trial"), 300_000
    for age, key in enumerate("abc"):
        cache.set(key, key.encode() * size)
        os.utime(tmp_path / "cache" / f"trial.{key}", (age, age))
    assert cache.get("a") == b"a" * size
    assert open_cache(tmp_path, "other").get("a") is None
    for key in "de":
        cache.set(key, key.encode() * size)
    stored = {path.read_bytes()[4:] for path in (tmp_path / "cache").iterdir()}
    assert stored == {key.encode() * size for key in "acde"}


def test_no_unfinished_write_outlives_its_trial(tmp_path):
    writer = """
import os, resource, signal, sys
from pathlib import Path
from app.jobs.cache import open_cache
cache = open_cache(Path(sys.argv[1]), "trial")
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))  # it refuses writes as a full disk does
cache.set("refused", bytes(5000))
assert os.listdir(Path(sys.argv[1], "cache")) == []
os.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
cache.set("killed", b"predictions")
"""
    assert subprocess.run([sys.executable, "-c", writer, tmp_path]).returncode == -9
    folder = tmp_path / "cache"
    (left,) = folder.iterdir()
    assert b"predictions" in left.read_bytes()
    open_cache(tmp_path, "other").set("entry", b"kept")
    (folder / "tmpk3x9.__wz_cache").write_bytes(b"as version 0.1 left it")
    empty_cache(tmp_path, "trial")
    assert [path.name for path in folder.iterdir()] == ["other.entry"]


def test_a_key_cannot_leave_the_folder(tmp_path):
    with pytest.raises(ValueError, match="plain file name"):
        open_cache(tmp_path, "trial").set("/../../subfunnel.sqlite", b"")
