"""The conventional estimate has one interval, in the screen and in the forest."""

import pytest
import statsmodels.formula.api as smf

import subfunnel
from benchmarks.strata_trials import MEASURES, trial_in_sites
from subfunnel.wording.findings import forest, overall
from tests.support import as_stored

OPTIONS = {"arm": "arm", "treated": 1, "id": "none", "covariates": "sex", "min_per_arm": 5}
OPTIONS |= {"draws": 19, "learners": "none"}
FEW, MANY = trial_in_sites([44], 0), trial_in_sites([200], 0)


def header(result):
    return ": ".join(overall.effects(result)[0])


@pytest.mark.parametrize("name", MEASURES)
def test_the_header_has_the_first_row_of_the_forest(name):
    screened = subfunnel.screen(FEW, **OPTIONS, **MEASURES[name])
    result = subfunnel.forest(FEW, **OPTIONS, **MEASURES[name], shrunken=False)
    row, conventional = result.to_dict()["rows"][0], screened.overall["conventional"]
    assert {key: row[key] for key in conventional} == conventional
    text = forest.effect(row, forest.scale(result))
    assert header(screened).endswith(text.removesuffix("†").replace("(", "(95% CI "))
    assert ("few events" in header(screened)) == text.endswith("†")


def test_an_ancova_of_few_patients_has_students_interval():
    found = subfunnel.screen(FEW, **OPTIONS, outcome="y", baseline="start").overall["conventional"]
    expected = smf.ols("y ~ arm + start", FEW).fit().conf_int().loc["arm"]
    assert [found["lower"], found["upper"]] == pytest.approx([*expected])


@pytest.mark.parametrize("name", ["rate-ratio", "risk", "restricted-mean"])
def test_many_patients_have_walds_interval(name):
    found = subfunnel.screen(MANY, **OPTIONS, **MEASURES[name]).overall["conventional"]
    assert found["upper"] == pytest.approx(found["estimate"] + 1.959964 * found["se"])


def test_few_events_in_strata_have_the_cox_models_own_interval():
    table = trial_in_sites([12, 12], 0)
    options = OPTIONS | MEASURES["hazard-ratio"] | {"strata": "site", "shrunken": False}
    row = subfunnel.forest(table, **options).rows.loc[0]
    fit = smf.phreg("time ~ arm", table, table["status"], strata=table["site"].to_numpy()).fit()
    assert row["events_control"] < 10
    assert [row["lower"], row["upper"]] == pytest.approx(fit.conf_int()[0])


def test_the_header_gives_a_reason_and_reads_an_older_result():
    result = subfunnel.screen(FEW, **OPTIONS, outcome="y")
    failed = dict.fromkeys(result.overall["conventional"]) | {
        "model": "MMRM",
        "reason": "it failed",
    }
    older = {"model": "linear", "estimate": 1.0, "se": 0.25}
    texts = [
        header(as_stored(result, overall={**result.overall, "conventional": block}))
        for block in (failed, older)
    ]
    assert texts == [
        "y: difference in means; conventional model, MMRM: no estimate, since it failed",
        "y: difference in means; conventional model, linear: 1.00 (95% CI 0.51 to 1.49)",
    ]


def test_the_forest_says_which_subgroups_have_another_model():
    options = OPTIONS | MEASURES["odds-ratio"] | {"strata": "site", "shrunken": False}
    result = subfunnel.forest(trial_in_sites([24] * 16, 4), **options)
    assert "In 2 subgroups, because of the size of the strata there: conditional logistic" in (
        " ".join(forest.footnotes(result))
    )
    older = as_stored(result, "rows", "model")
    assert "conditional" not in " ".join(forest.footnotes(older))
