"""A machine on which XGBoost fails to load, as it does on a Mac without libomp."""

import sys
import threading
from contextlib import closing
from functools import partial

import pytest

import engine
from app.jobs import tasks
from app.jobs.worker import LocalRunner
from app.storage.store import Store
from engine.numerics.learners import obstacle_to_trees
from engine.options import LEARNERS, ScreenOptions
from tests.support import BASE

OPTIONS = {**BASE, "outcome": "score", "draws": 199, "folds": 3, "depth": 1}
BROKEN = """
class XGBoostError(ValueError): ...
raise XGBoostError("XGBoost Library could not be loaded. OpenMP runtime is not installed")
"""


@pytest.fixture
def broken(tmp_path, monkeypatch):
    (tmp_path / "xgboost.py").write_text(BROKEN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    obstacle_to_trees.cache_clear()
    yield
    obstacle_to_trees.cache_clear()


@pytest.mark.usefixtures("broken")
def test_the_default_gives_way_and_a_choice_is_refused(table):
    result = engine.screen(table, **OPTIONS)
    assert result.options["learners"] == ["lasso"]
    (warning,) = [text for text in result.warnings if "XGBoost" in text]
    assert "lasso was the only outcome model" in warning
    assert "OpenMP library is missing" in warning
    result.warnings.remove(warning)
    assert engine.screen(table, **result.options).to_dict() == result.to_dict()
    for learners in ("boosting", ["lasso", "forest"], LEARNERS):
        with pytest.raises(engine.InputError, match="OpenMP library is missing") as refusal:
            engine.screen(table, **OPTIONS, learners=learners)
        assert refusal.value.remedies[0].options == {"learners": ["lasso"]}


@pytest.mark.slow
@pytest.mark.usefixtures("broken")
def test_the_pages_screen_runs_and_its_comparison_keeps_the_same_models(tmp_path, table):
    store = Store(tmp_path / "data")
    trial = store.add_trial([("trial.csv", table.to_csv(index=False).encode())], {})
    analysis = store.add_analysis(trial, ScreenOptions.parse(OPTIONS).to_dict(), "")
    assert store.analysis(analysis).options["learners"] == list(LEARNERS)
    with closing(LocalRunner(tasks.warm_up, 600, 4000)) as runner:
        work = partial(tasks.run, tmp_path / "data", analysis, tasks.SCREEN, "")
        ending = runner.run(work, lambda *_: None, threading.Event())
    assert ending.state == "done"
    assert any("XGBoost" in str(text) for text in tasks.decode(ending.result)["warnings"])
    store.end_task(analysis, tasks.SCREEN, "done", "", ending.result)
    assert tasks.prepare(store, analysis, tasks.COMPARE, "").options["learners"] == ["lasso"]
