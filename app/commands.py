"""What each command of `subfunnel` does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import engine
from app import terminal
from app.help import OPTIONS
from engine.errors import InputError, suggestion

SPEC_FORMAT = 1


def serve(arguments: Namespace) -> None:
    from app.server import run_server

    run_server(
        file=_one_file(arguments.files) if arguments.files else None,
        host=arguments.host,
        port=arguments.port,
        data_dir=arguments.data_dir,
        workers=arguments.workers,
        open_browser=arguments.open,
    )


def inspect(arguments: Namespace) -> None:
    description = engine.inspect(engine.read_table(_one_file(arguments.files)))
    _warn(description["warnings"])
    print(_json(description) if arguments.json else terminal.inspection(description))


def analyse(arguments: Namespace) -> None:
    options = _read_spec(arguments.spec) if arguments.spec else {}
    for name in OPTIONS:
        if (flag := getattr(arguments, name)) is not None:
            options[name] = flag[0] if isinstance(flag, list) and len(flag) == 1 else flag
    table = engine.read_table(_one_file(arguments.files))
    cache = None
    if arguments.data_dir:
        from app.cache import open_cache

        cache = open_cache(arguments.data_dir)
    with terminal.progress_line() as progress:
        run = getattr(engine, arguments.command)
        result = run(table, cache=cache, progress=progress, **options)
    _warn(result.warnings)
    print(_json(result.to_dict()) if arguments.json else terminal.describe(result))


def _one_file(files: list[str]) -> Path:
    if len(files) > 1:
        raise InputError(
            "This version reads one file. Join the files on the patient identifier first."
        )
    return Path(files[0])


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
    for name in spec.keys() - OPTIONS.keys():
        raise InputError(f"There is no option '{name}' (in '{path}'). {suggestion(name, OPTIONS)}")
    return spec


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, allow_nan=False)
