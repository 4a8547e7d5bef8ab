"""The result's format, the cache, progress, and the demos."""

import json
import subprocess
import sys

import numpy as np
import pytest

import engine
from engine.options import REFERENCES
from engine.simulate import DEMOS, homogeneous_trial
from engine.simulate.homogeneous import EFFECT
from tests.support import ENDPOINTS, QUICK, MemoryCache

OPTIONS = {**QUICK, "outcome": "score"}


def test_the_documented_keys(table):
    found = engine.screen(table, **OPTIONS).to_dict()
    assert found["format"] == 1
    assert {"warnings", "sigma"} <= found.keys()
    assert {"treated", "control", "excluded"} <= found["patients"].keys()
    assert {"estimate", "se"} <= found["overall"].keys()
    assert {"reference", "t_max", "p_value", "s_value"} <= found["homogeneity"].keys()
    assert list(found["homogeneity"]["critical_values"]) == ["2", "5", "10"]
    keys = {"label", "variables", "n_treated", "n_control", "estimate", "t", "p_value", "s_value"}
    assert keys | {"unadjusted"} <= found["subgroups"][0].keys()


@pytest.mark.parametrize(
    ("kind", "better"), [("continuous", "higher"), ("binary", "lower"), ("time_to_event", "higher")]
)
def test_resolved_options_reproduce_the_result(table, kind, better):
    options = {**QUICK, **ENDPOINTS[kind], "horizon": None, "control": None, "cuts": "age=45,60"}
    first = json.loads(json.dumps(engine.screen(table, **options).to_dict(), allow_nan=False))
    assert first["options"]["better"] == better
    assert first["options"]["control"] == ["placebo"]
    assert (first["options"]["horizon"] is not None) == (kind == "time_to_event")
    assert engine.screen(table, **first["options"]).to_dict() == first


@pytest.mark.parametrize("reference", REFERENCES)
def test_a_record_restores_the_result(table, reference):
    result = engine.screen(table, **QUICK, **ENDPOINTS["time_to_event"], reference=reference)
    restored = engine.ScreenResult.from_record(json.loads(json.dumps(result.to_record())))
    assert restored.to_record() == result.to_record()
    np.testing.assert_array_equal(restored.band(0.83), result.band(0.83))
    with pytest.raises(engine.InputError, match="format 2"):
        engine.ScreenResult.from_record({**result.to_record(), "format": 2})


@pytest.mark.parametrize(
    ("change", "recomputed"),
    [
        ({}, []),
        ({"better": "lower", "reference": "bonferroni"}, []),
        ({"reference": "integration"}, ["integration"]),
        ({"draws": 299}, ["rerandomization"]),
        ({"probability": 0.61}, ["rerandomization"]),
        ({"depth": 3}, ["subgroups", "rerandomization", "unadjusted"]),
        ({"cuts": "age=50"}, ["subgroups", "rerandomization", "unadjusted"]),
        ({"seed": 2}, ["outcome-models", "rerandomization"]),
        ({"folds": 4}, ["outcome-models", "rerandomization"]),
        ({"learners": "forest"}, ["outcome-models", "rerandomization"]),
        # Another outcome leaves the patients' order, and so the subgroups, as they are.
        # An event is tested on the other scale too.
        (
            ENDPOINTS["binary"],
            ["outcome-models", "rerandomization", "ratio-model", "rerandomization", "unadjusted"],
        ),
    ],
)
def test_only_the_stages_whose_inputs_changed_are_recomputed(table, change, recomputed):
    cache = MemoryCache()
    engine.screen(table, **OPTIONS, cache=cache)
    cache.stored.clear()
    result = engine.screen(table, **{**OPTIONS, **change}, cache=cache)
    assert cache.stored == recomputed
    assert result.to_record() == engine.screen(table, **{**OPTIONS, **change}).to_record()


def test_a_damaged_or_failing_cache_changes_nothing(table):
    class Broken:
        def get(self, key):
            raise ConnectionError

        def set(self, key, value):
            raise OSError

    cache = MemoryCache()
    expected = engine.screen(table, **OPTIONS, cache=cache).to_dict()
    for key, value in cache.items():
        cache[key] = value[:220] + bytes([value[220] ^ 1]) + value[221:]
    for damaged in (cache, Broken()):
        assert engine.screen(table, **OPTIONS, cache=damaged).to_dict() == expected


def test_progress_rises_to_one_and_can_stop_the_run(table):
    seen = []
    engine.screen(table, **OPTIONS, compare=True, progress=lambda share, _: seen.append(share))
    assert (seen[0], seen[-1]) == (0, 1)
    assert np.diff(seen).min() > -1e-12

    def stop(share, text):
        if share > 0.1:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        engine.screen(table, **OPTIONS, progress=stop)


@pytest.mark.slow
def test_libraries_that_load_late_bring_no_blas_that_would_escape_the_thread_limit():
    code = """
from engine import screen
from threadpoolctl import threadpool_info
def loaded():
    return {one["filepath"] for one in threadpool_info() if one["user_api"] == "blas"}
before = loaded()
import scipy.interpolate, scipy.linalg, scipy.optimize, sklearn.linear_model, xgboost
print(len(before) > 0, loaded() - before)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True set()"


def test_the_engine_does_not_import_the_web_layer():
    code = "import sys, engine; print(sorted({'app', 'dash', 'flask'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DEMOS if name.startswith("cardiovascular")])
def test_the_cardiovascular_demo_has_the_papers_shape(name):
    demo = DEMOS[name]
    result = engine.screen(demo.table(), **demo.options, draws=999)
    assert (result.patients["treated"], result.patients["control"]) == (2194, 3297)
    assert [len(result.variables), result.warnings] == [19, []]
    assert 1350 < len(result.subgroups) < 1450
    assert "BMI" in result.subgroups["variables"][0]
    high = result.subgroups.set_index("label").loc[result.variables[0]["levels"][-1]]
    assert high["t"] * (1 if name.endswith("time") else -1) > 3


def test_the_other_demo_has_one_effect_for_all():
    options = DEMOS["homogeneous"].options
    result = engine.screen(homogeneous_trial(30_000), **options, learners="lasso", draws=999)
    assert result.overall["estimate"] == pytest.approx(EFFECT, abs=4 * result.overall["se"])
    assert result.homogeneity.p_value > 0.001
