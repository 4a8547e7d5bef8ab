"""The options for reading files. `docs/files.md` says what is assumed without them."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.core.errors import InputError
from engine.options.base import Options, option
from engine.options.parsers import (
    one_of,
    parse_switch,
    parse_text,
    parse_texts,
    parse_values,
    whole,
)
lazy from engine.table.values import as_text

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DECIMALS = ("point", "comma")
DETECTION_LIMITS = ("limit", "half", "missing")

# In a mapping, the key of the codes that hold in every column.
EVERY_COLUMN = "*"

Codes = tuple[str, ...] | Mapping[str, tuple[str, ...]]

_ASSIGNMENT = re.compile(r"([^=]*[^=<>!\s])\s*=(.*)", re.DOTALL)


def parse_missing(name: str, value: Any) -> Codes:
    """From a list, a mapping from columns to lists, or text such as `ND; score=-99,-98`."""
    if isinstance(value, str) and any(map(_ASSIGNMENT.fullmatch, value.split(";"))):
        found = [(_ASSIGNMENT.fullmatch(entry), entry) for entry in value.split(";")]
        pairs = [match.groups() if match else (EVERY_COLUMN, entry) for match, entry in found]
    else:
        pairs = list(value.items()) if isinstance(value, Mapping) else [(EVERY_COLUMN, value)]
    codes: dict[str, tuple[str, ...]] = {}
    for column, given in pairs:
        if not (key := as_text(column)):
            raise InputError(f"`{name}` has codes without a column. Write age=99; score=-99,-98.")
        listed = given.split(",") if isinstance(given, str) else () if given is None else given
        if words := parse_texts(name, listed):
            codes[key] = tuple(dict.fromkeys([*codes.get(key, ()), *words]))
    return codes if codes.keys() - {EVERY_COLUMN} else codes.get(EVERY_COLUMN, ())


def _encoding(name: str, value: Any) -> str:
    try:
        text = parse_text(name, value)
        b"a".decode(text, "ignore")  # refuses codecs that do not give text
        return codecs.lookup(text).name
    except LookupError, ValueError:
        raise InputError(
            f"There is no encoding '{value}'. Give one such as utf-8, cp1250 or shift_jis."
        ) from None


def _delimiter(name: str, value: Any) -> str:
    names = {sign: word for word, sign in DELIMITERS.items()}
    return str(one_of(*DELIMITERS)(name, names.get(str(value), value)))


def _words(name: str, value: Any) -> tuple[str, ...]:
    return parse_texts(name, value.split(",") if isinstance(value, str) else value)


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """How to read files, where they leave it open."""

    sheet: str | None = option(
        parse_text, None, "The sheet of a workbook, or the data frame of an R file."
    )
    encoding: str | None = option(
        _encoding,
        None,
        "The encoding of the text, such as cp1250.",
        unset="UTF-8, else Windows-1252",
    )
    delimiter: str | None = option(
        _delimiter, None, "What separates the columns: comma, semicolon, tab, bar or space."
    )
    decimal: str | None = option(
        one_of(*DECIMALS),
        None,
        "Whether 1,234 and 1.234 have a decimal point or a decimal comma: point or comma.",
    )
    header_row: int | None = option(
        whole(1, 1000), None, "The number of the line that names the columns."
    )
    missing: Codes = option(  # noqa: RUF009
        parse_missing,
        (),
        "Codes or value labels that mean missing: -99,ND for all columns, or age=99; "
        "score=-99,-98.",
    )
    keep_na: tuple[str, ...] = option(
        _words, (), "Columns in which NA is a level, and not a missing value."
    )
    keep_case: bool = option(
        parse_switch, False, "Do not merge levels that differ only in capitals."
    )
    detection_limit: str | None = option(
        one_of(*DETECTION_LIMITS),
        None,
        "Read <0.5 as the limit (0.5), as half of it, or as missing: limit, half or missing.",
    )
    frequency: str | None = option(
        parse_text,
        None,
        "If rows are counts: the column with the number of patients that a row stands for. Write "
        "deaths/n for events among patients, and deaths0/n0,deaths1/n1 if each arm has its own.",
    )
    derive: tuple[str, ...] = option(
        _words,
        (),
        "Columns to add: exp(x) undoes the logarithm x, and arm:practice has a value for each "
        "combination of two or more columns.",
    )
    id: str | tuple[str, ...] | None = option(
        parse_values,
        None,
        "The column on which several files are joined, or several, such as site,subject.",
        unset="found by its name",
    )
