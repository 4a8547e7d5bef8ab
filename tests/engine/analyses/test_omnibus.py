import numpy as np
import pytest
from scipy import optimize, stats

import engine
from engine.analyses.omnibus import bootstrap
from engine.analyses.omnibus.aft import RankModel, gehan_loss
from engine.analyses.omnibus.analysis import holm
from engine.analyses.omnibus.contrasts import GehanContrast, MeanContrast
from engine.analyses.omnibus.selection import rank_screening
from engine.numerics.bits import pack
from engine.numerics.regression import basis
from engine.options import CALIBRATIONS
from engine.subgroups.membership import Membership
from engine.table.expressions import select
from engine.table.table import Table
from tests import plain
from tests.support import BASE, TEST_ENDPOINTS, resample, small_trial

OPTIONS = {**BASE, "draws": 199}
TIME = TEST_ENDPOINTS["time_to_event"]


@pytest.mark.slow
def test_p_value_agrees_with_the_authors_package(actg, actg_reference):
    expected = actg_reference["omnibus"]
    given = {name: expected[name] for name in ("covariates", "adjust_for", "draws")}
    result = engine.omnibus(
        actg, arm="arms", treated=3, control=2, outcome="cd420", depth=1, **given
    )
    assert len(result.subgroups) == 15
    # Both have Monte Carlo error. That of σ about doubles the binomial variance.
    assert result.p_value == pytest.approx(expected["p_value"], abs=3 * 2 * result.p_value_se)


def tiny(seed, n=40):
    rng = np.random.default_rng(seed)
    masks = rng.random((6, n)) < np.linspace(0.15, 1, 6)[:, None]
    return rng, basis(rng.integers(3, size=(n, 2)).astype(float)), rng.random(n) < 0.5, masks


@pytest.mark.parametrize("seed", range(4))
def test_weights_equal_a_resampled_trial_with_f_refitted(seed):
    rng, x, treated, masks = tiny(seed)
    y, members = x[:, 0] + rng.normal(size=40), Membership(pack(masks), 40)
    contrast = MeanContrast(
        y, x, treated, np.ones(40), (members.among(treated), members.among(~treated))
    )
    counts = resample(rng, 3, 40)
    for count, found in zip(
        [np.ones(40), *counts], [contrast.observed(), *contrast(counts)], strict=True
    ):
        rows = np.repeat(np.arange(40), count.astype(int))
        expected = [
            plain.scaled_difference(y[rows], x[rows], treated[rows], np.flatnonzero(mask[rows]))
            for mask in masks
        ]
        np.testing.assert_allclose(found / 40, expected, atol=1e-7)


@pytest.mark.parametrize("terms", [0, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_censored_statistic_equals_the_pairwise_one(seed, terms):
    """With many ties, also between events and censored times."""
    rng, x, treated, masks = tiny(seed)
    x, times, events = x[:, :terms], rng.integers(1, 7, 40), 1.0 * (rng.random(40) < 0.6)
    model = RankModel(x, np.log(times), events, np.ones(40))
    contrast = GehanContrast(model, events, treated, np.ones(40), Membership(pack(masks), 40))
    counts = resample(rng, 3, 40)
    for count, theta, found in zip(
        [np.ones(40), *counts],
        [model.coefficients, *model.refit(counts)],
        [contrast.observed(), *contrast(counts)],
        strict=True,
    ):
        rows = np.repeat(np.arange(40), count.astype(int))
        adjusted = np.round(
            [t * np.exp(-sum(theta * own)) for t, own in zip(times, x, strict=True)], 8
        )
        expected = [
            plain.gehan(adjusted[rows], events[rows], treated[rows], np.flatnonzero(mask[rows]))
            for mask in masks
        ]
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_rank_fit_agrees_with_a_linear_programme(seed):
    """The dual of minimising Σ wᵢwₖΔᵢ·max(eₖ − eᵢ, 0) has θ as its multipliers."""
    rng, n = np.random.default_rng(seed), 120
    x = basis(rng.normal(size=(n, 3)))
    y, end = x @ [1, -0.5, 0] + rng.normal(size=n), rng.normal(1, 1, n)
    event, y = 1.0 * (y < end), np.minimum(y, end)
    model, count = RankModel(x, y, event, np.ones(n)), resample(rng, 1, n)
    for weights, found in ((np.ones(n), model.coefficients), (count[0], model.refit(count)[0])):
        pairs = np.outer(weights * event, weights)
        i, k = np.nonzero(pairs)
        bounds = np.column_stack([0 * i, pairs[i, k]])
        solved = optimize.linprog(
            y[i] - y[k], A_eq=(x[i] - x[k]).T, b_eq=np.zeros(3), bounds=bounds
        )
        standard_error = y.std() / np.sqrt(event.sum())
        np.testing.assert_allclose(found, solved.eqlin.marginals, atol=0.1 * standard_error)
        loss = gehan_loss(model.residuals(found[None]), event, weights[None])[0][0]
        assert loss == pytest.approx(-solved.fun, rel=2e-4)


def test_the_data_choose_the_variables_that_matter():
    table = small_trial(3000)
    found = engine.omnibus(table, **OPTIONS, outcome="score", calibration="bootstrap").adjustment
    assert found["method"] == "adaptive lasso"
    assert {label.split()[0] for label in found["f"]} == {"age", "sex"}
    assert any(label.startswith("sex") for label in found["g"])
    rng = np.random.default_rng(0)
    x = np.hstack([rng.normal(size=(400, 15)), rng.integers(2, size=(400, 15))])
    time, end = np.exp(0.5 * x[:, 3] - x[:, 20] + rng.normal(size=400)), rng.exponential(3, 400)
    assert {3, 20} <= set(rank_screening(x, np.minimum(time, end), 1.0 * (time < end)))


@pytest.mark.parametrize("kind", TEST_ENDPOINTS)
def test_ordinary_tests_agree_with_scipy(table, kind):
    result = engine.omnibus(table, **OPTIONS, **TEST_ENDPOINTS[kind], unions=True)
    assert result.subgroups["label"].str.contains(" or ").any()
    for row in result.subgroups[::12].itertuples():
        inside = table[select(Table(table), row.expression)]
        arms = [inside[inside["arm"] == name] for name in ("drug", "placebo")]
        if kind == "continuous":
            p = stats.ttest_ind(
                *(a["score"] for a in arms), equal_var=False, alternative="greater"
            )[1]
        elif kind == "binary":
            counts = np.array([[(a["died"] == word).sum() for word in ("yes", "no")] for a in arms])
            p = stats.chi2_contingency(counts, correction=False).pvalue / 2
            p = p if np.linalg.det(counts) < 0 else 1 - p
        else:
            data = [stats.CensoredData.right_censored(a["days"], a["status"] == 0) for a in arms]
            p = stats.logrank(*data, alternative="less").pvalue
        assert row.p_ordinary == pytest.approx(p, rel=1e-6)


def test_holm():
    found = holm(np.array([0.04, np.nan, 0.01, 0.012, 0.6]))
    np.testing.assert_allclose(found, [0.08, np.nan, 0.04, 0.04, 0.6])


@pytest.mark.parametrize("calibration", CALIBRATIONS)
@pytest.mark.parametrize("adjust_for", [None, "age,region", "none"])
@pytest.mark.parametrize("kind", TEST_ENDPOINTS)
def test_it_finds_benefit_in_the_good_direction_alone(kind, adjust_for, calibration):
    table = small_trial(600)
    helped = (table["arm"] == "drug") & (table["sex"] == "F")
    table.loc[helped, "died"] = "no"
    table.loc[helped, "days"] *= 3
    options = {
        **OPTIONS,
        **TEST_ENDPOINTS[kind],
        "adjust_for": adjust_for,
        "calibration": calibration,
        "covariates": "sex,stage",
    }
    result = engine.omnibus(table, **options, depth=1)
    assert (result.at_floor, result.p_value) == (True, 1 / 200)
    assert result.best["label"] in ("sex = F", "All patients")
    harm = "higher" if kind == "binary" else "lower"
    assert engine.omnibus(table, **options, depth=1, better=harm).p_value > 0.3


@pytest.mark.parametrize("kind", ["continuous", "time_to_event"])
def test_drawing_twice_equals_keeping_the_samples(table, monkeypatch, kind):
    kept = engine.omnibus(table, **OPTIONS, **TEST_ENDPOINTS[kind], calibration="bootstrap")
    monkeypatch.setattr(bootstrap, "_MOST_KEPT_CELLS", 0)
    again = engine.omnibus(table, **OPTIONS, **TEST_ENDPOINTS[kind], calibration="bootstrap")
    np.testing.assert_allclose(again.maxima, kept.maxima, atol=1e-5)


def test_a_time_of_zero_counts_as_half_the_shortest(table):
    first = table["days"] == 10
    at_zero = engine.omnibus(table.assign(days=table["days"].mask(first, 0)), **OPTIONS, **TIME)
    assert table["days"][~first].min() == 20
    assert at_zero.statistic == pytest.approx(engine.omnibus(table, **OPTIONS, **TIME).statistic)


@pytest.mark.parametrize("calibration", CALIBRATIONS)
def test_strata_with_unequal_allocation_raise_no_alarm(calibration):
    rng, table = np.random.default_rng(0), small_trial(2000)
    male = (table["sex"] == "M").to_numpy()
    table["arm"] = np.where(rng.random(2000) < np.where(male, 0.8, 0.3), "drug", "placebo")
    table["score"] = 5 * male + rng.normal(size=2000)
    options = {**OPTIONS, "outcome": "score", "adjust_for": "none", "covariates": "stage"}
    options["calibration"] = calibration
    assert engine.omnibus(table, **options).statistic > 10
    assert engine.omnibus(table, **options, strata="sex").statistic < 3


def test_failed_samples_are_counted(table):
    table["status"] = 1 * (table.index < 2)
    result = engine.omnibus(table, **OPTIONS, **TIME, calibration="bootstrap")
    assert result.failed_draws == 199 - len(result.maxima) > 10
    assert "lacked an arm or any event" in result.warnings[-1]
    assert result.subgroups["reason"].notna().equals(result.subgroups["p_holm"].isna())


def test_too_many_terms_are_refused(table):
    with pytest.raises(engine.InputError, match=r"carry at most 2\. Name fewer"):
        engine.omnibus(
            table[:30], **OPTIONS, outcome="score", min_per_arm=2, adjust_for=BASE["covariates"]
        )


def test_tied_residuals_take_the_patients_order_on_every_processor():
    rng = np.random.default_rng(0)
    residual, event = rng.integers(5, size=200).astype(float), rng.random(200) < 0.6
    expected = np.zeros(200)
    for i in np.flatnonzero(event):
        for k in range(200):
            if (residual[k], k) > (residual[i], i):
                expected[i] += 1
                expected[k] -= 1
    scores = gehan_loss(residual[None], event, np.ones((1, 200)))[1][0]
    assert scores.tolist() == expected.tolist()
