"""Counts, ordered categories, competing events, visits and clusters on public trials, against R."""

import json

import numpy as np
import pytest

import engine
from tests.support import public_file

CGD = {"arm": "treat", "treated": 1, "outcome": "infections", "exposure": "futime"}
BLADDER = {"arm": "treatment", "treated": "thiotepa", "control": "placebo", "outcome": "recur"}
HEART = {"arm": "trt_ab", "treated": 1, "outcome": "status", "event": 2, "exposure": "time"}
STREP = {"arm": "arm", "control": "Control", "outcome": "rad_num", "kind": "ordinal"}
LICORICE = {"arm": "treat", "treated": 1, "outcome": "pacu30min_throatPain", "kind": "ordinal"}
BYAR = {"arm": "rx", "treated": "5.0 mg estrogen", "control": "placebo", "outcome": "cause"}
BYAR |= {"time": "dtime", "event": 1, "competing": 2, "horizon": 60}
SANAD = {"arm": "treat", "treated": "LTG", "outcome": "with.status2", "time": "with.time"}
SANAD |= {"event": 2, "competing": 1, "horizon": 730}
PPACT = {"arm": "INTERVENTION", "treated": 1, "outcome": "PEGS", "cluster": "CLUST"}
WASH = {"arm": "tr", "treated": "Nutrition", "control": "Control", "outcome": "laz"}
HAMD = {"arm": "THERAPY", "treated": "DRUG", "outcome": "CHANGE", "baseline": "BASVAL"}
ACTG = {"arm": "arms", "treated": 1, "control": 0, "outcome": "cens", "event": 1, "time": "days"}


@pytest.fixture(scope="module")
def reference():
    return json.loads(public_file("reference/endpoints.json").read_text())


def screen(name, covariates, **options):
    table = engine.read_table(public_file(f"trials/{name}.csv"))
    result = engine.screen(table, covariates=covariates, **options, draws=19, learners="lasso")
    assert result.doubts == []
    return result


def assert_agrees(found, expected, tolerance=1e-5):
    for key in ("estimate", "se"):
        assert found[key] == pytest.approx(expected[key], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "where", "covariates", "options"),
    [
        ("cgd", "all", "age,sex", CGD),
        ("cgd", "inherit=1", "age", CGD),
        ("bladder", "all", "number,size", {**BLADDER, "exposure": "months"}),
        ("hfaction", "all", "age60", HEART),
    ],
)
def test_counts(reference, name, where, covariates, options):
    result, expected = screen(name, covariates, **options, where=where), reference[name][where]
    overall, events = result.overall, expected["events"]
    assert (result.size, result.measure) == (expected["n"], "rate_ratio")
    assert {side: result.patients[f"events_{side}"] for side in events} == events
    crude = {"estimate": overall["unadjusted"], "se": overall["log_rate_ratio_se"]}
    assert_agrees(crude, expected["poisson_sandwich"])
    assert_agrees(overall["conventional"], expected["negative_binomial"])
    if name == "bladder":
        assert result.patients["flow"]["excluded"]["without follow-up"] == 1


@pytest.mark.parametrize(
    ("name", "where", "covariates", "options"),
    [
        ("strep_tb", "all", "gender", STREP),
        ("strep_tb", "gender=F", "baseline_cavitation", {**STREP, "min_per_arm": 5}),
        ("licorice", "all", "preOp_age", LICORICE),
    ],
)
def test_ordered_categories(reference, name, where, covariates, options):
    result, expected = screen(name, covariates, **options, where=where), reference[name][where]
    crude = {"estimate": result.overall["unadjusted"], "se": result.overall["log_or_se"]}
    assert result.size == expected["n"]
    for found in (crude, result.overall["conventional"]):
        assert_agrees(found, expected, 1e-4)  # R's polr stops early


@pytest.mark.parametrize(
    ("name", "where", "options"),
    [("byar", "all", BYAR), ("byar", "stage=4", BYAR), ("sanad", "all", SANAD)],
)
def test_competing_events(reference, name, where, options):
    expected, options = reference[name][where], {**options, "where": where}
    overall = screen(name, "age", **options).overall
    risks = [expected[f"incidence_{side}"] for side in ("treated", "control")]
    assert [overall["mean_treated"], overall["mean_control"]] == pytest.approx(risks, abs=1e-7)
    assert overall["conventional"]["estimate"] == pytest.approx(risks[0] - risks[1], abs=1e-7)
    assert overall["log_shr"] == pytest.approx(expected["fine_gray"]["estimate"], abs=1e-5)
    for measure, key in (
        ("hazard_ratio", "cause_specific"),
        ("subdistribution_hazard_ratio", "fine_gray"),
    ):
        assert_agrees(
            screen(name, "age", **options, measure=measure).overall["conventional"], expected[key]
        )


@pytest.mark.parametrize(
    ("name", "covariates", "options"),
    [("ppact", "AGE,FEMALE", PPACT), ("washb", "sex,momage", {**WASH, "cluster": "clusterid"})],
)
def test_clusters(reference, name, covariates, options):
    result, expected = screen(name, covariates, **options), reference[name]["all"]
    assert (result.size, result.patients["clusters"]) == (expected["n"], expected["clusters"])
    assert_agrees(result.overall["conventional"], expected)
    assert result.overall["se"] == pytest.approx(expected["se"], rel=0.1)


def test_visits(reference):
    expected = reference["antidepressant"]["all"]
    result = screen("antidepressant", "GENDER,BASVAL", **HAMD, visit="VISIT", at=7)
    assert result.size == expected["patients"]
    assert result.size - sum(result.patients["missing"].values()) == expected["at_last_visit"]
    assert_agrees(result.overall["conventional"], expected["mmrm"], 1e-4)  # R's gls stops early
    assert result.overall["estimate"] == pytest.approx(expected["mmrm"]["estimate"], abs=0.5)
    completers = screen("antidepressant", "GENDER", **HAMD, where="VISIT=7")
    assert_agrees(completers.overall["conventional"], expected["completers_ancova"])


def test_a_stratified_cox_model_and_the_risk_at_a_horizon(reference):
    expected = reference["actg175"]
    overall = screen("actg175", "age", **ACTG, strata="strat", scale="ratio").overall
    assert_agrees(overall["conventional"], expected["cox_stratified_by_strat"])
    overall = screen("actg175", "age", **ACTG, measure="risk_difference", horizon=730).overall
    for side, share in expected["event_free_at_730"].items():
        assert overall[f"mean_{side}"] == pytest.approx(1 - share, abs=1e-7)


@pytest.mark.parametrize("strata", [None, "hos.cat", "center"])
def test_negative_binomial_rows_do_not_depend_on_the_order_of_the_patients(strata):
    """Patients are sorted by their identifiers, so other numbers put them in another order."""
    table = engine.read_table(public_file("trials/cgd.csv"))
    permuted = table.sample(frac=1, random_state=0).assign(id=table["id"].to_numpy())
    options = {**CGD, "covariates": "sex,age,inherit,steroids", "strata": strata, "shrunken": False}
    first, second = (engine.forest(own, **options).rows for own in (table, permuted))
    assert first["model"].str.startswith("negative binomial").all()
    assert first["estimate"].count() >= 5
    for key in ("estimate", "se", "lower", "upper"):
        np.testing.assert_allclose(second[key], first[key], rtol=0, atol=1e-9)
