"""Levels and their names, Back, building a subgroup, and what drives it, on ACTG 175."""

import re

from playwright.sync_api import expect

from tests.browser import actions
from tests.support import public_file


def name(page, variable, **names):
    actions.choose(page, "name-variable", variable)
    for label, text in names.items():
        page.locator("#name-fields").get_by_label(label, exact=True).fill(text)
        page.keyboard.press("Enter")
        actions.settle(page)


def set_up(page, server):
    page.goto(server.url)
    actions.upload(page, public_file("trials/actg175.csv"))
    actions.press(page, "1", "#treated-candidates")
    expect(page.locator("#plan")).to_contain_text("103 of 522")
    actions.fill(page, min_per_arm=40, draws=199, folds=2)
    for _ in ("boosting", "forest"):
        page.locator("#learners").press("Backspace")
    actions.choose(page, "level-variable", "strat")
    for value in "23":
        actions.choose(page, "level-merge", value)
    expect(page.locator("#levels")).to_contain_text("strat = 2 / 3")
    name(page, "strat", **{"strat = 2 / 3": "Treated before"})
    name(page, "gender", **{"The column gender": "race", "gender = 1": "Male"})
    expect(page.locator("#plan")).to_contain_text("would both be called 'race'")
    expect(page.locator("#run")).to_be_disabled()
    actions.press(page, "Remove the name 'race'", "#plan")
    expect(page.get_by_label("The column gender")).to_have_value("")
    name(page, "gender", **{"The column gender": "<b>Sex"})
    expect(page.locator("#levels")).to_contain_text("<b>Sex = Male")
    actions.screenshot(page, "names")


def expect_the_same_set_up(page):
    expect(page.locator("#levels")).to_contain_text("strat = Treated before")
    expect(page.locator("#min_per_arm")).to_have_value("40")
    expect(page.locator("#plan")).to_contain_text("103 of 522")


def build(page):
    actions.open_builder(page)
    for level in ("<b>Sex = Male", "age ≤ 31", "31 < age ≤ 38"):
        actions.choose(page, "builder-levels", level)
        actions.settle(page)
    expect(page.locator("#detail-label")).to_have_text("<b>Sex = Male and age ≤ 38")
    actions.screenshot(page, "builder")
    page.locator("#builder").fill("age > 30 and strat = before")
    page.keyboard.press("Enter")
    expect(page.locator("#builder-problem")).to_contain_text("No row has the value 'before'")
    page.locator("#builder").fill("30 < age ≤ 50 and strat = treated before")
    page.keyboard.press("Enter")
    expect(page.locator("#detail-label")).to_have_text("30 < age ≤ 50 and strat = Treated before")
    page.keyboard.press("Escape")
    expect(page.locator("#builder")).to_be_hidden()
    page.locator("#pin").click()
    expect(page.locator("#pin")).to_have_text("Unpin")


def understand(page):
    panel = actions.open_panel(page, "drivers")
    expect(panel.locator("#groups")).to_contain_text("Shrunken (95% interval)")
    expect(panel.locator("#ranking")).to_contain_text("Probability of modifying the effect")
    expect(panel.locator("#mosaic-plot")).to_contain_text("benefit")
    actions.screenshot(page, "drivers", "#drivers-tab")
    panel.get_by_text("Make a shortlist").click()
    page.locator("#short-s_value").fill("0")
    expect(page.locator("#shortlist")).to_contain_text("the first 25 are listed")
    actions.open_panel(page, "endpoints")
    actions.choose(page, "endpoints-outcome", "Time to cens = 1 by days")
    page.locator("#endpoints-run").click()
    expect(page.locator("#endpoints-problem")).to_contain_text("“Good for the patient”")
    actions.choose(page, "endpoints-better", "Higher values, more events or a later event")
    page.locator("#endpoints-where").fill("age>20")
    page.locator("#endpoints-run").click()
    titles = ["Time to cens = 1", "Time to cens = 1 (age>20)"]
    expect(page.locator("#endpoints-finding h3")).to_have_text(titles)
    actions.wait_for_plot(page, "plot.dataset.linked", "bubbles")
    actions.screenshot(page, "endpoints", "#endpoints-tab")
    page.mouse.move(*(place := actions.point(page, 0, "linked-1")), steps=3)
    actions.wait_for_plot(page, "plot._hoverdata?.length", "linked-1")
    page.mouse.click(*place)
    expect(page.locator("#endpoints-tab .mark.ring")).to_have_count(3)


def test_names_last_through_a_meeting_and_can_change_after_it(page, server):
    set_up(page, server)
    page.reload()
    expect_the_same_set_up(page)
    actions.run(page, good="A later event")
    actions.wait_for_result(page)
    address = page.url.partition("?")[0]
    page.go_back()
    expect_the_same_set_up(page)
    page.go_forward()
    actions.wait_for_result(page)
    build(page)
    understand(page)

    page.get_by_role("link", name=re.compile("set-up")).click()
    actions.fill(page)
    name(page, "age", **{"The column age": "Age"})
    name(page, "arms", **{"arms = 1": "ZDV + ddI"})
    page.get_by_role("button", name="Apply the names").click()
    page.wait_for_url(f"{address}*")
    actions.wait_for_result(page)
    expect(page.locator("#page")).to_contain_text("ZDV + ddI")
    record = actions.open_panel(page, "record")
    expect(record).to_contain_text("30 < Age ≤ 50 and strat = Treated before")
