"""Tables with several rows for a patient: complete the rows, and make sure that one is analysed."""

import re

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy, listing
from engine.options import TrialOptions
from engine.table.expressions import conjunction, quote
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.table import Table
from engine.table.values import as_text, without_missing_words

_DEMOGRAPHIC = re.compile("age|sex|gender|race", re.IGNORECASE)
_RECORD_KEYS = ("PARAMCD", "AVISIT", "ANL01FL")
_MOST_REMEDIES = 6


def patient_numbers(table: Table, identifier: str | None) -> np.ndarray:
    """For each row, a number from 0 that all rows of one patient share."""
    if identifier in (None, NO_IDENTIFIER) or table.is_unique(
        identifier or "", "patient identifier"
    ):
        return np.arange(table.rows)
    numbers = pd.factorize(table.column(identifier or ""))[0]
    unnamed = numbers < 0
    numbers[unnamed] = numbers.max() + 1 + np.arange(unnamed.sum())
    return numbers


def with_baseline_carried(table: Table, patients: np.ndarray, options: TrialOptions) -> Table:
    """The table with a patient's baseline fields in all of their rows, as REDCap's exports lack.

    Those are the arm, the strata, the baseline variables, and any column that is filled only
    beside the arm. A column is left as it is if a patient has two values in it.
    """
    if patients.max() + 1 == table.rows:
        return table
    names = [options.arm, *options.strata, *options.covariates, options.cluster or ""]
    columns = {name: table.column(name) for name in names if name in table.names}
    columns[options.arm] = arm = without_missing_words(table.column(options.arm))
    armless = arm.isna() & arm.notna().groupby(patients).transform("any")
    if armless.any():
        columns = {
            name: column
            for name, column in table.columns().items()
            if column[armless].isna().all() and column.nunique() > 1
        } | columns
    return table.replacing(
        {
            name: column.groupby(patients).transform("first").astype(column.dtype)
            for name, column in columns.items()
            if name not in (options.outcome, options.time, options.exposure, *options.earlier)
            and column.hasnans
            and column.groupby(patients).nunique().max() == 1
        }
    )


def check_single_rows(table: Table, kept: np.ndarray, options: TrialOptions) -> list[str]:
    """Refuse patients who have several of the kept rows, and warn where that is in doubt."""
    identifier = options.id
    if identifier is None:
        return _copied_rows_warning(table, kept)
    if identifier == NO_IDENTIFIER or table.is_unique(identifier, "patient identifier"):
        return []
    ids = table.column(identifier)[kept].dropna()
    repeated = ids[ids.duplicated()].unique()
    if len(repeated) == 0:
        return []
    if _only_numbers_clash(table, ids, options):
        return [
            f"{listing(map(as_text, repeated), 3)} occurs more than once in '{identifier}', with "
            "different baseline data. Those rows are analysed as different patients; if they are "
            "one patient, keep one row."
        ]
    names = _record_keys(table, ids)
    records = pd.DataFrame({name: table.column(name)[ids.index] for name in names})
    records = records.dropna().drop_duplicates()
    filters = [
        " & ".join(f"{quote(name)}={quote(as_text(record[name]))}" for name in names)
        for record in records.to_dict("records")
    ]
    advice = "Keep one row per patient"
    if filters:
        differences = " and ".join(
            f"'{name}' ({listing(map(as_text, records[name].unique()))})" for name in names
        )
        advice = (
            f"Their rows differ in {differences}. Keep one row per patient with `where`, such as "
            f"{filters[-1]}"
        )
    raise InputError(
        f"Patients are repeated: {len(repeated):,} value(s) of '{identifier}' have several rows "
        f"({listing(map(as_text, repeated), 3)}). {advice}. If '{identifier}' does not identify "
        f"patients, set `id` to the column that does, or to '{NO_IDENTIFIER}'.",
        *(
            Remedy(f"Keep {text}", {"where": conjunction(options.where, text)})
            for text in filters[-_MOST_REMEDIES:]
        ),
    )


def _record_keys(table: Table, ids: pd.Series) -> list[str]:
    """Up to three columns, such as a visit, that together tell a patient's rows apart."""
    columns = {
        name: own
        for name, column in table.columns().items()
        if 1 < (own := column[ids.index]).nunique() <= 500
        and 2 * own.value_counts().max() >= ids.nunique()
    }
    names: list[str] = []
    keys = ids.to_frame()
    while left := int(keys.duplicated().sum()):
        repeats = {
            name: int(pd.concat([keys, own], axis=1).duplicated().sum())
            for name, own in columns.items()
        }
        helpful = [name for name, count in repeats.items() if count < left]
        if not helpful or len(names) == 3:
            return []
        names.append(
            min(
                helpful,
                key=lambda n: (n.upper() not in _RECORD_KEYS, repeats[n], columns[n].nunique()),
            )
        )
        keys = pd.concat([keys, columns.pop(names[-1])], axis=1)
    return names


def _only_numbers_clash(table: Table, ids: pd.Series, options: TrialOptions) -> bool:
    """Whether a few patients merely got the same number, as their baseline data show.

    CDISC promises that USUBJID is unique, so a repeat there is never a clash.
    """
    shared = ids[ids.duplicated(keep=False)]
    if (options.id or "").upper() == "USUBJID" or len(shared) > len(ids) / 100:
        return False
    fixed = [name for name in table.columns() if _DEMOGRAPHIC.fullmatch(name)]
    names = [*options.covariates, *fixed]
    baseline = [table.column(name, "baseline variable")[shared.index] for name in names]
    return not pd.concat([shared, *baseline], axis=1).duplicated().any()


def _copied_rows_warning(table: Table, kept: np.ndarray) -> list[str]:
    """Without an identifier: rows that are equal in more detail than chance explains."""
    columns = table.columns()
    if any(column.is_unique for column in columns.values()):
        return []
    frame = pd.DataFrame(columns)[kept]
    copies = int(frame.duplicated().sum())
    if not copies:
        return []
    chance = np.prod(
        [
            (values.value_counts(normalize=True, dropna=False) ** 2).sum()
            for _, values in frame.items()
        ]
    )
    if chance * len(frame) ** 2 / 2 > copies / 1000:
        return []
    return [
        f"{copies:,} row(s) equal another row in every column. If they are repeated patients, "
        "remove them: each copy makes a chance finding look stronger."
    ]
