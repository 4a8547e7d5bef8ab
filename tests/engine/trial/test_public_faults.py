"""The simulated files of faults whose right answer is an analysis, a doubt or a refusal."""

import pytest

import engine
from tests.support import public_file

LOG_HR, DIFFERENCE = -0.5426, 1.447
ARMS = {"arm": "arm", "treated": "Drug", "covariates": "age,sex"}
ADAM = {"arm": "TRT01P", "treated": "Drug", "covariates": "AGE,SEX"}
REDCAP = {**ARMS, "arm": "rand_group", "treated": 2, "outcome": "score"}


def screen(name, reading=None, **options):
    table = engine.read_table(public_file(f"faults/{name}"), **reading or {})
    return engine.screen(table, **options, learners="none", draws=19)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("status_1_2.csv", {**ARMS, "outcome": "status", "event": 2, "time": "time"}),
        ("censored_flag.csv", {**ARMS, "outcome": "censored", "time": "time"}),
        ("labelled_cnsr.sav", {**ADAM, "outcome": "CNSR", "time": "AVAL"}),
        ("labelled_cnsr.sav", {**ADAM, "outcome": "CNSR", "event": 0, "time": "AVAL"}),
    ],
)
def test_the_hazard_ratio(name, options):
    result = screen(name, **options, scale="ratio")
    assert result.overall["log_hr"] == pytest.approx(LOG_HR, abs=5e-5)
    assert (result.warnings, result.doubts) == ([], [])


def test_a_later_variable_is_named():
    options = {"arm": "RXA", "treated": "Y", "outcome": "died", "event": 1}
    result = screen("after_randomisation.csv", **options, covariates="age,sex,sbp,DMED")
    assert (result.size, [one["columns"] for one in result.doubts]) == (3000, [["DMED"]])
    assert result.overall["unadjusted"] == pytest.approx(-0.024, abs=5e-4)


def test_redcap_with_a_filter():
    result = screen("redcap_long.csv", **REDCAP, where="redcap_event_name=week_12_arm_1")
    assert result.overall["unadjusted"] == pytest.approx(DIFFERENCE, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("redcap_long.csv", REDCAP, "'baseline_arm_1', 'week_12_arm_1'"),
        ("long_study_id.csv", {**ARMS, "outcome": "score"}, "Patients are repeated"),
        (
            "censored_without_time.csv",
            {**ARMS, "outcome": "status", "event": 1, "time": "time"},
            "Every censored patient",
        ),
    ],
)
def test_refusals(name, options, cause):
    with pytest.raises(engine.InputError, match=cause):
        screen(name, **options)


def test_two_responses_are_one_event():
    result = screen("response_cr_pr.csv", **ADAM, outcome="AVALC", event=["CR", "PR"])
    responses = engine.read_table(public_file("faults/response_cr_pr.csv"))["AVALC"]
    events = result.patients["events_treated"] + result.patients["events_control"]
    assert events == responses.isin(["CR", "PR"]).sum()


def test_codes_are_named_and_their_remedy_gives_the_right_values():
    warning = screen("sentinel_minus99.csv", **ARMS, outcome="score").warnings[0]
    result = screen("sentinel_minus99.csv", warning.remedies[0].reading, **ARMS, outcome="score")
    assert result.overall["unadjusted"] == pytest.approx(1.6, abs=0.05)
    assert any(
        "Not done" in t for t in screen("labelled_not_done.sav", **ARMS, outcome="cgi").warnings
    )
    result = screen("labelled_not_done.sav", {"missing": "Not done"}, **ARMS, outcome="cgi")
    means = [result.overall[f"mean_{side}"] for side in ("treated", "control")]
    assert (result.size, means) == (222, pytest.approx([3.07, 2.87], abs=0.005))


def test_levels_by_code_and_in_order():
    assert screen("labelled_scales.sav", **ARMS, outcome="score", where="likna>=3").size == 130
    options = {**ARMS, "outcome": "score", "min_per_arm": 2}
    (factor,) = screen("ordered_factor.rds", **{**options, "covariates": "k"}).variables
    assert factor["levels"] == [f"k = {number}" for number in range(1, 12)]
    options |= {"covariates": "race,country", "categorical": "race,country"}
    assert all(not one["cuts"] for one in screen("numeric_codes.csv", **options).variables)
