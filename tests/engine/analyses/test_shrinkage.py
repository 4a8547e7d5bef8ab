"""Subgroups' intervals and shrunken estimates, against dense formulas and statsmodels."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import multivariate_normal, norm

import engine
from engine.analyses.screen.candidates import Candidates
from engine.analyses.screen.posterior import BACKGROUNDS, COUNTS, SIZES, fit_posterior
from engine.analyses.screen.shrinkage import KEYS, _limits
from tests.support import ENDPOINTS, QUICK, public_file, small_trial


def test_the_posterior_equals_the_sum_over_every_model():
    """Five correlated candidates, each of its own variable. Settling approximates the sum."""
    rng = np.random.default_rng(0)
    correlation = np.corrcoef(rng.normal(size=(5, 30)))
    z, spread = correlation @ [4.5, 0, -2.5, 0, 0], np.array([1, 1, 0.5, 0.5, 0])
    weight, uses = np.array([0.3, 0.3, 0.2, 0.1, 0.1]), np.eye(5, dtype=bool)
    found = fit_posterior(Candidates(None, z, np.ones(5), correlation, weight, spread, None, uses))

    models = []
    for (size, chance), count in itertools.product(BACKGROUNDS, range(4)):
        for chosen in map(list, itertools.permutations(range(5), count)):
            for sizes in itertools.product(SIZES, repeat=count) if sorted(chosen) == chosen else ():
                prior = np.diag(size * spread + uses[chosen].T @ np.array([s for s, _ in sizes]))
                covariance = correlation + correlation @ prior @ correlation
                own = chance * COUNTS[count] * [1, 1, 2, 6][count] * weight[chosen].prod()
                own *= np.prod([c for _, c in sizes]) * multivariate_normal.pdf(z, cov=covariance)
                mean = prior @ correlation @ np.linalg.solve(covariance, z)
                models.append([own, count, size, *uses[chosen].any(axis=0), *mean])
    own, count, size, *rest = np.array(models).T
    included, mean = np.split(np.array(rest), 2)
    alone = included @ (own * (count == 1))
    np.testing.assert_allclose(found.alone, alone / alone.sum(), atol=1e-9)
    bare = own * (size == 0)
    np.testing.assert_allclose(found.included, included @ bare / bare.sum(), atol=0.03)
    chances = np.exp(found.log_weight)
    np.testing.assert_allclose(
        found.mean @ chances / chances.sum(), mean @ own / own.sum(), atol=0.05
    )


def test_limits_cut_off_the_mixtures_tails():
    weight, mean = np.array([0.7, 0.2, 0.06, 0.04]), np.array([0, 0.3, 3, 3.5])
    error = np.array([0.5, 0.7, 1, 1])
    limits = _limits(weight[None], mean[None], error[None] ** 2)
    weights = np.array([weight, weight * [1, 1, 3, 3]])
    below = (norm.cdf(limits, mean, error) * weights).sum(axis=1) / weights.sum(axis=1)
    np.testing.assert_allclose(below, [0.025, 0.975], atol=0.005)


@pytest.mark.parametrize("cluster", [None, "ward"])
def test_an_interval_has_the_subgroups_own_variance(cluster):
    table, rng = small_trial(3000), np.random.default_rng(1)
    table["ward"] = table["arm"] + (table.index % 100).astype(str)
    table["score"] += rng.normal(size=3000) * np.where(table["stage"] == 3, 4, 0)
    table["score"] += table.groupby("ward")["score"].transform(lambda _: rng.normal())
    options = {**QUICK, "covariates": ["stage", "sex"], "draws": 19, "cluster": cluster}
    explorer = engine.Explorer(table, engine.screen(table, **options, outcome="score"))
    phi, wards = explorer.scores.overall + explorer.scores.u, explorer.trial.arms.clusters
    for expression in ("stage=3", "stage=1", "stage=2 | sex=F"):
        row, mask = explorer.describe(expression), explorer.mask(expression)
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": wards[mask]}} if cluster else {}
        lower, upper = sm.OLS(phi[mask], np.ones(mask.sum())).fit(**errors).conf_int()[0]
        assert [row["lower"], row["upper"]] == pytest.approx(
            [lower, upper], abs=(upper - lower) / 50
        )


@pytest.mark.parametrize("measure", ["risk_difference", "odds_ratio", "risk_ratio"])
@pytest.mark.parametrize("learners", ["none", "lasso"])
def test_few_events_give_no_narrow_interval(measure, learners):
    """The young have a risk of 0.5%, which a model without variables overrates fortyfold."""
    table, rng = small_trial(2000, share=0.5), np.random.default_rng(0)
    table["died"] = np.where(
        rng.random(2000) < np.where(table["age"] > 46, 0.3, 0.005), "yes", "no"
    )
    options = {**QUICK, "covariates": ["age"], "draws": 19, "learners": learners}
    result = engine.screen(table, **options, **ENDPOINTS["binary"], measure=measure)
    young, old = (engine.Explorer(table, result).describe(e) for e in ("age<=46", "age>63"))
    assert young["lower"] < 0 < young["upper"]
    if measure != "risk_difference":
        assert young["upper"] - young["lower"] > old["upper"] - old["lower"]


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_a_screened_subgroup_that_is_built_again_is_shrunk_alike(table, scale):
    result = engine.screen(table, **QUICK, **ENDPOINTS["binary"], scale=scale)
    explorer = engine.Explorer(table, engine.ScreenResult.from_record(result.to_record()))
    masks = [explorer.mask(rank) for rank in range(5)]
    explorer.rank = lambda mask: None
    *rows, whole = explorer.measure([*masks, np.ones(300, bool)])
    names = ["lower", "upper", *KEYS]
    found = [[row[name] for name in names] for row in rows]
    np.testing.assert_allclose(found, result.subgroups[names].head(5), atol=1e-5)
    assert whole["shrunken"] == result.overall["estimate"]


def test_a_chance_leader_is_drawn_in_and_a_clear_finding_stands():
    table, rng = small_trial(2000), np.random.default_rng(0)
    noise = rng.normal(size=2000)
    inside = (table["age"] > 60) & (table["sex"] == "F") & (table["stage"] == 1)

    def kept(score, subgroup):
        rows = table.assign(score=score)
        result = engine.screen(rows, **QUICK, outcome="score")
        row, overall = engine.Explorer(rows, result).describe(subgroup), result.overall["estimate"]
        assert row["shrunken_lower"] < row["shrunken"] < row["shrunken_upper"]
        return (row["shrunken"] - overall) / (row["estimate"] - overall)

    assert 0 < kept(noise, 0) < 0.3
    # Three variables and a cut of its own: no screened subgroup has these patients.
    planted = noise + 2 * inside * (table["arm"] == "drug")
    assert 0.9 < kept(planted, "age>60 & sex=F & stage=1") <= 1


def test_a_ratio_at_its_bound_is_shrunk_too():
    """Three treated patients without any event give the most extreme ratio, and little evidence."""
    table = pd.read_csv(public_file("trials/bladder.csv"))
    table = table[np.random.default_rng(0).random(len(table)) < 0.5]
    roles = {"arm": "treatment", "treated": "thiotepa", "control": "placebo", "outcome": "recur"}
    options = {"exposure": "months", "covariates": ["number", "size"], "min_per_arm": 5}
    result = engine.screen(table, **roles, **options, draws=19)
    row, overall = engine.Explorer(table, result).describe("size>1"), result.overall["estimate"]
    assert (row["n_treated"], row["events_treated"]) == (3, 0)
    assert row["estimate"] - overall == pytest.approx(-np.log(19))
    assert 0 < (row["shrunken"] - overall) / (row["estimate"] - overall) < 0.5


def test_the_limits_of_one_variables_level_allow_that_it_alone_differs():
    """A level that differs by 2.5 standard errors shows 1.7 or less in one trial of five."""
    rng = np.random.default_rng(0)
    half = pd.DataFrame(rng.choice(list("abc"), (400, 12))).add_prefix("v")
    names, inside = list(half), half["v0"] == "a"
    error = (2 / inside.sum() * (1 - inside.mean())) ** 0.5
    y = rng.normal(size=400)
    shift = 1.7 * error * (inside - inside.mean()) / (1 - inside.mean())
    table = pd.concat([half.assign(arm=0, y=y), half.assign(arm=1, y=y + shift)], ignore_index=True)
    roles = {"arm": "arm", "treated": 1, "outcome": "y", "covariates": names}
    result = engine.screen(table, **roles, learners="none", draws=19)
    row = engine.Explorer(table, result).describe("v0=a")
    assert row["t"] == pytest.approx(1.7, abs=0.1)
    assert 0 < row["shrunken"] < error / 2
    assert row["shrunken_lower"] < 0 < 2.5 * error < row["shrunken_upper"] < row["upper"]


def test_the_other_side_of_a_screened_subgroup_allows_for_the_search_too():
    table = small_trial(1000).assign(score=np.random.default_rng(0).normal(size=1000))
    result = engine.screen(table, **QUICK, outcome="score")
    explorer, overall = engine.Explorer(table, result), result.overall["estimate"]
    inside, outside = explorer.measure([explorer.mask(0), ~explorer.mask(0)])
    assert outside["rank"] is None
    kept = [(row["shrunken"] - overall) / (row["estimate"] - overall) for row in (inside, outside)]
    assert kept[1] == pytest.approx(kept[0], abs=0.01)
