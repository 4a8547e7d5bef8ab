"""What the page and the reports say drives the effect, and what they call endpoints."""

import pytest

import engine
from app.shell.endpoint_choices import choices
from subfunnel import wording
from subfunnel.plots import overview, style
from subfunnel.wording import findings
from subfunnel.wording.findings import drivers, endpoints
from tests.support import BASE, ENDPOINTS, QUICK, as_stored, small_trial


@pytest.fixture(scope="module")
def table():
    table = small_trial(600)
    return table.assign(site=[f"S{number % 79}" for number in range(600)], later=table["days"] + 5)


@pytest.fixture(scope="module")
def explorer(table):
    options = {**QUICK, "covariates": ["site", *BASE["covariates"]], "min_per_arm": 2, "depth": 1}
    return engine.Explorer(table, engine.screen(table, **options, outcome="score"))


def test_findings_have_their_intervals_and_variables_their_probabilities(explorer):
    result, scale = explorer.result, wording.Scale.of(explorer.result)
    finding, ranks = drivers.findings(explorer)
    (first, *_, whole), row = finding.tables[0].rows, result.subgroups.iloc[ranks[0]]
    assert first[0] == row["label"]
    assert row["variables"] == ["sex"]
    for cell, start, key in zip(
        first[2:], ("", "shrunken_"), ("estimate", "shrunken"), strict=False
    ):
        limits = scale.limits(row[f"{start}lower"], row[f"{start}upper"])
        assert cell == f"{scale.text(row[key])} ({limits})"
    assert whole[:2] == ["All patients", "600"]
    ranking = drivers.ranking(explorer)
    assert ranking.names == [one["name"] for one in result.heterogeneity["variables"]]
    words = drivers.variables(result, ranking)
    assert (words.answer, words.tables[0].rows[0]) == (
        "More likely than not: sex.",
        ["sex", "> 99%"],
    )


def test_a_result_of_the_first_version_keeps_its_ranking(table, explorer):
    newer = ["lower", "upper", "shrunken", "shrunken_lower", "shrunken_upper"]
    result = explorer.result
    old = as_stored(result, "subgroups", *newer, heterogeneity=None)
    explorer = engine.Explorer(table, old)
    assert drivers.findings(explorer)[0].tables[0].header[2:] == ["Effect", "Stands for"]
    ranking = drivers.ranking(explorer)
    assert drivers.variables(old, ranking).answer == "Standing out: sex."
    assert overview.ranking_figure(old, ranking)["layout"]["shapes"][0]["x0"] == ranking.limit


@pytest.mark.parametrize(
    ("endpoint", "better", "treated_gain"),
    [
        ("continuous", "higher", True),
        ("continuous", "lower", False),
        ("time_to_event", "higher", True),
        ("time_to_event", "lower", False),
    ],
)
@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_a_tile_has_the_colour_of_benefit_where_the_treated_do_better(
    table, endpoint, better, treated_gain, scale
):
    """In the simulated trial, the drug raises the score and delays the event for both sexes."""
    options = {**QUICK, **ENDPOINTS[endpoint], "learners": "none", "draws": 19, "better": better}
    options |= {"covariates": "sex", "scale": scale if "time" in options else None}
    figure = overview.mosaic_figure(
        engine.Explorer(table, engine.screen(table, **options)), ["sex"]
    )
    marker = figure["data"][0]["marker"]
    assert "95% CI" in figure["data"][0]["hovertext"][0]
    assert marker["cmin"] == -marker["cmax"]
    harm, _, benefit = (colour for _, colour in style.benefit_scale(True))
    for effect in marker["color"]:
        end = -1 if effect > 0 else 0
        assert marker["colorscale"][end][1] == (benefit if treated_gain else harm)
        assert marker["colorbar"]["ticktext"][end].endswith("benefit" if treated_gain else "harm")


def test_the_mosaic_picks_no_variable_with_many_levels(explorer):
    assert overview.mosaic_variables(explorer, ["site", "sex", "age", "stage"]) == ["sex", "age"]


def test_two_endpoints_never_share_a_title(table):
    options = {**QUICK, **ENDPOINTS["time_to_event"], "learners": "none", "draws": 19}
    first = engine.screen(table, **options)
    for change, words in (
        ({"time": "later"}, "by later"),
        ({"where": "age>35"}, "age>35"),
        ({"scale": "ratio"}, "hazard ratio"),
        ({"seed": 2}, "2"),
    ):
        second = engine.screen(table, **options | change)
        titles = endpoints.titles(first, second)
        assert titles[0] != titles[1] == f"Time to status = 1 ({words})"
        assert findings.of(second, first).answer.startswith(f"For {titles[1]}")
        axis = overview.bubble_figure(first, second)["layout"]["yaxis"]["title"]["text"]
        assert axis == style.wrapped(f"Effect on {titles[1]}")
    assert wording.comparison(first.options) != wording.comparison(first.options | {"where": "a=1"})
    listed = [{"outcome": "status", "event": 1, "time": time} for time in ("days", "later")]
    listed += [{"outcome": "score"}, {"outcome": "score", "adjust_for": "age"}]
    claims = findings.of(engine.simultaneous(table, **BASE, endpoints=listed, draws=19))
    assert len({one.title for one in claims.tables}) == 4
    orders = [{"outcome": "stage", "order": order} for order in ([1, 2, 3], [3, 2, 1])]
    assert len({one["label"] for one in choices(orders)}) == 2
