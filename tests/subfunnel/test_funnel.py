"""The funnel's axes in a large trial, the words for an effect, and what a colour means."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from subfunnel import wording
from subfunnel.plots import outcome, style
from subfunnel.plots.funnel import funnel_figure, is_crowded
from subfunnel.plots.reference import homogeneity_figure
from subfunnel.plots.subgroup import interaction_figure, smooth_figure
from subfunnel.wording.findings import overall, subgroup
from tests.support import ENDPOINTS, QUICK, as_stored

PLAIN = {**QUICK, "learners": "none"}


@pytest.fixture(scope="module")
def large():
    """19,000 simulated patients, with a small difference between the sexes and many tiny sites."""
    rng, n = np.random.default_rng(0), 19_000
    table = pd.DataFrame(
        {
            "arm": rng.choice(["drug", "placebo"], n),
            "sex": rng.choice(["F", "M"], n),
            "site": [f"s{one}" for one in np.minimum(rng.integers(0, 400, n), 25)],
        }
    )
    women = (table["arm"] == "drug") & (table["sex"] == "F")
    table["score"] = 0.2 * women + rng.normal(size=n)
    return engine.screen(table, **{**PLAIN, "covariates": ["sex", "site"]}, outcome="score")


def off_scale(figure):
    """Which points are above and below the plot, and its notes on them."""
    y, (low, high) = np.array(figure["data"][-1]["y"]), figure["layout"]["yaxis"]["range"]
    notes = [one["text"] for one in figure["layout"]["annotations"] if "off the" in one["text"]]
    return y > high, y < low, notes


def nearest_outside(result, figure):
    """The least distance of a point outside the band from the centre, as a share of the height."""
    distance = (result.subgroups["estimate"] - result.overall["estimate"]).abs()
    return distance[result.outside(0.95)].min() / np.ptp(figure["layout"]["yaxis"]["range"])


def test_a_large_trial_is_cut_to_the_points_outside_the_band_and_says_so(large):
    cut, whole = funnel_figure(large), funnel_figure(large, all_points=True)
    above, below, notes = off_scale(cut)
    assert notes == [
        f"{arrow} {beyond.sum()} off the scale, all inside the 95% band"
        for arrow, beyond in (("↑", above), ("↓", below))
    ]
    assert not ((above | below) & large.outside(0.95)).any()
    assert nearest_outside(large, cut) > 0.1 > 1.5 * nearest_outside(large, whole)
    assert cut["layout"]["xaxis"]["type"] == "log"
    above, below, notes = off_scale(whole)
    assert (above.any(), below.any(), notes) == (False, False, [])


def test_one_far_point_outside_the_band_is_counted_and_does_not_flatten_the_others(large):
    table = large.subgroups.copy()
    table.loc[table["effective_size"].idxmin(), ["estimate", "t"]] = 5.0, 20.0
    result = replace(large, subgroups=table)
    figure = funnel_figure(result)
    assert "<b>1 outside the 95% band" in off_scale(figure)[2][0]
    assert nearest_outside(result, figure) > 0.1


def test_a_small_trial_shows_every_point(table):
    result = engine.screen(table, **PLAIN, outcome="score")
    above, below, notes = off_scale(funnel_figure(result))
    assert (is_crowded(result), above.any(), below.any(), notes) == (False, False, False, [])


@pytest.mark.parametrize(
    ("kind", "more", "heading"),
    [
        ("continuous", {}, "score: difference in means, not adjusted"),
        ("binary", {"learners": "lasso"}, "Risk difference (percentage points), adjusted"),
        ("binary", {"learners": "lasso", "reference": "bonferroni_means"}, "points), not adjusted"),
        ("time_to_event", {}, "Difference in mean event-free time (days up to 300), not"),
        ("time_to_event", {"scale": "ratio"}, "Hazard ratio over all follow-up, not adjusted"),
    ],
)
def test_the_overall_effect_names_measure_unit_horizon_and_adjustment(table, kind, more, heading):
    result = engine.screen(table, **{**PLAIN, **ENDPOINTS[kind], **more})
    conventional, own = overall.effects(result)
    assert heading in conventional[0].partition(";")[0] + own[0].removeprefix("The funnel's centre")
    assert all("95% CI" in text for _, text in (own, conventional))
    scale, values = wording.Scale.of(result), [*result.subgroups["estimate"], np.nan, 12.0, -9.0]
    assert scale.texts(values) == list(map(scale.text, values))


def test_a_result_without_intervals_shows_what_it_has(large):
    new = ["lower", "upper", "shrunken", "shrunken_lower", "shrunken_upper"]
    old = as_stored(large, "subgroups", *new)
    row = old.subgroups.iloc[0].to_dict()
    assert [one.interval for one in subgroup.estimates(old, row)] == [""]
    assert "Shrinking" not in subgroup.caveat(row)
    assert "95%" not in funnel_figure(old)["data"][-1]["hovertext"][0]


def test_only_a_point_outside_the_band_is_orange_or_a_diamond(table):
    explorer = engine.Explorer(table, engine.screen(table, **PLAIN, outcome="score"))
    others = [
        homogeneity_figure(explorer.result.homogeneity),
        outcome.outcome_figure(explorer, explorer.mask(0)),
        smooth_figure(explorer, "age"),
        interaction_figure(explorer, explorer.cells(["sex", "age", "stage"])),
    ]
    for mark in (style.OUTSIDE, style.OUTSIDE_SYMBOL):
        assert mark not in json.dumps(others)
        assert mark in json.dumps(funnel_figure(explorer.result))
    assert style.benefit_scale(True)[-1][1] == style.benefit_scale(False)[0][1]
