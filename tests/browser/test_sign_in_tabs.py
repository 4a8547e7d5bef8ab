"""Two tabs of one browser sign in at a mock provider, below a sub-path."""

from contextlib import closing
from urllib.parse import urlsplit

import pytest
import requests
from playwright.sync_api import expect

from benchmarks.serving import Server
from tests.app.hosting import hosts
from tests.browser import actions

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock's own


class ServerAtItsUrl(Server):
    def start(self):
        self.port = urlsplit(self.env["SUBFUNNEL_URL"]).port
        super().start()


def test_two_tabs_sign_in_at_once(page, tmp_path, provider):
    url = f"http://127.0.0.1:{hosts.free_port()}/subfunnel"
    issuer = f"http://localhost:{provider.server_port}"
    requests.put(f"{issuer}/users/ann", json={"email": "ann", "email_verified": True})
    client = {"oidc_issuer": issuer, "oidc_client_id": "id", "oidc_client_secret": "a+b"}
    with (
        closing(ServerAtItsUrl(tmp_path, env=hosts.environment(url=url, **client))),
        page.context.new_page() as first,
        page.context.new_page() as second,
    ):
        tabs = {first: f"{url}/?tab=1", second: f"{url}/?tab=2"}
        for tab, address in tabs.items():
            tab.goto(address)
        for tab, address in tabs.items():
            tab.locator("input[name=sub]").fill("ann")
            tab.locator("input[name=sub]").press("Enter")
            expect(tab.locator("#drop")).to_be_visible()
            assert tab.url == address
        # The draft of a set-up goes at sign-out. That of an installation at another path stays.
        own, other = "setup /subfunnel/ trial  1", "setup /other/ trial  1"
        for key in (own, other):
            first.evaluate("(key) => localStorage.setItem(key, '{}')", key)
        assert first.evaluate("(key) => localStorage.getItem(key)", own) == "{}"
        first.get_by_role("button", name="Sign out").click()
        expect(first.get_by_role("link", name="Sign in")).to_be_visible()
        kept = first.evaluate("Object.keys(localStorage)")
        assert (own in kept, other in kept) == (False, True)
        actions.screenshot(first, "signed-out")
        assert second.request.get(f"{url}/_dash-layout").status == 401
