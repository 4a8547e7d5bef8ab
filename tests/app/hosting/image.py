"""Build the Dockerfile, start the image and run a screen in it. `make image-test` runs this.

Docker does it where an engine answers. Otherwise buildah does, as root and without an engine or a
registry, on a base of Debian and Python that debootstrap makes.
"""

import json
import os
import shutil
import ssl
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import requests

from benchmarks.client import Client
from benchmarks.serving import wait_for
from engine.simulate import DEMOS
from tests.app.hosting import hosts

ROOT = Path(__file__).parents[3]
IMAGE = "subfunnel-test"
PASSWORD = "a password of the team"


def output(*command):
    return subprocess.check_output(command, text=True).strip()


def with_docker(stack, port):
    """Start the image, read-only. Gives the words that run a command in it."""
    subprocess.run(["docker", "build", "--tag", IMAGE, ROOT], check=True)
    stack.callback(output, "docker", "image", "rm", IMAGE)
    settings = ["--env", f"SUBFUNNEL_PASSWORD={PASSWORD}", "--publish", f"127.0.0.1:{port}:8050"]
    container = output("docker", "run", "-d", "--read-only", "--tmpfs", "/tmp", *settings, IMAGE)
    stack.callback(output, "docker", "rm", "--force", "--volumes", container)
    return ["docker", "exec", container]


def debian_base(buildah, folder):
    """An image with Python, which reaches pip's index and trusts what this machine does."""
    # Debian's Python is too old, but brings the libraries that this machine's needs.
    packages = "--include=python3,ca-certificates"
    mirror = os.environ.get("SUBFUNNEL_TEST_MIRROR", "").split()
    bootstrap = [hosts.program("debootstrap"), "--variant=minbase", packages, "bookworm"]
    subprocess.run([*bootstrap, folder, *mirror], check=True, stdout=subprocess.DEVNULL)
    shutil.copytree(sys.base_prefix, folder / "usr/local", symlinks=True, dirs_exist_ok=True)
    subprocess.run(["ldconfig", "-r", folder], check=True)
    settings = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
    if trusted := os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile:
        shutil.copy(trusted, folder / "etc/pip.crt")
        settings["PIP_CERT"] = "/etc/pip.crt"
    if index := os.environ.get("PIP_INDEX_URL"):
        settings["PIP_INDEX_URL"] = index
    base = output(*buildah, "from", "scratch")
    output(*buildah, "add", "--quiet", base, folder, "/")
    output(*buildah, "config", *(f"--env={name}={text}" for name, text in settings.items()), base)
    return output(*buildah, "commit", "--quiet", "--rm", base, "subfunnel-base")


def with_buildah(stack, port):
    """Start the image on this machine's network, and so on loopback and a free port."""
    if os.geteuid() != 0 or not shutil.which("buildah"):
        pytest.fail("Start Docker, or install buildah and debootstrap and run this as root.")
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    buildah = ["env", "BUILDAH_ISOLATION=chroot", "buildah", "--storage-driver", "vfs"]
    buildah += ["--root", folder / "images", "--runroot", folder / "run"]
    stack.callback(output, *buildah, "rm", "--all")
    base = debian_base(buildah, folder / "base")
    build = ["build", "--format", "docker", "--build-arg", f"BASE_IMAGE={base}", "--tag", IMAGE]
    subprocess.run([*buildah, *build, ROOT], check=True)
    image = json.loads(output(*buildah, "inspect", "--type", "image", IMAGE))["Docker"]["config"]
    container = output(*buildah, "from", "--pull-never", IMAGE)
    inside = [*buildah, "run", "--env", f"SUBFUNNEL_PASSWORD={PASSWORD}", container, "--"]
    local = {"0.0.0.0": "127.0.0.1", "8050": str(port)}
    server = psutil.Popen([*inside, *(local.get(word, word) for word in image["Cmd"])])

    @stack.callback
    def stop():
        for process in server.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if process.uids().real != 0:  # buildah then ends, and tidies up
                    process.kill()
        server.wait(120)

    return inside


def open_demo(client):
    """Press a demo's button. Gives the analysis that it starts."""
    callback = next(one for one in client.callbacks() if '"demo"' in one["inputs"][0]["id"])
    button = {"demo": next(iter(DEMOS))}
    body = {
        "output": callback["output"],
        "outputs": {"id": "go", "property": "href"},
        "inputs": [[{"id": button, "property": "n_clicks", "value": 1}]],
        "changedPropIds": [json.dumps(button, separators=(",", ":")) + ".n_clicks"],
    }
    answer = client.post("/_dash-update-component", json=body).json()
    return answer["response"]["go"]["href"].rpartition("/")[2]


def test_the_image_builds_starts_and_runs_a_screen():
    engine = shutil.which("docker") and subprocess.run(["docker", "info"], capture_output=True)
    start = with_docker if engine and engine.returncode == 0 else with_buildah
    port = hosts.free_port()
    client = Client(f"http://127.0.0.1:{port}")

    def healthy():
        with suppress(requests.ConnectionError):
            return client.get("/readyz").ok

    with ExitStack() as stack:
        inside = start(stack, port)
        wait_for(healthy)
        client.post("/sign-in", data={"name": "Lead", "password": PASSWORD})
        assert client.get("/assets/funnel.js").ok
        analysis = open_demo(client)
        hosts.wait_until(client, {"analysis": analysis, "screen-task": "screen"})
        spec = client.get(f"/analysis/{analysis}/spec.json").json()
        assert spec["learners"] == ["lasso", "forest", "boosting"]
        report = client.get(f"/analysis/{analysis}/review.html")
        assert report.ok
        assert client.get(f"/analysis/{analysis}/review.docx").content.startswith(b"PK")
        assert "only outcome model" not in report.text
        assert output(*inside, "id", "-u") == "10001"
        assert output(*inside, "stat", "--format=%u", "/data/broker") == "10001"
