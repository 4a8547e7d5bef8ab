"""An upload from its first byte to its deletion, and a result of an earlier version."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from app.storage.store import Store
from benchmarks.serving import Server
from tests import stored
from tests.browser import actions
from tests.support import small_trial


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    stored.data_folder("format-1-read-differently", folder / "data")
    with closing(Server(folder)) as running:
        yield running
    assert '"ERROR"' not in running.log


def test_an_upload_shows_progress_and_is_deleted_with_its_second_trial(page, server, tmp_path):
    table, status, held = small_trial().replace({"north": "Zzyzx"}), "#upload-status", []
    table.drop(columns="stage").to_csv(tmp_path / "main.csv", index=False)
    table[["patient", "stage"]].to_csv(tmp_path / "more.csv", index=False)
    page.goto(server.url)
    expect(page.locator("#drop")).to_be_visible()

    def hold_the_set_up(route):
        is_it = not held and '"/trial/' in route.request.post_data
        held.append(route) if is_it else route.continue_()

    page.route("**/_dash-update-component*", hold_the_set_up)
    (worker,) = server.workers()
    worker.suspend()
    try:
        actions.upload(page, tmp_path / "main.csv")
        expect(page.locator(status)).to_have_text("Reading…")
        expect(page.locator(f"{status} progress")).to_be_visible()
        actions.screenshot(page, "upload-progress")
    finally:
        worker.resume()
    expect(page.locator(status)).to_have_text("Preparing the set-up…")
    while not held:
        page.wait_for_timeout(50)
    expect(page.locator("#drop")).to_be_visible()
    held[0].continue_()
    expect(page.locator("#files")).to_contain_text("main.csv: 300 rows")

    actions.upload(page, tmp_path / "main.csv")
    expect(page.locator(status)).to_have_text("The trial has these files already.")
    actions.upload(page, tmp_path / "more.csv")
    expect(page.locator("#files")).to_contain_text("main.csv + more.csv: 300 rows")
    expect(page.locator(status)).to_be_empty()
    page.get_by_role("link", name="Delete this trial").click()
    page.get_by_role("checkbox", name="main.csv").check()
    page.locator("#delete-sure").check()
    actions.screenshot(page, "delete")
    page.locator("#delete").click()
    expect(page.locator("#earlier .entry")).to_have_count(3)
    assert stored.holding(server.folder / "data", b"Zzyzx") == []


def test_a_result_that_is_read_differently_opens_whole_and_says_so(page, server):
    analyses = Store(server.folder / "data").analyses()
    (old,) = (one for one in analyses if one.trial_name == "last_patients_dropped.csv")
    actions.open_result(page, f"{server.url}/analysis/{old.id}")
    expect(page.locator("#page")).to_contain_text("the same table gives other patients")
    actions.screenshot(page, "read-differently")
    expect(page.locator("#shrunken")).to_be_hidden()
    expect(page.locator("#detail-lead .estimates dd")).to_have_count(1)
    for key in (*actions.SECTIONS, *actions.QUESTIONS):
        expect(actions.open_panel(page, key)).not_to_be_empty()
    for words in ("sex = F", "age>41", "A stored note."):
        expect(page.locator("#record-tab")).to_contain_text(words)
    actions.open_panel(page, "adjust")
    expect(page.locator("#adjust-finding .answer")).not_to_be_empty()


def test_a_stored_result_is_computed_again_with_its_record(page, server):
    (old,) = (a for a in Store(server.folder / "data").analyses() if a.trial_name == "same.csv")
    actions.open_result(page, f"{server.url}/analysis/{old.id}")
    expect(page.locator("#upgrade")).to_contain_text("subfunnel 0.1.1 computed before an upgrade")
    actions.screenshot(page, "before-an-upgrade")
    page.get_by_role("button", name="Compute again").click()
    page.wait_for_url(lambda address: old.id not in address)
    actions.wait_for_result(page)
    expect(page.locator("#upgrade")).to_have_count(0)
    expect(actions.open_panel(page, "record")).to_contain_text("age > 41")
    page.get_by_text("Every run on these files").click()
    expect(page.locator("#history")).to_contain_text("1 run on these files")
    actions.screenshot(page, "computed-again", "#history")
    page.get_by_role("link", name="before it was computed again").click()
    expect(page.get_by_role("button", name="Open the newer result")).to_be_visible()
