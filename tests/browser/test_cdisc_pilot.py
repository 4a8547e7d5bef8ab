"""Each data set of the CDISC pilot, from the upload to the value that R gives."""

import json
import math
import re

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


def run(page, good):
    """Run with one variable, and wait for a result without doubts."""
    page.locator("#covariates-field").hover()
    page.locator("#covariates-field .mantine-InputClearButton-root").click()
    actions.settle(page)
    choose(page, covariates="SEX – Sex")
    actions.run(page, good)
    actions.wait_for_result(page)
    expect(page.locator("#headline")).to_contain_text("evidence")


def assert_header_shows(page, expected, shown=float):
    """The conventional estimate, and its limits if R's are known, to the digits on the page."""
    text = page.locator("#overall dd").inner_text().replace("−", "-")
    estimate, _, lower, upper = re.findall(r"-?[\d.]+", text.partition(")")[0])
    for key, printed in {"estimate": estimate, "lower": lower, "upper": upper}.items():
        if key in expected:
            digits = len(printed.partition(".")[2])
            assert float(printed) == round(shown(expected[key]), digits), text


def test_adverse_events(page, server, reference):
    known = reference["cdisc_adverse_events"]
    set_up(page, server, "adae.xpt")
    for name, button in (("any", None), ("severe", "Severe events")):
        if button:
            actions.press(page, button)
        for events, patients in (known[name]["all"][arm] for arm in (HIGH, "Placebo")):
            expect(page.locator("#plan")).to_contain_text(f"{events} of {patients} patients")
    actions.screenshot(page, "occurs")
    choose(page, kind="Number of events")
    actions.press(page, "Treatment-emergent events")
    actions.press(page, "TRTDUR")
    run(page, "Fewer")
    assert_header_shows(page, known["rate_ratio_high_dose"], math.exp)


def test_weight(page, server, reference):
    set_up(page, server, "advs.rda", parameter="WEIGHT – Weight (kg)", at="Week 26")
    expect(page.locator("#plan")).to_contain_text("'End of Treatment' only copies values")
    run(page, "Higher")
    assert_header_shows(page, reference["cdisc_weight"]["week_26"])


def test_glucose(page, server, reference):
    set_up(page, server, "adlbc.rda", parameter="GLUC – Glucose (mmol/L)", one_visit="Week 2")
    expect(page.locator("#plan")).to_contain_text(f"analysed{reference['cdisc_glucose']['n']}")
    run(page, "Lower")
    assert_header_shows(page, reference["cdisc_glucose"])


def test_adas_cog(page, server, reference):
    set_up(
        page,
        server,
        "adqsadas.rda",
        parameter="ACTOT – Adas-Cog(11) Subscore",
        one_visit="Week 24",
        population="EFFFL – Efficacy Population Flag",
        strata="SITEGR1 – Pooled Site Group 1",
    )
    run(page, "Lower")
    assert_header_shows(page, reference["cdisc_adas"]["High"])
