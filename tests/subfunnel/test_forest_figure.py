"""The forest plot and the second trial as figures and in words."""

import numpy as np
import pytest

import subfunnel
from subfunnel.plots.forest import planned_figure
from subfunnel.wording import findings
from tests.support import BASE, small_trial

HAZARD = {**BASE, "outcome": "status", "event": 1, "time": "days", "scale": "ratio"}


@pytest.fixture(scope="module")
def result():
    table = small_trial()
    table.loc[(table["stage"] == 3) & (table["arm"] == "drug"), "status"] = 0
    return subfunnel.forest(table, **HAZARD, shrunken=False, rename={"sex": "<i>Sex</i>"})


def texts(figure):
    return {one["text"]: one for one in figure["layout"]["annotations"]}


def markers(figure, symbol):
    return [one for one in figure["data"] if one.get("marker", {}).get("symbol") == symbol]


def test_squares_stand_at_the_ratios_with_areas_by_information(result):
    figure, rows = planned_figure(result, slide=True), result.rows.dropna(subset="estimate")
    x = [x for one in markers(figure, "square") for x in one["x"]]
    sizes = np.array([size for one in markers(figure, "square") for size in one["marker"]["size"]])
    assert x == pytest.approx([*np.exp(rows["estimate"])])
    assert (sizes / sizes[0]) ** 2 == pytest.approx((rows["se"][0] / rows["se"]).to_numpy() ** 2)
    layout = figure["layout"]
    lines = [one["x0"] for one in layout["shapes"] if one["type"] == "line"]
    assert (layout["xaxis"]["type"], lines) == ("log", [1, x[0]])
    assert (layout["width"], layout["height"]) == (1280, 720)
    assert subfunnel.plot(result).layout.height == 720


def test_rows_without_an_estimate_say_why_and_an_open_interval_has_an_arrow(result):
    figure = planned_figure(result)
    assert "the value is missing" in texts(figure)
    assert "<b>&lt;i&gt;Sex&lt;/i&gt;</b>" in texts(figure)
    upper = np.exp(result.rows.set_index("expression")["upper"]["stage=3"])
    row = texts(figure)[f"0 ({upper:#.2g} or less)†"]
    assert row["y"] in markers(figure, "triangle-left")[0]["y"]
    said = findings.of(result)
    assert "No estimate, since the treated arm has no events: stage = 3." in said.notes
    assert len(said.tables[0].rows) == len(result.rows) + len(BASE["covariates"])


@pytest.mark.parametrize(
    ("options", "left"),
    [
        (HAZARD, "← Favours drug (assumed)"),
        ({**HAZARD, "better": "lower"}, "← Favours placebo"),
        ({**HAZARD, "scale": None, "better": "higher"}, "← Favours placebo"),
        ({**BASE, "outcome": "died", "event": "yes", "better": "lower"}, "← Favours drug"),
    ],
    ids=range(4),
)
def test_the_sides_follow_what_is_good_and_the_measure(options, left):
    result = subfunnel.forest(small_trial(), **options, planned="all", shrunken=False)
    assert texts(planned_figure(result))[left]["xanchor"] == "right"


def test_every_part_of_a_long_forest_has_the_same_axis(result):
    first, second = (planned_figure(result, part=slice(*part)) for part in ((0, 8), (8, None)))
    assert first["layout"]["xaxis"] == second["layout"]["xaxis"]
    assert ("<b>All patients</b>" in texts(first), "<b>All patients</b>" in texts(second)) == (
        True,
        False,
    )


def test_a_very_small_interaction_p_is_printed_as_a_bound():
    table = small_trial()
    table["score"] += 20 * ((table["sex"] == "F") & (table["arm"] == "drug"))
    result = subfunnel.forest(table, **BASE, outcome="score", shrunken=False)
    assert min(one["p_value"] for one in result.interactions) < 1e-10
    assert any("≤ 0.0001" in text for text in texts(planned_figure(result)))
