"""Figures and words say what the result says."""

import numpy as np
import pytest

import engine
from engine.analyses.screen.distribution import Draws
from engine.analyses.screen.verdict import Homogeneity
from engine.options import REFERENCES
from subfunnel import wording
from subfunnel.plots.funnel import browser_model, funnel_figure
from subfunnel.plots.overview import mosaic_figure
from subfunnel.plots.reference import homogeneity_figure
from tests.support import ENDPOINTS, QUICK


@pytest.mark.parametrize("reference", REFERENCES)
def test_the_drawn_band_and_contours_agree_with_the_p_values(table, reference):
    result = engine.screen(table, **{**QUICK, "draws": 999}, outcome="score", reference=reference)
    traces = {
        trace.get("meta"): trace for trace in funnel_figure(result, gamma=0.8, contours=[5])["data"]
    }
    x, y = (np.array(traces["points"][name]) for name in "xy")
    p = result.subgroups["p_value"].to_numpy()
    for role, alpha in (("band", 0.2), ("contour", 2**-5)):
        sizes, edge = (np.split(np.array(traces[role][name]), 2) for name in "xy")
        above = y > np.interp(x, sizes[0], edge[0])
        below = y < np.interp(x, sizes[0], edge[1][::-1])
        np.testing.assert_array_equal(above | below, p <= alpha)
    assert browser_model(result, [80.0])["bands"]["80.0"]["outside"] == (p <= 0.2).sum() > 0
    assert sum(homogeneity_figure(result.homogeneity)["data"][0]["y"]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "factor", "above"),
    [("continuous", 1, "drug"), ("binary", 100, "placebo"), ("time_to_event", 1, "drug")],
)
def test_the_funnel_has_the_right_unit_and_direction(table, kind, factor, above):
    result = engine.screen(table, **QUICK, **ENDPOINTS[kind])
    figure = funnel_figure(result)
    points = next(trace for trace in figure["data"] if trace.get("meta") == "points")
    np.testing.assert_allclose(points["y"], factor * result.subgroups["estimate"])
    assert figure["layout"]["annotations"][-2]["text"] == f"▲ Above 0 favours {above} (assumed)"


@pytest.mark.parametrize(
    ("draws", "t_max", "words"),
    [
        (
            10_000,
            0.5,
            "Little evidence that the treatment effect differs between subgroups (S = 1.0)",
        ),
        (10_000, 0.97, "Moderate evidence"),
        (
            10_000,
            2.0,
            "Very strong evidence that the treatment effect differs between subgroups (S > 13.3)",
        ),
        (999, 2.0, "Very strong evidence"),
        (19, 2.0, "At least weak evidence"),
    ],
)
def test_the_headline_is_graded(draws, t_max, words):
    test = Homogeneity("permutation", t_max, Draws(np.linspace(0, 1, draws)))
    assert wording.headline(test).startswith(words)


def test_p_values_keep_two_digits():
    shown = [wording.p_text(p, 1 / 10_001) for p in (1, 0.5, 0.0496, 0.00123, 1 / 10_001)]
    assert shown == ["1.00", "0.50", "0.050", "0.0012", "≤ 0.0001"]


@pytest.mark.parametrize(
    ("kind", "exact", "better"),
    [("binary", "log_rr", "lower"), ("time_to_event", "log_hr", "higher")],
)
def test_ratios_are_drawn_on_a_log_axis_on_which_below_1_is_good(table, kind, exact, better):
    result = engine.screen(table, **QUICK, **ENDPOINTS[kind], scale="ratio", better=better)
    for name in (None, exact):
        figure = funnel_figure(result, exact=name)
        drawn = np.array(figure["data"][-1]["y"], float)
        np.testing.assert_allclose(np.log(drawn), result.subgroups[name or "estimate"])
        assert figure["layout"]["yaxis"]["type"] == "log"
        assert figure["layout"]["annotations"][-1]["text"] == "▼ Below 1 favours drug"
        assert (figure["data"][0].get("meta") == "band") == (name is None)


def test_a_mosaic_has_areas_in_proportion_to_patients(table):
    explorer = engine.Explorer(table, engine.screen(table, **QUICK, outcome="score"))
    for bars in mosaic_figure(explorer, ["sex", "stage", "age"])["data"]:
        areas = (np.array(bars["width"]) + 0.006) * (np.array(bars["y"]) + 0.006)
        patients = [int(text.rpartition(">")[2].split()[0]) for text in bars["hovertext"]]
        np.testing.assert_allclose(300 * areas, patients)
