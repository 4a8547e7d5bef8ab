"""What every format's reader is given, and what it returns."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from engine.core.errors import InputError, Remedy
from engine.options import Options, option
from engine.options.parsers import one_of, parse_switch, parse_text, parse_texts, whole
from engine.reading.missing import by_column, parse_missing

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DECIMALS = ("point", "comma")
DETECTION_LIMITS = ("limit", "half", "missing")


class UnsettledError(InputError):
    """The file can be read once one of the `ReadOptions` says how."""


def _encoding(name: str, value: Any) -> str:
    try:
        text = parse_text(name, value)
        b"a".decode(text, "ignore")  # refuses codecs that do not give text
        return codecs.lookup(text).name
    except (LookupError, ValueError):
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
    """How to read files, where they leave it open. `docs/files.md` describes each option."""

    sheet: str | None = option(parse_text, None)
    encoding: str | None = option(_encoding, None)
    delimiter: str | None = option(_delimiter, None)
    decimal: str | None = option(one_of(*DECIMALS), None)
    header_row: int | None = option(whole(1, 1000), None)
    missing: tuple[str, ...] | Mapping[str, tuple[str, ...]] = option(parse_missing, ())
    keep_na: tuple[str, ...] = option(_words, ())
    keep_case: bool = option(parse_switch, False)
    detection_limit: str | None = option(one_of(*DETECTION_LIMITS), None)
    id: str | None = option(parse_text, None)

    @classmethod
    def foreign(cls) -> set[str]:
        return set()


def with_reading(existing: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set after a change, in JSON's types.

    The codes of `missing` add up. Any other option is replaced.
    """
    old, new = (by_column(given.get("missing")) for given in (existing, change))
    missing = {column: [*old.get(column, ()), *new.get(column, ())] for column in old | new}
    merged = ReadOptions.parse({**existing, **change, "missing": missing})
    return {name: value for name, value in merged.to_dict().items() if value}


def sheet_remedies(titles: Iterable[str]) -> list[Remedy]:
    return [Remedy(f"Read '{title}'", reading={"sheet": title}) for title in titles][:12]


@dataclass
class Column:
    """`codes` maps each stored value, as text, to its value label.

    `order` lists the levels in the file's own order, if it has one.
    """

    name: str
    values: pd.Series
    label: str | None = None
    codes: dict[str, str] = field(default_factory=dict)
    order: list[str] = field(default_factory=list)


@dataclass
class Source:
    """One file's columns as it stores them.

    In a `typed` file a number is a number, and text is text. `notes` say what was assumed;
    `warnings` are assumptions that could be wrong. `units` has the unit of each column that was
    a duration, or had its unit in its cells.
    """

    name: str
    columns: list[Column] = field(default_factory=list)
    typed: bool = True
    semicolons: bool = False
    quotes_text: bool = False
    sheets: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def damaged(name: str, kind: str) -> InputError:
    return InputError(
        f"'{name}' cannot be read as {kind}: it is damaged or cut short. Copy or export it again."
    )
