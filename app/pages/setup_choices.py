"""What the set-up's lists offer."""

from collections.abc import Iterable

import pandas as pd

from app import wording
from engine.data.table import Table
from engine.data.values import value_counts, without_missing_words

MOST_CHOICES = 50


def value_choices(column: pd.Series | None) -> list[dict[str, str]]:
    """A column's values with their counts; none if there are too many to choose from."""
    counts = {} if column is None else value_counts(without_missing_words(column))
    if len(counts) > MOST_CHOICES:
        return []
    return [{"value": value, "label": f"{value} (n = {n:,})"} for value, n in counts.items()]


def column_choices(table: Table, names: Iterable[str]) -> list[dict[str, str]]:
    return [{"value": n, "label": wording.labelled(n, table.labels.get(n))} for n in names]
