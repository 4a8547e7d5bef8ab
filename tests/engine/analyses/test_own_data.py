"""A result is taken with the data from which it was computed, and with no other."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import engine
import subfunnel
from engine import InputError
from engine.analyses.fingerprint import fingerprint_of
from engine.analyses.screen.analysis import plan_screen
from tests.support import QUICK, small_trial

TABLE = small_trial(160).assign(weight=np.random.default_rng(1).normal(80, 9, 160))
OPTIONS = {**QUICK, "outcome": "score", "covariates": ["age", "sex"], "strata": ["region"]}
REFUSAL = "not computed from this table, which .*Give the table that was analysed"


def stored(result, *, released=False):
    """After a round trip through JSON. Released versions stored no fingerprint."""
    record = json.loads(json.dumps(result.to_record()))
    if released:
        del record["fingerprint"], record["scores"]["data_order"]
    return engine.ScreenResult.from_record(record)


@cache
def screened():
    return engine.screen(TABLE, **OPTIONS)


def shuffled(table):
    return table.sample(frac=1, random_state=3).reset_index(drop=True).assign(unrelated=1.5)


def exchanged(column):
    """The table with the values of a man and a woman of one arm exchanged."""
    drug = TABLE[TABLE["arm"] == "drug"]
    pair = [drug.index[drug["sex"] == sex][0] for sex in "FM"]
    changed = TABLE.copy()
    changed.loc[pair, column] = TABLE.loc[pair[::-1], column].to_numpy()
    return changed


OTHERS = {
    "swapped arms": TABLE.assign(arm=TABLE["arm"].map({"drug": "placebo", "placebo": "drug"})),
    "negated outcome": TABLE.assign(score=-TABLE["score"]),
    "shifted outcome": TABLE.assign(score=TABLE["score"] + 1),
    "exchanged outcomes": exchanged("score"),
    "exchanged sexes": exchanged("sex"),
    "other unit": TABLE.assign(age=TABLE["age"] * 12),
    "fewer patients": TABLE[1:],
    "other patients": TABLE.assign(score=np.roll(TABLE["score"], 1), age=np.roll(TABLE["age"], 2)),
    "no such column": TABLE.drop(columns="age"),
}
# No stored figure of a released version shows these.
SUBTLE = {
    "an age within its level": TABLE.assign(age=TABLE["age"].replace(TABLE["age"].max(), 109)),
    "other strata": TABLE.assign(region=np.roll(TABLE["region"], 1)),
}


@pytest.mark.parametrize("other", [*OTHERS, *SUBTLE])
def test_every_function_refuses_another_table(other, tmp_path):
    table, result = (OTHERS | SUBTLE)[other], stored(screened())
    explorer = engine.Explorer(TABLE, result)
    calls = [
        lambda: engine.Explorer(table, result),
        lambda: subfunnel.write_report(tmp_path / "report.html", result, table=table),
        lambda: engine.replicate(table, TABLE, screened=result, **OPTIONS),
        lambda: engine.replicate(table, TABLE, screened=explorer, **OPTIONS),
    ]
    for given in (result, explorer):
        own = {**OPTIONS, "covariates": ["sex"], "screened": given}
        calls.append(lambda own=own: engine.forest(table, **own))
    for call in calls:
        with pytest.raises(InputError, match=REFUSAL):
            call()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("other", OTHERS)
def test_a_result_without_a_fingerprint_is_judged_by_its_figures(other):
    with pytest.raises(InputError, match=REFUSAL):
        engine.Explorer(OTHERS[other], stored(screened(), released=True))


@pytest.mark.parametrize("released", [False, True])
def test_the_same_data_give_the_same_numbers_in_any_order(released):
    result, options = stored(screened(), released=released), {**OPTIONS, "subgroups": "weight>80"}
    expected = engine.forest(TABLE, screened=screened(), **options).rows
    last_digit = np.nextafter(TABLE["score"], np.inf)
    retyped = TABLE.assign(score=last_digit).astype({"sex": "category", "age": float})
    for table in (TABLE, shuffled(TABLE), shuffled(retyped)):
        for given in (result, engine.Explorer(TABLE, result)):
            rows = engine.forest(table, screened=given, **options).rows
            pd.testing.assert_frame_equal(rows, expected, rtol=1e-9)


def test_a_table_that_was_changed_in_place_is_another_table():
    table = TABLE.copy()
    explorer = engine.Explorer(table, screened())
    table.loc[0, "score"] += 1
    with pytest.raises(InputError, match=REFUSAL):
        engine.forest(table, screened=explorer, **OPTIONS)


@pytest.mark.parametrize(
    "change",
    [
        {"outcome": "days"},
        {"treated": "placebo", "control": "drug"},
        {"where": "age>30"},
        {"strata": None},
        {"strata": ["sex"]},
    ],
    ids=str,
)
def test_a_screen_of_other_options_is_refused(change):
    with pytest.raises(InputError, match="Give that screen's options"):
        engine.forest(TABLE, screened=screened(), **OPTIONS | change)
    with pytest.raises(InputError, match="Give that screen's options"):
        engine.replicate(TABLE, TABLE, screened=screened(), **OPTIONS | change)


def test_a_users_own_effect_is_tied_to_its_data():
    def effect(rows):
        means = rows.groupby("arm")["score"].mean()
        return means["drug"] - means["placebo"]

    table = TABLE[:60]
    options = {
        "arm": "arm",
        "treated": "drug",
        "covariates": "sex",
        "draws": 19,
        "learners": "none",
    }
    result = engine.screen(table, effect=effect, min_per_arm=3, **options)
    assert engine.Explorer(shuffled(table), result).describe(0)["rank"] == 0
    with pytest.raises(InputError, match=REFUSAL):
        engine.Explorer(table.assign(score=-table["score"]), result)


@pytest.mark.parametrize("function", ["screen", "forest", "omnibus", "adjust", "simultaneous"])
def test_a_report_refuses_a_further_result_of_another_table(function, tmp_path):
    def report(analysed, **table):
        further = getattr(engine, function)(analysed, **OPTIONS, subgroups=["sex=F"])
        subfunnel.write_report(tmp_path / "report.html", screened(), further, **table)

    report(shuffled(TABLE), table=TABLE)
    report(shuffled(TABLE))
    # The options of `simultaneous` name its endpoints in another way, so it needs the table.
    for table in [{"table": TABLE}] + [{}] * (function != "simultaneous"):
        with pytest.raises(InputError, match=f"`{function}` was not computed from the screen's"):
            report(OTHERS["negated outcome"], **table)


def test_fitted_values_play_no_part():
    table = TABLE.assign(first=TABLE["weight"], score=TABLE["score"].where(TABLE.index % 7 > 0))
    trial = plan_screen(table, **OPTIONS, earlier="first").trial
    refitted = trial.outcome.value + 1e-3 * trial.outcome.unobserved
    elsewhere = replace(trial, outcome=replace(trial.outcome, value=refitted))
    assert trial.outcome.unobserved.sum() == 23
    assert fingerprint_of(elsewhere) == fingerprint_of(trial)


def test_the_fingerprint_is_computed_as_stored_results_expect():
    number = np.arange(40)
    table = pd.DataFrame({"arm": number % 2, "y": number**2 % 17 / 10, "sex": [*"FFMMM"] * 8})
    options = {"arm": "arm", "treated": "1", "outcome": "y", "covariates": "sex", "min_per_arm": 3}
    assert fingerprint_of(plan_screen(table, **options).trial)["baseline"] == "da18e33236778f66"
