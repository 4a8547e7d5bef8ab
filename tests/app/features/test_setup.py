"""The set-up follows the proposal wherever the user has not decided, and nowhere else."""

import json
from dataclasses import asdict

import pandas as pd
import pytest

from app.features.setup import crude, edits, form, levels, summary
from app.features.setup.choices import value_choices
from app.features.setup.draft import OPTIONS as DRAFT_OPTIONS
from app.features.setup.draft import Draft, new_draft
from engine import InputError
from engine.analyses.screen.analysis import plan_screen
from engine.table.table import Table
from subfunnel.wording.help import CONTROLS, OPTIONS, READING, worded
from tests.app.features.drafts import after, edited
from tests.support import BASE, ENDPOINTS, small_trial


@pytest.fixture(scope="module")
def frame():
    table = small_trial()
    return table.assign(arm=table["arm"].mask(table.index % 3 == 0, "low dose"))


def earlier(frame, kind="continuous", **more):
    options = plan_screen(
        frame, **{**BASE, **ENDPOINTS[kind], "better": "lower", **more}
    ).options.to_dict()
    return new_draft(frame, options)[0], options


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
    assert "What is good" in str(summary.next_step(measured))
    assert summary.next_step(after(frame, measured, better="lower")) is None
    setup, _ = earlier(frame, "binary", outcome="stage", event=1, covariates="age", better="higher")
    several = after(frame, setup, event=["1", "2"])
    assert (several.values["event"], several.values["better"]) == (["1", "2"], None)


def test_variables_are_judged_again_but_what_was_done_by_hand_stays(frame):
    first = pd.DataFrame({"side": ["A", "B"] * 150, "colour": ["red", "blue"] * 120 + ["red"] * 60})
    frame = first.join(frame)
    setup = after(frame, new_draft(frame, None)[0], arm="arm", outcome="score")
    used = setup.values["covariates"]
    assert {"age", "sex", "colour"} <= {*used}
    setup = after(frame, setup, covariates=[*(n for n in used if n != "sex"), "days"])
    setup = after(frame, setup, arm="side")
    assert {"age", "days"} <= {*setup.values["covariates"]}
    assert not {"sex", "side", "colour"} & {*setup.values["covariates"]}


def test_a_new_table_keeps_all_of_the_draft_that_its_columns_allow(frame):
    draft, _ = earlier(frame, cuts="age=50", display_names={"sex": "Sex"}, seed=7)
    wider = edited(frame.assign(extra=frame.index % 2), draft, {"new_table": True})
    assert wider.options() | {"covariates": []} == draft.options() | {"covariates": []}
    kept = edited(frame.drop(columns="stage"), draft, {"new_table": True}).values
    assert (kept["better"], kept["treated"]) == ("lower", ["drug"])
    assert {*kept["covariates"]} == {"age", "weight", "sex", "region"}
    kept = edited(frame.drop(columns="score"), draft, {"new_table": True}).values
    assert (kept["outcome"], kept["better"]) != ("score", "lower")
    assert (kept["treated"], kept["cuts"], kept["seed"]) == (["drug"], {"age": "50"}, "7")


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
    draft = after(
        sites, new_draft(sites, options | {"covariates": ["site"]})[0], level_variable="site"
    )
    shown = levels.properties(Table(sites), draft.values)
    assert len(shown["level-merge"]["data"]) == 79


def test_a_filter_on_patients_keeps_what_is_good_and_the_names(frame):
    names = {"sex": "Sex", "score": "Pain"}
    draft, _ = earlier(frame, display_names=names)
    for typed in ("age>", "age>40", "sex=F", "sex=M", ""):
        draft = after(frame, draft, where=typed)
        assert (draft.values["where"], draft.values["better"]) == (typed, "lower")
        assert draft.options()["display_names"] == names


def test_a_half_typed_filter_does_not_take_a_confirmed_endpoint_away(actg):
    draft = after(actg, new_draft(actg, None)[0], arm="arms", treated=["1"], control=["0"])
    confirmed = draft = after(actg, draft, outcome="cens", better="higher")
    for typed in ("wtkg<", "wtkg<1", "wtkg<35", "cens=0", "wtkg<100"):
        draft = after(actg, draft, where=typed)
    for name in ("outcome", "kind", "event", "time", "better"):
        assert draft.values[name] == confirmed.values[name]


@pytest.mark.parametrize("on_the_way", [[], [""], ["scale="], ["scale=pa", "age>40"]])
def test_a_filter_that_chooses_another_endpoint_asks_again_what_is_good(frame, on_the_way):
    stacked = pd.concat([frame.assign(scale=name) for name in ("pain", "mood")], ignore_index=True)
    draft, _ = earlier(stacked, where="scale=pain", display_names={"sex": "Sex", "score": "Pain"})
    for typed in ["scale=pain & sex=F", *on_the_way]:
        draft = after(stacked, draft, where=typed)
        assert draft.values["better"] == "lower"
    draft = after(stacked, draft, where="scale=mood & sex=M")
    assert (draft.values["better"], draft.options()["display_names"]) == (None, {"sex": "Sex"})


def test_a_merge_stays_until_it_is_reset(frame):
    draft = after(frame, earlier(frame)[0], level_variable="region")
    first, second, third = sorted(frame["region"].dropna().unique())[:3]
    merge, another = (
        {"control": "level-merge", "value": [first, second]},
        {"control": "level-another"},
    )
    draft = edited(frame, draft, merge, merge, another, another)
    offered = levels.properties(Table(frame), draft.values)["level-merge"]["data"]
    assert not {first, second} & {choice["value"] for choice in offered}
    draft = after(frame, draft, level_merge=[third], level_variable="age", level_cuts="50")
    assert draft.options()["merge"] == {"region": [[first, second]]}
    draft = edited(frame, after(frame, draft, level_variable="region"), {"control": "level-reset"})
    assert (draft.options()["merge"], draft.options()["cuts"]) == (None, {"age": ["50"]})


@pytest.mark.parametrize(
    ("typed", "cuts"),
    [
        ("47.5", [47.5]),
        ("40, 65,", [40, 65]),
        ("65 40;50", [40, 50, 65]),
        ("40,50,60", [40, 50, 60]),
        ("40.5,60", [40.5, 60]),
        *((unclear, None) for unclear in ("27,5", "40,65", "1,000", "27,5, 40", "27,5,40,5", "x")),
    ],
)
def test_a_comma_that_may_be_a_decimal_sign_is_never_guessed_at(frame, typed, cuts):
    draft = after(frame, earlier(frame)[0], level_variable="age", level_cuts=typed)
    assert levels.properties(Table(frame), draft.values)["level-cuts"]["value"] == typed
    if cuts:
        draft.check_cuts()
        assert plan_screen(frame, **draft.options()).options.to_dict()["cuts"] == {"age": cuts}
    else:
        with pytest.raises(InputError, match=r"of 'age' is unclear.*27\.5, 40"):
            draft.check_cuts()


@pytest.mark.parametrize("typed", ["ten", "1,000", "2.5"])
def test_a_whole_number_is_asked_for_as_one(frame, typed):
    with pytest.raises(InputError, match="Give a whole number from 1 to"):
        plan_screen(frame, **after(frame, earlier(frame)[0], min_per_arm=typed).options())


def test_removing_a_variable_from_an_outdated_list_changes_only_that_variable(frame):
    draft, _ = earlier(frame)
    seen = draft.values["covariates"]
    removal = {"control": "covariates", "before": seen, "value": [n for n in seen if n != "sex"]}
    now = edited(frame, draft, {"variable": "days"}, removal).values["covariates"]
    assert {*now} == {*seen, "days"} - {"sex"}


def test_a_variable_that_a_remedy_removed_is_not_proposed_again(frame):
    draft = edited(frame, earlier(frame)[0], {"options": {"covariates": ["age", "weight"]}})
    assert after(frame, draft, where="age>35").values["covariates"] == ["age", "weight"]


def test_what_an_edit_changes_beyond_its_own_control_is_named(frame):
    draft, _ = earlier(frame)

    def side_effects(*changes):
        return edits.side_effects(draft, edited(frame, draft, *changes), changes)

    assert side_effects({"control": "where", "value": "age>40"}) == []
    assert side_effects({"display_name": "sex", "value": "Sex"}) == []
    assert {"better", "covariates"} <= {*side_effects({"control": "outcome", "value": "weight"})}


def test_a_kept_draft_opens_unchanged_also_after_an_option_was_added(frame):
    draft, _ = earlier(frame, cuts="age=50")
    kept = json.loads(json.dumps(asdict(draft)))
    del kept["values"]["folds"]
    opened, proposal = edits.apply(frame, Draft.from_json(Table(frame), kept), [{"refresh": True}])
    assert opened == draft
    assert proposal.options["outcome"] == "score"


def test_every_option_has_a_control(frame):
    shown = form.properties(Table(frame), earlier(frame)[0], None)
    renamed = {"earlier", "measure"}
    in_editors = {"cuts", "merge", "categorical", "display_names"}
    assert {*DRAFT_OPTIONS} - {*shown} == renamed | in_editors
