"""What real files hold: several events, coded levels, labels, missing codes and long layouts."""

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.screen.analysis import plan_screen
from tests.support import BASE, small_trial

FAST = {**BASE, "draws": 19, "learners": "none"}
ARMS = {name: BASE[name] for name in ("arm", "treated", "control")}
TIMED = {"time": "days", "scale": "ratio"}


def labelled(table, **labels):
    table = table.assign(**{name: table[name].map(own) for name, own in labels.items()})
    codes = {name: {str(code): text for code, text in own.items()} for name, own in labels.items()}
    table.attrs = {"codes": codes, "orders": {n: list(own.values()) for n, own in labels.items()}}
    return table.astype(dict.fromkeys(labels, "category"))


def levels(table, name, **options):
    plan = plan_screen(table, **{**FAST, "outcome": "score", "covariates": [name], **options})
    return [level.label.removeprefix(f"{name} = ") for level in plan.family.variables[0].levels]


@pytest.mark.parametrize("event", [["CR", "PR"], "CR,PR", ("pr", "cr")])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("screen", FAST),
        ("omnibus", {**BASE, "draws": 99}),
        ("simultaneous", {**ARMS, "subgroups": "all,sex=F"}),
        ("adjust", {**BASE, "subgroup": "sex=F", "draws": 19}),
    ],
)
def test_several_event_values_are_one_event(table, name, options, event):
    table["best"] = np.random.default_rng(0).choice(["CR", "PR", "SD", "PD"], len(table))
    listed = getattr(engine, name)(table, **options, outcome="best", event=event).to_dict()
    flag = table.assign(best=table.best.isin(["CR", "PR"]).astype(int))
    plain = getattr(engine, name)(flag, **options, outcome="best", event=1).to_dict()
    assert all(listed[key] == plain[key] for key in plain.keys() - {"options", "warnings"})
    assert getattr(engine, name)(table, **listed["options"]).to_dict() == listed


def test_event_values_in_the_text_of_endpoints_and_misspelt(table):
    result = engine.simultaneous(table, **ARMS, endpoints="stage,event=1,2; score")
    assert [one["event"] for one in result.options["endpoints"]] == [["1", "2"], None]
    warnings = plan_screen(table, **FAST, outcome="died", event=["yes", "yse"]).warnings
    assert any("event value 'yse'" in text for text in warnings)


@pytest.mark.parametrize("name", ["censored", "is_censored", "OS_CNSR", "CNSR"])
@pytest.mark.parametrize("labels", [None, {0: "Event", 1: "Censored"}, {0: "no", 1: "yes"}])
def test_a_censoring_flag(table, name, labels):
    expected = engine.screen(table, **FAST, **TIMED, outcome="status", event=1).overall
    table = table.assign(**{name: 1 - table.status})
    table = labelled(table, **{name: labels}) if labels else table
    for event in (None, 0):
        result = engine.screen(table, **FAST, **TIMED, outcome=name, event=event)
        assert (result.overall, result.warnings) == (expected, [])
    (warning,) = plan_screen(table, **FAST, **TIMED, outcome=name, event=1).warnings
    assert "time to censoring" in warning
    remedy = warning.remedies[0].options
    assert engine.screen(table, **FAST, **TIMED, outcome=name, **remedy).overall == expected


def test_cens_may_be_the_event_but_a_value_called_censored_is_not(table):
    assert not plan_screen(
        table.assign(cens=table.status), **FAST, **TIMED, outcome="cens", event=1
    ).warnings
    table["status"] = np.where(table.status, "dead", "censored")
    (warning,) = plan_screen(table, **FAST, **TIMED, outcome="status", event="censored").warnings
    assert "time to censoring" in warning


def test_categorical_numbers_are_levels_everywhere(table):
    table["land"] = np.arange(len(table)) % 7 * 2
    assert len(levels(table, "land")) == 3
    (warning,) = plan_screen(table, **{**FAST, "covariates": "land"}, outcome="score").warnings
    assert warning.remedies[0].options == {"categorical": ["land"]}
    assert levels(table, "land", categorical="land") == ["0", "2", "4", "6", "8", "10", "12"]
    as_text = table.assign(land="L" + table.land.astype(str))
    options = {**ARMS, "outcome": "score", "adjust_for": "land"}
    coded = engine.simultaneous(table, **options, categorical="land").rows
    pd.testing.assert_frame_equal(coded, engine.simultaneous(as_text, **options).rows)
    with pytest.raises(engine.InputError, match="Did you mean 'land'"):
        levels(table, "land", categorical="lands")


def test_levels_keep_the_order_of_their_factor_or_scale(table):
    names = {1: "mild", 2: "moderate", 3: "critical"}
    assert levels(labelled(table, stage=names), "stage") == list(names.values())
    factor = pd.Categorical(table.stage.map(names), list(names.values()))
    assert levels(table.assign(stage=factor), "stage") == list(names.values())
    merged = levels(table.assign(stage=factor), "stage", merge="stage=critical+moderate")
    assert merged == ["mild", "moderate / critical"]
    wards = table.assign(stage=table.stage.map({1: "ward 10", 2: "ward 2", 3: "ward 1"}))
    assert levels(wards, "stage") == ["ward 1", "ward 2", "ward 10"]


def test_a_labelled_scale_is_compared_and_cut_by_its_codes(table):
    scale, later = labelled(table, stage={1: "poor", 2: "fair", 3: "best"}), table.stage >= 2
    for where in ("stage>=2", "stage>=fair"):
        assert plan_screen(scale, **FAST, outcome="score", where=where).trial.size == later.sum()
    result = engine.screen(
        scale, **{**FAST, "covariates": "stage"}, outcome="score", cuts="stage=1"
    )
    row = engine.Explorer(scale, result).describe("stage>1")
    assert (row["label"], row["n_treated"] + row["n_control"]) == ("stage > 1", later.sum())


def test_labels_that_are_numbers_count_as_those(table):
    scale = labelled(table, stage={1: "0", 2: "1", 3: "2"})
    result = engine.screen(scale, **{**FAST, "covariates": "sex"}, outcome="stage")
    expected = table.stage[table.arm == "drug"].mean() - 1
    assert result.overall["mean_treated"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("score", [-99]),
        ("score", [999]),
        ("score", [-9]),
        ("score", [998, 999]),
        ("score", [99.9]),
        ("score", [12345]),
        ("age", [99]),
        ("age", [-1]),
        ("weight", [888]),
        ("stage", [9]),
        ("days", [9999]),
    ],
)
def test_a_far_out_code_is_named_with_its_remedy(table, name, codes):
    table[name] = table[name].astype(float)
    table.loc[:17, name] = np.resize(codes, 18)
    endpoint = (
        {"outcome": "status", "event": 1, **TIMED} if name == "days" else {"outcome": "score"}
    )
    (warning,) = plan_screen(table, **FAST, **endpoint).warnings
    assert warning.remedies[0].reading == {"missing": {name: list(map(str, codes))}}
    assert f"`missing` to {name}={codes[0]}" in warning


def test_a_code_is_known_by_its_label_and_real_extremes_pass(table):
    table["score"] = np.arange(len(table)) % 6 + 1
    assert not plan_screen(table, **FAST, outcome="score").warnings
    scale = labelled(table, score=dict(enumerate([*"abcde", "Not assessed"], 1)))
    (warning,) = plan_screen(scale, **FAST, outcome="score").warnings
    assert "6 ('Not assessed') in 50 patient(s)" in warning
    rng = np.random.default_rng(0)
    tumours = [*rng.integers(1, 6, 297), 8, 8, 8]
    for values in (
        tumours,
        rng.integers(0, 100, 300),
        rng.poisson(3, 300),
        rng.integers(-9, 10, 300),
    ):
        plan = plan_screen(table.assign(score=values), **FAST, outcome="score", kind="continuous")
        assert not plan.warnings


def redcap(table):
    first = table.assign(
        event="enrolment", score=table.score.to_numpy()[::-1], smoker=table.stage % 2
    )
    later = table[["patient", "score"]].assign(event="month 3")
    return pd.concat([first, later]).sample(frac=1, random_state=0)


def test_baseline_fields_reach_a_patients_later_rows(table):
    long, options = redcap(table), {**FAST, "outcome": "score", "strata": "sex"}
    with pytest.raises(engine.InputError, match=r"repeated.*'enrolment'") as refusal:
        engine.screen(long, **options)
    remedy = next(one for one in refusal.value.remedies if "month 3" in one.label)
    result, wide = engine.screen(long, **options, **remedy.options), engine.screen(table, **options)
    pd.testing.assert_frame_equal(result.subgroups, wide.subgroups)
    assert (result.doubts, result.patients["flow"]) == ([], {"patients": 300, "excluded": {}})
    smokers = engine.Explorer(long, result).describe("smoker=1")
    assert smokers["n_treated"] + smokers["n_control"] == (table.stage % 2).sum()
    filtered = plan_screen(long, **options, where='event="month 3" & smoker=1').trial
    assert filtered.size == (table.stage % 2).sum()


def test_an_outcome_on_one_of_a_patients_rows_needs_no_filter(table):
    long = redcap(table)
    long["score"] = long.score.mask((long.event == "enrolment") | (long.patient == "P0"))
    plan = plan_screen(long, **FAST, outcome="score")
    assert plan.trial.patients()["flow"]["excluded"] == {"without the outcome": 1}
    assert (plan.trial.size, plan.warnings, plan.doubts) == (299, [], [])


@pytest.mark.parametrize("name", ["study_id", "Study Subject ID", "MRN", "Screening No", "randno"])
def test_more_names_of_an_identifier(table, name):
    table = table.rename(columns={"patient": name})
    with pytest.raises(engine.InputError, match=f"repeated: 300 value.* of '{name}'"):
        plan_screen(pd.concat([table, table.assign(score=0)]), **FAST, outcome="score")


def test_the_studies_of_a_pooled_file_are_not_patients():
    table = small_trial(600).drop(columns="patient").assign(study_id=np.arange(600) % 25)
    plan = plan_screen(table, **FAST, outcome="score")
    assert (plan.trial.size, plan.options.id, plan.doubts) == (600, None, [])


def test_imputed_values_are_counted(table):
    assert plan_screen(table, **FAST, outcome="score").trial.patients()["imputed"] is None
    table["DTYPE"] = ["LOCF"] * 40 + [None] * 260
    plan = plan_screen(table, **FAST, outcome="score")
    (warning,) = plan.warnings
    assert (plan.trial.patients()["imputed"], warning[:13]) == (40, "40 of the 300")
    observed = plan_screen(table, **FAST, outcome="score", **warning.remedies[0].options).trial
    assert (observed.size, observed.patients()["imputed"]) == (260, 0)


def test_the_good_direction_is_marked_as_assumed_until_it_is_given(table):
    result = engine.screen(table, **FAST, outcome="score")
    assert (result.options["better"], result.assumed) == ("higher", ["better"])
    assert engine.screen(table, **{**result.options, "better": "lower"}).assumed == []
    assert engine.screen(table, **FAST, outcome="score", better="higher").assumed == []
