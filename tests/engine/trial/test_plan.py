"""The plan, and the cohort that its endpoints share."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest

import engine
from engine.options import Endpoint, ScreenOptions
from engine.plan import Plan
from engine.table.table import Table
from engine.trial.trial import build_trial, build_trials
from tests.support import BASE, ENDPOINTS, small_trial

# With these variables most patients have many twins, whom an outcome could put in order.
COARSE = {**BASE, "covariates": ["sex", "stage"], "strata": "sex"}


def trial_of(table, **options):
    return build_trial(Table(table), ScreenOptions.parse({**COARSE, **options}))[0]


def draws(arms):
    signs, changes = (
        arms.shuffled_signs(np.ones(arms.size)),
        arms.changed_arms(np.full(arms.size, 0.3)),
    )
    return np.array([draw(np.random.default_rng(1), 20) for draw in (signs, changes)])


def test_flat_options_are_the_short_way_to_write_a_frozen_plan():
    options = ScreenOptions.parse({**COARSE, **ENDPOINTS["time_to_event"], "depth": 3, "seed": 7})
    plan = Plan.of(options)
    assert (plan.design.strata, plan.comparison.control) == (("sex",), ("placebo",))
    assert (plan.variables.depth, plan.method.seed, plan.endpoint.horizon) == (3, 7, 300)
    assert list(plan.endpoint.columns()) == ["status", "days"]
    blank = ScreenOptions.parse({"arm": "a", "outcome": "b", "seed": 7})
    assert plan.as_options(blank) == options
    with pytest.raises(FrozenInstanceError):
        plan.endpoint.outcome = "died"


@pytest.mark.parametrize("cluster", [None, "ward"])
def test_order_folds_and_draws_do_not_depend_on_the_outcome(table, cluster):
    table["ward"] = table["arm"] + table["sex"] + (table.index % 9).astype(str)
    table["noise"] = np.random.default_rng(0).normal(size=len(table))
    outcomes = [*ENDPOINTS.values(), {"outcome": "noise"}]
    first, *others = (trial_of(table, **outcome, cluster=cluster) for outcome in outcomes)
    for other in others:
        assert np.array_equal(other.rows, first.rows)
        assert np.array_equal(other.arms.turns(1), first.arms.turns(1))
        assert np.array_equal(draws(other.arms), draws(first.arms))


@pytest.mark.parametrize("pair", [("age", "weight"), ("region", "stage"), ("pulse", "height")])
def test_the_order_does_not_depend_on_the_names_of_variables(table, pair):
    table["pulse"], table["height"] = np.random.default_rng(0).normal(size=(2, len(table)))
    swapped = table.rename(columns=dict(zip(pair, pair[::-1], strict=True)))
    first, second = (trial_of(one, outcome="score", covariates=pair) for one in (table, swapped))
    assert np.array_equal(first.rows, second.rows)


@pytest.mark.parametrize("dropped", [[], ["patient"]])
def test_endpoints_with_different_patients_share_the_cohorts_draws(table, dropped):
    table = table.drop(columns=dropped)
    table.loc[::7, "score"], table.loc[3::5, "died"] = np.nan, None
    plan = Plan.of(ScreenOptions.parse({**COARSE, "outcome": "score"}))
    plan = replace(plan, endpoints=(plan.endpoint, Endpoint(outcome="died", event="yes")))
    score, died = build_trials(Table(table), plan, [(), ()])
    assert (score.size, died.size) == (table["score"].count(), table["died"].count())
    assert score.arms.cohort.size == len(table.dropna(subset=["score", "died"], how="all"))
    both, in_score, in_died = np.intersect1d(score.rows, died.rows, return_indices=True)
    assert len(both) > 200
    assert np.array_equal(draws(score.arms)[..., in_score], draws(died.arms)[..., in_died])
    for trial in (score, died):
        assert np.array_equal(trial.treated, (table["arm"] == "drug").to_numpy()[trial.rows])

    shuffled = table.sample(frac=1, random_state=0)
    again = build_trials(Table(shuffled), plan, [(), ()])[0]
    assert np.array_equal(again.outcome.value, score.outcome.value)
    assert np.array_equal(draws(again.arms), draws(score.arms))


def test_a_patient_has_one_arm_in_all_endpoints():
    first = small_trial().assign(period=1)
    second = first.assign(period=2, arm=first["arm"].map({"drug": "placebo", "placebo": "drug"}))
    endpoints = [{"outcome": "score", "where": f"period={period}"} for period in (1, 2)]
    with pytest.raises(engine.InputError, match=r"300 patient\(s\) have another arm"):
        engine.simultaneous(
            pd.concat([first, second]), arm="arm", treated="drug", endpoints=endpoints
        )
