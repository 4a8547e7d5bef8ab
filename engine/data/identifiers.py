"""Recognise patient identifiers, and make sure that each patient is one row."""

import re

import numpy as np
import pandas as pd

from engine.data.table import Table
from engine.data.values import as_text, is_numeric, stray_text
from engine.errors import InputError, listing
from engine.options import TrialOptions

NO_IDENTIFIER = "none"

# Most specific first: SUBJID may repeat between sites where USUBJID does not.
_NAMES = (
    "usubjid",
    "(subj|subject|pat|patient|pt|participant|person|record)(id|no|nr|num|number|code|identifier)",
    "pid|pidnum|subject|patient|participant",
    "id|idno|idnum",
)


def _name_rank(name: str) -> int | None:
    plain = re.sub(r"[\W_]", "", name.casefold())
    return next((rank for rank, form in enumerate(_NAMES) if re.fullmatch(form, plain)), None)


def find_identifier(table: Table) -> str | None:
    """The column whose name says that it identifies patients."""
    named = [(rank, name) for name in table.names if (rank := _name_rank(name)) is not None]
    return next((name for _, name in sorted(named) if table.column(name).nunique() > 5), None)


def looks_like_identifier(name: str, column: pd.Series) -> bool:
    """Text that is different for most patients, a running number, or an identifier by name."""
    values = column.dropna()
    distinct = values.nunique()
    if distinct <= 20 or distinct <= len(values) / 2:
        return False
    if _name_rank(name) is not None:
        return True
    if not is_numeric(values):
        return not stray_text(values)
    return bool(np.all(np.diff(np.sort(values.to_numpy())) == 1))


def check_single_rows(table: Table, kept: np.ndarray, options: TrialOptions) -> list[str]:
    """Refuse patients who have several of the kept rows, and warn where that is in doubt."""
    identifier = options.id
    if identifier is None:
        return _copied_rows_warning(table, kept)
    if identifier == NO_IDENTIFIER:
        return []
    ids = table.column(identifier, "patient identifier")[kept].dropna()
    repeated = ids[ids.duplicated()].unique()
    if len(repeated) == 0:
        return []
    if _only_numbers_clash(table, ids, options):
        return [
            f"{listing(map(as_text, repeated), 3)} occurs more than once in '{identifier}', with "
            "different baseline data. Those rows are analysed as different patients; if they are "
            "one patient, keep one row."
        ]
    remedy = "Keep one row per patient"
    for name, column in table.columns().items():
        values = column[ids.index]
        if 1 < values.nunique() <= 50 and not pd.concat([ids, values], axis=1).duplicated().any():
            remedy += f", for example with the row filter {name}={as_text(values.mode()[0])}"
            break
    raise InputError(
        f"Patients are repeated: {len(repeated):,} value(s) of '{identifier}' have several rows "
        f"({listing(map(as_text, repeated), 3)}). {remedy}. If '{identifier}' does not identify "
        f"patients, set the identifier ('id') to the column that does, or to '{NO_IDENTIFIER}'."
    )


def _only_numbers_clash(table: Table, ids: pd.Series, options: TrialOptions) -> bool:
    """Whether a few patients merely got the same number, as their baseline data show.

    CDISC promises that USUBJID is unique, so a repeat there is never a clash.
    """
    shared = ids[ids.duplicated(keep=False)]
    if _name_rank(options.id or "") == 0 or len(shared) > len(ids) / 100:
        return False
    baseline = [
        table.column(name, "baseline variable")[shared.index] for name in options.covariates
    ]
    return not pd.concat([shared, *baseline], axis=1).duplicated().any()


def _copied_rows_warning(table: Table, kept: np.ndarray) -> list[str]:
    """Without an identifier: rows that are equal in more detail than chance explains."""
    frame = pd.DataFrame(table.columns())[kept]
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
