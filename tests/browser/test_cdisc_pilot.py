"""Each data set of the CDISC pilot, from the upload to the value that R gives."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser import actions
from tests.support import public_file

HIGH = "Xanomeline High Dose"


@pytest.fixture(scope="module")
def reference():
    return json.loads(public_file("reference/studies.json").read_text())


def set_up(page, server, name, **choices):
    page.goto(server.url)
    files = ("trials/cdisc_pilot/adsl.xpt", f"studies/cdisc_pilot/{name}")
    actions.upload(page, *map(public_file, files))
    actions.fill(page, draws=99)
    choose(page, treated=HIGH, **choices)


def choose(page, **choices):
    for control, option in choices.items():
        actions.choose(page, control, option)
        actions.settle(page)


def conventional(page, good=""):
    """Run with one variable. Gives the estimate and the limits that the header shows."""
    page.locator("#covariates-field").hover()
    page.locator("#covariates-field .mantine-InputClearButton-root").click()
    actions.settle(page)
    choose(page, covariates="SEX – Sex")
    actions.run(page, good)
    actions.wait_for_result(page)
    expect(page.locator(".doubt")).to_have_count(0)
    return page.locator("#page").inner_text()


def test_adverse_events(page, server, reference):
    set_up(page, server, "adae.xpt")
    actions.screenshot(page, "ae1")
    page.locator("#occurs").scroll_into_view_if_needed()
    actions.screenshot(page, "ae2")
    actions.press(page, "Severe events")
    choose(page, kind="Number of events")
    actions.screenshot(page, "ae3")
    actions.press(page, "Treatment-emergent events")
    actions.press(page, "TRTDUR")
    print(conventional(page, "Fewer"))
    actions.screenshot(page, "ae4")
