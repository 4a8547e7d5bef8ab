"""Refuse a time, a measurement or a follow-up whose rows are in different units."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.table.table import Table
from engine.table.values import as_text, is_numeric
from engine.trial.baseline import words

_TIMES = {
    "minute": "min(ute)?s?|minuten",
    "hour": "h|hrs?|hours?|stunden?|heures?",
    "day": "d|days?|tage?|jours?|dias?",
    "week": "w|wks?|weeks?|wochen?|semaines?",
    "month": "mos?|mths?|mon|months?|monate?|mois|mes(es)?",
    "year": "y|yrs?|years?|jahre?|ans?",
}
_AMOUNT = r"([kmunp]?(g|mol|eq|i?u|kat)|[dmu]?l|[cm]?m|10\W?e?\d+|gi|cells)"
_UNIT = re.compile(
    "|".join(_TIMES.values())
    + rf"|{_AMOUNT}(/({_AMOUNT}|min|h|day)\W?[23]?)*|%|lbs?|pounds?|in|inch(es)?|mmhg|kpa|°?[cf]"
)
_SAYS_UNIT = re.compile(r"(units?|uom|einheit|unite|unidad|u)$")
# ADaM's AVALU is also the unit of the change from baseline.
_SHARED = {"chg": "aval"}
# The nearest units in common use, kilograms and pounds, differ by a factor of 2.2.
_LEAST_FACTOR, _BEYOND_CHANCE = 1.8, 4.0


def require_one_unit(table: Table, rows: np.ndarray, name: str) -> None:
    """Refuse if a column of units differs among the `rows`, and belongs to the column `name`."""
    if not is_numeric(values := table.numbers(name)):
        return
    rows = rows & values.notna().to_numpy()
    own = words(name).replace(" ", "")
    plain_names = {words(other).replace(" ", "") for other in table.names}
    for other, subject in _unit_columns(table):
        of_another = subject in plain_names and not own.startswith(subject or "")
        if (of_another and subject != _SHARED.get(own)) or is_numeric(
            column := table.column(other)
        ):
            continue
        spelled = column[rows].dropna()
        units = {text: _unit(text) for text in spelled.unique()}
        if len(set(units.values())) < 2:
            continue
        belongs = subject in (own, _SHARED.get(own, own))
        if not belongs and all(_UNIT.fullmatch(unit) for unit in units.values()):
            # Single letters are more often the codes of a sex or a grade.
            are_units = subject is not None or max(map(len, units.values())) > 1
            belongs = are_units and _differ(
                values[spelled.index], spelled.map(units), subject == ""
            )
        if belongs:
            counts = spelled.value_counts()
            found = ", ".join(f"{n:,} in {listing([unit])}" for unit, n in counts[:4].items())
            raise InputError(
                f"'{other}' gives different units for the analysed rows of '{name}': {found}. "
                f"Convert '{name}' to one unit in the file, and correct '{other}' with it."
            )


def _unit_columns(table: Table) -> Iterator[tuple[str, str | None]]:
    """Columns that may hold units, each with what its name says they are the units of.

    Those that are named after another column, as AGEU is after AGE, come with that name.
    """
    counts = Counter(table.names)
    for place, (given, dtype) in enumerate(table.frame.dtypes.items()):
        if pd.api.types.is_numeric_dtype(dtype) or counts[name := as_text(given)] != 1:
            continue
        plain = words(name).replace(" ", "")
        if _SAYS_UNIT.search(plain):
            yield name, _SAYS_UNIT.sub("", plain).removeprefix("unitof")
            continue
        column = table.frame.iloc[:, place]
        first = column.iloc[0] if pd.notna(column.iloc[0]) else next(iter(column.dropna()), "")
        if _UNIT.fullmatch(_unit(str(first))):
            yield name, None


def _unit(text: str) -> str:
    """One spelling for "Days", "day" and "d"."""
    plain = re.sub(r"[\s.()]", "", text.casefold()).replace("μ", "u").replace("mcg", "ug")
    return next((unit for unit, forms in _TIMES.items() if re.fullmatch(forms, plain)), plain)


def _differ(values: pd.Series, units: pd.Series, however_few: bool) -> bool:
    """Whether the values in some unit are of another size than those in the commonest one."""
    sizes, usual = values.abs(), units == units.mode().iloc[0]
    for unit in units[~usual].unique():
        own = units == unit
        low, high = sorted([sizes[usual].median(), sizes[own].median()])
        ranks = sizes[own | usual].rank(pct=True)
        shift = abs(ranks[own].mean() - ranks[usual].mean())
        deviate = shift / np.sqrt((1 / own.sum() + 1 / usual.sum()) / 12)
        if high > _LEAST_FACTOR * low and (however_few or deviate > _BEYOND_CHANCE):
            return True
    return False
