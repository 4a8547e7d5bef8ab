"""From a file with a later variable to a correct funnel, using only what the page says."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.browser import actions
from tests.later_trial import ROLES, later_trial
from tests.support import BASE, small_trial

GRADED = re.compile("evidence that")


def test_the_page_leads_from_the_upload_to_a_correct_funnel(page, server, tmp_path):
    table = later_trial()
    table.to_csv(tmp_path / "stroke.csv", index=False)
    page.goto(server.url)
    actions.upload(page, tmp_path / "stroke.csv")
    expect(page.locator("#files")).to_contain_text("3,000 rows")
    expect(page.locator("#arm")).to_have_value("RXA")
    expect(page.locator("#arm-reason")).not_to_be_empty()
    deaths = table.groupby("RXA")["died"].agg(["sum", "mean"])
    for arm, side in (("Y", "treated"), ("N", "control")):
        crude = f"RXA = {arm} ({side}): {deaths['sum'][arm]} of 1,500 patients"
        expect(page.locator("#plan")).to_contain_text(crude)
    expect(actions.pills(page, "covariates")).to_have_text(["age", "sex", "sbp"])
    page.locator("#left-out-title").click()
    expect(page.locator("#left-out-list")).to_contain_text(re.compile("DMED.*arms"))
    actions.run(page)
    actions.wait_for_result(page)
    expect(page.locator("#headline")).to_contain_text(GRADED)
    expect(page.locator("#funnel")).to_contain_text("Below 0 favours RXA = Y")
    overall = actions.plot(page, "plot.data.find((one) => /overall effect/i.test(one.name)).y[0]")
    # Baseline variables move an estimate by a small part of its standard error, here 1.6 points.
    assert abs(overall - 100 * (deaths["mean"]["Y"] - deaths["mean"]["N"])) < 0.5
    correct = page.url.partition("?")[0]

    # The team adds the later variable, in spite of the doubt, and then takes the remedy.
    page.get_by_role("link", name="Change the set-up").click()
    page.locator("#left-out-title").click()
    actions.press(page, "+ DMED")
    expect(page.locator("#plan .doubt")).to_contain_text("add it to “Strata”")
    actions.run(page)
    expect(page.locator("#headline")).to_contain_text("No verdict")
    actions.press(page, "Remove 'DMED'")
    expect(page.locator("#headline")).to_contain_text(GRADED)
    assert page.url.partition("?")[0] == correct


def test_a_doubt_stands_in_for_every_verdict_until_it_is_overruled(page, server):
    options = {**ROLES, "covariates": "sex,DMED", "draws": 199, "learners": "none"}
    address, _ = server.add_analysis(later_trial(1200), "later.csv", **options)
    actions.open_result(page, address)
    expect(page.locator(".summary .doubt")).to_contain_text("'DMED' differs between the arms")
    expect(actions.open_panel(page, "homogeneity").locator(".doubt")).to_be_visible()
    expect(page.locator("#methods")).to_be_hidden()
    actions.screenshot(page, "doubt")
    actions.open_panel(page, "omnibus")
    page.locator("#omnibus-draws").fill("99")
    page.locator("#omnibus-run").click()
    expect(page.locator("#omnibus-finding .answer")).to_contain_text("No verdict")
    expect(page.locator("#page")).not_to_contain_text(GRADED)

    page.locator(".overrule summary").click()
    actions.press(page, "Overrule and run")
    expect(page.locator("#doubt-problem")).to_contain_text("needs a reason")
    page.get_by_label("Reason for overruling").fill("It was <b>known</b> at entry.")
    actions.press(page, "Overrule and run")
    expect(page.locator("#headline")).to_contain_text(GRADED)
    actions.wait_for_result(page)
    said = re.compile("overruled a doubt.*'DMED'.*Reason: It was <b>known</b> at entry.")
    expect(page.locator(".small-print ul")).to_contain_text(said)
    actions.open_panel(page, "omnibus")
    page.locator("#omnibus-draws").fill("99")
    page.locator("#omnibus-run").click()
    expect(page.locator("#omnibus-finding .answer")).to_contain_text(GRADED)
    expect(page.locator("#omnibus-finding")).to_contain_text("overruled a doubt")
    actions.open_panel(page, "record")
    expect(page.locator("#all-notes")).to_contain_text("known</b> at entry")
    expect(page.locator("#history tr", has_text="overruled")).to_have_count(2)
    report = page.request.get(page.url.partition("?")[0] + "/review.html").text()
    assert "Reason: It was &lt;b&gt;known" in report


def test_a_remedy_that_reads_the_file_again_keeps_the_set_up(page, server):
    table = small_trial().drop(columns=["died", "days", "status"])
    coded = table.assign(score=np.where(table.index < 8, -99, table["score"]))
    first = server.url + server.upload(coded, "coded.csv")
    page.goto(first)
    actions.choose(page, "outcome", "score")
    actions.press(page, "Lower values", "#next")
    page.locator("#covariates-field .mantine-Pill-root", has_text="sex").locator("button").click()
    actions.fill(page, seed=7)
    actions.press(page, "Read -99 as missing")
    expect(page.locator("#plan")).to_contain_text("Patients analysed292")
    assert page.url != first
    mean = table[8:].query("arm == 'drug'")["score"].mean()
    expect(page.locator("#plan")).to_contain_text(f"drug (treated): mean {mean:.2f}")
    expect(page.locator("#read-missing")).to_have_value("score=-99")
    expect(page.locator("#better")).to_have_value("Lower values")
    expect(page.locator("#seed")).to_have_value("7")
    expect(actions.pills(page, "covariates")).to_have_text(["age", "weight", "region", "stage"])


def test_a_doubt_about_a_second_endpoint_is_settled_in_its_tab(page, server):
    table = small_trial()
    table["height"] = 160 + 20 * (table["sex"] == "M") + np.random.default_rng(0).random(300)
    options = {**BASE, "outcome": "score", "draws": 199, "learners": "none"}
    address, _ = server.add_analysis(table, "second.csv", **options)
    page.goto(address + "?tabs=endpoints")
    actions.choose(page, "endpoints-outcome", "height")
    actions.choose(page, "endpoints-better", "Higher values, more events or a later event")
    answer = page.locator("#endpoints-finding .answer")
    page.locator("#endpoints-run").click()
    expect(answer).to_contain_text("No verdict")
    actions.press(page, "Remove 'sex'", "#endpoints-finding")
    expect(answer).to_contain_text(GRADED)
    page.locator("#endpoints-run").click()
    page.locator(".overrule summary").click()
    page.get_by_label("Reason for overruling").fill("Height follows from sex.")
    actions.press(page, "Overrule and run")
    expect(page.locator("#endpoints-finding")).to_contain_text("overruled a doubt")
    assert "Height follows from sex." in page.request.get(address + "/review.html").text()
