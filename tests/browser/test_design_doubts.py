"""A design that is not the assumed one is settled with the buttons of the page."""

from playwright.sync_api import expect

from tests.browser import actions
from tests.engine.doubts.test_designs import patients, stacked

NAMES = {"k": "arm", "a": "age", "c": "sex"}


def upload(page, server, path, table):
    table = table.assign(k=table.k.map({"new": "Drug", "old": "Placebo"}))
    table.drop(columns="t", errors="ignore").rename(columns=NAMES).to_csv(path, index=False)
    page.goto(server.url)
    actions.upload(page, path)
    expect(page.locator("#files")).to_be_visible()


def test_the_trials_of_a_pool_are_proposed_as_strata(page, server, tmp_path):
    table = stacked("study", (0.5, 0.5), effects=(0, 1), ages=(0, 25))
    upload(page, server, tmp_path / "pool.csv", table.rename(columns={"y": "outcome"}))
    expect(actions.pills(page, "strata")).to_have_text(["study"])
    expect(page.locator("#strata-reason")).to_be_visible()
    expect(page.locator("#plan")).to_contain_text("Strata")
    actions.screenshot(page, "proposed-strata")
    page.locator("#covariates-field .mantine-Pill-root", has_text="study").locator("button").click()
    expect(page.locator("#plan .doubt")).to_contain_text("differs between the trials in 'study'")
    actions.fill(page, draws="199", folds="2")
    actions.run(page)
    expect(page.locator("#headline")).to_contain_text("No verdict")
    actions.wait_for_result(page)
    actions.settle(page)
    actions.screenshot(page, "trials-differ")
    actions.screenshot(page, "trials-differ")
    actions.press(page, "Screen 'study' too")
    expect(page.locator(".summary")).to_contain_text("Mostly a difference by study")


def test_a_button_expands_rows_that_are_counts(page, server, tmp_path):
    table, rng = patients(900)
    table = table.assign(a=table.a // 10, died=(rng.random(900) < 0.4).astype(int))
    counts = table.value_counts(["a", "c", "k", "died"]).reset_index()
    upload(page, server, tmp_path / "counts.csv", counts)
    actions.press(page, "'count' counts patients")
    expect(page.locator("#files")).to_contain_text("900 rows")
    deaths = table.died[table.t == 1]
    expect(page.locator("#plan")).to_contain_text(f"{deaths.sum()} of {len(deaths)} patients")
    expect(page.locator("#plan .doubt")).to_have_count(0)
    page.get_by_text("Change how the files are read").click()
    expect(page.locator("#read-frequency")).to_have_value("count")
    actions.screenshot(page, "frequency")
