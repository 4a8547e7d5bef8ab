from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.numerics.bits import pack
from engine.options import TrialOptions
from engine.subgroups.levels import build_variables, tertiles
from engine.subgroups.membership import Membership
from engine.table.expressions import select
from engine.table.naming import Naming
from engine.table.table import Table
from tests import plain
from tests.support import COVARIATES, QUICK

OPTIONS = {**QUICK, "outcome": "score"}


def members_of(plan):
    return [frozenset(plan.trial.rows[mask]) for mask in plan.family.membership.masks(slice(None))]


@pytest.mark.parametrize(
    "options",
    [
        {"depth": 1},
        {"depth": 2, "unions": True},
        {"depth": 1, "unions": True, "min_per_arm": 45},
        {"depth": 3, "missing_level": True, "min_per_arm": 2},
        {"depth": 4, "min_per_arm": 1},
        {"depth": 2, "cuts": {"age": [40, 50, 70], "stage": [1]}},
    ],
)
def test_enumeration_equals_brute_force(table, options):
    plan = plan_screen(table, **OPTIONS, **options)
    settings = plan.options
    variables = [
        plain.levels(table[name], (settings.cuts or {}).get(name), settings.missing_level)
        for name in COVARIATES
    ]
    treated = list(table["arm"] == "drug")
    expected = plain.definitions(
        variables, treated, settings.depth, settings.min_per_arm, settings.unions
    )
    assert set(members_of(plan)) == set(expected)
    assert len(plan.family) == len(set(expected))
    assert sum(map(len, plan.family.definitions)) == len(expected)


def test_every_definition_selects_its_subgroup_as_an_expression(table):
    table = table.rename(columns={"age": 'age "at entry" (y)'})
    table["region"] = table["region"].replace({"north": "N & E | <x>", "south": "it's"})
    covariates = ['age "at entry" (y)', "weight", "region"]
    options = {**OPTIONS, "covariates": covariates, "min_per_arm": 2}
    plan = plan_screen(table, **options, unions=True, missing_level=True, depth=3)
    for same, rows in zip(plan.family.definitions, members_of(plan), strict=True):
        for definition in same:
            assert set(np.flatnonzero(select(Table(table), definition.expression))) == rows


def test_merged_levels_equal_a_recoded_column(table):
    options = {**OPTIONS, "covariates": "region,stage,sex", "unions": True}
    plan = plan_screen(table, **options, merge="region=north+West; stage=1+3")
    recoded = table.replace({"region": {"west": "north"}, "stage": {3: 1}})
    assert set(members_of(plan)) == set(members_of(plan_screen(recoded, **options)))
    for (definition, *_), rows in zip(plan.family.definitions, members_of(plan), strict=True):
        assert set(np.flatnonzero(select(Table(table), definition.expression))) == rows
    assert plan.family.variables[0].levels[0].label == "region = north / west"
    for merge, message in (
        ("sex=F", "two or more"),
        ("sex=F+X", "value 'X'"),
        ("age=1+2", "not a"),
    ):
        with pytest.raises(engine.InputError, match=message):
            plan_screen(table, **options, merge=merge)


def test_the_shortest_definition_is_the_label(table):
    table["pregnant"] = np.where((table["sex"] == "F") & (table["age"] < 60), "Yes", "No")
    result = engine.screen(table, **{**OPTIONS, "covariates": ["sex", "pregnant"]})
    aliases = dict(zip(result.subgroups["label"], result.subgroups["aliases"], strict=True))
    assert aliases == {
        "sex = F": [],
        "sex = M": ["sex = M and pregnant = No"],
        "pregnant = No": [],
        "pregnant = Yes": ["sex = F and pregnant = Yes"],
        "sex = F and pregnant = No": [],
    }


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([1, 2, 3, 4, 5, 6, 7], ["x ≤ 3", "3 < x ≤ 5", "x > 5"]),
        ([1, 2, 3, 4, 5, 6], ["x ≤ 2.67", "2.67 < x ≤ 4.33", "x > 4.33"]),
        ([1, 2, 3, 4, 5], [f"x = {value}" for value in range(1, 6)]),
        ([0] * 20 + [1, 2, 3, 4, 5], ["x ≤ 0", "x > 0"]),
        ([1, 2, 3, 4, 5] + [9] * 20, []),
        (
            [1e4 + i / 1e3 for i in range(7)],
            ["x ≤ 10000.002", "10000.002 < x ≤ 10000.004", "x > 10000.004"],
        ),
    ],
)
def test_labels_of_levels(values, labels):
    frame = pd.DataFrame({"x": values}, dtype=float)
    table = Table(frame)
    trial = SimpleNamespace(
        covariates=dict(frame), naming=Naming(table), table=table, columns=lambda names: names
    )
    (variable,) = build_variables(trial, TrialOptions(arm="a", outcome="y", covariates=("x",)))
    assert [level.label for level in variable.levels] == labels


@pytest.mark.parametrize("seed", range(30))
def test_short_cuts_split_like_exact_tertiles(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(20, 200)).round(rng.integers(1, 9)) * 10.0 ** (
        seed % 7 - 3
    )
    codes = np.searchsorted(tertiles(values), values)
    found = {frozenset(np.flatnonzero(codes == code)) for code in set(codes)}
    assert found == set(map(frozenset, plain.levels(pd.Series(values))))


def test_tertiles_are_those_of_the_analysed_patients(table):
    others = table.assign(arm="third", age=200.0, patient=table["patient"] + "b")
    alone = engine.screen(table, **OPTIONS)
    assert engine.screen(pd.concat([table, others]), **OPTIONS).variables == alone.variables


def test_tiled_sums_equal_one_dense_product():
    rng = np.random.default_rng(0)
    masks, values = rng.random((900, 4321)) < 0.3, rng.normal(size=(3, 4321))
    members = Membership(pack(masks), 4321)
    np.testing.assert_allclose(members.sums(values), values @ masks.T, atol=1e-10)
    np.testing.assert_array_equal(members.count(masks[0]), (masks & masks[0]).sum(axis=1))


def test_too_many_subgroups_are_refused(table, monkeypatch):
    monkeypatch.setenv("SUBFUNNEL_MAX_SUBGROUPS", "50")
    with pytest.raises(engine.InputError, match=r"too many subgroups.* 50\. Lower the depth"):
        engine.screen(table, **OPTIONS)
