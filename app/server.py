"""Serve the dashboard until it is stopped."""

import ipaddress
import logging
import signal
import socket
import sys
import webbrowser
from contextlib import closing
from pathlib import Path

import waitress

from app import addresses
from app.dashboard import create_dashboard
from app.folders import default_data_dir
from app.workspace import Workspace
from engine import InputError
from engine.parallel import thread_count
from engine.reading.files import read_file


def run_server(
    *,
    files: list[str],
    host: str,
    port: int,
    data_dir: Path | None,
    workers: int,
    open_browser: bool,
) -> None:
    if workers < 1:
        raise InputError(f"--workers is {workers}. Give 1 or more.")
    thread_count()  # a wrong setting should fail now, not in the first job
    data_dir = (data_dir or default_data_dir()).resolve()
    with _listen(host, port) as listener, closing(Workspace(data_dir, workers)) as workspace:
        path = addresses.start()
        if files:
            path = addresses.trial(workspace.add_trial([read_file(file) for file in files]))
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        name = "localhost" if address.is_unspecified else f"[{bound}]" if ":" in bound else bound
        flask = create_dashboard(workspace).server
        if address.is_loopback:
            # Another site's page could otherwise reach us by pointing its own name at loopback.
            flask.config["TRUSTED_HOSTS"] = ["localhost", name, host]
        else:
            _say(f"Warning: there is no sign-in. Whoever can reach port {port} sees every trial.")
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        server = waitress.create_server(flask, sockets=[listener], threads=8)
        url = f"http://{name}:{port}{path}"
        _say(f"subfunnel is running at {url}\nData folder: {data_dir}\nPress Ctrl+C to stop.")
        if open_browser:
            webbrowser.open(url)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        server.run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another --port or --host."
        ) from None


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
