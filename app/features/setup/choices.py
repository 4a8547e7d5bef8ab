"""What the set-up's lists offer, and how its text fields report what is typed."""

import contextlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from app.shell import widgets
from engine import InputError
from engine.table.expressions import select
from engine.table.identifiers import Identifier, patient_numbers
from engine.table.table import Table
from engine.table.values import is_numeric, value_counts, without_missing_words
from subfunnel import wording

MOST_CHOICES = 50


def typed(**edit: str) -> dict[str, Any]:
    """The attribute by which typing in a field makes this edit, with the text as its `value`."""
    return widgets.data(typed=json.dumps(edit))


def values_of(table: Table, name: str | None, most: float = MOST_CHOICES) -> list[str]:
    """A column's values; none if there are too many to choose from."""
    if not name or (column := without_missing_words(table.column(name))).nunique() > most:
        return []
    values = list(value_counts(column))
    return values if is_numeric(column) else table.ordered(name, values)


def value_choices(
    table: Table,
    name: str | None,
    identifier: Identifier = None,
    where: str | None = None,
    most: float = MOST_CHOICES,
) -> list[dict[str, str]]:
    """A column's values, each with the number of patients who have it in the filter's rows."""
    if not name or not (values := values_of(table, name, most)):
        return []
    column, rows = table.column(name), np.ones(table.rows, bool)
    with contextlib.suppress(InputError):  # the counts beside the form say what is wrong with it
        rows = select(table, where or "all")
    pairs = pd.DataFrame({"id": patient_numbers(table, identifier), "value": column})[rows]
    counts = value_counts(pairs.drop_duplicates()["value"])
    return [{"value": v, "label": f"{v} (n = {counts.get(v, 0):,})"} for v in values]


def column_choices(table: Table, names: Iterable[str]) -> list[dict[str, str]]:
    return [{"value": n, "label": wording.labelled(n, table.labels.get(n))} for n in names]
