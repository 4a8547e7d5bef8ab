"""The result page of visits with dropout in randomised clusters, through to the report."""

from playwright.sync_api import expect

import engine
from subfunnel import wording
from tests.browser import actions
from tests.engine.outcomes.cases import CASES, SHARED, every_outcome


def run_tab(page, kind):
    actions.settle(page)
    page.locator(f"#{kind}-run").click()
    expect(page.locator(f"#{kind}-finding .answer")).to_be_visible()
    return page.locator(f"#{kind}-finding")


def test_the_tabs_keep_the_outcome_and_another_endpoint_takes_none_of_it(page, server):
    table = every_outcome()[["arm", "age", "sex", "ward", "start", "week1", "week2", "week3"]]
    table = table.assign(weight=every_outcome(seed=1)["score"])
    shared = {**SHARED, "cluster": "ward", "better": "higher", "learners": "none"}
    options = {**shared, **CASES["visits"].own}
    address, result = server.add_analysis(table, "visits.csv", **options)
    actions.open_result(page, f"{address}?aspect=Outcome")
    left = table["week3"].isna().groupby(table["arm"]).sum()
    missing = f"missing for {left['drug']} treated and {left['placebo']} control patients"
    for words in (missing, "They stay", "Randomised clusters30", "conventional model, MMRM"):
        expect(page.locator(".summary")).to_contain_text(words)
    expect(page.locator("#funnel")).to_be_in_viewport(ratio=1)
    expect(page.locator("#outcome-plot")).to_contain_text("Patients seen")
    actions.open_menu(page)
    expect(page.locator("#contours")).to_be_visible()
    expect(page.locator("#overlay")).to_be_hidden()
    expect(page.locator("#methods")).to_contain_text("No other method suits")
    actions.screenshot(page, "visits")

    actions.open_panel(page, "omnibus")
    expect(page.locator("#omnibus-refusal")).to_contain_text("who drops out")

    actions.open_panel(page, "simultaneous")
    expect(page.locator("#simultaneous-run")).to_be_visible()
    row = engine.simultaneous(table, **options).rows.iloc[0]
    finding = run_tab(page, "simultaneous")
    expect(finding).to_contain_text(f"{row['lower']:.2f} to {row['upper']:.2f}")
    expect(finding).to_contain_text(missing)

    actions.open_panel(page, "endpoints")
    actions.choose(page, "endpoints-outcome", "weight")
    actions.settle(page)
    actions.choose(page, "endpoints-better", "Higher values, more events or a later event")
    second = engine.screen(table, **shared, outcome="weight")
    finding = run_tab(page, "endpoints")
    expect(finding).to_contain_text(wording.Scale.of(second).overall(second))
    expect(finding).to_contain_text("conventional model, linear, with cluster-robust errors")

    status, report = server.request(f"{address.removeprefix(server.url)}/review.html")
    assert status == 200
    for words in (missing, "30 randomised clusters", wording.Scale.of(result).overall(result)):
        assert words in report.decode()
