"""Servers of our own on loopback, and a finished analysis in one."""

import json
import os
import re
import shutil
import socket
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPMessage
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

from requests.adapters import HTTPAdapter
from urllib3 import HTTPResponse

from app.cli import main
from app.storage.store import Store
from benchmarks.client import Client
from benchmarks.serving import Server, wait_for
from engine.options import ScreenOptions
from tests.support import QUICK, small_trial, unavailable

PROXY = {"proxy_header": "X-Person", "trusted_proxies": "127.0.0.1"}
SECRET = "Zzyzx"
PASSWORD = "a password of the team"

# What a system's nginx.conf puts around a site.
_AROUND = """daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    include site.conf;
}"""


def environment(**settings):
    return {**os.environ, **{f"SUBFUNNEL_{name.upper()}": str(v) for name, v in settings.items()}}


def serve(folder, *arguments, **settings):
    return closing(Server(folder, *arguments, env=environment(**settings)))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return path or unavailable(f"{name} is not installed")


def documented(language, number):
    """The text of an example in docs/hosting.md."""
    text = (Path(__file__).parents[3] / "docs/hosting.md").read_text()
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)[number]


@contextmanager
def behind_nginx(folder, example, **passwords):
    """An example of the docs and its settings, with only addresses, paths and a password replaced.

    Gives the server and the address of nginx, whose certificate is `folder / "subfunnel.crt"`.
    """

    def openssl(*arguments):
        done = subprocess.run([program("openssl"), *arguments], cwd=folder, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    openssl(
        *["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"],
        *["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"],
        *["-keyout", "subfunnel.key", "-out", "subfunnel.crt"],
    )
    lines = [f"{name}:{openssl('passwd', '-apr1', word)}" for name, word in passwords.items()]
    (folder / "subfunnel.htpasswd").write_bytes("".join(lines).encode())
    address = f"127.0.0.1:{free_port()}"
    given = documented("ini", example).replace("trials.example.org", address)
    settings = dict(line.split("=", 1) for line in given.splitlines())
    if "SUBFUNNEL_PASSWORD" in settings:  # the printed one is too short, so that nobody keeps it
        settings["SUBFUNNEL_PASSWORD"] = PASSWORD
    with closing(Server(folder, env=os.environ | settings)) as server:
        site = documented("nginx", example).replace("listen 443", f"listen {address}")
        site = site.replace("8050", str(server.port)).replace("/etc/nginx", str(folder))
        (folder / "site.conf").write_text(site)
        (folder / "nginx.conf").write_text(_AROUND)
        command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with subprocess.Popen(command) as nginx:
            try:
                wait_for(lambda: nginx.poll() is not None or (folder / "nginx.pid").exists())
                yield server, settings["SUBFUNNEL_URL"]
            finally:
                nginx.terminate()


class InProcess(HTTPAdapter):
    """Lets a `Client` reach the Flask application that `current()` gives, without a socket."""

    def __init__(self, current):
        super().__init__()
        self.current = current

    def send(self, request, **_):
        browser = self.current().test_client(use_cookies=False)
        answer = browser.open(
            request.url, method=request.method, headers=dict(request.headers), data=request.body
        )
        raw = HTTPResponse(
            BytesIO(answer.data), list(answer.headers), answer.status_code, preload_content=False
        )
        cookies = HTTPMessage()
        for cookie in answer.headers.getlist("Set-Cookie"):
            cookies["Set-Cookie"] = cookie
        raw._original_response = SimpleNamespace(msg=cookies, isclosed=bool, close=bool)
        return self.build_response(request, raw)


def accounts(capsys, data_dir, *arguments):
    """What `subfunnel accounts` prints."""
    assert main(["accounts", "--data-dir", str(data_dir), *arguments]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def content(patients=300):
    """A trial in which one level is a word that occurs nowhere else."""
    return small_trial(patients).replace({"north": SECRET}).to_csv(index=False).encode()


def as_person(server, name):
    return Client(server.url, {"X-Person": name})


def start(server, client, patients=300, **options):
    """Upload a trial and start its screen; gives the values that name them to callbacks."""
    trial = client.upload(content(patients)).json()["address"].rpartition("/")[2]
    resolved = ScreenOptions.parse({**QUICK, "outcome": "score", **options}).to_dict()
    analysis = Store(server.folder / "data").add_analysis(trial, resolved, f"{trial} {options}")
    values = {"trial": trial, "analysis": analysis, "screen-task": "screen"}
    client.call("screen-again", {**values, "screen-again": 1})
    return values


def wait_until(client, values, words="screen-done"):
    wait_for(lambda: words in client.call("screen-poll", values))
    return values


def page_text(client, path):
    return client.call("address", {"address.pathname": path})
