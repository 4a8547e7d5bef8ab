"""A first trial's findings in a second: the numbers, the verdicts, and what cannot be matched."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.multitest import multipletests

import engine
from engine.analyses.replicate.analysis import try_claims
from engine.analyses.replicate.claims import claims_of
from engine.analyses.replicate.matching import columns_to_match
from tests.engine.outcomes.cases import CASES, SHARED, every_outcome
from tests.support import public_file, small_trial

OPTIONS = {**SHARED, "outcome": "score", "learners": "none", "covariates": "age,sex,weight,stage"}
PINNED = ["age>60", "weight>80", "stage=1"]
FIRST, SECOND = small_trial(400), small_trial(400, seed=1)


@pytest.fixture(scope="module")
def explorer():
    return engine.Explorer(FIRST, engine.screen(FIRST, **OPTIONS))


@pytest.fixture(scope="module")
def replicate(explorer):
    def run(second=SECOND, **options):
        claims = claims_of(explorer, second, **{"subgroups": PINNED, **options})
        return try_claims(second, claims=json.loads(json.dumps(claims, allow_nan=False)))

    return run


@pytest.fixture(scope="module")
def result(replicate):
    return replicate()


def numbers(result, key="estimate"):
    return [one["second"][key] for one in result.findings]


def test_a_finding_is_the_subgroup_minus_the_rest_as_each_trials_screen_has_it(explorer, result):
    assert result.findings[0]["expression"] in ("sex=F", "sex=M")
    assert [one["source"] for one in result.findings] == ["finding", *["pinned"] * 3]
    other = engine.Explorer(SECOND, engine.screen(SECOND, **OPTIONS))
    for one in result.findings:
        for name, own in (("first", explorer), ("second", other)):
            row = own.describe(one["expression"])
            expected = row["estimate"] - row["complement_estimate"]
            assert one[name]["estimate"] == pytest.approx(expected)
    assert (
        engine.replicate(FIRST, SECOND, **OPTIONS, subgroups=PINNED).to_dict() == result.to_dict()
    )
    assert engine.ReplicateResult.from_dict(result.to_dict()).to_dict() == result.to_dict()


def test_p_values_are_one_sided_and_holms_and_the_power_is_the_shrunken_effects(explorer, result):
    sign = np.sign([one["first"]["estimate"] for one in result.findings])
    se = np.array(numbers(result, "se"))
    expected = multipletests(stats.norm.sf(sign * numbers(result) / se), method="holm")[1]
    assert [one["p_value"] for one in result.findings] == pytest.approx(expected)
    for one, direction, error in zip(result.findings, sign, se, strict=True):
        inside, rest = (
            explorer.describe(form.format(one["expression"])) for form in ("{}", "!({})")
        )
        shift = direction * (inside["shrunken"] - rest["shrunken"]) / error
        assert one["power"] == pytest.approx(stats.norm.sf(stats.norm.isf(0.025 / 4) - shift))


def test_the_three_verdicts_are_told_apart(replicate, result):
    extra = 1.2 * (SECOND["arm"] == "drug") * (SECOND["sex"] == "F")
    even, turned = (SECOND.assign(score=SECOND["score"] - extra * times) for times in (1, 2))
    noisy = even[:70].assign(score=lambda rows: rows["score"] + 2 * np.sin(np.arange(70) ** 2))
    found = [one.findings[0] for one in (result, *map(replicate, (even, turned, noisy, even[:25])))]
    assert [one["status"] for one in found] == [
        *("confirmed", "not confirmed", "not confirmed", "too small to tell", "too small to tell")
    ]
    assert found[2]["p_value"] == 1
    assert (found[4]["p_value"], "fewer than 10 patients" in found[4]["reason"]) == (None, True)


def test_a_complement_is_the_same_test_and_costs_nothing(replicate):
    found = replicate(subgroups=["sex=F", "sex=M"])
    assert (len(found.findings), found.tests) == (2, 1)
    assert found.findings[0]["p_value"] == pytest.approx(found.findings[1]["p_unadjusted"])


FOREIGN = pd.DataFrame(
    {
        "group": SECOND["arm"].map({"drug": 1, "placebo": 2}),
        "sex": SECOND["sex"].map({"F": 2, "M": 1}),
        "AGE": SECOND["age"],
        "weight": SECOND["weight"] / 0.4536,
        "stage": SECOND["stage"] - 1,
        "score": SECOND["score"],
    }
).sample(frac=1, random_state=0)
ARMS = {"second_columns": "arm=group", "second_values": "arm: drug=1, placebo=2"}


def test_other_names_codes_units_and_row_order_give_the_same_once_matched(replicate, result):
    matches = {
        "second_columns": "arm=group; age=AGE",
        "second_values": "arm: drug=1, placebo=2; sex: F=2, M=1; stage: 1=0, 2=1, 3=2",
        "second_factors": {"weight": 0.4536},
        "second_where": "stage<=2 & group>0",
    }
    # The identifier orders patients with equal baseline values, so both tables have it or neither.
    named = FOREIGN.assign(patient=SECOND["patient"])
    table = pd.concat([named, named[:9].assign(stage=7, patient=[f"X{i}" for i in range(9)])])
    assert numbers(replicate(table, **matches)) == pytest.approx(numbers(result))
    unnamed = numbers(replicate(SECOND.drop(columns="patient")))
    assert numbers(replicate(table.drop(columns="patient"), **matches)) == pytest.approx(unnamed)


def test_what_is_not_matched_is_listed_and_never_guessed(replicate):
    found = replicate(FOREIGN, **ARMS).findings
    words = ["has the values 'F', 'M'", "no column 'age'", "another unit", "'0', '1', '2' in the"]
    assert [word in one["reason"] for word, one in zip(words, found, strict=True)] == [True] * 4
    assert {(one["status"], one["p_value"]) for one in found} == {("not tested", None)}
    form = {one["column"]: one for one in columns_to_match(FIRST, FOREIGN, OPTIONS | ARMS)}
    assert [name for name, one in form.items() if not one["problem"]] == ["arm", "score"]
    assert (form["sex"]["values"], form["sex"]["second_values"]) == (["F", "M"], ["1", "2"])


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (FOREIGN, {}, "no column 'arm', which is the first trial's arm"),
        (FOREIGN, {"second_columns": "arm=group"}, "In the second trial: .*`second_values`"),
        (FOREIGN, {"second_columns": "arm=grup"}, "Did you mean 'group'"),
        (SECOND, {"second_columns": "gender=sex"}, "which the first trial does not have"),
        (SECOND, {"second_values": "stage: 1=2"}, "and '1' itself to nothing"),
        (SECOND, {"second_factors": "sex=2"}, "holds text"),
        (FIRST[::-1], {}, "400 patients of the second trial are in the first too"),
        (pd.concat([SECOND[40:], FIRST[:40]]), {}, "40 patients of the second trial are in"),
    ],
    ids=range(8),
)
def test_a_second_trial_that_does_not_fit_is_refused(replicate, second, options, message):
    with pytest.raises(engine.InputError, match=message):
        replicate(second, **options)


@pytest.mark.parametrize(
    ("second", "key"),
    [
        (FIRST.assign(score=FIRST["score"] + SECOND["score"] / 9), "second:patients:arm"),
        (SECOND.assign(score=SECOND["score"] * 38.67), "second:units:score"),
    ],
    ids=["later follow-up", "unit"],
)
def test_a_doubt_about_the_second_trial_stands_until_overruled(replicate, result, second, key):
    assert result.doubts == []
    assert [(one["key"], one["overruled"]) for one in replicate(second).doubts] == [(key, False)]
    assert replicate(second, second_overrule=key).doubts[0]["overruled"]


def test_the_first_trials_horizon_event_and_design_stay_fixed():
    options = {**OPTIONS, "outcome": "status", "event": 1, "time": "days", "strata": "stage"}
    options |= {"depth": 1}
    screened = engine.screen(FIRST, **options)

    def run(second, **more):
        return engine.replicate(FIRST, second, **options, screened=screened, **more)

    longer = SECOND.assign(days=SECOND["days"] * 1.5)
    alone = engine.screen(longer, **options, horizon=screened.options["horizon"])
    assert run(longer).overall["second"]["estimate"] == pytest.approx(alone.overall["estimate"])
    for second, message in (
        (SECOND.assign(days=SECOND["days"] / 30), "beyond follow-up"),
        (SECOND.assign(status=SECOND["status"] + 1), "also holds '2'"),
        (SECOND.drop(columns="stage"), "or none if its design"),
    ):
        with pytest.raises(engine.InputError, match=message):
            run(second)
    without = run(SECOND.drop(columns="stage"), second_columns="stage=none")
    assert "lacks 'stage'" in without.warnings[-1]


@pytest.mark.parametrize(
    "name", ["visits", "subdistribution", "rate ratio", "ordinal", "own effect"]
)
def test_other_outcomes_in_clusters(name):
    tables = [every_outcome(80, seed) for seed in (0, 1)]
    options = {**CASES[name].options, "cluster": "ward", "learners": "none", "draws": 19}
    options |= {"depth": 1, "min_per_arm": 5, "covariates": "sex"}
    found = engine.replicate(*tables, **options, subgroups="sex=F").findings
    women = next(one["second"] for one in found if one["expression"] == "sex=F")
    row = engine.Explorer(tables[1], engine.screen(tables[1], **options)).describe("sex=F")
    assert women["estimate"] == pytest.approx(row["estimate"] - row["complement_estimate"])
    assert women["lower"] < women["estimate"] < women["upper"]


def test_the_two_trials_of_interferon_agree_with_coxs_interaction():
    tables = [engine.read_table(public_file(f"trials/e16{year}.csv")) for year in (84, 90)]
    options = {"arm": "treatment", "treated": 1, "outcome": "failcens", "event": 1}
    options |= {"time": "failtime", "scale": "ratio", "covariates": "sex,age,node_bin"}
    result = engine.replicate(*tables, **options, draws=199)
    (leader,) = result.findings
    assert (leader["source"], leader["status"], result.doubts) == (
        "leader",
        "too small to tell",
        [],
    )
    table = tables[1].assign(inside=1 * tables[1].eval(leader["expression"].replace("=", "==")))
    model = smf.phreg("failtime ~ sex + age + treatment * inside", table, table["failcens"])
    fit = model.fit()
    assert leader["second"]["estimate"] == pytest.approx(fit.params[-1], abs=fit.bse[-1] / 4)
    assert leader["second"]["se"] == pytest.approx(fit.bse[-1], rel=0.15)
