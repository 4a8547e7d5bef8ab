"""The `subfunnel` command. It imports the numerical libraries only once it has work to do."""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NoReturn, cast

from engine import InputError, __version__
from engine.options import ANALYSES
from engine.options.help import OPTIONS, READING, help_of
from engine.options.parsers import parse_switch
from engine.options.reading import ReadOptions

_SWITCHES = {
    name
    for table in (ReadOptions.table(), *(options.table() for options in ANALYSES.values()))
    for name, option in table.items()
    if option.parse is parse_switch
}
_REPEATABLE = ("subgroups", "post_hoc", "endpoints", "planned")
_SERVICES = ("serve", "worker")
_DEBUG = "SUBFUNNEL_DEBUG"
_REPORT = f"Please report it, with the details that {_DEBUG}=1 prints."


class _OneLineErrorParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"subfunnel: {message}. See '{self.prog} --help'.\n")


def build_parser(words: Sequence[str] = (*ANALYSES, "report")) -> argparse.ArgumentParser:
    """Only an analysis that is among `words` gets its many flags, which keeps `--help` quick.

    Option values stay text here: the engine checks them, as it does for Python and specs.
    """
    parser = _OneLineErrorParser(
        prog="subfunnel", description="Subgroup screening of randomised trials."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    serve = command("serve", "Start the dashboard.")
    serve.add_argument("files", nargs="*", metavar="FILE", help="The files of a trial to open.")
    serve.add_argument(
        "--host", default="127.0.0.1", help="Default: 127.0.0.1, this computer only."
    )
    serve.add_argument("--port", type=int, default=8050, help="Default: 8050. 0 takes a free one.")
    worker = command("worker", "Run the jobs of a server that has a broker.")
    audit = command("audit", "Print the audit log, as a line of JSON for each entry.")
    accounts = command("accounts", "List who owns trials, or give one person's trials to another.")
    accounts.add_argument(
        "--move", nargs=2, metavar=("OLD", "NEW"), help="Give OLD's trials and shares to NEW."
    )
    backup = command("backup", "Copy all trials, results and notes to one file.")
    backup.add_argument("out", type=Path, metavar="FILE", help="A file that does not exist yet.")
    restore = command("restore", "Check a backup, and put it in a data folder that is not in use.")
    restore.add_argument("backup", type=Path, metavar="FILE", help="A backup. - is standard input.")
    restore.add_argument(
        "--replace", action="store_true", help="Rename the store that is there, and take its place."
    )
    for subparser in (serve, worker, audit, accounts, backup, restore):
        subparser.add_argument("--data-dir", type=Path, help="Where trials and results are kept.")
    serve.add_argument("--workers", type=int, default=2, help="Runs at one time. Default: 2.")
    serve.add_argument("--open", action="store_true", help="Open the page in a browser.")

    _add_files(command("inspect", "List a file's columns."))
    for name, options in ANALYSES.items():
        analysis = command(name, options.QUESTION)
        if name in words:
            _add_analysis(analysis, help_of(options))
    forest, replicate = commands.choices["forest"], commands.choices["replicate"]
    for subparser in (forest, replicate):
        subparser.add_argument("--out", type=Path, help="Also write the figure, as .svg or .png.")
    report = command("report", "Write the screen, the forest plot and the tests to one document.")
    report.add_argument(
        "--out", type=Path, required=True, help="The file to write: review.html or review.docx."
    )
    for subparser in (replicate, report):
        subparser.add_argument(
            "--second",
            nargs="+",
            required=subparser is replicate,
            metavar="FILE",
            help="The files of the second trial.",
        )
        subparser.add_argument(
            "--second-spec",
            type=Path,
            help="A JSON file of the options that read them. Default: those of the first.",
        )
    if "report" in words:
        _add_analysis(report, OPTIONS)
    return parser


def _add_flags(parser: argparse.ArgumentParser, title: str, helps: dict[str, str]) -> None:
    group = parser.add_argument_group(title)
    for name, text in helps.items():
        action: Any = "append" if name in _REPEATABLE else "store"
        action = argparse.BooleanOptionalAction if name in _SWITCHES else action
        group.add_argument("--" + name.replace("_", "-"), action=action, help=text)


def _add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="Several are joined by patient.")
    parser.add_argument("--json", action="store_true", help="Print the result as JSON.")
    parser.add_argument("--spec", type=Path, help="A JSON file of options. Flags override it.")
    _add_flags(parser, "reading the files", READING)


def _add_analysis(parser: argparse.ArgumentParser, own: dict[str, str]) -> None:
    _add_files(parser)
    parser.add_argument("--data-dir", type=Path, help="Use the cache of this data folder.")
    helps = {
        name: own.get(name, argparse.SUPPRESS) for name in own | OPTIONS if name not in READING
    }
    _add_flags(parser, "analysis options (lists are separated by commas)", helps)


def run() -> int:
    """`main`, for a process that ends with it.

    The libraries create many objects that live to the end. Searching those for garbage, while
    they load and at the exit, would add half a second to an analysis.
    """
    if set(sys.argv[1:2]) & set(ANALYSES):  # a server must go on freeing its memory promptly
        gc.set_threshold(100_000)
    if sys.argv[1:2] == ["screen"]:
        # Marked as absent: XGBoost would import it, for wrappers that a screen does not use.
        sys.modules.setdefault("sklearn", cast(Any, None))
    status = main()
    gc.freeze()
    return status


@contextmanager
def _library_warnings_in_brief() -> Iterator[None]:
    """Replace the libraries' warnings, which quote source code, with one line at the end."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    if caught:
        print(
            f"Warning: A library reported a problem ({_brief(caught[0].message)}), so check the "
            f"result. {_REPORT}",
            file=sys.stderr,
        )


def _brief(problem: object) -> str:
    return f"{type(problem).__name__}: {' '.join(str(problem).split())[:200]}".rstrip(":. ")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input gives one message on standard error and the status 2.

    An unforeseen failure gives one message and the status 1.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no "≤"
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    arguments = build_parser(words).parse_args(words)

    debugging = bool(os.environ.get(_DEBUG))
    keeps_log = debugging or arguments.command in _SERVICES
    try:
        from app.cli import analysing, commands

        name = "analyse" if arguments.command in ANALYSES else arguments.command
        with nullcontext() if keeps_log else _library_warnings_in_brief():
            getattr(analysing if hasattr(analysing, name) else commands, name)(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"subfunnel: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if debugging:
            raise
        message = f"The command failed unexpectedly ({_brief(error)}). {_REPORT}"
        if isinstance(error, MemoryError):
            message = "The computer ran out of memory. Choose fewer variables, or a lower `depth`."
        print(f"subfunnel: {message}", file=sys.stderr)
        return 1
    return 0
