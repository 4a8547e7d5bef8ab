"""A whole review meeting on ACTG 175, and what is left of it after a restart."""

from contextlib import closing

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import engine
from benchmarks.serving import Server
from tests.browser import actions
from tests.browser.actions import plot, wait_for_plot
from tests.support import public_file

NOTE = "=Ask the <b>sites</b> about this."


def serious_findings(page):
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        (one["id"], node["html"][:150], node["failureSummary"][:200])
        for one in found
        if one["impact"] in ("serious", "critical")
        for node in one["nodes"][:3]
    ]


def saved(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path()


def set_up(page, server):
    page.goto(server.url)
    expect(page.locator("#drop")).to_be_visible()
    findings = serious_findings(page)
    actions.upload(page, public_file("trials/actg175.csv"))
    actions.press(page, "1", "#treated-candidates")
    expect(page.locator("#plan")).to_contain_text("103 of 522")
    expect(page.locator("#effect-measure")).to_have_value("Hazard ratio")
    actions.fill(page, min_per_arm=30, draws=1999)
    findings += serious_findings(page)
    actions.run(page, good="A later event")
    actions.wait_for_result(page)
    return findings


def understand_a_point(page, result):
    row = next(r for r in result.subgroups.to_dict("records") if r["variables"] == ["age", "cd40"])
    actions.select_row(page, row["label"])
    exact = page.locator("#detail-numbers tr", has_text="Hazard ratio, unadjusted")
    expect(exact).to_contain_text(f"{np.exp(row['log_hr']):.2f}")
    expect(page.locator("#table .ag-row-selected")).to_contain_text(f"{np.exp(row['log_hr']):.2f}")
    page.locator("#aspect").get_by_text("Outcome").click()
    expect(page.locator("#outcome-plot")).to_contain_text("At risk")
    expect(page.locator("#outcome-plot .annotation-text").first).to_have_text(str(row["n_treated"]))
    expect(page.locator("#curve-1")).to_contain_text("cd40")
    page.evaluate("scrollTo(0, 0)")
    actions.screenshot(page, "outcome")
    page.locator("#aspect").get_by_text("Context").click()
    expect(page.locator("#adds")).to_contain_text("standard errors")
    expect(page.locator("#detail")).to_contain_text("Complete context: all 9 combinations")
    expect(page.locator(".funnel .mark.parents")).to_have_count(2)
    expect(page.locator(".funnel .mark.cells")).to_have_count(8)
    actions.screenshot(page, "context")
    page.locator("#pin").click()
    expect(page.locator("#pin")).to_have_text("Unpin")
    page.locator("#aspect").get_by_text("Notes").click()
    page.locator("#note").fill(NOTE)
    page.locator("#note-add").click()
    expect(page.locator("#detail")).to_contain_text(NOTE)
    return row["label"]


def find_points(page, result):
    table = result.subgroups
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
    page.mouse.dblclick(x + 40, y)
    expect(page.locator("#lasso-note")).to_be_empty()

    page.get_by_text("Find", exact=True).click()
    page.locator("#builder").fill("age>50 & wtkg>70")
    page.locator("#builder").press("Enter")
    expect(page.locator("#band-side")).to_have_text("Not in the screened family")
    expect(page.locator("#detail-label")).to_have_text("age>50 & wtkg>70")
    expect(page.locator(".funnel .mark.built")).to_have_count(1)
    page.locator("#pin").click()
    expect(page.locator("#pin")).to_have_text("Unpin")
    actions.choose(page, "measure", "Hazard ratio, unadjusted")
    wait_for_plot(page, "!trace('band')")
    assert plot(page, "trace('points').y[0]") == pytest.approx(np.exp(table["log_hr"][0]))
    actions.choose(page, "measure", "Adjusted effect, with bands")
    actions.choose(page, "most-depth", "At most 1")
    page.locator("#least-size").fill("400")
    wanted = (table["variables"].map(len) == 1) & (table["n_treated"] + table["n_control"] >= 400)
    expect(page.locator("#filter-note")).to_contain_text(f"Showing {wanted.sum()} of {len(table)}")
    actions.choose(page, "most-depth", "Any number")
    page.locator("#least-size").fill("")
    actions.choose(page, "highlight", "cd40")
    shown = table["variables"].map(lambda names: "cd40" in names).sum()
    expect(page.locator("#filter-note")).to_contain_text(f"Showing {shown} of")
    actions.screenshot(page, "finder")
    page.get_by_text("Find", exact=True).click()


def understand_the_trial(page):
    page.get_by_role("tab", name="What drives it?").click()
    expect(page.locator("#corrected")).to_contain_text("Corrected for having been picked")
    expect(page.locator("#forest-plot")).to_contain_text("gender: interaction p = ")
    expect(page.locator("#forest-plot")).to_contain_text("0.49 (0.39 to 0.63)")
    actions.choose(page, "mosaic-variables", "race")
    expect(page.locator("#mosaic-plot")).to_contain_text("race = 0")
    page.locator("#short-s_value").fill("0")
    expect(page.locator("#shortlist")).to_contain_text("the first 25 are listed")
    actions.screenshot(page, "drivers", ".tabs")
    findings = serious_findings(page)
    page.get_by_role("tab", name="Does another endpoint agree?").click()
    actions.choose(page, "endpoints-outcome", "cd420")
    page.locator("#endpoints-run").click()
    expect(page.locator("#endpoints-problem")).to_contain_text("“Good for the patient”")
    actions.choose(page, "endpoints-better", "Higher values, more events or a later event")
    page.locator("#endpoints-run").click()
    expect(page.locator("#endpoints-finding")).to_contain_text("For cd420:")
    wait_for_plot(page, "plot.dataset.linked", "bubbles")
    actions.click_point(page, 0, "linked-1")
    expect(page.locator(".mark.ring")).to_have_count(4)
    actions.screenshot(page, "endpoints", ".tabs")
    page.get_by_role("tab", name="Which claims hold together?").click()
    page.locator("#simultaneous-run").click()
    expect(page.locator("#simultaneous-finding")).to_contain_text("1 of 1 interval")
    return findings + serious_findings(page)


def test_a_meeting_and_a_restart(page, tmp_path, actg):
    roles = engine.propose_roles(actg, treated=1)
    result = engine.screen(actg, **roles, scale="ratio", min_per_arm=30, draws=1999)
    with closing(Server(tmp_path)) as server:
        findings = set_up(page, server)
        actions.screenshot(page, "ratio")
        label = understand_a_point(page, result)
        find_points(page, result)
        findings += understand_the_trial(page)
        page.get_by_role("tab", name="The record").click()
        expect(page.locator("#history")).to_contain_text("3 runs on these files")
        page.get_by_role("slider").press("Home")
        page.locator("#presenting").click()
        wait_for_plot(page, "plot._fullLayout.font.size > 18")
        page.wait_for_url("**presenting=true**")
        address, selected = page.url, page.locator("#detail-label").inner_text()
        page.goto("about:blank")
        server.kill()
        server.start()

        actions.open_result(page, address)
        expect(page.locator("#detail-label")).to_have_text(selected)
        expect(page.locator("#band-text")).to_contain_text("50% band")
        expect(page.locator("#filter-note")).to_contain_text("Showing")
        expect(page.locator("body")).to_have_class("presenting")
        actions.screenshot(page, "presenting")
        page.locator("#presenting").click()
        expect(page.locator("#pins tbody th")).to_have_text([label, "age>50 & wtkg>70"])
        expect(page.locator("#all-notes")).to_contain_text(NOTE)
        actions.screenshot(page, "record", ".tabs")
        page.get_by_role("tab", name="What drives it?").click()
        expect(page.locator("#short-s_value")).to_have_value("0")
        for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
            button = page.locator(".funnel").get_by_role("button", name=kind)
            assert saved(page, button).read_bytes().startswith(start)
        (tmp_path / "review.html").write_bytes(
            saved(page, page.get_by_role("link", name="Report", exact=True)).read_bytes()
        )
        page.goto("about:blank")
    assert '"ERROR"' not in server.log

    page.requests.clear()
    page.goto((tmp_path / "review.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    for words in (
        label,
        NOTE,
        "For cd420:",
        "1 of 1 interval",
        "Excluded: in other arms",
        "seed 1",
    ):
        expect(page.locator("main")).to_contain_text(words)
    assert page.requests == [page.url]
    page.requests.clear()
    actions.screenshot(page, "report", "main")
    assert findings + serious_findings(page) == []

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1016})  # A4, less the report's margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 718
    assert page.pdf(path=tmp_path / "review.pdf", format="A4").count(b"/MediaBox") >= 3
