"""The conventional models in large and in small strata, on simulated trials."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import logsumexp
from scipy.stats import nchypergeom_fisher

import engine
from benchmarks.strata_trials import MEASURES, trial_in_sites
from engine.numerics import competing
from engine.numerics.strata import Groups, conditional_logistic
from tests.support import public_file

DESIGN = {"arm": "arm", "treated": 1, "strata": "site", "id": "none"}
TRIALS = {
    "large": trial_in_sites([60, 80, 100, 61], 1),
    "small": trial_in_sites([2] * 30 + [3] * 10 + [*range(4, 11)] * 3 + [150], 1),
}
# R 4.2.2, adjusted for `start`, with factor(site) or strata(site). Sandwich errors are HC0; those
# in small strata are corrected and have no counterpart there.
IN_R = [
    ("large", "mean", "linear", 0.76580837, 0.082504628),  # lm
    ("large", "visits", "MMRM", 0.92077308, 0.15703978),  # gls
    ("large", "risk", "linear (sandwich errors)", 0.18314112, 0.053775702),
    ("large", "odds-ratio", "logistic", 0.82708387, 0.24978245),  # glm
    ("large", "risk-ratio", "Poisson (sandwich errors)", 0.56518987, 0.15026484),
    ("large", "hazard-ratio", "Cox", 0.73143682, 0.13745107),
    ("large", "subdistribution", "Fine–Gray", 0.4756507, None),  # finegray and coxph
    ("large", "rate-ratio", "negative binomial", 0.68034781, 0.13008668),  # glm.nb
    ("large", "ordinal", "proportional odds", 0.71432351, 0.20979848),  # polr
    ("small", "mean", "linear", 0.87011041, 0.073434897),
    ("small", "visits", "MMRM", 0.88915857, 0.13691617),
    ("small", "odds-ratio", "conditional logistic", 1.0335714, 0.21729641),  # clogit
    ("small", "risk-ratio", "Poisson (sandwich errors)", 0.70994496, None),
    ("small", "hazard-ratio", "Cox", 0.51761581, 0.13053135),
    ("small", "subdistribution", "Fine–Gray", 0.70943481, None),
    ("small", "rate-ratio", "negative binomial (sandwich errors)", 0.48129247, None),
    # clogit, on a copy of the data for each split of the categories
    ("small", "ordinal", "conditional proportional odds (sandwich errors)", 0.49584474, None),
]


def forest(table, name, **options):
    own = DESIGN | MEASURES[name] | {"covariates": "sex", "planned": "all"} | options
    return engine.forest(table, **own, shrunken=False)


def whole(table, name, **options):
    return forest(table, name, **options).to_dict()["rows"][0]


@pytest.mark.parametrize(("layout", "name", "model", "estimate", "se"), IN_R)
def test_the_estimates_are_those_of_r(layout, name, model, estimate, se):
    found = whole(TRIALS[layout], name, baseline="start")
    assert found["model"] == f"{model}, stratified, adjusted for baseline"
    assert found["estimate"] == pytest.approx(estimate, abs=1e-5)
    assert se is None or found["se"] == pytest.approx(se, abs=1e-5)


@pytest.mark.parametrize(
    "name", ["visits", "odds-ratio", "subdistribution", "rate-ratio", "ordinal"]
)
def test_order_names_units_and_sides_change_nothing_in_small_strata(name):
    table = TRIALS["small"]
    other = table.sample(frac=1, random_state=0).assign(
        site=lambda rows: "S" + (rows["site"] * 37 % 101).astype(str), start=table["start"] * 1e4
    )
    first = whole(table, name, baseline="start")
    second = whole(other, name, baseline="start", treated=0)
    assert [-second["estimate"], second["se"], -second["upper"]] == pytest.approx(
        [first["estimate"], first["se"], first["lower"]], rel=1e-5
    )


def test_matched_pairs_have_the_textbook_estimates():
    table = trial_in_sites([2] * 150, 2)
    control, treated = table["event"].to_numpy().reshape(-1, 2).T
    gains, losses = (treated > control).sum(), (treated < control).sum()
    odds = whole(table, "odds-ratio")
    assert [odds["estimate"], odds["se"]] == pytest.approx(
        [np.log(gains / losses), np.sqrt(1 / gains + 1 / losses)]
    )
    ratio = whole(table, "risk-ratio", outcome="event")
    assert [ratio["estimate"], ratio["se"] ** 2] == pytest.approx(
        [np.log(treated.sum() / control.sum()), (gains + losses) / treated.sum() / control.sum()]
    )
    assert whole(table, "risk")["se"] == pytest.approx((treated - control).std() / 150**0.5)
    joint = engine.simultaneous(table, **DESIGN, **MEASURES["risk"], subgroups="all")
    assert [*joint.rows.loc[0, ["estimate", "se"]]] == pytest.approx([odds["estimate"], odds["se"]])
    assert any("conditional logistic" in warning for warning in joint.warnings)


def test_pairs_of_clusters_have_the_error_of_their_differences():
    table = trial_in_sites([10] * 12, 3).assign(ward=lambda rows: 2 * rows["site"] + rows["arm"])
    gaps = np.diff(table.groupby("ward")["y"].mean().to_numpy().reshape(-1, 2))
    assert whole(table, "mean", cluster="ward")["se"] == pytest.approx(gaps.std() / 12**0.5)


def test_the_conditional_likelihood_is_the_sum_over_all_placements():
    rng, site = np.random.default_rng(0), np.repeat(np.arange(6), [1, 2, 3, 5, 8, 9])
    x, y, beta = rng.normal(size=(28, 2)), 1.0 * (rng.random(28) < 0.4), np.array([1.5, -0.7])
    value, score, information = 0.0, 0.0, 0.0
    for rows in (np.flatnonzero(site == number) for number in range(6)):
        placements = itertools.combinations(rows, int(y[rows].sum()))
        sums = np.array([x[list(chosen)].sum(axis=0) for chosen in placements])
        chances = np.exp(sums @ beta - logsumexp(sums @ beta))
        value += y[rows] @ x[rows] @ beta - logsumexp(sums @ beta)
        score += y[rows] @ x[rows] - chances @ sums
        information += (sums.T * chances) @ (sums - chances @ sums)
    found = conditional_logistic(x, y[None], Groups(site))(beta)
    assert found[0] == pytest.approx(value)
    assert found[1].sum(axis=0) == pytest.approx(score)
    assert found[2] == pytest.approx(information)


@pytest.mark.parametrize(("size", "events"), [(60, 30), (4000, 15), (4000, 1500)])
def test_the_conditional_likelihood_is_exact_in_a_large_stratum(size, events):
    x, y = 1.0 * (np.arange(size) % 3 == 0), 1.0 * (np.arange(size) < events)
    _, scores, information = conditional_logistic(x[:, None], y[None], Groups(0 * x))(np.ones(1))
    exact = nchypergeom_fisher(size, int(x.sum()), events, np.e)
    assert [scores.sum(), information[0, 0]] == pytest.approx([x @ y - exact.mean(), exact.var()])


def test_fine_grays_scores_in_strata_include_the_shared_curve_of_censoring():
    """Strata that repeat one another have the same curve, so each has the scores of one alone."""
    table = TRIALS["large"][:80]
    columns = [
        table[["arm", "start"]],
        table["ended"].round(1),
        *(table["cause"] == c for c in (1, 2)),
    ]
    once, beta = [column.to_numpy(float) for column in columns], np.array([0.4, -0.2])
    thrice = [np.concatenate([column] * 3) for column in once]
    scores = competing.FineGrayLikelihood(*thrice, np.repeat([0, 1, 2], 80))(beta)[1]
    assert scores == pytest.approx(np.tile(competing.FineGrayLikelihood(*once)(beta)[1], (3, 1)))


def test_a_site_without_events_leaves_the_quasi_poisson_error_that_of_a_glm():
    table = TRIALS["large"].assign(count=lambda rows: rows["count"] * (rows["site"] > 0))
    endpoint = MEASURES["rate-ratio"] | {"model": "quasipoisson"}
    found = engine.simultaneous(table, **DESIGN, endpoints=[endpoint], subgroups="all").rows
    rest = table[table["site"] > 0]
    fit = smf.poisson("count ~ arm + C(site)", rest, exposure=rest["years"]).fit(disp=0)
    dispersion = (fit.resid_pearson**2).sum() / (len(table) - 5)
    assert found["se"][0] == pytest.approx(fit.bse["arm"] * dispersion**0.5)


def test_a_subgroup_whose_strata_are_small_names_its_own_model():
    result = forest(trial_in_sites([24] * 16, 4), "odds-ratio", planned="sex")
    assert result.model == "logistic, stratified"
    assert [*result.rows["model"][1:]] == ["conditional logistic, stratified"] * 2


def test_the_shared_matched_pairs_have_the_conditional_odds_ratio():
    table = pd.read_csv(public_file("pitfalls/matched_pairs.csv"))
    found = whole(table, "odds-ratio", outcome="response", treated="Drug")
    assert np.exp(found["estimate"]) == pytest.approx(2.26, abs=0.005)


def test_an_extreme_baseline_in_one_stratum_costs_the_others_no_digits():
    table = TRIALS["large"].assign(start=lambda rows: -np.log(rows["time"]) + 3 * rows["start"])
    moved = table.assign(start=table["start"] + 500 * (table["site"] == 3))
    for name in ("hazard-ratio", "subdistribution"):
        first, second = (whole(rows, name, baseline="start") for rows in (table, moved))
        assert second["estimate"] == pytest.approx(first["estimate"])
    table.loc[table["time"].where(table["status"] == 1).idxmin(), "start"] = 500
    sites = table["site"].to_numpy()
    fit = smf.phreg("time ~ arm + start", table, table["status"], strata=sites).fit()
    assert whole(table, "hazard-ratio", baseline="start")["estimate"] == pytest.approx(
        fit.params[0]
    )
