"""Recognise patient identifiers, and make sure that each patient is one row."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from engine.data.table import Table
from engine.data.values import as_text, is_numeric, stray_text
from engine.errors import InputError, listing
from engine.options import TrialOptions
from engine.subgroups.expressions import quote

NO_IDENTIFIER = "none"

# Most specific first: SUBJID may repeat between sites where USUBJID does not.
_NAMES = (
    "usubjid",
    "(subj|subject|pat|patient|pt|participant|person|record)(id|no|nr|num|number|code|identifier)",
    "pid|pidnum|subject|patient|participant",
    "id|idno|idnum",
)
_DEMOGRAPHIC = re.compile("age|sex|gender|race", re.IGNORECASE)
_RECORD_KEYS = ("PARAMCD", "AVISIT", "ANL01FL")


def _name_rank(name: str) -> int | None:
    plain = re.sub(r"[\W_]", "", name.casefold())
    return next((rank for rank, form in enumerate(_NAMES) if re.fullmatch(form, plain)), None)


def is_identifier_name(name: str) -> bool:
    return _name_rank(name) is not None


def identifier_names(names: Iterable[str]) -> list[str]:
    """The names that speak of a patient identifier, the likeliest first."""
    return [name for _, name in sorted((_name_rank(n), n) for n in names if is_identifier_name(n))]


def find_identifier(table: Table) -> str | None:
    """The column whose name says that it identifies patients."""
    return next((n for n in identifier_names(table.names) if table.column(n).nunique() > 5), None)


def looks_like_identifier(name: str, column: pd.Series) -> bool:
    """Text that is different for most patients, a running number, or an identifier by name."""
    values = column.array[~column.array.isna()]
    distinct = len(values.unique())
    if distinct <= 20 or distinct <= len(values) / 2:
        return False
    if is_identifier_name(name):
        return True
    if not is_numeric(column):
        return not stray_text(column)
    return bool(np.all(np.diff(np.sort(values.to_numpy())) == 1))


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
    remedy = "Keep one row per patient"
    if terms := _resolving_filter(table, ids):
        remedy += f", for example with the row filter {' & '.join(terms)}"
    raise InputError(
        f"Patients are repeated: {len(repeated):,} value(s) of '{identifier}' have several rows "
        f"({listing(map(as_text, repeated), 3)}). {remedy}. If '{identifier}' does not identify "
        f"patients, set the identifier ('id') to the column that does, or to '{NO_IDENTIFIER}'."
    )


def _resolving_filter(table: Table, ids: pd.Series) -> list[str]:
    """Up to three conditions that leave one row per patient, on the columns that help most."""
    columns = {n: c for n, c in table.columns().items() if 1 < c[ids.index].nunique() <= 500}
    terms: list[str] = []
    while ids.duplicated().any():
        repeats = {
            n: int(pd.concat([ids, c[ids.index]], axis=1).duplicated().sum())
            for n, c in columns.items()
        }
        helpful = [n for n, count in repeats.items() if count < ids.duplicated().sum()]
        helpful = [
            n for n in helpful if 2 * columns[n][ids.index].value_counts().max() >= ids.nunique()
        ]
        if not helpful or len(terms) == 3:
            return []
        name = min(helpful, key=lambda n: (n.upper() not in _RECORD_KEYS, repeats[n]))
        value = columns[name][ids.index].mode()[0]
        terms.append(f"{quote(name)}={quote(as_text(value))}")
        ids = ids[columns.pop(name)[ids.index] == value]
    return terms


def _only_numbers_clash(table: Table, ids: pd.Series, options: TrialOptions) -> bool:
    """Whether a few patients merely got the same number, as their baseline data show.

    CDISC promises that USUBJID is unique, so a repeat there is never a clash.
    """
    shared = ids[ids.duplicated(keep=False)]
    if _name_rank(options.id or "") == 0 or len(shared) > len(ids) / 100:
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
