"""A column of an exported table, which cannot exist without saying what it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from subfunnel.wording import Scale
from subfunnel.wording.findings.shrinking import NO_SAFETY


@dataclass(frozen=True)
class ExportColumn:
    heading: str
    meaning: str
    values: Sequence[Any]
    decimals: int | None = None
    """How many a spreadsheet shows. It holds all."""
    is_copy: bool = False
    """Whether the result's own table has the same values under another name."""


@dataclass(frozen=True)
class Sheets:
    """A result's `own` table with the `meanings` of its keys, and the columns as `shown`."""

    own: pd.DataFrame
    meanings: Mapping[str, str]
    shown: Sequence[ExportColumn]


COMMON = {
    "label": "The subgroup's name.",
    "expression": "The subgroup's definition, as subfunnel's options take it.",
    "n_treated": "Patients in the treated arm.",
    "n_control": "Patients in the control arm.",
    "events_treated": "Events in the treated arm. Empty if the outcome has none.",
    "events_control": "Events in the control arm. Empty if the outcome has none.",
    "reason": "Why a number of this row is missing.",
}
_COUNTS = {
    "n_treated": "Patients, treated",
    "n_control": "Patients, control",
    "events_treated": "Events, treated",
    "events_control": "Events, control",
}
SHRUNKEN = (
    "The effect drawn towards the overall one, as far as chance could explain the distance. In "
    "a screen it allows for the subgroup having been picked, and in a forest plot it does not. "
    f"{NO_SAFETY}"
)


def with_last(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Programs find the columns of earlier versions by their places, so newer `keys` go last."""
    later = [key for key in keys if key in table]
    return table[[*table.columns.drop(later), *later]]


def held_as(scale: Scale) -> str:
    """A sentence on how a number in a result's own table relates to the one that people see."""
    if scale.ratio:
        return "A NATURAL LOGARITHM: take exp() for the ratio, treated over control."
    return "A proportion: multiply by 100 for the page's value." if scale.factor == 100 else ""


def said(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def compared(scale: Scale) -> str:
    return "treated over control" if scale.ratio else "treated minus control"


def copies(
    table: pd.DataFrame, headings: Mapping[str, str], known: Mapping[str, str]
) -> list[ExportColumn]:
    """Columns of the table under plain headings, without those that are empty."""
    return [
        ExportColumn(heading, known[key], table[key].tolist(), is_copy=True)
        for key, heading in headings.items()
        if key in table and table[key].notna().any()
    ]


def counts(table: pd.DataFrame) -> list[ExportColumn]:
    return copies(table, _COUNTS, COMMON)


def converted(
    heading: str, meaning: str, values: Any, scales: Scale | Sequence[Scale]
) -> ExportColumn:
    """Values in a result's units as people see them, by one scale or by each row's."""
    numbers = np.array(values, float)
    if isinstance(scales, Scale):
        return ExportColumn(heading, meaning, scales.shown(numbers).tolist(), scales.decimals)
    shown = [float(scale.shown(number)) for scale, number in zip(scales, numbers, strict=True)]
    return ExportColumn(heading, meaning, shown, max(scale.decimals for scale in scales))


def limits(
    table: pd.DataFrame, keys: str, start: str, of: str, scales: Any, level: float = 0.95
) -> list[ExportColumn]:
    """The two limits of an interval, if the table has any. `keys` is like "shrunken_{}"."""
    names = [keys.format(side) for side in ("lower", "upper")]
    if not any(name in table and table[name].notna().any() for name in names):
        return []
    columns = []
    for side, name in zip(("lower", "upper"), names, strict=True):
        heading = f"{start}, {side}" if start else side.capitalize()
        meaning = f"The {side} limit of {of}. Empty if it is open or cannot be estimated."
        columns.append(converted(f"{heading} {100 * level:g}% limit", meaning, table[name], scales))
    return columns


def limit_meanings(keys: str, of: str, unit: str) -> dict[str, str]:
    return {
        keys.format(side): said(f"The {side} limit of {of}.", unit) for side in ("lower", "upper")
    }


def shrunken(table: pd.DataFrame, scale: Scale) -> list[ExportColumn]:
    """The shrunken effect and its interval, if the result has them."""
    around = limits(table, "shrunken_{}", "Shrunken", "the shrunken effect's interval", scale)
    if not around:
        return []
    return [converted("Shrunken effect", SHRUNKEN, table["shrunken"], scale), *around]


def shrunken_meanings(unit: str) -> dict[str, str]:
    around = limit_meanings("shrunken_{}", "the shrunken effect's 95% interval", unit)
    return {"shrunken": said(SHRUNKEN, unit), **around}
