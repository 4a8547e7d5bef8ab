"""A subgroup in which an arm has no observed outcome gets no estimate, in any analysis."""

from functools import partial

import numpy as np
import pytest

import engine
from engine.analyses.screen import analysis, subgroup_table
from engine.subgroups.family import build_family
from subfunnel.wording.findings import subgroup
from tests.engine.outcomes.cases import CASES, every_outcome

KINDS = ["visits", "restricted mean", "hazard", "incidence"]
NUMBERS = ["estimate", "lower", "upper", "shrunken", "unadjusted", "mean_treated", "t"]


def lost_in_the_west(seed=0):
    """No treated patient in the west reaches the last visit, or the first event."""
    table = every_outcome(400, seed)
    lost = (table["region"] == "west") & (table["arm"] == "drug")
    table.loc[lost, ["week3", "days", "status", "cause"]] = [np.nan, 1, 0, 0]
    return table


def options_of(kind):
    return CASES[kind].options | {"covariates": ["region", "sex"], "min_per_arm": 5}


@pytest.mark.parametrize("kind", KINDS)
def test_the_screen_the_explorer_and_the_forest_give_no_number(kind):
    table, options = lost_in_the_west(), options_of(kind)
    result = engine.screen(table, **options)
    everything = engine.screen(every_outcome(400), **options).subgroups["expression"]
    west = everything[everything.str.contains("west")]
    assert set(result.subgroups["expression"]) == set(everything) - set(west)
    assert any(f"{len(west)} of {len(everything)} subgroups are left" in w for w in result.warnings)

    explorer = engine.Explorer(table, result)
    row = explorer.describe("region=west")
    assert np.isnan([row[name] for name in NUMBERS]).all()
    assert row["n_treated"] > 5
    assert "in the treated arm" in subgroup.caveat(row)
    rest = explorer.measure([~explorer.mask("region=west")])[0]
    assert np.isfinite(rest["estimate"])
    assert np.isnan(rest["complement_estimate"])

    rows = engine.forest(table, screened=result, region="region", **options).rows
    is_west = rows["label"].str.contains("west")
    assert is_west.any()
    assert rows.loc[is_west, ["estimate", "shrunken", "shrunken_lower"]].isna().all(axis=None)
    assert rows.loc[is_west, "reason"].notna().all()
    assert rows.loc[rows["label"].str.contains("north"), "shrunken"].notna().all()


def test_adjust_gives_a_reason():
    options = {key: value for key, value in options_of("visits").items() if key != "min_per_arm"}
    del options["learners"], options["folds"]
    result = engine.adjust(lost_in_the_west(), **options, subgroup="region=west")
    for parts in result.estimators.values():
        assert parts["inside"]["estimate"] is parts["difference"]["estimate"] is None
        assert "nobody has the outcome" in parts["inside"]["reason"]
    assert result.estimators["ancova"]["outside"]["estimate"] is not None


@pytest.mark.parametrize("lacking", ["first", "second"])
def test_replicate_makes_no_test(lacking):
    tables = [lost_in_the_west(), every_outcome(400, 1)][:: 1 if lacking == "first" else -1]
    result = engine.replicate(*tables, **options_of("visits"), subgroups=["region=west"])
    (found,) = (own for own in result.findings if own["expression"] == "region=west")
    assert found[lacking]["estimate"] is found["p_value"] is None
    assert f"{lacking} trial's subgroup, in the treated arm" in found["reason"]


def test_a_stored_result_that_has_such_subgroups_still_opens(monkeypatch):
    table, options = lost_in_the_west(), options_of("visits")
    with monkeypatch.context() as earlier:
        earlier.setattr(analysis, "build_family", partial(build_family, keep_unobserved=True))
        earlier.setattr(subgroup_table, "are_observed", lambda _, own: np.ones((2, len(own)), bool))
        record = engine.screen(table, **options).to_record()
    stored = engine.ScreenResult.from_record(record | {"fingerprint": None})
    assert engine.Explorer(table, stored).describe("region=west")["rank"] is not None
    rows = engine.forest(table, screened=stored, **options).rows
    assert rows.loc[rows["label"].str.contains("west"), "shrunken"].isna().all()
