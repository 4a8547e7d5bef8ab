"""Hosted, in a browser: behind the nginx example of the docs, and when requests fail."""

import re
import shutil
from base64 import b64encode
from io import BytesIO

import pandas as pd
from playwright.sync_api import expect

from app.storage.store import Store
from benchmarks.client import Client
from tests.app.hosting import hosts
from tests.browser import actions


def test_two_people_share_a_trial(page, tmp_path, request):
    request.addfinalizer(lambda: page.context.set_extra_http_headers({}))

    def become(name):
        credentials = b64encode(f"{name}:word".encode()).decode()
        page.context.set_extra_http_headers({"Authorization": f"Basic {credentials}"})

    (tmp_path / "trial.csv").write_bytes(hosts.content())
    tools = page.context.new_cdp_session(page)
    tools.send("Security.setIgnoreCertificateErrors", {"ignore": True})
    with hosts.behind_nginx(tmp_path, 0, owner="word", colleague="word") as (_, url):
        become("owner")
        page.goto(url + "/")
        actions.upload(page, tmp_path / "trial.csv")
        actions.choose(page, "outcome", "score")
        actions.run(page)
        actions.wait_for_result(page)
        address = page.url
        become("colleague")
        page.goto(address)
        expect(page.locator("#page")).to_contain_text("not shared with you")
        become("owner")
        page.goto(address.partition("?")[0] + "/setup")
        page.get_by_role("link", name="Share or delete").click()
        page.locator("#share-with").fill("colleague")
        page.locator("#share-with").press("Enter")
        page.locator("#share").click()
        expect(page.locator("#share-status")).to_have_text("Shared with colleague.")
        actions.screenshot(page, "share")
        manage = page.url
        become("colleague")
        actions.open_result(page, address)
        with page.expect_download() as download:
            page.get_by_role("link", name="Export CSV").click()
        # The browser's downloader has neither the credentials nor leave to trust the certificate.
        colleague = Client(download.value.url)
        certificate = tmp_path / "subfunnel.crt"
        assert (
            hosts.SECRET in colleague.get("", auth=("colleague", "word"), verify=certificate).text
        )
        page.goto("about:blank")
        become("owner")
        page.goto(manage)
        page.locator("#delete-sure").check()
        page.locator("#delete").click()
        expect(page.locator("#drop")).to_be_visible()
        expect(page.locator("#earlier")).to_have_count(0)
        page.goto("about:blank")
    assert [one for one in page.requests if not one.startswith((url + "/", "blob:", "data:"))] == []
    page.requests.clear()


def sign_in(page):
    page.get_by_label("Your name").fill("<b>Lead</b>")
    page.get_by_label("password").fill(hosts.PASSWORD)
    actions.screenshot(page, "sign-in")
    page.get_by_role("button", name="Sign in").click()


def test_a_page_outlasts_the_end_of_its_sign_in_and_of_its_server(page, tmp_path):
    dialog, label = page.locator("#interruption"), page.locator("#detail-label")
    calls = re.compile("_dash-update-component")

    def expect_interruption(words):
        expect(dialog).to_contain_text(words)
        expect(dialog).to_be_visible()
        expect(page.locator("#page")).to_have_css("filter", "blur(9px)")

    def try_again():
        dialog.get_by_role("button", name="Try again").click()

    def choose(rank):
        page.locator(f"#table [row-id='{rank}'] .ag-cell").first.click()

    with hosts.serve(tmp_path, password=hosts.PASSWORD) as server:
        client = Client(server.url)
        client.post("/sign-in", data={"password": hosts.PASSWORD})
        values = hosts.wait_until(client, hosts.start(server, client))
        address = f"/analysis/{values['analysis']}"
        labels = pd.read_csv(BytesIO(client.get(f"{address}/subgroups.csv").content))["label"]
        page.goto(server.url + address)
        sign_in(page)
        actions.wait_for_result(page)
        expect(page.locator("#about")).to_contain_text("<b>Lead</b>")

        # The sign-in ends under a note, while a timer of the page goes on asking.
        actions.open_panel(page, "record")
        page.locator("#remark").fill("Agreed <b>not</b> to follow this up.")
        actions.settle(page)
        page.route(
            calls,
            lambda route: (
                route.fulfill(status=204)
                if "n_intervals" in str(route.request.post_data_json["changedPropIds"])
                else route.fallback()
            ),
        )
        shutil.rmtree(tmp_path / "data/sign-ins")
        page.locator("#remark-add").click()
        expect_interruption("Your sign-in has ended")
        page.unroute(calls)
        ticks = "dash_component_api.getLayout('record-watch').props.n_intervals"
        page.wait_for_function(f"(seen) => {ticks} > seen", arg=page.evaluate(f"{ticks} ?? 0"))
        expect(dialog.locator("textarea")).to_have_value("Agreed <b>not</b> to follow this up.")
        page.keyboard.press("Escape")
        page.keyboard.press("Escape")
        expect(dialog).to_be_visible()
        actions.screenshot(page, "signed-out")
        with page.expect_popup() as opened:
            dialog.get_by_role("link", name="Sign in again").click()
        sign_in(opened.value)
        expect(opened.value.locator("main")).to_contain_text("Close this tab")
        opened.value.close()
        page.evaluate("window.dispatchEvent(new Event('focus'))")  # it has no windows to switch
        expect(dialog).to_be_hidden()
        expect(page.locator("#all-notes .note")).to_contain_text(["Agreed <b>not</b>"])
        expect(page.locator("#remark")).to_have_value("")
        assert len(Store(tmp_path / "data").record(values["analysis"]).notes) == 1
        page.get_by_role("tab").first.click()
        actions.settle(page)

        # The server goes away under a click on another subgroup. The sign-in outlasts it.
        server.kill()
        choose(1)
        expect_interruption("The server does not answer")
        try_again()
        expect(dialog).to_contain_text("Still not working")
        actions.screenshot(page, "lost-server")
        server.start()
        try_again()
        expect(label).to_have_text(labels[1])
        expect(page.locator("#page")).to_have_css("filter", "none")

        page.route(calls, lambda route: route.fulfill(status=500), times=1)
        choose(2)
        expect_interruption("The server could not do that")
        try_again()
        expect(label).to_have_text(labels[2])

        # A connection is cut without a word, and comes back.
        page.route(calls, lambda _: None)
        page.route("**/healthz", lambda route: route.abort(), times=1)
        choose(0)
        expect_interruption("as soon as the answer comes")
        page.unroute(calls)  # which lets the request go on
        expect(dialog).to_be_hidden()
        expect(label).to_have_text(labels[0])

        page.route("**/subgroups.csv?*", lambda route: route.abort(), times=1)
        page.get_by_role("link", name="Export CSV").first.click()
        expect_interruption("The server does not answer")
        with page.expect_download() as download:
            try_again()
        assert hosts.SECRET in download.value.path().read_text()

        # A callback that the server refuses leaves none of its earlier numbers in sight.
        client.post("/sign-in", data={"password": hosts.PASSWORD})
        client.call("delete", {**values, "delete": 1})
        choose(3)
        expect(page.locator("#fault")).to_contain_text("does not exist here")
        expect(label).to_be_hidden()
        expect(page.locator("#detail")).to_be_hidden()
        actions.screenshot(page, "refused")

        page.route("**/a.js", lambda route: route.abort())
        page.evaluate("document.head.appendChild(document.createElement('script')).src = '/a.js'")
        expect_interruption("could not be loaded")
        dialog.get_by_role("button", name="Reload the page").click()
        expect(page.locator("#page")).to_contain_text("This page cannot be shown")
        page.get_by_role("button", name="Sign out").click()
        page.get_by_role("link", name="Sign in").click()
        expect(page.get_by_label("Your name")).to_be_visible()
    page.errors[:] = [one for one in page.errors if "Failed to load resource" not in one]
