"""What holds for the omnibus test, simultaneous inference and covariate adjustment alike."""

import json

import numpy as np
import pandas as pd
import pytest

import engine
from tests.support import COVARIATES, TEST_ENDPOINTS, MemoryCache, small_trial

ARMS = {"arm": "arm", "treated": "drug", "control": "placebo", "draws": 199}
CASES = {
    "omnibus": (engine.omnibus, {"covariates": COVARIATES}),
    "omnibus, given terms": (
        engine.omnibus,
        {"covariates": "sex,stage", "adjust_for": "age,region"},
    ),
    "simultaneous": (
        engine.simultaneous,
        {"subgroups": "all,sex=F,stage>1", "adjust_for": "age,weight,region"},
    ),
    "adjust": (engine.adjust, {"subgroup": "sex=F", "adjust_for": "age,weight,region"}),
}


def scale_free(result):
    if isinstance(result, engine.OmnibusResult):
        return [result.p_value, *result.subgroups["statistic"]]
    rows = result.table() if isinstance(result, engine.AdjustResult) else result.rows
    return [
        *(rows["estimate"] / rows["se"]).abs(),
        *rows["p_bonferroni"],
        *rows.get("p_adjusted", []),
    ]


@pytest.mark.parametrize("kind", TEST_ENDPOINTS)
@pytest.mark.parametrize("case", CASES)
def test_row_order_units_names_and_swapped_arms(table, case, kind):
    run, options = CASES[case]
    options = {**ARMS, **options, **TEST_ENDPOINTS[kind]}
    cache = MemoryCache()
    expected = run(table, **options, cache=cache)
    record, stored = expected.to_dict(), len(cache.stored)
    assert (
        run(table.sample(frac=1, random_state=1), **record["options"], cache=cache).to_dict().keys()
        == record.keys()
    )
    assert len(cache.stored) == stored > 0
    assert (
        type(expected).from_dict(json.loads(json.dumps(record, allow_nan=False))).to_dict()
        == record
    )

    changed = table.sample(frac=1, random_state=1).assign(
        age=lambda t: t["age"] * 365.25e3 - 7,
        weight=lambda t: t["weight"] * 1e-6,
        score=lambda t: t["score"] * 1e-4 + 3,
        days=lambda t: t["days"] / 7,
        region=lambda t: t["region"].map({"north": "z", "south": "NA", "west": "None"}),
    )
    swapped = {"treated": "placebo", "control": "drug"}
    if run is engine.omnibus:
        swapped["better"] = "higher" if kind == "binary" else "lower"
    for found in (run(changed, **options), run(table, **options | swapped)):
        np.testing.assert_allclose(scale_free(found), scale_free(expected), rtol=1e-5, atol=1e-6)


def test_an_option_of_another_analysis_is_reported(table):
    result = engine.omnibus(table, **ARMS, outcome="score", covariates="sex", folds=3)
    assert result.warnings == ["This analysis has no use for `folds`: ignored."]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
@pytest.mark.parametrize("case", CASES)
def test_awkward_small_trials_give_numbers_or_reasons(case, seed):
    rng = np.random.default_rng(seed)
    table = small_trial(int(rng.integers(14, 90)), seed, rng.uniform(0.3, 0.7))
    if seed % 4 == 0:  # no event and no variation in one arm
        table.loc[table["arm"] == "drug", ["died", "status", "score"]] = ["no", 0, 1.0]
    if seed % 4 == 1:  # no censoring, and times of zero
        table = table.assign(status=1, days=table["days"] - 10)
    run, options = CASES[case]
    options = {
        **ARMS,
        **options,
        **list(TEST_ENDPOINTS.values())[seed % 3],
        "draws": 39,
        "min_per_arm": 1,
    }
    try:
        result = run(table, **options)
    except engine.InputError as error:
        problem = str(error)
    else:
        problem = None
        json.dumps(result.to_dict(), allow_nan=False)
        rows = (
            result.table()
            if run is engine.adjust
            else result.subgroups
            if run is engine.omnibus
            else result.rows
        )
        numbers = pd.DataFrame(rows.filter(regex="^(estimate|se|statistic|p_[a-z]+)$"), dtype=float)
        assert (np.isfinite(numbers).all(axis=1) == rows["reason"].isna()).all()
    assert problem is None or problem.count(".") >= 2
