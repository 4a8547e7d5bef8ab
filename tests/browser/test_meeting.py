"""A whole meeting on two trials of interferon, from the upload to the Word file."""

import re
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect
from statsmodels.duration.hazard_regression import PHReg

from tests.browser import actions
from tests.support import public_file

BUILT = "age > 50 and node_bin = 1"
NAME = "<b>Nodes</b> & more"
NOTE = "=Ask the <b>sites</b> about this."
REASON = "Too few <i>patients</i>.\nWait for the third trial."
ANSWERS = ("No, it was found in these data", "We know of none", "A conceivable mechanism")
FIRST, REVISED = "Not credible: the overall effect applies", "Open: it needs new data"


def serious_findings(page, part="html"):
    if not page.url.startswith("file:"):
        actions.settle(page)
    found = Axe().run(page, part, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        (one["id"], node["html"][:150], node["failureSummary"][:200])
        for one in found
        if one["impact"] in ("serious", "critical")
        for node in one["nodes"][:3]
    ]


def saved(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    return download.value.path()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def hazard_ratio(patients):
    fit = PHReg(patients["failtime"], patients[["treatment"]], patients["failcens"], ties="efron")
    return f"{np.exp(fit.fit().params[0]):.2f} ("


def screen_and_pin(page, server, file):
    page.goto(server.url)
    expect(page.locator("#drop")).to_be_visible()
    findings = serious_findings(page)
    actions.upload(page, file)
    expect(page.locator("#plan")).to_contain_text("81 of 134")
    actions.fill(page, draws=199)
    findings += serious_findings(page)
    actions.run(page, good="A later event")
    actions.wait_for_result(page)
    findings += serious_findings(page)
    actions.select_row(page, "node_bin = 0")
    page.locator("#pin").click()
    expect(page.locator("#pin")).to_have_text("Unpin")
    actions.open_builder(page)
    enter(page.locator("#builder"), BUILT)
    expect(page.locator("#detail-label")).to_have_text(BUILT)
    page.keyboard.press("Escape")
    page.locator("#pin").click()
    expect(page.locator("#pin")).to_have_text("Unpin")
    return findings


def plan_the_forest(page, trial):
    panel, plot = actions.open_panel(page, "forest"), page.locator("#forest-plot")
    expect(plot).to_contain_text(hazard_ratio(trial[trial["sex"] == 1]))
    expect(plot).to_contain_text("Shrunken")
    page.locator("#forest-shrunken").click()
    expect(plot).not_to_contain_text("Shrunken")
    enter(page.locator("#forest-typed"), "failcens = 1")
    expect(page.locator("#forest-problem")).to_contain_text("not a baseline variable")
    expect(page.locator("#forest-typed")).to_have_value("failcens = 1")
    actions.choose(page, "forest-add", f"{BUILT} (post hoc)")
    expect(plot).to_contain_text("post hoc")
    panel.get_by_label("Remove country").click()
    expect(page.locator("#forest-about")).to_contain_text("Not shown: country")
    enter(panel.get_by_label("Name of node_bin", exact=True), NAME)
    panel.get_by_label("Move age up").click()
    expect(panel.locator("[data-item]").first).to_have_attribute("data-item", "age")
    panel.locator("[data-item=node_bin] .grip").drag_to(panel.locator("[data-item=age] .grip"))
    expect(panel.locator("[data-item]").first).to_have_attribute("data-item", "node_bin")
    panel.locator("[data-item=age] summary").click()
    enter(panel.get_by_label("Cut points of age"), "60")
    enter(panel.get_by_label("Name of age > 60"), "Elderly")
    expect(plot).to_contain_text("Elderly")
    expect(plot).to_contain_text(hazard_ratio(trial[trial["age"] > 60]))

    actions.choose(page, "forest-region", "country")
    expect(page.locator("#forest-regions tbody th")).to_have_text(["DE", "FR", "US"])
    for country in ("DE", "FR"):
        actions.choose(page, "forest-pooled", country)
    page.locator("#forest-pool-name").fill("Europe")
    page.locator("#forest-pool").click()
    expect(page.locator("#forest-regions tbody th")).to_have_text(["Europe", "US"])
    europe = page.locator("#forest-regions tr", has_text="Europe")
    expect(europe).to_contain_text(hazard_ratio(trial[trial["country"] != "US"]))
    actions.screenshot(page, "forest", "#forest-tab")

    assert Image.open(saved(page, "Slide (PNG)")).size == (3840, 2160)
    words = list(ElementTree.parse(saved(page, "Slide (SVG)")).getroot().itertext())
    order = [NAME, "age", "Elderly", "sex", "country", "Europe"]
    assert [word for word in words if word in order] == order
    return serious_findings(page, "#forest-tab")


def try_the_second_trial(page, first, second):
    panel = actions.open_panel(page, "replicate")
    actions.upload(page, first)
    expect(page.locator("#upload-status")).to_contain_text("That is this trial")
    actions.upload(page, second)
    expect(page.locator("#second-unmatched")).to_contain_text("no column 'treatment'")
    page.locator("#second-run").click()
    expect(page.locator("#second-problem")).to_contain_text("Choose its column in the form")

    def match(name, choice):
        panel.get_by_label(f"The second trial's {name}", exact=True).first.click(force=True)
        page.get_by_role("option", name=choice, exact=True).click()
        page.keyboard.press("Escape")
        actions.settle(page)

    match("treatment", "group")
    match("treatment = 0", "observation")
    match("treatment = 1", "interferon")
    match("country", "Do without it")
    expect(page.locator("#second-unmatched")).to_contain_text("as if in another unit")
    panel.get_by_label("The factor of age").fill("0.1")
    page.locator("#second-run").click()  # at once, without leaving the field first
    expect(page.locator("#second-unmatched")).to_be_empty()
    expect(page.locator("#second-finding")).to_contain_text("second trial's 426")
    expect(page.locator("#second-plot")).to_contain_text("age > 50")
    actions.screenshot(page, "second-trial", "#replicate-tab")
    return serious_findings(page, "#replicate-tab")


def answer(page, *answers):
    for one in answers:
        page.get_by_role("radio", name=one).check()


def begin_to_decide(page):
    """Leaves a decision on the first pin, and a draft on the second."""
    panel = actions.open_panel(page, "record")
    expect(page.locator("#decision-facts")).to_contain_text("about node_bin = 0")
    expect(page.locator("#decision-facts")).to_contain_text("the second trial gives")
    expect(panel.get_by_role("radio", checked=True)).to_have_count(0)
    answer(page, *ANSWERS)
    page.locator("#decision-reasons").fill("A first thought.")
    page.locator("#decision-add").click()
    expect(page.locator("#decision-problem")).to_contain_text("What do we conclude?")

    panel.get_by_role("button", name=BUILT).click()
    expect(page.locator("#decision-facts")).to_contain_text("age at 50: typed by hand")
    expect(page.locator("#decision-reasons")).to_have_value("")
    page.locator("#decision-reasons").fill("A draft.")
    answer(page, FIRST)
    panel.get_by_role("button", name="node_bin = 0").click()
    expect(page.locator("#decision-reasons")).to_have_value("A first thought.")
    answer(page, FIRST)
    page.locator("#decision-add").click()
    expect(page.locator("#pins td:last-child")).to_have_text([FIRST, "None yet"])
    expect(page.locator("#decision-reasons")).to_have_value("")
    page.locator("#remark").fill(NOTE)
    page.locator("#remark-add").click()
    expect(page.locator("#all-notes")).to_contain_text(NOTE)
    return serious_findings(page, "#record-tab")


def revise(page):
    expect(page.locator("#decision-add")).to_have_text("Record a revised decision")
    page.locator("#decision-reasons").fill(REASON)
    answer(page, *ANSWERS, REVISED)
    page.locator("#decision-add").click()
    expect(page.locator("#decisions > .decision")).to_contain_text(REASON)
    expect(page.locator("#decisions > details")).to_contain_text("A first thought.")
    actions.screenshot(page, "decisions", "#record-tab")
    page.locator("#pins").get_by_role("button", name=BUILT).click()
    expect(page.locator("#decision-reasons")).to_have_value("A draft.")
    expect(page.get_by_role("radio", name=FIRST)).to_be_checked()


def test_a_meeting_from_the_upload_to_the_word_file(page, server, tmp_path):
    trial = pd.read_csv(public_file("trials/e1684.csv"))
    trial["country"] = np.resize(["DE", "FR", "US", "US"], len(trial))  # which is made up
    trial.drop(columns=["survtime", "survcens"]).to_csv(
        first := tmp_path / "e1684.csv", index=False
    )
    later = pd.read_csv(public_file("trials/e1690.csv"))
    arms = later.pop("treatment").map({0: "observation", 1: "interferon"})
    later.assign(group=arms, age=later["age"] * 10).to_csv(tmp_path / "e1690.csv", index=False)

    findings = screen_and_pin(page, server, first)
    findings += plan_the_forest(page, trial)
    findings += try_the_second_trial(page, first, tmp_path / "e1690.csv")
    findings += begin_to_decide(page)
    page.wait_for_url(re.compile("tabs=record"))
    page.reload()
    revise(page)
    word = docx.Document(saved(page, "Report (Word)"))
    (tmp_path / "review.html").write_bytes(saved(page, "Report (HTML)").read_bytes())
    page.goto("about:blank")

    rows = [[cell.text.strip() for cell in row.cells] for one in word.tables for row in one.rows]
    named = {row[0]: " ".join(row[1:]) for row in reversed(rows)}
    assert hazard_ratio(trial[trial["age"] > 60]) in named["Elderly"]
    assert hazard_ratio(trial[trial["country"] != "US"]) in named["Europe"]
    in_second = str(((later["age"] > 50) & (later["node_bin"] == 1)).sum())
    assert any(row[0] == BUILT and in_second in row for row in rows)
    assert (named["Conclusion"], named["Reasons"]) == (REVISED, REASON)
    assert named["Predicted"] == ANSWERS[0]
    assert "the second trial gives" in named["Replication"]
    text = " ".join([*(one.text for one in word.paragraphs), *map(" ".join, rows)])
    assert "A draft." not in text

    page.requests.clear()
    page.goto((tmp_path / "review.html").as_uri())
    for words in (NAME, NOTE, FIRST, REVISED, "A first thought.", "e1690.csv", "Elderly"):
        assert words in text
        expect(page.locator("main")).to_contain_text(words)
    assert [url for url in page.requests if not url.startswith("data:")] == [page.url]
    page.requests.clear()
    assert findings + serious_findings(page) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1016})  # A4, less the report's margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 718
