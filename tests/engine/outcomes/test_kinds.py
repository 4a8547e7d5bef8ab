"""What is particular to counts, categories, times, clusters and a user's function."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.numerics import competing
from tests.engine.outcomes.cases import CASES, GRADES, SHARED, every_outcome

TABLE = every_outcome()
ARMS = {name: SHARED[name] for name in ("arm", "treated", "control")}
DRUG = (TABLE[["arm"]] == "drug").astype(float)


def warnings(table=TABLE, **options):
    return plan_screen(table, **SHARED | options).warnings


def event_rows():
    rows = TABLE.loc[TABLE.index.repeat(TABLE["falls"] + 1)]
    left = rows.groupby("patient").cumcount()
    return rows.assign(fell=np.where(left > 0, "fall", "end"), days=rows["days"] / (left + 1))


def test_a_row_for_each_event_gives_the_same_counts():
    options = CASES["rate ratio"].options
    result = engine.screen(event_rows(), **options | {"outcome": "fell", "event": "fall"})
    pd.testing.assert_frame_equal(result.subgroups, engine.screen(TABLE, **options).subgroups)


@pytest.mark.parametrize("name", ["rate ratio", "risk ratio"])
def test_a_large_difference_in_a_ratio_of_means_is_not_overstated(name):
    """Women have about the ratio 1 and men 0.25, and no model knows of it."""
    table, rng = every_outcome(3000), np.random.default_rng(0)
    kept = (table.arm != "drug") | (table.sex == "F") | (rng.random(3000) < 0.25)
    table = table.assign(falls=table.falls * kept, died=table.died.where(kept, "no"))
    result = engine.screen(table, **CASES[name].options | {"learners": "none", "depth": 1})
    rows = result.subgroups
    for side in ("", "complement_"):
        np.testing.assert_allclose(rows[side + "estimate"], rows[side + "unadjusted"], atol=0.04)
    lower, upper = result.band(0.95)
    assert list((rows.estimate < lower) | (rows.estimate > upper)) == list(result.outside(0.95))
    restored = engine.ScreenResult.from_record(result.to_record())
    women = engine.Explorer(table, restored).describe("sex=F & age>40")
    assert women["estimate"] == pytest.approx(women["unadjusted"], abs=0.04)


def test_zero_follow_up_is_excluded_and_counted():
    table = TABLE.assign(days=TABLE["days"].mask(TABLE.index < 4, 0))
    patients = plan_screen(table, **CASES["rate ratio"].options).trial.patients()
    assert patients["excluded_by_reason"] == {"without follow-up": 4}


def test_small_skewed_whole_numbers_get_a_hint():
    hint, floor = warnings(outcome="falls")
    assert "may have a floor" in floor
    assert hint.remedies[0].options["kind"] == "count"
    assert warnings(outcome="falls", kind="count") == warnings(outcome="score") == []


def test_a_factor_or_a_labelled_scale_gives_the_order():
    expected = engine.screen(TABLE, **CASES["ordinal"].options).subgroups
    factor = TABLE.assign(grade=pd.Categorical(TABLE["grade"], GRADES))
    for table in (factor, TABLE.assign(grade=10 ** factor["grade"].cat.codes.astype(int))):
        result = engine.screen(table, **SHARED, outcome="grade", kind="ordinal")
        pd.testing.assert_frame_equal(result.subgroups, expected)


def test_hazards_that_cross_are_warned_of():
    rng = np.random.default_rng(0)
    crossing = TABLE.assign(days=rng.weibull(np.where(DRUG["arm"], 2.5, 0.8)), status=1)
    options = CASES["hazard"].own | {"horizon": None}
    (warning,) = warnings(crossing, **options)
    assert "not proportional: the ratio rises" in warning
    assert warnings(crossing, **options | warning.remedies[0].options) == warnings(**options) == []


def test_pseudo_observations_of_a_risk_are_close_to_the_jackknife():
    time, event, rival = (
        np.array(one, float) for one in (TABLE.days, TABLE.cause == 1, TABLE.cause == 2)
    )
    whole, left_out = (
        competing.incidences(masks, time, event, rival, 300)
        for masks in (np.ones((1, 300), bool), ~np.eye(300, dtype=bool))
    )
    found = competing.incidence_pseudo_observations(time, event, rival, 300)
    np.testing.assert_allclose(found, 300 * whole - 299 * left_out, atol=0.015)


def test_the_funnels_cox_model_is_stratified():
    options = CASES["hazard"].options | {"strata": "stage", "learners": "none"}
    fit = sm.PHReg(TABLE.days, DRUG, TABLE.status, strata=TABLE.stage, ties="efron").fit()
    row = engine.simultaneous(TABLE, **ARMS, **CASES["hazard"].own, strata="stage").rows.iloc[0]
    for found in (engine.screen(TABLE, **options).overall, row):
        assert (found["estimate"], found["se"]) == pytest.approx((fit.params[0], fit.bse[0]))


def test_a_median_is_warned_of_and_a_large_trial_is_grouped(monkeypatch):
    def contrast(summary):
        return lambda rows: (
            summary(rows.score[rows.arm == "drug"]) - summary(rows.score[rows.arm != "drug"])
        )

    table = TABLE[["arm", "age", "sex", "score"]].head(120)
    (warning,) = warnings(table, effect=contrast(np.median))
    assert "disagrees with its linear approximation" in warning
    monkeypatch.setattr("engine.outcomes.own_effect._GROUP", 60)
    plan = plan_screen(table, **SHARED, effect=contrast(np.mean))
    score, treated = table["score"].to_numpy()[plan.trial.rows], plan.trial.treated
    influence = plan.trial.arms.contrast * (
        score - np.where(treated, score[treated].mean(), score[~treated].mean())
    )
    assert np.corrcoef(plan.trial.outcome.value, influence)[0, 1] > 0.97


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TABLE, {"outcome": "score", "kind": "count"}, "does not hold counts"),
        (
            TABLE,
            {"outcome": "falls", "exposure": "days", "horizon": 5},
            "`horizon` needs a time-to",
        ),
        (TABLE.assign(days=-TABLE.days), CASES["rate"].own, "not a number above 0"),
        (
            event_rows().assign(days=lambda t: t.days.where(t.fell == "fall", 1)),
            {"outcome": "fell", "event": "fall", "exposure": "days"},
            "gaps between events",
        ),
        (TABLE, {"outcome": "grade", "kind": "ordinal"}, "order .* is not known"),
        (TABLE, {"outcome": "grade", "order": GRADES[1:]}, "'poor', which `order` lacks"),
        (TABLE, {"outcome": "score", "kind": "ordinal"}, "needs 2 to 30"),
        (TABLE, {**CASES["ordinal"].own, "scale": "difference"}, "no difference for an ordinal"),
        (TABLE, {**CASES["incidence"].own, "competing": 3}, "No analysed patient has '3'"),
        (TABLE, {**CASES["incidence"].own, "event": [1, 2]}, "both the `event` and `competing`"),
        (TABLE, {**CASES["incidence"].own, "measure": "rmst_difference"}, "Choose from 'risk_diff"),
        (TABLE, {"outcome": "cause", "event": 1, "competing": 2}, "`time` is not set"),
        (TABLE, {**CASES["odds"].own, "measure": "risk_difference"}, "is no ratio"),
        (TABLE, {"outcome": "score", "cluster": "region"}, "has patients of both arms"),
        (TABLE, {"outcome": "score", "cluster": "ward", "strata": "stage"}, "several strata"),
        (TABLE, {"outcome": "score", "cluster": "ward", "reference": "permutation"}, "alone"),
        (
            TABLE[TABLE.ward < 21],
            {"outcome": "score", "cluster": "ward", "folds": 2},
            "`folds` to 3",
        ),
        (TABLE, {"effect": "os.system"}, "takes a Python function"),
        (TABLE, {"effect": lambda rows: rows["absent"]}, "failed on the whole trial .KeyError"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(engine.InputError, match=cause):
        warnings(table, **options)


@pytest.mark.parametrize("name", ["rate ratio", "ordinal", "cause-specific", "visits"])
def test_simultaneous_inference_takes_the_outcome(name):
    case = CASES[name]
    own = {key: value for key, value in case.own.items() if key not in ("scale", "horizon")}
    result = engine.simultaneous(TABLE, **ARMS, **own, subgroups="all,sex=F", draws=99)
    overall = engine.screen(TABLE, **case.options).overall
    whole, women = result.rows.to_dict("records")
    if case.plain:
        expected = [case.plain(TABLE), case.plain(TABLE[TABLE.sex == "F"])]
        assert [whole["estimate"], women["estimate"]] == pytest.approx(expected, abs=1e-6)
    assert abs(whole["estimate"] - overall["conventional"]["estimate"]) < whole["se"] / 2
    assert whole["se"] == pytest.approx(overall["conventional"]["se"], rel=0.15)
    assert engine.simultaneous(TABLE, **result.options).to_dict() == result.to_dict()


@pytest.mark.parametrize("name", ["rate", "incidence", "risk by", "visits"])
def test_adjustment_takes_the_outcome(name):
    case = CASES[name]
    result = engine.adjust(TABLE, **ARMS, **case.own, adjust_for="age", subgroup="sex=F", draws=50)
    plain, weighted = (result.estimators[one]["inside"] for one in ("unadjusted", "ow_full"))
    expected = (case.plain or CASES["mean"].plain)(TABLE[TABLE.sex == "F"])
    assert plain["estimate"] == pytest.approx(expected, abs=1e-9 if case.plain else 0.15)
    assert abs(weighted["estimate"] - plain["estimate"]) < 2 * plain["se"]


def test_the_omnibus_test_takes_counts_and_categories():
    options = {**ARMS, "covariates": "sex", "draws": 199}
    assert engine.omnibus(TABLE, **options, **CASES["rate ratio"].own).p_value < 0.1
    rows = engine.omnibus(TABLE, **options, **CASES["ordinal"].own).subgroups.set_index("label")
    arms = [TABLE.grade.map(GRADES.index)[TABLE.arm == arm] for arm in ("drug", "placebo")]
    expected = stats.mannwhitneyu(*arms, alternative="greater", use_continuity=False).pvalue
    assert rows["p_ordinary"]["All patients"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("analysis", "name"), [("omnibus", "incidence"), ("omnibus", "visits"), ("adjust", "ordinal")]
)
def test_an_analysis_says_why_it_cannot_take_an_outcome(analysis, name):
    with pytest.raises(engine.InputError, match="cannot take this outcome: it "):
        getattr(engine, analysis)(
            TABLE, **ARMS, **CASES[name].own, covariates="age", subgroup="sex=F"
        )


def test_the_formal_tests_allow_for_clusters():
    rng = np.random.default_rng(0)
    table = TABLE.assign(y=rng.normal(size=30)[TABLE["ward"]] + rng.normal(size=300) / 2)
    options = {**ARMS, "outcome": "y", "cluster": "ward", "draws": 300}
    fit = sm.OLS(table.y, sm.add_constant(DRUG)).fit(
        cov_type="cluster", cov_kwds={"groups": table.ward}
    )
    row = engine.simultaneous(table, **options).rows.iloc[0]
    assert (row["se"], row["df"]) == pytest.approx((fit.bse["arm"], 28))
    found = engine.adjust(table, **options, adjust_for="age", subgroup="sex=F").estimators
    for name in ("unadjusted", "ancova"):
        assert found[name]["inside"]["se"] == pytest.approx(fit.bse["arm"], rel=0.25)
        assert found[name]["difference"]["se"] < fit.bse["arm"]
    shuffled, naive = (
        engine.omnibus(table, **options | {"cluster": own}, covariates="sex")
        for own in ("ward", None)
    )
    assert np.std(shuffled.maxima) > 2 * np.std(naive.maxima)
    assert shuffled.subgroups["p_ordinary"].isna().all()
    assert naive.doubts[0]["remedies"][0]["options"] == {"cluster": "ward"}
    assert shuffled.doubts == []
