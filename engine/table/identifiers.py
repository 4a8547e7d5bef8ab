"""Recognise the column that identifies patients."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from engine.table.table import Table
from engine.table.values import as_text, is_numeric, stray_text

NO_IDENTIFIER = "none"

Identifier = str | Sequence[str] | None
"""The option `id`: one column, several, or `NO_IDENTIFIER`."""

# Most specific first: SUBJID may repeat between sites where USUBJID does not.
_NAMES = (
    "usubjid",
    "(subj|subject|pat|patient|pt|participant|person|record)(id|no|nr|num|number|code|identifier)",
    "pid|pidnum|subject|patient|participant",
    "id|idno|idnum",
)
# These name a patient in some files, and a study or a site in others: the values must agree.
_UNSURE_NAMES = re.compile(
    r"mrn|\w*(subj|pat|particip|study|trial|scr|rand|enrol|case|crf|child|infant|record)[a-z]*"
    r"(id|no|nr|num|number|identifier)"
)
_MOST_ROWS_OF_A_PATIENT = 40


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _name_rank(name: str) -> int | None:
    plain = _plain(name)
    return next((rank for rank, form in enumerate(_NAMES) if re.fullmatch(form, plain)), None)


def is_identifier_name(name: str) -> bool:
    return _name_rank(name) is not None


def identifier_names(names: Iterable[str]) -> list[str]:
    """The names that speak of a patient identifier, the likeliest first."""
    return [name for _, name in sorted((_name_rank(n), n) for n in names if is_identifier_name(n))]


def identifier_columns(table: Table, identifier: Identifier) -> tuple[str, ...]:
    """The columns that the option `id` names."""
    names = table.split_names([identifier] if isinstance(identifier, str) else identifier or ())
    return () if names == (NO_IDENTIFIER,) else names


def as_option(names: Sequence[str]) -> str | tuple[str, ...] | None:
    """The option `id` for these columns. A single one is a text."""
    return tuple(names) if names[1:] else next(iter(names), None)


def patient_numbers(table: Table, identifier: Identifier) -> np.ndarray:
    """For each row, a number from 0 that all rows of one patient share.

    A row that lacks its identifier is a patient by itself.
    """
    names = identifier_columns(table, identifier)
    unique = [name for name in names if table.is_unique(name, "patient identifier")]
    if unique or not names:
        return np.arange(table.rows)
    codes = np.array([pd.factorize(table.column(name))[0] for name in names])
    numbers = codes[0]
    for more in codes[1:]:
        numbers = pd.factorize(numbers * (more.max() + 2) + more)[0]
    unnamed = (codes < 0).any(axis=0)
    return np.asarray(pd.factorize(np.where(unnamed, -1 - np.arange(table.rows), numbers))[0])


def patient_name(table: Table, identifier: Identifier, row: int) -> str:
    """What the patient of a row is called in a message."""
    names = identifier_columns(table, identifier)
    return " / ".join(as_text(table.column(name).iloc[row]) for name in names)


def find_identifier(table: Table) -> str | tuple[str, ...] | None:
    """The columns on which the files were joined, or the one that is named like an identifier."""
    if table.files and set(joined_on := table.files[0]["id"]) <= set(table.names):
        return as_option(joined_on)
    for name in identifier_names(table.names):
        if table.column(name).nunique() > 5:
            return name
    unsure = [name for name in table.names if _UNSURE_NAMES.fullmatch(_plain(name))]
    distinct = {name: table.column(name).nunique() for name in unsure}
    least = max(20, table.rows / _MOST_ROWS_OF_A_PATIENT)
    fitting = [n for n in unsure if distinct[n] > least and _groups_patients(table, n)]
    return max(fitting, key=distinct.__getitem__, default=None)


def _groups_patients(table: Table, name: str) -> bool:
    """Whether rows with one value could be one patient's: other columns agree among them."""
    ids = table.column(name)
    if table.is_unique(name) or ids.nunique() > 0.9 * ids.count():
        return True
    others = [column for other, column in table.columns().items() if other != name]
    fixed = sum(
        column.nunique() > 1 and column.groupby(ids).nunique().le(1).mean() > 0.95
        for column in others[:50]
    )
    return fixed >= 2


def looks_like_identifier(name: str, column: pd.Series) -> bool:
    """Text that is different for most patients, a running number, or an identifier by name."""
    values = column.array[~column.array.isna()]
    distinct = len(values.unique())
    if distinct <= 20 or distinct <= len(values) / 2:
        return False
    if is_identifier_name(name) or _UNSURE_NAMES.fullmatch(_plain(name)):
        return True
    if not is_numeric(column):
        return not stray_text(column)
    return bool(np.all(np.diff(np.sort(values.to_numpy())) == 1))
