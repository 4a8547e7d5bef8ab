"""The Dockerfile's own commands and the compose file, without a Docker engine."""

import json
import os
import re
import shutil
import stat
import subprocess
import sys
import tempfile
from dataclasses import fields
from pathlib import Path

from ruamel.yaml import YAML

from app.jobs.channel import SECRET_FILE
from app.settings import Settings
from benchmarks.client import Client
from benchmarks.serving import wait_for
from engine.core import limits
from tests.app.hosting import hosts
from tests.support import unavailable

ROOT = Path(__file__).parents[3]
PASSWORD = "a password of the team"


def test_the_compose_file_follows_its_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*check, ROOT / "compose.yaml"]).returncode == 0


def test_composed_containers_have_a_temporary_folder_and_workers_only_the_secret():
    services = YAML(typ="safe").load(ROOT / "compose.yaml")["services"]
    server, worker = services["server"], services["worker"]
    for service in (server, worker):
        assert service["read_only"]
        assert service["tmpfs"][0].startswith("/tmp:")
    assert f"secret:/data/{SECRET_FILE.parent}" in server["volumes"]
    assert f" /data/{SECRET_FILE.parent}" in (ROOT / "Dockerfile").read_text()  # for its owner
    assert worker["volumes"] == [
        f"secret:{worker['command'][-1]}/{SECRET_FILE.parent}:ro",
        {"type": "tmpfs", "target": "/data"},
    ]


def test_the_docs_list_every_setting_once():
    names = [*limits.DEFAULTS, *(f"SUBFUNNEL_{one.name.upper()}" for one in fields(Settings))]
    rows = re.findall(r"^\|.*", "".join(path.read_text() for path in ROOT.glob("docs/*.md")), re.M)
    assert [name for name in names if sum(f"`{name}`" in row for row in rows) != 1] == []


def test_the_images_commands_install_and_serve_as_an_unprivileged_user():
    python = Path(sys.executable).resolve()
    is_public = all(folder.stat().st_mode & stat.S_IXOTH for folder in python.parents)
    if os.environ.get("CI") != "true" or not is_public:
        unavailable("It downloads every dependency, so it needs CI=true and a system-wide Python")
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), hosts.free_port()
        folder.chmod(0o755)

        def instruction(word):
            line = re.search(rf"^{word} (?:--\S+ CMD )?(.*)", text, re.M)[1]
            return line.replace("/opt/subfunnel", f"{folder}/opt").replace("8050", str(port))

        for kept in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M):
            (folder / "src").mkdir(exist_ok=True)
            (shutil.copytree if (ROOT / kept).is_dir() else shutil.copy)(
                ROOT / kept, folder / "src" / kept
            )
        (folder / "bin").mkdir()
        (folder / "bin/python").symlink_to(python)
        build = {
            **os.environ,
            "PATH": f"{folder}/bin:/usr/bin:/bin",
            "PIP_QUIET": "1",
            "PIP_COMPILE": "0",
        }
        subprocess.run(instruction("RUN"), shell=True, check=True, cwd=folder / "src", env=build)
        shutil.rmtree(folder / "src")

        (data := folder / "data").mkdir(0o700)
        user = int(instruction("USER")) if os.getuid() == 0 else os.getuid()
        os.chown(data, user, -1)
        env = {
            "PATH": f"{folder}/opt/bin",
            "SUBFUNNEL_DATA_DIR": str(data),
            "SUBFUNNEL_PASSWORD": PASSWORD,
        }
        settings = {"env": env, "cwd": "/", "user": user}
        command = [word.replace("0.0.0.0", "127.0.0.1") for word in json.loads(instruction("CMD"))]
        health = json.loads(instruction("HEALTHCHECK"))
        with subprocess.Popen(command, **settings, stderr=subprocess.DEVNULL) as server:
            try:
                wait_for(
                    lambda: (
                        server.poll() is not None
                        or subprocess.run(health, **settings, capture_output=True).returncode == 0
                    )
                )
                client = Client(f"http://127.0.0.1:{port}")
                client.post("/sign-in", data={"name": "Lead", "password": PASSWORD})
                server.folder = folder
                values = hosts.wait_until(client, hosts.start(server, client, learners=None))
                assert client.get(f"/analysis/{values['analysis']}/review.html").ok
                assert client.get("/assets/funnel.js").ok
            finally:
                server.terminate()
        assert user != 0
        assert (data / "subfunnel.sqlite").stat().st_uid == user
