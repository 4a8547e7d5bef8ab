"""The seed must not decide: repeats of the folds, their part in the error, and ties."""

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks.screening import Screening
from engine.analyses.screen.analysis import global_test
from engine.options import Method
from engine.outcomes import Run
from tests.support import QUICK, small_trial


def test_small_trials_get_more_repeats():
    repeats = [Run.of(Method(), patients).repeats for patients in (100, 262, 500, 1200, 5491)]
    assert repeats == [40, 40, 14, 2, 2]
    assert Run.of(Method(draws=199), 262).repeats == 2


@pytest.mark.parametrize("measure", ["risk_difference", "risk_ratio"])
def test_the_stated_error_is_the_spread_between_seeds(measure):
    """With two repeats on 120 patients, the folds matter much more than 2,000 draws."""
    table = small_trial(120)
    options = {**QUICK, "outcome": "died", "event": "yes", "measure": measure, "depth": 1}
    found = []
    for seed in range(30):
        done = Screening.of(table, **options, seed=seed)
        test = global_test(done.evidence, Method(draws=2000, seed=seed))
        largest = done.homogeneity
        found.append([test["p_value"], test["p_value_se"], largest.t_max, largest.fold_se])
    p, stated, _, by_folds = np.array(found).T
    assert p.std() > 3 * np.sqrt(0.25 / 2000)
    assert 2 / 3 < np.sqrt(np.mean(stated**2)) / p.std() < 3 / 2
    assert (by_folds > 0).all()


def test_a_record_keeps_the_folds_error_and_a_model_without_folds_has_none(table):
    options = {**QUICK, "outcome": "died", "event": "yes"}
    result = engine.screen(table, **options)
    test = engine.ScreenResult.from_record(result.to_record()).to_dict()["homogeneity"]
    by_draws = (test["p_value"] * (1 - test["p_value"]) / 199) ** 0.5
    assert test["p_value_se"] == result.to_dict()["homogeneity"]["p_value_se"] > by_draws
    test = engine.screen(table, **options, scale="ratio").heterogeneity
    assert test["p_value_se"] == pytest.approx(
        (test["p_value"] * (1 - test["p_value"]) / 199) ** 0.5
    )


@pytest.mark.parametrize("share", [0.2, 0.5])
def test_of_a_subgroup_and_its_complement_the_same_one_always_leads(share):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": range(200), "arm": np.arange(200) % 2, "x": rng.normal(size=200)})
    table["group"] = np.where(table["id"] < 200 * share, "few", "rest")
    table["y"] = rng.normal(size=200) + 3 * table["arm"] * (table["group"] == "few")
    options = {"arm": "arm", "outcome": "y", "covariates": ["group", "x"], "depth": 1}
    leaders = {
        engine.screen(
            table, **options, treated=seed % 2, learners="lasso", draws=19, seed=seed
        ).subgroups["label"][0]
        for seed in range(8)
    }
    assert len(leaders) == 1
    assert share == 0.5 or leaders == {"group = few"}
