"""The team's plan for the forest plot."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import engine
from app.workspace.forest_plan import ForestPlan
from engine import InputError
from tests.support import small_trial


def changed(plan, *changes):
    for change in changes:
        plan = plan.changed(change)
        assert plan.changed(change) == plan  # it may be sent twice
    return plan


def test_changes_name_their_items_so_that_they_fit_a_plan_that_has_moved_on():
    plan = changed(
        ForestPlan(["a", "b", "c"]),
        {"add": "d", "name": "D"},
        {"move": "c", "before": "a"},
        {"remove": "b"},
        {"move": "b", "before": "c"},
        {"move": "a", "before": "b"},
        {"rename": "a", "of": "a", "text": " A "},
        {"rename": "a>1", "of": "a", "text": "High"},
        {"cut": "a", "text": "2, 3"},
        {"rename": "d", "of": "d", "text": ""},
        {"region": "site"},
        {"pool": "North", "values": ["1", "2"]},
        {"pool": "South", "values": ["2", "3"]},
        {"pool": "West", "values": ["1"]},
    )
    assert (plan.planned, plan.names) == (["c", "d", "a"], {"a": {"a": "A"}})
    assert (plan.cuts, plan.regions) == ({"a": [2, 3]}, {"South": ["2", "3"], "West": ["1"]})
    assert changed(plan, {"unpool": "South"}).regions == {"West": ["1"]}
    assert changed(plan, {"region": "country"}).regions == {}


def test_the_stored_plan_gives_the_engines_forest(team):
    table = small_trial().assign(site=list("ABCDEFGHIJ") * 30)
    trial = team.upload(table)
    analysis = team.screened(trial, covariates=["site", "age", "sex", "stage"], strata=["stage"])
    assert team.forests.plan(analysis).planned == ["stage", "age", "sex"]
    for change in (
        {"add": "60 < weight ≤ 80", "typed": True},
        {"rename": "sex=F", "of": "sex", "text": "Women"},
        {"rename": "stage", "of": "stage", "text": "Stage"},
        {"remove": "stage"},
        {"cut": "age", "text": "65"},
        {"region": "site"},
        {"pool": "East", "values": list("ABCDE")},
        {"shrunken": False},
    ):
        team.forests.change(analysis, change)
    stored = team.forests.stored(analysis)
    for change, cause in (
        ({"add": "score>10", "typed": True}, "is the outcome"),
        ({"cut": "age", "text": "old"}, "old"),
        ({"cut": "age", "text": "200"}, "do not divide"),
        ({"pool": "", "values": ["F"]}, "give their region a name"),
        ({"pool": "West", "values": ["Z"]}, "'Z'"),
    ):
        with pytest.raises(InputError, match=cause):
            team.forests.change(analysis, change)
    assert (team.forests.stored(analysis), stored.author) == (stored, "owner")

    direct = engine.forest(
        table,
        **{**team.analyses.result(analysis).options, "cuts": "age=65"},
        planned=["age", "sex", "weight>60 & weight<=80"],
        rename={"sex=F": "Women"},
        region="site",
        regions="East=A+B+C+D+E",
        shrunken=False,
    )
    shown = team.review(analysis).forest
    pd.testing.assert_frame_equal(shown.rows, direct.rows)
    assert (shown.regions, shown.warnings) == (direct.regions, direct.warnings)

    other = team.screened(trial, outcome="died", event="yes", better="lower")
    team.forests.change(other, {"adopt": True})
    assert list(team.forest(other).rows["label"]) == list(direct.rows["label"])
    assert team.forests.earlier(other) is None


def test_people_who_change_the_plan_at_once_lose_nothing(team):
    analysis = team.screened(covariates=["sex"])
    added = [f"age>{age}" for age in (40, 50, 60, 70)]

    def add(item):
        with team.acting("owner"):
            team.forests.change(analysis, {"add": item})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, added))
    assert sorted(team.forests.plan(analysis).planned) == [*added, "sex"]
