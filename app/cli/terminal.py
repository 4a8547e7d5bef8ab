"""Results as readable text."""

import shlex
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from engine import ScreenResult
from engine.analyses.replicate.second import is_about_second
from engine.analyses.result import Result
from engine.analyses.rows import subgroup_rows
from engine.core.progress import Progress
from engine.doubts import standing
from subfunnel import wording
from subfunnel.wording import findings
from subfunnel.wording.findings import doubts, heterogeneity, overall, shrinking
from subfunnel.wording.findings import patients as flow

_LEADING_SUBGROUPS = 15


@contextmanager
def progress_line() -> Iterator[Progress | None]:
    """Progress on one line of standard error, if a person is watching it."""
    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield lambda fraction, text: print(f"\r{fraction:4.0%} {text:<50}", end="", file=sys.stderr)
    finally:
        print("\r" + " " * 56 + "\r", end="", file=sys.stderr)


def plain(text: str) -> str:
    """Users' text on one line, without characters that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:], strict=False)])
        for first, *rest in lines
    )


def inspection(description: dict[str, Any]) -> str:
    rows = [
        [
            wording.labelled(column["name"], column["label"]),
            column["kind"],
            f"{column['distinct']:,}",
            f"{column['missing']:,}",
        ]
        for column in description["columns"]
    ]
    return f"{description['rows']:,} rows\n\n" + _table(
        ["Column", "Kind", "Values", "Missing"], rows
    )


def describe(result: Result) -> str:
    if isinstance(result, ScreenResult):
        return _screen(result)
    finding = findings.of(result)
    parts = (
        [_doubted(result)]
        if finding.doubts
        else [_filled(finding.answer), _filled(finding.explanation)]
    )
    parts += [
        "\n".join(filter(None, [plain(table.title), _table(table.header, table.rows)]))
        for table in finding.tables
    ]
    parts += [_filled(note) for note in finding.notes]
    return "\n\n".join(parts)


def _filled(text: str) -> str:
    return textwrap.fill(plain(text), 100)


def _doubted(result: Result) -> str:
    """What stands in place of the verdict: each doubt, and the flag that overrules them."""
    lines = [doubts.NO_VERDICT]
    for doubt in standing(result.doubts):
        lines.append(_filled(doubt["message"]))
    flags: dict[str, list[str]] = {}
    for doubt in result.doubts:
        flag = "--second-overrule" if is_about_second(doubt["key"]) else "--overrule"
        flags.setdefault(flag, []).append(doubt["key"])
    added = " ".join(f"{flag} {shlex.quote(','.join(keys))}" for flag, keys in flags.items())
    lines.append(plain(f"To overrule this, add: {added}"))
    return "\n".join(lines)


def _screen(result: ScreenResult) -> str:
    scale, test, patients = wording.Scale.of(result), result.homogeneity, result.patients
    smallest, options = test.distribution.smallest_p, wording.titled(result)
    counts = [flow.excluded(patients), *flow.clusters(patients), *flow.imputed(patients)]
    facts = [
        wording.comparison(options),
        f"Patients: {flow.in_arm(patients, 'treated')} treated, "
        f"{flow.in_arm(patients, 'control')} control. "
        + " ".join(f"{name}: {text}." for name, text in counts),
        *(f"{heading}: {text}." for heading, text in overall.effects(result)),
        overall.conclusion(result),
    ]
    methods = [
        [
            wording.REFERENCE_NAMES[method.reference],
            f"{method.t_max:.2f}",
            wording.p_text(method.p_value, method.distribution.smallest_p),
            wording.s_text(method.p_value, method.distribution.smallest_p),
        ]
        for method in result.comparison or [test]
    ]
    rows = subgroup_rows(result.subgroups.head(_LEADING_SUBGROUPS))
    leading = [
        [
            row["label"],
            f"{row['n_treated']:,}",
            f"{row['n_control']:,}",
            scale.with_limits(row),
            scale.with_limits(row, "shrunken"),
            scale.text(row["unadjusted"]),
            wording.signed(row["t"], 2),
            wording.p_text(row["p_value"], smallest),
            wording.s_text(row["p_value"], smallest),
        ]
        for row in rows
    ]
    said = [heterogeneity.explanation(result), *heterogeneity.remarks(result)]
    header = ["Subgroup", "Treated", "Control", "Effect (95% CI)", "Shrunken", "Unadjusted"]
    verdict = [
        "\n".join(map(_filled, [heterogeneity.headline(result), *said])),
        _table(["Reference", "max |T|", "p", "S"], methods),
    ]
    return "\n\n".join(
        [
            "\n".join(map(plain, facts)),
            *map(_filled, overall.remarks(result)),
            *([_doubted(result)] if standing(result.doubts) else verdict),
            *map(_filled, doubts.overruled(result.doubts)),
            _table([*header, "T", "p", "S"], leading),
            f"The leading {len(leading)} of {len(result.subgroups):,} subgroups; --json has all. "
            "The shrunken estimate allows for the search.",
            *map(_filled, shrinking.caution(rows)),
        ]
    )
