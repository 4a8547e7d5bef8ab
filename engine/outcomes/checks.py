"""Checks of an outcome's columns that several kinds share."""

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.table.values import STRAY_REMEDY, is_numeric, stray_text, tidy, value_counts

_FEW_EVENTS = 30


def finite_numbers(column: pd.Series, what: str, remedy: str) -> np.ndarray:
    """The column's numbers. An error calls it `what`, and ends with `remedy` if it holds text."""
    if not is_numeric(column):
        column = tidy(column)  # the text may have been in rows that are not analysed
    if not is_numeric(column):
        if strays := stray_text(column):
            remedy = STRAY_REMEDY
        examples = listing(strays or value_counts(column), 4)
        raise InputError(f"The {what} holds text, such as {examples}. {remedy}.")
    values = column.to_numpy()
    if not (np.abs(values) < 1e100).all():
        raise InputError(f"The {what} has infinite values. Correct them, or leave them empty.")
    return values


def too_few(patients: np.ndarray, what: str) -> list[str]:
    """A warning if few `patients` are marked. `what` says what they have, such as the event."""
    if (count := int(np.count_nonzero(patients))) >= _FEW_EVENTS:
        return []
    return [
        f"Only {count} patient(s) {what}: too few events to compare subgroups reliably. "
        "Consider a more frequent outcome, or pooling arms."
    ]
