import json

import numpy as np
import pandas as pd
import pytest

import engine
from engine.options import REFERENCES
from tests.support import ENDPOINTS, QUICK, public_file, small_trial

OPTIONS = {**QUICK, "outcome": "score"}
TIME = ENDPOINTS["time_to_event"]


def changed(**columns):
    return lambda table: table.assign(**columns)


def same(table):
    return table


# The change to the table, the change to the options, and the cause and remedy of the message.
REFUSED = {
    "one arm": (changed(arm="drug"), {}, "only one arm, 'drug'.*choose another"),
    "one arm after a filter": (same, {"where": "arm=drug"}, "only one arm.*widen the row filter"),
    "unknown arm": (same, {"treated": "Drag"}, "value 'Drag'.*Choose from 'drug', 'placebo'"),
    "same arm twice": (same, {"treated": "placebo"}, "both treated and control.*Remove"),
    "arms not given": (same, {"treated": None, "control": None}, "not both set.*Choose"),
    "tiny arm": (lambda t: t.iloc[:6], {}, "needs at least 5.*pool arms"),
    "constant outcome": (changed(score=3.0), {}, "'score' is constant.*Choose an outcome"),
    "outcome is the arm": (
        changed(score=lambda t: 1.0 * (t.arm == "drug")),
        {},
        "within each arm.*Choose",
    ),
    "text outcome": (same, {"outcome": "died"}, "holds text, such as 'no', 'yes'.*`event`"),
    "text in the outcome": (
        changed(score=lambda t: t.score.astype(object).mask(t.index == 3, "<0.5")),
        {},
        "'<0.5'.*Replace",
    ),
    "infinite outcome": (
        changed(score=lambda t: t.score.mask(t.index == 3, np.inf)),
        {},
        "infinite.*Correct",
    ),
    "empty outcome": (changed(score=np.nan), {}, "300 without the outcome.*Check"),
    "unknown event": (same, {"outcome": "died", "event": 1}, "event value '1'.*Choose from 'no'"),
    "all have the event": (changed(died="yes"), ENDPOINTS["binary"], "constant.*Choose"),
    "no event given": (same, {**TIME, "event": None}, "`event` is not set.*Choose"),
    "negative time": (changed(days=lambda t: t.days - 25), TIME, "negative.*Correct"),
    "late horizon": (same, {**TIME, "horizon": 9000}, r"beyond follow-up.*at most 5\d0"),
    "early horizon": (same, {**TIME, "horizon": 1}, "No event occurs before.*Choose a horizon"),
    "horizon without time": (same, {"horizon": 5}, "needs a time-to-event.*Set `time`"),
    "no subgroup": (same, {"min_per_arm": 200}, r"No subgroup is large enough.*to \d+ or less"),
    "no covariates": (same, {"covariates": []}, "No subgroup variable.*Name"),
    "constant covariates": (changed(sex="F"), {"covariates": "sex"}, "varies.*Choose other"),
    "identifier": (same, {"covariates": "age,patient"}, "patient identifier.*Remove"),
    "unnamed identifier": (
        changed(code=lambda t: "c" + t.patient),
        {"covariates": "code"},
        "like an identifier.*Remove",
    ),
    "running number": (changed(n=range(300)), {"covariates": "n"}, "like an identifier.*Remove"),
    "outcome as covariate": (same, {"covariates": "score"}, "'score' is the outcome.*Remove"),
    "time as covariate": (same, {**TIME, "covariates": "days"}, "outcome's time.*Remove"),
    "outcome in other units": (
        changed(x=lambda t: np.log(t.score)),
        {"covariates": "x"},
        "copy of the outcome.*Remove",
    ),
    "outcome recoded": (
        changed(x=lambda t: t.died == "no"),
        {**ENDPOINTS["binary"], "covariates": "x"},
        "copy of the outcome",
    ),
    "arm as covariate": (same, {"covariates": "arm"}, "treatment arm.*Remove"),
    "dose as covariate": (
        changed(x=lambda t: (t.arm == "drug") * t.stage),
        {"covariates": "x"},
        "tells which arm.*Remove",
    ),
    "text in a covariate": (
        changed(age=lambda t: t.age.astype(object).mask(t.index == 3, ">89")),
        {},
        "'>89'.*Replace",
    ),
    "repeated patients": (
        lambda t: pd.concat([t.assign(visit=1), t.assign(visit=2)]),
        {},
        "repeated: 300.*'visit' \\('1', '2'\\).* such as visit=2",
    ),
    "one repeated patient": (
        lambda t: pd.concat([t, t.iloc[:1].assign(score=1.0)]),
        {},
        "repeated: 1 .*'P0'.*Keep one row",
    ),
    "unknown column": (same, {"outcome": "Score"}, "not in the table.*Did you mean 'score'"),
    "two columns of one name": (
        lambda t: pd.concat([t, t.age], axis=1),
        {},
        "named 'age'.*own name",
    ),
    "one column in two roles": (same, {"outcome": "arm"}, "two roles.*Choose different"),
    "empty filter": (same, {"where": "age>200"}, "No row meets.*Widen"),
    "fine strata": (same, {"strata": "weight"}, "one arm only.*coarse"),
    "cuts of text": (same, {"cuts": "sex=1"}, "cannot be cut.*Remove"),
    "cuts out of range": (same, {"cuts": {"age": 500}}, "do not divide.*30 to 79"),
    "cuts of another column": (same, {"cuts": "Age=50"}, "Did you mean 'age'"),
    "cuts without a name": (same, {"cuts": "40,50"}, "needs a variable.*Write"),
    "too many folds": (lambda t: t.iloc[:60], {"folds": 50}, "50 folds.*Set `folds`"),
    "depth": (same, {"depth": 5}, "from 1 to 4"),
    "fractional draws": (same, {"draws": 100.5}, "whole number"),
    "probability": (same, {"probability": 50}, "between 0 and 1"),
    "reference": (same, {"reference": "magic"}, "Choose from 'rerandomization'"),
    "learner": (same, {"learners": "lasso,net"}, "'net'.*Choose from"),
    "ratio": (same, {"scale": "ratio"}, "no ratio for a continuous.*'difference'"),
    "unknown option": (same, {"min_per_arms": 3}, "Did you mean 'min_per_arm'"),
    "no outcome": (same, {"outcome": None}, "`outcome` is not set.*Choose"),
    "no rows": (lambda t: t.iloc[:0], {}, "empty.*one row per patient"),
    "no DataFrame": (lambda t: "trial.csv", {}, "DataFrame.*read_table"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_with_cause_and_remedy(table, case):
    change, options, message = REFUSED[case]
    with pytest.raises(engine.InputError, match=message):
        engine.screen(change(table), **{**OPTIONS, **options})


WARNED = {
    "constant covariate": (changed(sex="F"), {}, "'sex' does not vary"),
    "unused covariate": (
        changed(region=lambda t: "site " + (t.index % 40).astype(str)),
        {},
        "No subgroup uses 'region'",
    ),
    "few events": (
        changed(died=lambda t: np.where(t.index < 9, "yes", "no")),
        ENDPOINTS["binary"],
        "Only 9 patient",
    ),
    "third outcome value": (
        changed(died=lambda t: t.died.mask(t.index < 5, "?")),
        ENDPOINTS["binary"],
        r"'\?', 'no' all count as no event",
    ),
    "event as a measurement": (same, {"outcome": "status"}, "name the `event`"),
    "after baseline": (
        changed(age=lambda t: t.age + 25 * (t.arm == "drug")),
        {},
        "'age' differs between the arms",
    ),
    "capitals": (changed(sex=lambda t: t.sex.mask(t.index < 4, "f")), {}, "only in capitals"),
    "wrong probability": (same, {"probability": 0.4}, "180 of 300 patients are treated"),
    "copied rows": (
        lambda t: pd.concat([t, t]).drop(columns="patient"),
        {},
        "300 row.* equal another",
    ),
    "missing outcomes": (
        changed(score=lambda t: t.score.mask(t.index < 60)),
        {},
        r"60 patients .*20%",
    ),
    "thin follow-up": (same, {**TIME, "horizon": 560}, "followed to the horizon"),
}


@pytest.mark.parametrize("case", WARNED)
def test_warned(table, case):
    change, options, message = WARNED[case]
    warnings = engine.screen(change(table), **{**OPTIONS, **options}).warnings
    assert pd.Series(warnings, dtype="str").str.contains(message).any(), warnings


def test_excluded_patients_are_counted_by_their_first_reason(table):
    table["keep"] = np.where(table.index < 2, "N", "Y")
    table.loc[1:4, "arm"] = None
    table.loc[5:8, "arm"] = "third"
    table["status"] = table["status"].astype(object).mask(table.index.isin(range(8, 14)), "NA")
    table.loc[13:19, "days"] = np.nan
    table["site"] = np.where(table.index == 20, "B", "A")
    patients = engine.screen(table, **QUICK, **TIME, where="keep=Y", strata="site").patients
    assert patients["excluded_by_reason"] == {
        "outside the row filter": 2,
        "without an arm": 3,
        "in other arms": 4,
        "without the outcome": 5,
        "without a time": 6,
        "in a stratum with one arm only": 1,
    }
    assert patients["excluded"] == 21 == 300 - patients["treated"] - patients["control"]


def test_a_missing_word_in_a_text_outcome_is_not_a_non_event(table):
    table.loc[:9, "died"] = "NA"
    assert engine.screen(table, **QUICK, **ENDPOINTS["binary"]).patients["excluded"] == 10


def test_the_identifier_check_can_be_switched_off(table):
    table["patient"] = table.index % 20
    assert engine.screen(table, **OPTIONS, id="none").size == 300


def test_two_patients_who_share_a_number_are_both_analysed():
    table = pd.read_stata(public_file("trials/indo_rct_pep.dta"))
    options = {"arm": "group", "control": "placebo", "outcome": "outcome", "event": "yes"}
    result = engine.screen(table, **options, covariates="age,gender,sod", draws=99)
    counts = ("events_treated", "treated", "events_control", "control")
    assert [result.patients[name] for name in counts] == [27, 295, 52, 307]
    assert "'2010' occurs more than once" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_awkward_small_trials_give_strict_json_or_a_message(seed):
    rng = np.random.default_rng(seed)
    table = small_trial(int(rng.integers(14, 70)), seed, rng.uniform(0.3, 0.7))
    if seed % 4 == 0:  # no event and no variation in one arm
        table.loc[table["arm"] == "drug", ["died", "status", "score"]] = ["no", 0, 1.0]
    options = {
        **QUICK,
        **list(ENDPOINTS.values())[seed % 3],
        "horizon": None,
        "covariates": rng.choice(QUICK["covariates"], rng.integers(1, 4), replace=False),
        "learners": ["lasso", "forest", "boosting"],
        "reference": rng.choice(REFERENCES),
        "compare": True,
        "draws": 19,
        "folds": rng.integers(2, 6),
        "min_per_arm": rng.integers(1, 4),
        "unions": seed % 2 == 0,
    }
    try:
        record = engine.screen(table, **options).to_record()
    except engine.InputError as error:
        record = str(error)
        assert record.count(".") >= 2
    else:
        assert all(0 < row["p_value"] <= 1 for row in record["subgroups"])
    json.dumps(record, allow_nan=False)
