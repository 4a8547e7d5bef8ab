"""What the page and the reports say drives the effect, and what they call endpoints."""

import pytest

import engine
from app.shell.endpoint_choices import choices
from subfunnel import wording
from subfunnel.plots import overview, style
from subfunnel.wording import findings
from subfunnel.wording.findings import endpoints
from tests.support import BASE, ENDPOINTS, QUICK, small_trial


@pytest.fixture(scope="module")
def table():
    table = small_trial(600)
    return table.assign(site=[f"S{number % 79}" for number in range(600)], later=table["days"] + 5)


@pytest.fixture(scope="module")
def explorer(table):
    options = {**QUICK, "covariates": ["site", *BASE["covariates"]], "min_per_arm": 2, "depth": 1}
    return engine.Explorer(table, engine.screen(table, **options, outcome="score"))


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
