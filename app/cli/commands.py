"""What each command of `subfunnel` does."""

import hashlib
import json
import signal
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import engine
from app.cli import terminal
from app.folders import default_data_dir
from app.settings import Settings
from engine.core.errors import InputError, suggestion
from engine.options import ANALYSES, ScreenOptions
from engine.options.base import is_set
from engine.options.help import OPTIONS, READING
from engine.outcomes import kind_of, measure_of
from engine.reading.files import read_file
from subfunnel import wording
from subfunnel.report.reproduce import SPEC_FORMAT

_NAMES = {**OPTIONS, **READING}


def serve(arguments: Namespace) -> None:
    from app.server import run_server

    run_server(
        files=arguments.files,
        host=arguments.host,
        port=arguments.port,
        data_dir=arguments.data_dir,
        workers=arguments.workers,
        open_browser=arguments.open,
    )


def worker(arguments: Namespace) -> None:
    from app.hosting import logs
    from app.jobs import remote

    if not (settings := Settings.load()).broker_url:
        raise InputError("A worker needs a broker. Set SUBFUNNEL_BROKER_URL.")
    logs.configure()
    remote.run_worker(settings, (arguments.data_dir or default_data_dir()).resolve())


def _existing(arguments: Namespace) -> Path:
    from app.storage.store import FILE_NAME

    data_dir: Path = arguments.data_dir or default_data_dir()
    if not (data_dir / FILE_NAME).exists():
        raise InputError(f"'{data_dir}' holds no trials. Name the server's folder with --data-dir.")
    return data_dir


def audit(arguments: Namespace) -> None:
    from app.hosting.custody import Custody
    from app.storage.store import Store

    for entry in Custody(Store(_existing(arguments))).audit_log():
        print(_json(entry))


def accounts(arguments: Namespace) -> None:
    from app.hosting.accounts import Accounts
    from app.storage.store import Store

    known = Accounts(Store(_existing(arguments)))
    for entry in [known.move(*arguments.move)] if arguments.move else known.listing():
        print(_json(entry))


@contextmanager
def _tidy_when_stopped() -> Iterator[None]:
    """Treat a request to stop like Ctrl+C, so that no half-written file stays."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def backup(arguments: Namespace) -> None:
    from app.storage import backups

    with _tidy_when_stopped():
        trials = backups.back_up(_existing(arguments), arguments.out)
    print(f"Wrote and checked '{arguments.out}': {wording.count(trials, 'trial')}.")


def restore(arguments: Namespace) -> None:
    from app.storage import backups

    data_dir = arguments.data_dir or default_data_dir()
    with _tidy_when_stopped():
        trials, kept = backups.restore(arguments.backup, data_dir, arguments.replace)
    print(f"Restored {wording.count(trials, 'trial')} to '{data_dir}'.")
    if kept:
        print(f"The earlier store is '{kept}'. It holds patient data: remove it when you can.")


def inspect(arguments: Namespace) -> None:
    description = engine.inspect(_read(arguments)[0])
    _warn(description["warnings"])
    print(_json(description) if arguments.json else terminal.inspection(description))


def analyse(arguments: Namespace) -> None:
    table, _, options = _read(arguments)
    result = _run(arguments, arguments.command, table, options)
    _warn(result.warnings)
    print(_json(result.to_dict()) if arguments.json else terminal.describe(result))


def report(arguments: Namespace) -> None:
    """The screen and the omnibus test, and each other test whose options are given."""
    from subfunnel.report.document import Review, render

    if not arguments.out.parent.is_dir() or arguments.out.resolve() in {
        Path(name).resolve() for name in arguments.files
    }:
        raise InputError(f"'{arguments.out}' is an input, or in no folder. Choose another --out.")
    table, reading, options = _read(arguments)
    screen = _run(arguments, "screen", table, _own("screen", options) | {"compare": True})
    wanted, left_out = _tests_of_a_report(options)
    tests = [(name, _run(arguments, name, table, own)) for name, own in wanted.items()]
    shown = replace(screen, warnings=[*screen.warnings, *left_out])
    _warn(dict.fromkeys([*shown.warnings, *(text for _, one in tests for text in one.warnings)]))
    hashes = [
        (name, hashlib.sha256(content).hexdigest())
        for name, content in map(read_file, arguments.files)
    ]
    review = Review(
        " + ".join(name for name, _ in hashes), hashes, reading, shown, screen.comparison, tests
    )
    try:
        arguments.out.write_bytes(render(review).encode())
    except OSError as error:
        raise InputError(
            f"'{arguments.out}' cannot be written: {error.strerror}. Choose another --out."
        ) from None
    print(_json(screen.to_dict()) if arguments.json else f"Wrote {arguments.out}")


def _own(analysis: str, options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in ANALYSES[analysis].names()}


def _tests_of_a_report(options: dict[str, Any]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The options of each test to run, and a note on each that cannot take the outcome."""
    wanted = {"omnibus": _own("omnibus", options)}
    if any(map(options.get, ("subgroups", "endpoints", "post_hoc"))):
        wanted["simultaneous"] = _own("simultaneous", options)
    screened = vars(ScreenOptions.parse(options))
    if options.get("subgroup"):
        # It has differences only, and `subgroups` are those of the simultaneous intervals.
        unset = ["subgroups", *(["scale", "measure"] if measure_of(screened).is_ratio else [])]
        wanted["adjust"] = _own("adjust", options) | dict.fromkeys(unset)
    kind, notes = kind_of(screened), []
    for name, reason in (("omnibus", kind.no_omnibus), ("adjust", kind.no_adjust)):
        if reason and wanted.pop(name, None):
            notes.append(
                f"The report leaves out the question “{ANALYSES[name].QUESTION}” Its analysis "
                f"cannot take this outcome: {reason}."
            )
    return wanted, notes


def _run(arguments: Namespace, function: str, table: pd.DataFrame, options: dict[str, Any]) -> Any:
    cache = None
    if arguments.data_dir:
        from app.jobs.cache import open_cache

        cache = open_cache(arguments.data_dir)
    with terminal.progress_line() as progress:
        return getattr(engine, function)(table, cache=cache, progress=progress, **options)


def _read(arguments: Namespace) -> tuple[pd.DataFrame, dict[str, Any], dict[str, Any]]:
    """The table, how it was read, and the options of the analysis."""
    given = _read_spec(arguments.spec) if arguments.spec else {}
    for name in _NAMES:
        if (flag := getattr(arguments, name, None)) is not None:
            given[name] = flag[0] if isinstance(flag, list) and len(flag) == 1 else flag
    reading = {name: value for name, value in given.items() if name in READING}
    table = engine.read_table(arguments.files, **reading)
    for note in table.attrs["notes"]:
        print(f"Note: {terminal.plain(note)}", file=sys.stderr)
    return table, reading, {name: value for name, value in given.items() if name in OPTIONS}


def _read_spec(path: Path) -> dict[str, Any]:
    try:
        spec = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"The spec '{path}' cannot be opened: {error.strerror}. Check the path."
        ) from None
    except ValueError as error:
        raise InputError(f"The spec '{path}' is not valid JSON ({error}). Correct it.") from None
    if not isinstance(spec, dict):
        raise InputError(f'The spec \'{path}\' must be one object, such as {{"arm": "TRT01P"}}.')
    if (version := spec.pop("format", SPEC_FORMAT)) != SPEC_FORMAT:
        raise InputError(
            f"The spec '{path}' has format {version} and this version reads format {SPEC_FORMAT}. "
            "Upgrade subfunnel."
        )
    if is_set(spec.pop("effect", None)):
        raise InputError(
            f"The spec '{path}' sets `effect`, which is a Python function and cannot stand in a "
            "file. Remove it, or call subfunnel.screen from Python."
        )
    for name in spec.keys() - _NAMES.keys():
        raise InputError(f"There is no option '{name}' (in '{path}'). {suggestion(name, _NAMES)}")
    return spec


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {terminal.plain(warning)}", file=sys.stderr)


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, allow_nan=False)
