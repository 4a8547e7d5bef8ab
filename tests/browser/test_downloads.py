"""Forest plots and files on the page: progress, Cancel, and an edit just before the click."""

from contextlib import closing, contextmanager
from xml.etree import ElementTree

import pandas as pd
from playwright.sync_api import expect

from benchmarks.serving import Server, wait_for
from tests.browser import actions
from tests.support import QUICK, public_file


@contextmanager
def cancelling(server):
    """Jobs stand still in here, and the process of one must have been stopped by the end."""
    for process in (stalled := server.workers()):
        process.suspend()
    yield
    wait_for(lambda: not all(process.is_running() for process in stalled))
    for process in server.workers():
        process.resume()


def test_jobs_can_be_cancelled_and_a_file_has_the_last_edit(page, tmp_path):
    trial = pd.read_csv(public_file("trials/e1684.csv"))
    options = {**QUICK, "arm": "treatment", "treated": "1", "control": "0", "better": "lower"}
    options |= {"outcome": "failcens", "event": "1", "covariates": ["sex", "age", "node_bin"]}
    with closing(Server(tmp_path)) as server:
        actions.open_result(page, server.add_analysis(trial, **options)[0])
        # Opening a result starts a job. While that holds the worker, a forest would get a new one.
        expect(page.locator("#compare-job")).to_have_attribute("hidden", "")

        with cancelling(server):
            panel, plot = actions.open_panel(page, "forest"), page.locator("#forest-plot")
            expect(page.locator("#forest-cancel")).to_be_visible()
            actions.screenshot(page, "forest-progress")
            page.locator("#forest-cancel").click()
            expect(page.locator("#forest-text")).to_have_text("This run was cancelled.")
        page.locator("#forest-again").click()
        expect(plot).to_contain_text("node_bin")

        panel.get_by_label("Name of node_bin", exact=True).fill("Positive nodes")
        with page.expect_download() as download:
            page.get_by_role("link", name="Slide (SVG)").click()  # without leaving the field first
        assert "Positive nodes" in ElementTree.parse(download.value.path()).getroot().itertext()
        expect(plot).to_contain_text("Positive nodes")

        with cancelling(server):
            card = page.locator("#downloads section")
            panel.get_by_role("link", name="Excel").click()
            expect(card.get_by_role("progressbar")).to_be_visible()
            actions.screenshot(page, "download-progress")
            card.get_by_role("button", name="Cancel").click()
            expect(card).to_have_count(0)
        page.goto("about:blank")
