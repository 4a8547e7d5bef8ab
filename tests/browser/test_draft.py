"""Nothing that is typed into a set-up is lost, however fast one goes or wherever one goes."""

import re

from playwright.sync_api import expect

from app.storage.store import Store
from tests.browser import actions
from tests.support import QUICK, small_trial


def kept(page):
    return page.evaluate("Object.values(localStorage).join()")


def test_run_takes_the_edits_that_the_server_has_not_answered(page, server):
    address, _ = server.add_analysis(
        small_trial(), "hasty.csv", **QUICK, outcome="score", better="lower"
    )
    page.goto(f"{address}/setup")
    plan = page.locator("#plan")
    actions.fill(page, where="age>")
    expect(plan.locator(".problem")).to_contain_text("age>")
    expect(plan).not_to_contain_text("Patients analysed")
    expect(page.locator("#run")).to_be_disabled()
    page.locator("#where").press_sequentially("40")
    expect(plan).to_contain_text(f"Patients analysed{(small_trial()['age'] > 40).sum()}")
    expect(page.locator(".problem")).to_have_count(0)
    expect(page.locator("#better")).to_have_value("Lower values")
    actions.choose(page, "level-variable", "age")
    actions.choose(page, "name-variable", "sex")
    expect(page.locator("#level-cuts")).to_be_enabled()
    actions.settle(page)

    def drop_edits(route):
        is_edit = "setup-edits.data" in route.request.post_data_json["changedPropIds"]
        route.fulfill(status=204) if is_edit else route.continue_()

    page.route("**/_dash-update-component*", drop_edits)
    page.locator("#level-cuts").fill("47,5")
    page.locator("#run").click()
    expect(page.locator("#run-problem")).to_contain_text("'47,5' of 'age' is unclear")
    page.locator("#level-cuts").fill("47.5")
    page.get_by_label("The column sex").fill("Sex at birth")
    page.locator("#run").click()
    page.wait_for_url(re.compile(r"/analysis/\w+(\?|$)"))
    analysis = re.search(r"/analysis/(\w+)", page.url)[1]
    options = Store(server.folder / "data").analysis(analysis).options
    assert (options["where"], options["cuts"]) == ("age>40", {"age": [47.5]})
    assert options["display_names"] == {"sex": "Sex at birth"}
    assert kept(page) == ""

    # A note stays with the subgroup for which it was typed.
    actions.wait_for_result(page)
    page.locator("#aspect").get_by_text("Notes").click()
    first = page.locator("#detail-label").inner_text()
    page.locator("#note").fill("Ask the sites.")
    actions.select_row(page, page.locator("#table .ag-row[row-index='1'] .label").inner_text())
    expect(page.locator("#note")).to_have_value("")
    actions.select_row(page, first)
    expect(page.locator("#note")).to_have_value("Ask the sites.")
    page.locator("#note-add").click()
    expect(page.locator("#detail .note")).to_contain_text("Ask the sites.")
    expect(page.locator("#note")).to_have_value("")


def test_a_draft_follows_its_files_and_goes_with_its_trial(page, server, tmp_path):
    table = small_trial(seed=11)
    first = server.url + server.upload(table.drop(columns="weight"), "kept.csv")
    table[["patient", "weight"]].to_csv(tmp_path / "more.csv", index=False)

    def expect_the_draft():
        expect(page.locator("#levels")).to_contain_text("age ≤ 55 (")
        expect(page.locator("#seed")).to_have_value("7")
        expect(page.locator("#better")).to_have_value("Lower values")
        actions.fill(page)

    page.goto(first)
    actions.choose(page, "outcome", "score")
    actions.press(page, "Lower values", "#next")
    actions.fill(page, seed=7)
    actions.choose(page, "level-variable", "age")
    page.locator("#level-cuts").fill("55")
    page.locator(".brand").click()
    expect(page.locator("#earlier")).to_be_visible()
    page.goto(first)
    expect_the_draft()
    page.locator("#read-again").click()
    expect(page.locator("#read-problem")).to_contain_text("already read in this way")
    actions.upload(page, tmp_path / "more.csv")
    expect(page.locator("#notes")).to_contain_text("joined on 'patient'")
    expect_the_draft()
    second = page.url
    page.locator("#read-keep_case").check()
    page.locator("#read-again").click()
    page.wait_for_url(lambda url: url != second)
    expect(page.locator("#kept")).to_be_visible()
    expect_the_draft()
    page.get_by_role("button", name="Discard them").click()
    expect(page.locator("#seed")).to_have_value("1")

    assert "55" in kept(page)
    page.goto(f"{first}/manage")
    expect(page.get_by_role("checkbox")).to_have_count(3)
    for box in page.get_by_role("checkbox").all():
        box.check()
    page.locator("#delete").click()
    page.wait_for_function("localStorage.length === 0")
