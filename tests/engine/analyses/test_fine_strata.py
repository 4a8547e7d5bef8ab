"""Matched pairs and small sites as `strata`, in simulated trials."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from statsmodels.stats.contingency_tables import StratifiedTable

import engine

DESIGN = {"arm": "arm", "treated": "drug", "control": "placebo", "strata": ["site"]}
PLAIN = {**DESIGN, "covariates": ["sex", "region"], "learners": [], "draws": 99, "compare": False}
ODDS = {"outcome": "responded", "event": 1, "scale": "ratio"}
HAZARD = {"outcome": "died", "event": 1, "time": "days", "scale": "ratio"}


def sites(count, size, seed=0, by_sex=0.0):
    """Sites differ much. The effect is 0.8 on every scale, and `by_sex` more in men than women."""
    rng, site = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    treated = rng.permuted(np.tile(np.arange(size) < size // 2, (count, 1)), axis=1).ravel()
    male = rng.random(len(site)) < 0.5
    level = 1.5 * rng.normal(size=count)[site] + treated * (0.8 + by_sex * (male - 0.5))
    days = rng.exponential(np.exp(-level))
    return pd.DataFrame(
        {
            "site": site,
            "arm": np.where(treated, "drug", "placebo"),
            "sex": np.where(male, "M", "F"),
            "region": rng.choice(["north", "south"], count)[site],
            "score": level + rng.normal(size=len(site)),
            "responded": (rng.random(len(site)) < expit(level - 0.5)).astype(int),
            "days": np.minimum(days, 2),
            "died": (days < 2).astype(int),
        }
    )


def by_arm(table, column):
    wide = table.pivot_table(column, "site", "arm")
    return wide["drug"], wide["placebo"]


def test_pairs_give_the_ratio_of_the_discordant_ones():
    table = sites(200, 2)
    treated, control = by_arm(table, "responded")
    won, lost = (treated > control).sum(), (treated < control).sum()
    overall = engine.screen(table, **PLAIN, **ODDS).overall
    assert overall["estimate"] == pytest.approx(np.log(won / lost))
    assert overall["se"] == pytest.approx((1 / won + 1 / lost) ** 0.5)
    treated, control = by_arm(table, "days")
    overall = engine.screen(table, **PLAIN, **HAZARD).overall
    assert overall["estimate"] == pytest.approx(
        np.log((treated < control).sum() / (treated > control).sum())
    )


def test_small_sites_give_the_ratio_of_mantel_and_haenszel():
    table = sites(80, 9).sample(frac=0.9, random_state=0)
    treated = table["arm"] == "drug"
    cells = np.zeros((2, 2, 80))
    np.add.at(cells, (1 - treated, 1 - table["responded"], table["site"]), 1)
    expected, result = StratifiedTable(cells), engine.screen(table, **PLAIN, **ODDS)
    assert result.overall["estimate"] == pytest.approx(expected.logodds_pooled)
    assert result.overall["se"] == pytest.approx(expected.logodds_pooled_se, rel=0.1)
    swapped = PLAIN | {"treated": "placebo", "control": "drug"}
    other = engine.screen(table[::-1], **swapped, **ODDS)
    assert np.sort(-other.subgroups["estimate"]) == pytest.approx(
        np.sort(result.subgroups["estimate"])
    )


def test_a_difference_in_pairs_has_the_paired_error():
    table = sites(200, 2)
    differences = np.subtract(*by_arm(table, "score"))
    overall = engine.screen(table, **PLAIN, outcome="score").overall
    assert overall["estimate"] == pytest.approx(differences.mean())
    assert overall["se"] == pytest.approx(stats.sem(differences), rel=0.01)


def test_many_large_sites_add_no_noise_to_a_subgroup():
    row = engine.screen(sites(50, 40), **PLAIN, outcome="score").subgroups.iloc[0]
    expected = (1 / row["n_treated"] + 1 / row["n_control"]) ** 0.5
    assert (row["upper"] - row["lower"]) / 3.92 == pytest.approx(expected, rel=0.1)


def test_a_contrast_within_pairs_keeps_its_size_also_when_stored():
    table = sites(4000, 2, by_sex=0.8)
    result = engine.screen(table, **PLAIN, **HAZARD)
    explorer = engine.Explorer(table, engine.ScreenResult.from_record(result.to_record()))
    men = explorer.describe("sex=M")
    # The standard error is 0.11, and scores that are not corrected give half the difference.
    assert men["estimate"] - men["complement_estimate"] == pytest.approx(0.8, abs=0.25)
    assert explorer.scores.effect(explorer.mask("sex=M"))[0] == pytest.approx(men["estimate"])


def test_strata_with_different_allocations_do_not_confound_an_odds_ratio():
    rng, site = np.random.default_rng(0), np.repeat([0, 1], 2000)
    table = sites(2, 2000).assign(
        arm=np.where(rng.random(4000) < 0.5 + 0.3 * site, "drug", "placebo"),
        responded=(rng.random(4000) < 0.15 + 0.4 * site).astype(int),
    )
    overall = engine.screen(table, **PLAIN | {"covariates": ["sex"]}, **ODDS).overall
    assert abs(overall["estimate"]) < 3 * overall["se"]


def test_strata_that_leave_no_contrast_are_refused_with_the_cause():
    table = sites(60, 2)
    table["responded"] = np.where(table["site"] < 20, table["arm"] == "drug", table["site"] % 2)
    with pytest.raises(engine.InputError, match="with the same strata"):
        engine.screen(table, **PLAIN, **ODDS)


def test_adjust_and_omnibus_take_hundreds_of_pairs():
    table, options = sites(500, 2), {**DESIGN, "outcome": "score", "covariates": ["sex", "region"]}
    found = engine.adjust(table, **options, subgroup="region=north", draws=400)
    differences = np.subtract(*by_arm(table[table["region"] == "north"], "score"))
    inside = found.estimators["ancova"]["inside"]
    assert inside["estimate"] == pytest.approx(differences.mean(), abs=0.03)
    assert inside["se"] == pytest.approx(stats.sem(differences), rel=0.15)
    assert engine.omnibus(table, **options, draws=99).options["calibration"] == "rerandomization"


@pytest.mark.parametrize("count", [4, 60])
def test_an_outcome_that_is_constant_within_strata_is_refused(count):
    table = sites(count, 120 // count).assign(score=lambda own: own["site"] * 0.1)
    options = {**DESIGN, "outcome": "score", "covariates": ["sex"]}
    for run in (engine.screen, engine.omnibus, partial(engine.adjust, subgroup="sex=M")):
        with pytest.raises(engine.InputError, match="constant within each stratum of 'site'"):
            run(table, **options)
