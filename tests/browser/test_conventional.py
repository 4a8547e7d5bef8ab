"""The header says why the conventional model has no estimate."""

import re

from playwright.sync_api import expect

from benchmarks.strata_trials import MEASURES, trial_in_sites
from tests.browser import actions


def test_the_header_names_the_visits_of_a_singular_covariance(page, server):
    table = trial_in_sites([120], 0).assign(y2=lambda rows: rows["y3"] - rows["y1"])
    options = {"arm": "arm", "treated": 1, "covariates": "sex", "draws": 99, "learners": "none"}
    address, _ = server.add_analysis(table, **options, **MEASURES["visits"])
    actions.open_result(page, address)
    fact, said = (
        page.locator("#overall"),
        re.compile("no estimate, since.*'y2'.*singular"),
    )
    expect(fact).to_contain_text(said)
    expect(fact).to_have_attribute("title", said)
    expect(page.locator("#centre dd")).to_be_in_viewport(ratio=1)
    actions.screenshot(page, "no-conventional")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
