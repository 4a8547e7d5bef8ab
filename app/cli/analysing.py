"""The commands that read a trial's files and analyse them."""

import hashlib
import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import engine
from app.cli import terminal
from engine.analyses.replicate.second import about_second
from engine.core.errors import InputError, suggestion
from engine.options import ANALYSES, ScreenOptions
from engine.options.base import is_set
from engine.options.help import OPTIONS, READING
from engine.outcomes import kind_of, measure_of
from engine.reading.files import read_file
from subfunnel.plots import static
from subfunnel.plots.forest import planned_figure
from subfunnel.plots.replicate import replication_figure
from subfunnel.report.reproduce import SPEC_FORMAT
lazy from app.jobs.cache import open_cache
lazy from subfunnel.report.document import Review, writer_for

_KNOWN_OPTIONS = {**OPTIONS, **READING}


def inspect(arguments: Namespace) -> None:
    description = engine.inspect(_read(arguments)[0])
    _warn(description["warnings"])
    print(_json(description) if arguments.json else terminal.inspection(description))


def analyse(arguments: Namespace) -> None:
    if out := getattr(arguments, "out", None):
        _check_out_path(arguments)
        if out.suffix.lower()[1:] not in static.FORMATS:
            raise InputError(f"A figure cannot be saved as '{out}'. End --out in .svg or .png.")
    table, reading, options = _read(arguments)
    result = _run(arguments, arguments.command, [table, *_read_second(arguments, reading)], options)
    _warn(result.warnings)
    if out:
        _write_figure(out, result)
    print(_json(result.to_dict()) if arguments.json else terminal.describe(result))


def _write_figure(out: Path, result: Any) -> None:
    draw = planned_figure if isinstance(result, engine.ForestResult) else replication_figure
    figure, format = draw(result, slide=True), out.suffix.lower()[1:]
    _write(out, static.slide(figure, format))
    if format == "png" and (lacking := static.lacking(figure)):
        _warn([f"No font here has the characters {lacking}. Choose .svg, which keeps them."])
    print(f"Wrote {out}", file=sys.stderr)


def report(arguments: Namespace) -> None:
    """The screen, the forest plot, the omnibus test, and each test whose options are given."""
    _check_out_path(arguments)
    write = writer_for(arguments.out)
    table, reading, options = _read(arguments)
    second = _read_second(arguments, reading)
    screen = _run(arguments, "screen", [table], _options_of("screen", options) | {"compare": True})
    explorer = engine.Explorer(table, screen)
    wanted, left_out = _tests_of_a_report(options)

    def following(name: str, *tables: pd.DataFrame) -> Any:
        return _run(
            arguments, name, [table, *tables], _options_of(name, options) | {"screened": explorer}
        )

    try:
        forest = following("forest")
    except InputError as refusal:
        if any(map(options.get, ("planned", "region", "regions"))):
            raise
        forest, left_out = None, [*left_out, f"The report leaves out the forest plot. {refusal}"]
    replication = following("replicate", *second) if second else None
    tests = [(name, _run(arguments, name, [table], own)) for name, own in wanted.items()]
    shown = replace(screen, warnings=[*screen.warnings, *left_out])
    results = filter(None, [shown, forest, replication, *(test for _, test in tests)])
    _warn(dict.fromkeys(text for result in results for text in result.warnings))
    hashes, second_hashes = _hashes(arguments.files), _hashes(arguments.second or [])
    review = Review(
        " + ".join(name for name, _ in hashes),
        hashes,
        reading,
        shown,
        screen.comparison,
        tests,
        explorer=explorer,
        forest=forest,
        replication=replication,
        second_name=" + ".join(name for name, _ in second_hashes),
        second_hashes=second_hashes,
    )
    _write(arguments.out, write(review))
    print(_json(screen.to_dict()) if arguments.json else f"Wrote {arguments.out}")


def _hashes(files: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, hashlib.sha256(content).hexdigest()) for name, content in map(read_file, files)]


def _check_out_path(arguments: Namespace) -> None:
    inputs = [*arguments.files, *(getattr(arguments, "second", None) or [])]
    if not arguments.out.parent.is_dir() or arguments.out.resolve() in {
        Path(name).resolve() for name in inputs
    }:
        raise InputError(f"'{arguments.out}' is an input, or in no folder. Choose another --out.")


def _write(out: Path, content: bytes) -> None:
    try:
        out.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"'{out}' cannot be written: {error.strerror}. Choose another --out."
        ) from None


def _read_second(arguments: Namespace, reading: dict[str, Any]) -> list[pd.DataFrame]:
    """The second trial's table, if there is one."""
    if not getattr(arguments, "second", None):
        return []
    if arguments.second_spec:
        spec = _read_spec(arguments.second_spec)
        reading = {name: value for name, value in spec.items() if name in READING}
    with about_second(
        "--second-spec gives its files reading options of their own." * bool(reading)
    ):
        table = engine.read_table(arguments.second, **reading)
    for note in table.attrs["notes"]:
        print(f"Note on the second trial: {terminal.plain(note)}", file=sys.stderr)
    return [table]


def _options_of(analysis: str, options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in ANALYSES[analysis].names()}


def _tests_of_a_report(options: dict[str, Any]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The options of each test to run, and a note on each that cannot take the outcome."""
    wanted = {"omnibus": _options_of("omnibus", options)}
    if any(map(options.get, ("subgroups", "endpoints", "post_hoc"))):
        wanted["simultaneous"] = _options_of("simultaneous", options)
    screened = vars(ScreenOptions.parse(options))
    if options.get("subgroup"):
        # It has differences only, and `subgroups` are those of the simultaneous intervals.
        unset = ["subgroups", *(["scale", "measure"] if measure_of(screened).is_ratio else [])]
        wanted["adjust"] = _options_of("adjust", options) | dict.fromkeys(unset)
    kind, notes = kind_of(screened), []
    for name, reason in (("omnibus", kind.no_omnibus), ("adjust", kind.no_adjust)):
        if reason and wanted.pop(name, None):
            notes.append(
                f"The report leaves out the question “{ANALYSES[name].QUESTION}” Its analysis "
                f"cannot take this outcome: {reason}."
            )
    return wanted, notes


def _run(
    arguments: Namespace, function: str, tables: list[pd.DataFrame], options: dict[str, Any]
) -> Any:
    cache = open_cache(arguments.data_dir) if arguments.data_dir else None
    with terminal.progress_line() as progress:
        return getattr(engine, function)(*tables, cache=cache, progress=progress, **options)


def _read(arguments: Namespace) -> tuple[pd.DataFrame, dict[str, Any], dict[str, Any]]:
    """The table, how it was read, and the options of the analysis."""
    given = _read_spec(arguments.spec) if arguments.spec else {}
    for name in _KNOWN_OPTIONS:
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
    for name in spec.keys() - _KNOWN_OPTIONS.keys():
        raise InputError(
            f"There is no option '{name}' (in '{path}'). {suggestion(name, _KNOWN_OPTIONS)}"
        )
    return spec


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {terminal.plain(warning)}", file=sys.stderr)


def _json(content: object) -> str:
    return json.dumps(content, allow_nan=False)
