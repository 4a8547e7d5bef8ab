"""What every format's reader is given, and what it returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from engine.core.errors import InputError, Remedy, suggestion
from engine.options.reading import ReadOptions
from engine.reading.missing import by_column
from engine.table.joined import JoinedFile


class UnsettledError(InputError):
    """The file can be read once one of the `ReadOptions` says how."""


def with_reading(existing: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set after a change, in JSON's types.

    The codes of `missing` and the columns of `derive` add up. Any other option is replaced.
    """
    old, new = (by_column(given.get("missing")) for given in (existing, change))
    missing = {column: [*old.get(column, ()), *new.get(column, ())] for column in old | new}
    derive = [name for given in (existing, change) for name in ReadOptions.parse(given).derive]
    added = {"missing": missing, "derive": list(dict.fromkeys(derive))}
    merged = ReadOptions.parse({**existing, **change, **added})
    return {name: value for name, value in merged.to_dict().items() if value}


def sheet_remedies(titles: Iterable[str]) -> list[Remedy]:
    return [Remedy(f"Read '{title}'", reading={"sheet": title}) for title in titles][:12]


@dataclass
class SourceColumn:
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
    columns: list[SourceColumn] = field(default_factory=list)
    typed: bool = True
    semicolons: bool = False
    quotes_text: bool = False
    sheets: list[str] = field(default_factory=list)
    files: list[JoinedFile] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def no_such_column(option: str, name: str, known: Iterable[str]) -> UnsettledError:
    cause = f"`{option}` names the column '{name}', which is not in the table."
    return UnsettledError(f"{cause} {suggestion(name, known)}")


def damaged(name: str, kind: str) -> InputError:
    return InputError(
        f"'{name}' cannot be read as {kind}: it is damaged or cut short. Copy or export it again."
    )
