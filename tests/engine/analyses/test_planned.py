"""Shrunken estimates of subgroups that the team names: they must not hide a harm."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import engine
from benchmarks.normal_trials import VARIABLES, patients
from engine.analyses.screen.shrinkage import KEYS
from engine.numerics.shrinking import NAMED_CHANCE, SIZES, gap_error, shrunk_alone
from tests.engine.outcomes.cases import CASES, every_outcome

NOISE = norm.ppf((np.arange(1000) + 0.5) / 1000)


def shrunk(z):
    return shrunk_alone(np.zeros(1), 0.0, z, np.ones(len(z)), np.ones(len(z)))


@pytest.mark.parametrize("z", [0.3, -1.7, 2.8, 6.0])
def test_the_estimate_is_the_posterior_mean_by_integration(z):
    grid, step = np.linspace(-40, 40, 8001, retstep=True)
    prior = sum(chance * norm.pdf(grid, scale=size**0.5) for size, chance in SIZES)
    differs = NAMED_CHANCE * prior * norm.pdf(z - grid) * step
    expected = differs @ grid / (differs.sum() + (1 - NAMED_CHANCE) * norm.pdf(z))
    assert shrunk(np.array([z]))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("truth", np.arange(0, 8.1, 0.5))
def test_no_truth_makes_the_error_large_or_the_interval_miss(truth):
    estimate, lower, upper = shrunk(truth + NOISE)
    assert np.sqrt(np.mean((estimate - truth) ** 2)) < (1.4 if truth else 0.5)
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.9


def test_the_gap_of_a_mean_from_the_mean_of_all_has_its_usual_error():
    sizes = np.array([10, 100, 350])
    found = gap_error(sizes**-0.5, 500**-0.5, sizes / 500)
    np.testing.assert_allclose(found, np.sqrt(1 / sizes - 1 / 500))


@pytest.mark.parametrize(
    ("expression", "benefit", "hidden"),
    [("x3>1.28", -0.3, ""), ("b2=1", 0.0, "b2"), ("b1=1 & b2=1", 0.0, "")],
)
def test_a_subgroup_without_benefit_is_not_said_to_have_one(expression, benefit, hidden):
    """Each patient stands in both arms, so the forest's plain estimate is the true effect."""
    rng = np.random.default_rng(0)
    half = patients(rng, 300).assign(y=rng.normal(size=300))
    effect = np.where(half.eval(expression.replace("=", "==")), benefit, 0.5)
    table = pd.concat([half.assign(arm=0), half.assign(arm=1, y=half["y"] + effect)])
    names = [name for name in VARIABLES if name != hidden]
    options = {"arm": "arm", "treated": 1, "outcome": "y", "covariates": names, "learners": "none"}
    built = engine.Explorer(table, engine.screen(table, **options, draws=19)).describe(expression)
    planned = engine.forest(table, **options, subgroups=[expression]).rows.iloc[-1]
    assert planned["estimate"] == pytest.approx(benefit)
    for row in (planned, built):
        assert row["shrunken_lower"] < benefit < row["shrunken"] < row["shrunken_upper"]
    assert planned["shrunken"] - benefit < 0.4 * (0.5 - benefit)
    if built["rank"] is None:
        assert built["shrunken"] - benefit < 0.4 * (0.5 - benefit)


@pytest.mark.parametrize("case", CASES)
def test_a_forests_shrunken_column_is_on_the_scale_of_its_rows(case):
    rows = engine.forest(every_outcome(), **CASES[case].options).rows
    whole = rows.iloc[0]
    assert [*whole[list(KEYS)]] == [*whole[["estimate", "lower", "upper"]]]
    others = rows[1:].dropna(subset="estimate")
    kept = (others["shrunken"] - whole["estimate"]) / (others["estimate"] - whole["estimate"])
    assert len(kept) > 2
    assert kept.between(0, 1).all()


def test_a_ratio_of_zero_is_shrunk_and_swapping_the_arms_mirrors_it():
    counts = [("A", 1, 0, 40), ("A", 0, 6, 40), ("B", 1, 40, 200), ("B", 0, 44, 200)]
    table = pd.DataFrame(
        [(site, arm, int(at < events)) for site, arm, events, n in counts for at in range(n)],
        columns=["site", "arm", "y"],
    )
    options = {"arm": "arm", "outcome": "y", "event": 1, "scale": "ratio", "covariates": "site"}
    rows, mirrored = (engine.forest(table, **options, treated=arm).rows for arm in (1, 0))
    assert np.isnan(rows["estimate"][1])
    assert rows["shrunken_lower"][1] < rows["shrunken"][1] < rows["estimate"][0]
    np.testing.assert_allclose(mirrored["shrunken"], -rows["shrunken"], atol=1e-6)
    none = engine.forest(table[table["site"] == "A"], **options, treated=1)
    assert "has no estimate" in none.shrunken_reason
