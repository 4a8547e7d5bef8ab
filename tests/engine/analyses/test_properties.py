"""What must not change a result, with all three learners."""

import json
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.screen.rerandomization import rerandomize
from engine.numerics.bits import pack
from engine.outcomes import Fit, Scores
from engine.randomisation import Randomisation
from engine.subgroups.membership import Membership
from tests.support import BASE, ENDPOINTS, QUICK, no_patterns, small_trial

OPTIONS = {**BASE, "draws": 199, "folds": 3, "compare": True, "strata": "stage"}


@pytest.fixture(scope="module", params=ENDPOINTS)
def case(request):
    options = {**OPTIONS, **ENDPOINTS[request.param]}
    return options, engine.screen(small_trial(), **options)


def assert_same(found, expected, factor=1.0):
    def rows(result, scale):
        columns = result.subgroups[["estimate", "unadjusted", "p_value"]] / [scale, scale, 1]
        return columns.sort_values("estimate").to_numpy()

    np.testing.assert_allclose(rows(found, factor), rows(expected, 1), rtol=1e-6, atol=1e-9)

    def limits(result, scale):
        names = ["lower", "upper", "shrunken", "shrunken_lower", "shrunken_upper"]
        own = result.subgroups[names].to_numpy() / scale / result.overall["se"] * abs(scale)
        return np.sort(own, axis=None)

    np.testing.assert_allclose(limits(found, factor), limits(expected, 1), atol=1e-3)
    assert found.heterogeneity["p_value"] == expected.heterogeneity["p_value"]
    chances = [
        {one["name"]: one["probability"] for one in result.heterogeneity["variables"]}
        for result in (found, expected)
    ]
    assert chances[0] == pytest.approx(chances[1], abs=1e-4)
    assert found.other_scale == expected.other_scale
    for one, other in zip(found.comparison, expected.comparison, strict=True):
        assert one.t_max == pytest.approx(other.t_max)
        assert one.p_value == pytest.approx(other.p_value)
        assert one.contour(2) == pytest.approx(other.contour(2), rel=1e-5)


def test_row_and_column_order(case, table):
    options, expected = case
    shuffled = table.sample(frac=1, random_state=1).iloc[:, ::-1]
    assert engine.screen(shuffled, **options).to_dict() == expected.to_dict()


def test_row_order_among_patients_with_equal_data(table):
    options = {**OPTIONS, **ENDPOINTS["binary"], "covariates": ["sex", "stage"]}
    shuffled = table.sample(frac=1, random_state=1)
    assert engine.screen(shuffled, **options).to_dict() == engine.screen(table, **options).to_dict()


def test_order_of_covariates(case, table):
    options, expected = case
    assert_same(
        engine.screen(table, **{**options, "covariates": BASE["covariates"][::-1]}), expected
    )


def test_units(case, table):
    options, expected = case
    table = table.assign(
        age=table["age"] * 12 + 5,
        weight=table["weight"] / 453.6,
        score=table["score"] * 1e-4 + 3,
        days=table["days"] / 7,
    )
    factor = {"continuous": 1e-4, "binary": 1, "time_to_event": 1 / 7}[expected.outcome_kind]
    horizon = {"horizon": 300 / 7} if "horizon" in options else {}
    assert_same(engine.screen(table, **{**options, **horizon}), expected, factor)


def test_names_of_levels(case, table):
    options, expected = case
    table = table.assign(
        sex=table["sex"].map({"F": 2, "M": 1}),
        region=table["region"].map({"north": "z", "south": "NA", "west": "None"}),
        stage=table["stage"].map({1: "mild", 2: "grave", 3: "critical"}).astype("category"),
    )
    assert_same(engine.screen(table, **options), expected)


def test_swapped_arms(case, table):
    options, expected = case
    swapped = engine.screen(table, **{**options, "treated": "placebo", "control": "drug"})
    assert_same(swapped, expected, -1)


def test_pooled_arms(case, table):
    options, expected = case
    table["arm"] = np.where(table["arm"] == "drug", 1 + table.index % 2, 0)
    assert_same(engine.screen(table, **{**options, "treated": [1.0, "2"], "control": 0}), expected)


def test_a_row_filter_equals_a_filtered_table(case, table):
    options, expected = case
    stacked = pd.concat([table.assign(visit=1, score=0.0), table.assign(visit=2)])
    assert_same(engine.screen(stacked, **options, where="visit=2"), expected)


def test_nullable_and_text_columns(case, table):
    options, expected = case
    assert_same(engine.screen(table.convert_dtypes(), **options), expected)
    assert_same(engine.screen(table.astype("string"), **options), expected)


def test_a_constant_added_to_the_effect_moves_the_funnel_and_nothing_else(table):
    options = {**QUICK, "outcome": "score"}
    before = engine.screen(table, **options).subgroups.set_index("label").sort_index()
    table["score"] += 7 * (table["arm"] == "drug")
    after = engine.screen(table, **options).subgroups.set_index("label").sort_index()
    np.testing.assert_allclose(after["estimate"], before["estimate"] + 7)
    np.testing.assert_allclose(after["p_value"], before["p_value"])


def test_the_table_is_left_as_it_was(table):
    engine.screen(table, **QUICK, outcome="score")
    pd.testing.assert_frame_equal(table, small_trial())


def test_the_seed_matters(table):
    first, second = (engine.screen(table, **QUICK, outcome="score", seed=s) for s in (1, 2))
    assert first.homogeneity.contour(2) != second.homogeneity.contour(2)
    assert first.overall["estimate"] != second.overall["estimate"]


@pytest.mark.slow
def test_any_number_of_cores_gives_the_same_digits(tmp_path):
    small_trial(2500).to_csv(tmp_path / "trial.csv", index=False)
    spec = {**OPTIONS, "outcome": "score", "draws": 2200, "depth": 3}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    command = [sys.executable, "-m", "app", "screen", "trial.csv", "--spec", "spec.json", "--json"]
    outputs = set()
    for threads in ("1", "2", "7"):
        names = ("SUBFUNNEL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        environment = {**os.environ, **dict.fromkeys(names, threads)}
        outputs.add(subprocess.check_output(command, cwd=tmp_path, env=environment))
    assert len(outputs) == 1


@pytest.mark.slow
def test_memory_of_the_draws_is_bounded(monkeypatch):
    """As dense arrays, the membership matrix would take 320 MB and so would the draws."""
    monkeypatch.setenv("SUBFUNNEL_THREADS", "1")
    rng = np.random.default_rng(0)
    members = Membership(pack(rng.integers(2, size=(2000, 40_000), dtype=np.uint8)), 40_000)
    arms = Randomisation(rng.random(40_000) < 0.5, np.full(40_000, 0.5), np.zeros(40_000, int))
    scores = Scores.of_pseudo_outcomes(rng.normal(size=40_000))
    fit = Fit(scores, 1.0, {}, arms.shuffled_signs(scores.u), [])
    tracemalloc.start()
    rerandomize(fit, members, no_patterns(40_000), draws=2000, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
