"""The set-up follows the proposal wherever the user has not decided, and nowhere else."""

import json
from dataclasses import asdict

import pandas as pd
import pytest

from app.features.setup import crude, levels
from app.features.setup import plan as setup_plan
from app.features.setup import state as setup_state
from app.features.setup.choices import value_choices
from engine.analyses.screen.analysis import plan_screen
from engine.table.table import Table
from subfunnel.wording.help import CONTROLS, OPTIONS, READING, worded
from tests.support import BASE, ENDPOINTS, small_trial


@pytest.fixture(scope="module")
def frame():
    table = small_trial()
    return table.assign(arm=table["arm"].mask(table.index % 3 == 0, "low dose"))


def after(frame, setup, **controls):
    return setup_state.follow(frame, setup, {**setup.values, **controls})[0]


def earlier(frame, kind="continuous", **more):
    options = plan_screen(
        frame, **{**BASE, **ENDPOINTS[kind], "better": "lower", **more}
    ).options.to_dict()
    return setup_state.begin(frame, options)[0], options


@pytest.mark.parametrize("kind", ENDPOINTS)
def test_an_earlier_set_up_gives_its_own_options_again(frame, kind):
    more = {"treated": ["drug", "low dose"], "cuts": "age=50", "where": "age>32", "unions": True}
    setup, options = earlier(frame, kind, **more, categorical="stage")
    again = after(frame, setup, seed="1")
    assert plan_screen(frame, **again.options()).options.to_dict() == options


def test_another_arm_replaces_the_first_unless_arms_are_pooled(frame):
    setup, _ = earlier(frame)
    assert after(frame, setup, control=["placebo", "low dose"]).values["control"] == ["low dose"]
    pooled = after(frame, after(frame, setup, pool=True), treated=["drug", "low dose"])
    assert pooled.values["treated"] == ["drug", "low dose"]
    assert len(after(frame, pooled, pool=False).values["treated"]) == 1
    swapped = after(frame, setup, control=["placebo", "drug"])
    assert swapped.values["control"] == ["drug"]
    assert "drug" not in swapped.values["treated"]


def test_good_is_asked_again_when_the_outcome_or_the_event_changes(frame):
    setup, _ = earlier(frame, "binary", better="higher")
    assert after(frame, setup, depth="1").values["better"] == "higher"
    assert after(frame, setup, event=["yes", "no"]).values["event"] == ["no"]
    measured = after(frame, setup, outcome="score")
    assert (measured.values["kind"], measured.values["better"]) == ("continuous", None)
    assert "What is good" in str(setup_plan.next_step(measured))
    assert setup_plan.next_step(after(frame, measured, better="lower")) is None
    setup, _ = earlier(frame, "binary", outcome="stage", event=1, covariates="age", better="higher")
    several = after(frame, setup, event=["1", "2"])
    assert (several.values["event"], several.values["better"]) == (["1", "2"], None)


def test_variables_are_judged_again_but_what_was_done_by_hand_stays(frame):
    first = pd.DataFrame({"side": ["A", "B"] * 150, "colour": ["red", "blue"] * 120 + ["red"] * 60})
    frame = first.join(frame)
    setup = after(frame, setup_state.begin(frame, None)[0], arm="arm", outcome="score")
    used = setup.values["covariates"]
    assert {"age", "sex", "colour"} <= {*used}
    setup = after(frame, setup, covariates=[*(n for n in used if n != "sex"), "days"])
    setup = after(frame, setup, arm="side")
    assert {"age", "days"} <= {*setup.values["covariates"]}
    assert not {"sex", "side", "colour"} & {*setup.values["covariates"]}


def test_a_set_up_is_carried_to_another_reading_only_where_its_columns_exist(frame):
    setup, _ = earlier(frame, better="lower")
    kept = setup_state.carried_to(frame.drop(columns="stage"), setup)[0].values
    assert (kept["better"], kept["treated"]) == ("lower", ["drug"])
    assert {*kept["covariates"]} == {"age", "weight", "sex", "region"}
    assert setup_state.carried_to(frame.drop(columns="score"), setup)[0].values["better"] != "lower"


def test_choices_count_patients_and_not_rows(frame):
    expected = [f"{arm} (n = {n})" for arm, n in frame["arm"].value_counts().sort_index().items()]
    choices = value_choices(Table(pd.concat([frame] * 3)), "arm", "patient")
    assert [one["label"] for one in choices] == expected


@pytest.mark.parametrize(("better", "ahead"), [("higher", "drug"), ("lower", "placebo")])
def test_the_crude_result_has_the_arms_means(frame, better, ahead):
    plan = plan_screen(frame, **BASE, outcome="score", better=better)
    text = str(crude.crude_result(plan.trial, plan.options.to_dict()))
    for arm in ("drug", "placebo"):
        own = frame["score"][frame["arm"] == arm]
        assert f"mean {own.mean():.2f} in {len(own)} patients" in text
    assert f"{ahead} is ahead" in text


def test_every_option_that_the_page_has_is_named_by_its_control():
    assert {*OPTIONS, *READING} - {*CONTROLS} == {"compare", "level", "assumed"}
    assert worded("Set `arm` to '`a`'.") == "Set “Arm column” to '`a`'."


def test_no_list_of_levels_stops_silently(frame):
    sites = frame.assign(site=frame.index % 79)
    options = {**BASE, "outcome": "score", "covariates": "sex,site", "categorical": "site"}
    listed = str(levels.describe(plan_screen(sites, **options))[1])
    assert "and 49 more" in listed
    assert listed.count("site = ") == 79
    assert len(levels.merge_choices(Table(sites), "site", "patient", True)) == 79


def test_display_names_stay_but_for_those_of_an_outcome_whose_rows_change(frame):
    setup, _ = earlier(frame, display_names={"sex": "Sex", "score": "Pain"})
    assert after(frame, setup, seed="2").options()["display_names"] == {
        "sex": "Sex",
        "score": "Pain",
    }
    assert after(frame, setup, where="age>40").options()["display_names"] == {"sex": "Sex"}


def test_a_kept_set_up_is_resumed_unless_it_has_other_controls(frame):
    setup, _ = earlier(frame, cuts="age=50")
    kept = json.loads(json.dumps(asdict(setup)))
    assert setup_state.resumed(frame, kept)[0].options() == setup.options()
    del kept["values"]["seed"]
    assert setup_state.resumed(frame, kept) is None
