import os
import shutil
from contextlib import closing

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from benchmarks.serving import Server
from tests.support import unavailable

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

_PATIENCE = 60_000 if os.environ.get("CI") else 20_000

expect.set_options(timeout=_PATIENCE)


@pytest.fixture(scope="session")
def context(tmp_path_factory):
    """One profile for all tests. It is on disk, so that scripts are compiled only once."""
    names = [
        os.environ.get("SUBFUNNEL_TEST_BROWSER", "chromium"),
        "chromium-browser",
        "google-chrome",
    ]
    path = next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch_persistent_context(
                tmp_path_factory.mktemp("profile"),
                executable_path=path,
                args=[*_QUIET, "--enable-unsafe-swiftshader"],
                viewport={"width": 1366, "height": 768},
            )
        except Error:
            chromium = None
        if chromium is None:
            unavailable("No browser: install Chromium, or set SUBFUNNEL_TEST_BROWSER")
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with closing(Server(tmp_path_factory.mktemp("served"))) as running:
        yield running
    assert '"ERROR"' not in running.log


@pytest.fixture
def page(context):
    """A page that must end without a console error and without a request that leaves loopback."""
    page = context.new_page()
    page.set_default_timeout(_PATIENCE)
    page.errors, page.requests = [], []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: page.requests.append(request.url))
    yield page
    fault = page.locator("#fault").all_inner_texts()
    if page.url.startswith("http"):  # the next test must not find this one's draft of a set-up
        page.evaluate("localStorage.clear()")
    page.close()
    assert page.errors == []
    assert not any(fault)
    own = ("http://127.0.0.1:", "blob:", "data:")
    assert [url for url in page.requests if not url.startswith(own)] == []
