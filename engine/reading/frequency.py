"""Expand rows that are counts of patients into a row for each patient."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.core.limits import check_shape
from engine.reading.source import Source, SourceColumn, UnsettledError, no_such_column
from engine.table.values import as_text, is_numeric, tidy

# The columns that are added if a row holds several counts: which one a patient is from, and
# whether the patient had the event.
GROUP, EVENT = "group", "event"


def unused_name(name: str, taken: Collection[str]) -> str:
    return unused_name(f"{name}_", taken) if name in taken else name


def expand(source: Source, frequency: str) -> None:
    """Repeat each row for its patients. `frequency` is written as `n`, `e/n` or `e0/n0,e1/n1`."""
    columns = {column.name: column for column in source.columns}
    entries = _entries(frequency, columns)
    used = [name for entry in entries for name in entry]
    counts = {name: _counts(columns[name]) for name in used}
    parts = []
    for *events, total in entries:
        with_event = counts[events[0]] if events else np.zeros_like(counts[total])
        if excess := np.count_nonzero(with_event > counts[total]):
            raise UnsettledError(
                f"'{events[0]}' exceeds '{total}' in {excess:,} row(s). In `frequency`, write the "
                "events first and then the patients, such as deaths/n."
            )
        parts.append([with_event, counts[total] - with_event])
    repeats = np.array(parts)  # (entries, with and without the event, rows)
    if not repeats.any():
        raise UnsettledError(f"{listing(used)} counts no patients. Choose another `frequency`.")
    try:
        check_shape(source.name, int(min(repeats.sum(), 1e18)), len(columns))
    except InputError as error:
        raise UnsettledError(f"With `frequency`, a row is made for each patient. {error}") from None
    places = np.repeat(np.arange(repeats.size), repeats.ravel().astype(np.int64))
    group, without_event, rows = np.unravel_index(places, repeats.shape)

    source.columns = [column for column in source.columns if column.name not in used]
    for column in source.columns:
        column.values = column.values.iloc[rows].reset_index(drop=True)
    note = f"The {repeats.shape[2]:,} rows were expanded to {len(rows):,} patients."
    if len(entries) > 1:
        name, totals = unused_name(GROUP, columns), pd.Series([entry[-1] for entry in entries])
        source.columns.append(SourceColumn(name, totals.iloc[group].reset_index(drop=True)))
        note += f" '{name}' says which of {listing(totals)} counted a patient."
    if len(entries[0]) == 2:
        name = unused_name(EVENT, columns) if len(entries) > 1 else entries[0][0]
        source.columns.append(SourceColumn(name, pd.Series(1.0 - without_event)))
        note += f" '{name}' is 1 for a patient with the event, and otherwise 0."
    source.notes.append(note)


def _entries(frequency: str, names: Collection[str]) -> list[list[str]]:
    """For each count, the column of its patients, after that of its events if it has one."""

    def split(text: str, sign: str) -> list[str]:
        return [text] if text in names else [part.strip() for part in text.split(sign)]

    entries = [split(entry, "/") for entry in split(frequency, ",")]
    used = [name for entry in entries for name in entry]
    for name in used:
        if name not in names:
            raise no_such_column("frequency", name, names)
    if {len(entry) for entry in entries} not in ({1}, {2}) or len(set(used)) < len(used):
        raise UnsettledError(
            f"`frequency` cannot be '{frequency}'. Name each column once, in one of the forms n, "
            "deaths/n or deaths0/n0,deaths1/n1."
        )
    return entries


def _counts(column: SourceColumn) -> np.ndarray:
    values = tidy(column.values)
    if not is_numeric(values):
        wrong = [f"text, such as {listing(values.dropna().unique()[:3])}"]
    else:
        unfit = values[~((values >= 0) & (values % 1 == 0))]
        wrong = ["an empty cell" if np.isnan(value) else as_text(value) for value in unfit[:1]]
    if wrong:
        raise UnsettledError(
            f"'{column.name}' cannot count patients: it holds {wrong[0]}. Give every row a whole "
            "number from 0, or choose another `frequency`."
        )
    return values.to_numpy()
