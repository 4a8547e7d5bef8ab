import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from subfunnel import wording
from tests.browser import actions
from tests.browser.actions import plot, wait_for_plot
from tests.support import ENDPOINTS, QUICK, small_trial

OPTIONS = {**QUICK, "outcome": "score", "draws": 1999}


@pytest.fixture(scope="module")
def analysis(server):
    return server.add_analysis(small_trial(600), **OPTIONS)


@pytest.fixture
def result(page, analysis):
    actions.open_result(page, analysis[0])
    expect(page.locator("#methods tbody tr")).to_have_count(6)
    actions.settle(page)
    return analysis[1]


def test_points_and_rows_select_each_other(page, result):
    labels, index = result.subgroups["label"], actions.loneliest(result, skip=(0, 3))
    for _ in range(2):  # the second round clicks the same point again
        actions.click_point(page, index)
        expect(page.locator("#detail-label")).to_have_text(labels[index])
        expect(page.locator("#table .ag-row-selected .label")).to_have_text(labels[index])
        actions.select_row(page, labels[3])
        (x, y), ring = actions.point(page, 3), actions.ring(page)
        assert [ring["x"] + 10, ring["y"] + 10] == pytest.approx([x, y], abs=1)


def test_the_copy_that_saving_a_figure_draws_is_left_alone(page, result):
    page.evaluate(
        """() => Plotly.newPlot(
            document.body.appendChild(Object.assign(document.createElement("div"), {id: "copy"})),
            [{meta: "points", x: [1], y: [1]}],
        ).then(() => null)"""
    )
    actions.select_row(page, result.subgroups["label"][3])
    expect(page.locator(".mark.ring")).to_have_count(1)
    assert page.locator("#copy").get_attribute("data-linked") is None


def test_search_sort_and_export(page, result):
    table = result.subgroups
    page.locator("#search").fill("stage west")
    wanted = table["label"][
        table["label"].str.contains("stage") & table["label"].str.contains("west")
    ]
    expect(page.locator("#table .label")).to_have_count(len(wanted))
    assert set(page.locator("#table .label").all_inner_texts()) == set(wanted)
    page.locator("#search").fill("")
    first = page.locator("#table .ag-row[row-index='0'] .label")
    page.get_by_role("columnheader", name="Effect").click()
    expect(first).to_have_text(table["label"][table["estimate"].idxmin()])
    page.get_by_role("columnheader", name="Effect").click()
    expect(first).to_have_text(table["label"][table["estimate"].idxmax()])
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").first.click()
    exported = pd.read_csv(download.value.path())
    assert exported["label"].tolist() == table["label"].tolist()
    np.testing.assert_allclose(exported["p_value"], table["p_value"])


def test_the_slider_moves_the_band_without_the_server(page, result):
    asked = len(page.requests)
    for key, gamma in (("Home", 0.5), ("End", 0.999), ("ArrowLeft", 0.998)):
        page.get_by_role("slider").press(key)
        outside = result.subgroups["p_value"] <= 1 - gamma + 1e-12
        expect(page.locator("#band-text")).to_have_text(
            f"{100 * gamma:g}% band: {outside.sum()} outside"
        )
        wait_for_plot(page, f"trace('band').name === '{100 * gamma:g}% band'")
        x, y = plot(page, "[trace('band').x, trace('band').y]")
        np.testing.assert_allclose(y[:100], result.band(gamma, x[:100])[1])
        assert plot(page, "trace('points').marker.symbol.map((s) => s === 'diamond')") == list(
            outside
        )
    # A browser asks for the icon again when the address changes.
    assert [url for url in page.requests[asked:] if not url.endswith("logo.svg")] == []


def test_contours_overlay_and_log_axis(page, result):
    labels = page.locator("#funnel .annotation-text", has_text="S =")
    expect(labels).to_have_text(["S = 2", "S = 5", "S = 10"])
    actions.open_menu(page)
    page.locator("#contours").fill("3, 20")
    expect(labels).to_have_text(["S = 3"])
    expect(page.locator("#funnel-note")).to_contain_text("Higher contours need more draws")
    page.locator("#contours").fill("many")
    expect(page.locator("#funnel-note")).to_contain_text("such as 2, 5, 10")
    actions.choose(page, "overlay", "Bonferroni")
    expect(labels).to_have_count(6)
    expect(page.locator("#funnel .legend")).to_contain_text("Bonferroni")
    actions.choose(page, "size-axis", "Logarithmic")
    page.keyboard.press("Escape")
    wait_for_plot(page, "plot._fullLayout.xaxis.type === 'log'")
    index = actions.loneliest(result)
    actions.click_point(page, index)
    expect(page.locator("#detail-label")).to_have_text(result.subgroups["label"][index])

    # A reset returns to the axes of this view, not to those that were drawn first.
    ranges = "[plot._fullLayout.xaxis.range, plot._fullLayout.yaxis.range].join()"
    whole = plot(page, ranges)
    page.locator("#funnel [data-title='Zoom in']").click()
    wait_for_plot(page, f"{ranges} !== '{whole}'")
    page.locator("#funnel [data-title='Reset axes']").click()
    wait_for_plot(page, f"{ranges} === '{whole}'")


def test_hover_and_a_zoom_that_outlasts_the_slider(page, result):
    index = actions.loneliest(result)
    x, y = actions.point(page, index)
    page.mouse.move(x, y, steps=3)
    expect(page.locator("#funnel .hovertext")).to_contain_text(result.subgroups["label"][index])
    whole = plot(page, "plot._fullLayout.xaxis.range")
    box = page.locator("#funnel").bounding_box()
    page.mouse.move(box["x"] + 150, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 300, steps=4)
    page.mouse.up()
    wait_for_plot(page, f"plot._fullLayout.xaxis.range[1] < {whole[1] / 2}")
    zoomed = plot(page, "plot._fullLayout.xaxis.range")
    page.get_by_role("slider").press("Home")
    wait_for_plot(page, "trace('band').name === '50% band'")
    assert plot(page, "plot._fullLayout.xaxis.range") == zoomed
    page.locator("#funnel [data-title='Reset axes']").click()
    wait_for_plot(page, f"plot._fullLayout.xaxis.range[1] === {whole[1]}")
    assert page.locator("[data-title*='Share']").count() == 0


def test_the_effect_leads_and_has_its_intervals_everywhere(page, result):
    index = actions.loneliest(result)
    row, scale = result.subgroups.iloc[index], wording.Scale.of(result)
    keys = [("estimate", "lower", "upper"), ("shrunken", "shrunken_lower", "shrunken_upper")]
    own, shrunken = ([scale.text(row[key]) for key in three] for three in keys)
    both = ["{} (95% CI {} to {})".format(*own), "{} (95% interval {} to {})".format(*shrunken)]
    actions.click_point(page, index)
    expect(page.locator("#detail-lead dd")).to_contain_text([*both, wording.signed(row["t"], 2)])
    for text, cells in zip(both, (own, shrunken), strict=True):
        expect(page.locator("#funnel .hovertext")).to_contain_text(text)
        expect(page.locator("#table .ag-row-selected")).to_contain_text(
            "{} {} to {}".format(*cells)
        )

    page.get_by_role("switch", name="Shrunken").click()
    wait_for_plot(page, "!trace('band') && !trace('contour')")
    np.testing.assert_allclose(plot(page, "trace('points').y"), result.subgroups["shrunken"])
    diamonds = plot(page, "trace('points').marker.symbol.map((s) => s === 'diamond')")
    assert diamonds == result.outside(0.95).tolist()
    expect(page.locator("#funnel-note")).to_contain_text("no band")
    (x, y), ring = actions.point(page, index), actions.ring(page)
    assert [ring["x"] + 10, ring["y"] + 10] == pytest.approx([x, y], abs=1)


def test_relatives_neighbours_the_lasso_and_the_filters(page, result):
    table = result.subgroups
    actions.select_row(page, table["label"][table["variables"].map(set) == {"age", "sex"}].iloc[0])
    page.locator("#aspect").get_by_text("Context").click()
    expect(page.locator("#detail")).to_contain_text("Complete context: all 6 combinations")
    expect(page.locator(".funnel .mark.parents")).to_have_count(2)
    expect(page.locator(".funnel .mark.cells")).to_have_count(5)

    x, y = actions.point(page, int(np.argmin(actions.room(result))))
    page.mouse.move(x, y, steps=3)
    wait_for_plot(page, "plot._hoverdata?.length")
    page.mouse.click(x, y)
    page.locator("#nearby summary").click()
    other = page.locator("#nearby .link").nth(1)
    other.click()
    expect(page.locator("#detail-label")).to_have_text(other.inner_text())

    page.locator("#funnel [data-title='Lasso Select']").click()
    x, y = actions.point(page, alone := actions.loneliest(result))
    page.mouse.move(x - 9, y - 9)
    page.mouse.down()
    for dx, dy in ((9, -9), (9, 9), (-9, 9), (-9, -8)):
        page.mouse.move(x + dx, y + dy, steps=3)
    page.mouse.up()
    expect(page.locator("#table .label")).to_have_text([table["label"][alone]])
    # Or Plotly takes the lasso's press for the first of the two.
    wait_for_plot(page, "Date.now() - plot._mouseDownTime > plot._context.doubleClickDelay")
    page.mouse.dblclick(x + 40, y)
    expect(page.locator("#lasso-note")).to_be_empty()

    actions.open_menu(page)
    actions.choose(page, "most-depth", "At most 1")
    page.locator("#least-size").fill("200")
    wanted = (table["variables"].map(len) == 1) & (table["n_treated"] + table["n_control"] >= 200)
    expect(page.locator("#filter-note")).to_contain_text(f"Showing {wanted.sum()} of {len(table)}")
    actions.choose(page, "highlight", "sex")
    expect(page.locator("#filter-note")).to_contain_text("Showing 2 of")


def test_the_homogeneity_panel(page, result):
    t_max = f"{result.homogeneity.t_max:.2f}"
    actions.open_panel(page, "homogeneity")
    expect(page.locator("#reference-plot")).to_contain_text(f"This trial: {t_max}")
    expect(page.locator("#methods tbody tr").first).to_contain_text(t_max)
    expect(page.locator("#methods")).to_contain_text("less power than permutation")  # it is 3:2
    share = result.outcome_models["treated"]["r_squared"]
    expect(page.locator("#fit")).to_contain_text(f"{share:.1%}")


def test_help_opens_by_keyboard_and_stays_inside_the_window(page, analysis, result):
    for address in (analysis[0], analysis[0] + "/setup"):
        if address != page.url:
            page.goto(address)
            actions.fill(page)
        else:
            actions.open_menu(page)
        marks = page.locator(".help:visible").all()
        assert len(marks) > 15
        for mark in marks:
            mark.focus()
            tip = page.get_by_role("tooltip", name=mark.get_attribute("aria-label"))
            box = tip.bounding_box()
            assert 0 <= box["x"] <= 1366 - box["width"]
            assert 0 <= box["y"] <= 768 - box["height"]


def test_markup_in_the_data_stays_text(page, server):
    name, level, arm = '<a href="/x">sex</a>', "<b>F</b>&amp;", "<i>drug</i>"
    table = small_trial().replace({"F": level, "drug": arm})
    table = table.rename(columns={"sex": name, "score": "<sup>$y$</sup>"})
    options = {**OPTIONS, "covariates": [name], "treated": arm, "outcome": "<sup>$y$</sup>"}
    address, result = server.add_analysis(table, "<u>t.csv", **options)
    actions.open_result(page, address)
    index = result.subgroups["label"].tolist().index(f"{name} = {level}")
    actions.click_point(page, index)
    for place in ("#funnel .hovertext", "#detail-label", "#table .ag-row-selected"):
        expect(page.locator(place)).to_contain_text(f"{name} = {level}")
    expect(page.locator("#funnel")).to_contain_text(f"favours {arm}")
    expect(page.locator("#funnel")).to_contain_text("<sup>$y$</sup>")
    expect(page.locator("#context")).to_have_text("<u>t.csv")
    assert page.locator("[href='/x'], [*|href='/x'], #page b, #page i, #page sup, u").count() == 0


@pytest.fixture(scope="module")
def crowded(server):
    rng = np.random.default_rng(0)
    extra = {f"x{number}": rng.normal(size=1000) for number in range(11)}
    options = {**QUICK, **ENDPOINTS["binary"], "covariates": list(extra), "depth": 3}
    return server.add_analysis(small_trial(1000).assign(**extra), **options)


@pytest.mark.parametrize("kind", ["scattergl", "scatter"])
def test_thousands_of_points_can_be_clicked_with_and_without_webgl(page, crowded, kind):
    if kind == "scatter":
        page.add_init_script(
            """const original = HTMLCanvasElement.prototype.getContext;
            HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
                return kind.includes("webgl") ? null : original.call(this, kind, ...rest);
            };"""
        )
    address, result = crowded
    actions.open_result(page, address)
    assert plot(page, "trace('points').type") == kind
    cut_off = "(all) => all.filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.innerText)"
    assert page.locator("#table .ag-cell, #table .ag-header-cell-text").evaluate_all(cut_off) == []
    last, table = (
        page.locator(one).bounding_box() for one in (".ag-header-cell[col-id=S]", "#table")
    )
    assert last["x"] + last["width"] <= table["x"] + table["width"]
    index = actions.loneliest(result)
    row = result.subgroups.iloc[index]
    expect(page.locator("#methods tbody tr")).to_have_count(6)
    actions.settle(page)
    responses = []
    page.on("response", lambda response: responses.append(response))
    actions.click_point(page, index)
    expect(page.locator("#detail-label")).to_have_text(row["label"])
    actions.settle(page)
    assert 0 < sum(len(response.body()) for response in responses) < 20_000  # no figure is sent
    events = page.locator("#detail-numbers tr", has_text="Events, treated").locator("td").first
    expect(events).to_have_text(str(row["events_treated"]))
    if kind == "scattergl":
        actions.open_menu(page)
        actions.choose(page, "measure", "Odds ratio, unadjusted")
        wait_for_plot(page, "!trace('band')")
        drawn = plot(page, f"trace('points').y[{index}]")
        assert drawn == (None if np.isnan(row["log_or"]) else pytest.approx(np.exp(row["log_or"])))
        expect(page.locator("#shrunken")).to_be_disabled()
