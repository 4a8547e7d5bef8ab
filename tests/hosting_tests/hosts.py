"""Servers of our own on loopback, and a finished analysis in one."""

import os
import shutil
import socket
from contextlib import closing

from app.store import Store
from benchmarks.client import Client
from benchmarks.serving import Server, wait_for
from engine.options import ScreenOptions
from tests.support import QUICK, small_trial, unavailable

PROXY = {"proxy_header": "X-Person", "trusted_proxies": "127.0.0.1"}
SECRET = "Zzyzx"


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
