"""The three test panels on ACTG 175."""

import pytest
from playwright.sync_api import expect

import engine
from tests.browser import actions

ARMS = {"arm": "arms", "treated": 1, "control": 0}
OPTIONS = {**ARMS, "outcome": "cd420", "covariates": "age,gender,symptom,race,cd40,cd80"}


@pytest.fixture(scope="module")
def analysis(server, actg):
    return server.add_analysis(actg, "actg.csv", **OPTIONS, draws=199, learners="lasso")


def open_tab(page, address, key):
    actions.open_result(page, address)
    actions.open_panel(page, key)


def test_the_omnibus_test(page, analysis, actg):
    open_tab(page, analysis[0], "omnibus")
    actions.choose(page, "omnibus-adjust_for", "cd40")
    page.locator("#omnibus-run").click()
    expect(page.locator("#omnibus-problem")).to_contain_text("disagree")
    actions.choose(page, "omnibus-adjustment", "The variables beside")
    page.locator("#omnibus-unions").check()
    page.locator("#omnibus-run").click()
    expected = engine.omnibus(actg, **OPTIONS, adjust_for="cd40", unions=True, draws=2000)
    finding = page.locator("#omnibus-finding")
    expect(finding).to_contain_text("Very strong evidence that the whole trial or at least one")
    expect(page.locator("#omnibus-plot")).to_contain_text(f"This trial: {expected.statistic:.2f}")
    expect(finding.locator("tbody th")).to_have_text(expected.subgroups["label"][:10].tolist())
    actions.screenshot(page, "omnibus", ".result")

    open_tab(page, analysis[0], "omnibus")
    expect(page.locator("#omnibus-unions")).to_be_checked()
    expect(finding).to_contain_text("Adjusted for cd40")
    page.locator("#omnibus-unions").uncheck()
    actions.choose(page, "omnibus-calibration", "Shuffled arms")
    page.locator("#omnibus-run").click()
    expect(finding).to_contain_text(f"best of {len(analysis[1].subgroups) + 1} groups")
    expect(finding).to_contain_text("2,000 shuffles of the arms")
    link = finding.locator("tbody .link").first
    link.click()
    expect(page.locator("#detail-label")).to_have_text(link.inner_text())
    expect(page.locator("#funnel")).to_be_in_viewport()


def test_simultaneous_inference(page, analysis, actg):
    open_tab(page, analysis[0], "simultaneous")
    top = analysis[1].subgroups.iloc[0]
    actions.choose(page, "simultaneous-subgroups", "gender = 0")
    page.locator("#simultaneous-add").click()
    expect(page.locator(".formal")).to_contain_text(top["label"])
    actions.choose(page, "simultaneous-endpoints", "Time to cens = 1 by days (Cox)")
    actions.choose(page, "simultaneous-alternative", "less")
    page.locator("#simultaneous-typed").fill("age>200")
    page.locator("#simultaneous-run").click()
    finding = page.locator("#simultaneous-finding")
    expected = engine.simultaneous(
        actg,
        **ARMS,
        subgroups=["all", "gender=0", top["expression"]],
        endpoints="cd420; cens,event=1,time=days",
        alternative="less",
    )
    held = (expected.rows["p_adjusted"] <= 0.05).sum()
    expect(finding).to_contain_text(f"{held} of 6 intervals")
    expect(page.locator("#claims-1")).to_contain_text("0.49 (0.66 or less)")
    expect(finding).to_contain_text(f"{top['label']} *")
    expect(finding).to_contain_text("do not account for that search")
    expect(finding).to_contain_text("in age > 200: the control arm has no patients")
    actions.screenshot(page, "simultaneous", ".result")


def test_covariate_adjustment(page, analysis, actg):
    actions.open_result(page, analysis[0])
    actions.select_row(page, "gender = 0")
    actions.open_panel(page, "adjust")
    expect(page.locator("#adjust-selected")).to_have_value("gender = 0")
    proposed = page.locator(".formal .mantine-Pill-label").all_inner_texts()
    assert proposed[0] == "cd40"
    actions.choose(page, "adjust-subgroups", "symptom = 1")
    page.locator("#adjust-run").click()
    expected = engine.adjust(actg, **OPTIONS, subgroups="gender=0,symptom=1", adjust_for=proposed)
    gap = expected.estimators["ow_full"]["difference"]["estimate"]
    finding = page.locator("#adjust-finding")
    expect(finding.locator(".answer")).to_contain_text(f"−4 unadjusted, {gap:.0f} (")
    expect(finding).to_contain_text("symptom = 1: 185 patients, against 869")
    expect(page.locator("#balance-0")).to_contain_text("cd40")
    expect(page.locator("#estimators-1")).to_contain_text("ANCOVA")
    actions.screenshot(page, "adjust", ".result")
