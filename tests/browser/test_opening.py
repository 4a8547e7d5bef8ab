"""The funnel comes first, and the rest of the page follows whatever happens meanwhile."""

import pytest
from playwright.sync_api import expect

from tests.browser import actions
from tests.support import QUICK, small_trial


@pytest.fixture(scope="module")
def analysis(server):
    return server.add_analysis(small_trial(600), **QUICK, outcome="score")


def test_what_is_chosen_before_the_table_arrives_is_kept(page, analysis):
    address, result = analysis
    labels, index, held = result.subgroups["label"], actions.loneliest(result), []

    def hold_the_table(route):
        held.append(route) if "table-place" in route.request.post_data else route.continue_()

    page.route("**/_dash-update-component*", hold_the_table)
    page.goto(address)
    actions.wait_for_plot(page, "plot.dataset.linked")
    actions.click_point(page, index)
    expect(page.locator("#detail-label")).to_have_text(labels[index])
    page.locator("#search").fill(labels[index])
    expect(page.locator("#filter-note")).to_contain_text("Showing")
    (request,) = held
    request.continue_()
    expect(page.locator("#table .ag-row-selected .label")).to_have_text(labels[index])
    actions.settle(page)
    expect(page.locator("#detail-label")).to_have_text(labels[index])
    shown = page.evaluate("dash_ag_grid.getApi('table').getDisplayedRowCount()")
    expect(page.locator("#filter-note")).to_contain_text(f"Showing {shown} of")


def test_only_a_person_chooses_through_the_table(page, analysis):
    """A table that is starting can apply an earlier choice after a later one."""
    address, result = analysis
    labels = result.subgroups["label"]
    chosen = page.locator("#table .ag-row-selected .label")
    actions.open_result(page, address)
    actions.select_row(page, labels[2])
    page.evaluate(
        """() => new Promise((done) => {
            const api = dash_ag_grid.getApi("table");
            api.addEventListener("rowSelected", (event) => event.node.id === "0" && done());
            dash_clientside.set_props("table", {selectedRows: {ids: ["0"]}});
        })"""
    )
    expect(chosen).to_have_text(labels[2])
    actions.settle(page)
    expect(page.locator("#detail-label")).to_have_text(labels[2])
    page.keyboard.press("ArrowDown")
    expect(page.locator("#table .ag-row[row-index='3'] .label")).to_be_focused()
    page.keyboard.press("Space")
    expect(page.locator("#detail-label")).to_have_text(labels[3])
    expect(chosen).to_have_text(labels[3])


def test_the_numbers_come_even_if_no_plot_does(page, analysis):
    address, result = analysis
    page.route("**/plotly*.min.js", lambda route: None)
    page.goto(address, wait_until="commit")
    expect(page.locator("#table .ag-row-selected .label")).to_have_text(
        result.subgroups["label"][0]
    )
    expect(page.locator("#methods tbody tr").first).to_contain_text("Rerandomization")
    assert page.locator(".js-plotly-plot").count() == 0
