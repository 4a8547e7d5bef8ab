"""A subgroup that is built by hand, and in which one arm has no observed outcome."""

from playwright.sync_api import expect

from tests.browser import actions
from tests.engine.analyses.test_unobserved import lost_in_the_west, options_of


def test_the_pane_gives_the_reason_and_no_point(page, server):
    options = {**options_of("visits"), "better": "higher"}
    address, _ = server.add_analysis(lost_in_the_west(), "visits.csv", **options)
    actions.open_result(page, f"{address}?selected=region%3Dwest")
    expect(page.locator("#detail-lead")).to_contain_text("no estimate: in the treated arm, nobody")
    actions.screenshot(page, "unobserved")
    expect(page.locator(".funnel .mark.built")).to_have_count(0)
    expect(page.locator("#detail-lead")).not_to_contain_text("nan")

    page.locator("#pin").click()
    expect(page.locator("#pin")).to_have_text("Unpin")
    status, report = server.request(f"{address.removeprefix(server.url)}/review.html")
    assert status == 200
    assert "This subgroup has no estimate" in report.decode()
