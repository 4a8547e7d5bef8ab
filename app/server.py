"""Serve the dashboard until it is stopped."""

import gc
import ipaddress
import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import closing
from pathlib import Path

import waitress

from app.dashboard import create_dashboard
from app.folders import default_data_dir
from app.hosting import addresses, intake, logs
from app.settings import Settings
from app.shell import routes
from app.workspace import Workspace
from engine import InputError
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
    settings = Settings.load()
    if files and settings.has_accounts:
        raise InputError("A file that is named here would have no owner. Upload it on the page.")
    if not (settings.has_sign_in or settings.allow_anonymous or _is_loopback(host)):
        raise InputError(
            f"On {host}, whoever can reach the port would see every trial. Set up a sign-in, such "
            "as SUBFUNNEL_PASSWORD, or set SUBFUNNEL_ALLOW_ANONYMOUS=true."
        )
    _check_temporary_folder()
    data_dir = (data_dir or default_data_dir()).resolve()
    with (
        _listen(host, port) as listener,
        closing(Workspace(data_dir, workers, settings)) as workspace,
    ):
        path = addresses.start()
        if files:
            path = addresses.trial(workspace.library.add([read_file(file) for file in files]))
        bound, port = listener.getsockname()[:2]
        is_any = ipaddress.ip_address(bound).is_unspecified
        name = "localhost" if is_any else f"[{bound}]" if ":" in bound else bound
        logs.configure(logging.INFO if settings.has_sign_in else logging.WARNING)
        flask = create_dashboard(workspace, data_dir, host).server
        logs.log_requests(flask)
        server = waitress.create_server(
            flask,
            sockets=[listener],
            threads=8 + routes.MOST_WAITING,
            channel_request_lookahead=1,  # so that a waiting download sees its client leave
            connection_limit=500,
            url_prefix=settings.prefix,
            max_request_body_size=intake.most_body_bytes(),
            clear_untrusted_proxy_headers=False,  # they are read only from a trusted proxy
            ident="subfunnel",
        )
        server.channel_class = intake.channel_class(flask)
        workspace.library.expire()
        threading.Thread(target=_expire_hourly, args=[workspace], daemon=True).start()
        url = f"http://{name}:{port}{settings.prefix}{path}"
        _say(f"subfunnel is running at {url}\nData folder: {data_dir}\nPress Ctrl+C to stop.")
        if open_browser:
            webbrowser.open(url)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        gc.freeze()  # searching the libraries for garbage would stall a request now and then
        server.run()


def _check_temporary_folder() -> None:
    """Large uploads and answers pass through it. A full disk is let through: the server must start
    then, so that a trial can be deleted."""
    try:
        tempfile.TemporaryFile().close()
    except OSError:
        wanted = os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp"
        if not os.access(wanted, os.W_OK) or not os.path.isdir(wanted):
            raise InputError(
                f"The temporary folder '{wanted}' cannot be written to, and uploads need it. Set "
                "TMPDIR to a writable folder, or start a read-only container with --tmpfs /tmp."
            ) from None


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _expire_hourly(workspace: Workspace) -> None:
    while True:
        time.sleep(3600)
        workspace.library.expire()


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
