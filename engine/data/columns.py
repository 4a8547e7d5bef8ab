"""Describe the columns of a table."""

from typing import Any

import numpy as np
import pandas as pd

from engine.data.identifiers import looks_like_identifier
from engine.data.ordering import is_measurement
from engine.data.table import Table
from engine.data.values import is_date, value_counts

FORMAT = 1

_BINS = 12


def column_kind(name: str, column: pd.Series) -> str:
    """One of empty, constant, date, identifier, binary, numeric and categorical."""
    distinct = column.nunique()
    if distinct < 2:
        return "constant" if distinct else "empty"
    if is_date(column):
        return "date"
    if looks_like_identifier(name, column):
        return "identifier"
    if distinct == 2:
        return "binary"
    return "numeric" if is_measurement(column) else "categorical"


def _distribution(column: pd.Series) -> dict[str, Any]:
    """A measurement's range and histogram, or the most frequent values of anything else."""
    if is_measurement(column) and np.isfinite(values := column.dropna().to_numpy()).all():
        low, median, high = np.quantile(values, [0, 0.5, 1]).tolist()
        shares = (values - low) / (high - low)
        counts = np.histogram(shares, _BINS)[0].tolist()
        return {"minimum": low, "median": median, "maximum": high, "counts": counts}
    frequent = sorted(value_counts(column).items(), key=lambda item: -item[1])[:_BINS]
    return {"values": [text for text, _ in frequent], "counts": [count for _, count in frequent]}


def inspect(table: pd.DataFrame) -> dict[str, Any]:
    """The number of rows; each column's name, label, kind, missing values and distribution."""
    source = Table(table)
    return {
        "format": FORMAT,
        "rows": len(table),
        "columns": [
            {
                "name": name,
                "label": source.labels.get(name),
                "kind": column_kind(name, column),
                "missing": int(column.isna().sum()),
                "distinct": column.nunique(),
                "distribution": _distribution(column),
            }
            for name, column in source.columns().items()
        ],
        **{key: list(table.attrs.get(key, [])) for key in ("sheets", "notes", "warnings")},
    }
