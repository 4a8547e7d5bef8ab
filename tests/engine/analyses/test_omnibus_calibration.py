import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import engine
from benchmarks.scenarios import events
from engine.analyses.omnibus.rerandomization import gehan_scores
from engine.core.parallel import stream
from tests import plain
from tests.support import BASE, TEST_ENDPOINTS, small_trial


@pytest.mark.parametrize("seed", range(4))
def test_the_scores_of_the_treated_add_up_to_the_pairwise_statistic(seed):
    rng = np.random.default_rng(seed)
    times, died, treated = rng.integers(1, 7, 40), 1 * (rng.random(40) < 0.6), rng.random(40) < 0.4
    masks = rng.random((6, 40)) < np.linspace(0.15, 1, 6)[:, None]
    scores = gehan_scores(times, died)(masks)
    expected = [plain.gehan(times, died, treated, np.flatnonzero(mask)) for mask in masks]
    np.testing.assert_allclose(scores @ treated / masks.sum(axis=1) ** 2, expected)
    assert not scores.sum(axis=1).any()


def test_rerandomization_equals_the_enumeration_of_all_assignments():
    """Twelve patients in two strata, with 2 of 4 and 3 of 8 treated."""
    rng, pi = np.random.default_rng(0), np.repeat([2 / 4, 3 / 8], [4, 8])
    arms, x = (0, 2, 4, 7, 9), np.arange(12) // 2 % 2
    y = rng.exponential(size=12)

    def largest(treated):
        h, found = (np.isin(range(12), treated) - pi) / (pi * (1 - pi)), []
        for rows in (x == 0, x == 1, x >= 0):
            terms = [h[i] * (y[i] - y[rows].mean()) for i in np.flatnonzero(rows)]
            found.append(sum(terms) / math.hypot(*terms))
        return max(found)

    pairs = itertools.product(
        *map(itertools.combinations, (range(4), range(4, 12)), (2, 3), strict=True)
    )
    exact = np.array([largest(first + second) for first, second in pairs])
    table = pd.DataFrame({"arm": 1 * np.isin(range(12), arms), "y": y, "x": x, "s": pi})
    options = {"arm": "arm", "treated": 1, "outcome": "y", "covariates": "x", "strata": "s"}
    result = engine.omnibus(
        table, **options, min_per_arm=1, adjust_for="none", calibration="rerandomization"
    )
    assert result.statistic == pytest.approx(largest(arms))
    truth = (exact >= largest(arms) - 1e-9).mean()
    assert result.p_value == pytest.approx(truth, abs=4 * result.p_value_se)
    assert np.abs(np.array(result.maxima)[:, None] - exact).min(axis=1).max() < 1e-4


@pytest.mark.slow
def test_the_default_holds_its_level_with_events_where_the_bootstrap_does_not():
    trials, alarms = 100, {None: 0, "bootstrap": 0}
    for number in range(trials):
        table, options = events(stream(0, "test", number), "odds", effect=1, share=1 / 4)
        options |= {"adjust_for": "none", "draws": 99, "seed": number}
        for name in alarms:
            alarms[name] += engine.omnibus(table, **options, calibration=name).p_value <= 0.1
    low, high = binom.ppf(np.array([0.001, 0.999]), trials, 0.1)
    assert low <= alarms[None] <= high < alarms["bootstrap"]


@pytest.mark.parametrize(
    ("kind", "skewed", "share", "default"),
    [
        ("continuous", False, 0.7, "bootstrap"),
        ("continuous", True, 0.5, "bootstrap"),
        ("continuous", True, 0.7, "rerandomization"),
        ("binary", False, 0.5, "rerandomization"),
        ("time_to_event", False, 0.5, "rerandomization"),
    ],
)
def test_the_bootstrap_is_the_default_where_it_holds_and_warns_elsewhere(
    kind, skewed, share, default
):
    table, options = small_trial(share=share), {**BASE, **TEST_ENDPOINTS[kind], "draws": 19}
    table["score"] = np.exp(table["score"] / 2) if skewed else table["score"]
    assert engine.omnibus(table, **options).options["calibration"] == default
    for name in ("bootstrap", "rerandomization"):
        warned = "Set `calibration`" in " ".join(
            engine.omnibus(table, **options, calibration=name).warnings
        )
        assert warned == (name == "bootstrap" != default)


def test_a_noisier_arm_of_another_size_gives_a_warning(table):
    table["score"] += np.random.default_rng(0).normal(0, 5, 300) * (table["arm"] == "placebo")
    warnings = engine.omnibus(table, **BASE, outcome="score", draws=19).warnings
    assert "arms are of unequal size" in warnings[-1]


def test_a_subgroup_without_events_cannot_lead(table):
    table.loc[table["sex"] == "F", "died"] = "no"
    rows = engine.omnibus(table, **BASE, **TEST_ENDPOINTS["binary"], draws=19).subgroups
    women = rows["label"].str.contains("sex = F")
    assert women.sum() > 3
    assert rows["statistic"].isna().equals(women)
    assert (rows["reason"][women] == "the outcome does not vary here").all()
