"""Runs that are reloaded, cancelled, killed and interrupted."""

from contextlib import closing

from playwright.sync_api import expect

from benchmarks.serving import Server, wait_for
from tests.browser import actions
from tests.support import QUICK, small_trial


def test_a_long_run_can_be_rejoined_cancelled_and_repeated(page, tmp_path):
    with closing(Server(tmp_path)) as server:
        earlier, result = server.add_analysis(
            small_trial(8000), **QUICK, outcome="score", better="higher"
        )
        page.goto(earlier + "/setup")
        actions.fill(page, draws=1_000_000)
        actions.run(page)
        text, bar = page.locator("#screen-text"), page.get_by_role("progressbar")
        expect(text).to_contain_text("Calibrating")
        assert page.url != earlier
        (worker,) = server.workers()

        page.reload()
        expect(text).to_contain_text("Calibrating")
        assert float(bar.get_attribute("aria-valuenow")) >= 50
        assert server.workers() == [worker]
        page.locator("#screen-cancel").click()
        expect(text).to_have_text("This run was cancelled.")
        assert server.workers() == []

        page.locator("#screen-again").click()
        expect(text).to_contain_text("Calibrating")
        server.workers()[0].kill()
        expect(text).to_contain_text("The process that ran this analysis stopped")

        page.locator("#screen-again").click()
        expect(text).to_contain_text("Calibrating")
        address, (worker,) = page.url, server.workers()
        page.goto("about:blank")
        server.kill()
        wait_for(lambda: not worker.is_running() or worker.status() == "zombie")
        server.start()
        page.goto(address)
        expect(text).to_contain_text("interrupted")
        expect(page.locator("#screen-again")).to_be_visible()
        actions.open_result(page, earlier)
        expect(page.locator("#detail-label")).to_have_text(result.subgroups["label"][0])
        page.goto("about:blank")
