import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

import engine
from engine.analyses.simultaneous.joint import student_tail
from engine.numerics.normal_tail import FactoredNormals, normal_tail
from tests.support import TEST_ENDPOINTS, public_file, small_trial

ARMS = {"arm": "arm", "treated": "drug", "control": "placebo"}
# Table 2 of Vogel et al. (2020): the odds ratio, then lower limit and p by each method.
TABLE_2 = {
    ("all", "ischaemic"): (2.32, 1.71, 0.0000, 1.45, 0.0000, 1.50, 0.0000),
    ("all", "haemorrhagic"): (1.51, 0.63, 0.2169, 0.40, 1.0000, 0.44, 0.6519),
    ("all", "stroke"): (2.22, 1.67, 0.0000, 1.43, 0.0000, 1.47, 0.0000),
    ("prior_stroke=yes", "ischaemic"): (3.29, 1.73, 0.0012, 1.22, 0.0106, 1.31, 0.0077),
    ("prior_stroke=yes", "haemorrhagic"): (4.21, 0.67, 0.0999, 0.24, 0.8990, 0.30, 0.3861),
    ("prior_stroke=yes", "stroke"): (3.43, 1.86, 0.0004, 1.34, 0.0040, 1.43, 0.0031),
    ("prior_stroke=no", "ischaemic"): (2.09, 1.48, 0.0002, 1.22, 0.0021, 1.27, 0.0013),
    ("prior_stroke=no", "haemorrhagic"): (1.00, 0.35, 0.4995, 0.20, 1.0000, 0.23, 0.9404),
    ("prior_stroke=no", "stroke"): (1.95, 1.41, 0.0004, 1.18, 0.0035, 1.22, 0.0025),
}


def assert_agrees_with_multcomp(result, rows, expected):
    # R's glm takes its standard errors from the iteration before the last. For 4 events against 1
    # it gives 1.12028, where the closed form that is tested below gives 1.12039.
    for name, tolerance in (("estimate", 1e-5), ("se", 2e-4), ("p_adjusted", 0.002)):
        np.testing.assert_allclose(rows[name], [r[name] for r in expected["rows"]], atol=tolerance)
    order = rows["index"].to_numpy()
    found = np.array(result.correlation)[np.ix_(order, order)]
    np.testing.assert_allclose(found, expected["correlation"], atol=1e-5)
    assert result.critical_value == pytest.approx(expected["critical_value"], abs=0.005)


def test_table_2_of_the_paper():
    result = engine.simultaneous(
        engine.read_table(public_file("trials/averroes.csv")),
        arm="treatment",
        treated="Aspirin",
        subgroups=["all", "prior_stroke=yes", "prior_stroke=no"],
        endpoints=[
            {"outcome": name, "event": 1} for name in ("ischaemic", "haemorrhagic", "stroke")
        ],
        alternative="greater",
    )
    rows = result.rows.reset_index().set_index(["subgroup", "endpoint"]).loc[list(TABLE_2)]
    paper = np.array(list(TABLE_2.values()))
    exact = np.exp(rows[["estimate", "lower_unadjusted", "lower_bonferroni"]])
    np.testing.assert_allclose(exact, paper[:, [0, 1, 3]], atol=0.005)
    np.testing.assert_allclose(rows["p_unadjusted"], paper[:, 2], atol=5e-5)
    np.testing.assert_allclose(rows["p_bonferroni"], paper[:, 4], atol=9 * 5e-5)
    events = rows[["events_treated", "events_control"]].to_numpy()
    others = rows[["n_treated", "n_control"]].to_numpy() - events
    np.testing.assert_allclose(rows["se"], np.sqrt((1 / events + 1 / others).sum(axis=1)))
    np.testing.assert_allclose(np.exp(rows["lower"]), paper[:, 5], atol=0.01)
    np.testing.assert_allclose(rows["p_adjusted"], paper[:, 6], atol=0.002)
    assert result.to_dict()["rows"][0]["upper"] is None
    reference = json.loads(public_file("reference/averroes.json").read_text())
    assert_agrees_with_multcomp(result, rows, reference)


def test_linear_logistic_and_cox_models_agree_with_multcomp(actg, actg_reference):
    result = engine.simultaneous(
        actg,
        arm="arms",
        treated=1,
        control=2,
        subgroups="all, gender=0; symptom=1",
        endpoints="cd420; cens,event=1; outcome=cens,event=1,time=days",
        df="normal",
    )
    assert_agrees_with_multcomp(result, result.rows.reset_index(), actg_reference["simultaneous"])


@pytest.mark.parametrize("model", ["linear", "logistic", "poisson", "quasipoisson", "cox"])
def test_adjusted_models_agree_with_statsmodels(table, model):
    table["count"] = np.random.default_rng(0).negative_binomial(2, 100 / (100 + table["days"]))
    table["age again"] = 2 * table["age"]
    counts = {"outcome": "count", "exposure": "days", "model": model}
    kinds = dict(zip(["linear", "logistic", "cox"], TEST_ENDPOINTS.values(), strict=True))
    result = engine.simultaneous(
        table,
        **ARMS,
        endpoints=[kinds.get(model, counts)],
        subgroups="sex=M",
        adjust_for="age,age again,weight,region,sex",
    )
    men = table[table["sex"] == "M"]
    # A missing value gets the mean of each of its terms in the whole trial, and no flag.
    x = pd.get_dummies(table["region"], drop_first=True, dtype=float).mask(table["region"].isna())
    x = x.assign(age=table["age"], weight=table["weight"])
    x = x.fillna(x.mean()).loc[men.index]
    x = np.column_stack([men["arm"] == "drug", x]).astype(float)
    full = sm.add_constant(x, prepend=False)
    if model == "cox":
        fit = sm.PHReg(men["days"], x, men["status"], ties="efron").fit()
    elif model in kinds:
        fit = (
            sm.OLS(men["score"], full)
            if model == "linear"
            else sm.Logit(men["died"] == "yes", full)
        ).fit()
    else:
        glm = sm.GLM(men["count"], full, sm.families.Poisson(), exposure=men["days"])
        fit = glm.fit(
            scale="X2" if model == "quasipoisson" else None, use_t=model != "poisson", tol=1e-12
        )
    expected = [np.asarray(values)[0] for values in (fit.params, fit.bse, fit.pvalues, fit.pvalues)]
    found = result.rows.loc[0, ["estimate", "se", "p_unadjusted", "p_adjusted"]].astype(float)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert any("quasipoisson" in text for text in result.warnings) == (model == "poisson")


@pytest.mark.slow
@pytest.mark.parametrize("df", [2, 7, 60])
@pytest.mark.parametrize(("sides", "rho"), [(2, 0.6), (1, 0.6), (1, -0.45)])
def test_the_multivariate_t_agrees_with_scipy_where_it_is_not_singular(df, sides, rho):
    matrix = np.full((3, 3), rho) + (1 - rho) * np.eye(3)
    tail = normal_tail(FactoredNormals(matrix), draws=100_000, seed=1, sides=sides)
    for t in (0.3, 1.5, 2.5):
        lower = np.full(3, -t if sides == 2 else -np.inf)
        inside = stats.multivariate_t(shape=matrix, df=df, seed=1).cdf(
            np.full(3, t), lower_limit=lower, maxpts=30_000
        )
        assert student_tail(tail, t, df) == pytest.approx(1 - inside, rel=0.005, abs=1e-4)


def test_the_far_tail_of_the_multivariate_t():
    def given(s):
        return 2 * s * 9 * stats.chi2.pdf(9 * s * s, 9) * (1 - (1 - 2 * stats.norm.sf(25 * s)) ** 4)

    tail = normal_tail(FactoredNormals(np.eye(4)), draws=100_000, seed=1)
    assert student_tail(tail, 25, 9) == pytest.approx(
        integrate.quad(given, 0, 1, epsabs=0)[0], rel=0.005
    )


def test_several_arms_give_dunnetts_test(table):
    table = table[:60].assign(arm=np.resize(["low", "high", "placebo", "placebo"], 60))
    result = engine.simultaneous(
        table, arm="arm", treated="low,high", control="placebo", outcome="score", separate_arms=True
    )
    *treated, control = (table["score"][table["arm"] == a] for a in ("low", "high", "placebo"))
    dunnett = stats.dunnett(*treated, control=control, rng=1)
    assert result.rows["arm"].tolist() == ["low", "high"]
    np.testing.assert_allclose(result.rows["estimate"] / result.rows["se"], dunnett.statistic)
    np.testing.assert_allclose(result.rows["p_cell_means"], dunnett.pvalue, atol=0.002)
    np.testing.assert_allclose(
        result.rows["lower_cell_means"], dunnett.confidence_interval().low, atol=0.01
    )


def test_cell_means_follow_the_papers_contrast_matrix(table):
    options = {**ARMS, "outcome": "score"}
    result = engine.simultaneous(table, **options, subgroups=["sex=F", "!(sex=F)", "all"])
    cells = pd.get_dummies(table["sex"] + table["arm"]).astype(float)
    n = cells.sum().to_numpy()
    whole = np.array([1, -1, 1, -1]) * n / np.tile(n[:2] + n[2:], 2)
    expected = (
        sm.OLS(table["score"], cells).fit().t_test(np.array([[1, -1, 0, 0], [0, 0, 1, -1], whole]))
    )
    np.testing.assert_allclose(result.rows["estimate"], expected.effect)
    np.testing.assert_allclose(result.rows["se_cell_means"], expected.sd)
    assert result.cell_means["df"] == 296
    overlapping = engine.simultaneous(table, **options, subgroups=["sex=F", "age>50"])
    assert overlapping.cell_means["reason"] == "the subgroups overlap"


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_degrees_of_freedom_and_the_agreement_of_intervals_with_p_values(alternative):
    table = small_trial(50)
    options = {
        **ARMS,
        "outcome": "score",
        "subgroups": "all,sex=F,stage=2",
        "alternative": alternative,
    }
    rows = {
        rule: engine.simultaneous(table, **options, df=rule).rows
        for rule in ("individual", "min", "max", "normal")
    }
    own = rows["individual"]
    assert own["df"].tolist() == (own["n_treated"] + own["n_control"] - 2).tolist()
    q = {rule: found["critical_value"] for rule, found in rows.items()}
    assert q["normal"][0] < q["max"][2] == q["individual"][0] < q["individual"][2] == q["min"][0]
    assert own["p_adjusted"].between(own["p_unadjusted"], own["p_bonferroni"]).all()
    if (p := own["p_adjusted"][0]) < 0.5:
        limits = engine.simultaneous(table, **options, level=1 - p).rows.loc[0, ["lower", "upper"]]
        assert limits.abs().min() == pytest.approx(0, abs=1e-6)


def test_repeated_hypotheses_cost_nothing(table):
    options = {**ARMS, "outcome": "score", "df": "normal"}
    result = engine.simultaneous(table, **options, subgroups=["sex=F", "sex!=M", "!(sex=M)"])
    assert result.critical_value == pytest.approx(1.95996, abs=1e-3)


def test_what_is_not_estimable_says_why(table):
    table.loc[(table["arm"] == "drug") & (table["stage"] == 1), ["died", "status"]] = ["no", 0]
    table.loc[table["stage"] == 2, ["score", "died", "status"]] = [1.0, "yes", 1]
    table.loc[(table["arm"] == "drug") & (table["stage"] == 2), "days"] += 1000
    result = engine.simultaneous(
        table, **ARMS, endpoints=list(TEST_ENDPOINTS.values()), subgroups="stage=1,stage=2,age>200"
    )
    assert [row["reason"] for row in result.to_dict()["rows"]] == [
        None,
        "the outcome does not vary within the arms",
        "the control arm has no patients",
        "the treated arm has no events",
        "the control arm has only events",
        "the control arm has no patients",
        "the treated arm has no events",
        "the ratio is 0 or infinite (separation)",
        "the control arm has no patients",
    ]


def test_endpoints_in_stacked_rows_are_matched_by_patient(table):
    table.loc[:30, "score"] = np.nan
    wide = engine.simultaneous(table, **ARMS, endpoints="score;days", subgroups="all,sex=F")
    stacked = pd.concat([table.assign(p=name, value=table[name]) for name in ("score", "days")])
    endpoints = [{"outcome": "value", "where": f"p={name}"} for name in ("score", "days")]
    long = engine.simultaneous(stacked[::-1], **ARMS, endpoints=endpoints, subgroups="all,sex=F")
    np.testing.assert_allclose(long.correlation, wide.correlation, atol=1e-12)
    assert long.patients["treated"] == wide.patients["treated"] == 180


def test_subgroups_from_the_funnel_are_marked(table):
    result = engine.simultaneous(table, **ARMS, outcome="score", post_hoc="sex=F")
    assert result.rows["post_hoc"].tolist() == [False, True]
    assert "do not account for that search" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "`outcome` is not set"),
        ({"outcome": "score", "subgroups": "score>10"}, "'score' is the outcome"),
        ({"outcome": "score", "subgroups": "arm=drug"}, "the treatment arm"),
        ({"outcome": "score", "subgroups": "age>200"}, "No effect is estimable.*no patients"),
        ({"outcome": "score", "subgroups": []}, "No subgroup is chosen"),
        ({"endpoints": "score,model=poisson"}, "does not hold counts"),
        ({"endpoints": "score,model=cox"}, "does not suit"),
        ({"endpoints": "stage,exposure=region"}, "exposure 'region' holds text"),
        ({"endpoints": [{"outcom": "score"}]}, "Did you mean 'outcome'"),
        ({"endpoints": "[{"}, "not valid JSON"),
        ({"endpoints": [3]}, "Give a list such as"),
    ],
)
def test_refused(table, options, message):
    with pytest.raises(engine.InputError, match=message):
        engine.simultaneous(table, **ARMS, **options)
