import json
import os
import subprocess
import sys

import pytest

import engine
from app.cache import open_cache
from engine.effects import pseudo
from engine.homogeneity import references
from tests.support import QUICK


def test_another_process_finds_what_one_has_cached(tmp_path, table, monkeypatch):
    options = {**QUICK, "outcome": "score"}
    table.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "spec.json").write_text(json.dumps(options))
    arguments = ["screen", "trial.csv", "--spec", "spec.json", "--data-dir", "data", "--json"]
    first = subprocess.check_output([sys.executable, "-m", "app", *arguments], cwd=tmp_path)
    for module, name in ((pseudo, "cross_fit"), (references, "rerandomization_maxima")):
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
