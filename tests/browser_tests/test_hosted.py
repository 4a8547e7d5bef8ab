"""Under a sub-path behind a real nginx, which says who is signed in."""

import re
import subprocess
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.client import Client
from tests.browser_tests import actions
from tests.hosting_tests import hosts

# The person is taken from a cookie here; a company's proxy would have checked who it is.
CONFIGURATION = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}"""


def test_two_people_share_a_trial(page, tmp_path):
    port = hosts.free_port()
    url = f"http://127.0.0.1:{port}/subfunnel"
    documented = (Path(__file__).parents[2] / "docs/hosting.md").read_text()
    location = re.search(r"```nginx\n(.*?)```", documented, re.S)[1].replace(
        "$remote_user", "$cookie_person"
    )

    def become(name):
        page.context.add_cookies([{"name": "person", "value": name, "url": url}])

    with hosts.serve(tmp_path, **hosts.PROXY, url=url) as server:
        text = CONFIGURATION.format(port=port, location=location.replace("8050", str(server.port)))
        (tmp_path / "nginx.conf").write_text(text)
        (tmp_path / "trial.csv").write_bytes(hosts.content())
        with subprocess.Popen(
            [hosts.program("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
        ) as nginx:
            try:
                hosts.wait_for((tmp_path / "nginx.pid").exists)
                assert Client(url, {"X-Person": "owner"}).get("/").status_code == 401
                become("owner")
                page.goto(url + "/")
                actions.upload(page, tmp_path / "trial.csv")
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
                assert hosts.SECRET in download.value.path().read_text()
                page.goto("about:blank")
                become("owner")
                page.goto(manage)
                page.locator("#delete-sure").check()
                page.locator("#delete").click()
                expect(page.locator("#drop")).to_be_visible()
                expect(page.locator("#earlier")).to_have_count(0)
                page.goto("about:blank")
            finally:
                nginx.terminate()
    assert [one for one in page.requests if not one.startswith((url + "/", "blob:", "data:"))] == []


def test_signing_in_and_out_with_a_password(page, tmp_path):
    with hosts.serve(tmp_path, password="a password of the team") as server:
        page.goto(server.url)
        page.get_by_label("Your name").fill("<b>Lead</b>")
        page.get_by_label("password").fill("a password of the team")
        actions.screenshot(page, "sign-in")
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("#about")).to_contain_text("<b>Lead</b>")
        actions.settle(page)
        page.get_by_role("button", name="Sign out").click()
        page.get_by_role("link", name="Sign in").click()
        expect(page.get_by_label("Your name")).to_be_visible()
