"""The package outside the checkout. Its dependencies come from the environment of the tests."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.serving import Server
from tests.browser import actions
from tests.support import unavailable

ROOT = Path(__file__).parents[2]
WHERE = """
import engine, subfunnel
from app.folders import assets_dir
print(assets_dir(), engine.__file__, subfunnel.__file__, sep="\\n")
"""


def pip(command, *arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", command, *offline, *arguments], check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_serves_its_assets_and_a_demo(page, tmp_path, source):
    if source == "wheel":
        pip("wheel", "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        unavailable("This is not a git checkout")
    site = tmp_path / "site"
    pip("install", "--target", site, package)
    env = {**os.environ, "PYTHONPATH": str(site)}
    # Whatever the copy lacks, Python would find in the checkout.
    found = subprocess.check_output([sys.executable, "-c", WHERE], cwd=tmp_path, env=env, text=True)
    assert [Path(line).is_relative_to(site) for line in found.splitlines()] == [True] * 3
    for name in ("report/template.html", "report/word_styles.xml", "py.typed"):
        assert (site / "subfunnel" / name).exists()
    assert (site / "engine/py.typed").exists()
    with closing(Server(tmp_path, command=[site / "bin" / "subfunnel"], env=env)) as server:
        page.goto(server.url)
        page.get_by_role("button", name="Change in blood pressure").click()
        actions.wait_for_result(page)
        expect(page.locator(".top")).to_have_css("background-color", "rgb(18, 41, 61)")
        report = page.url.removeprefix(server.url).partition("?")[0] + "/review.html"
        assert server.request(report)[0] == 200
        page.goto("about:blank")
