"""The frame of a result: what fits on the first screen, its sections, addresses and keys."""

import re

import pytest
from playwright.sync_api import expect

from subfunnel import wording
from tests.browser import actions
from tests.engine.outcomes.cases import CASES, SHARED, every_outcome
from tests.support import ENDPOINTS, QUICK, small_trial


@pytest.fixture(scope="module")
def analysis(server):
    return server.add_analysis(small_trial(), **QUICK, **ENDPOINTS["binary"])


def expect_section(page, key):
    expect(page.get_by_role("tab", selected=True)).to_have_text(actions.SECTIONS[key])
    expect(page.get_by_role("tabpanel")).to_have_count(1)
    expect(page.locator(f".section-{key}")).to_be_in_viewport()


def test_long_facts_stay_on_one_line_above_the_whole_funnel(page, server):
    """Competing events in clusters, with long names, exclusions and missing outcomes."""
    arm = "Xanomeline high dose, 81 mg"
    table = every_outcome().replace({"drug": arm})
    table.loc[:5, "cause"] = None
    options = {**SHARED, **CASES["incidence"].own, "cluster": "ward", "treated": arm}
    address, _ = server.add_analysis(table, **options | {"learners": "none", "draws": 199})
    actions.open_result(page, address)
    expect(page.locator("#overall")).to_contain_text(
        re.compile(r"Risk difference by days \d+ \(percentage points\); conventional.*95% CI")
    )
    expect(page.locator("#better-arm")).to_contain_text("did better")
    expect(page.locator("#centre")).to_contain_text("The funnel's centre, not adjusted")
    single = ".analysed, .effects dt, .effects dd, #headline, .small-print, .bar, .detail > .row"
    for presenting in (False, True):
        page.locator("#presenting").set_checked(presenting)
        for font in ("DejaVu Sans", "Liberation Sans"):
            page.evaluate(f"document.documentElement.style.setProperty('--font', `'{font}'`)")
            page.evaluate("subfunnel.fit()")
            for one in page.locator(f"{single}, .summary .lead, .funnel .toolbar").all():
                assert actions.lines(one) == 1, one.inner_text()
            for part in ("#funnel", "#detail-lead", ".caveat", ".bar"):
                expect(page.locator(part)).to_be_in_viewport(ratio=1)
            assert page.locator(".summary .tight").all_inner_texts() == []
            assert page.evaluate("document.documentElement.scrollWidth") <= 1366
            assert page.locator("#funnel").bounding_box()["height"] > 400
    page.keyboard.press("Escape")
    expect(page.locator("#presenting")).not_to_be_checked()
    page.locator(".small-print summary").click()
    expect(page.locator(".small-print li").last).to_be_visible()


def test_back_returns_to_the_section_before_and_old_addresses_open_their_view(page, analysis):
    address, result = analysis
    labels = result.subgroups["label"]
    old = "selected=2&gamma=80&contours=3&size-axis=Log&measure=adjusted&aspect=Notes&tabs="
    actions.open_result(page, f"{address}?{old}homogeneity")
    expect(page.get_by_role("tab")).to_have_text(list(actions.SECTIONS.values()))
    expect_section(page, "funnel")
    expect(page.locator("#detail-label")).to_have_text(labels[2])
    expect(page.locator("#note")).to_be_visible()
    actions.wait_for_plot(
        page, "trace('band').name === '80% band' && plot.layout.xaxis.type === 'log'"
    )

    actions.select_row(page, labels[1])
    actions.open_panel(page, "omnibus")
    expect(page.locator("#funnel")).to_be_hidden()
    page.go_back()
    expect(page.locator("#methods")).to_be_visible()
    page.go_back()
    expect_section(page, "funnel")
    expect(page.locator("#detail-label")).to_have_text(labels[1])
    page.go_forward()
    page.go_forward()
    expect(page.locator("#omnibus-run")).to_be_visible()
    page.get_by_role("link", name="Change the set-up").click()
    expect(page.locator("#run")).to_be_visible()
    page.go_back()
    expect(page.locator("#omnibus-run")).to_be_visible()
    page.go_back()
    expect(page.locator("#methods")).to_be_visible()

    page.goto(f"{address}?{old}adjust")
    expect(page.locator("#adjust-selected")).to_have_value(labels[2])
    expect_section(page, "believe")


def test_one_verdict_with_what_was_detectable_and_baseline_risk(page, analysis):
    address, result = analysis
    page.goto(f"{address}?tabs=homogeneity")
    test, quarter = result.heterogeneity, result.detectable[1]["difference"]
    detectable = f"{wording.Scale.of(result).text(quarter)} points"
    expect(page.locator("#headline")).to_contain_text(
        re.compile(rf"^Little evidence .*\(S = {test['s_value']:.1f}\)")
    )
    for part in (".summary", "#detectable"):
        expect(page.locator(part)).to_contain_text(detectable)
    expect(page.locator("#methods")).to_be_visible()
    actions.open_panel(page, "drivers")
    drawn = [100 * row["absolute"]["estimate"] for row in result.risk_quarters["rows"]]
    actions.wait_for_plot(page, "plot.data.length === 2", "risk-plot")
    assert actions.plot(page, "plot.data[0].y", "risk-plot") == pytest.approx(drawn)
    assert page.locator("#page").text_content().count("evidence that") == 1


def test_the_table_is_one_stop_in_which_enter_selects_and_escape_closes_a_menu(page, analysis):
    address, result = analysis
    actions.open_result(page, address)
    inside = "Boolean(document.activeElement.closest('#table'))"
    page.get_by_role("link", name="Export Excel").focus()
    page.keyboard.press("Tab")
    assert page.evaluate(inside)
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    expect(page.locator("#table .ag-row[row-index='2'] .label")).to_be_focused()
    page.keyboard.press("Enter")
    for chosen in ("#detail-label", "#table .ag-row-selected .label"):
        expect(page.locator(chosen)).to_have_text(result.subgroups["label"][2])
    page.keyboard.press("Tab")
    expect(page.locator(".detail")).to_be_focused()
    page.keyboard.press("Shift+Tab")
    assert page.evaluate(inside)
    page.keyboard.press("Shift+Tab")
    expect(page.get_by_role("link", name="Export Excel")).to_be_focused()

    actions.open_menu(page)
    page.locator("#measure").click()
    expect(page.get_by_role("listbox")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("listbox")).to_be_hidden()
    expect(page.locator("#measure")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#measure")).to_be_hidden()
    expect(page.locator(".finder > summary")).to_be_focused()
