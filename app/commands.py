"""What each command of `subfunnel` does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import engine
from app import terminal
from app.help import OPTIONS, READING
from engine.errors import InputError, suggestion

SPEC_FORMAT = 1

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


def inspect(arguments: Namespace) -> None:
    description = engine.inspect(_read(arguments)[0])
    _warn(description["warnings"])
    print(_json(description) if arguments.json else terminal.inspection(description))


def analyse(arguments: Namespace) -> None:
    table, options = _read(arguments)
    cache = None
    if arguments.data_dir:
        from app.cache import open_cache

        cache = open_cache(arguments.data_dir)
    with terminal.progress_line() as progress:
        run = getattr(engine, arguments.command)
        result = run(table, cache=cache, progress=progress, **options)
    _warn(result.warnings)
    print(_json(result.to_dict()) if arguments.json else terminal.describe(result))


def _read(arguments: Namespace) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and the options of the analysis."""
    given = _read_spec(arguments.spec) if arguments.spec else {}
    for name in _NAMES:
        if (flag := getattr(arguments, name, None)) is not None:
            given[name] = flag[0] if isinstance(flag, list) and len(flag) == 1 else flag
    table = engine.read_table(arguments.files, **{n: v for n, v in given.items() if n in READING})
    for note in table.attrs["notes"]:
        print(f"Note: {terminal.plain(note)}", file=sys.stderr)
    return table, {name: value for name, value in given.items() if name in OPTIONS}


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
    for name in spec.keys() - _NAMES.keys():
        raise InputError(f"There is no option '{name}' (in '{path}'). {suggestion(name, _NAMES)}")
    return spec


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {terminal.plain(warning)}", file=sys.stderr)


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, allow_nan=False)
