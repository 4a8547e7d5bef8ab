"""The forest's rows against statsmodels, SciPy and plain formulas, and its regions."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.optimize import brentq
from statsmodels.stats.proportion import confint_proportions_2indep

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.numerics import few_events
from engine.outcomes.conventional import whole_trial
from tests.engine.outcomes.cases import CASES, SHARED, every_outcome

TABLE = every_outcome().assign(a=lambda rows: 1 * (rows["arm"] == "drug"))
PLAIN = {**SHARED, "shrunken": False}
SCORE = {**PLAIN, "outcome": "score"}
NUMBERS = ["estimate", "se", "lower", "upper"]
Z = np.array([stats.norm.ppf(0.975)])


def forest(table=TABLE.drop(columns="a"), **options):  # noqa: B008
    return engine.forest(table, **options)


def row_of(result, expression):
    return result.rows.set_index("expression").loc[expression]


@pytest.mark.parametrize("name", CASES)
def test_every_measure_has_the_screens_conventional_effect_and_its_own_in_a_level(name):
    case, table = CASES[name], TABLE.drop(columns="a")[: 120 if name == "own effect" else None]
    options = {**case.options, "covariates": "sex", "cluster": "ward"}
    result, trial = forest(table, **options, shrunken=False), plan_screen(table, **options).trial
    whole = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
    assert result.model == whole["model"]
    assert result.rows.loc[0, list(whole)].to_dict() == pytest.approx(whole)
    women = table[table["sex"] == "F"]
    if name == "visits":
        alone = forest(women, **options | {"covariates": "age", "shrunken": False}).rows
        expected = alone["estimate"][0]
    elif name == "rate ratio":
        rows = TABLE[TABLE["sex"] == "F"]
        model = smf.negativebinomial("falls ~ a", rows, exposure=rows["days"])
        expected = model.fit(disp=0, gtol=1e-8).params["a"]
    else:
        expected = case.plain(women)
    assert row_of(result, "sex=F")["estimate"] == pytest.approx(expected, rel=1e-4)
    assert (result.rows["lower"] < result.rows["estimate"]).all()
    assert (result.rows["estimate"] < result.rows["upper"]).all()
    assert 0 < result.interactions[0]["p_value"] <= 1


def test_a_level_has_the_interval_of_its_own_model():
    rows = TABLE[TABLE["sex"] == "M"]
    fit = smf.ols("score ~ a + start + C(stage)", rows).fit()
    found = row_of(forest(**SCORE, baseline="start", strata="stage"), "sex=M")
    assert [*found[NUMBERS]] == pytest.approx(
        [fit.params["a"], fit.bse["a"], *fit.conf_int().loc["a"]]
    )
    fit = smf.phreg(
        "days ~ a", rows, rows["status"], strata=rows["stage"].to_numpy(), ties="efron"
    ).fit()
    found = row_of(forest(**CASES["hazard"].options, shrunken=False, strata="stage"), "sex=M")
    assert [*found[NUMBERS]] == pytest.approx([*fit.params, *fit.bse, *fit.conf_int()[0]])
    counts = rows.groupby("a")["status"].agg(["size", "sum"]).to_numpy()[::-1].T.ravel()
    assert [*found[["n_treated", "n_control", "events_treated", "events_control"]]] == [*counts]


def test_equal_clusters_give_the_t_test_of_their_means():
    table = TABLE[["score", "sex"]][:96].assign(ward=np.arange(96) // 12, arm=np.arange(96) // 48)
    options = {"arm": "arm", "treated": 1, "outcome": "score", "cluster": "ward"}
    whole = forest(table, **options, covariates="sex", shrunken=False).rows.iloc[0]
    means = table.groupby("ward")["score"].mean()
    expected = stats.ttest_ind(means[4:], means[:4]).confidence_interval()
    assert (whole["lower"], whole["upper"]) == pytest.approx(tuple(expected))


def test_the_interaction_is_walds_test_in_the_model_with_the_interaction():
    options = CASES["odds"].options | {"covariates": "stage", "subgroups": "age>55"}
    result = forest(**options, shrunken=False)
    table = TABLE.assign(y=1 * (TABLE["died"] == "yes"), old=TABLE["age"] > 55)
    for test, term in zip(result.interactions, ("C(stage)", "old"), strict=True):
        terms = smf.logit(f"y ~ a * {term}", table).fit(disp=0).wald_test_terms(scalar=True).table
        expected = terms.loc[f"a:{term}", ["statistic", "df_constraint", "pvalue"]]
        assert [test["q"], test["df"], test["p_value"]] == pytest.approx([*expected], rel=1e-5)
        assert test["test"] == "Cochran's Q"


def sparse(events=(0, 4), **options):
    """A level with 26 treated and 31 control patients, beside a larger one."""
    cells = [("rare", 1, events[0], 26), ("rare", 0, events[1], 31)]
    cells += [("usual", 1, 30, 100), ("usual", 0, 22, 100)]
    rows = [
        (g, arm, int(at < k), 1 + (at >= k) + at / 99) for g, arm, k, n in cells for at in range(n)
    ]
    table = pd.DataFrame(rows, columns=["g", "arm", "y", "t"])
    shared = {"arm": "arm", "treated": 1, "outcome": "y", "event": 1, "covariates": "g"}
    return forest(table, **shared | options, shrunken=False)


def mid_p(distribution, observed, tail):
    def excess(theta):
        own = distribution(np.exp(theta))
        return own.sf(observed) + own.pmf(observed) / 2 - tail

    return brentq(excess, -9, 9)


@pytest.mark.parametrize("events", [(0, 4), (2, 7)])
def test_sparse_intervals_are_the_published_ones(events):
    table = (events[0], 26, events[1], 31)
    found = row_of(sparse(events), "g=rare")
    assert [*found[["lower", "upper"]]] == pytest.approx(
        confint_proportions_2indep(*table, "newcomb")
    )
    odds = row_of(sparse(events, scale="ratio"), "g=rare")
    fisher = lambda ratio: stats.nchypergeom_fisher(57, 26, sum(events), ratio)  # noqa: E731
    assert odds["upper"] == pytest.approx(mid_p(fisher, events[0], 0.975))
    if events[0]:
        assert odds["lower"] == pytest.approx(mid_p(fisher, events[0], 0.025))
        risks = row_of(sparse(events, measure="risk_ratio"), "g=rare")[["lower", "upper"]]
        score = confint_proportions_2indep(*table, "score", "ratio")
        assert [*risks] == pytest.approx(np.log(score), abs=1e-4)


def test_events_in_steady_risk_sets_give_the_binomials_limits():
    binomial = lambda ratio: stats.binom(9, ratio / (ratio + 3))  # noqa: E731
    expected = [mid_p(binomial, 2, tail) for tail in (0.025, 0.975)]
    at_risk, events = np.tile([[10.0], [30.0]], 3), np.array([[1, 1, 0], [3, 0, 4]])
    assert few_events.hazard_ratio_limits(at_risk, events, Z)[:, 0] == pytest.approx(expected)
    rates = few_events.rate_ratio_limits(events.sum(axis=1), at_risk[:, 0], Z)
    assert rates[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": "ratio"},
        {"measure": "risk_ratio"},
        {"time": "t", "horizon": 2},
        {"time": "t", "scale": "ratio"},
        {"time": "t", "horizon": 2, "measure": "risk_difference"},
        {"exposure": "t", "id": "none"},
        {"exposure": "t", "id": "none", "scale": "difference"},
        {"kind": "ordinal", "event": None},
    ],
    ids=str,
)
def test_no_events_against_four_is_no_evidence_on_any_scale(options):
    """Fisher's p is 0.12. The level still takes part in the interaction test."""
    result = sparse(**options)
    found = row_of(result, "g=rare")
    assert found["upper"] > 0
    assert not found["lower"] >= 0
    assert np.isnan(found["lower"]) == np.isnan(found["estimate"]) == bool(found["reason"])
    assert (result.interactions[0]["df"], result.interactions[0]["left_out"]) == (1, [])
    assert 0.01 < result.interactions[0]["p_value"] < 0.2


def test_no_level_vanishes():
    table = TABLE.drop(columns="a").assign(site="large")
    table.loc[table.index[:12], "site"] = "small"
    table.loc[table.index[table["arm"] == "drug"][-15:], "site"] = "one-armed"
    result = forest(table, **SCORE | {"covariates": "site,region,age"}, cuts="age=50,90")
    reasons = dict(zip(result.rows["expression"], result.rows["reason"], strict=True))
    assert {key: reason for key, reason in reasons.items() if reason} == {
        "site=one-armed": "it has no control patients",
        "site=small": "an arm has fewer than 10 patients",
        'region=""': "the value is missing",
        "age>90": "it has no patients",
    }
    sizes = result.rows.groupby("item")[["n_treated", "n_control"]].sum()
    assert (sizes == [180, 120]).all(axis=None)
    assert (result.rows["estimate"].isna() == result.rows["reason"].notna()).all()
    assert result.interactions[0]["p_value"] is None
    assert result.interactions[1]["left_out"] == ["region is missing"]
    restored = engine.ForestResult.from_dict(json.loads(json.dumps(result.to_dict())))
    assert restored.to_dict() == result.to_dict()


def test_the_team_orders_and_names_its_subgroups():
    planned = {"planned": ["age ≥ 70", "stage", "sex"], "rename": "stage=3: Late; nothing: Else"}
    result = forest(**SCORE, **planned, subgroups={"Young men": "age<45 & sex=M"})
    assert [*result.rows["label"]] == [
        *("All patients", "age ≥ 70", "stage = 1", "stage = 2", "Late"),
        *("sex = F", "sex = M", "Young men"),
    ]
    assert "'nothing', which is not in the forest" in result.warnings[-1]
    assert forest(**result.options).to_dict() == result.to_dict()


def test_rows_follow_from_the_data_alone():
    options = {**SCORE, "region": "region", "subgroups": "age>70"}
    other = TABLE.drop(columns="a").sample(frac=1, random_state=1)
    other = other.assign(score=other["score"] * 1000, sex=other["sex"].str.lower())
    first, second = (
        forest(**options),
        forest(other, **options | {"treated": "placebo", "control": "drug"}),
    )
    swapped = second.rows[["estimate", "se", "upper", "lower"]] * [-1e-3, 1e-3, -1e-3, -1e-3]
    np.testing.assert_allclose(first.rows[NUMBERS], swapped)
    for key in ("reversals_expected", "below_expected", "chance_any_below"):
        assert first.regions[key] == pytest.approx(second.regions[key])
    p_values = ([one["p_value"] for one in result.interactions] for result in (first, second))
    np.testing.assert_allclose(*p_values)


def test_shrunken_estimates_need_no_screen_but_refuse_one_of_other_patients():
    table, options = TABLE.drop(columns="a"), {**SHARED, "outcome": "score", "learners": "none"}
    explorer = engine.Explorer(table, engine.screen(table, **options))
    assert forest(**options).to_dict() == forest(**options, screened=explorer.result).to_dict()
    with pytest.raises(engine.InputError, match="screen of other patients"):
        forest(**options, screened=explorer, where="age>40")
    rows = forest(table[:40], **options).rows
    assert list(rows["shrunken"].isna()) == list(rows["estimate"].isna())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": None}, "No subgroup is chosen"),
        ({"planned": "sexx"}, "Did you mean 'sex'"),
        ({"subgroups": "score>10"}, "'score' is the outcome"),
        ({"regions": "A=north"}, "Name that column as `region`"),
        ({"region": "region", "regions": "A=north; B=north+west"}, "in two groups"),
        ({"region": "region", "regions": "A=north+east"}, "value 'east'"),
        ({"cuts": "weight=70"}, "not a subgroup variable"),
        ({"rename": "sex"}, "Write it like this"),
        ({"screened": "yes"}, "Give the result of `screen`"),
    ],
    ids=str,
)
def test_bad_plans_are_refused(options, message):
    with pytest.raises(engine.InputError, match=message):
        forest(**SCORE | options)


def regional(effect):
    rng = np.random.default_rng(3)
    country = np.repeat(np.arange(7), [300, 100, 200, 80, 60, 30, 30])
    arm = np.arange(len(country)) % 2
    score = np.where(country == 4, -effect, effect) * arm + rng.normal(size=len(arm))
    table = pd.DataFrame({"arm": arm, "country": country, "score": score})
    options = {"arm": "arm", "treated": 1, "outcome": "score", "shrunken": False}
    return table, forest(
        table, **options, region="country", regions={"Asia": [5, 6], "West": [0, 1]}
    )


def test_regions_are_pooled_and_their_chances_are_those_of_a_plain_simulation():
    table, result = regional(0.4)
    rows = pd.DataFrame(result.regions["rows"])
    assert [*rows["label"]] == ["Asia", "West", "country = 2", "country = 3", "country = 4"]
    means = table.groupby([table["country"].replace({5: -1, 6: -1, 1: 0}), "arm"])["score"].mean()
    overall = table.groupby("arm")["score"].mean().diff()[1]
    retained = means.unstack().diff(axis=1)[1] / overall
    assert [*rows["retained"]] == pytest.approx([*retained])
    assert result.regions["reversals_observed"] == (retained < 0).sum() >= 1
    # Of trials with one effect for all, those are kept whose overall estimate is nearly this one.
    se = rows["se"].to_numpy()
    drawn = np.random.default_rng(0).normal(overall, se, (400_000, len(se)))
    pooled = drawn @ se**-2 / (se**-2).sum()
    shares = (drawn / pooled[:, None])[np.abs(pooled - overall) < 0.01]
    for name, word, limit in (("reversals", "reversal", 0), ("below", "below", 0.5)):
        low = shares < limit
        assert result.regions[f"{name}_expected"] == pytest.approx(low.sum(axis=1).mean(), abs=0.02)
        assert result.regions[f"chance_any_{word}"] == pytest.approx(
            low.any(axis=1).mean(), abs=0.02
        )
    assert [*rows["chance_reversed"]] == pytest.approx((shares < 0).mean(axis=0), abs=0.01)
    assert result.regions["reason"] is None


def test_a_share_of_an_effect_near_none_is_called_meaningless():
    assert "meaningless" in regional(0.0)[1].regions["reason"]
