import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

import engine
from engine.analyses.adjust.estimators import ADJUSTED, Models, Side
from engine.numerics import batched
from tests.support import ENDPOINTS, QUICK, resample, small_trial

OPTIONS = {"arm": "arm", "treated": "drug", "adjust_for": "age,weight,region", "draws": 99}


def test_estimates_agree_with_psweight_glm_and_lm(actg, actg_reference):
    for row in actg_reference["weighting"]["rows"]:
        options = {"subgroup": row["subgroup"], "adjust_for": row["covariates"]}
        result = engine.adjust(actg, arm="arms", treated=1, control=0, outcome="cd420", **options)
        assert list(result.estimators) == ["unadjusted", *ADJUSTED]
        for name, found in result.estimators.items():
            expected = {**row[name], "difference": row[name]["inside"] - row[name]["outside"]}
            for part, value in expected.items():
                assert found[part]["estimate"] == pytest.approx(value, abs=1e-5)
            for part, se in row.get(f"{name}_sandwich_se", {}).items():
                # 1,000 samples give 2.2% error; the sandwich is too small by about terms/n an arm.
                small_sample = 1 + 5 / result.subgroups[0]["patients"][part]["treated"]
                assert 0.93 < found[part]["se"] / se < 1.07 * small_sample


def plain_estimates(y, x, treated, indicators):
    """(sides, estimators), from statsmodels' fits of the whole trial."""
    main = np.column_stack([np.ones(len(y)), x, *indicators])
    full = np.column_stack([main, *(x * s[:, None] for s in indicators)])
    propensities = [sm.Logit(treated, design).fit(disp=0).predict() for design in (main, full)]
    effect = (
        full @ sm.OLS(y, np.hstack([full * treated[:, None], full])).fit().params[: full.shape[1]]
    )
    found = []
    for side in (rows for s in indicators for rows in (s, ~s)):
        found.append([])
        for e in propensities:
            for one, zero in ((1 / e, 1 / (1 - e)), (1 - e, e)):
                means = (
                    np.average(y, weights=one * (side & treated)),
                    np.average(y, weights=zero * (side & ~treated)),
                )
                found[-1].append(means[0] - means[1])
        found[-1].append(effect[side].mean())
    return found


@pytest.mark.parametrize("table_of_products", [True, False])
@pytest.mark.parametrize("subgroups", [1, 3])
def test_the_trial_and_its_samples_agree_with_statsmodels(
    monkeypatch, subgroups, table_of_products
):
    if not table_of_products:
        monkeypatch.setattr(batched, "_MOST_TABLE_CELLS", 0)
    rng, n = np.random.default_rng(0), 400
    x, treated, indicators = (
        rng.normal(size=(n, 3)),
        rng.random(n) < 0.6,
        rng.random((subgroups, n)) < 0.4,
    )
    y = x.sum(axis=1) + treated * (1 + x[:, 0]) + rng.normal(size=n)
    models = Models([Side(rows, y) for s in indicators for rows in (s, ~s)], x, treated)
    np.testing.assert_allclose(
        models.estimates()[0], plain_estimates(y, x, treated, indicators), atol=1e-7
    )
    counts = resample(rng, 4, n)
    for count, found in zip(counts, models.estimates(counts), strict=True):
        rows = np.repeat(np.arange(n), count.astype(int))
        expected = plain_estimates(y[rows], x[rows], treated[rows], indicators[:, rows])
        np.testing.assert_allclose(found, expected, atol=1e-3)  # the standard errors are 0.15


@pytest.mark.parametrize("joint", [False, True])
def test_full_overlap_weights_balance_exactly_and_bonferroni_counts_the_subgroups(table, joint):
    result = engine.adjust(
        table, **OPTIONS, outcome="score", subgroups="sex=F,stage>1", joint=joint
    )
    for subgroup in result.subgroups:
        for rows in map(pd.DataFrame, subgroup["balance"].values()):
            assert len(rows) == 4
            assert rows["ow_full"].abs().max() < 1e-7 < 0.01 < rows["ow_main"].abs().max()
    found = result.table()
    np.testing.assert_allclose(
        found["upper_bonferroni"] - found["estimate"], norm.isf(0.0125) * found["se"]
    )
    np.testing.assert_allclose(found["p_bonferroni"], np.minimum(2 * found["p_value"], 1))
    ages = [table.query(f"sex == 'F' and arm == '{arm}'")["age"] for arm in ("drug", "placebo")]
    before = (ages[0].mean() - ages[1].mean()) / np.sqrt((ages[0].var() + ages[1].var()) / 2)
    assert result.subgroups[0]["balance"]["inside"][0]["unadjusted"] == pytest.approx(before)
    alone = engine.adjust(table, **OPTIONS, outcome="score", subgroup="sex=F").estimators
    same = pytest.approx(result.estimators["ancova"]["inside"]["estimate"])
    assert (alone["ancova"]["inside"]["estimate"] == same) != joint


@pytest.mark.parametrize("kind", ENDPOINTS)
def test_the_unadjusted_effect_is_the_one_of_the_screen(table, kind):
    row = engine.screen(table, **QUICK, **ENDPOINTS[kind]).subgroups.iloc[0]
    found = engine.adjust(table, **OPTIONS, **ENDPOINTS[kind], subgroup=row["expression"])
    plain = found.estimators["unadjusted"]
    assert plain["inside"]["estimate"] == pytest.approx(row["unadjusted"])
    assert plain["outside"]["estimate"] == pytest.approx(row["complement_unadjusted"])


def test_constant_and_collinear_covariates_change_nothing(table):
    options = {**OPTIONS, "outcome": "score", "subgroup": "sex=F"}
    expected = engine.adjust(table, **options).table()["estimate"]
    table["months"] = 12 * table["age"]
    found = engine.adjust(table, **{**options, "adjust_for": "age,months,weight,region,sex"})
    np.testing.assert_allclose(found.table()["estimate"], expected, atol=1e-7)
    assert "'weight', 'region' has missing values" in found.warnings[-1]


def test_separation_is_not_estimable_and_failed_samples_are_counted():
    table = small_trial(400)
    inside = (table["sex"] == "F") & (table["stage"] == 1)
    apart = table["age"].mask(inside, np.where(table["arm"] == "drug", 40.5, 60.5))
    options = {**OPTIONS, "outcome": "score", "subgroup": "sex=F & stage=1", "adjust_for": "age"}
    found = engine.adjust(table.assign(age=apart), **options).estimators
    for name in ("ow_full", "ipw_full"):
        assert found[name]["difference"]["estimate"] is None
        assert found[name]["inside"]["reason"] == "the covariates separate the arms"
        assert found[name]["outside"]["se"] > 0
    apart[table.index[inside & (table["arm"] == "drug")][:2]] = 70
    entry = engine.adjust(table.assign(age=apart), **options).estimators["ow_full"]["inside"]
    assert 0 < entry["failed_draws"] < 30


def test_no_events_and_short_follow_up(table):
    women = table["sex"] == "F"
    table.loc[women & (table["arm"] == "drug"), "died"] = "no"
    options = {**OPTIONS, "subgroup": "sex=F"}
    assert engine.adjust(table, **options, **ENDPOINTS["binary"]).table()["se"].gt(0).all()
    table.loc[women, ["died", "days", "status"]] = ["no", 50, 0]
    for kind, reason in (("binary", "does not vary"), ("time_to_event", "followed to the horizon")):
        found = engine.adjust(table, **options, **ENDPOINTS[kind]).table()
        assert found["reason"].str.contains(reason).equals(found["part"] != "outside")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "0 subgroups. Give `subgroup`"),
        ({"subgroup": "all"}, "complement .* has 0 treated"),
        ({"subgroup": "age>200"}, "has 0 treated"),
        ({"subgroup": "sex=F", "adjust_for": None}, "nothing to adjust for"),
        ({"subgroup": "sex=F", "adjust_for": "score"}, "'score' is the outcome"),
        ({"subgroup": "sex=F", "scale": "ratio"}, "no ratio for a continuous outcome"),
    ],
)
def test_refused(table, options, message):
    with pytest.raises(engine.InputError, match=message):
        engine.adjust(table, **{**OPTIONS, **options}, outcome="score")
