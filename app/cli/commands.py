"""The commands that run a server and look after its data."""

import json
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.folders import default_data_dir
from app.settings import Settings
from engine.core.errors import InputError
from subfunnel import wording
lazy from app.hosting import logs
lazy from app.hosting.accounts import Accounts
lazy from app.hosting.custody import Custody
lazy from app.jobs import remote
lazy from app.server import run_server
lazy from app.storage import backups
lazy from app.storage.store import FILE_NAME, Store


def serve(arguments: Namespace) -> None:
    run_server(
        files=arguments.files,
        host=arguments.host,
        port=arguments.port,
        data_dir=arguments.data_dir,
        workers=arguments.workers,
        open_browser=arguments.open,
    )


def worker(arguments: Namespace) -> None:
    if not (settings := Settings.load()).broker_url:
        raise InputError("A worker needs a broker. Set SUBFUNNEL_BROKER_URL.")
    logs.configure()
    remote.run_worker(settings, (arguments.data_dir or default_data_dir()).resolve())


def _existing_data_dir(arguments: Namespace) -> Path:
    data_dir: Path = arguments.data_dir or default_data_dir()
    if not (data_dir / FILE_NAME).exists():
        raise InputError(f"'{data_dir}' holds no trials. Name the server's folder with --data-dir.")
    return data_dir


def audit(arguments: Namespace) -> None:
    for entry in Custody(Store(_existing_data_dir(arguments))).audit_log():
        print(json.dumps(entry))


def accounts(arguments: Namespace) -> None:
    known = Accounts(Store(_existing_data_dir(arguments)))
    if arguments.move:
        print(json.dumps(known.move(*arguments.move)))
        return
    for holdings in known.listing():
        print(json.dumps(holdings._asdict()))


@contextmanager
def _tidy_when_stopped() -> Iterator[None]:
    """Treat a request to stop like Ctrl+C, so that no half-written file stays."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def backup(arguments: Namespace) -> None:
    with _tidy_when_stopped():
        trials = backups.back_up(_existing_data_dir(arguments), arguments.out)
    print(f"Wrote and checked '{arguments.out}': {wording.count(trials, 'trial')}.")


def restore(arguments: Namespace) -> None:
    data_dir = arguments.data_dir or default_data_dir()
    with _tidy_when_stopped():
        trials, kept = backups.restore(arguments.backup, data_dir, arguments.replace)
    print(f"Restored {wording.count(trials, 'trial')} to '{data_dir}'.")
    if kept:
        print(f"The earlier store is '{kept}'. It holds patient data: remove it when you can.")
